/// The scheme u[n+1, j] = sum of c_k u[n, j+k] is monotone if no c_k is negative. They are the coefficients of g, with
/// no term dropped: on fine grids each has the sign of its lowest power of h that does not vanish.

#include "compiler/analysis/von_neumann/monotonicity.hpp"

#include <algorithm>
#include <functional>
#include <iterator>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "compiler/analysis/budgets.hpp"

namespace courant {
namespace {

using Quantifier = ParameterSpace::Quantifier;

/// Polynomials with the signs of the weights. Nothing if the scheme is implicit.
std::optional<std::vector<Polynomial>> weights_of(const Problem& problem, const algebra::Quotient& step) {
  std::vector<Polynomial> weights = {step.numerator[0][0]};
  Polynomial scale = step.denominator;
  for (const auto& angle : RingMap::angles(problem.dimensions())) {
    if (scale.degree(angle.kappa) != scale.valuation(angle.kappa)) return {};
    scale = scale.substitute(angle.kappa, 1);
    for (const Polynomial& weight : std::exchange(weights, {}))
      std::ranges::copy(weight.coefficients(angle.kappa), std::back_inserter(weights));
  }
  for (Polynomial& weight : weights) {
    const RationalFunction value(weight, scale);
    weight = value.numerator() * value.denominator();
  }
  return weights;
}

}  // namespace

std::optional<Region> monotone_region(const Problem& problem, SmallStepLimit& limit, ParameterSpace& space) {
  if (limit.whole.matrix.numerator.size() != 1 || !limit.is_whole || problem.complex || limit.grows) return {};
  const algebra::Budget budget(budget::monotone_work);
  const auto weights = weights_of(problem, limit.whole.matrix);
  if (!weights) return {};
  const Variable h = limit.refinement().h;
  const Polynomial scale = at_rest(limit.rescaled.denominator);
  bool has_hidden = false;
  // Each weight is followed from its lowest power of h only as far as needed, and so are its hidden quantities.
  const auto exact = [&](CylindricalCovering& covering, Quantifier quantifier) {
    const std::function<Answer(std::size_t, int)> from = [&](std::size_t k, int power) {
      if (k == weights->size()) return Answer::yes;
      if (power > (*weights)[k].degree(h)) return from(k + 1, 0);
      const Polynomial term = (*weights)[k].coefficient(h, power);
      const std::set<Variable> variables = limit.variables.reach({term});
      has_hidden = has_hidden || !std::ranges::all_of(variables, [&](Variable x) { return covering.has_value(x); });
      return space.over_hidden(covering, variables, quantifier, [&] {
        const int sign = covering.sign(term);
        if (sign < 0) return Answer::no;
        return sign > 0 ? from(k + 1, 0) : from(k, power + 1);
      });
    };
    return covering.sign(scale) == 0 ? Answer::no : from(0, 0);
  };
  const auto numerical = [&](const exmap& values) {
    const auto is_nonnegative = [&](const Polynomial& weight) {
      const ex value =
          limit.variables.expression(weight.is_zero() ? weight : weight.coefficient(h, weight.valuation(h)));
      return as_double(substitute(value, values)).value_or(-1) >= -tolerance::negative_weight;
    };
    bool holds = false;
    try_analysis([&] { holds = std::ranges::all_of(*weights, is_nonnegative); });
    return holds;
  };
  RegionQuery query{[&](CylindricalCovering& covering) { return exact(covering, Quantifier::every); }, numerical,
                    budget::side_result_work, budget::side_result_work};
  Region region = decide(space, query).region;
  if (!has_hidden && space.is_algebraic()) return region;
  if (!space.is_algebraic()) return limit.dropped_order ? std::nullopt : std::optional(region);
  query.exact = [&](CylindricalCovering& covering) {
    return exact(covering, Quantifier::every) == Answer::yes ? Answer::no : exact(covering, Quantifier::some);
  };
  const Region mixed = decide_existence(space, query);
  return mixed.verdict == Verdict::never && mixed.certainty.is_proved() ? std::optional(region) : std::nullopt;
}

}  // namespace courant
