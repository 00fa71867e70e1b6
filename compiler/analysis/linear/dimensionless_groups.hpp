#pragma once

#include <vector>

#include "compiler/analysis/findings.hpp"
#include "compiler/analysis/linear/pencil.hpp"

namespace courant {

/// Dimensionless groups for a file without declared weights, with new names: the coefficients of the linearised PDE
/// times dt/dx^m, highest derivative first.
std::vector<DimensionlessGroup> find_numbers(const Problem& problem, const Pencil& pde);
/// The same from the linearised scheme, with at most one for each axis. Throws Unsupported or OverBudget.
std::vector<DimensionlessGroup> numbers_in_scheme(const Problem& problem, const Pencil& scheme);

/// Takes from a problem, and returns, the numbers that vanish as the grid is refined with those before them fixed, as
/// a*dt/dx does after b*dt/dx^3. If a setting names one of them, all stay.
std::vector<DimensionlessGroup> remove_vanishing_numbers(Problem& problem);

/// Values for steps, or failing that params, that give the numbers the values of --set. Numbers that change as the
/// grid is refined, or that mention a field, are passed over.
exmap set_numbers(const Problem& problem);

/// Rewrites an expression in the dimensionless numbers where that is shorter, as a*dx*(1 - nu) for a*dx - a^2*dt.
class NumberWriter {
 public:
  explicit NumberWriter(const Problem& problem);
  ex operator()(const ex& e) const;
  /// dt in terms of the first number, unless that is set or mentions a field.
  [[nodiscard]] const exmap& time_step() const { return time_step_; }

 private:
  exmap time_step_;
  /// dt in terms of each number, and then a param for every number at once.
  std::vector<exmap> rewritings_;
};

}  // namespace courant
