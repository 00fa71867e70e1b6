/// Whether a step exactly at the limit is stable. It is not if two roots meet there on the unit circle with one
/// eigenvector between them, as leapfrog's do at nu = 1: that wave then grows like the number of steps.
///
/// A little past the limit, such a root has grown like the square root of the excess, and so faster than any other.
/// That finds its point and its wave, even if a harmless wave has the same limit. LocalStep::defect() then decides.
///
/// A PDE of second order in time has solutions a + b t itself, so its scheme is allowed double roots. The constant wave
/// shows that by its own Jordan block at z = 1, once the grid is so fine that terms of lower order do not split it.

#include "compiler/analysis/instance/repeated_root.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "compiler/analysis/tolerances.hpp"

namespace courant {
namespace {

/// The point at which the wave of `cause` grows fastest at this step. Damping, as in a sponge, can leave the limit as
/// it is and yet part the roots, so that need not be the point of `cause`.
Neighbourhood least_damped_point(StudiedProblem& problem, const Instability& cause, double dt) {
  const CoefficientScan& scan = problem.scan.value();
  std::vector<GridPoint> points = scan.extremes();
  for (const CoefficientScan::Class& own : scan.classes()) points.push_back(own.point);
  Neighbourhood worst = cause.frozen.value();
  double fastest = largest_growth(problem.scheme.step(worst, dt), {cause.wave});
  for (const GridPoint& point : points) {
    if (scan.is_rough(point)) continue;
    const Neighbourhood where{.centre = point, .linearisation = cause.linearisation};
    const double growth = largest_growth(problem.scheme.step(where, dt), {cause.wave});
    if (growth <= fastest) continue;
    fastest = growth;
    worst = where;
  }
  return worst;
}

LocalConstraint all_waves_at(StudiedProblem& problem, const Neighbourhood& where) {
  LocalConstraint constraint(problem.scheme, where, problem.dimensions(), {}, 0);
  constraint.least_probe = tolerance::least_rate_probe * problem.unit_step.value_or(0);
  return constraint;
}

std::optional<Instability> repeated_root_of(StudiedProblem& problem, const Neighbourhood& where, double limit) {
  LocalConstraint constraint = all_waves_at(problem, where);
  std::optional<Instability> mode = constraint.at(limit * (1 + tolerance::past_repeated_root));
  if (!mode) return {};
  // The wave is known only roughly, so its roots meet at a slightly longer step than the worst one's.
  const double meeting = constraint.limit_of_wave(*mode);
  if (std::abs(meeting / limit - 1) > tolerance::past_repeated_root / 10) return {};
  const LocalStep::Defect own = problem.scheme.step(where, meeting).defect(mode->wave, mode->z);
  const LocalStep::Defect allowed = allowed_defect(problem.scheme, where, limit);
  if (own.mutual <= allowed.mutual && own.driven <= allowed.driven) return {};
  mode->dt = limit;
  mode->z /= std::abs(mode->z);
  mode->is_repeated = true;
  return mode;
}

}  // namespace

LocalStep::Defect allowed_defect(LinearisedScheme& scheme, const Neighbourhood& where, double dt) {
  constexpr Wave short_wave = {2.1L, 1.7L, 2.5L};
  const LocalStep plain = scheme.step(where, dt);
  // A scheme that spells its spacing as a param cannot be refined.
  if (plain.roots(short_wave) == scheme.step(where, dt, 0.5).roots(short_wave)) return plain.defect({}, 1);
  LocalStep::Defect allowed;
  constexpr double share = tolerance::step_without_lower_terms;
  // The step may go with the spacing, as for a string, or with its square, as for a beam.
  for (const double refinement : {share, std::sqrt(share)}) {
    const LocalStep::Defect own = scheme.step(where, share * dt, refinement).defect({}, 1);
    allowed = {std::max(allowed.mutual, own.mutual), std::max(allowed.driven, own.driven)};
  }
  return allowed;
}

std::optional<Instability> repeated_root_at(StudiedProblem& problem, double limit, const Instability& cause) {
  // One root cannot repeat, and the limit of a limiter's branch is too rough for a step to be at it.
  if (!cause.frozen || problem.state_size == 1 || cause.linearisation.ratio != 0) return {};
  if (const auto mode = repeated_root_of(problem, *cause.frozen, limit)) return mode;
  const Neighbourhood other = least_damped_point(problem, cause, limit * (1 + tolerance::past_repeated_root));
  return other.centre == cause.frozen->centre ? std::nullopt : repeated_root_of(problem, other, limit);
}

bool do_roots_meet_at(StudiedProblem& problem, const Instability& repeated, double dt) {
  LocalConstraint constraint = all_waves_at(problem, repeated.frozen.value());
  constraint.is_thorough = true;
  return constraint.at(dt * (1 + tolerance::step_at_limit)).has_value();
}

}  // namespace courant
