/// The path along which the grid is refined. Stability is a property of a family of grids (Strikwerda, 2004, section
/// 1.5), so the steps are written in one small parameter h:
///
///   dx = h^space,   dt = r0 h^time,   dy = r2 h^space,   dz = r3 h^space.
///
/// Each dimensionless number is then held fixed by solving its definition for one other quantity: a param, a frozen
/// value or a ratio r. For u_t + a u_x = b u_xx with mu = b dt/dx^2, the weights are time = 2 and space = 1, b becomes
/// mu/r0, and the convective group a dt/dx = a r0 h is seen to vanish.
///
/// Invariant: `values` gives every replaced quantity in terms of those that are left, so one substitution is enough.
/// What the solving assumes, such as that a ratio of steps is positive, is added to `conditions`.

#include "compiler/analysis/linear/refinement_path.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/analysis/budgets.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "compiler/symbolic/registered_functions.hpp"
#include "compiler/symbolic/zero_test.hpp"
#include "grammar/diagnostics.hpp"

namespace courant {
namespace {

bool is_number(const Problem& problem, const ex& symbol) {
  return std::ranges::any_of(problem.numbers,
                             [&](const DimensionlessGroup& number) { return number.symbol.is_equal(symbol); });
}

bool is_even_in(const Pencil& pencil, const ex& symbol) {
  return std::ranges::all_of(pencil.rows, [&](const auto& row) {
    return std::ranges::all_of(row, [&](const Pencil::Term& term) {
      return is_surely_zero(term.coefficient - substitute(term.coefficient, {{symbol, -symbol}}));
    });
  });
}

class RefinementPathBuilder {
 public:
  RefinementPathBuilder(const Problem& problem, const Pencil& scheme, RefinementPath::Preference preference)
      : problem_(problem), scheme_(scheme), preference_(preference) {
    const Symbols& symbols = *problem.symbols;
    path_.weights = refinement_weights(problem);
    path_.h = GiNaC::possymbol("dx");
    const ex& dx = symbols.step(1);
    path_.meanings[path_.h] = pow(dx, numeric(1, path_.weights.space));
    for (int axis = 0; axis <= problem.dimensions(); ++axis) {
      if (problem.equal_steps.contains(symbols.step(axis))) continue;
      const int weight = axis == 0 ? path_.weights.time : path_.weights.space;
      ex size = 1;
      if (axis != 1) {
        const ex meaning = symbols.step(axis) / pow(dx, numeric(weight, path_.weights.space));
        size = path_.ratios.emplace_back(GiNaC::possymbol(to_text(meaning)));
        path_.meanings[size] = meaning;
      }
      path_.values[symbols.step(axis)] = size * pow(path_.h, weight);
    }
    for (const auto& [step, value] : problem.equal_steps) path_.values[step] = substitute(value, path_.values);
    for (const Assumption& assumption : problem.assumptions) path_.conditions.push_back(assumption.condition);
  }

  RefinementPath run() {
    std::vector<DimensionlessGroup> numbers = problem_.numbers;
    // Numbers that have a value get the first choice of a quantity to replace.
    std::ranges::stable_partition(
        numbers, [&](const DimensionlessGroup& number) { return problem_.fixed.contains(number.symbol); });
    for (const DimensionlessGroup& number : numbers) hold(number);
    for (const ex& quantity : problem_.quantities) {
      if (problem_.fixed.contains(quantity) && !path_.values.contains(quantity))
        replace(quantity, current(problem_.fixed.at(quantity)));
    }
    for (ex& condition : path_.conditions) condition = current(condition);
    return path_;
  }

 private:
  /// `e` in the quantities that are left so far.
  [[nodiscard]] ex current(const ex& e) const { return substitute(e, path_.values); }

  /// The same, with the values of --set put in too.
  [[nodiscard]] ex settled(const ex& e) const {
    exmap set;
    for (const auto& [quantity, value] : problem_.fixed) set[quantity] = current(value);
    return substitute(current(e), set);
  }

  void replace(const ex& symbol, const ex& value) {
    for (auto& entry : path_.values) entry.second = substitute(entry.second, {{symbol, value}});
    path_.values[symbol] = value;
  }

  /// Solves definition = target for `symbol` and replaces it, if that can be done. A ratio must stay free of h.
  bool try_replace(const ex& symbol, const ex& definition, const ex& target) {
    const auto value = solve_for(definition, target, symbol);
    const bool is_ratio = path_.meanings.contains(symbol);
    if (!value || (is_ratio && (value->is_zero() || degree_in(*value, path_.h) != numeric(0)))) return false;
    const auto degree = degree_in(definition, symbol);
    if (is_ratio) {
      path_.conditions.push_back(fn::less(0, pow(*value, degree.value_or(1))));
    } else if (degree && (!degree->is_integer() || degree->is_even())) {
      path_.conditions.push_back(fn::less_equal(0, target / substitute(definition, {{symbol, 1}})));
    }
    replace(symbol, *value);
    return true;
  }

  /// Replaces a param or a frozen value: one that the number determines outright or, with `needs_root`, one that it
  /// determines up to a sign on which the scheme does not depend.
  bool replace_quantity(const ex& definition, const ex& target, bool needs_root) {
    return std::ranges::any_of(problem_.quantities, [&](const ex& quantity) {
      if (is_number(problem_, quantity) || !definition.has(quantity)) return false;
      const auto degree = degree_in(definition, quantity);
      if (needs_root != (degree && abs(degree->numer()) != 1)) return false;
      return (!needs_root || is_even_in(scheme_, quantity)) && try_replace(quantity, definition, target);
    });
  }

