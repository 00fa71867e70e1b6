/// The maximum over all waves of the spectral radius of G(theta), by a numerical search.
///
/// Just past a stability limit the waves that grow form a small set, which a grid alone would miss. Such a set tends to
/// appear at a smooth maximum of |g|, where two eigenvalues collide on the unit circle, or at very long waves. So:
///
/// 1. Climb from the wave that grew in an earlier search, which was usually at nearby values of the parameters.
/// 2. Score a grid of waves. Where nothing grows, the score rises as eigenvalues approach each other.
/// 3. Climb from the highest peaks of the grid, by compass search.
/// 4. Find the worst direction for long waves, and follow it towards theta = 0.
///
/// A wave that grows is evidence of instability. Finding none is no proof of stability.

#include "compiler/analysis/von_neumann/worst_wave_search.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/tolerances.hpp"

namespace courant {
namespace {

/// Higher where a wave grows, or is about to because eigenvalues are about to collide.
Real score(const Spectrum::Reach& reach) {
  return reach.growth > 0 ? reach.growth : reach.growth - reach.gap / tolerance::eigenvalue_gap_divisor;
}

/// The waves 2 pi k/count, with k from -count/2 + 1 to count/2 on each axis.
class WaveGrid {
 public:
  WaveGrid(int dimensions, int count) : dimensions_(dimensions), count_(count) {}

  [[nodiscard]] int size() const { return static_cast<int>(std::pow(count_, dimensions_)); }
  [[nodiscard]] Real spacing() const { return 2 * pi / count_; }
  [[nodiscard]] Wave wave(int index) const {
    Wave wave{};
    for (int axis = 0; axis < dimensions_; ++axis, index /= count_)
      wave[axis] = spacing() * (index % count_ - (2 * (index % count_) > count_ ? count_ : 0));
    return wave;
  }
  [[nodiscard]] int neighbour(int index, int axis, int step) const {
    const auto stride = static_cast<int>(std::pow(count_, axis));
    const int own = index / stride % count_;
    return index + ((own + step + count_) % count_ - own) * stride;
  }
  [[nodiscard]] int opposite(int index) const {
    int mirrored = 0;
    for (int axis = 0, stride = 1; axis < dimensions_; ++axis, stride *= count_)
      mirrored += (count_ - index / stride % count_) % count_ * stride;
    return mirrored;
  }

