#pragma once

#include <functional>
#include <vector>

#include "compiler/analysis/accuracy/slow_manifold.hpp"

namespace courant {

/// Rewrites the terms of one weight of a series.
using Tidying = std::function<ex(const ex&)>;

/// The PDE that the scheme approximates, as residuals. Throws TooLarge past so many units of `work`, or Unsupported.
std::vector<ex> recognise_pde(const Problem& problem, double work, const Tidying& tidy = {},
                              const Slaving& slaving = {});

/// Why a scheme whose equations have one limit gets no order.
Unsupported one_constraint();

}  // namespace courant
