/// Well-posedness of the initial-value problem. After a Fourier transform the linearised PDE is u_t = P(xi) u, and it
/// is well-posed in L2 if |exp(P(xi) t)| <= C exp(K t) for all real xi and t >= 0.
///
/// It is necessary that the eigenvalues of P, the exponents, have real parts that are bounded above. For a scalar
/// equation of order 1 or 2 in time that is taken to decide. For the others, with P0 the principal part of P:
///
///   the Hermitian part of P is bounded above (an energy estimate)        well-posed
///   P is bounded, as it is without derivatives in space                  well-posed
///   P0 has an eigenvalue with a positive real part                       ill-posed
///   all eigenvalues of P0 have negative real parts (parabolic)           well-posed
///   exp(P0 t) is bounded, and so is P - P0                               well-posed
///   the real parts of the exponents have no upper bound                  ill-posed
///   they have one, but exp(P0 t) is unbounded; first order in time       weakly well-posed
///
/// With mixed derivatives P is rational, and has a principal part if its denominator is elliptic and never zero. With
/// variable coefficients only P0 can show that the PDE is ill-posed (the theorem of Lax and Mizohata).
///
/// The Cayley transform g = (1 + s)/(1 - s) takes the left half-plane to the unit disc, so the exact tests for the
/// stability of schemes decide all of these.
///
/// Reference: Strikwerda (2004), Finite Difference Schemes and Partial Differential Equations, sections 9.1, 9.2
/// and 9.4.

#include "compiler/analysis/pde/well_posedness.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstddef>
#include <deque>
#include <functional>
#include <iterator>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "compiler/algebra/unit_circle/power_boundedness.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/small_step_limit.hpp"
#include "compiler/analysis/pde/pde_type.hpp"
#include "compiler/analysis/regions/parameter_space.hpp"
#include "compiler/analysis/von_neumann/worst_wave_search.hpp"
#include "compiler/model/problem_queries.hpp"
#include "compiler/symbolic/decide_constants.hpp"
#include "compiler/symbolic/registered_functions.hpp"

namespace courant {
namespace {

using algebra::Matrix;
using algebra::PowerTest;
using algebra::Quotient;
using Kind = Posedness::Kind;

Variable wave_number(int axis) { return RingMap::angle(axis).kappa; }
/// The total degree in the wave numbers.
int degree_of(const Polynomial::Term& term) {
  return term.powers[wave_number(1)] + term.powers[wave_number(2)] + term.powers[wave_number(3)];
}

/// Whether the predicate holds for all real values of `variables`.
bool for_all_real(CylindricalCovering& covering, std::vector<Variable> variables,
                  const CylindricalCovering::Predicate& predicate) {
  if (variables.empty()) return predicate();
  const Variable x = variables.back();
  variables.pop_back();
  return covering.for_all(x, [&] { return for_all_real(covering, variables, predicate); });
}

/// The highest total degree in the wave numbers, and the terms that have it.
int degree_in_waves(const Polynomial& p) {
  return p.is_zero() ? 0 : degree_of(std::ranges::max(p.terms(), {}, degree_of));
}
Polynomial terms_of_degree(const Polynomial& p, int degree) {
  std::vector<Polynomial::Term> kept = p.terms();
  std::erase_if(kept, [&](const Polynomial::Term& term) { return degree_of(term) != degree; });
  return Polynomial(kept);
}

std::vector<Variable> waves_in(const Polynomial& p) {
  std::vector<Variable> waves;
  for (int axis = 1; axis <= 3; ++axis) {
    if (p.has(wave_number(axis))) waves.push_back(wave_number(axis));
  }
  return waves;
}

/// Whether a complex polynomial is zero at the current point.
bool is_zero_here(CylindricalCovering& covering, const Polynomial& p) {
  return std::ranges::all_of(p.coefficients(RingMap::unit),
                             [&](const Polynomial& part) { return covering.sign(part) == 0; });
}

/// Whether it is zero for every wave, at the current values of the params.
bool is_always_zero(CylindricalCovering& covering, const Polynomial& p) {
  const auto waves = waves_in(p);
  if (waves.empty()) return is_zero_here(covering, p);
  return std::ranges::all_of(p.coefficients(waves[0]),
                             [&](const Polynomial& part) { return is_always_zero(covering, part); });
}

bool is_never_zero(CylindricalCovering& covering, const Polynomial& p) {
  return for_all_real(covering, waves_in(p), [&] { return !is_zero_here(covering, p); });
}

/// Whether the roots of a polynomial have real parts that are bounded above, over all real wave vectors.
class RealParts {
 public:
  /// `small` is a variable for the inverse of the bound.
  RealParts(const Polynomial& p, Variable small) : small_(small) {
    const Polynomial g = Polynomial::of(RingMap::root);
    for (const auto& entry : factor(p)) {
      // Re(lambda) <= K becomes |g| <= 1 with lambda = K + (g - 1)/(g + 1).
      const RationalFunction cayley(g - 1, g + 1);
      const auto test = [&](const RationalFunction& root) {
        return algebra::MillerRecursion(
            circle_, circle_.value(RationalFunction(entry.first).substitute(RingMap::root, root).numerator(), {}),
            RingMap::root);
      };
      const std::vector<Variable> waves = waves_in(entry.first);
      if (!waves.empty())
        factors_.push_back({waves, entry.first.degree(RingMap::root), entry.first.coefficients(RingMap::root).back(),
                            test(cayley), test(cayley + RationalFunction(1, Polynomial::of(small)))});
    }
  }
  RealParts(const RealParts&) = delete;
  RealParts& operator=(const RealParts&) = delete;
  ~RealParts() = default;

