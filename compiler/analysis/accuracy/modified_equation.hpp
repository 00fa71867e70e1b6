#pragma once

#include <optional>
#include <vector>

#include "compiler/analysis/findings.hpp"
#include "compiler/analysis/linear/pencil.hpp"

namespace courant {

/// The PDE of `order` in time that a scalar scheme solves, as a series in the steps. `pde` is the one that it tends to,
/// and `linearised` is the scheme's pencil, if it has one. Nothing if there is no such series, or it is too costly.
std::optional<ModifiedEquation> modified_equation(const Problem& problem, const std::vector<ex>& pde,
                                                  const std::optional<Pencil>& linearised, int order);

}  // namespace courant
