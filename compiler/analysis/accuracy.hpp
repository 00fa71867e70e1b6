#pragma once

#include "compiler/analysis/pencil.hpp"
#include "compiler/analysis/results.hpp"

namespace courant {

/// The truncation error against `pde` (residuals), and its orders. `admits` says whether the first number may have a
/// value.
Accuracy analyse_accuracy(const Problem& problem, const std::vector<ex>& pde,
                          const std::function<bool(double)>& admits);

}  // namespace courant
