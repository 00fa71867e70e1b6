#pragma once

#include "compiler/analysis/pencil.hpp"

/// Small disturbances of a constant state, with coefficients frozen. A frozen value is its field's jet of order 0.
/// All throw Unsupported where the equations have no derivative at such a state.
namespace courant {

Pencil linearise_scheme(const Problem& problem);
/// The method of lines before its integrator: the newest value of an unknown is its derivative in time.
Pencil linearise_semi_discrete(const Problem& problem);
/// From residuals in jets.
Pencil linearise_pde(const Problem& problem, const std::vector<ex>& pde);

/// Whether the scheme is linear in the unknowns and stages as it is written.
bool is_linear(const Problem& problem);

}  // namespace courant
