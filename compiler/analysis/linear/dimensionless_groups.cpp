/// Dimensionless groups: finding them in a PDE, giving them values, and writing formulas in them.
///
/// In a PDE of order m in time, a term with m - k derivatives in time and p in space, whose coefficient is c times that
/// of the highest derivative in time, gives the group c dt^k/dx^p. Its k-th root is taken if that is exact:
///
///   u_t + a u_x = 0    gives  a dt/dx,   the Courant number
///   u_t = b u_xx       gives  b dt/dx^2
///   u_tt = c^2 u_xx    gives  c dt/dx
///
/// The group with the largest p/k comes first, since it sets how fast dt must shrink with dx. In a system no single
/// term need show that ratio. It is then read from the Newton polygon of the dispersion relation P(s, xi) = 0, whose
/// steepest edge gives the fastest growth s ~ xi^(p/k). Groups with a smaller p/k vanish beside it. They get names, for
/// settings and runs, but the analysis does not hold them fixed.
///
/// Without a PDE the groups are read from the scheme's amplification polynomial, which does not depend on how equations
/// and stages are scaled. For waves along one axis, each of its terms is a multiple c dt^k/dx^p of the one that leads
/// as dt tends to 0, and the largest p/k is taken.

#include "compiler/analysis/linear/dimensionless_groups.hpp"

#include <algorithm>
#include <array>
#include <iterator>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <utility>

#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/small_step_limit.hpp"
#include "compiler/model/problem_queries.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "compiler/symbolic/simplify_for_print.hpp"

