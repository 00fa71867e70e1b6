/// Where one part of a problem stops being stable, and how much growth is the PDE's own.
///
/// The limit is the least, over all waves, of the step at which that wave starts to grow. It is found by turns: search
/// for the worst wave at a step, and then bisect for the step at which that one wave is neutral, until no wave grows.
///
/// The PDE need not be known. A consistent scheme is its own model of it: keep the wave's length, make the grid and the
/// step finer, and the rate log|z|/dt of the roots near z = 1 tends to the PDE's. A reaction keeps its rate, while that
/// of a downwind difference or of an error in time falls to zero. So a rate is the PDE's if two refinements agree on
/// it.

#include "compiler/analysis/instance/constraint.hpp"

#include <algorithm>
#include <cmath>

#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/regions/sample_interval.hpp"
#include "compiler/analysis/tolerances.hpp"
#include "compiler/analysis/von_neumann/worst_wave_search.hpp"

namespace courant {
namespace {

Wave scaled_wave(Wave wave, double factor) {
  for (Real& angle : wave) angle *= factor;
  return wave;
}

double largest_angle(const Wave& wave) {
  return static_cast<double>(std::max({std::abs(wave[0]), std::abs(wave[1]), std::abs(wave[2])}));
}

/// Those whose growth in the PDE might explain this one's. A centred difference takes a wave near pi for a long one.
std::vector<Wave> waves_like(const Wave& wave) {
  Wave alias = wave;
  for (Real& angle : alias) angle = std::abs(angle) > pi / 2 ? std::copysign(pi, angle) - angle : angle;
  std::vector<Wave> waves = {Wave{}};
  for (const double length : {0.5, 0.7, 1.0, 1.4}) {
    waves.push_back(scaled_wave(wave, length));
    if (alias != wave) waves.push_back(scaled_wave(alias, length));
  }
  return waves;
}

/// Of the roots near z = 1; 0 if none grows.
double principal_rate(const LocalStep& step, double dt, const Wave& wave) {
  return std::max(step.fastest(wave, {.is_principal_only = true}).excess, 0.0) / dt;
}

/// The decimal with the fewest digits that lies within a relative `error` of `value`.
double shortest_decimal(double value, double error) {
  for (int digits = 1; digits < 16; ++digits) {
    if (std::abs(with_digits(value, digits) - value) <= error * value) return with_digits(value, digits);
  }
  return value;
}

}  // namespace

double Constraint::limit_of_wave(const Instability& failure) {
  double outside = failure.dt;
  double inside = outside / 2;
  for (double divisor = 2; excess(inside, failure.wave) > 0; inside /= divisor) {
    if (inside < tolerance::least_step_ratio * failure.dt) return 0;
    outside = inside;
    divisor = std::min(divisor * divisor, 256.0);
  }
  while (outside > inside * (1 + precision() / 8)) {
    const double middle = inside * std::sqrt(outside / inside);
    (excess(middle, failure.wave) > 0 ? outside : inside) = middle;
  }
  // Growth like a power of dt has no threshold: it only sinks below what rounding lets one see. At a true threshold the
  // growth rises from nothing, by far more than a power could.
  const double at_threshold = excess(outside, failure.wave);
  const bool is_power = at_threshold < tolerance::faint_growth &&
                        excess(1.5 * outside, failure.wave) < tolerance::power_law_rise * at_threshold;
  return is_power ? 0 : inside;
}

double Constraint::limit_below(Instability& failure) {
  double limit = limit_of_wave(failure);
  int turns = 0;
  for (; limit > 0 && turns < budget::limit_turns; ++turns) {
    const auto next = at(limit * (1 - precision()));
    if (!next) break;
    failure = *next;
    limit = limit_of_wave(failure);
  }
  if (limit == 0) return 0;
  // Where ever longer waves grow at ever smaller steps, the turns end only because the growth is too faint to see.
  if (const auto past = turns > 2 ? at(1.5 * limit) : std::nullopt;
      turns > 2 && (!past || excess(past->dt, past->wave) < tolerance::least_growth_past_limit))
    return 0;
  return shortest_decimal(limit, precision());
}

LocalConstraint::LocalConstraint(LinearisedScheme& scheme, Neighbourhood where, int dimensions, std::vector<Wave> waves,
                                 double tolerated)
    : scheme_(scheme),
      where_(std::move(where)),
      dimensions_(dimensions),
      waves_(std::move(waves)),
      tolerated_(tolerated) {}

double LocalConstraint::precision() const {
  if (where_.window.count() > 1) return tolerance::limit_of_rows;
  return where_.linearisation.ratio != 0 ? tolerance::limit_of_branch : tolerance::limit_of_waves;
}

LocalStep::Allowance LocalConstraint::allowance(const LocalStep& step, double dt) const {
  double of_pde = tolerance::pde_growth_factor * pde_rate * dt;
  // The wide margin is for the error in following the PDE's fastest wave. No other wave may outgrow that one by much.
  if (pde_wave_) {
    const double followed = step.fastest(*pde_wave_, {}).excess;
    of_pde = std::min(of_pde, tolerance::growth_beside_pde_wave * std::max(pde_rate * dt, followed));
  }
  // The profile that selects a limiter's branch is itself a gradient, which makes waves grow as slightly.
  const double of_profile = where_.linearisation.ratio != 0 ? tolerance::growth_from_profile : 0;
  return {of_pde, tolerated_, of_profile};
}

std::optional<Instability> LocalConstraint::at(double dt) {
  const LocalStep step = scheme_.step(where_, dt);
  while (true) {
    const LocalStep::Allowance allowed = allowance(step, dt);
    const auto mode_of = [&](const Wave& wave) { return step.fastest(wave, allowed); };
    Wave worst{};
    LocalStep::Mode mode;
    if (waves_.empty()) {
      const auto reach = [&](const Wave& wave) {
        const LocalStep::Mode own = mode_of(wave);
        return Spectrum::Reach{own.excess, own.gap};
      };
      WaveSearch search(is_thorough ? WaveSearch::Effort::thorough : WaveSearch::Effort::quick);
      worst = search.fastest({dimensions_, step.width(), step.is_real(), reach}).wave;
      for (Real& angle : worst) angle = std::remainder(angle, 2 * pi);
      worst = step.held_waves().nearest(worst);
      mode = mode_of(worst);
    }
    for (const Wave& wave : waves_.empty() ? step.held_waves().longest() : waves_) {
      const LocalStep::Mode own = mode_of(wave);
      saw_wider_growth = saw_wider_growth || own.has_wider_growth;
      if (own.excess <= mode.excess) continue;
      mode = own;
      worst = wave;
    }
    if (mode.excess <= 0) return {};
    if (!learn_pde_rate(dt, worst))
      return Instability{.dt = dt,
                         .z = mode.z,
                         .wave = worst,
                         .point = {mode.peak, where_.centre.time},
                         .linearisation = where_.linearisation,
                         .frozen = where_.window.count() == 1 ? std::optional(where_) : std::nullopt};
  }
}

double LocalConstraint::excess(double dt, const Wave& wave) {
  const LocalStep step = scheme_.step(where_, dt);
  const double own = step.fastest(wave, allowance(step, dt)).excess;
  // At a step far past the limit, even the refined ones were too long to show the PDE.
  const bool has_learnt = own > 0 && dt < learnt_at_ / 3 && learn_pde_rate(dt, wave);
  return has_learnt ? step.fastest(wave, allowance(step, dt)).excess : own;
}

bool LocalConstraint::learn_pde_rate(double dt, const Wave& wave) {
  learnt_at_ = dt;
  const bool is_frozen = where_.window.count() == 1;
  // Growth that is fast beside the step shows only at a shorter one.
  for (const double probe : {std::max(dt, least_probe), dt / 16}) {
    if (probe < least_probe) break;
    const auto [rate, fastest] =
        is_frozen ? rate_of_frozen_pde(probe, wave) : std::pair(rate_of_pde_in_window(probe, wave), wave);
    if (rate > 1.1 * pde_rate) {
      pde_rate = rate;
      if (is_frozen) pde_wave_ = fastest;
      return true;
    }
    if (rate > 0 || !is_frozen) break;
  }
  return false;
}

std::pair<double, Wave> LocalConstraint::rate_of_frozen_pde(double dt, const Wave& wave) {
  // A long wave is resolved already, and a finer grid would only lose digits.
  const double refinement = std::min(1.0, tolerance::resolved_angle / largest_angle(wave));
  const LocalStep coarse = scheme_.step(where_, dt / 8, refinement);
  const LocalStep fine = scheme_.step(where_, dt / 32, refinement / 4);
  double fastest = 0;
  Wave fastest_wave{};
  for (const Wave& like : waves_like(wave)) {
    const double first = principal_rate(coarse, dt / 8, scaled_wave(like, refinement));
    if (first == 0) continue;
    const double second = principal_rate(fine, dt / 32, scaled_wave(like, refinement / 4));
    if (std::max(first / second, second / first) >= tolerance::pde_rate_agreement) continue;
    // Of waves that grow equally fast, the first is the constant one, which a step follows best.
    constexpr double tie = 1.001;
    if (second <= tie * fastest) continue;
    fastest = second;
    fastest_wave = like;
  }
  if (fastest == 0 || largest_angle(wave) == 0) return {fastest, fastest_wave};

  // A PDE whose rate has no bound is ill-posed, and excuses nothing. That shows in waves shorter than the grid has.
  constexpr double finest = 1.0 / 32;
  const double instant = 1e-5 * dt;
  const LocalStep step = scheme_.step(where_, instant, finest);
  const double stretch = finest * std::numbers::pi / largest_angle(wave);
  const double shortest = principal_rate(step, instant, scaled_wave(wave, stretch));
  const double beyond = principal_rate(step, instant, scaled_wave(wave, 4 * stretch));
  return {beyond > 1.5 * std::max(shortest, fastest) ? 0 : fastest, fastest_wave};
}

/// A finer grid makes the window shorter, which slows a mode, so only one halving is tried. The rate of a mode that the
/// grid has made would double at least.
double LocalConstraint::rate_of_pde_in_window(double dt, const Wave& wave) {
  const double first = principal_rate(scheme_.step(where_, dt / 8), dt / 8, wave);
  if (first == 0) return 0;
  const double second = principal_rate(scheme_.step(where_, dt / 16, 0.5), dt / 16, scaled_wave(wave, 0.5));
  return second > 0.3 * first && second < 1.4 * first ? first : 0;
}

}  // namespace courant
