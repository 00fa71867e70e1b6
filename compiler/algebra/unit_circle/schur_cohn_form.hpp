#pragma once

#include <vector>

#include "compiler/algebra/polynomial/rational_function.hpp"
#include "compiler/algebra/unit_circle/trigonometric_form.hpp"

namespace courant::algebra {

/// The Hermitian matrix that is positive definite if and only if the roots of a polynomial lie within a circle. The
/// variable of the polynomial stands for the radius of that circle.
class SchurCohnForm {
 public:
  SchurCohnForm(const Circle& circle, const Complex& p, Variable x);

  /// The leading principal minor of this size, from 1 to the degree. The last is the determinant.
  [[nodiscard]] Polynomial minor(int size) const;
  /// The determinant times the mean of |sum of N_j x^j|^2/|p|^2 over the circle, for vectors N_j below the degree whose
  /// inner products are gram[j][k] = N_j . conj(N_k).
  [[nodiscard]] Polynomial mean_square(const Matrix<Complex>& gram) const;

 private:
  [[nodiscard]] Complex determinant(const Matrix<Complex>& matrix, int size) const;

  const Circle* circle_;
  Variable x_;
  Matrix<Complex> form_;
};

}  // namespace courant::algebra
