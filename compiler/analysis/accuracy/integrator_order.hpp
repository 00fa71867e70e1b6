#pragma once

#include <optional>

#include "compiler/model/problem.hpp"

namespace courant {

/// If an integrator solves an elliptic equation in each evaluation, the semi-discrete scheme with forward Euler in its
/// place. That has the same PDE and the same errors in space. Any other problem stays as it is. Throws OverBudget.
Problem with_euler_steps(const Problem& problem);

/// The order in time of a problem that with_euler_steps() changes. Nothing for any other, or if the integrator is
/// forward Euler. Throws Unsupported or OverBudget.
std::optional<int> order_of_integrator(const Problem& problem);

}  // namespace courant
