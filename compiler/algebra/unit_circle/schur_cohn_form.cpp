/// The Schur-Cohn form of p = a_0 + ... + a_d x^d. With p* for the conjugate coefficients in reverse order,
///
///   (p*(x) conj(p*(y)) - p(x) conj(p(y)))/(1 - x conj(y)) = sum of S[j][k] x^j conj(y)^k.
///
/// All roots lie inside the unit circle if and only if S is positive definite. That sum is then the reproducing kernel
/// of the weight 1/|p|^2 on the circle (the formula of Christoffel and Darboux), so the inverse of S has the moments of
/// that weight, and the mean of |sum of N_j x^j|^2/|p|^2 is the trace of Gram(N) S^-1. For another radius r, a_k and
/// N_k are multiplied by r^k.
///
/// Reference: Szego (1975), Orthogonal Polynomials, sections 11.2 and 11.4.

#include "compiler/algebra/unit_circle/schur_cohn_form.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <utility>
#include <vector>

namespace courant::algebra {
namespace {

/// A determinant costs 2 to this power.
constexpr int largest_form = 12;

}  // namespace

SchurCohnForm::SchurCohnForm(const Circle& circle, const Complex& p, Variable x) : circle_(&circle), x_(x) {
  const int degree = std::max(p.real.degree(x), p.imaginary.degree(x));
  if (degree > largest_form) throw OverBudget();
  std::vector<Complex> a;
  for (int k = 0; k <= degree; ++k)
    a.push_back(
        {p.real.coefficient(x, k) * Polynomial::of(x, k), p.imaginary.coefficient(x, k) * Polynomial::of(x, k)});
  form_.assign(degree, std::vector<Complex>(degree));
  for (int j = 0; j < degree; ++j) {
    for (int k = j; k < degree; ++k) {
      form_[j][k] = circle.times(a[degree - j].conjugate(), a[degree - k]) - circle.times(a[j], a[k].conjugate());
      if (j > 0) form_[j][k] = form_[j][k] + form_[j - 1][k - 1];
      form_[k][j] = form_[j][k].conjugate();
    }
  }
}

/// By Laplace's expansion, since polynomials on the circle cannot be divided.
Complex SchurCohnForm::determinant(const Matrix<Complex>& matrix, int size) const {
  // The minors of the rows so far, by the set of their columns.
  std::map<unsigned, Complex> minors = {{0, {1}}};
  for (int row = 0; row < size; ++row) {
    for (const auto& [used, value] : std::exchange(minors, {})) {
      for (int column = 0; column < size; ++column) {
        if ((used >> column) % 2 != 0) continue;
        const Complex term = circle_->times(value, matrix[row][column]);
        Complex& sum = minors[used | (1U << column)];
        sum = std::popcount(used >> column) % 2 == 0 ? sum + term : sum - term;
      }
    }
  }
  return minors.begin()->second;
}

Polynomial SchurCohnForm::minor(int size) const { return determinant(form_, size).real; }

/// The trace of Gram times the adjugate of S is the sum of the determinants with one row of S replaced by Gram's.
Polynomial SchurCohnForm::mean_square(const Matrix<Complex>& gram) const {
  const auto size = static_cast<int>(form_.size());
  Polynomial sum;
  for (int j = 0; j < size; ++j) {
    Matrix<Complex> mixed = form_;
    for (int k = 0; k < size; ++k) mixed[j][k] = circle_->times(gram[j][k], {Polynomial::of(x_, j + k)});
    sum = sum + determinant(mixed, size).real;
  }
  return sum;
}

}  // namespace courant::algebra
