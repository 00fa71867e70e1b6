/// The Taylor expansion of a scheme on smooth functions (Strikwerda, 2004, section 1.4).
///
/// Each grid value is replaced by its series about the point (n, j):
///
///   u[n + a, j + b] = sum over p and q of (a dt)^p (b dx)^q/(p! q!) * (d/dt)^p (d/dx)^q u.
///
/// The derivatives are symbols, called jets. A stage is not a free function, but has a series of its own in the jets of
/// the unknowns. That of an explicit stage is the series of its right side. Those of implicit stages are found by a
/// simplified Newton iteration on series, which is repeated until no known term changes.

#include "compiler/analysis/accuracy/taylor_expansion.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>

#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/model/problem_queries.hpp"

namespace courant {
namespace {

class TaylorExpander {
 public:
  TaylorExpander(const Problem& problem, Weights weights, int depth, long work)
      : symbols_(*problem.symbols),
        weights_(weights),
        set_(set_params(problem)),
        algebra_(symbols_, depth, work),
        equations_(problem.equations) {}

  std::vector<Series> run() {
    std::vector<Series> residuals;
    for (std::size_t first = 0; first < equations_.size();) {
      if (!equations_[first].stage) {
        residuals.push_back(expand(equations_[first].residual()));
        ++first;
        continue;
      }
      // Stages that read later ones are solved together with them.
      std::size_t last = first;
      for (std::size_t k = first; k <= last; ++k) {
        for (const Sample& sample : symbols_.samples(equations_[k].residual())) {
          const auto own = std::ranges::find(equations_, std::optional(sample.field), &Equation::stage);
          if (own != equations_.end()) last = std::max(last, static_cast<std::size_t>(own - equations_.begin()));
        }
      }
      solve(first, last);
      first = last + 1;
    }
    return residuals;
  }

 private:
  [[nodiscard]] int weight(int axis) const { return axis == 0 ? weights_.time : weights_.space; }

  /// Gives a stage a new series, and forgets what was derived from the old one.
  void set_stage(int stage, const Series& value) {
    stages_[stage] = value;
    std::erase_if(derivatives_, [&](const auto& entry) { return entry.first.field == stage; });
    std::erase_if(samples_, [&](const auto& entry) { return symbols_.sample(entry.first)->field == stage; });
  }

  /// The series of a jet: its own symbol, or for a stage the derivative of the stage's series.
  const Series& derivative(const Jet& jet, int precision) {
    if (const auto known = derivatives_.find(jet); known != derivatives_.end()) return known->second;
    const auto stage = stages_.find(jet.field);
    if (stage == stages_.end()) {
      const ex symbol = symbols_.symbol(jet);
      return derivatives_[jet] = symbol.is_zero() ? Series{} : Series{{{0, symbol}}};
    }
    const auto axis =
        static_cast<int>(std::ranges::find_if(jet.orders, [](int order) { return order > 0; }) - jet.orders.begin());
    if (axis == axis_count) return stage->second;
    Jet lower = jet;
    --lower.orders[axis];
    return derivatives_[jet] = algebra_.derivative(derivative(lower, precision + weight(axis)), axis, precision);
  }

  /// Taylor's series for a grid value.
  Series shifted(const Sample& sample) {
    const int precision = std::min(derivative({sample.field}, 0).valuation(), Series::exact / 4) + algebra_.depth();
    const int lowest = precision - algebra_.depth();
    std::vector<Series> parts = {
        {{}, symbols_.field(sample.field).role == Role::coordinate ? Series::exact : precision}};
    // Runs through the orders of derivative along each axis in turn. `total` is the weight of the steps in `factor`.
    const std::function<void(Jet, int, int, const ex&)> visit = [&](Jet jet, int axis, int total, const ex& factor) {
      if (axis == axis_count)
        return parts.push_back(algebra_.product({{{total, factor}}}, derivative(jet, precision - total)));
      const ex shift =
          sample.at[axis].anchor == Anchor::none ? 0 : sample.at[axis].offset * substitute(symbols_.step(axis), set_);
      for (ex own = factor; lowest + total < precision && !own.is_zero(); total += weight(axis)) {
        visit(jet, axis + 1, total, own);
        ++jet.orders[axis];
        own = (own * shift / jet.orders[axis]).expand();
      }
    };
    visit({sample.field}, 0, 0, 1);
    return algebra_.sum(parts);
  }

