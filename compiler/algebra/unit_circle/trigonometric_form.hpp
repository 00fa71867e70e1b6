#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <utility>
#include <vector>

#include "compiler/algebra/real/local_inequalities.hpp"

/// Polynomials on the unit circle, and statements about every angle.
namespace courant::algebra {

/// The variables of one angle. Polynomials come in `kappa` = exp(i angle); on the circle they are written in its
/// cosine and sine. The variable of kappa then serves for the tangent of half the angle, or for a generator.
struct Angle {
  Variable kappa;
  Variable cosine;
  Variable sine;
};

/// A complex value on the circle. Its parts are polynomials in real variables, of degree at most 1 in each sine.
struct Complex {
  Polynomial real;
  Polynomial imaginary;

  [[nodiscard]] bool is_zero() const { return real.is_zero() && imaginary.is_zero(); }
  [[nodiscard]] Complex conjugate() const { return {real, -imaginary}; }
  friend Complex operator+(const Complex& a, const Complex& b) { return {a.real + b.real, a.imaginary + b.imaginary}; }
  friend Complex operator-(const Complex& a, const Complex& b) { return {a.real - b.real, a.imaginary - b.imaginary}; }
};

/// The product of one unit circle for each angle.
class Circle {
 public:
  /// `unit` is the variable that stands for i.
  Circle(std::vector<Angle> angles, Variable unit) : angles_(std::move(angles)), unit_(unit), charts_(angles_.size()) {}

  /// Real lines in place of circles: the variable kappa of each of `lines` takes all real values.
  static Circle of_lines(const std::vector<Angle>& lines, Variable unit);

  /// Empty for lines.
  [[nodiscard]] const std::vector<Angle>& angles() const { return angles_; }
  [[nodiscard]] Variable unit() const { return unit_; }
  /// The value of p times the product of kappa^-shifts.
  [[nodiscard]] Complex value(const Polynomial& p, const std::vector<int>& shifts) const;
  /// The same, with the shifts that centre the powers of each kappa on 0.
  [[nodiscard]] Complex centred(const Polynomial& p) const;
  [[nodiscard]] Complex times(const Complex& a, const Complex& b) const;
  /// The sum of a[k] conj(b[k]), for polynomials in the kappas.
  [[nodiscard]] Complex inner_product(const std::vector<Polynomial>& a, const std::vector<Polynomial>& b) const;
  /// |z|^2.
  [[nodiscard]] Polynomial norm(const Complex& z) const { return reduce(z.real * z.real + z.imaginary * z.imaginary); }

  /// Where all of `values` depend on an angle through one real function of it, that function becomes the variable, and
  /// they are rewritten in it. A sum of one wide stencil for each axis so becomes linear.
  void use_generators(const std::vector<Complex*>& values);

  /// The quantifiers of the covering, over all values of the angles. A statement asks this circle for its signs.
  bool for_all(CylindricalCovering& covering, const CylindricalCovering::Predicate& predicate);
  bool exists(CylindricalCovering& covering, const CylindricalCovering::Predicate& predicate);
  Answer least(CylindricalCovering& covering, const std::function<Answer()>& statement);
  /// The sign at the angles that are being tried.
  int sign(const Polynomial& p);
  bool is_zero(const Polynomial& p);
  bool is_zero(const Complex& z) { return is_zero(z.real) && is_zero(z.imaginary); }
  /// Whether every angle is zero. Not for use with generators.
  bool is_at_rest() {
    return std::ranges::all_of(angles_, [&](const Angle& angle) { return is_zero(1 - Polynomial::of(angle.cosine)); });
  }

  /// Small coordinates round the angles that are being tried, which take the variables of their sines; and `p` in them,
  /// up to a positive factor that is bounded above and below. Its other variables have values in the covering.
  [[nodiscard]] Neighbourhood distances() const;
  Polynomial around_wave(const Polynomial& p);

 private:
  /// How an angle is searched. It begins with its cosine, and changes to the tangent if a sign depends on its sine.
  struct Chart {
    enum class Kind : std::uint8_t { cosine, tangent, generator };
    Kind kind = Kind::cosine;
    /// A generator's least and greatest values.
    std::array<AlgebraicNumber, 2> range;
    /// Where the search is. For an angle itself, the lower end is pi and the upper 0. On a ray, the variable is the
    /// ratio of this tangent to that of the angle `ray`.
    enum class Place : std::uint8_t { inside, lower_end, upper_end, on_ray };
    Place place = Place::inside;
    std::size_t ray = 0;
  };
  /// Thrown by sign() to restart the search with another chart.
  struct NeedsTangent {
    std::size_t angle;
    Polynomial cause;
  };

  /// Replaces each sin^2 by 1 - cos^2.
  [[nodiscard]] Polynomial reduce(Polynomial p) const;
  [[nodiscard]] std::array<AlgebraicNumber, 2> range_of(const Polynomial& function, const Angle& angle) const;
  /// Quantifies over the angles from the k-th on, and then over the tangents of the angles `open`, and the lines.
  bool for_all_from(std::size_t k, std::vector<std::size_t> open, const CylindricalCovering::Predicate& predicate);
  bool for_all_tangents(std::vector<std::size_t> open, const CylindricalCovering::Predicate& predicate);
  bool for_all_lines(std::size_t k, const CylindricalCovering::Predicate& predicate);
  /// `p` with t = tan(angle/2) for the variable kappa, and without its denominator, which is a power of 1 + t^2.
  const Polynomial& in_tangent(const Polynomial& p, const Angle& angle);
  /// `p` with the tangents on a ray written in their ratios.
  [[nodiscard]] Polynomial on_rays(Polynomial p) const;
  /// The sign of x - end.
  int side_of(Variable x, const AlgebraicNumber& end);

  std::vector<Angle> angles_;
  std::vector<Angle> lines_;
  Variable unit_;
  std::vector<Chart> charts_;
  bool uses_rays_ = false;
  CylindricalCovering* covering_ = nullptr;
  std::map<std::pair<Polynomial, Variable>, Polynomial> in_tangents_;
};

}  // namespace courant::algebra
