/// Consistency and the orders of accuracy (Strikwerda, 2004, sections 1.4 and 3.1).
///
/// On a smooth solution of the PDE, the truncation error is a sum of terms dt^a dx^b times derivatives of the solution.
/// They are searched in order of their weight, a*time + b*space, for the first that do not vanish:
///
///   the order in time      the least a among the terms with b = 0
///   the order in space     the least b among the terms with a = 0
///   the overall order      the least weight of all, in powers of dx; the scheme is consistent if it is positive
///
/// A negative power makes consistency conditional, as dt^2/dx^2 does for Du Fort-Frankel. The order rises at the values
/// of the first dimensionless number that are common roots of all the leading coefficients, as at mu = 1/6 for the
/// forward-time central-space scheme for the heat equation.
///
/// A search that finds no error shows nothing about later terms. Only the symbol can show that a scheme is exact.

#include "compiler/analysis/accuracy/order.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "compiler/analysis/accuracy/conditional_consistency.hpp"
#include "compiler/analysis/accuracy/exactness.hpp"
#include "compiler/analysis/accuracy/nearby_solution.hpp"
#include "compiler/analysis/accuracy/truncation_error.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/dimensionless_groups.hpp"
#include "compiler/analysis/linear/linearise.hpp"
#include "compiler/analysis/tolerances.hpp"
#include "compiler/model/problem_queries.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "compiler/symbolic/simplify_for_print.hpp"
#include "runtime/support/invariant.hpp"

namespace courant {
namespace {

using Powers = Truncation::Powers;
using Terms = Truncation::Terms;

/// The order of a term that holds dt alone. Nothing if it has a space step.
std::optional<numeric> pure_time_order(const Powers& powers) {
  if (!powers[1].is_zero() || !powers[2].is_zero() || !powers[3].is_zero()) return {};
  return powers[0];
}

/// The order of a term that holds space steps alone. Nothing if it has dt.
std::optional<numeric> pure_space_order(const Powers& powers) {
  if (!powers[0].is_zero()) return {};
  return powers[1] + powers[2] + powers[3];
}

/// The widest extent in space of any one equation. A sum over that many points that is not zero shows it within as
/// many derivatives.
int widest_stencil(const Problem& problem) {
  int widest = 0;
  for (const Equation& equation : problem.equations) {
    for (int axis = 1; axis <= problem.dimensions(); ++axis) {
      std::set<double> offsets = {0};
      for (const Sample& sample : problem.symbols->samples(equation.residual()))
        offsets.insert(as_double(sample.at[axis].offset).value_or(0));
      widest = std::max(widest, static_cast<int>(*offsets.rbegin() - *offsets.begin()));
    }
  }
  return widest;
}

/// A scheme that reads no neighbour, and mentions no space step, has no error in space.
bool involves_space(const Problem& problem) {
  const Symbols& symbols = *problem.symbols;
  const auto is_spatial = [&](const ex& symbol) {
    const Sample* sample = symbols.sample(symbol);
    if (sample == nullptr) return is_step(symbols, symbol) && !symbol.is_equal(symbols.step(0));
    return std::any_of(sample->at.begin() + 1, sample->at.end(),
                       [](const Index& index) { return !index.offset.is_zero(); });
  };
  return std::ranges::any_of(problem.equations,
                             [&](const Equation& equation) { return mentions_any(equation.residual(), is_spatial); });
}

bool is_tiny(const ex& terms) {
  return std::ranges::all_of(summands(terms), [](const ex& term) {
    return abs(coefficient_of(term)) < numeric(1, tolerance::rounded_coefficient_inverse);
  });
}

ex with_short_coefficients(const ex& terms) {
  ex sum = 0;
  for (const ex& term : summands(terms)) {
    const auto coefficient = as_rational(coefficient_of(term));
    if (!coefficient || coefficient->is_zero()) {
      sum += term;
      continue;
    }
    const numeric radius = abs(*coefficient) * numeric(10).power(-tolerance::approximate_error_digits);
    sum += term / *coefficient * simplest_fraction(*coefficient, radius);
  }
  return sum;
}

class OrderAnalysis {
 public:
  /// `params` are set in `problem`, and are still symbols in `truncation`.
  OrderAnalysis(const Problem& problem, Truncation& truncation, const AccuracyQuery& query, exmap params)
      : problem_(problem),
        symbols_(*problem.symbols),
        truncation_(truncation),
        query_(query),
        params_(std::move(params)),
        weights_(truncation_.weights()),
        width_(widest_stencil(problem)),
        highest_weight_(highest_error_weight(problem)),
        writer_(problem) {}

