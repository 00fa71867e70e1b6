/// The modified equation (Warming and Hyett, 1974): the PDE, with infinitely many terms, that a scheme solves exactly.
///
/// With nonlinear terms, variable coefficients or sources, it comes from time_elimination.hpp. Otherwise it is found
/// here from the amplification polynomial P(g, kappa), with no elimination of derivatives in time. A step
/// multiplies by g = exp(z), where z = dt d/dt, and a shift by kappa = exp(X), where X = dx d/dx. So the principal root
/// of P(exp(z), exp(X)) = 0, the one with z = 0 at X = 0, is the equation:
///
///   z^m = w_1 X + w_2 X^2 + ...,   that is,   d^m u/dt^m = (w_1 dx u_x + w_2 dx^2 u_xx + ...)/dt^m.
///
/// Upwind has g = 1 - nu + nu exp(-X), so z = log g = -nu X + nu (1 - nu) X^2/2 + ..., which is u_t = -a u_x + a dx (1
/// - nu)/2 u_xx + ... For the order m = 2 the scheme must be symmetric in time, so that the centred P is a series in
/// z^2.

#include "compiler/analysis/accuracy/modified_equation.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "compiler/analysis/accuracy/time_elimination.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/dimensionless_groups.hpp"
#include "compiler/analysis/linear/small_step_limit.hpp"
#include "compiler/model/problem_queries.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "compiler/symbolic/simplify_for_print.hpp"
#include "compiler/symbolic/zero_test.hpp"

namespace courant {
namespace {

using algebra::Rational;

/// With g = exp(z) and kappa = exp(X), solves P(g, kappa) = 0 for w = z^order as a series in X, degree by degree.
/// The variables of kappa stand for X.
class RootSeries {
 public:
  RootSeries(const Polynomial& p, int dimensions, int order) : order_(order), levels_(p.coefficients(RingMap::root)) {
    const auto angles = RingMap::angles(dimensions);
    for (const Polynomial& level : levels_) {
      auto& waves = waves_.emplace_back();
      for (Polynomial::Term term : level.terms()) {
        Polynomial exponent;
        for (const auto& angle : angles) {
          // Shifts count from the middle of the stencil, which multiplies P by a factor that is never zero.
          const auto shift = term.powers[angle.kappa] - p.degree(angle.kappa) / 2;
          term.powers[angle.kappa] = 0;
          exponent = exponent + Polynomial::of(angle.kappa) * shift;
        }
        waves[exponent] = waves[exponent] + Polynomial({term});
      }
    }
    if (order == 2 && !std::equal(levels_.begin(), levels_.end(), levels_.rbegin()))
      throw Unsupported("the scheme is not symmetric in time");
    if (order > 2 || !coefficient(0, 0).is_zero() || coefficient(1, 0).is_zero())
      throw Unsupported("the scheme has no simple principal root g = 1");
    powers_ = {{1}, {0}};
  }

  /// The part of w of the next degree d in X. The part of P of that degree is coefficient(1, 0) * w_d + rest, where the
  /// rest needs only lower parts of w; and it must vanish.
  RationalFunction next() {
    const auto degree = static_cast<int>(powers_[1].size());
    powers_[0].emplace_back();
    if (degree > 1) powers_.emplace_back(degree);
    for (int a = degree; a >= 2; --a) {
      RationalFunction sum;
      for (int d = 1; d < degree; ++d) sum = sum + powers_[1][d] * powers_[a - 1][degree - d];
      powers_[a].push_back(sum);
    }
    RationalFunction rest;
    for (int a = 0; a <= degree; ++a) {
      for (int e = a == 1 ? 1 : 0; e <= degree - a; ++e) {
        if (!powers_[a][degree - e].is_zero()) rest = rest + powers_[a][degree - e] * coefficient(a, e);
      }
    }
    return powers_[1].emplace_back(rest / -coefficient(1, 0));
  }

