#pragma once

#include <optional>

#include "compiler/analysis/instance/limit_search.hpp"

namespace courant {

/// The roots on the unit circle that the scheme's own PDE makes defective: double ones, if it is of second order in
/// time. `dt` is a step of the size that a run takes.
LocalStep::Defect allowed_defect(LinearisedScheme& scheme, const Neighbourhood& where, double dt);

/// The wave that has a more defective root than that at the limit, if one has. `cause` sets the limit.
std::optional<Instability> repeated_root_at(StudiedProblem& problem, double limit, const Instability& cause);
/// Whether `dt` is the step at which the roots of that wave meet, but for rounding. A limit whose wave lies between
/// those that were tried is not known so exactly.
bool do_roots_meet_at(StudiedProblem& problem, const Instability& repeated, double dt);

}  // namespace courant
