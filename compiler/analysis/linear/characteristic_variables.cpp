/// Characteristic variables. Most schemes for U_t + A U_x = 0 treat the components of U alike, so that each of their
/// weights is a matrix with the eigenvectors of A. One constant similarity then turns the scheme into scalar schemes,
/// and does not affect stability.
///
/// The eigenvalues of A are found by factoring its minimal polynomial. A quadratic factor has the roots u - c and
/// u + c. Then u and c replace two quantities of the state, as q = u h and g = c^2/h do in shallow water, which makes
/// everything rational and leaves far fewer symbols: for the Euler equations two, in place of four.
///
/// With P for the product of A - lambda over all other eigenvalues, a weight W acts on the waves of one speed as the
/// number w if W P = w P. That is checked exactly for every weight.

#include "compiler/analysis/linear/characteristic_variables.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "compiler/analysis/regions/parameter_space.hpp"
#include "compiler/symbolic/polynomial_ring_map.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "compiler/symbolic/simplify_for_print.hpp"

namespace courant {
namespace {

using RationalMatrix = algebra::Matrix<RationalFunction>;

ex as_expression(const RingMap& variables, const RationalFunction& value) {
  return simplify_for_print(variables, value.numerator()) / simplify_for_print(variables, value.denominator());
}

/// The A of U_t + A U_x + ... = 0. Nothing if the PDE has not that form.
std::optional<RationalMatrix> flux_jacobian(const Pencil& pde, RingMap& variables) {
  const std::size_t size = pde.fields.size();
  RationalMatrix rows(size, std::vector<RationalFunction>(2 * size));
  for (std::size_t i = 0; i < size; ++i) {
    for (const Pencil::Term& term : pde.rows[i]) {
      if (pde.oldest(term.column) != 1) return {};
      if (term.powers != std::array{term.age, 0, 0}) continue;
      RationalFunction& entry = rows[i][term.age * size + term.column];
      entry = entry + variables.convert(term.coefficient);
    }
  }
  if (solve_in_place(rows).is_zero()) return {};
  for (auto& row : rows) row.erase(row.begin(), row.begin() + static_cast<long>(size));
  return rows;
}

/// The speeds are mean - sqrt(square) and mean + sqrt(square), and perhaps the mean itself.
struct SpeedPair {
  RationalFunction mean;
  RationalFunction square;
  bool has_mean = false;
};

std::optional<SpeedPair> speed_pair(const RationalMatrix& jacobian) {
  const auto [below, above] = over_one_denominator(jacobian);
  const Variable x = RingMap::root;
  algebra::Factors parts = factor(minimal_polynomial(above, x));
  std::ranges::stable_sort(parts, {}, [&](const auto& entry) { return -entry.first.degree(x); });
  if (parts.size() > 2 || parts[0].first.degree(x) != 2 || parts[0].second + parts.back().second != 2) return {};
  const auto c = parts[0].first.coefficients(x);
  SpeedPair pair{RationalFunction(-c[1], 2 * c[2] * below)};
  pair.square = pair.mean * pair.mean - RationalFunction(c[0], c[2] * below * below);
  pair.has_mean = parts.size() == 2;
  const auto last = parts.back().first.coefficients(x);
  if (pair.has_mean && (last.size() != 2 || RationalFunction(-last[0], last[1] * below) != pair.mean)) return {};
  return pair;
}

/// Makes `value` equal `target` by solving for the last quantity of the problem in which it is linear.
bool replace_state(const Problem& problem, RingMap& variables, const RationalFunction& value, const ex& target,
                   exmap& values) {
  for (auto quantity = problem.quantities.rbegin(); quantity != problem.quantities.rend(); ++quantity) {
    const Variable x = variables.of(*quantity);
    const Polynomial& above = value.numerator();
    if (above.degree(x) != 1 || value.denominator().has(x)) continue;
    const ex solution =
        (target * variables.expression(value.denominator()) - variables.expression(above.coefficient(x, 0))) /
        variables.expression(above.coefficient(x, 1));
    for (auto& entry : values) entry.second = substitute(entry.second, {{*quantity, solution}});
    values[*quantity] = solution;
    return true;
  }
  return false;
}

/// The problem with these values for some quantities, and with the new symbols that they have.
Problem with_state(const Problem& problem, RingMap& variables, const exmap& values, const std::vector<ex>& symbols) {
  Problem changed = problem;
  std::erase_if(changed.quantities, [&](const ex& quantity) { return values.contains(quantity); });
  std::erase_if(changed.params, [&](const Param& param) { return values.contains(param.symbol); });
  std::erase_if(changed.fixed, [&](const auto& entry) { return values.contains(entry.first); });
  changed.quantities.insert(changed.quantities.begin(), symbols.begin(), symbols.end());
  for (DimensionlessGroup& number : changed.numbers)
    number.definition = as_expression(variables, variables.convert(substitute(number.definition, values)));
  for (Assumption& assumption : changed.assumptions) assumption.condition = substitute(assumption.condition, values);
  return changed;
}

/// Without the stages that are zero and that nothing reads, as a speed is that only multiplies a difference.
Pencil without_idle_stages(Pencil scheme) {
  for (auto column = static_cast<int>(scheme.fields.size()); column-- > 0;) {
    const auto reads = [&](const auto& row) { return std::ranges::count(row, column, &Pencil::Term::column) > 0; };
    const auto own = std::ranges::find_if(scheme.rows, reads);
    if (std::ranges::count_if(scheme.rows, reads) != 1 || own->size() != 1 || own->front().age != 0) continue;
    scheme.rows.erase(own);
    scheme.fields.erase(scheme.fields.begin() + column);
    for (auto& row : scheme.rows) {
      for (Pencil::Term& term : row) term.column -= term.column > column ? 1 : 0;
    }
  }
  return scheme;
}

/// The weights by the groups of their row and column, their age and their shift. A group has one vector.
using MatrixWeights = std::map<std::tuple<int, int, int, std::array<int, 3>>, RationalMatrix>;

MatrixWeights matrix_weights(const Pencil& scheme, int size, RingMap& variables, const exmap& values) {
  MatrixWeights weights;
  for (int row = 0; row < std::ssize(scheme.rows); ++row) {
    for (const Pencil::Term& term : scheme.rows[row]) {
      RationalMatrix& weight = weights[{row / size, term.column / size, term.age, term.powers}];
      weight.resize(size, std::vector<RationalFunction>(size));
      RationalFunction& entry = weight[row % size][term.column % size];
      entry = entry + variables.convert(substitute(term.coefficient, values));
    }
  }
  return weights;
}

/// The w with weight * projector = w * projector, if there is one.
std::optional<RationalFunction> eigenvalue_on(const RationalMatrix& weight, const RationalMatrix& projector) {
  using algebra::operator*;
  const RationalMatrix image = weight * projector;
  std::optional<RationalFunction> found;
  for (std::size_t i = 0; i < image.size(); ++i) {
    for (std::size_t j = 0; j < image.size(); ++j) {
      if (!found && !projector[i][j].is_zero()) found = image[i][j] / projector[i][j];
      if (image[i][j] != found.value_or(0) * projector[i][j]) return {};
    }
  }
  return found;
}

/// The scalar schemes side by side. The field of a column is that of one component of its vector.
std::optional<Pencil> diagonalised(const Pencil& scheme, const RationalMatrix& jacobian,
                                   const std::vector<RationalFunction>& speeds, RingMap& variables,
                                   const exmap& values) {
  using algebra::operator*;
  const auto size = static_cast<int>(jacobian.size());
  const auto count = static_cast<int>(speeds.size());
  const MatrixWeights weights = matrix_weights(scheme, size, variables, values);
  Pencil scalar{.dimensions = scheme.dimensions};
  for (int k = 0; k < std::ssize(scheme.fields); ++k) {
    if (k % size < count) scalar.fields.push_back(scheme.fields[k]);
  }
  scalar.rows.resize(scalar.fields.size());
  for (int k = 0; k < count; ++k) {
    RationalMatrix projector;
    for (int other = 0; other < count; ++other) {
      if (other == k) continue;
      RationalMatrix shifted = jacobian;
      for (int i = 0; i < size; ++i) shifted[i][i] = shifted[i][i] - speeds[other];
      projector = projector.empty() ? shifted : projector * shifted;
    }
    for (const auto& [place, weight] : weights) {
      const auto& [row, column, age, powers] = place;
      const auto value = eigenvalue_on(weight, projector);
      if (!value) return {};
      if (!value->is_zero())
        scalar.rows[row * count + k].push_back({column * count + k, age, powers, as_expression(variables, *value)});
    }
  }
  return scalar;
}

/// Whether the square of c is positive wherever the assumptions hold, or the scheme takes its root anyway.
bool is_implied(const Problem& problem, const Pencil& scheme, RingMap& variables, const RationalFunction& square,
                const exmap& settings) {
  std::vector<Polynomial> used;
  for (const auto& row : scheme.rows) {
    for (const Pencil::Term& term : row)
      used.push_back(variables.convert(substitute(term.coefficient, settings)).numerator());
  }
  const std::set<Variable> atoms = variables.reach(used);
  const auto root = variables.reach({variables.convert(sqrt(as_expression(variables, square))).numerator()});
  const auto is_root = [&](Variable x) { return GiNaC::is_a<GiNaC::power>(variables.meaning(x)) && atoms.contains(x); };
  if (std::ranges::any_of(root, is_root)) return true;
  std::vector<ex> conditions;
  for (const Assumption& assumption : problem.assumptions)
    conditions.push_back(substitute(assumption.condition, settings));
  const Polynomial sign = variables.sign_part(square);
  ParameterSpace space(problem, variables, symbols_of(variables.expression(sign)), conditions, variables.reach({sign}));
  CylindricalCovering covering;
  return space.is_algebraic() && space.for_all(covering, [&] { return covering.sign(sign) > 0; });
}

}  // namespace

std::optional<CharacteristicForm> in_characteristic_variables(const Problem& problem, const Pencil& whole,
                                                              const Pencil& pde) {
  const Pencil scheme = without_idle_stages(whole);
  if (pde.fields.size() < 2 || scheme.fields.size() % pde.fields.size() != 0) return {};
  exmap values = problem.fixed;
  for (const DimensionlessGroup& number : problem.numbers) values.erase(number.symbol);
  const exmap settings = values;
  RingMap variables;
  const auto jacobian = flux_jacobian(pde.substituted(values), variables);
  const auto pair = jacobian ? speed_pair(*jacobian) : std::nullopt;
  if (!pair) return {};
  const ex mean = as_expression(variables, pair->mean);
  const ex square = as_expression(variables, pair->square);
  const GiNaC::possymbol c("sqrt(" + to_text(square) + ")");
  std::vector<ex> symbols = {c};
  ex u = mean;
  if (!pair->mean.is_constant() && !GiNaC::is_a<GiNaC::symbol>(mean)) {
    u = symbols.emplace_back(GiNaC::realsymbol("(" + to_text(mean) + ")"));
    if (!replace_state(problem, variables, pair->mean, u, values)) return {};
  }
  Problem rest = problem;
  std::erase_if(rest.quantities, [&](const ex& quantity) { return quantity.is_equal(u); });
  if (!replace_state(rest, variables, variables.convert(substitute(square, values)), pow(c, 2), values)) return {};
  std::vector<ex> speeds = {u - c, u + c};
  if (pair->has_mean) speeds.insert(speeds.begin() + 1, u);
  std::vector<RationalFunction> exact_speeds;
  for (const ex& speed : speeds) exact_speeds.push_back(variables.convert(speed));
  const auto scalar =
      diagonalised(scheme, flux_jacobian(pde.substituted(values), variables).value(), exact_speeds, variables, values);
  if (!scalar) return {};
  CharacteristicForm form{with_state(problem, variables, values, symbols), *scalar};
  for (const ex& speed : speeds) form.speeds.push_back(to_text(substitute(speed, {{u, mean}})));
  form.state = symbols_of(GiNaC::lst{mean, square});
  if (!is_implied(problem, scheme, variables, pair->square, settings)) form.proviso = to_text(square) + " > 0";
  return form;
}

}  // namespace courant
