#pragma once

#include <optional>
#include <vector>

#include "compiler/analysis/accuracy/graded_series.hpp"
#include "compiler/analysis/linear/refinement_path.hpp"

namespace courant {

/// The residuals of the `scheme` statements on smooth functions, with the stages eliminated and the set params put in.
/// Each grid value is expanded through the weight `depth` - 1. Throws TooLarge past `work` terms, or Unsupported.
std::vector<Series> expand_scheme(const Problem& problem, Weights weights, int depth, long work);

/// The power of each step in a product. Nothing unless the steps are factors of it.
std::optional<PerAxis<numeric>> step_powers(const Symbols& symbols, const ex& term);

}  // namespace courant
