/// P-stability (Beam, Warming and Yee, 1982, section 3): stability of each end, and no growing eigenvalue on a given
/// grid.
///
/// GKS stability bounds the growth up to a fixed time as the grid is refined. On a fixed grid, a wave may still gain at
/// each reflection between the two ends, and so grow without bound as n does. That can depend on the parity of the
/// grid.
///
/// With u[n, j] = z^n v[j], the rows of the whole grid are M(w) v = 0, where w = 1/z. No eigenvalue grows if det M(w)
/// has no zero in |w| < 1. The matrix is far from normal, so rounding would move its eigenvalues a long way. The
/// determinant is therefore formed exactly, and its zeros are located from its exact coefficients.
///
/// The eigenvalues alone can suggest stability where there is none (Strikwerda, 2004, section 11.5). The report names
/// such values if it finds them.

#include "compiler/analysis/boundary/p_stability.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "compiler/algebra/unit_circle/schur_cohn.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/tolerances.hpp"

namespace courant {
namespace {

/// The variable w = 1/z.
constexpr Variable inverse_z = RingMap::root;

/// The determinant of a step on one grid: its roots are the inverses of the eigenvalues.
class Eigenvalues {
 public:
  Eigenvalues(AxisAnalysis& axis, std::int64_t intervals) : variables_(axis.space().variables()) {
    const Rows rows = axis.rows(intervals);
    std::map<Site, int> numbers;
    for (const auto& row : rows) numbers.emplace(row.first, numbers.size());
    std::vector<std::map<int, Polynomial>> matrix;
    for (const auto& row : rows) {
      auto& made = matrix.emplace_back();
      for (const auto& [site, entry] : row.second.entries) made[numbers.at(site)] = entry;
    }
    determinant_ = variables_.reduce(band_determinant(matrix));
    // Multiplying by the conjugate makes the coefficients real, and adds only zeros of the same moduli.
    if (determinant_.has(RingMap::unit))
      determinant_ =
          variables_.reduce(determinant_ * determinant_.substitute(RingMap::unit, -Polynomial::of(RingMap::unit)));
  }

  /// Whether no eigenvalue grows at these values.
  [[nodiscard]] bool holds(const exmap& values) const {
    const Polynomial p = at(values);
    return !is_singular(p) && nearly_avoids_open_disc(p, inverse_z);
  }
  /// The same as a proof, when no quantity is free. Nothing if a coefficient is irrational.
  [[nodiscard]] std::optional<bool> holds_exactly() const {
    if (determinant_.variables().size() > (determinant_.has(inverse_z) ? 1 : 0)) return {};
    return is_singular(determinant_) ? false : avoids_open_disc(determinant_, inverse_z);
  }
  [[nodiscard]] double radius() const {
    const Polynomial p = at({});
    return is_singular(p) ? HUGE_VAL : largest_inverse_root(p, inverse_z);
  }
  [[nodiscard]] std::vector<std::complex<double>> all(const exmap& values) const {
    const Polynomial p = at(values);
    return is_singular(p) ? std::vector<std::complex<double>>() : inverse_roots(p, inverse_z);
  }

 private:
  /// A zero at w = 0 means that the equations do not determine the newest level.
  static bool is_singular(const Polynomial& p) { return p.is_zero() || p.valuation(inverse_z) > 0; }

  [[nodiscard]] Polynomial at(const exmap& values) const {
    Polynomial p = determinant_;
    for (const Variable x : determinant_.variables()) {
      if (x == inverse_z) continue;
      const ex exact = substitute(variables_.meaning(x), values);
      const auto value = approximate(exact);
      if (!value || !value->is_real()) throw Unsupported("a coefficient has no real value");
      // An irrational value is known to 60 digits. A sum of four doubles holds them all, and is a rational number.
      numeric sum = as_rational(exact).value_or(0);
      for (int part = 0; part < 4 && !as_rational(exact); ++part) sum += exactly((*value - sum).to_double());
      p = p.substitute(x, to_rational(sum));
    }
    return p;
  }

