/// Matrices of rational functions over one denominator, and the polynomials that they satisfy.

#include "compiler/algebra/unit_circle/matrix_quotient.hpp"

#include <vector>

namespace courant::algebra {

std::vector<Polynomial> Quotient::entries() const {
  std::vector<Polynomial> all = {denominator};
  for (const auto& row : numerator) all.insert(all.end(), row.begin(), row.end());
  return all;
}

void Quotient::cancel() {
  Polynomial common;
  for_each([&](const Polynomial& p) { common = gcd(common, p); });
  for_each([&](Polynomial& p) { p = p / common; });
}

Polynomial without_content(const Polynomial& p, Variable x) {
  Polynomial content;
  for (const Polynomial& coefficient : p.coefficients(x)) content = gcd(content, coefficient);
  return (p / content).primitive();
}

Polynomial for_quotient(const Polynomial& p, const Polynomial& below, Variable x, const Relations& relations) {
  return without_content(relations(without_content(p.substitute(x, below * Polynomial::of(x)), x)), x);
}

Polynomial characteristic_polynomial(const Quotient& matrix, Variable x, const Relations& relations) {
  return for_quotient(characteristic_polynomial(matrix.numerator, x), matrix.denominator, x, relations);
}

}  // namespace courant::algebra
