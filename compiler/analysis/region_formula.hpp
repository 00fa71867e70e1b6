#pragma once

#include "compiler/analysis/space.hpp"

namespace courant {

/// A formula that is true exactly at the admitted values where `body` answers more than 0; `nodes` is its survey.
/// It is checked on every cell of a decomposition on which its own polynomials keep their signs. Empty if none is
/// found.
std::string region_formula(Space& space, Explorer& explorer, const Explorer::Body& body,
                           const std::vector<Space::Node>& nodes);

}  // namespace courant