  const RingMap& variables_;
  Polynomial determinant_;
};

Region stable_set(ParameterSpace& space, const Eigenvalues& eigenvalues, const Region& ends) {
  if (ends.verdict == Verdict::never || ends.verdict == Verdict::undecided) return ends;
  if (space.free().empty()) {
    const auto exact = eigenvalues.holds_exactly();
    RegionQuery query{.numerical = [&](const exmap& values) { return eigenvalues.holds(values); },
                      .budget = budget::side_result_work};
    if (exact) query.exact = [&](CylindricalCovering& /*covering*/) { return to_answer(*exact); };
    Region region = decide(space, query).region;
    if (region.verdict == Verdict::always) region.certainty = region.certainty & ends.certainty;
    return region;
  }
  RegionQuery query{.numerical = [&](const exmap& values) { return eigenvalues.holds(values); },
                    .sampling = {.parts = 24, .per_decade = 12, .tolerance = tolerance::finite_grid_limit},
                    .within = ends};
  return decide(space, query).region;
}

/// Whether two regions differ by more than one more interval explains.
bool differ(const Region& a, const Region& b) {
  if (a.verdict != b.verdict || !a.intervals || !b.intervals) return a.verdict != b.verdict;
  const auto near = [](const std::optional<Endpoint>& x, const std::optional<Endpoint>& y) {
    return x && y ? std::abs(x->value - y->value) <= tolerance::parity_difference * std::abs(x->value)
                  : x.has_value() == y.has_value();
  };
  return !std::ranges::equal(*a.intervals, *b.intervals, [&](const Interval& x, const Interval& y) {
    return near(x.lower, y.lower) && near(x.upper, y.upper);
  });
}

/// Values well outside `ends` at which no eigenvalue grows.
std::optional<exmap> misleading_values(ParameterSpace& space, const Eigenvalues& eigenvalues, const Region& ends) {
  if (ends.verdict == Verdict::always || ends.verdict == Verdict::undecided) return {};
  std::vector<exmap> trials;
  if (space.free().empty()) trials.emplace_back();
  if (!space.free().empty() && ends.verdict == Verdict::never) trials.push_back({{space.free()[0], numeric(1, 2)}});
  const auto intervals = ends.intervals.value_or(std::vector<Interval>());
  constexpr double well_outside = 1.25;
  if (ends.verdict == Verdict::conditional && intervals.back().upper && intervals.back().upper->value > 0)
    trials.push_back({{space.free()[0], exactly(well_outside * intervals.back().upper->value)}});
  const auto found = std::ranges::find_if(
      trials, [&](const exmap& values) { return space.admits(values) && eigenvalues.holds(values); });
  return found == trials.end() ? std::nullopt : std::optional(*found);
}

}  // namespace

std::vector<std::complex<double>> grid_eigenvalues(AxisAnalysis& axis, std::int64_t intervals, const exmap& values) {
  const algebra::Budget budget(budget::plotted_eigenvalues);
  return Eigenvalues(axis, intervals).all(values);
}

FiniteGrid analyse_finite_grid(AxisAnalysis& axis, const Region& ends, std::int64_t intervals) {
  ParameterSpace& space = axis.space();
  FiniteGrid grid{intervals, {.free = ends.free}};
  if (space.free().size() > 1 ||
      (space.free().size() == 1 && ends.verdict == Verdict::conditional && !ends.intervals)) {
    grid.region.reason = "a finite grid is searched in one quantity; fix the others with --set";
    return grid;
  }
  try {
    const algebra::Budget budget(budget::finite_grid);
    // Charging the cubic cost in advance refuses a huge grid before its rows are built.
    algebra::spend(5.0 * std::pow(intervals, 3));
    const Eigenvalues eigenvalues(axis, intervals);
    grid.region = stable_set(space, eigenvalues, ends);
    if (const auto values = misleading_values(space, eigenvalues, ends))
      grid.misleads_at = describe_values(space, *values);
    if (space.free().empty()) grid.spectral_radius = eigenvalues.radius();
    if (ends.verdict == Verdict::never) return grid;
    const Region other = stable_set(space, Eigenvalues(axis, intervals + 1), ends);
    if (differ(grid.region, other)) grid.other_parity = other;
  } catch (const algebra::OverBudget&) {
    if (grid.region.verdict == Verdict::undecided && grid.region.reason.empty())
      grid.region.reason =
          fmt::format("{} intervals are too many for exact arithmetic; try fewer, of the same parity", intervals);
  }
  return grid;
}

}  // namespace courant
