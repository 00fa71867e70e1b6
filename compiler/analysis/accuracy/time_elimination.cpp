/// The modified equation of a scheme with nonlinear terms, variable coefficients or sources.
///
/// On smooth functions the scheme is a series in the steps, E_0 + E_1 + E_2 + ... = 0, where E_k has the weight k and
/// E_0 is the PDE, c (u_t - F_0). The modified equation is the series
///
///   u_t = F_0 + F_1 + F_2 + ...,   with no derivative of u in time on the right,
///
/// that satisfies it. The derivatives u_tx, u_tt and so on in the E_k are replaced by those of this series itself, and
/// not of the PDE, whose solutions are not the scheme's (Warming and Hyett, 1974). The terms of weight k then give
///
///   -c F_k = the sum, for j from 1 to k, of the part of E_j that has gained the weight k - j,
///
/// which needs only the F before F_k. A PDE with u_tt is treated alike, and may keep u_t on the right.

#include "compiler/analysis/accuracy/time_elimination.hpp"

#include <algorithm>
#include <cstddef>
#include <map>
#include <string>
#include <tuple>
#include <utility>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/accuracy/order.hpp"
#include "compiler/analysis/accuracy/truncation_error.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/dimensionless_groups.hpp"
#include "compiler/symbolic/print_expression.hpp"

namespace courant {
namespace {

/// In characters. The second order of error is shown only if the right side stays this short.
constexpr std::size_t longest_right_side = 160;

class TimeEliminator {
 public:
  TimeEliminator(const Problem& problem, const std::vector<ex>& pde)
      : symbols_(*problem.symbols),
        numbers_(set_numbers(problem)),
        truncation_(problem, pde, budget::nonlinear_modified_equation_terms) {
    if (!truncation_.matches_pde()) throw Unsupported("the scheme lacks the PDE's derivative in time");
    for (int weight = truncation_.lowest_weight(); weight < 0; ++weight) {
      if (!counted_vanishes(error(weight))) throw Unsupported("some terms grow as the steps shrink");
    }
    const ex limit = error(0);
    const auto rules = PdeRewriteRules::solve(symbols_, {limit});
    const auto wanted = PdeRewriteRules::solve(symbols_, pde);
    if (!rules || !rules->is_explicit() || rules->leaders() != wanted.value().leaders())
      throw Unsupported("the scheme does not tend to an equation for the PDE's derivative in time");
    leader_ = rules->leaders()[0];
    factor_ = in_lowest_terms(-1 / limit.diff(GiNaC::ex_to<GiNaC::symbol>(symbols_.symbol(leader_))));
    parts_[{leader_, 0}] = counted_expand(rules->reduce(leader_));
  }

  [[nodiscard]] const Jet& leader() const { return leader_; }

  /// The terms of one weight in the series for the leader, or for a derivative of it.
  ex part(const Jet& jet, int weight) {
    if (const auto known = parts_.find({jet, weight}); known != parts_.end()) return known->second;
    int axis = axis_count - 1;
    while (axis >= 0 && jet.orders[axis] == leader_.orders[axis]) --axis;
    ex sum = 0;
    if (axis < 0) {
      for (int own = 1; own <= weight; ++own) sum += eliminated(error(own), weight - own);
      return parts_[{jet, weight}] = counted_expand(factor_ * sum);
    }
    Jet lower = jet;
    --lower.orders[axis];
    if (axis > 0) return parts_[{jet, weight}] = derivative(part(lower, weight), axis);
    for (int own = 0; own <= weight; ++own) sum += eliminated(derivative(part(lower, own), 0), weight - own);
    return parts_[{jet, weight}] = sum;
  }

 private:
  ex error(int weight) {
    if (!errors_.contains(weight)) errors_[weight] = counted_expand(substitute(truncation_.raw(weight)[0], numbers_));
    return errors_.at(weight);
  }

  [[nodiscard]] SeriesAlgebra algebra_to(int weight) const {
    return {symbols_, weight + 1, budget::nonlinear_modified_equation_terms};
  }

  [[nodiscard]] ex derivative(const ex& e, int axis) const {
    Series slope = algebra_to(0).derivative({{{0, e}}}, axis, 1);
    return slope.terms[0];
  }

  [[nodiscard]] bool is_eliminated(const ex& symbol) const {
    const Jet* jet = symbols_.jet(symbol);
    return jet != nullptr && jet->field == leader_.field && jet->orders[0] >= leader_.orders[0];
  }

