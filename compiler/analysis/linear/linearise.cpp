/// Linearisation about a constant state, with frozen coefficients (Strikwerda, 2004, section 6.5).
///
/// Put u = U + v into a residual R, with U constant and v small. To first order,
///
///   R(U + v) = R(U) + sum over the grid values v[n - age, j + shift] of dR/du[n - age, j + shift] (U) * v[...],
///
/// and the derivatives are the coefficients of a Pencil. U, the coordinates and the given fields stay in them as
/// symbols.
///
/// The derivatives come from forward differentiation with dual numbers. A constant state is just where limiters switch,
/// since every difference vanishes there. So each dual number also records whether its expression is smooth, has a kink
/// or jumps at that state. With d a difference of grid values, abs(d) has a kink, but d*abs(d) has the derivative 0.
/// Only a residual that comes out smooth is linearised.

#include "compiler/analysis/linear/linearise.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <iterator>
#include <map>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <string>
#include <tuple>
#include <utility>

#include "compiler/analysis/budgets.hpp"
#include "compiler/symbolic/decide_constants.hpp"
#include "compiler/symbolic/expression_queries.hpp"
#include "compiler/symbolic/polynomial_ring_map.hpp"
#include "compiler/symbolic/registered_functions.hpp"
#include "compiler/symbolic/zero_test.hpp"

namespace courant {
namespace {

using GiNaC::is_a;

/// In this file it describes an expression at the constant state, not at its worst point.
using fn::Regularity;

/// A value, and its derivative in each disturbed symbol. The derivatives mean nothing unless it is smooth.
struct Dual {
  ex value;
  exmap slopes;
  Regularity regularity = Regularity::smooth;

  [[nodiscard]] bool is_constant() const { return slopes.empty() && regularity == Regularity::smooth; }
  void add_slopes(const Dual& other, const ex& factor) {
    for (const auto& [symbol, slope] : other.slopes) slopes[symbol] += factor * slope;
  }
};

/// The product rule.
Dual times(const Dual& a, const Dual& b) {
  Dual product{a.value * b.value};
  product.add_slopes(a, b.value);
  product.add_slopes(b, a.value);
  // A factor that vanishes continuously smooths the other by one degree.
  const auto effect = [](const Dual& rough, const Dual& other) {
    if (rough.regularity == Regularity::smooth || other.regularity == Regularity::jump || !is_surely_zero(other.value))
      return rough.regularity;
    return rough.regularity == Regularity::jump && !other.is_constant() ? Regularity::kink : Regularity::smooth;
  };
  product.regularity = std::max(effect(a, b), effect(b, a));
  return product;
}

/// Evaluates an expression in dual numbers. `leaf` gives that of each symbol, and shared subexpressions are done once.
class Differentiator {
 public:
  explicit Differentiator(std::function<Dual(const ex&)> leaf) : leaf_(std::move(leaf)) {}

  Dual operator()(const ex& e) {
    if (is_a<GiNaC::symbol>(e)) return leaf_(e);
    if (e.nops() == 0) return {e};
    if (const auto known = known_.find(e); known != known_.end()) return known->second;
    std::vector<Dual> parts;
    for (const ex& operand : e) {
      parts.push_back((*this)(operand));
      if (parts.size() > 1) continue;
      if (const auto taken = settled_by(e, parts[0])) return known_[e] = (*this)(*taken);
    }
    return known_[e] = combine(e, parts);
  }

 private:
  /// What an `if`, `and` or `or` is near the constant state, if its first operand decides. The rest may have poles.
  static std::optional<ex> settled_by(const ex& e, const Dual& first) {
    if (first.regularity != Regularity::smooth || !is_a<numeric>(first.value)) return {};
    const fn::Id id = fn::id_of(e);
    if (id == fn::Id::choose) return e.op(first.value.is_zero() ? 2 : 1);
    if (id == (first.value.is_zero() ? fn::Id::both : fn::Id::either)) return first.value;
    return {};
  }

