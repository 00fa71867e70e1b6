#pragma once

#include <optional>
#include <vector>

#include "compiler/analysis/accuracy/leading_terms.hpp"

namespace courant {

/// A scheme in new unknowns: the sums of the old ones that its relaxation conserves, each in the place of one of them.
struct MomentForm {
  struct Moment {
    int field = 0;
    /// In the jets of the old unknowns.
    ex sum;
    /// The unknown that it replaces, and that in the jets of the new ones.
    int replaced = 0;
    ex value;
  };

  Problem problem;
  /// The row of each replaced unknown becomes that of its moment.
  Mixing mixing;
  std::vector<Moment> moments;
};

/// Nothing unless the scheme is explicit, conserves some sums, and moves its fields through the grid as they relax.
/// Throws as leading_terms() does.
std::optional<MomentForm> in_moments(const Problem& problem);

}  // namespace courant
