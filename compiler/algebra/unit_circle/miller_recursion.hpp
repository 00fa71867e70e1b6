#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "compiler/algebra/unit_circle/trigonometric_form.hpp"

namespace courant::algebra {

/// Where the roots of a polynomial lie with respect to the unit circle, by Miller's recursion (J. Inst. Maths Applics
/// 8, 1971). Each step is worked out once, with symbolic coefficients, when some point first needs it.
class MillerRecursion {
 public:
  /// The coefficients run from the power 0.
  MillerRecursion(Circle& circle, std::vector<Complex> coefficients)
      : circle_(&circle), coefficients_(std::move(coefficients)) {}
  /// Without a degree, it is that of `p`.
  MillerRecursion(Circle& circle, const Complex& p, Variable x, int degree = 0);

  /// Whether, at the circle's current point, the degree is full, no root lies outside, and those on the circle have at
  /// most this multiplicity. With 0, all are inside.
  bool holds(int multiplicity);

 private:
  Circle* circle_;
  std::vector<Complex> coefficients_;
  /// |a_d|^2 - |a_0|^2.
  std::optional<Polynomial> margin_;
  /// (conj(a_d) p - a_0 p*)/x, where p* has the conjugate coefficients in reverse; and that without its common factor.
  std::vector<Complex> transform_;
  std::unique_ptr<MillerRecursion> reduced_;
  std::unique_ptr<MillerRecursion> derivative_;
};

}  // namespace courant::algebra
