/// Bounded powers where eigenvalues meet on the unit circle, or where a matrix G(theta, h) has no limit.
///
/// By the Kreiss matrix theorem, |G^n| <= C n^(m-1) exp(K n dt) for a family of matrices of one size if and only if
///
///   (r - 1)^(2m - 1) times the mean of |(x - G)^-1|^2 over the circle |x| = r
///
/// is bounded for r > 1 + K dt, with some K. By Parseval's identity that mean is the sum of |G^n|^2/r^(2n+2), so the
/// one bound gives the other; and by the inequality of Cauchy and Schwarz it gives the resolvent condition. The mean is
/// a rational function of r, theta and h (schur_cohn_form.hpp), and near_wave.hpp decides whether it is bounded.
///
/// The resolvent is N(x)/p(x), with p the minimal polynomial. It is first split into partial fractions, one for each
/// factor of p, since the cost grows quickly with the degree. In elasticity these are the pressure waves, the shear
/// waves and the static fields. If all are bounded so is their sum, and if just one is not, nor is the sum. The term of
/// a single eigenvalue is bounded if its projector is.
///
/// References: Strikwerda (2004), Finite Difference Schemes and Partial Differential Equations, section 9.4; Spijker
/// (1991), "On a conjecture by LeVeque and Trefethen related to the Kreiss matrix theorem".

#include "compiler/algebra/unit_circle/resolvent_condition.hpp"

#include <algorithm>
#include <cstddef>
#include <map>
#include <tuple>
#include <utility>
#include <vector>

#include "compiler/algebra/polynomial/subresultants.hpp"
#include "compiler/algebra/unit_circle/schur_cohn_form.hpp"
#include "compiler/algebra/unit_circle/von_neumann_condition.hpp"