  Series expand(const ex& e) {
    return algebra_.expand(substitute(e, set_), [&](const ex& symbol) -> Series {
      if (const Sample* sample = symbols_.sample(symbol)) {
        const auto known = samples_.find(symbol);
        if (known != samples_.end()) return known->second;
        return samples_[symbol] = shifted(*sample);
      }
      if (symbol.is_equal(symbols_.intervals())) throw Unsupported("the scheme mentions N");
      if (!is_step(symbols_, symbol)) return {{{0, symbol}}};
      return {{{symbol.is_equal(symbols_.step(0)) ? weights_.time : weights_.space, symbol}}};
    });
  }

  [[nodiscard]] bool reads(const ex& e, int stage) const {
    return std::ranges::count(symbols_.samples(e), stage, &Sample::field) > 0;
  }

  /// The stage as its equation gives it from the present values; for an implicit one, after one Newton step whose
  /// Jacobian is the leading term for a constant change.
  Series next_value(const Equation& equation) {
    const int stage = equation.stage.value();
    if (const Sample* own = symbols_.sample(equation.left);
        own != nullptr && own->field == stage && !reads(equation.right, stage)) {
      ex right = equation.right;
      for (int axis = 1; axis <= symbols_.dimensions(); ++axis)
        right = symbols_.shift(right, axis, -own->at[axis].offset);
      return expand(right);
    }
    ex slope = 0;
    for (const Sample& sample : symbols_.samples(equation.residual())) {
      if (sample.field == stage)
        slope += equation.residual().diff(GiNaC::ex_to<GiNaC::symbol>(symbols_.symbol(sample)));
    }
    const Series jacobian = SeriesAlgebra::trimmed(expand(slope));
    if (jacobian.terms.empty()) throw Unsupported("an implicit stage does not determine the mean of its values");
    const auto& [order, leading] = *jacobian.terms.begin();
    return algebra_.sum(
        {stages_.at(stage), algebra_.product({{{-order, counted_expand(-1 / leading)}}}, expand(equation.residual()))});
  }

  /// Finds the series of the stages whose equations are `first` to `last`, which may read each other.
  void solve(std::size_t first, std::size_t last) {
    const Equation& only = equations_[first];
    if (first == last && symbols_.sample(only.left) != nullptr && !reads(only.right, only.stage.value()) &&
        reads(only.left, *only.stage))
      return set_stage(*only.stage, next_value(only));
    for (std::size_t k = first; k <= last; ++k) {
      const auto like = symbols_.field(equations_[k].stage.value()).stands_for;
      set_stage(*equations_[k].stage, like ? Series{{{0, symbols_.symbol(Jet{*like})}}} : Series{});
    }
    // The iterates count as exact until they settle. One more pass then gives each its true precision.
    for (int round = 0;; ++round) {
      if (round > 2 * algebra_.depth() + 4)
        throw Unsupported("an implicit stage has no Taylor series as the steps shrink with the first number fixed");
      bool has_changed = false;
      std::map<int, Series> found;
      for (std::size_t k = first; k <= last; ++k) {
        const int stage = equations_[k].stage.value();
        const Series& value = found[stage] = next_value(equations_[k]);
        has_changed = has_changed ||
                      !SeriesAlgebra::trimmed(algebra_.sum({value, algebra_.product({{{0, -1}}}, stages_.at(stage))}))
                           .terms.empty();
        set_stage(stage, {value.terms});
      }
      if (has_changed) continue;
      for (const auto& [stage, value] : found) set_stage(stage, value);
      for (std::size_t k = first; k <= last; ++k) set_stage(equations_[k].stage.value(), next_value(equations_[k]));
      return;
    }
  }

  const Symbols& symbols_;
  Weights weights_;
  exmap set_;
  SeriesAlgebra algebra_;
  const std::vector<Equation>& equations_;
  std::map<int, Series> stages_;
  std::map<Jet, Series> derivatives_;
  std::map<ex, Series, GiNaC::ex_is_less> samples_;
};

}  // namespace

std::vector<Series> expand_scheme(const Problem& problem, Weights weights, int depth, long work) {
  return TaylorExpander(problem, weights, depth, work).run();
}

std::optional<PerAxis<numeric>> step_powers(const Symbols& symbols, const ex& term) {
  PerAxis<numeric> powers;
  for (const ex& part : factors_of(term)) {
    const bool is_power = GiNaC::is_a<GiNaC::power>(part) && as_rational(part.op(1));
    const ex base = is_power ? part.op(0) : part;
    for (int axis = 0; axis < axis_count; ++axis) {
      if (base.is_equal(symbols.step(axis))) {
        powers[axis] += is_power ? as_rational(part.op(1)).value() : 1;
      } else if (part.has(symbols.step(axis))) {
        return {};
      }
    }
  }
  return powers;
}

}  // namespace courant
