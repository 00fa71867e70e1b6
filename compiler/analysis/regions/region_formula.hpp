#pragma once

#include <string>
#include <vector>

#include "compiler/analysis/regions/parameter_space.hpp"

namespace courant {

struct ExactProperty {
  CylindricalCovering::Predicate holds;
  /// Whether it holds on a closed set.
  bool is_closed = false;
};

/// A formula that is true exactly at the admitted values where the property holds, or an empty string if none is
/// found. `nodes` is the decomposition of the space by that property, or its open cells.
std::string region_formula(ParameterSpace& space, CylindricalCovering& covering, const ExactProperty& property,
                           const std::vector<ParameterSpace::Node<bool>>& nodes);

}  // namespace courant