  /// The terms of `e` that gain this weight when its derivatives in time are replaced by their series.
  ex eliminated(const ex& e, int weight) {
    const auto leaf = [&](const ex& symbol) -> Series {
      if (!is_eliminated(symbol)) return {{{0, symbol}}};
      Series series{{}, weight + 1};
      for (int own = 0; own <= weight; ++own) {
        if (const ex terms = part(*symbols_.jet(symbol), own); !terms.is_zero()) series.terms[own] = terms;
      }
      return series;
    };
    std::map<ex, GiNaC::exvector, GiNaC::ex_is_less> cofactors;
    for (const ex& term : summands(e)) {
      ex replaced = 1;
      for (const ex& one : factors_of(term))
        replaced *= mentions_any(one, [&](const ex& symbol) { return is_eliminated(symbol); }) ? one : 1;
      cofactors[replaced].push_back(term / replaced);
    }
    GiNaC::exvector terms;
    for (const auto& [replaced, others] : cofactors) {
      Series series = algebra_to(weight).expand(replaced, leaf);
      if (series.valuation() < 0 || series.precision <= weight) throw Unsupported("the series divides by a small term");
      terms.push_back(counted_expand(series.terms[weight] * GiNaC::add(others)));
    }
    return GiNaC::add(terms);
  }

  const Symbols& symbols_;
  exmap numbers_;
  Truncation truncation_;
  Jet leader_;
  /// -1/c.
  ex factor_;
  std::map<int, ex> errors_;
  std::map<std::pair<Jet, int>, ex> parts_;
};

/// What a term is listed under: its factors that hold derivatives of the unknown; failing those, the ones that hold the
/// unknown; and failing those, the ones that hold givens.
ex heading_of(const Symbols& symbols, const ex& term) {
  const auto standing = [&](const ex& factor) {
    int highest = 0;
    for (const Jet& jet : symbols.jets(factor)) {
      const Role role = symbols.field(jet.field).role;
      if (role == Role::given) highest = std::max(highest, 1);
      if (role == Role::unknown) highest = std::max(highest, jet.order() == 0 ? 2 : 3);
    }
    return highest;
  };
  const GiNaC::exvector factors = factors_of(term);
  const int highest = standing(term);
  ex heading = 1;
  for (const ex& factor : factors) heading *= highest > 0 && standing(factor) == highest ? factor : 1;
  return heading;
}

/// A sum of terms by their headings.
class ModifiedTerms {
 public:
  ModifiedTerms(const Problem& problem, const ex& sum) {
    const Symbols& symbols = *problem.symbols;
    const NumberWriter writer(problem);
    exmap by_heading;
    for (const ex& term : summands(sum)) {
      const ex heading = heading_of(symbols, term);
      if (!term.is_zero()) by_heading[heading] += term / heading;
    }
    for (const auto& [heading, coefficient] : by_heading) {
      if (counted_vanishes(coefficient)) continue;
      const ex written = writer(coefficient);
      coefficients_.emplace_back(to_text(heading), to_text(written));
      sum_ += written * heading;
    }
    std::ranges::sort(coefficients_, {}, [](const auto& entry) { return std::tuple(entry.first.size(), entry.first); });
  }

  [[nodiscard]] const Bindings& coefficients() const { return coefficients_; }
  /// `text` with these terms added to it.
  [[nodiscard]] std::string after(const std::string& text) const {
    std::string own = to_text(sum_);
    if (text.empty() || text == "0") return own;
    return text + (own[0] == '-' ? " - " + own.substr(1) : " + " + own);
  }

 private:
  Bindings coefficients_;
  ex sum_ = 0;
};

}  // namespace

ModifiedEquation eliminate_time_derivatives(const Problem& problem, const std::vector<ex>& pde) {
  const algebra::Budget whole(budget::nonlinear_modified_equation);
  TimeEliminator eliminator(problem, {substitute(pde.at(0), set_params(problem))});
  ex sum = eliminator.part(eliminator.leader(), 0);
  ModifiedEquation equation{name_of(problem.symbols->symbol(eliminator.leader()))};
  equation.right = ModifiedTerms(problem, sum).after("");
  int weight = 0;
  const auto add_next_error = [&](bool is_first) {
    while (++weight <= highest_error_weight(problem)) {
      const ex part = eliminator.part(eliminator.leader(), weight);
      const ModifiedTerms terms(problem, part);
      if (terms.coefficients().empty()) continue;
      sum += part;
      equation.coefficients = ModifiedTerms(problem, sum).coefficients();
      const std::string longer = terms.after(equation.right);
      if (is_first || longer.size() <= longest_right_side) equation.right = longer;
      return;
    }
    throw Unsupported("no error was found");
  };
  add_next_error(/*is_first=*/true);
  try_analysis([&] {
    const algebra::Budget more(budget::nonlinear_modified_equation_more);
    if (problem.dimensions() == 1) add_next_error(/*is_first=*/false);
  });
  equation.right += " + ...";
  return equation;
}

}  // namespace courant
