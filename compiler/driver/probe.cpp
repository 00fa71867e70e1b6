#include "compiler/driver/probe.hpp"

namespace courant {
namespace {

Grid with_unit_step(const Problem& problem, Grid grid) {
  grid.values[problem.symbols->step(0)] = 1;
  return grid;
}

}  // namespace

Probe::Probe(const Problem& problem, const Grid& grid, Compiler& compiler, const std::vector<ex>& formulas,
             const Span& place)
    : plan_(make_probe(problem, with_unit_step(problem, grid), formulas, place)),
      machine_(plan_.program, compiler.compile(plan_.kernels), runtime::default_threads()) {}

double Probe::own_value(std::size_t formula, const Point& point) const {
  const runtime::Parts& parts = plan_.program.outputs[formula].arrays;
  const std::int64_t offset = plan_.program.layout.offset(point);
  const double real = machine_.array(parts.real)[offset];
  const double imaginary = parts.imaginary ? machine_.array(*parts.imaginary)[offset] : 0;
  return imaginary == 0 ? real : std::hypot(real, imaginary);
}

double Probe::at(std::size_t formula, const Point& point) const {
  return runtime::summed(machine_.share().owned().contains(point) ? own_value(formula, point) : 0);
}

std::array<Point, 2> Probe::extremes(std::size_t formula) const {
  // The first point at which the negative of the value, and then the value, is least; one that is not a number is least
  // of all.
  struct Least {
    double value = HUGE_VAL;
    Point place{};
  };
  std::array<Least, 2> own;
  runtime::for_each_point(intersection(plan_.program.outputs[formula].box, machine_.share().owned()),
                          [&](const Point& point) {
                            const double value = own_value(formula, point);
                            for (const int side : {0, 1}) {
                              const double key = std::isnan(value) ? -HUGE_VAL : side == 0 ? -value : value;
                              if (key < own[side].value) own[side] = {key, point};
                            }
                          });
  const auto first = [](const Least& least) {
    return std::ranges::min(runtime::gathered(least), {},
                            [](const Least& one) { return std::pair(one.value, one.place); })
        .place;
  };
  return {first(own[0]), first(own[1])};
}

}  // namespace courant
