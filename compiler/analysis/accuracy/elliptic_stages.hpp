#pragma once

#include <optional>
#include <vector>

#include "compiler/model/problem.hpp"

namespace courant {

/// Whether an equation tends to a differential equation in space for the field of the grid values `own`, which then has
/// no Taylor series in the other fields. Throws OverBudget.
bool is_elliptic_in(const Problem& problem, const Equation& equation, const std::vector<Sample>& own);
/// The same for the stage that it defines.
bool is_elliptic_stage(const Problem& problem, const Equation& equation);

/// Gives each of these stages, which have just become unknowns, its levels in time, and makes one of those that differ
/// in nothing else. Those that are no longer needed are removed from `potentials`, and are stages without an equation.
/// Returns those whose level is not known, which are put at n.
std::vector<int> place_potentials(Problem& problem, std::vector<int>& potentials);

}  // namespace courant