  Accuracy run() {
    if (!truncation_.matches_pde())
      return {.time = 0, .space = 0, .overall = 0, .notes = {"the scheme lacks a leading derivative of the PDE"}};
    if (is_linear(problem_) && problem_.equations.size() == problem_.unknowns().size())
      truncation_.reach(width_ * weights_.space);
    if (query_.integrator_order) return with_time_order(*query_.integrator_order);
    const exmap set = set_numbers(problem_);
    const Found overall = first_error(set);
    accuracy_.overall = order_of(overall.weight);
    accuracy_.above.overall = order_of(overall.searched);
    accuracy_.consistent = !overall.weight || *overall.weight > 0;
    std::vector<Found> parts;
    if (are_steps_tied() || (!accuracy_.consistent && !truncation_.slaving().mixing.empty())) {
      tie_orders();
    } else {
      parts = find_pure_orders();
      find_condition();
      if (accuracy_.conditional && accuracy_.above.time && accuracy_.above.space) {
        tie_orders();
        accuracy_.notes.emplace_back("each error that was found holds both steps, so the orders are the overall one");
      }
    }
    if (overall.weight) explain(overall, set.empty() && accuracy_.consistent ? parts : std::vector<Found>());
    if (const auto pressure = truncation_.corrected_pressure())
      accuracy_.notes.push_back(fmt::format("errors that are gradients go into {}, whose own order may be lower",
                                            symbols_.field(*pressure).name));
    return accuracy_;
  }

 private:
  /// The end of a search for an error. With neither weight, there is shown to be none.
  struct Found {
    std::optional<int> weight;
    Terms terms;
    /// If none was found, the last weight that was searched.
    std::optional<int> searched;
  };

  /// Whether the PDE holds a ratio of steps, as that of a lattice scheme does. No step can shrink alone then.
  [[nodiscard]] bool are_steps_tied() const {
    return std::ranges::any_of(truncation_.pde(), [&](const ex& row) { return row.has(symbols_.step(0)); });
  }

  Accuracy with_time_order(int order) {
    const Found space = first_pure(pure_space_order);
    const int in_time = order * weights_.time;
    const int weight = std::min(space.weight.value_or(in_time), in_time);
    accuracy_.time = order;
    accuracy_.space = order_of(space.weight);
    accuracy_.above.space = order_of(space.searched);
    if (space.searched.value_or(in_time) + 1 < in_time) {
      accuracy_.above.overall = accuracy_.above.space;
    } else {
      accuracy_.overall = order_of(weight);
    }
    accuracy_.consistent = weight > 0;
    find_condition();
    accuracy_.otherwise_solves.clear();
    if (!space.weight) return accuracy_;
    for (const ex& terms : space.terms) accuracy_.leading.push_back(text(terms));
    accuracy_.notes.emplace_back("the order in time is that of the integrator; the errors shown are those in space");
    return accuracy_;
  }

  void tie_orders() {
    const auto in_time = [&](std::optional<double> order) {
      return order ? std::optional(*order * weights_.space / weights_.time) : std::nullopt;
    };
    accuracy_.space = accuracy_.overall;
    accuracy_.time = in_time(accuracy_.overall);
    accuracy_.above.space = accuracy_.above.overall;
    accuracy_.above.time = in_time(accuracy_.above.overall);
  }

