#pragma once

#include <optional>
#include <string>
#include <vector>

#include "compiler/model/problem.hpp"

namespace courant {

struct PredictedOrder {
  /// The order at which errors fall as the grid is refined, if it is known and finite.
  std::optional<double> order;
  /// What holds it below that of the interior scheme, and what could not be counted.
  std::vector<std::string> notes;
};

/// For a run with the file's own values: the least of the orders that the scheme, the boundaries and the starting
/// levels allow.
PredictedOrder predicted_order(const Problem& problem);

}  // namespace courant