 private:
  /// The part of P of degree `a` in w and `e` in X.
  Polynomial coefficient(int a, int e) {
    while (std::ssize(moments_) <= e) {
      auto& moments = moments_.emplace_back();
      for (auto& waves : waves_) {
        Polynomial sum;
        // The next term of c*exp(y) is the last one times y/k.
        for (auto& [exponent, term] : waves) {
          Polynomial following = term * exponent / static_cast<long>(moments_.size());
          sum = sum + term;
          term = std::move(following);
        }
        moments.push_back(sum);
      }
    }
    Polynomial sum;
    for (std::size_t k = 0; k < levels_.size(); ++k) {
      // Level k, at the time t from the middle level, has the factor exp(t z). Its term in z^n is t^n/n!.
      Rational weight = 1;
      for (int j = 1; j <= a * order_; ++j)
        weight *= Rational(2 * static_cast<long>(k) + 1 - std::ssize(levels_)) / (2 * j);
      sum = sum + moments_[e][k] * weight;
    }
    return sum;
  }

  int order_;
  /// The coefficient of each power of g in P.
  std::vector<Polynomial> levels_;
  /// For each level, by the exponent of its wave, the next term of that wave's series.
  std::vector<std::map<Polynomial, Polynomial>> waves_;
  /// The part of each level of each degree in X, as [degree][level].
  algebra::Matrix<Polynomial> moments_;
  /// The part of w^a of degree d in X, as [a][d].
  algebra::Matrix<RationalFunction> powers_;
};

/// The orders along each axis of all the derivatives in space of one total order.
std::vector<PerAxis<int>> derivatives_of_order(int dimensions, int order) {
  std::vector<PerAxis<int>> all;
  for (int x = order; x >= 0; --x) {
    for (int y = order - x; y >= 0; --y) {
      if ((dimensions > 1 || y == 0) && (dimensions > 2 || x + y == order)) all.push_back({0, x, y, order - x - y});
    }
  }
  return all;
}

/// The phase speed over the PDE's, to its first error term, from the coefficients of a real equation in one dimension.
std::string phase_speed(const Problem& problem, const std::vector<ex>& coefficients, int order,
                        const NumberWriter& writer) {
  if (std::ssize(coefficients) <= order || coefficients[order].is_zero()) return "";
  for (std::size_t k = order + 2; k < coefficients.size(); k += 2) {
    if (coefficients[k].is_zero()) continue;
    const ex wave = GiNaC::I * GiNaC::symbol(problem.unused("theta")) / problem.symbols->step(1);
    const ex term = coefficients[k] / coefficients[order] / order * pow(wave, k - order).expand();
    return to_text(1 + writer(term)) + " + ...";
  }
  return "";
}

/// The PDE whose Fourier modes are exactly the principal ones of the scheme. Throws Unsupported or OverBudget.
ModifiedEquation from_principal_root(const Problem& problem, const Pencil& scheme, int order) {
  const algebra::Budget budget(budget::modified_equation);
  const Symbols& symbols = *problem.symbols;
  const int unknown = problem.unknowns()[0];
  const exmap numbers = set_numbers(problem);
  const auto step = [&](int axis) { return substitute(substitute(symbols.step(axis), problem.equal_steps), numbers); };
  RingMap variables(RingMap::Atoms::opaque);
  Polynomial p = characteristic_polynomial(
      eliminate(scheme.substituted(set_params(problem)).substituted(numbers), variables).matrix, RingMap::root,
      variables.relations());

  ModifiedEquation equation{name_of(symbols.symbol(Jet{unknown, {order}}))};
  const NumberWriter writer(problem);
  ex shown = 0;
  // A term without derivatives gives g = g0 other than 1 at theta = 0. It is the term u log(g0)/dt, and g/g0 has the
  // rest.
  const Polynomial rest = at_rest(p);
  if (p.degree(RingMap::root) == 1 && order == 1 && !rest.substitute(RingMap::root, 1).is_zero()) {
    const RationalFunction factor(-rest.coefficient(RingMap::root, 0), rest.coefficient(RingMap::root, 1));
    p = RationalFunction(p).substitute(RingMap::root, factor * Polynomial::of(RingMap::root)).numerator();
    const ex rate =
        log(simplify_for_print(variables.expression(factor.numerator()) / variables.expression(factor.denominator()))) /
        step(0);
    equation.coefficients.emplace_back(symbols.field(unknown).name, to_text(rate));
    shown = rate * symbols.symbol(Jet{unknown});
  }

  RootSeries series(p, problem.dimensions(), order);
  std::vector<ex> along_x = {0};
  int errors = 0;
  // Without an error term by then, the scheme is exact.
  for (int degree = 1, last = p.degree(RingMap::angle(1).kappa) + budget::modified_equation_degrees; degree <= last;
       ++degree) {
    const RationalFunction part = series.next();
    bool has_error = false;
    for (const PerAxis<int>& orders : derivatives_of_order(problem.dimensions(), degree)) {
      Polynomial above = part.numerator();
      ex scale = pow(step(0), -order) / variables.expression(part.denominator());
      for (int axis = 1; axis <= problem.dimensions(); ++axis) {
        above = above.coefficient(RingMap::angle(axis).kappa, orders[axis]);
        scale *= pow(step(axis), orders[axis]);
      }
      ex value = above.is_zero() ? 0 : simplify_for_print(variables.expression(above) * scale);
      if (vanishes(value)) value = 0;
      // Steps may cancel from among kinks, as from (max(nu, 0) + min(nu, 0))/nu.
      try_analysis([&] {
        const ex plain = map_symbols(value, [&](const ex& symbol) { return is_step(symbols, symbol) ? 1 : symbol; });
        if (!is_laurent(value) && vanishes(value - plain)) value = plain;
      });
      has_error = has_error || mentions_any(value, [&](const ex& symbol) { return is_step(symbols, symbol); });
      if (orders[1] == degree) along_x.push_back(value);
      if (!value.is_zero()) value = writer(value);
      const ex derivative = symbols.symbol(Jet{unknown, orders});
      equation.coefficients.emplace_back(name_of(derivative), to_text(value));
      if (errors < (problem.dimensions() == 1 ? 2 : 1)) shown += value * derivative;
    }
    if (!has_error) continue;
    // Go on for two degrees past the first error, as centred schemes skip every other degree.
    if (errors == 0) last = degree + 2;
    ++errors;
  }
  equation.right = to_text(shown) + (errors > 0 ? " + ..." : "");
  if (problem.dimensions() == 1 && !problem.complex)
    equation.phase_speed = phase_speed(problem, along_x, order, writer);
  return equation;
}

/// Whether the scheme is linear with constant coefficients, and if so whether it has a source.
enum class SchemeForm : std::uint8_t { homogeneous, forced, general };

SchemeForm scheme_form(const Problem& problem) {
  const Symbols& symbols = *problem.symbols;
  SchemeForm form = SchemeForm::homogeneous;
  for (const Equation& equation : problem.equations) {
    const auto parts = linear_parts(equation.residual(), [&](const ex& symbol) { return symbols.is_computed(symbol); });
    const auto varies = [&](const auto& entry) { return !symbols.samples(entry.second).empty(); };
    if (!parts || std::ranges::any_of(parts->coefficients, varies)) return SchemeForm::general;
    if (!parts->rest.is_zero()) form = SchemeForm::forced;
  }
  return form;
}

}  // namespace

std::optional<ModifiedEquation> modified_equation(const Problem& problem, const std::vector<ex>& pde,
                                                  const std::optional<Pencil>& linearised, int order) {
  const SchemeForm form = scheme_form(problem);
  std::optional<ModifiedEquation> exact;
  if (linearised && form != SchemeForm::general)
    try_analysis([&] { exact = from_principal_root(problem, *linearised, order); });
  if (exact && form == SchemeForm::homogeneous) return exact;
  std::optional<ModifiedEquation> series;
  try_analysis([&] { series = eliminate_time_derivatives(problem, pde); });
  if (!exact) return series;
  // The root gives the terms in the unknown to all orders in the steps, and the series adds those of the source.
  exact->right = series ? series->right : "";
  for (const auto& term : series ? series->coefficients : Bindings()) {
    if (std::ranges::count(exact->coefficients, term.first, &Bindings::value_type::first) == 0)
      exact->coefficients.push_back(term);
  }
  return exact;
}

}  // namespace courant