  std::vector<Found> find_pure_orders() {
    const auto in_time = [&](std::optional<int> weight) {
      return weight ? std::optional(static_cast<double>(*weight) / weights_.time) : std::nullopt;
    };
    const auto whole = [](std::optional<double> order) { return order ? std::optional(std::floor(*order)) : order; };
    const Found time = problem_.steady ? Found() : first_pure(pure_time_order);
    const Found space = involves_space(problem_) ? first_pure(pure_space_order) : Found();
    accuracy_.time = in_time(time.weight);
    accuracy_.above.time = whole(in_time(time.searched));
    accuracy_.space = order_of(space.weight);
    accuracy_.above.space = whole(order_of(space.searched));
    return {time, space};
  }

  /// The leading errors in time and in space, which are the `parts`, are both shown, even if one is of higher weight.
  void explain(const Found& overall, const std::vector<Found>& parts) {
    const int weight = overall.weight.value();
    Terms leading = overall.terms;
    for (const Found& part : parts) {
      for (std::size_t k = 0; k < leading.size() && part.weight > weight; ++k) leading[k] += part.terms[k];
    }
    for (const ex& terms : leading) accuracy_.leading.push_back(text(terms));
    if (weight == 0 && std::ranges::all_of(leading, is_tiny))
      accuracy_.notes.emplace_back(
          "that error is tiny, as if from rounded coefficients; decimals are exact here, so write one coefficient in "
          "terms of the others");
    if (weight >= 0) try_analysis([&] { find_rises(weight); });
    if (accuracy_.consistent) return;
    std::vector<std::string> places;
    for (const Accuracy::Rise& rise : std::exchange(accuracy_.rises, {})) places.push_back(rise.where);
    if (!places.empty()) accuracy_.notes.push_back(fmt::format("it is consistent at {}", fmt::join(places, " and ")));
  }

  [[nodiscard]] std::optional<double> order_of(std::optional<int> weight) const {
    return weight ? std::optional(static_cast<double>(*weight) / weights_.space) : std::nullopt;
  }

  Terms on_solutions(const Terms& terms, exmap values = {}) {
    values.insert(params_.begin(), params_.end());
    return truncation_.on_solutions(terms, values);
  }

  [[nodiscard]] std::string text(ex terms) const {
    if (query_.coefficients == Coefficients::approximate) terms = with_short_coefficients(terms);
    return to_text(summands(terms).size() > budget::most_simplified_error_terms
                       ? terms
                       : simplify_in_jets(symbols_, terms, writer_));
  }

  bool is_exact(exmap values) {
    values.insert(params_.begin(), params_.end());
    return query_.may_be_exact && is_shown_exact(problem_, truncation_.slaving(), truncation_.pde(), values);
  }

  /// The first weight at which `error` does not vanish. Past where any was expected, the scheme is tested for being
  /// exact with these `values`. If it is not, the search goes on in strides while its work lasts.
  Found search(const std::function<Terms(int)>& error, const exmap& values) {
    Found found;
    int weight = truncation_.lowest_weight();
    const auto search_to = [&](int last) {
      for (; weight <= last && !found.weight; ++weight) {
        found.terms = error(weight);
        if (!Truncation::is_zero(found.terms)) found.weight = weight;
      }
    };
    // The series of a slave grows much faster with its depth, so there the strides are short, and start early.
    const bool has_slaves = !truncation_.slaving().slaves.empty();
    const int deepest =
        has_slaves ? budget::highest_time_order * weights_.time : budget::deeper_search_factor * highest_weight_;
    const int stride = has_slaves ? weights_.space : 2 * weights_.time;
    search_to(has_slaves ? weights_.time
                         : std::max(budget::usual_time_order * weights_.time, (width_ + 4) * weights_.space));
    if (found.weight || is_exact(values)) return found;
    if (!has_slaves) {
      truncation_.reach(highest_weight_);
      search_to(highest_weight_);
    }
    try_analysis([&] {
      const algebra::Budget budget(budget::deeper_search_work);
      while (!found.weight && weight <= deepest && !is_search_spent_) {
        const int last = weight + stride - 1;
        is_search_spent_ = true;
        truncation_.reach(last);
        search_to(last);
        is_search_spent_ = false;
      }
    });
    if (!found.weight) found.searched = weight - 1;
    return found;
  }

  /// The error of lowest weight, with `values` put in.
  Found first_error(const exmap& values) {
    return search([&](int weight) { return on_solutions(truncation_.raw(weight), values); }, values);
  }

