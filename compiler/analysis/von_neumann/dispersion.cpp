/// Numerical dispersion: how fast the scheme's waves travel, compared with the PDE's.
///
/// In one step the PDE multiplies the wave exp(i j.theta) by exp(s), where s is an eigenvalue of its symbol times dt,
/// and the scheme multiplies it by a root g. Along a ray of waves t theta, its speeds relative to the PDE's are
///
///   phase speed      arg g / Im s
///   group velocity   (d arg g/dt) / (d Im s/dt).
///
/// Eigenvalues come in no order, and arg g is known only modulo 2 pi. So each root is followed in small steps from very
/// long waves, where the principal roots are those nearest to exp(s). Invariant: the k-th root stays on one branch, as
/// far as linear extrapolation can tell branches apart, and its phase is the sum of its changes since t = 0.
///
/// Reference: Strikwerda (2004), Finite Difference Schemes and Partial Differential Equations, sections 5.2 and 5.3.

#include "compiler/analysis/von_neumann/dispersion.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

#include "compiler/analysis/tolerances.hpp"
#include "runtime/support/invariant.hpp"

namespace courant {
namespace {

Wave scaled(Wave wave, Real factor) {
  for (Real& angle : wave) angle *= factor;
  return wave;
}

/// `found` in the order of the nearest `expected`, and then the rest.
std::vector<Scalar> matched(std::vector<Scalar> found, const std::vector<Scalar>& expected) {
  for (std::size_t k = 0; k < std::min(found.size(), expected.size()); ++k) {
    const auto distance = [&](const Scalar& z) { return std::norm(z - expected[k]); };
    std::swap(found[k], *std::ranges::min_element(found.begin() + static_cast<long>(k), found.end(), {}, distance));
  }
  return found;
}

/// Eigenvalues along the ray t * wave, each kept apart from the others by extrapolating its path.
class Paths {
 public:
  Paths(const Spectrum& spectrum, const Wave& wave, Real t, const std::vector<Scalar>& first)
      : spectrum_(&spectrum),
        wave_(wave),
        t_(t),
        values_(matched(spectrum.eigenvalues(scaled(wave, t)), first)),
        slopes_(values_.size()) {
    const auto at_rest = matched(spectrum.eigenvalues({}), values_);
    for (std::size_t k = 0; k < values_.size(); ++k) {
      const bool has_phase = k < at_rest.size() && std::abs(at_rest[k]) > tolerance::phaseless_root_at_rest;
      phases_.push_back(has_phase ? std::arg(values_[k] / at_rest[k]) : 0);
    }
  }

  void move_to(Real t) {
    std::vector<Scalar> expected;
    for (std::size_t k = 0; k < values_.size(); ++k) expected.push_back(values_[k] + slopes_[k] * (t - t_));
    const auto found = matched(spectrum_->eigenvalues(scaled(wave_, t)), expected);
    if (found.size() != values_.size()) return;
    for (std::size_t k = 0; k < values_.size(); ++k) {
      slopes_[k] = (found[k] - values_[k]) / (t - t_);
      phases_[k] += std::arg(found[k] * std::conj(values_[k]));
    }
    values_ = found;
    t_ = t;
  }

  [[nodiscard]] const std::vector<Scalar>& values() const { return values_; }
  /// The angle through which each has turned.
  [[nodiscard]] const std::vector<Real>& phases() const { return phases_; }

 private:
  const Spectrum* spectrum_;
  Wave wave_;
  Real t_;
  std::vector<Scalar> values_;
  std::vector<Scalar> slopes_;
  std::vector<Real> phases_;
};

/// A long wave, but not so long that rounding hides its exponents, which shrink like t^p for a PDE of order p.
Real start_of_ray(const Spectrum& pde, const Wave& wave) {
  const auto largest = [&](Real t) {
    Real size = 0;
    for (const Scalar& z : pde.eigenvalues(scaled(wave, t))) size = std::max(size, std::abs(z));
    return size;
  };
  const Real size = std::max(Real(1), largest(1));
  const Real visible = size * (pde.size() > 1 ? tolerance::visible_close_exponents : tolerance::visible_exponent);
  Real t = tolerance::ray_start / size;
  while (t < tolerance::latest_ray_start && largest(t) > 0 && largest(t) < std::min(visible, tolerance::ray_start))
    t *= tolerance::ray_step_ratio;
  return t;
}

/// The scheme's roots and the PDE's exponents together. The first roots are the principal ones, fastest first.
struct Ray {
  Real t = 0;
  std::optional<Paths> exact;
  std::optional<Paths> scheme;

