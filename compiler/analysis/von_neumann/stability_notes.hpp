#pragma once

#include <string>
#include <vector>

#include "compiler/analysis/linear/small_step_limit.hpp"

namespace courant {

/// The norm in which stability is meant, with its allowances. `orders` is from orders_in_time().
std::string norm_text(const Problem& problem, const SmallStepLimit& limit, const std::vector<int>& orders);

/// What became of the terms that vanish or grow with the steps. `are_kept` says that no theorem let them go.
std::vector<std::string> small_term_notes(const Problem& problem, const SmallStepLimit& limit, bool are_kept);

}  // namespace courant
