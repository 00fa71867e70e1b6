#include "runtime/measures.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace courant::runtime {

Norms measure(const Machine& machine, const Output& output, const std::optional<Parts>& minus) {
  const Layout& layout = machine.program().layout;
  const auto address = [&](const std::optional<int>& array) { return array ? machine.array(*array) : nullptr; };
  const std::array<double*, 4> parts = {machine.array(output.arrays.real), address(output.arrays.imaginary),
                                        minus ? machine.array(minus->real) : nullptr,
                                        minus ? address(minus->imaginary) : nullptr};
  const auto value = [&](std::int64_t at) {
    const auto part = [&](int k) { return parts[k] != nullptr ? layout.read(parts[k], at) : 0; };
    return parts[1] == nullptr ? part(0) - part(2) : std::hypot(part(0) - part(2), part(1) - part(3));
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

double largest_change(const Machine& machine) {
  double change = 0;
  for (const Output& output : machine.program().outputs)
    change = std::max(change, measure(machine, output, output.previous).largest);
  return change;
}

FieldValues extract(const Machine& machine, const Output& output) {
  const Layout& layout = machine.program().layout;
  FieldValues field{output.name, output.axes};
  for (auto dim = static_cast<int>(3 - output.axes.size()); dim < 3; ++dim) field.shape.push_back(output.box.size(dim));
  for (const int array : output.arrays.all()) {
    std::vector<double>& values = array == output.arrays.real ? field.real : field.imaginary;
    values.reserve(output.box.count());
    for_each_row(output.box, [&](const Point& first) {
      layout.typed(machine.array(array), [&](const auto* origin) {
        values.insert(values.end(), origin + layout.offset(first), origin + layout.offset(first) + output.box.size(2));
      });
    });
  }
  return field;
}

}  // namespace courant::runtime