  bool are_bounded(CylindricalCovering& covering) {
    return std::ranges::all_of(factors_, [&](Factor& part) {
      const auto everywhere = [&](algebra::MillerRecursion& test, int multiplicity) {
        const auto holds = [&] { return test.holds(multiplicity); };
        // Where the leading coefficient vanishes a root is infinite, which says nothing of its real part nearby.
        return for_all_real(covering, part.waves,
                            [&] { return circle_.for_all(covering, holds) || is_zero_here(covering, part.leading); });
      };
      // The bound 0 is cheaper to test, and usually holds. Otherwise some large K must be a strict bound.
      return everywhere(part.not_positive, part.degree) ||
             covering.when_small(small_, [&] { return everywhere(part.bounded, 0); });
    });
  }

 private:
  struct Factor {
    std::vector<Variable> waves;
    int degree = 0;
    Polynomial leading;
    algebra::MillerRecursion not_positive;
    algebra::MillerRecursion bounded;
  };

  algebra::Circle circle_{{}, RingMap::unit};
  Variable small_;
  std::vector<Factor> factors_;
};

/// The terms of the symbol that grow fastest with the wave number, if all unknowns have one order in time.
struct Principal {
  /// The exponents grow like this power of the wave number.
  numeric order;
  Quotient matrix;
  /// Whether all other terms are bounded.
  bool is_all_that_grows = true;
};

std::optional<Principal> principal_part(const Pencil& pde, const Quotient& symbol) {
  const auto state = pde.state();
  const std::size_t size = pde.fields.size();
  if (state.size() != size * pde.oldest(0) || state.empty() || state.back().second != pde.oldest(0)) return {};
  // Mixed derivatives, as in u_txx, put wave numbers into the denominator.
  const int below = degree_in_waves(symbol.denominator);
  const Polynomial top = terms_of_degree(symbol.denominator, below);
  // An entry of degree k in xi that acts on the derivative in time m below the highest gives exponents of size
  // |xi|^(k/m).
  Principal principal{0, {symbol.numerator, top}};
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < state.size(); ++j)
      principal.order =
          std::max(principal.order, numeric(degree_in_waves(symbol.numerator[i][j]) - below, state[j].second));
  }
  for (std::size_t i = 0; i < state.size(); ++i) {
    for (std::size_t j = 0; j < state.size(); ++j) {
      // The later rows only pass a derivative in time down, and are of degree 0.
      const numeric degree = i < size ? principal.order * state[j].second : 0;
      const Polynomial& entry = symbol.numerator[i][j];
      const Polynomial kept = degree.is_integer() ? terms_of_degree(entry, degree.to_int() + below) : 0;
      principal.matrix.numerator[i][j] = kept;
      const Polynomial rest = entry * top - kept * symbol.denominator;
      if (!rest.is_zero() && degree_in_waves(rest) - 2 * below > degree - principal.order)
        principal.is_all_that_grows = false;
    }
  }
  return principal;
}

