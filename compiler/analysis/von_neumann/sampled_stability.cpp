/// The same definition of stability as in exact_stability.cpp, tested in floating point.
///
/// If all terms in h are small enough to drop, the limit is searched for a wave that grows, and for large powers. If
/// not, two fine grids are compared: the scheme is unstable if its growth in a step, over dt, is much larger on the
/// finer one, or if its powers up to n = 1/dt are.

#include "compiler/analysis/von_neumann/sampled_stability.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/tolerances.hpp"
#include "compiler/symbolic/size_limits.hpp"

namespace courant {

SampledStability::SampledStability(const Problem& problem, SmallStepLimit& limit, ExactStability& exact,
                                   int multiplicity, exmap own)
    : problem_(problem), limit_(limit), exact_(exact), multiplicity_(multiplicity), own_(std::move(own)) {
  for (const auto& row : limit.pencil.rows) {
    for (const Pencil::Term& term : row) {
      long nodes = 1;
      while (nodes < budget::largest_quick_scheme && larger_than(term.coefficient, nodes)) nodes *= 2;
      work_per_evaluation_ += static_cast<double>(nodes) * budget::coefficient_node_work;
    }
  }
}

exmap SampledStability::completed(const Pencil& pencil, exmap free, const std::optional<numeric>& h) const {
  const int digits = limit_.grows ? tolerance::small_step_digits : tolerance::vanishing_step_digits;
  free[limit_.scaling.h] = h.value_or(numeric(10).power(-digits));
  for (const ex& symbol : pencil.symbols()) {
    const auto param =
        std::ranges::find_if(problem_.params, [&](const Param& one) { return one.symbol.is_equal(symbol); });
    const bool has_value = param != problem_.params.end() && param->value && as_double(*param->value).value_or(0) != 0;
    ex value = has_value ? *param->value : 1;
    if (own_.contains(symbol)) value = own_.at(symbol);
    // Only the sign is taken, so that units do not decide what is small.
    free.try_emplace(symbol, as_double(value) < 0 ? -1 : 1);
  }
  return free;
}

SampledStability::FineGrid SampledStability::on_grid(const exmap& values, int digits) const {
  const int time = limit_.scaling.weights.time;
  const int bits = std::max(1, static_cast<int>(std::lround(digits * std::log2(10.0) / time)));
  FineGrid grid{
      evaluate(limit_.pencil, completed(limit_.pencil, values, numeric(2).power(-bits)), limit_.has_potential),
      std::ldexp(Real(1), -bits * time)};
  grid.spectrum.set_least_angle(
      std::max(std::ldexp(Real(1), -bits * limit_.scaling.weights.space), tolerance::least_angle_on_grid));
  return grid;
}

std::vector<exmap> SampledStability::with_hidden(ParameterSpace& space, const exmap& free) {
  std::set<Variable> hidden = exact_.variables();
  const RingMap& variables = limit_.variables;
  std::erase_if(hidden, [&](Variable x) { return !variables.is_symbol(x) || free.contains(variables.meaning(x)); });
  std::vector<exmap> all;
  CylindricalCovering covering;
  const auto collect = [&] {
    for (const Variable x : hidden) covering.sign(Polynomial::of(x));
    exmap& values = all.emplace_back(free);
    for (const algebra::AlgebraicNumber& number : covering.point().numbers()) {
      if (hidden.contains(number->variable)) values[variables.meaning(number->variable)] = to_numeric(number->lower);
    }
    return to_answer(all.size() >= budget::hidden_samples);
  };
  // The values may be for a larger space, as a boundary's is.
  if (!hidden.empty())
    space.at<Answer>(covering, free, [&] { return space.over_hidden(covering, hidden, Quantifier::some, collect); });
  if (all.empty()) all.push_back(free);
  return all;
}

bool SampledStability::holds_on_fine_grids(const exmap& values, Bound bound, WaveSearch& search) const {
  const FineGrid fine =
      on_grid(values, limit_.grows ? tolerance::fine_rate_digits_if_growing : tolerance::fine_rate_digits);
  const FineGrid coarse =
      on_grid(values, limit_.grows ? tolerance::coarse_rate_digits_if_growing : tolerance::coarse_rate_digits);
  if (search.grows(fine.spectrum, fine.dt)) {
    const Real coarse_rate = search.fastest(coarse.spectrum).growth / coarse.dt;
    if (search.grows(fine.spectrum, tolerance::unbounded_rate_factor * std::max(coarse_rate, Real(1)) * fine.dt))
      return false;
    // The rates say nothing if the coarse grid is singular too.
    if (!std::isfinite(coarse_rate) && search.grows(fine.spectrum, std::sqrt(fine.dt))) return false;
  }
  if (bound == Bound::eigenvalues) return true;
  return search.largest_power(fine.spectrum, multiplicity_, fine.dt) <=
         tolerance::unbounded_rate_factor * search.largest_power(coarse.spectrum, multiplicity_, coarse.dt);
}

bool SampledStability::holds(ParameterSpace& space, const exmap& free, Bound bound, Quantifier quantifier,
                             WaveSearch& search) {
  bool found = false;
  ++evaluations_;
  try_analysis([&] {
    if (exact_.is_continuous()) {
      const Spectrum limit = evaluate(limit_.pencil, completed(limit_.pencil, free), limit_.has_potential);
      const bool is_enough = !exact_.depends_on_grid();
      found = bound == Bound::powers && is_enough ? search.is_stable(limit, multiplicity_) : !search.grows(limit);
      if (!found || is_enough) return;
    }
    found = false;
    const std::vector<exmap> trials = with_hidden(space, free);
    const auto test = [&](const exmap& values) { return holds_on_fine_grids(values, bound, search); };
    found = quantifier == Quantifier::every ? std::ranges::all_of(trials, test) : std::ranges::any_of(trials, test);
    has_failed_with_hidden_ = has_failed_with_hidden_ || (!found && trials.size() > 1);
  });
  return found;
}

Growth SampledStability::fastest(ParameterSpace& space, const exmap& free) {
  Growth worst = WaveSearch().fastest(evaluate(limit_.pencil, completed(limit_.pencil, free), limit_.has_potential));
  if (worst.growth > 0 || !exact_.depends_on_grid()) return worst;
  for (const exmap& values : with_hidden(space, free)) {
    const Growth own = WaveSearch().fastest(on_grid(values, tolerance::coarse_rate_digits).spectrum);
    if (own.growth > worst.growth) worst = own;
  }
  return worst;
}

}  // namespace courant
