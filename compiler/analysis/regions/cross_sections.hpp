#pragma once

#include <functional>
#include <vector>

#include "compiler/analysis/regions/decide_region.hpp"

namespace courant {

/// A numerical table for a region in several quantities: its intervals in `kept`, at a few values of the others. Those
/// are taken from `wanted` first, as far as it has any. A row is begun only if `has_time`.
std::vector<CrossSection> cross_sections(ParameterSpace& space, const std::function<bool(const exmap&)>& holds,
                                         const ex& kept, std::vector<exmap> wanted,
                                         const std::function<bool()>& has_time);

}  // namespace courant