  Ray(const Spectrum& discrete, const std::optional<Spectrum>& pde, const Wave& wave) {
    t = pde ? start_of_ray(*pde, wave) : tolerance::ray_start;
    std::vector<Scalar> first;
    if (pde) {
      first = pde->eigenvalues(scaled(wave, t));
      std::ranges::sort(first, {},
                        [](const Scalar& z) { return -std::abs(z.imag()) + tolerance::wave_order_bias * z.imag(); });
      exact.emplace(*pde, wave, t, first);
    }
    for (Scalar& z : first) z = std::exp(z);
    scheme.emplace(discrete, wave, t, first);
  }

  void move_to(Real target) {
    for (std::optional<Paths>* paths : {&exact, &scheme}) {
      if (*paths) (*paths)->move_to(target);
    }
    t = target;
  }
  void step_towards(Real end) { move_to(std::min({end, t * tolerance::ray_step_ratio, t + tolerance::ray_step})); }
  [[nodiscard]] std::size_t principal_count() const {
    return exact ? std::min(exact->values().size(), scheme.value().values().size()) : 0;
  }
  /// The PDE's phase for a root; for a parasitic one, that of the fastest wave.
  [[nodiscard]] Real exact_phase(std::size_t k) const {
    if (principal_count() == 0) return 0;
    return exact.value().values()[k < principal_count() ? k : 0].imag();
  }
  [[nodiscard]] bool travels(std::size_t k) const {
    if (principal_count() == 0) return false;
    const Real fastest = std::abs(exact.value().values()[0]);
    return std::abs(exact_phase(k)) >
           tolerance::travelling_frequency_relative * fastest + tolerance::travelling_frequency_absolute;
  }
  [[nodiscard]] Real speed(std::size_t k) const { return scheme.value().phases()[k] / exact_phase(k); }
};

/// Moves the ray on to `t`, and describes the roots there.
std::vector<Root> roots_at(Ray& ray, Real t) {
  const Real gap = tolerance::group_velocity_step;
  while (ray.t < t - gap) ray.step_towards(t - gap);
  if (ray.t > t - gap) ray.move_to(t - gap);
  const Ray before = ray;
  ray.move_to(t);
  Ray after = ray;
  after.move_to(t + gap);
  std::vector<Root> roots;
  for (std::size_t k = 0; k < ray.scheme.value().values().size(); ++k) {
    Root& root = roots.emplace_back(Root{k < ray.principal_count(), std::complex<double>(ray.scheme->values()[k])});
    if (!ray.travels(k) || std::abs(root.value) < tolerance::phaseless_root) continue;
    root.phase_speed = static_cast<double>(ray.speed(k));
    const Real change = after.exact_phase(k) - before.exact_phase(k);
    if (std::abs(change) > tolerance::frequency_change * std::abs(ray.exact_phase(k)))
      root.group_velocity =
          static_cast<double>((after.scheme.value().phases()[k] - before.scheme.value().phases()[k]) / change);
  }
  return roots;
}

/// The resolution for a tolerance that even the ray's first wave misses, from the power of t by which its error falls.
std::optional<double> extrapolated_resolution(Ray ray, double tolerance) {
  const Real start = ray.t;
  const Real error = std::abs(ray.speed(0) - 1);
  while (ray.t < 2 * start) ray.step_towards(2 * start);
  const Real power = std::round(std::log2(std::abs(ray.speed(0) - 1) / error));
  if (!std::isfinite(power) || power < 1) return {};
  return static_cast<double>(2 / (start * std::pow(tolerance / error, 1 / power)));
}

std::vector<Wave> directions(int dimensions) {
  if (dimensions == 1) return {{1}};
  if (dimensions == 2) return {{1, 0}, {2, 1}, {1, 1}, {1, 2}, {0, 1}, {1, -1}};
  return {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 1, 0}, {1, 1, 1}};
}

/// The PDE with eigenvalues that are exponents for one step, as functions of the phase angles.
Pencil per_step(const Problem& problem, Pencil pde) {
  for (auto& row : pde.rows) {
    for (Pencil::Term& term : row) {
      term.coefficient *= pow(problem.symbols->step(0), term.age - pde.oldest(term.column));
      for (int axis = 1; axis <= pde.dimensions; ++axis)
        term.coefficient /= pow(problem.symbols->step(axis), term.powers[axis - 1]);
    }
  }
  return pde;
}

}  // namespace

