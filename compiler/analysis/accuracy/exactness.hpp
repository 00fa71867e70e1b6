#pragma once

#include <vector>

#include "compiler/analysis/accuracy/slow_manifold.hpp"

namespace courant {

/// Whether its symbol shows that the scheme, with `values` put in, has no error at all on solutions of the PDE. That
/// takes a linear scheme and PDE with constant coefficients.
bool is_shown_exact(const Problem& problem, const Slaving& slaving, const std::vector<ex>& pde, const exmap& values);

}  // namespace courant