namespace courant {
namespace {

struct Group {
  ex definition;
  /// The ratio p/k of derivatives in space to derivatives in time.
  numeric order;
};

/// The root of a product of powers, if each exponent allows it.
std::optional<ex> exact_root(const ex& e, int degree) {
  ex root = 1;
  for (const ex& part : factors_of(e)) {
    const bool is_power = GiNaC::is_a<GiNaC::power>(part) && as_integer(part.op(1) / degree);
    const ex own = is_power ? pow(part.op(0), part.op(1) / degree) : pow(part, numeric(1, degree));
    if (!is_power && !as_rational(own)) return {};
    root *= own;
  }
  return root;
}

/// The group of one term. `leading` is the coefficient of the highest derivative in time.
std::optional<Group> group_of(const Problem& problem, const Pencil::Term& term, const ex& leading) {
  const int order = term.powers[0] + term.powers[1] + term.powers[2];
  if (order == 0 || term.age == 0 || term.coefficient.is_zero()) return {};
  ex coefficient = simplify_for_print(term.coefficient / leading);
  if (has_imaginary_unit(coefficient)) coefficient = simplify_for_print(coefficient * GiNaC::I);
  if (to_text(coefficient)[0] == '-') coefficient = -coefficient;
  const bool is_system = problem.unknowns().size() > 1;
  const bool is_plain = factors_of(coefficient).size() <= budget::most_group_factors &&
                        !larger_than(coefficient, budget::most_group_nodes) &&
                        (!is_system || problem.symbols->jets(coefficient).empty());
  if (has_imaginary_unit(coefficient) || (is_system && (!is_plain || symbols_of(coefficient).empty()))) coefficient = 1;
  ex definition = coefficient * pow(problem.symbols->step(0), term.age);
  for (int axis = 1; axis <= problem.dimensions(); ++axis)
    definition /= pow(problem.symbols->step(axis), term.powers[axis - 1]);
  definition = substitute(definition, problem.equal_steps);
  return Group{exact_root(definition, term.age).value_or(definition), numeric(order, term.age)};
}

/// The group of the exponents that grow fastest with the wave number along an axis, from Newton's polygon.
std::optional<Group> leading_group(const Problem& problem, const Pencil& pde, int axis) {
  const algebra::Budget budget(budget::newton_polygon);
  RingMap variables(RingMap::Atoms::opaque);
  const auto is_across = [&](const Pencil::Term& term) {
    return term.powers[0] + term.powers[1] + term.powers[2] > term.powers[axis - 1];
  };
  Pencil along = pde;
  for (auto& row : along.rows) std::erase_if(row, is_across);
  const auto levels =
      characteristic_polynomial(eliminate(along, variables).matrix, RingMap::root, variables.relations())
          .coefficients(RingMap::root);
  const Variable wave = RingMap::angle(axis).kappa;
  const auto top = [&](const Polynomial& p) { return variables.expression(p.coefficient(wave, p.degree(wave))); };
  std::optional<Group> steepest;
  for (int age = 1; age < std::ssize(levels); ++age) {
    const Polynomial& own = levels.end()[-1 - age];
    const int order = own.degree(wave) - levels.back().degree(wave);
    if (order <= 0 || (steepest && numeric(order, age) <= steepest->order)) continue;
    Pencil::Term term{0, age, {}, top(own)};
    term.powers[axis - 1] = order;
    steepest = group_of(problem, term, top(levels.back()));
  }
  return steepest;
}

/// The products of steps and coefficients in a polynomial, without its root, its waves and its numbers.
std::vector<ex> monomials_of(const Polynomial& p, const RingMap& variables) {
  std::map<std::string, ex> by_text;
  for (Polynomial::Term term : p.terms()) {
    algebra::spend(budget::node_evaluation_charge);
    term.coefficient = 1;
    term.powers[RingMap::root] = term.powers[RingMap::unit] = 0;
    for (const algebra::Angle& angle : RingMap::angles(3)) term.powers[angle.kappa] = 0;
    const ex monomial = variables.expression(Polynomial({term}));
    by_text[to_text(monomial)] = monomial;
  }
  std::vector<ex> monomials;
  for (const auto& entry : by_text) monomials.push_back(entry.second);
  return monomials;
}

/// The steepest group in the amplification polynomial for waves along one axis.
std::optional<Group> group_in_scheme(const Problem& problem, Pencil scheme, int axis) {
  const ex& dt = problem.symbols->step(0);
  const ex& step = problem.symbols->step(axis);
  for (auto& row : scheme.rows) {
    for (Pencil::Term& term : row) {
      for (int other = 1; other < axis_count; ++other) term.powers[other - 1] *= other == axis ? 1 : 0;
    }
  }
  RingMap variables(RingMap::Atoms::opaque);
  const auto matrix = eliminate(scheme.substituted(problem.equal_steps), variables).matrix;
  const Polynomial p = characteristic_polynomial(matrix, RingMap::root, variables.relations());
  const auto power = [](const ex& e, const ex& symbol) {
    return as_integer(degree_in(e, symbol).value_or(0)).value_or(0);
  };
  const auto smallness = [&](const ex& e) { return std::pair(power(e, dt), power(e, step)); };
  const ex leading = std::ranges::min(monomials_of(p.coefficients(RingMap::root).back(), variables), {}, smallness);
  std::vector<Pencil::Term> candidates;
  for (const ex& monomial : monomials_of(p, variables)) {
    const ex ratio = monomial / leading;
    Pencil::Term term{.age = static_cast<int>(power(ratio, dt))};
    const int order = term.powers[axis - 1] = static_cast<int>(-power(ratio, step));
    term.coefficient = ratio * pow(step, order) / pow(dt, term.age);
    const auto has_step = [&](const ex& symbol) { return is_step(*problem.symbols, symbol); };
    if (term.age > 0 && order > 0 && !mentions_any(term.coefficient, has_step)) candidates.push_back(term);
  }
  if (candidates.empty()) return {};
  const auto rank = [&](const Pencil::Term& term) {
    return std::tuple(-static_cast<double>(term.powers[axis - 1]) / term.age, term.age,
                      to_text(term.coefficient).size());
  };
  return group_of(problem, std::ranges::min(candidates, {}, rank), 1);
}

/// Gives the groups their names. They come with the highest order first.
std::vector<DimensionlessGroup> named_numbers(const Problem& problem, std::vector<Group> groups) {
  // Without a number that ties dt to a space step, the two shrink alike, which suits only a first order.
  if (!problem.numbers.empty()) groups.resize(!groups.empty() && groups[0].order != 1 ? 1 : 0);
  std::vector<DimensionlessGroup> numbers;
  std::map<std::string, int> counts;
  for (const Group& group : groups) {
    std::string stem = "r";
    if (group.order == 1) stem = "nu";
    if (group.order == 2) stem = "mu";
    const int count = ++counts[stem];
    const GiNaC::realsymbol symbol(problem.unused(count == 1 ? stem : stem + std::to_string(count)));
    numbers.push_back({symbol, group.definition, problem.place});
  }
  return numbers;
}

/// The ratio p/k of a group c dt^k/dx^p.
numeric order_of_group(const Symbols& symbols, const ex& group) {
  numeric space = 0;
  for (int axis = 1; axis < axis_count; ++axis) space -= degree_in(group, symbols.step(axis)).value_or(0);
  const numeric time = degree_in(group, symbols.step(0)).value_or(0);
  return time.is_zero() ? time : space / time;
}

/// Whether each space step of a group is tied to dt by one of a higher order. Along another axis it may be the leader.
/// A Courant number stays beside a diffusion number, as their ratio is the Peclet number of a cell, and seldom small.
bool vanishes_beside(const Problem& problem, const ex& group, const std::vector<DimensionlessGroup>& held) {
  const Symbols& symbols = *problem.symbols;
  const numeric order = order_of_group(symbols, group);
  for (int axis = 1; axis <= problem.dimensions(); ++axis) {
    const auto leads = [&](const DimensionlessGroup& other) {
      const numeric higher = order_of_group(symbols, other.definition);
      const bool gives_peclet_number = order == 1 && higher == 2;
      return other.definition.has(symbols.step(axis)) && higher > order && !gives_peclet_number;
    };
    if (group.has(symbols.step(axis)) && std::ranges::none_of(held, leads)) return false;
  }
  return order.is_positive();
}

}  // namespace

std::vector<DimensionlessGroup> numbers_in_scheme(const Problem& problem, const Pencil& scheme) {
  std::vector<Group> groups;
  for (int axis = 1; axis <= problem.dimensions() && !scheme.state().empty(); ++axis) {
    if (problem.equal_steps.contains(problem.symbols->step(axis))) continue;
    if (const auto group = group_in_scheme(problem, scheme, axis)) groups.push_back(*group);
  }
  std::ranges::stable_sort(groups, {}, [](const Group& group) { return -group.order; });
  return named_numbers(problem, groups);
}

std::vector<DimensionlessGroup> find_numbers(const Problem& problem, const Pencil& pde) {
  std::vector<Group> groups;
  for (const auto& row : pde.rows) {
    const auto leading = std::ranges::find_if(row, [](const Pencil::Term& term) {
      return term.age == 0 && term.powers == std::array<int, 3>{} && !term.coefficient.is_zero();
    });
    for (const Pencil::Term& term : row) {
      const auto group = leading == row.end() ? std::nullopt : group_of(problem, term, leading->coefficient);
      if (!group) continue;
      const auto is_multiple = [&](const Group& known) {
        return symbols_of((known.definition / group->definition).normal()).empty();
      };
      if (std::ranges::none_of(groups, is_multiple)) groups.push_back(*group);
    }
  }
  std::ranges::stable_sort(groups, {}, [&](const Group& group) {
    return std::pair(-group.order, !group.definition.has(problem.symbols->step(1)));
  });
  // Coupled equations, or derivatives in space beside those in time, may have another order than any one term.
  const auto is_mixed = [](const Pencil::Term& term) { return term.age == 0 && term.powers != std::array<int, 3>{}; };
  if (pde.rows.size() > 1 || std::ranges::any_of(pde.rows[0], is_mixed)) {
    try_analysis([&] {
      const auto leading = leading_group(problem, pde, 1);
      const auto along_x = std::ranges::find_if(
          groups, [&](const Group& group) { return group.definition.has(problem.symbols->step(1)); });
      if (leading && (along_x == groups.end() || along_x->order != leading->order)) groups = {*leading};
    });
    for (int axis = 2; axis <= problem.dimensions() && groups.empty(); ++axis) {
      try_analysis([&] {
        if (const auto leading = leading_group(problem, pde, axis)) groups = {*leading};
      });
    }
  }
  return named_numbers(problem, groups);
}

std::vector<DimensionlessGroup> remove_vanishing_numbers(Problem& problem) {
  std::vector<DimensionlessGroup> held;
  std::vector<DimensionlessGroup> vanishing;
  for (const DimensionlessGroup& number : problem.numbers)
    (vanishes_beside(problem, number.definition, held) ? vanishing : held).push_back(number);
  const auto is_named = [&](const DimensionlessGroup& number) {
    const auto names = [&](const auto& entry) {
      return entry.first.is_equal(number.symbol) || entry.second.has(number.symbol);
    };
    const bool gives_step = problem.run.step && problem.run.step->first.is_equal(number.symbol);
    return gives_step || std::ranges::any_of(problem.fixed, names);
  };
  if (std::ranges::any_of(vanishing, is_named)) return {};
  problem.numbers = held;
  for (const DimensionlessGroup& number : vanishing)
    std::erase_if(problem.quantities, [&](const ex& quantity) { return quantity.is_equal(number.symbol); });
  return vanishing;
}

exmap set_numbers(const Problem& problem) {
  const Symbols& symbols = *problem.symbols;
  const Weights weights = refinement_weights(problem);
  const GiNaC::possymbol h;
  exmap refined;
  // What a number may be solved for, in order of preference: dt, dz, dy, and then the params.
  std::vector<ex> candidates;
  for (const int axis : {0, 3, 2}) candidates.push_back(symbols.step(axis));
  for (const Param& param : problem.params) candidates.push_back(param.symbol);
  for (int axis = 0; axis < axis_count; ++axis)
    refined[symbols.step(axis)] = symbols.step(axis) * pow(h, axis == 0 ? weights.time : weights.space);
  const exmap params = set_params(problem);
  exmap values;
  for (const DimensionlessGroup& number : problem.numbers) {
    if (!problem.fixed.contains(number.symbol)) continue;
    const auto current = [&](const ex& e) { return substitute(substitute(e, params), values); };
    ex definition = current(number.definition);
    ex target = current(expand_groups(problem, problem.fixed.at(number.symbol)));
    if (!symbols.jets(definition - target).empty() || degree_in(substitute(definition, refined), h) != numeric(0))
      continue;
    if (!symbols_of(target).empty()) {
      definition = (definition / target).normal();
      target = 1;
    }
    for (const ex& symbol : candidates) {
      const auto value = solve_for(definition, target, symbol);
      if (!value || (value->is_zero() && is_step(symbols, symbol))) continue;
      for (auto& entry : values) entry.second = substitute(entry.second, {{symbol, *value}});
      values[symbol] = *value;
      break;
    }
  }
  return values;
}

NumberWriter::NumberWriter(const Problem& problem) {
  if (!set_numbers(problem).empty()) return;
  const ex& dt = problem.symbols->step(0);
  exmap params;
  for (const DimensionlessGroup& number : problem.numbers) {
    const ex definition = substitute(number.definition, set_params(problem));
    if (!problem.symbols->jets(definition).empty()) continue;
    if (const auto value = solve_for(definition, number.symbol, dt)) {
      rewritings_.push_back({{dt, *value}});
      if (&number == problem.numbers.data()) time_step_ = rewritings_.back();
    }
    for (const Param& param : problem.params) {
      if (degree_in(definition, param.symbol) != numeric(1) ||
          std::ranges::any_of(params, [&](const auto& entry) { return definition.has(entry.first); }))
        continue;
      params[param.symbol] = solve_for(definition, number.symbol, param.symbol).value();
    }
  }
  if (params.size() > 1) rewritings_.push_back(params);
}

ex NumberWriter::operator()(const ex& e) const {
  std::vector<ex> forms = {simplify_for_print(e)};
  for (const exmap& rewriting : rewritings_) {
    if (std::ranges::any_of(rewriting, [&](const auto& entry) { return e.has(entry.first); }))
      forms.push_back(simplify_for_print(substitute(e, rewriting)));
  }
  return shortest(forms);
}

}  // namespace courant
