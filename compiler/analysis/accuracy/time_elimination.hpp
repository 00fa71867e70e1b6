#pragma once

#include <vector>

#include "compiler/analysis/findings.hpp"
#include "compiler/model/problem.hpp"

namespace courant {

/// The modified equation of any scalar scheme for this PDE, through its first order of error, and in one dimension
/// through the second too if that is cheap. Throws Unsupported, TooLarge or OverBudget.
ModifiedEquation eliminate_time_derivatives(const Problem& problem, const std::vector<ex>& pde);

}  // namespace courant
