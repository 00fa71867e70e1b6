/// The amplification matrix G of a scheme, and its limit as the steps shrink.
///
/// On the Fourier mode kappa^j, with kappa = exp(I theta), the equations of a step are A(kappa) new = B(kappa) state.
/// Solving them exactly gives G, a matrix of polynomials over one denominator. Along the refinement path it depends on
/// the small parameter h:
///
///   G(kappa, h) = G0(kappa) + O(h).
///
/// G0 is what a textbook prints. Whether the rest matters is for von_neumann/ to decide. The steps here are:
///
///   1. Change the units of the unknowns until no entry of G grows as h tends to 0 (unknown_scaling.hpp).
///   2. Keep that matrix whole, and drop from a copy the terms that vanish with h.
///   3. Remove each param that a diagonal similarity removes, since it cannot affect stability.
///
/// The symbols that remain are the free quantities of the stability analysis.

#include "compiler/analysis/linear/small_step_limit.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <limits>
#include <tuple>
#include <utility>

#include "compiler/analysis/budgets.hpp"

namespace courant {
namespace {

using algebra::Matrix;
using algebra::Quotient;

/// The lowest power of h in `p` for the constant wave, or if it vanishes there, for the longest waves. Lower powers at
/// other waves belong to groups that grow.
int order_at_rest(const Polynomial& p, Variable h) {
  Polynomial rest = at_rest(p);
  if (rest.is_zero()) {
    // The root stands for the length of a wave vector, whose direction is special to no scheme.
    rest = p;
    for (int axis = 1; axis < axis_count; ++axis)
      rest = rest.substitute(RingMap::angle(axis).kappa, 1 + (axis * axis + 2) * Polynomial::of(RingMap::root));
    if (!rest.is_zero()) rest = rest.coefficient(RingMap::root, rest.valuation(RingMap::root));
  }
  return (rest.is_zero() ? p : rest).valuation(h);
}

/// Drops the terms of higher order in h than the denominator. If h is left after that, some group is unbounded.
void drop_small_terms(SmallStepLimit& limit) {
  const Variable h = limit.variables.of(limit.scaling.h);
  Quotient& matrix = limit.step.matrix;
  const int order = order_at_rest(matrix.denominator, h);
  if (matrix.numerator.size() == 1 && matrix.denominator.size() == 1)
    limit.dropped = {matrix.numerator[0][0] - truncated(matrix.numerator[0][0], h, order), matrix.denominator};
  matrix.for_each([&](Polynomial& p) {
    const Polynomial rest = p - truncated(p, h, order);
    if (!rest.is_zero())
      limit.dropped_order =
          std::min(limit.dropped_order.value_or(std::numeric_limits<int>::max()), rest.valuation(h) - order);
    p = p - rest;
  });
  matrix.cancel();
  Polynomial& determinant = limit.step.determinant;
  determinant = truncated(determinant, h, order_at_rest(determinant, h));
  determinant = determinant / Polynomial::of(h, determinant.valuation(h));
  limit.grows = determinant.has(h);
  matrix.for_each([&](const Polynomial& p) { limit.grows = limit.grows || p.has(h); });
}

/// Whether entry (i, j) is x^(w_i - w_j) times something free of x, for some weights w. Then the similarity diag(x^w)
/// removes x. The weights are assigned by a depth-first search along the entries that are not zero.
bool is_removable(const Quotient& matrix, Variable x) {
  const int base = matrix.denominator.degree(x);
  if (matrix.denominator.valuation(x) != base) return false;
  std::vector<std::optional<int>> weights(matrix.numerator.size());
  const std::function<bool(std::size_t, int)> assign = [&](std::size_t i, int weight) {
    if (weights[i]) return weights[i] == weight;
    weights[i] = weight;
    for (std::size_t j = 0; j < weights.size(); ++j) {
      for (const auto& [entry, direction] :
           {std::pair(&matrix.numerator[i][j], -1), std::pair(&matrix.numerator[j][i], 1)}) {
        if (entry->is_zero()) continue;
        if (entry->valuation(x) != entry->degree(x) || !assign(j, weight + direction * (entry->degree(x) - base)))
          return false;
      }
    }
    return true;
  };
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (!weights[i] && !assign(i, 0)) return false;
  }
  return true;
}

/// The factors of the determinant that depend on the wave.
Polynomial wave_part(const Polynomial& determinant) {
  Polynomial product = 1;
  for (const auto& entry : factor(determinant)) {
    const Polynomial& part = entry.first;
    const auto angles = RingMap::angles(3);
    if (part.size() > 1 && std::ranges::any_of(angles, [&](const auto& angle) { return part.has(angle.kappa); }))
      product = product * part;
  }
  return product;
}

/// Puts the unknowns in units in which small terms can be dropped. Throws Unsupported if there are none.
void balance_units(SmallStepLimit& limit) {
  if (limit.pencil.is_scalar()) return;
  const Variable h = limit.variables.of(limit.scaling.h);
  Quotient& matrix = limit.step.matrix;
  const auto balance = find_balance(limit.pencil, matrix, h, limit.scaling.weights.time);
  if (!balance) {
    const Polynomial p = characteristic_polynomial(matrix, RingMap::root, limit.variables.relations());
    if (p.coefficient(RingMap::root, p.degree(RingMap::root)).valuation(h) == p.valuation(h))
      throw Unsupported("terms that grow as the steps shrink cancel in the eigenvalues, so no term is safe to drop");
    return;
  }
  limit.balance = *balance;
  if (balance->weights.empty()) return;
  matrix = in_units(limit.pencil, matrix, h, balance->weights, 1);
  matrix.cancel();
  for (auto& row : limit.pencil.rows) {
    for (Pencil::Term& term : row) {
      const auto weight = balance->weights.find(limit.pencil.fields[term.column]);
      if (weight != balance->weights.end()) term.coefficient *= pow(limit.scaling.h, weight->second);
    }
  }
}

/// The symbols that the limit depends on, with the declared quantities first.
std::vector<ex> free_quantities_of(const Problem& problem, SmallStepLimit& limit) {
  std::vector<ex> candidates = problem.quantities;
  const auto left = limit.reach();
  for (const Variable x : left) {
    if (limit.variables.is_symbol(x)) candidates.push_back(limit.variables.meaning(x));
  }
  std::vector<ex> free;
  for (const ex& symbol : candidates) {
    const auto is_it = [&](const ex& other) { return other.is_equal(symbol); };
    if (is_it(limit.scaling.h) || std::ranges::any_of(free, is_it)) continue;
    if (std::ranges::any_of(left, [&](Variable x) { return is_it(limit.variables.meaning(x)); }))
      free.push_back(symbol);
  }
  return free;
}

SmallStepLimit limit_with(const Problem& problem, const Pencil& scheme, RefinementPath::Preference preference) {
  const RefinementPath scaling = scale(problem, scheme, preference);
  SmallStepLimit limit{scaling, RingMap(RingMap::Atoms::analysed, scaling.h), scheme.substituted(scaling.values)};
  try {
    const algebra::Budget budget(budget::amplification_matrix);
    limit.step = eliminate(limit.pencil, limit.variables);
  } catch (const algebra::OverBudget&) {
    const algebra::Budget budget(budget::amplification_matrix);
    limit.step = eliminate(limit.pencil.along_curve(), limit.variables);
    limit.is_whole = false;
  }
  const algebra::Budget budget(budget::amplification_matrix);
  balance_units(limit);
  limit.whole = limit.step;
  drop_small_terms(limit);
  limit.step.determinant = wave_part(limit.step.determinant);
  limit.rescaled = limit.step.matrix;
  remove_units(problem, limit, limit.rescaled);
  // The matrix that is shown to the user goes back to the file's own units.
  limit.step.matrix =
      in_units(limit.pencil, limit.step.matrix, limit.variables.of(scaling.h), limit.balance.weights, -1);
  limit.has_potential = limit.pencil.has_potential();
  limit.free = free_quantities_of(problem, limit);
  return limit;
}

}  // namespace