namespace courant::algebra {
namespace {

/// The sum of numerators[j] x^j, over divisor times polynomial(x). Each numerator has the entries of a matrix in a row.
struct PartialFraction {
  Matrix<Polynomial> numerators;
  Polynomial divisor;
  Polynomial polynomial;
};

/// The B_k of p(w) (w - M)^-1 = sum of B_k w^k, by Horner's rule, each with its entries in a row.
Matrix<Polynomial> resolvent_numerators(const Matrix<Polynomial>& m, const Polynomial& p, Variable w) {
  Matrix<Polynomial> all(p.degree(w));
  Matrix<Polynomial> value(m.size(), std::vector<Polynomial>(m.size()));
  for (int k = p.degree(w); k > 0; --k) {
    value = value * m;
    for (std::size_t i = 0; i < m.size(); ++i) {
      value[i][i] = value[i][i] + p.coefficient(w, k);
      all[k - 1].insert(all[k - 1].end(), value[i].begin(), value[i].end());
    }
  }
  return all;
}

/// The matrix of N -> N/(p/part) modulo `part`, on the coefficients of polynomials of lower degree than `p`.
Matrix<RationalFunction> residue_map(const Polynomial& p, const Polynomial& part, Variable w) {
  const int degree = part.degree(w);
  Matrix<RationalFunction> rows(degree);
  const auto add_column = [&](const Polynomial& value) {
    const Polynomial rest = pseudo_remainder(value, part, w);
    for (int j = 0; j < degree; ++j) rows[j].emplace_back(rest.coefficient(w, j));
  };
  for (int k = 0; k < degree; ++k) add_column(p / part * Polynomial::of(w, k));
  for (int k = 0; k < p.degree(w); ++k) add_column(Polynomial::of(w, k));
  solve_in_place(rows);
  for (auto& row : rows) row.erase(row.begin(), row.begin() + degree);
  return rows;
}

/// With G = M/D and w = D x, the resolvent of G is D (w - M)^-1.
PartialFraction partial_fraction(const MatrixFamily& family, const Matrix<Polynomial>& numerators, const Polynomial& p,
                                 const Polynomial& part) {
  const Variable x = family.x;
  const Polynomial& below = family.matrix.denominator;
  const Polynomial scaled = part.substitute(x, below * Polynomial::of(x));
  PartialFraction fraction{.polynomial = without_content(scaled, x)};
  Matrix<RationalFunction> map = residue_map(p, part, x);
  RationalFunction scale(1, scaled / fraction.polynomial);
  for (auto& row : map) {
    scale = scale * below;
    for (RationalFunction& entry : row) entry = entry * scale;
  }
  const auto [divisor, weights] = over_one_denominator(map);
  fraction.numerators = weights * numerators;
  Polynomial common = divisor;
  for (const auto& row : fraction.numerators) {
    for (const Polynomial& entry : row) common = gcd(common, entry);
  }
  for (auto& row : fraction.numerators) {
    for (Polynomial& entry : row) entry = family.relations(entry / common);
  }
  fraction.divisor = divisor / common;
  return fraction;
}

Matrix<Complex> gram_of(const Circle& circle, const Matrix<Polynomial>& vectors) {
  Matrix<Complex> gram(vectors.size(), std::vector<Complex>(vectors.size()));
  for (std::size_t j = 0; j < vectors.size(); ++j) {
    for (std::size_t k = j; k < vectors.size(); ++k) {
      gram[j][k] = circle.inner_product(vectors[j], vectors[k]);
      gram[k][j] = gram[j][k].conjugate();
    }
  }
  return gram;
}

/// Multiplies a product by the squared modulus of `p`, factor by factor.
void add_squared_modulus(const Circle& circle, const Polynomial& p, std::map<Polynomial, int>& product) {
  for (const auto& [base, power] : factor(p)) {
    const Polynomial norm = circle.inner_product({base}, {base}).real;
    if (norm.is_zero()) product[norm] = 1;
    for (const auto& entry : factor(norm)) product[entry.first] += power * entry.second;
  }
}

/// The quotient that has to be bounded, in lowest terms and up to a constant factor.
std::pair<Polynomial, Factors> measure_of(const Circle& circle, const MatrixFamily& family,
                                          const PartialFraction& fraction) {
  const Variable x = family.x;
  const int degree = fraction.polynomial.degree(x);
  const Matrix<Complex> gram = gram_of(circle, fraction.numerators);
  std::map<Polynomial, int> below;
  add_squared_modulus(circle, fraction.divisor, below);
  Polynomial above = gram[0][0].real;
  if (degree == 1) {
    add_squared_modulus(circle, fraction.polynomial.coefficient(x, 1), below);
  } else {
    const SchurCohnForm form(circle, circle.centred(fraction.polynomial), x);
    above = form.mean_square(gram) * (Polynomial::of(x) - 1).pow(2 * family.multiplicity - 1);
    const Polynomial determinant = family.relations(form.minor(degree));
    if (determinant.is_zero()) below[determinant] = 1;
    for (const auto& [base, power] : factor(determinant)) below[base] += power;
  }
  above = family.relations(above);
  Factors left;
  for (auto [base, power] : below) {
    for (; power > 0 && !base.is_zero() && gcd(above, base) == base; --power) above = above / base;
    if (power > 0 && base != Polynomial::of(x)) left.emplace_back(base, power);
  }
  return {above, left};
}

}  // namespace

ResolventCondition::ResolventCondition(Circle waves, const MatrixFamily& family, const Polynomial& annihilator,
                                       Terms terms)
    : circle_(std::move(waves)), near_(circle_, family.x, family.refinement), multiplicity_(family.multiplicity) {
  const Variable x = family.x;
  const auto describe = [&](Term& term, const Polynomial& polynomial, const Polynomial& divisor) {
    term.degree = polynomial.degree(x);
    term.limit = circle_.centred(in_the_limit(polynomial, family.refinement));
    const Polynomial poles = in_the_limit(divisor, family.refinement);
    term.poles = circle_.inner_product({poles}, {poles});
  };
  const Matrix<Polynomial> numerators = resolvent_numerators(family.matrix.numerator, annihilator, x);
  for (const auto& [base, power] : terms == Terms::apart ? factor(annihilator) : Factors{{annihilator, 1}}) {
    const PartialFraction fraction = partial_fraction(family, numerators, annihilator, base.pow(power));
    Term& term = terms_.emplace_back();
    describe(term, fraction.polynomial, fraction.divisor);
    std::tie(term.numerator.real, term.denominator) = measure_of(circle_, family, fraction);
  }
  describe(sum_, for_quotient(annihilator, family.matrix.denominator, x, family.relations), family.matrix.denominator);
  std::vector<Complex> bases;
  for (const Term& term : terms_) {
    for (const auto& entry : term.denominator) bases.push_back({entry.first});
  }
  std::vector<Complex*> values = {&sum_.limit, &sum_.poles};
  for (Term& term : terms_) values.insert(values.end(), {&term.limit, &term.poles, &term.numerator});
  for (Complex& base : bases) values.push_back(&base);
  if (!family.refinement || family.refinement->longest_wave == 0) circle_.use_generators(values);
  auto base = bases.begin();
  for (Term& term : terms_) {
    for (auto& entry : term.denominator) entry.first = (base++)->real;
    term.roots.emplace(circle_, term.limit, x, term.degree);
  }
  sum_.roots.emplace(circle_, sum_.limit, x, sum_.degree);
}

bool ResolventCondition::has_simple_roots(Term& term) {
  return !circle_.is_zero(term.poles) && term.roots->holds(multiplicity_);
}

Answer ResolventCondition::holds_nearby(CylindricalCovering& covering) {
  std::vector<Answer> failures;
  for (Term& term : terms_) {
    if (term.degree > 1 && has_simple_roots(term)) continue;
    const Answer answer = near_.is_bounded(covering, term.numerator.real, term.denominator);
    // A projector may be unbounded without harm, if its eigenvalue is damped.
    if (answer != Answer::yes) failures.push_back(term.degree == 1 ? Answer::unknown : answer);
  }
  if (failures.empty()) return Answer::yes;
  if (failures == std::vector{Answer::no}) return Answer::no;
  return has_simple_roots(sum_) ? Answer::yes : Answer::unknown;
}

Answer ResolventCondition::holds(CylindricalCovering& covering) {
  return circle_.least(covering, [&] { return holds_nearby(covering); });
}

}  // namespace courant::algebra
