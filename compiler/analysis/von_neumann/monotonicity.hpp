#pragma once

#include <optional>

#include "compiler/analysis/linear/small_step_limit.hpp"
#include "compiler/analysis/regions/decide_region.hpp"

namespace courant {

/// Where an explicit scalar one-step scheme has no negative weight on fine grids. Nothing for another scheme, or if
/// that depends on a quantity that is not free.
std::optional<Region> monotone_region(const Problem& problem, SmallStepLimit& limit, ParameterSpace& space);

}  // namespace courant