  bool replace_ratio(const ex& definition, const ex& target) {
    return std::ranges::any_of(path_.ratios, [&](const ex& ratio) { return try_replace(ratio, definition, target); });
  }

  /// A space step that must shrink at a rate of its own, as dy must beside dt/dx^2 and dt/dy.
  bool replace_rate(const ex& definition, const ex& target) {
    return std::any_of(path_.ratios.begin() + 1, path_.ratios.end(), [&](const ex& ratio) {
      const auto value = solve_for(definition, target, ratio);
      const auto degree = value ? degree_in(*value, path_.h) : std::nullopt;
      if (!degree || !degree->is_integer() || *degree <= -path_.weights.space) return false;
      path_.conditions.push_back(fn::less(0, pow(*value, degree_in(definition, ratio).value_or(1))));
      replace(ratio, *value);
      return true;
    });
  }

  /// A quantity whose size alone the number fixes stays free for its sign.
  bool replace_size(const ex& definition, const ex& target) {
    return std::ranges::any_of(problem_.quantities, [&](const ex& quantity) {
      const auto degree = degree_in(definition, quantity);
      if (is_number(problem_, quantity) || !degree || degree->is_zero() || !degree->is_even()) return false;
      path_.conditions.push_back(fn::less_equal(0, target / substitute(definition, {{quantity, 1}})));
      path_.conditions.push_back(fn::truth(quantity));
      replace(quantity, fn::sign(quantity) * solve_for(definition, target, quantity).value());
      return true;
    });
  }

  /// A param that is set cannot keep its value while this number keeps its own. It keeps its sign.
  bool replace_set_param(const DimensionlessGroup& number, const ex& target) {
    return std::ranges::any_of(problem_.params, [&](const Param& param) {
      exmap others = problem_.fixed;
      const auto set = others.extract(param.symbol);
      if (!set || !as_double(set.mapped()) || set.mapped().is_zero()) return false;
      if (!try_replace(param.symbol, substitute(current(number.definition), others), target)) return false;
      path_.conditions.push_back(fn::less(0, param.symbol * set.mapped()));
      return true;
    });
  }

  /// Tries each kind of replacement, from the one that disturbs the problem least.
  bool replace_something(const DimensionlessGroup& number, const ex& definition, const ex& target) {
    if (preference_ == RefinementPath::Preference::steps && replace_ratio(definition, target)) return true;
    if (replace_quantity(definition, target, /*needs_root=*/false)) return true;
    if (replace_ratio(definition, target)) return true;
    if (replace_quantity(definition, target, /*needs_root=*/true)) return true;
    if (!definition.has(path_.h)) return false;
    return replace_set_param(number, target) || replace_size(definition, target) || replace_rate(definition, target);
  }

  /// A number has no value where a quantity that divides it is zero.
  void exclude_poles(const ex& definition) {
    for (const ex& quantity : problem_.quantities) {
      if (const auto degree = degree_in(definition, quantity); degree && degree->is_negative())
        path_.conditions.push_back(fn::less(0, pow(quantity, 2)));
    }
  }

  /// Holds one number fixed. If nothing is left to replace, it depends on the other numbers.
  void hold(const DimensionlessGroup& number) {
    const bool is_set = problem_.fixed.contains(number.symbol);
    const ex target = is_set ? settled(problem_.fixed.at(number.symbol)) : number.symbol;
    const ex definition = settled(number.definition);
    exclude_poles(definition);
    const bool is_held = replace_something(number, definition, target);
    if (is_set) replace(number.symbol, target);
    if (is_held) return;
    const std::string name = name_of(number.symbol);
    if (definition.has(path_.h)) {
      if (is_set)
        throw Unsupported(fmt::format("{} cannot stay fixed, with the other numbers, as the steps shrink", name));
      path_.notes.push_back(
          fmt::format("{} cannot stay fixed with the other numbers as the steps shrink, and is not free", name));
    }
    if (!is_set) {
      replace(number.symbol, definition);
    } else if (!vanishes(definition - target)) {
      const auto earlier = std::ranges::find_if(problem_.numbers, [&](const DimensionlessGroup& other) {
        return solve_for(definition - target, 0, other.symbol).has_value();
      });
      if (earlier == problem_.numbers.end()) {
        throw InputError(number.place, fmt::format("'{}' cannot be {}: the other settings make it {}", name,
                                                   to_text(target), to_text(definition)));
      }
      replace(earlier->symbol, solve_for(definition - target, 0, earlier->symbol).value());
    }
  }

  const Problem& problem_;
  const Pencil& scheme_;
  RefinementPath::Preference preference_;
  RefinementPath path_;
};

}  // namespace

std::optional<Weights> declared_weights(const Problem& problem) {
  const Symbols& symbols = *problem.symbols;
  const GiNaC::possymbol h;
  exmap steps;
  for (int axis = 1; axis < axis_count; ++axis) steps[symbols.step(axis)] = h * symbols.step(axis);
  for (const DimensionlessGroup& number : problem.numbers) {
    const auto time = degree_in(number.definition, symbols.step(0));
    const auto space = degree_in(substitute(number.definition, steps), h);
    if (!time || !space || time->is_zero()) continue;
    // A number like dt^time dx^space stays fixed if dt goes like dx^power.
    const numeric power = -*space / *time;
    if (power.is_positive() && power.numer() <= budget::largest_refinement_weight &&
        power.denom() <= budget::largest_refinement_weight)
      return Weights{power.numer().to_int(), power.denom().to_int()};
  }
  return {};
}

RefinementPath scale(const Problem& problem, const Pencil& scheme, RefinementPath::Preference preference) {
  return RefinementPathBuilder(problem, scheme, preference).run();
}

}  // namespace courant
