#pragma once

#include <optional>
#include <string>
#include <vector>

#include "compiler/analysis/linear/pencil.hpp"

namespace courant {

/// A scheme for a system as scalar schemes, one for each characteristic speed, with the speeds in place of the state.
struct CharacteristicForm {
  /// The new quantities are named by their formulas in the old.
  Problem problem;
  Pencil scheme;
  /// The speeds, in the old quantities.
  std::vector<std::string> speeds;
  /// The old quantities that they depend on.
  std::vector<ex> state;
  /// The condition for real and distinct speeds, unless the assumptions or the scheme's own square roots imply it.
  std::string proviso;
};

/// Nothing unless the flux of the PDE along x has a pair of speeds u - c and u + c, perhaps beside u, and the same
/// eigenvectors serve every weight of the scheme. Throws Unsupported or OverBudget.
std::optional<CharacteristicForm> in_characteristic_variables(const Problem& problem, const Pencil& whole,
                                                              const Pencil& pde);

}  // namespace courant
