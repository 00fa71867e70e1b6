#pragma once

#include "compiler/analysis/findings.hpp"
#include "compiler/discretise/grid.hpp"

namespace courant {

/// Marks an instance's limit as proved if exact algebra confirms it, whether it is open, and the verdict on its own
/// step. It can for a linear scheme with constant, algebraic coefficients and no ends, within a small budget. Roots on
/// the unit circle may have this `multiplicity`.
void prove_limit(const Problem& problem, const Grid& grid, int multiplicity, Instance& instance);

}  // namespace courant
