#pragma once

#include <utility>
#include <vector>

#include "compiler/model/problem.hpp"

namespace courant {

/// The linearised scheme as a problem of its own, and its PDE. Frozen values become constants.
std::pair<Problem, std::vector<ex>> linearised(const Problem& problem, const std::vector<ex>& pde);

}  // namespace courant