/// exp(P t) of a principal part is bounded where the powers of (1 - P)^-1 (1 + P) are (Kreiss's matrix theorem). One
/// chart holds the wave vectors with one component fixed; together the charts meet every direction.
class Chart {
 public:
  Chart(const Quotient& principal, int dimensions, int axis, int side, const RingMap& variables) {
    const std::size_t size = principal.numerator.size();
    Matrix<RationalFunction> rows(size, std::vector<RationalFunction>(2 * size));
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j < size; ++j) {
        const RationalFunction entry(principal.numerator[i][j].substitute(wave_number(axis), side),
                                     principal.denominator.substitute(wave_number(axis), side));
        rows[i][j] = RationalFunction(i == j ? 1 : 0) - entry;
        rows[i][size + j] = RationalFunction(i == j ? 1 : 0) + entry;
      }
    }
    std::vector<algebra::Angle> others;
    for (int other = 1; other <= dimensions; ++other) {
      if (other != axis) others.push_back(RingMap::angle(other));
    }
    if (variables.reduce(solve_in_place(rows).numerator()).is_zero()) return;
    for (auto& row : rows) row.erase(row.begin(), row.begin() + static_cast<long>(size));
    const auto [below, above] = over_one_denominator(rows);
    test_.emplace(algebra::Circle::of_lines(others, RingMap::unit),
                  algebra::MatrixFamily{{above, below}, 1, RingMap::root, variables.relations()});
  }
  Chart(const Chart&) = delete;
  Chart& operator=(const Chart&) = delete;
  ~Chart() = default;

  Answer answer(const std::function<Answer(PowerTest&)>& query) {
    // There is no test if 1 - P is singular, and then P has the eigenvalue 1, which grows.
    return test_ ? query(*test_) : Answer::no;
  }

 private:
  std::optional<PowerTest> test_;
};

/// The tests in the table at the head of this file.
class PosednessTest {
 public:
  PosednessTest(const Problem& problem, const Pencil& pde, RingMap& variables, bool has_variable_coefficients)
      : problem_(problem),
        pde_(pde),
        variables_(variables),
        has_variable_coefficients_(has_variable_coefficients),
        symbol_(eliminate(pde, variables).matrix),
        principal_(principal_part(pde, symbol_)),
        small_(variables.of(GiNaC::possymbol("1/K"))),
        exponents_(characteristic_polynomial(symbol_, RingMap::root, variables.relations()), small_) {}

  [[nodiscard]] const Quotient& symbol() const { return symbol_; }
  [[nodiscard]] bool has_mixed_derivatives() const { return degree_in_waves(symbol_.denominator) > 0; }
  /// Nothing if there are mixed derivatives, as it then names no type.
  [[nodiscard]] const Principal* principal() const {
    return principal_ && !has_mixed_derivatives() ? &*principal_ : nullptr;
  }

  Kind kind(CylindricalCovering& covering) {
    const Kind frozen = kind_when_frozen(covering);
    if (frozen != Kind::ill || !has_variable_coefficients_) return frozen;
    // Growth that comes from lower-order terms may be an artefact of freezing, as it is in u_t = I (u_rr + u_r/r).
    if (has_regular_principal(covering) && principal_grows(covering)) return Kind::ill;
    is_ill_only_when_frozen_ = true;
    return Kind::undecided;
  }
  [[nodiscard]] bool is_ill_only_when_frozen() const { return is_ill_only_when_frozen_; }

 private:
  Kind kind_when_frozen(CylindricalCovering& covering) {
    if (principal() != nullptr && is_without_waves(covering)) return Kind::well;
    if (pde_.is_scalar() && pde_.state().size() <= 2) return exponents_.are_bounded(covering) ? Kind::well : Kind::ill;
    const auto is_parabolic = [&] {
      return in_all_directions([&](PowerTest& test) { return test.eigenvalues().meets_root_condition(covering, 0); });
    };
    // Reaction terms often bring many params, and have no bearing on a parabolic system.
    if (principal() != nullptr && principal()->order > 1 && pde_.symbols().size() > budget::energy_first_symbols &&
        is_parabolic())
      return Kind::well;
    if (has_energy_estimate(covering)) return Kind::well;
    if (!has_regular_principal(covering)) return exponents_.are_bounded(covering) ? Kind::undecided : Kind::ill;
    if (principal_.value().order.is_zero()) return Kind::well;
    if (principal_grows(covering)) return Kind::ill;
    if (is_parabolic()) return Kind::well;
    const Answer is_bounded = least([&](PowerTest& test) { return test.has_bounded_powers(covering); });
    if (is_bounded == Answer::yes && principal_.value().is_all_that_grows) return Kind::well;
    if (!exponents_.are_bounded(covering)) return Kind::ill;
    return is_bounded == Answer::no && pde_.oldest(0) == 1 ? Kind::weak : Kind::undecided;
  }