Polynomial truncated(const Polynomial& p, Variable h, int order) {
  Polynomial kept;
  for (int power = 0; power <= std::min(order, p.degree(h)); ++power)
    kept = kept + p.coefficient(h, power) * Polynomial::of(h, power);
  return kept;
}

void remove_units(const Problem& problem, const SmallStepLimit& limit, Quotient& matrix) {
  const auto is_kept = [&](const ex& symbol) {
    return symbol.is_equal(limit.scaling.h) ||
           std::ranges::any_of(problem.numbers,
                               [&](const DimensionlessGroup& number) { return number.symbol.is_equal(symbol); });
  };
  for (const Variable x : limit.variables.reach(matrix.entries())) {
    if (mentions_any(limit.variables.meaning(x), is_kept) || !is_removable(matrix, x)) continue;
    matrix.for_each([&](Polynomial& p) { p = p.substitute(x, 1); });
  }
  matrix.cancel();
}

AmplificationMatrix eliminate(const Pencil& pencil, RingMap& variables) {
  const auto state = pencil.state();
  const std::size_t size = pencil.fields.size();
  const auto place = [&](int column, int age) {
    return static_cast<std::size_t>(std::ranges::find(state, Pencil::Slot(column, age)) - state.begin());
  };
  // The augmented matrix [A | B] of A new = B state. A shift becomes a power of kappa, and a derivative one of I xi.
  Matrix<RationalFunction> rows;
  for (const auto& terms : pencil.rows) {
    auto& row = rows.emplace_back(size + state.size());
    for (const Pencil::Term& term : terms) {
      RationalFunction value = variables.convert(term.age == 0 ? term.coefficient : -term.coefficient);
      for (int axis = 1; axis <= pencil.dimensions; ++axis) {
        const Polynomial wave =
            Polynomial::of(RingMap::angle(axis).kappa) * (pencil.is_differential ? Polynomial::of(RingMap::unit) : 1);
        value = value * RationalFunction(wave).pow(term.powers[axis - 1]);
      }
      RationalFunction& entry = row[term.age == 0 ? term.column : size + place(term.column, term.age)];
      entry = entry + value;
    }
  }
  AmplificationMatrix step;
  step.determinant = variables.reduce(solve_in_place(rows).numerator());
  if (step.determinant.is_zero()) throw Unsupported("the equations do not determine the newest values");
  // G has the form of a block companion matrix: values of age 1 come from A^-1 B, and older ones move down a level.
  Matrix<RationalFunction> matrix;
  for (const auto& [column, age] : state) {
    auto& row = matrix.emplace_back(state.size());
    if (age == 1) {
      row.assign(rows[column].begin() + static_cast<long>(size), rows[column].end());
    } else {
      row[place(column, age - 1)] = 1;
    }
  }
  std::tie(step.matrix.denominator, step.matrix.numerator) = over_one_denominator(matrix);
  step.matrix.for_each([&](Polynomial& p) { p = variables.reduce(p); });
  step.matrix.cancel();
  return step;
}

std::set<Variable> SmallStepLimit::reach() {
  std::vector<Polynomial> all = rescaled.entries();
  all.push_back(step.determinant);
  for (const ex& symbol : free) all.push_back(Polynomial::of(variables.of(symbol)));
  return variables.reach(all);
}

SmallStepLimit take_limit(const Problem& problem, const Pencil& scheme) {
  SmallStepLimit limit = limit_with(problem, scheme, RefinementPath::Preference::params);
  const auto ratios = [](const SmallStepLimit& one) {
    return std::ranges::count_if(one.free, [&](const ex& symbol) { return one.scaling.meanings.contains(symbol); });
  };
  // An answer in params is easier to use than one in ratios of steps, so take the path that leaves fewer ratios free.
  if (ratios(limit) == 0) return limit;
  SmallStepLimit other = limit_with(problem, scheme, RefinementPath::Preference::steps);
  return ratios(other) < ratios(limit) ? other : limit;
}

}  // namespace courant