  /// The first error that `pure_order` accepts.
  Found first_pure(std::optional<numeric> (*pure_order)(const Powers&)) {
    const auto error = [&](int weight) {
      Terms sum(problem_.unknowns().size());
      for (const auto& [powers, terms] : truncation_.split(weight)) {
        if (!pure_order(powers)) continue;
        const Terms reduced = on_solutions(terms);
        for (std::size_t k = 0; k < sum.size(); ++k) sum[k] += reduced[k];
      }
      searched_weight_ = std::max(searched_weight_, std::min(weight, highest_weight_));
      return sum;
    };
    return search(error, {});
  }

  /// Names the ratio of steps that must vanish, as dt/dx for dt^2/dx^2, and the PDE that is solved if it does not.
  void find_condition() {
    const auto condition =
        step_condition(symbols_, truncation_, params_, std::max(searched_weight_, width_ * weights_.space));
    if (!condition) return;
    accuracy_.conditional = true;
    accuracy_.must_vanish = to_text(condition->ratio);
    for (const ex& terms : condition->equations) {
      const ex own = substitute(terms, params_);
      const ex tidy = condition->is_held ? simplify_in_jets(symbols_, own, writer_) : simplify_in_jets(symbols_, own);
      accuracy_.otherwise_solves.push_back(to_text(tidy) + (condition->is_cut ? " + ... = 0" : " = 0"));
    }
  }

  /// The real roots, other than 0, of the greatest common divisor of the coefficients of the error of this weight.
  void find_rises(int weight) {
    if (writer_.time_step().empty() || !is_linear(problem_) || truncation_.has_pressure()) return;
    const algebra::Budget budget(budget::order_rises);
    const ex& number = problem_.numbers[0].symbol;
    RingMap variables(RingMap::Atoms::opaque);
    const Variable x = variables.of(number);
    Polynomial common;
    for (const ex& terms : on_solutions(truncation_.raw(weight), writer_.time_step())) {
      for (const auto& entry : by_jets(symbols_, terms))
        common = gcd(common, variables.convert(entry.second).numerator());
    }
    std::map<double, Accuracy::Rise> rises;
    for (const auto& entry : factor(common)) {
      if (entry.first.variables() != std::vector{x} || entry.first.size() == 1) continue;
      for (const algebra::AlgebraicNumber& root :
           algebra::SamplePoint().roots(entry.first, x).value_or(std::vector<algebra::AlgebraicNumber>())) {
        const algebra::SamplePoint point = algebra::SamplePoint().with(root);
        const auto value = closed_form(point);
        if (!value || !query_.admits(point.last_value())) continue;
        exmap at = writer_.time_step();
        COURANT_ASSERT(at.size() == 1, "only dt is written in terms of the number");
        at.begin()->second = substitute(at.begin()->second, {{number, *value}});
        const Found error = first_error(at);
        if (error.weight.value_or(1) <= 0) continue;
        rises[point.last_value()] = {fmt::format("{} = {}", name_of(number), to_text(*value)), order_of(error.weight),
                                     order_of(error.searched)};
      }
    }
    for (const auto& entry : rises) accuracy_.rises.push_back(entry.second);
  }

  const Problem& problem_;
  const Symbols& symbols_;
  Truncation& truncation_;
  const AccuracyQuery& query_;
  exmap params_;
  Weights weights_;
  int width_;
  /// Errors are sought through this weight at least; beyond it, until the work for that has once run out.
  int highest_weight_;
  bool is_search_spent_ = false;
  int searched_weight_ = 0;
  NumberWriter writer_;
  Accuracy accuracy_;
};

}  // namespace

int highest_error_weight(const Problem& problem) {
  const Weights weights = refinement_weights(problem);
  const int space_order = std::max(budget::highest_space_order, 2 * widest_stencil(problem) + 4);
  return std::max(budget::highest_time_order * weights.time, space_order * weights.space);
}

Accuracy find_orders(const Problem& problem, Truncation& truncation, const AccuracyQuery& query, const exmap& params) {
  return OrderAnalysis(problem, truncation, query, params).run();
}

}  // namespace courant