  bool principal_grows(CylindricalCovering& covering) {
    return principal_.value().order.is_positive() &&
           !in_all_directions([&](PowerTest& test) { return test.eigenvalues().holds_in_the_limit(covering); });
  }

  /// Whether the coefficients of all derivatives in space vanish at the current values, which leaves an ODE.
  bool is_without_waves(CylindricalCovering& covering) const {
    const auto is_constant = [&](const Polynomial& p) { return is_always_zero(covering, p - terms_of_degree(p, 0)); };
    return std::ranges::all_of(symbol_.numerator,
                               [&](const auto& row) { return std::ranges::all_of(row, is_constant); });
  }

  /// Whether the symbol is finite for every wave, and tends to its principal part in every direction.
  bool has_regular_principal(CylindricalCovering& covering) const {
    if (!principal_ || !has_mixed_derivatives()) return principal_.has_value();
    for (int axis = 1; axis <= problem_.dimensions(); ++axis) {
      if (!is_never_zero(covering, principal_->matrix.denominator.substitute(wave_number(axis), 1))) return false;
    }
    return is_never_zero(covering, symbol_.denominator);
  }

  /// Whether the Hermitian part of the symbol is bounded above.
  bool has_energy_estimate(CylindricalCovering& covering) {
    if (!energy_) {
      const auto conjugate = [](const Polynomial& p) {
        return p.substitute(RingMap::unit, -Polynomial::of(RingMap::unit));
      };
      Quotient sum{symbol_.numerator, variables_.reduce(symbol_.denominator * conjugate(symbol_.denominator))};
      for (std::size_t i = 0; i < sum.numerator.size(); ++i) {
        for (std::size_t j = 0; j < sum.numerator.size(); ++j)
          sum.numerator[i][j] = variables_.reduce(symbol_.numerator[i][j] * conjugate(symbol_.denominator) +
                                                  conjugate(symbol_.numerator[j][i]) * symbol_.denominator);
      }
      // A Hermitian part of odd degree is unbounded unless it vanishes, and is not worth the search.
      const auto is_even = [](const Polynomial& p) { return degree_in_waves(p) % 2 == 0; };
      const auto is_even_row = [&](const auto& row) { return std::ranges::all_of(row, is_even); };
      const bool is_first_order_in_time = pde_.state().back().second == 1;
      const bool is_first_order_in_space = principal() != nullptr && principal()->order == 1;
      is_energy_possible_ =
          is_first_order_in_time && (!is_first_order_in_space || std::ranges::all_of(sum.numerator, is_even_row));
      energy_.emplace(is_energy_possible_ ? characteristic_polynomial(sum, RingMap::root, variables_.relations()) : 1,
                      small_);
    }
    return is_energy_possible_ && energy_->are_bounded(covering);
  }

  /// The least answer of `query` for the principal part, over all directions of the wave vector.
  Answer least(const std::function<Answer(PowerTest&)>& query) {
    // The charts are made on first use. With real coefficients, -xi gives the conjugate matrix and needs none.
    for (int axis = charts_.empty() ? 1 : axis_count; axis <= problem_.dimensions(); ++axis) {
      for (int side = problem_.complex ? -1 : 1; side <= 1; side += 2)
        charts_.emplace_back(principal_.value().matrix, problem_.dimensions(), axis, side, variables_);
    }
    Answer answer = Answer::yes;
    for (Chart& chart : charts_) {
      answer = std::min(answer, chart.answer(query));
      if (answer == Answer::no) break;
    }
    return answer;
  }

  bool in_all_directions(const std::function<bool(PowerTest&)>& property) {
    return least([&](PowerTest& test) { return to_answer(property(test)); }) == Answer::yes;
  }

  const Problem& problem_;
  const Pencil& pde_;
  RingMap& variables_;
  bool has_variable_coefficients_;
  bool is_ill_only_when_frozen_ = false;
  Quotient symbol_;
  std::optional<Principal> principal_;
  Variable small_;
  RealParts exponents_;
  std::optional<RealParts> energy_;
  bool is_energy_possible_ = false;
  std::deque<Chart> charts_;
};