  /// The slopes of each branch stay behind the condition, which may guard a pole of theirs.
  static Dual choice(const std::vector<Dual>& parts) {
    const auto slope = [](const Dual& branch, const ex& symbol) {
      return branch.slopes.contains(symbol) ? branch.slopes.at(symbol) : 0;
    };
    const ex& condition = parts[0].value;
    Dual result{fn::choose(condition, parts[1].value, parts[2].value), {}, regularity_of(fn::Id::choose, parts)};
    for (const Dual* branch : {&parts[1], &parts[2]}) {
      for (const auto& [symbol, own] : branch->slopes)
        result.slopes[symbol] = fn::choose(condition, slope(parts[1], symbol), slope(parts[2], symbol));
    }
    return result;
  }

  static Dual combine(const ex& e, const std::vector<Dual>& parts) {
    if (fn::id_of(e) == fn::Id::choose) return choice(parts);
    if (is_a<GiNaC::mul>(e)) return std::accumulate(parts.begin(), parts.end(), Dual{1}, times);
    Dual result{0};
    for (const Dual& part : parts) result.regularity = std::max(result.regularity, part.regularity);
    if (is_a<GiNaC::add>(e)) {
      for (const Dual& part : parts) {
        result.value += part.value;
        result.add_slopes(part, 1);
      }
      return result;
    }
    if (is_a<GiNaC::power>(e) && !parts[0].is_constant() && is_surely_zero(parts[0].value))
      return power_of_zero(parts[0], e.op(1));
    // The chain rule: differentiate f(x1, x2, ...) in fresh symbols, and then put in the values of the operands.
    GiNaC::exvector dummies;
    exmap values;
    for (const Dual& part : parts) values[dummies.emplace_back(GiNaC::realsymbol())] = part.value;
    const ex general = is_a<GiNaC::power>(e) ? pow(dummies[0], parts[1].is_constant() ? parts[1].value : dummies[1])
                                             : fn::reapply(e, dummies);
    result.value = substitute(general, values);
    for (std::size_t k = 0; k < parts.size(); ++k) {
      if (!parts[k].slopes.empty())
        result.add_slopes(parts[k], substitute(general.diff(GiNaC::ex_to<GiNaC::symbol>(dummies[k])), values));
    }
    if (fn::is_piecewise(e)) result.regularity = regularity_of(fn::id_of(e), parts);
    return result;
  }

  /// x^p at x = 0 has the derivative 0 if p > 1. Otherwise it is taken to have none.
  static Dual power_of_zero(const Dual& base, const ex& exponent) {
    if (proved_sign(exponent) != 1) throw std::domain_error("division by zero");
    if (base.regularity == Regularity::jump) return {0, {}, Regularity::jump};
    return {0, {}, proved_sign(exponent - 1) == 1 ? Regularity::smooth : Regularity::kink};
  }

  /// A piecewise function adds a kink or a jump unless the constant state is proved to lie off its switch.
  static Regularity regularity_of(fn::Id id, const std::vector<Dual>& parts) {
    const Regularity worst = std::ranges::max(parts, {}, &Dual::regularity).regularity;
    if (id == fn::Id::choose) {
      if (parts[0].regularity == Regularity::smooth) return worst;
      return std::max({parts[1].regularity, parts[2].regularity,
                       is_surely_zero(parts[1].value - parts[2].value) ? Regularity::kink : Regularity::jump});
    }
    if (id == fn::Id::both || id == fn::Id::either || worst == Regularity::jump ||
        std::ranges::all_of(parts, &Dual::is_constant))
      return worst;
    const bool is_continuous = fn::function(id).regularity == Regularity::kink;
    ex switching_point = 0;
    if (parts.size() > 1) {
      switching_point = parts[1].value;
    } else if (id == fn::Id::floor) {
      switching_point = fn::floor(parts[0].value);
    }
    if (!is_surely_nonzero(parts[0].value - switching_point))
      return is_continuous ? Regularity::kink : Regularity::jump;
    return is_continuous ? worst : Regularity::smooth;
  }

