#pragma once

#include <cstdint>
#include <vector>

#include "compiler/analysis/linear/small_step_limit.hpp"

namespace courant {

/// For each value of the state, the m for which it may grow like n^(m - 1) in n steps: the order in time of the
/// equation that it belongs to. `pde` has the residuals of the declared or recognised PDE, and may be empty.
std::vector<int> orders_in_time(const Problem& problem, const SmallStepLimit& limit, const std::vector<ex>& pde);
/// Raises them to the size of the Jordan block at 1 for the constant wave, in each irreducible block of the limit.
void raise_by_constant_wave(SmallStepLimit& limit, std::vector<int>& orders);

/// Whether the matrix is known to be continuous up to h = 0, so that Strang's theorem lets small terms go.
enum class SmallTerms : std::uint8_t { dropped, kept };

/// Matrices that are all stable if and only if the scheme is.
std::vector<algebra::MatrixFamily> subsystems(const Problem& problem, SmallStepLimit& limit,
                                              const std::vector<int>& orders, SmallTerms small);

}  // namespace courant