Dispersion::Dispersion(const Problem& problem, StabilityAnalysis& analysis, const std::optional<Pencil>& pde,
                       const exmap& values)
    : scheme_(evaluate(analysis.limit().pencil, analysis.completed(analysis.limit().pencil, values))) {
  if (!pde) return;
  const Pencil scaled_pde = per_step(problem, *pde).substituted(analysis.limit().scaling.values);
  pde_ = evaluate(scaled_pde, analysis.completed(scaled_pde, values));
}

Mode Dispersion::mode(const std::vector<double>& angles) const { return modes(angles, 1)[0]; }

std::vector<Mode> Dispersion::modes(const std::vector<double>& angles, int count) const {
  Wave wave{};
  COURANT_ASSERT(angles.size() <= wave.size(), "a wave has at most three angles");
  std::ranges::copy(angles, wave.begin());
  Ray ray(scheme_, pde_, wave);
  std::vector<Mode> all;
  for (int k = 1; k <= count; ++k) {
    const Real t = static_cast<Real>(k) / count;
    const auto roots = scheme_.eigenvalues(scaled(wave, t));
    if (roots.empty()) throw Unsupported("the scheme is singular at this wave");
    Mode& mode = all.emplace_back(Mode{angles, 0, roots_at(ray, t)});
    for (double& angle : mode.angles) angle *= static_cast<double>(t);
    for (const Scalar& root : roots) mode.modulus = std::max(mode.modulus, static_cast<double>(std::abs(root)));
  }
  return all;
}

std::optional<Waves> Dispersion::waves(double tolerance) const {
  Waves waves{.tolerance = tolerance};
  for (const Wave& direction : directions(scheme_.dimensions())) {
    // The wave at t has 2/t points per wavelength.
    Ray ray(scheme_, pde_, scaled(direction, pi / std::hypot(direction[0], direction[1], direction[2])));
    if (!ray.travels(0)) continue;
    Waves::Direction found{{direction.begin(), direction.begin() + scheme_.dimensions()}};
    const bool is_ever_met = std::abs(ray.speed(0) - 1) <= tolerance;
    if (!is_ever_met) found.points_per_wavelength = extrapolated_resolution(ray, tolerance);
    const auto seeks_resolution = [&] { return is_ever_met && !found.points_per_wavelength; };
    // Takes one step, and interpolates the place where the phase error first exceeds the tolerance.
    const auto advance = [&](Real end) {
      const Real t = ray.t;
      const Real error = std::abs(ray.speed(0) - 1);
      ray.step_towards(end);
      const Real next = std::abs(ray.speed(0) - 1);
      if (seeks_resolution() && next > tolerance)
        found.points_per_wavelength = static_cast<double>(2 / (t + (ray.t - t) * (tolerance - error) / (next - error)));
    };
    constexpr Real ten_points = 0.2L;
    constexpr Real nearly_two_points = 0.999L;
    while (ray.t < ten_points) advance(ten_points);
    found.phase_error = static_cast<double>(ray.speed(0) - 1);
    while (ray.t < nearly_two_points && seeks_resolution()) advance(nearly_two_points);
    if (seeks_resolution()) found.points_per_wavelength = 2;
    waves.directions.push_back(found);
  }
  if (waves.directions.empty()) return {};
  std::vector<double> angles(scheme_.dimensions());
  angles[0] = std::numbers::pi / 5;
  waves.sample = mode(angles);
  return waves;
}

std::optional<exmap> typical_values(const Problem& problem, StabilityAnalysis& analysis, const Decision& stable) {
  if (stable.inside.empty()) return {};
  const exmap own = analysis.own_values(analysis.space().free());
  const exmap& ratios = analysis.limit().scaling.meanings;
  const auto holds_step = [&](const ex& symbol) {
    return expand_groups(problem, substitute(symbol, ratios)).has(problem.symbols->step(0));
  };
  const Pencil& pencil = analysis.limit().pencil;
  // The entry 0 stands for the file's own values, its time step included. The others replace the time step.
  for (const numeric& round :
       {numeric(0), numeric(1, 2), numeric(1, 4), numeric(1, 10), numeric(-1, 2), numeric(2), numeric(1, 50)}) {
    exmap values;
    for (const ex& symbol : analysis.space().free()) {
      const bool is_kept = own.contains(symbol) && (round.is_zero() || !holds_step(symbol));
      const numeric fallback = round.is_zero() ? numeric(1, 2) : round;
      values[symbol] = is_kept ? own.at(symbol) : fallback;
    }
    if (analysis.space().admits(values) &&
        WaveSearch(WaveSearch::Effort::quick)
            .is_stable(evaluate(pencil, analysis.completed(pencil, values)), analysis.multiplicity()))
      return values;
  }
  return stable.inside[0];
}

}  // namespace courant
