#pragma once

#include "compiler/codegen/codegen.hpp"
#include "compiler/lowering/plan.hpp"
#include "runtime/machine.hpp"

namespace courant {

/// The values of formulas at each point of the grid, at the start and with dt = 1. Of a value that is not real, the
/// modulus.
class Probe {
 public:
  /// Throws an InputError at `place`.
  Probe(const Problem& problem, const Grid& grid, Compiler& compiler, const std::vector<ex>& formulas,
        const Span& place);

  [[nodiscard]] double at(std::size_t formula, const Point& point) const;
  /// Where it is largest and where it is least; or, twice, a point where it is not a number.
  [[nodiscard]] std::array<Point, 2> extremes(std::size_t formula) const;

 private:
  [[nodiscard]] double own_value(std::size_t formula, const Point& point) const;

  Plan plan_;
  runtime::Machine machine_;
};

}  // namespace courant
