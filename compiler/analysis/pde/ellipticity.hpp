#pragma once

#include <functional>
#include <optional>

#include "compiler/analysis/findings.hpp"
#include "compiler/analysis/linear/pencil.hpp"

namespace courant {

/// The points in space that a real scalar steady scheme reads, with its stages eliminated. Throws Unsupported or
/// OverBudget.
std::optional<int> count_steady_points(const Problem& problem);

/// Fills in Findings::steady and the symbols, in the order of the report, and announces each stage but the last. `pde`
/// is missing for the reason in `findings.posedness`.
void analyse_steady(const Problem& problem, const std::optional<Pencil>& pde, Findings& findings,
                    const std::function<void(Progress)>& announce);

}  // namespace courant
