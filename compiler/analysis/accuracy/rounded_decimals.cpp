/// The scheme that a file means when its weights are pasted from a table: 1.33333333 for 4/3.
///
/// With the decimals as symbols, the truncation error is a sum of products of steps, params and derivatives, each with
/// a coefficient in those symbols. Each coefficient is an order condition. They are imposed weight by weight, for as
/// long as they have a solution within the rounding (nearby_solution.hpp):
///
///   weights up to 0     all of them, for consistency; without that there is no answer
///   higher weights      those in dt alone, and those in space steps alone, each kind until it first fails;
///                       and the mixed ones, while neither has failed
///
/// A file without a PDE is taken to approximate the one whose coefficients are the simple fractions within reach.

#include "compiler/analysis/accuracy/rounded_decimals.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <utility>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/accuracy/order.hpp"
#include "compiler/analysis/accuracy/recognition.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/symbolic/print_expression.hpp"

namespace courant {
namespace {

bool mentions(const std::vector<Equation>& equations, const ex& symbol) {
  return std::ranges::any_of(equations, [&](const Equation& equation) { return equation.residual().has(symbol); });
}

bool is_decimal(const std::vector<Decimal>& decimals, const ex& symbol) {
  return std::ranges::any_of(decimals, [&](const Decimal& decimal) { return decimal.symbol.is_equal(symbol); });
}

/// The parts of a problem that its accuracy and the stability of its interior depend on, with values put in.
Problem with_values_put_in(Problem problem, const exmap& values) {
  const Symbols& symbols = *problem.symbols;
  // The time at which an integrator's stage reads a given is a sum of its coefficients.
  const auto at_new_time = [&](Sample sample) {
    sample.at[0].offset = substitute(sample.at[0].offset, values);
    return symbols.symbol(sample);
  };
  for (std::vector<Equation>* equations : {&problem.equations, &problem.pde}) {
    for (Equation& equation : *equations) {
      for (ex* side : {&equation.left, &equation.right})
        *side = symbols.map_samples(substitute(*side, values), at_new_time);
    }
  }
  for (DimensionlessGroup& number : problem.numbers) number.definition = substitute(number.definition, values);
  for (Assumption& assumption : problem.assumptions) assumption.condition = substitute(assumption.condition, values);
  std::erase_if(problem.assumptions, [](const Assumption& one) { return symbols_of(one.condition).empty(); });
  for (auto& entry : problem.fixed) entry.second = substitute(entry.second, values);
  problem.boundaries.clear();
  problem.semi_discrete.reset();
  return problem;
}

/// Weights are often pasted as params. If one that the PDE lacks has a decimal, all that the PDE lacks get their
/// values. Without a PDE, those with whole values are taken to belong to it.
void put_in_weights(DecimalScheme& scheme) {
  const Problem& problem = scheme.problem;
  exmap values;
  bool has_decimal = false;
  for (const Param& param : problem.params) {
    if (!param.value || problem.fixed.contains(param.symbol) || problem.run.params.contains(param.symbol)) continue;
    if (problem.pde.empty() ? as_integer(*param.value).has_value() : mentions(problem.pde, param.symbol)) continue;
    const ex value = values[param.symbol] = substitute(*param.value, values);
    has_decimal = has_decimal || (mentions(problem.equations, param.symbol) &&
                                  mentions_any(value, [&](const ex& one) { return is_decimal(scheme.decimals, one); }));
  }
  if (has_decimal) scheme.problem = with_values_put_in(problem, values);
}

bool has_decimals(const DecimalScheme& scheme) {
  return std::ranges::any_of(scheme.decimals, [&](const Decimal& decimal) {
    return mentions(scheme.problem.equations, decimal.symbol) || mentions(scheme.problem.pde, decimal.symbol);
  });
}

/// The coefficient of each product of other symbols in an expanded sum.
exmap by_other_symbols(const std::vector<Decimal>& decimals, const ex& terms) {
  std::map<ex, GiNaC::exvector, GiNaC::ex_is_less> groups;
  const auto is_other = [&](const ex& symbol) { return !is_decimal(decimals, symbol); };
  for (const ex& term : summands(terms)) {
    ex key = 1;
    ex coefficient = 1;
    for (const ex& part : factors_of(term)) (mentions_any(part, is_other) ? key : coefficient) *= part;
    groups[key].push_back(coefficient);
  }
  exmap coefficients;
  for (const auto& [key, parts] : groups) coefficients[key] = GiNaC::add(parts);
  return coefficients;
}

/// `terms` without the decimals: each coefficient becomes a simple fraction if their rounding lets it be one.
ex tidied_terms(const std::vector<Decimal>& decimals, const ex& terms) {
  const exmap written = as_written(decimals);
  ex sum = 0;
  for (const auto& [key, coefficient] : by_other_symbols(decimals, terms)) {
    ex reach = 0;
    for (const Decimal& decimal : decimals)
      reach += decimal.radius * abs(substitute(coefficient.diff(GiNaC::ex_to<GiNaC::symbol>(decimal.symbol)), written));
    ex value = substitute(coefficient, written);
    const auto centre = as_rational(value);
    const auto radius = as_rational(reach);
    if (centre && radius) value = tidy_fraction(*centre, *radius);
    sum += value * substitute(key, written);
  }
  return sum;
}

std::vector<ex> residuals_of(const Problem& problem, const exmap& values = {}) {
  std::vector<ex> residuals;
  for (const Equation& equation : problem.pde) residuals.push_back(substitute(equation.residual(), values));
  return residuals;
}

/// The order conditions that have been imposed so far.
class OrderConditions {
 public:
  OrderConditions(const DecimalScheme& scheme, long terms)
      : scheme_(scheme), truncation_(scheme.problem, residuals_of(scheme.problem, set_params(scheme.problem)), terms) {}

