#pragma once

#include <optional>
#include <vector>

#include "compiler/analysis/accuracy/truncation_error.hpp"

namespace courant {

/// What a scheme needs, beyond small steps, for its error to vanish.
struct StepCondition {
  /// A ratio of steps that must tend to zero.
  ex ratio;
  /// Whether the first number holds it fixed.
  bool is_held = false;
  /// For each row, the equation that is solved if it stays fixed; or none, if that is not known.
  Truncation::Terms equations;
  /// Whether those may go on with higher powers of the ratio.
  bool is_cut = false;
};

/// From the errors through this weight. Nothing if none has a negative power of a step, or if no ratio helps.
std::optional<StepCondition> step_condition(const Symbols& symbols, Truncation& truncation, const exmap& params,
                                            int highest_weight);

}  // namespace courant
