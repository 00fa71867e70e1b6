/// The root condition, without finding the roots. Let p = a_0 + ... + a_d x^d, let p* have the conjugate coefficients
/// in reverse order, and let
///
///   q = (conj(a_d) p - a_0 p*)/x,
///
/// which has degree d - 1 and the leading coefficient |a_d|^2 - |a_0|^2, here called the margin. Then p has no root
/// outside the unit circle, and none on it of multiplicity above m, if and only if either
///
///   the margin is positive, and q has that property; or
///   q is identically zero, m > 0, and p' has that property with m - 1.
///
/// So the condition becomes a sequence of signs of real polynomials in the parameters and the angles.
///
/// References: Miller (1971), "On the location of zeros of certain classes of polynomials with applications to
/// numerical analysis"; Strikwerda (2004), Finite Difference Schemes and Partial Differential Equations, sections 4.3
/// and 8.2.

#include "compiler/algebra/unit_circle/miller_recursion.hpp"

#include <algorithm>
#include <cstddef>
#include <memory>
#include <vector>

#include "runtime/support/invariant.hpp"

namespace courant::algebra {

MillerRecursion::MillerRecursion(Circle& circle, const Complex& p, Variable x, int degree) : circle_(&circle) {
  for (int power = 0; power <= std::max({degree, p.real.degree(x), p.imaginary.degree(x)}); ++power) {
    coefficients_.push_back({p.real.coefficient(x, power), p.imaginary.coefficient(x, power)});
  }
}

bool MillerRecursion::holds(int multiplicity) {
  COURANT_ASSERT(!coefficients_.empty(), "the polynomial has a coefficient");
  const std::size_t degree = coefficients_.size() - 1;
  const Complex& top = coefficients_.back();
  if (degree == 0) return !circle_->is_zero(top);
  if (!margin_) margin_ = circle_->norm(top) - circle_->norm(coefficients_[0]);
  const int margin = circle_->sign(*margin_);
  if (margin < 0 || (margin == 0 && multiplicity == 0)) return false;
  if (degree == 1) return margin > 0 || !circle_->is_zero(top);
  for (std::size_t k = transform_.size() + 1; k <= degree; ++k) {
    transform_.push_back(circle_->times(top.conjugate(), coefficients_[k]) -
                         circle_->times(coefficients_[0], coefficients_[degree - k].conjugate()));
  }
  if (margin > 0) {
    if (!reduced_) {
      // The common factor divides the margin, which is the leading coefficient, and so does not vanish here.
      Polynomial common;
      for (const Complex& z : transform_) common = gcd(gcd(common, z.real), z.imaginary);
      std::vector<Complex> reduced = transform_;
      for (Complex& z : reduced) z = {z.real / common, z.imaginary / common};
      reduced_ = std::make_unique<MillerRecursion>(*circle_, reduced);
    }
    return reduced_->holds(multiplicity);
  }
  // With a margin of zero, either q vanishes and the roots are symmetric in the circle, or one lies outside.
  if (!std::ranges::all_of(transform_, [&](const Complex& z) { return circle_->is_zero(z); })) return false;
  if (!derivative_) {
    std::vector<Complex> slopes;
    for (std::size_t k = 1; k <= degree; ++k)
      slopes.push_back(circle_->times(coefficients_[k], {static_cast<long>(k)}));
    derivative_ = std::make_unique<MillerRecursion>(*circle_, slopes);
  }
  return derivative_->holds(multiplicity - 1);
}

}  // namespace courant::algebra