  bool impose_consistency() {
    if (!truncation_.matches_pde()) return false;
    Truncation::Terms errors;
    for (int weight = truncation_.lowest_weight(); weight <= 0; ++weight) {
      for (const ex& terms : truncation_.raw(weight)) errors.push_back(terms);
    }
    return impose(errors);
  }

  void impose_orders() {
    std::array<bool, 3> is_open = {!scheme_.problem.steady, true, true};
    const int highest = highest_error_weight(scheme_.problem);
    for (int weight = 1; weight <= highest && (is_open[in_time] || is_open[in_space]); ++weight) {
      std::array<Truncation::Terms, 3> errors;
      for (const auto& [powers, terms] : truncation_.split(weight)) {
        Truncation::Terms& own = errors[kind_of(powers)];
        own.insert(own.end(), terms.begin(), terms.end());
      }
      for (const Kind kind : {in_time, in_space, mixed}) {
        if (!is_open[kind] || impose(errors[kind])) continue;
        is_open[kind] = false;
        is_open[mixed] = false;
      }
    }
  }

  /// The most that are known to have a solution.
  [[nodiscard]] const std::vector<ex>& solvable() const { return solvable_; }

 private:
  enum Kind : std::uint8_t { in_time, in_space, mixed };

  static Kind kind_of(const Truncation::Powers& powers) {
    if (powers[0].is_zero()) return in_space;
    return powers[1].is_zero() && powers[2].is_zero() && powers[3].is_zero() ? in_time : mixed;
  }

  /// Adds the conditions for these terms to vanish, unless they are seen to have no solution.
  bool impose(const Truncation::Terms& errors) {
    std::vector<ex> all = imposed_;
    for (const ex& terms : truncation_.on_solutions(errors)) {
      for (const auto& entry : by_other_symbols(scheme_.decimals, terms)) {
        const ex& whole = entry.second;
        for (const ex& part :
             has_imaginary_unit(whole) ? std::vector{whole.real_part(), whole.imag_part()} : std::vector{whole}) {
          if (part.is_zero()) continue;
          // Many conditions are multiples of each other.
          const ex condition = counted_expand(part / coefficient_of(summands(part)[0]));
          if (std::ranges::none_of(all, [&](const ex& known) { return known.is_equal(condition); }))
            all.push_back(condition);
        }
      }
    }
    if (all.size() == imposed_.size()) return true;
    const Solvable answer = is_solvable(scheme_.decimals, all);
    if (answer == Solvable::no) return false;
    imposed_ = all;
    if (answer == Solvable::yes) solvable_ = all;
    return true;
  }

