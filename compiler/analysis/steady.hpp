#pragma once

#include "compiler/analysis/pencil.hpp"
#include "compiler/analysis/results.hpp"

namespace courant {

/// Fills in Findings::steady and the symbols. `pde` is missing for the reason in `findings.posedness`.
void analyse_steady(const Problem& problem, const std::optional<Pencil>& pde, Findings& findings);

}  // namespace courant