 private:
  int dimensions_;
  int count_;
};

/// Compass search for a larger value, from `start` with steps that halve.
template <class Value>
Wave climb(Wave best, int dimensions, Real step, int halvings, const Value& value) {
  Real height = value(best);
  for (int moves = 0; halvings > 0 && moves < budget::wave_climb_moves; ++moves) {
    bool has_moved = false;
    for (int axis = 0; axis < dimensions; ++axis) {
      for (const Real change : {step, -step}) {
        Wave next = best;
        next[axis] += change;
        const Real own = value(next);
        if (own > height + tolerance::climb_gain_absolute + tolerance::climb_gain_relative * std::abs(height)) {
          best = next;
          height = own;
          has_moved = true;
          break;
        }
      }
    }
    if (!has_moved) {
      step /= 2;
      --halvings;
    }
  }
  return best;
}

int waves_per_axis(const GrowthByWave& spectrum, const budget::WaveSearchSizes& sizes) {
  if (spectrum.dimensions == 1)
    return std::clamp(budget::waves_per_stencil_point * spectrum.width, budget::fewest_waves_1d, budget::most_waves_1d);
  return spectrum.dimensions == 2 ? sizes.waves_2d : sizes.waves_3d;
}

Real wave_magnitude(const Wave& wave) { return std::hypot(wave[0], wave[1], wave[2]); }

Wave with_length(Wave wave, Real length) {
  const Real scale = length / wave_magnitude(wave);
  for (Real& angle : wave) angle *= scale;
  return wave;
}

GrowthByWave growth_by_wave(const Spectrum& spectrum, double& work) {
  return {spectrum.dimensions(), spectrum.width(), spectrum.is_real(), [&](const Wave& wave) {
            work += budget::wave_work * std::pow(spectrum.size() + 1, 2.5);
            return spectrum.reach(wave);
          }};
}

/// The rational that a long double is exactly.
numeric to_exact(Real value) {
  if (value == 0 || !std::isfinite(value)) return 0;
  int exponent = 0;
  const Real fraction = std::frexp(value, &exponent);
  const auto high = static_cast<double>(fraction);
  return (exactly(high) + exactly(static_cast<double>(fraction - high))) * numeric(2).power(exponent);
}

/// Ends a search early.
struct Found {};

}  // namespace

Real to_real(const numeric& value) {
  // GiNaC converts only to double. So the value is scaled into that range, and taken as the sum of two doubles.
  if (value.is_zero()) return 0;
  int exponent = 0;
  numeric rest = value;
  const numeric shift = numeric(2).power(500);
  for (; abs(rest) > shift && exponent < 16000; exponent += 500) rest /= shift;
  for (; abs(rest) * shift < 1 && exponent > -16000; exponent -= 500) rest *= shift;
  const double high = rest.to_double();
  return std::ldexp(high + static_cast<Real>((rest - exactly(high)).to_double()), exponent);
}

Spectrum evaluate(const Pencil& pencil, const exmap& values, std::optional<bool> has_potential) {
  const auto state = pencil.state();
  const auto rows = static_cast<int>(pencil.rows.size());
  const auto column = [&](int field, int age) {
    return age == 0 ? field
                    : rows + static_cast<int>(std::ranges::find(state, Pencil::Slot(field, age)) - state.begin());
  };
  Spectrum::Shape shape{pencil.dimensions, pencil.is_differential, rows};
  for (const auto& [field, age] : state) shape.sources.push_back(column(field, age - 1));
  shape.has_potential = has_potential ? *has_potential : pencil.has_potential();
  exmap rounded;
  for (const auto& [symbol, value] : values)
    rounded[symbol] = value.is_zero() ? value : ex(approximate(value).value_or(0));
  std::vector<Spectrum::Term> terms;
  for (int row = 0; row < rows; ++row) {
    for (const Pencil::Term& term : pencil.rows[row]) {
      const auto value = approximate(substitute(term.coefficient, rounded));
      if (!value) throw Unsupported("a coefficient of the scheme has no value");
      const Scalar rounded_value(to_real(value->real()), to_real(value->imag()));
      const Scalar rest(to_real(value->real() - to_exact(rounded_value.real())),
                        to_real(value->imag() - to_exact(rounded_value.imag())));
      terms.push_back({row, column(term.column, term.age), term.powers, rounded_value, rest});
    }
  }
  return {shape, terms};
}

Growth WaveSearch::search(const GrowthByWave& spectrum, Real enough) {
  const int dimensions = spectrum.dimensions;
  const budget::WaveSearchSizes& sizes =
      effort_ == Effort::quick ? budget::quick_wave_search : budget::thorough_wave_search;
  Growth best;
  const auto look = [&](const Wave& wave) {
    const Spectrum::Reach reach = spectrum.reach(wave);
    if (reach.growth > best.growth + tolerance::worse_wave_margin * std::abs(best.growth)) best = {wave, reach.growth};
    if (best.growth > enough) throw Found();
    return score(reach);
  };
  const int halvings = sizes.halvings;
  const WaveGrid grid(dimensions, waves_per_axis(spectrum, sizes));
  peaks_.clear();
  try {
    if (witness_) {
      const Real step = std::min(grid.spacing(), wave_magnitude(*witness_)) / 4;
      peaks_.push_back(climb(*witness_, dimensions, step, budget::thorough_wave_search.halvings, look));
    }
    // With real coefficients G(-theta) is the conjugate of G(theta), so half of the grid suffices.
    const bool is_even = spectrum.is_real;
    std::vector<Real> scores(grid.size());
    for (int index = 0; index < grid.size(); ++index)
      scores[index] = is_even && grid.opposite(index) < index ? scores[grid.opposite(index)] : look(grid.wave(index));
    std::vector<int> starts;
    for (int index = 0; index < grid.size(); ++index) {
      bool is_peak = !is_even || grid.opposite(index) >= index;
      for (int axis = 0; axis < dimensions; ++axis) {
        for (const int side : {-1, 1})
          is_peak = is_peak && scores[index] >= scores[grid.neighbour(index, axis, side)] - tolerance::wave_peak_tie;
      }
      if (is_peak) starts.push_back(index);
    }
    std::ranges::stable_sort(starts, {}, [&](int index) { return -scores[index]; });
    starts.resize(std::min(starts.size(), sizes.climbs));
    for (const int index : starts)
      peaks_.push_back(climb(grid.wave(index), dimensions, grid.spacing() / 2, halvings, look));

    const auto long_wave = [&](const Wave& direction) {
      return look(with_length(direction, tolerance::long_wave_angle));
    };
    const WaveGrid directions(dimensions, dimensions == 3 ? sizes.directions_3d : sizes.directions);
    Wave worst = directions.wave(1);
    Real highest = long_wave(worst);
    for (int index = 2; index < directions.size(); ++index) {
      const Real own = long_wave(directions.wave(index));
      if (own > highest) {
        highest = own;
        worst = directions.wave(index);
      }
    }
    if (dimensions > 1) worst = climb(with_length(worst, 1), dimensions, 0.25, halvings / 2, long_wave);
    for (Real length = 0.3; length > tolerance::least_long_wave_angle; length /= 3) look(with_length(worst, length));
    if (best.growth > 0) climb(best.wave, dimensions, wave_magnitude(best.wave) / 8, halvings, look);
  } catch (const Found&) {
    witness_ = best.wave;
  }
  return best;
}

Growth WaveSearch::fastest(const Spectrum& spectrum) { return fastest(growth_by_wave(spectrum, work_)); }

Growth WaveSearch::fastest(const GrowthByWave& spectrum) {
  constexpr Real never_enough = 1e300L;
  return search(spectrum, never_enough);
}

bool WaveSearch::grows(const Spectrum& spectrum, Real allowance) {
  return search(growth_by_wave(spectrum, work_), allowance).growth > allowance;
}

bool WaveSearch::is_stable(const Spectrum& spectrum, int multiplicity) {
  return !grows(spectrum) && largest_power(spectrum, multiplicity) <= tolerance::largest_bounded_power;
}

Real WaveSearch::largest_power(const Spectrum& spectrum, int multiplicity, Real dt) const {
  Real largest = 1;
  if (spectrum.size() < 2) return largest;
  // Powers can still grow where eigenvalues meet: at the peaks of the search, or where each angle is 0 or pi.
  std::vector<Wave> suspects = peaks_;
  const WaveGrid corners(spectrum.dimensions(), 2);
  for (int index = 0; index < corners.size(); ++index) suspects.push_back(corners.wave(index));
  for (const Wave& centre : suspects) {
    for (const Real distance : tolerance::suspect_wave_distances) {
      // The offset is in a direction that is special to no scheme.
      const Wave near = {centre[0] + distance, centre[1] + 0.6L * distance, centre[2] - 0.3L * distance};
      largest = std::max(largest, spectrum.largest_power(near, multiplicity, dt));
      if (dt == 0 && largest > tolerance::largest_bounded_power) return largest;
      if (effort_ == Effort::quick) break;
    }
  }
  return largest;
}

}  // namespace courant
