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

double Probe::at(std::size_t formula, const Point& point) const {
  const runtime::Parts& parts = plan_.program.outputs[formula].arrays;
  const std::int64_t offset = plan_.program.layout.offset(point);
  const double real = machine_.array(parts.real)[offset];
  const double imaginary = parts.imaginary ? machine_.array(*parts.imaginary)[offset] : 0;
  return imaginary == 0 ? real : std::hypot(real, imaginary);
}

std::array<Point, 2> Probe::extremes(std::size_t formula) const {
  std::array<Point, 2> places{};
  double most = at(formula, {});
  double least = most;
  runtime::for_each_point(plan_.program.outputs[formula].box, [&](const Point& point) {
    const double value = at(formula, point);
    if (value > most || std::isnan(value)) std::tie(most, places[0]) = std::pair(value, point);
    if (value < least || std::isnan(value)) std::tie(least, places[1]) = std::pair(value, point);
  });
  return places;
}

}  // namespace courant