  std::function<Dual(const ex&)> leaf_;
  std::map<ex, Dual, GiNaC::ex_is_less> known_;
};

[[noreturn]] void no_derivative(const std::string& what) {
  throw Unsupported(
      fmt::format("the {} has no derivative at a constant state, as with a limiter, so it cannot be linearised", what));
}

Dual differentiate(const ex& e, const std::function<Dual(const ex&)>& leaf, const std::string& what) {
  try {
    Dual result = Differentiator(leaf)(e);
    std::erase_if(result.slopes, [](const auto& entry) {
      if (larger_than(entry.second, most_nodes)) throw TooLarge();
      return is_surely_zero(entry.second);
    });
    return result;
  } catch (const std::domain_error&) {
    no_derivative(what);
  }
}

/// Linearises equations in grid values, one after another.
class Freezer {
 public:
  Freezer(const Problem& problem, const std::vector<Equation>& equations) : symbols_(*problem.symbols) {
    pencil_.dimensions = problem.dimensions();
    for (const Equation& equation : equations) {
      if (equation.stage) pencil_.fields.push_back(*equation.stage);
    }
    for (const int unknown : problem.unknowns()) pencil_.fields.push_back(unknown);
    for (const Equation& equation : equations) {
      if (equation.stage) find_state(*equation.stage, equation.residual());
    }
  }

  /// `age` says how many levels a value of an unknown lies before the newest.
  template <class Age>
  Pencil linearise(const std::vector<Equation>& equations, const Age& age) {
    for (const Equation& equation : equations) {
      const Dual dual = evaluate(equation.residual());
      auto& row = pencil_.rows.emplace_back();
      if (dual.regularity != Regularity::smooth) {
        if (!equation.stage) no_derivative("scheme");
        // Whatever reads this stage is smooth without it, or fails in its turn.
        row.push_back({column(*equation.stage), 0, {}, 1});
        continue;
      }
      for (const auto& [symbol, slope] : dual.slopes) {
        if (mentions_any(slope, [&](const ex& part) { return is_placeholder(part); })) {
          throw Unsupported("the constant state of a nonlinear implicit stage is not known");
        }
        const Sample& sample = *symbols_.sample(symbol);
        const bool is_stage = symbols_.field(sample.field).role == Role::stage;
        Pencil::Term term{column(sample.field), is_stage ? 0 : age(sample), {}, slope};
        for (int axis = 1; axis <= pencil_.dimensions; ++axis)
          term.powers[axis - 1] = static_cast<int>(floor_of(sample.at[axis].rational()));
        if (term.age > budget::most_old_levels)
          throw Unsupported(fmt::format("the limit of the analysis is {} old levels", budget::most_old_levels));
        if (std::ranges::any_of(term.powers, [](int shift) { return std::abs(shift) > farthest_offset; }))
          throw Unsupported("the stencil is too wide to analyse");
        row.push_back(term);
      }
      std::ranges::sort(row, {}, [](const Pencil::Term& term) { return std::tie(term.column, term.age, term.powers); });
    }
    return pencil_;
  }

 private:
  [[nodiscard]] int column(int field) const {
    return static_cast<int>(std::ranges::find(pencil_.fields, field) - pencil_.fields.begin());
  }
  /// Whether a symbol stands for the constant value of a stage that find_state() could not solve for.
  [[nodiscard]] bool is_placeholder(const ex& symbol) const {
    const Jet* jet = symbols_.jet(symbol);
    return jet != nullptr && symbols_.field(jet->field).role == Role::stage;
  }

  [[nodiscard]] Dual evaluate(const ex& e) const {
    const auto leaf = [&](const ex& symbol) -> Dual {
      const Sample* sample = symbols_.sample(symbol);
      if (sample == nullptr) return {symbol};
      const Field& field = symbols_.field(sample->field);
      const ex frozen = sample->rate ? 0 : symbols_.symbol(Jet{field.stands_for.value_or(sample->field)});
      if (field.role == Role::coordinate)
        return {frozen + sample->at[sample->field].offset * symbols_.step(sample->field)};
      if (!field.is_computed()) return {frozen};
      const auto state = states_.find(sample->field);
      if (state == states_.end()) return {frozen, {{symbol, 1}}};
      return {state->second.value, {{symbol, 1}}, state->second.regularity};
    };
    return differentiate(e, leaf, "scheme");
  }

  /// Finds the value that a stage takes when the unknowns are constant.
  void find_state(int stage, const ex& residual) {
    if (symbols_.field(stage).stands_for) return;
    const Dual dual = evaluate(residual);
    const ex own = symbols_.symbol(Jet{stage});
    ex value = solve_for(dual.value, 0, own).value_or(own);
    if (larger_than(value, most_nodes)) throw TooLarge();
    if (is_surely_zero(value)) value = 0;
    if (!larger_than(value, budget::largest_expanded_stage_value)) value = shortest({value, value.expand()});
    states_[stage] = {value, {}, dual.regularity};
  }

