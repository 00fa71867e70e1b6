#pragma once

#include "compiler/api/simulation/simulation.hpp"

namespace courant {

/// The failure of a run with these options, with lines added that say what went first, and whether the step was stable.
/// `failed` is that run, unless it could not start.
runtime::RunFailure explained(const runtime::RunFailure& failure, const Problem& problem, Jit& jit,
                              const RunOptions& options, const std::optional<Simulation>& failed);

}  // namespace courant
