#pragma once

#include "compiler/analysis/pencil.hpp"
#include "compiler/analysis/results.hpp"

namespace courant {

/// Whether the linearised PDE is well-posed, for all admitted values of the quantities that are not set.
Posedness analyse_posedness(const Problem& problem, const Pencil& pde);

}  // namespace courant
