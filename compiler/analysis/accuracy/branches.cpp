/// The branch of a scheme on which it approximates a PDE.
///
/// In u[n+1] = max(u[n] + dt*F, 0) one branch is a step of u_t = F, and the other sets a value outright. No one PDE
/// covers both, so the orders are those of the first. An upwind choice is different: each branch is a step of the PDE,
/// and the expansion carries both.
///
/// A switch is known by its gap at a constant state, so that its copies at other points are decided with it. One whose
/// gap vanishes there, as in a limiter, is never decided. The others are decided by the assumptions, or else so that
/// the leading terms of the rows put the fewest constraints on the values of the unknowns.

#include "compiler/analysis/accuracy/branches.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <optional>
#include <stdexcept>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/accuracy/leading_terms.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "compiler/symbolic/registered_functions.hpp"

namespace courant {
namespace {

using Switch = Branch::Switch;

/// Whether a symbol is a value of a given that is 0 or 1 by its formula.
bool is_mask(const Symbols& symbols, const ex& symbol) {
  const Sample* sample = symbols.sample(symbol);
  const Jet* jet = symbols.jet(symbol);
  if (sample == nullptr && (jet == nullptr || jet->order() > 0)) return false;
  const Field& field = symbols.field(sample != nullptr ? sample->field : jet->field);
  const ex formula = field.role == Role::given ? field.data.formula.value_or(0) : 0;
  if (fn::id_of(formula) != fn::Id::choose) return fn::is_condition(formula);
  return (formula.op(1) * formula.op(2)).is_zero() && (formula.op(1) + formula.op(2)).is_equal(1);
}

/// The switch at the top of `e`, as it is written.
std::optional<Switch> written_switch(const Symbols& symbols, const ex& e) {
  if (GiNaC::is_a<GiNaC::symbol>(e)) return is_mask(symbols, e) ? std::optional(Switch{e, true}) : std::nullopt;
  const fn::Id id = fn::id_of(e);
  if (id == fn::Id::abs || id == fn::Id::sign) return Switch{e.op(0)};
  if (id == fn::Id::max || id == fn::Id::min || id == fn::Id::less || id == fn::Id::less_equal)
    return Switch{e.op(0) - e.op(1)};
  if (id == fn::Id::equal) return Switch{e, true};
  if (id == fn::Id::either && fn::id_of(e.op(0)) == fn::Id::less) {
    const ex tested = e.op(0).op(0) + e.op(0).op(1);
    if (fn::truth(tested).is_equal(e)) return Switch{tested, true};
  }
  return {};
}

/// The same at a constant state, without the terms that shrink with the steps beside others.
std::optional<Switch> switch_of(const Symbols& symbols, const ex& e) {
  auto found = written_switch(symbols, e);
  if (!found) return {};
  GiNaC::exvector terms;
  try {
    terms = summands(counted_expand(on_constants(symbols, found->gap)));
  } catch (const std::domain_error&) {
    return {};
  }
  for (int axis = 0; axis < axis_count; ++axis) {
    const auto power = [&](const ex& term) { return degree_in(term, symbols.step(axis)).value_or(0); };
    const numeric least = power(std::ranges::min(terms, {}, power));
    std::erase_if(terms, [&](const ex& term) { return power(term) > least; });
    for (ex& term : terms) term /= pow(symbols.step(axis), least);
  }
  found->gap = GiNaC::add(terms);
  return symbols_of(found->gap).empty() ? std::nullopt : found;
}

/// The side of `one` that `chosen` implies.
std::optional<bool> side_of(const Switch& one, const std::vector<Switch>& chosen) {
  for (const Switch& other : chosen) {
    if (other.is_flag != one.is_flag) continue;
    if (other.gap.is_equal(one.gap)) return other.is_on;
    if (!one.is_flag && (other.gap + one.gap).is_zero()) return !other.is_on;
  }
  return {};
}

ex on_side(const ex& e, const Switch& own, bool is_on) {
  const fn::Id id = fn::id_of(e);
  const int sign = is_on ? 1 : -1;
  if (own.is_flag) return is_on ? 1 : 0;
  if (id == fn::Id::abs) return sign * e.op(0);
  if (id == fn::Id::sign) return sign;
  if (id == fn::Id::max || id == fn::Id::min) return e.op(is_on == (id == fn::Id::max) ? 0 : 1);
  return is_on ? 0 : 1;
}

/// A switch, and one place where it is written.
struct FoundSwitch {
  Switch frozen;
  ex written;
};

/// The distinct switches of a scheme, in the order of their texts.
std::vector<FoundSwitch> switches_in(const Problem& problem) {
  std::vector<FoundSwitch> found;
  GiNaC::exset seen;
  const std::function<void(const ex&)> visit = [&](const ex& e) {
    if (!seen.insert(e).second) return;
    algebra::spend(budget::node_visit_charge);
    auto own = switch_of(*problem.symbols, e);
    if (own) {
      const ex written = written_switch(*problem.symbols, e).value().gap;
      const int sign = !own->is_flag && to_text(-own->gap) > to_text(own->gap) ? -1 : 1;
      own->gap *= sign;
      const auto is_same = [&](const FoundSwitch& other) { return side_of(*own, {other.frozen}).has_value(); };
      if (std::ranges::none_of(found, is_same)) found.push_back({*own, sign * written});
    }
    if (!own || !own->is_flag) std::for_each(e.begin(), e.end(), visit);
  };
  for (const Equation& equation : problem.equations) visit(equation.residual());
  std::ranges::sort(found, {}, [](const FoundSwitch& one) { return to_text(one.frozen.gap); });
  return found;
}

/// Whether a condition implies that `gap` is not negative, since it bounds a multiple of that.
bool is_implied(const ex& condition, const ex& gap) {
  const fn::Id id = fn::id_of(condition);
  if (id == fn::Id::both) return is_implied(condition.op(0), gap) || is_implied(condition.op(1), gap);
  if (id != fn::Id::less && id != fn::Id::less_equal) return false;
  const auto constant_in = [](const ex& e) {
    GiNaC::exvector terms = summands(e);
    std::erase_if(terms, [](const ex& term) { return !symbols_of(term).empty(); });
    return ex(GiNaC::add(terms));
  };
  const ex bounded = counted_expand(condition.op(1) - condition.op(0));
  if (symbols_of(bounded).empty()) return false;
  const ex multiple = in_lowest_terms((gap - constant_in(gap)) / (bounded - constant_in(bounded)));
  return as_double(multiple).value_or(0) > 0 &&
         as_double(constant_in(gap) - multiple * constant_in(bounded)).value_or(-1) >= 0;
}

/// Whether the gap on smooth functions tends to that at a constant state. That of max(u + Dpx(u), 0) does not.
bool tends_to_frozen(Problem problem, const FoundSwitch& one) {
  if (one.written.is_equal(one.frozen.gap)) return true;
  std::erase_if(problem.equations, [](const Equation& equation) { return !equation.stage; });
  problem.equations.push_back({one.written, 0});
  ex limit = leading_terms(problem).at(0).value;
  for (int axis = 0; axis < axis_count; ++axis) limit = substitute(limit, {{problem.symbols->step(axis), 1}});
  const ex frozen = substitute(one.frozen.gap, set_params(problem));
  return counted_vanishes(limit - frozen);
}

std::optional<bool> assumed_side(const Problem& problem, const FoundSwitch& one) {
  if (one.frozen.is_flag) return {};
  for (const Assumption& assumption : problem.assumptions) {
    for (const bool is_on : {true, false}) {
      if (is_implied(assumption.condition, is_on ? one.frozen.gap : -one.frozen.gap) && tends_to_frozen(problem, one))
        return is_on;
    }
  }
  return {};
}

/// The leading terms that relate values alone.
std::vector<ex> value_constraints(const Problem& problem) {
  if (const auto changes = constant_changes(problem)) return *changes;
  std::vector<ex> constraints;
  for (const LeadingTerm& term : leading_terms(problem)) {
    if (!term.value.is_zero() && !has_derivatives(*problem.symbols, term.value)) constraints.push_back(term.value);
  }
  return constraints;
}

/// How many of them are independent: the rank of their values at as many arbitrary states as there are rows, and more.
std::size_t constraint_count(const Problem& problem) {
  std::vector<ex> rows = value_constraints(problem);
  GiNaC::lst all;
  for (const ex& row : rows) all.append(row);
  const std::vector<ex> variables = symbols_of(all);
  const std::vector<int> unknowns = problem.unknowns();
  GiNaC::matrix values(rows.size(), rows.size() + 1);
  for (unsigned column = 0; column < values.cols() && !rows.empty(); ++column) {
    exmap point;
    for (std::size_t k = 0; k < variables.size(); ++k) {
      const Jet* jet = problem.symbols->jet(variables[k]);
      const bool varies = jet != nullptr && std::ranges::count(unknowns, jet->field) > 0;
      point[variables[k]] = arbitrary_value(k, varies ? column : 0);
    }
    for (unsigned row = 0; row < values.rows(); ++row) {
      values(row, column) = substitute(rows[row], point);
    }
  }
  return rows.empty() ? 0 : values.rank();
}

bool has_switch(const Symbols& symbols, const ex& e) {
  if (fn::is_piecewise(e) || written_switch(symbols, e)) return true;
  return std::any_of(e.begin(), e.end(), [&](const ex& operand) { return has_switch(symbols, operand); });
}

/// `decided`, and each of `open` on the side that a bit of `sides` gives.
Branch extended(std::vector<Switch> decided, const std::vector<Switch>& open, unsigned sides) {
  for (std::size_t k = 0; k < open.size(); ++k)
    decided.push_back({open[k].gap, open[k].is_flag, (sides >> k & 1) == 1});
  return Branch(decided);
}

/// Of the open switches, decides those on which the number of constraints depends.
Branch least_constrained(const Problem& problem, std::vector<Switch> decided, const std::vector<Switch>& open) {
  std::vector<std::size_t> counts;
  for (unsigned sides = 0; sides < 1U << open.size(); ++sides) {
    std::size_t& count = counts.emplace_back(problem.equations.size() + 1);
    try {
      count = constraint_count(extended(decided, open, sides).of(problem));
    } catch (const std::domain_error&) {
      continue;  // The branch has a pole.
    }
  }
  const auto best = static_cast<unsigned>(std::ranges::min_element(counts) - counts.begin());
  const Branch whole = extended({}, open, best);
  unsigned left_open = 0;
  for (std::size_t k = 0; k < open.size(); ++k) {
    const unsigned tried = left_open | 1U << k;
    bool matters = false;
    for (unsigned flips = 0; flips < counts.size(); ++flips)
      matters = matters || counts[best ^ (flips & tried)] != counts[best];
    if (matters) decided.push_back(whole.switches()[k]);
    if (!matters) left_open = tried;
  }
  return Branch(decided);
}

std::string side_text(const Switch& one) {
  if (one.is_flag) return fmt::format("{} is {}", to_text(one.gap), one.is_on ? "true" : "false");
  ex left = 0;
  ex right = 0;
  for (const ex& term : summands(one.is_on ? one.gap : -one.gap)) {
    if (coefficient_of(term).is_negative()) right -= term;
    if (!coefficient_of(term).is_negative()) left += term;
  }
  if (symbols_of(left).empty()) return fmt::format("{} < {}", to_text(right), to_text(left));
  return fmt::format("{} > {}", to_text(left), to_text(right));
}

}  // namespace

ex Branch::of(const Symbols& symbols, const ex& e) const {
  if (switches_.empty()) return e;
  exmap known;
  const std::function<ex(const ex&)> visit = [&](const ex& part) -> ex {
    if (const auto found = known.find(part); found != known.end()) return found->second;
    const auto own = switch_of(symbols, part);
    if (const auto side = own ? side_of(*own, switches_) : std::nullopt)
      return known[part] = visit(on_side(part, own.value(), *side));
    if (part.nops() == 0) return part;
    GiNaC::exvector operands;
    for (const ex& operand : part) operands.push_back(visit(operand));
    if (GiNaC::is_a<GiNaC::add>(part)) return known[part] = GiNaC::add(operands);
    if (GiNaC::is_a<GiNaC::mul>(part)) return known[part] = GiNaC::mul(operands);
    return known[part] = GiNaC::is_a<GiNaC::power>(part) ? pow(operands[0], operands[1]) : fn::reapply(part, operands);
  };
  return visit(e);
}

Problem Branch::of(Problem problem) const {
  for (Equation& equation : problem.equations) {
    equation.left = of(*problem.symbols, equation.left);
    equation.right = of(*problem.symbols, equation.right);
  }
  return problem;
}

std::string Branch::where(const Symbols& symbols) const {
  std::vector<std::string> sides;
  for (const Switch& one : switches_) {
    if (!symbols.jets(one.gap).empty()) sides.push_back(side_text(one));
  }
  return fmt::format("{}", fmt::join(sides, " and "));
}

Branch free_branch(const Problem& problem) {
  const Symbols& symbols = *problem.symbols;
  std::vector<Switch> decided;
  std::vector<Switch> open;
  for (const FoundSwitch& one : switches_in(problem)) {
    const auto side = assumed_side(problem, one);
    if (side) decided.push_back({one.frozen.gap, false, *side});
    if (!side && !symbols.jets(one.frozen.gap).empty()) open.push_back(one.frozen);
  }
  Branch assumed(decided);
  if (open.empty() || open.size() > budget::most_switches) return assumed;
  const Problem rest = assumed.of(problem);
  const auto switches = [&](const ex& constraint) { return has_switch(symbols, constraint); };
  if (keeps_constants(rest) || std::ranges::none_of(value_constraints(rest), switches)) return assumed;
  return least_constrained(problem, decided, open);
}

std::vector<Branch> mask_branches(const Problem& problem, const Branch& branch) {
  const Symbols& symbols = *problem.symbols;
  std::vector<Switch> masks;
  for (const FoundSwitch& one : switches_in(problem)) {
    const std::vector<Jet> jets = symbols.jets(one.frozen.gap);
    const auto tells_place = [&](const Jet& jet) {
      const Role role = symbols.field(jet.field).role;
      return role == Role::coordinate || (role == Role::given && one.frozen.is_flag);
    };
    if (!jets.empty() && std::ranges::all_of(jets, tells_place) && !side_of(one.frozen, branch.switches()))
      masks.push_back(one.frozen);
  }
  std::vector<Branch> branches;
  if (masks.empty() || masks.size() > budget::most_switches) return branches;
  for (unsigned sides = 0; sides < 1U << masks.size(); ++sides)
    branches.push_back(extended(branch.switches(), masks, sides));
  return branches;
}

}  // namespace courant