  const Symbols& symbols_;
  Pencil pencil_;
  std::map<int, Dual> states_;
};

}  // namespace

Pencil linearise_equations(const Problem& problem, const std::vector<Equation>& equations) {
  const auto age = [&](const Sample& sample) {
    return sample.rate ? -1 : (problem.symbols->field(sample.field).newest() - sample.at[0].rational()).to_int();
  };
  return Freezer(problem, problem.equations).linearise(equations, age);
}

Pencil linearise_scheme(const Problem& problem) {
  Pencil pencil = linearise_equations(problem, problem.equations);
  if (pencil.state().size() > budget::largest_amplification_matrix)
    throw Unsupported(
        fmt::format("the limit of the analysis is {} old values at a point", budget::largest_amplification_matrix));
  return pencil;
}

Pencil linearise_semi_discrete(const Problem& problem) {
  const auto& equations = problem.semi_discrete.value().equations;
  return Freezer(problem, equations).linearise(equations, [](const Sample& sample) { return sample.rate ? 0 : 1; });
}

Pencil linearise_pde(const Problem& problem, const std::vector<ex>& pde) {
  const Symbols& symbols = *problem.symbols;
  Pencil pencil{problem.dimensions(), true, problem.unknowns()};
  if (pde.size() != pencil.fields.size()) throw Unsupported("there is not one PDE for each unknown");
  const auto leaf = [&](const ex& symbol) -> Dual {
    const Jet* jet = symbols.jet(symbol);
    if (jet == nullptr) return {symbol};
    const ex frozen = jet->orders == PerAxis<int>{} ? symbol : 0;
    return symbols.field(jet->field).role == Role::unknown ? Dual{frozen, {{symbol, 1}}} : Dual{frozen};
  };
  std::vector<int> orders(pde.size());
  for (const ex& residual : pde) {
    const Dual dual = differentiate(residual, leaf, "PDE");
    if (dual.regularity != Regularity::smooth) no_derivative("PDE");
    // The highest order of a derivative whose coefficient vanishes at the constant state, as in u_x^2 u_xx.
    int lost = 0;
    for (const Jet& jet : symbols.jets(residual)) {
      if (symbols.field(jet.field).role == Role::unknown && !dual.slopes.contains(symbols.symbol(jet)))
        lost = std::max(lost, jet.order());
    }
    const auto is_as_high = [&](const auto& entry) { return symbols.jet(entry.first)->order() >= lost; };
    if (problem.steady && std::ranges::none_of(dual.slopes, is_as_high))
      throw Unsupported("the highest derivatives drop out at a constant state, so the type depends on the solution");
    auto& row = pencil.rows.emplace_back();
    for (const auto& [symbol, slope] : dual.slopes) {
      const Jet& jet = *symbols.jet(symbol);
      const auto column = static_cast<int>(std::ranges::find(pencil.fields, jet.field) - pencil.fields.begin());
      row.push_back({column, -jet.orders[0], {jet.orders[1], jet.orders[2], jet.orders[3]}, slope});
      orders[column] = std::max(orders[column], jet.orders[0]);
    }
    std::ranges::sort(row, {}, [](const Pencil::Term& term) { return std::tie(term.column, term.age, term.powers); });
  }
  // So far an age is minus the order in time. Count it from the highest derivative of its unknown.
  for (auto& row : pencil.rows) {
    for (Pencil::Term& term : row) term.age += orders[term.column];
  }
  // Terms without a coefficient keep the lower derivatives in the state.
  for (int column = 0; column < std::ssize(orders); ++column) pencil.rows[0].push_back({column, orders[column], {}, 0});
  return pencil;
}

bool is_linear(const Problem& problem) {
  const auto is_computed = [&](const ex& symbol) { return problem.symbols->is_computed(symbol); };
  return std::ranges::all_of(problem.equations, [&](const Equation& equation) {
    return linear_parts(equation.residual(), is_computed).has_value();
  });
}

}  // namespace courant