  const DecimalScheme& scheme_;
  Truncation truncation_;
  std::vector<ex> imposed_;
  std::vector<ex> solvable_;
};

bool is_higher(const Accuracy& after, const Accuracy& before) {
  if (!after.consistent || !before.reason.empty()) return false;
  const auto rises = [&](std::optional<double> Accuracy::* order) {
    return (after.*order).value_or(HUGE_VAL) > (before.*order).value_or(HUGE_VAL);
  };
  return !before.consistent || rises(&Accuracy::time) || rises(&Accuracy::space) || rises(&Accuracy::overall);
}

std::optional<NearbySolution> best_values(DecimalScheme& scheme) {
  Problem& problem = scheme.problem;
  if (problem.pde.empty()) {
    const auto tidy = [&](const ex& terms) { return tidied_terms(scheme.decimals, terms); };
    for (const ex& residual : recognise_pde(problem, budget::recognition_work, tidy))
      problem.pde.push_back({residual, 0});
  }
  std::optional<OrderConditions> conditions;
  // If the work runs out, the orders that were reached stand.
  try_analysis([&] {
    const algebra::Budget budget(budget::rounded_scheme_work);
    conditions.emplace(scheme, budget::linear_series_terms);
    if (conditions->impose_consistency()) conditions->impose_orders();
  });
  if (!conditions) return {};
  const exmap written = as_written(scheme.decimals);
  const auto holds = [&](const ex& condition) { return substitute(condition, written).expand().is_zero(); };
  if (std::ranges::all_of(conditions->solvable(), holds)) return {};
  const algebra::Budget budget(budget::rounded_scheme_work);
  return nearby_solution(scheme.decimals, conditions->solvable());
}

Bindings moved_decimals(const std::vector<Decimal>& decimals, const NearbySolution& solution) {
  Bindings moved;
  for (const Decimal& decimal : decimals) {
    const ex& value = solution.values.at(decimal.symbol);
    if (value.is_equal(decimal.value)) continue;
    const std::pair entry(decimal.text,
                          solution.is_exact ? to_text(value) : fmt::format("{}", as_double(value).value_or(0)));
    if (std::ranges::count(moved, entry) == 0) moved.push_back(entry);
  }
  return moved;
}

}  // namespace

std::optional<UnroundedScheme> unround(const DecimalScheme& pasted) {
  std::optional<UnroundedScheme> found;
  try_analysis([&] {
    DecimalScheme scheme = pasted;
    put_in_weights(scheme);
    if (!has_decimals(scheme)) return;
    const Problem written = with_values_put_in(scheme.problem, as_written(scheme.decimals));
    const auto solution = best_values(scheme);
    if (!solution) return;
    const UnroundedScheme meant{with_values_put_in(scheme.problem, solution->values),
                                solution->is_exact ? Coefficients::exact : Coefficients::approximate,
                                moved_decimals(scheme.decimals, *solution)};
    // As it is written, the scheme may tend to no PDE at all.
    Accuracy before;
    try_analysis([&] {
      const auto written_pde =
          written.pde.empty() ? recognise_pde(written, budget::recognition_work) : residuals_of(written);
      before = analyse_accuracy(written, written_pde).general;
    });
    const Accuracy after =
        analyse_accuracy(meant.problem, residuals_of(meant.problem), {.coefficients = meant.coefficients}).general;
    if (is_higher(after, before)) found = meant;
  });
  return found;
}

bool may_be_consistent(DecimalScheme scheme) {
  bool may_be = true;
  try_analysis([&] {
    const algebra::Budget budget(budget::rounded_consistency_work);
    put_in_weights(scheme);
    may_be = has_decimals(scheme) && OrderConditions(scheme, budget::linear_series_terms).impose_consistency();
  });
  return may_be;
}

}  // namespace courant
