#include "runtime/measures.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace courant::runtime {

Norms measure(const Machine& machine, const Output& output, const std::optional<Parts>& minus) {
  const Layout& layout = machine.program().layout;
  const auto address = [&](const std::optional<int>& array) { return array ? machine.array(*array) : nullptr; };
  const std::array<const double*, 4> parts = {machine.array(output.arrays.real), address(output.arrays.imaginary),
                                              minus ? machine.array(minus->real) : nullptr,
                                              minus ? address(minus->imaginary) : nullptr};
  const auto value = [&](std::int64_t at) {
    const double real = parts[0][at] - (parts[2] != nullptr ? parts[2][at] : 0);
    return parts[1] == nullptr ? real : std::hypot(real, parts[1][at] - (parts[3] != nullptr ? parts[3][at] : 0));
  };
  Norms norms{std::numeric_limits<double>::infinity(), -std::numeric_limits<double>::infinity()};
  // The extended range of long double keeps squares from overflowing.
  long double squares = 0;
  for_each_point(output.box, [&](const Point& point) {
    const double one = value(layout.offset(point));
    norms.min = std::min(norms.min, one);
    norms.max = std::max(norms.max, one);
    squares += static_cast<long double>(one) * one;
  });
  for (const Axis& axis : output.axes) squares *= axis.length / static_cast<double>(axis.intervals);
  norms.l2 = static_cast<double>(std::sqrt(squares));
  norms.largest = std::isnan(norms.l2) ? norms.l2 : std::max(std::abs(norms.min), std::abs(norms.max));
  return norms;
}

FieldValues extract(const Machine& machine, const Output& output) {
  FieldValues field{output.name, output.axes};
  for (auto dim = static_cast<int>(3 - output.axes.size()); dim < 3; ++dim) field.shape.push_back(output.box.size(dim));
  for (const int array : output.arrays.all()) {
    std::vector<double>& values = array == output.arrays.real ? field.real : field.imaginary;
    values.reserve(output.box.count());
    for_each_row(output.box, [&](const Point& first) {
      const double* row = machine.array(array) + machine.program().layout.offset(first);
      values.insert(values.end(), row, row + output.box.size(2));
    });
  }
  return field;
}

}  // namespace courant::runtime