/// Whether a coefficient is a coordinate of space, or a given that depends on one.
bool varies_in_space(const Problem& problem, const Pencil& pde) {
  return std::ranges::any_of(pde.symbols(), [&](const ex& symbol) {
    const Jet* jet = problem.symbols->jet(symbol);
    if (jet == nullptr) return false;
    const Field& field = problem.symbols->field(jet->field);
    return field.role != Role::unknown && (field.depends[1] || field.depends[2] || field.depends[3]);
  });
}

/// The file's assumptions, and the sign that each number with a set value gives to its definition.
std::vector<ex> conditions_of(const Problem& problem, const exmap& set) {
  std::vector<ex> conditions;
  for (const Assumption& assumption : problem.assumptions)
    conditions.push_back(substitute(expand_groups(problem, assumption.condition), set));
  for (const DimensionlessGroup& number : problem.numbers) {
    const auto value = problem.fixed.find(number.symbol);
    if (value != problem.fixed.end() && proved_sign(value->second).value_or(0) != 0)
      conditions.push_back(fn::less(0, substitute(number.definition, set) * fn::sign(value->second)));
  }
  return conditions;
}

}  // namespace

Posedness analyse_posedness(const Problem& problem, const Pencil& pde) {
  Posedness result;
  std::vector<std::string> names;
  const auto obstacle = try_analysis([&] {
    const bool has_many_symbols = pde.symbols().size() > problem.fixed.size() + budget::posedness_few_symbols;
    const algebra::Budget budget(has_many_symbols ? budget::posedness_many_symbols_work : budget::posedness_work);
    exmap set = set_params(problem);
    for (const auto& [quantity, value] : problem.fixed) {
      if (problem.symbols->jet(quantity) != nullptr) set[quantity] = value;
    }
    const Pencil frozen = pde.substituted(set);
    const std::vector<ex> free = frozen.symbols();
    for (const ex& symbol : free) {
      if (!is_step(*problem.symbols, symbol)) names.push_back(name_of(symbol));
    }
    RingMap variables;
    PosednessTest test(problem, frozen, variables, varies_in_space(problem, pde));
    const bool is_first_order = test.principal() != nullptr && test.principal()->order == 1;
    if (is_first_order) result.speeds = speeds_of(test.principal()->matrix, variables);
    std::vector<Polynomial> entries = {test.symbol().denominator};
    for (const auto& row : test.symbol().numerator) entries.insert(entries.end(), row.begin(), row.end());
    for (const ex& symbol : free) entries.push_back(Polynomial::of(variables.of(symbol)));
    ParameterSpace space(problem, variables, free, conditions_of(problem, set), variables.reach(entries));
    if (!space.is_algebraic()) throw Unsupported("its coefficients are not algebraic");
    CylindricalCovering covering;
    // Values at which the symbol divides by zero are left out.
    const auto kind_here = [&]() -> std::optional<Kind> {
      if (is_always_zero(covering, test.symbol().denominator)) return {};
      return test.kind(covering);
    };
    using Leaf = ParameterSpace::Leaf<Kind>;
    const std::vector<Leaf> leaves = space.leaves(space.decompose<Kind>(covering, kind_here));
    if (leaves.empty() || std::ranges::count(leaves, leaves[0].answer, &Leaf::answer) < std::ssize(leaves))
      throw Unsupported("it depends on values that are not set");
    result.kind = leaves[0].answer;
    if (result.kind == Kind::undecided && test.is_ill_only_when_frozen()) {
      names.clear();
      throw Unsupported("waves grow without bound when its coefficients are frozen, but need not when they vary");
    }
    if (result.kind == Kind::undecided)
      throw Unsupported("its exponents have bounded real parts, but no test bounds its solutions");
    const Spectrum spectrum = evaluate(frozen, space.values(std::ranges::max(leaves, {}, &Leaf::is_open).point));
    if (result.kind == Kind::ill) result.witness = witness_of(spectrum, *problem.symbols);
    if (result.kind == Kind::ill && result.witness.empty() && test.has_mixed_derivatives()) {
      result.kind = Kind::undecided;
      names.clear();
      throw Unsupported(
          "short waves grow at a bounded rate, but at some wave numbers the equations do not determine the unknowns");
    }
    if (result.kind != Kind::ill && test.principal() != nullptr)
      result.type = type_of(spectrum, test.principal()->order, result.kind);
  });
  if (obstacle && result.kind == Kind::undecided)
    result.reason = names.empty()
                        ? *obstacle
                        : fmt::format("{}; fix {} with --set, or assume more", *obstacle, fmt::join(names, ", "));
  if (result.kind == Kind::ill) result.speeds.clear();
  return result;
}

}  // namespace courant
