#pragma once

#include <array>
#include <complex>
#include <memory>
#include <numbers>
#include <vector>

namespace courant {

using Real = long double;
constexpr Real pi = std::numbers::pi_v<Real>;
using Scalar = std::complex<Real>;
/// Phase angles, or for a PDE wave numbers.
using Wave = std::array<Real, 3>;

/// The linear equations of a step (a Pencil) in floating point, and the eigenvalues of their amplification matrix.
class Spectrum {
 public:
  struct Term {
    int row = 0;
    /// Below the number of rows, a newest value; from there on, the state.
    int column = 0;
    std::array<int, 3> powers{};
    Scalar coefficient;
    /// What rounding left out of it.
    Scalar remainder;
  };
  struct Shape {
    int dimensions = 1;
    bool is_differential = false;
    int rows = 0;
    /// For each entry of the state, the column whose value it takes in a step.
    std::vector<int> sources;
    /// Whether a field enters only through its differences, as a pressure does. The equations are then singular for the
    /// constant wave, and a long one stands in for it.
    bool has_potential = false;
  };

  /// How far the eigenvalues reach at one wave.
  struct Reach {
    /// The largest modulus less 1, less what rounding may have added. Infinite where the equations are singular.
    Real growth = 0;
    /// The least distance between distinct eigenvalues near the unit circle, or 2.
    Real gap = 2;
  };

  Spectrum(Shape shape, std::vector<Term> terms);
  /// The phase angle of the longest wave that counts, if there is a potential.
  void set_least_angle(Real angle) { least_angle_ = angle; }

  [[nodiscard]] int dimensions() const { return shape_.dimensions; }
  [[nodiscard]] int size() const { return static_cast<int>(shape_.sources.size()); }
  [[nodiscard]] bool is_real() const;
  /// The largest shift in any term.
  [[nodiscard]] int width() const;

  /// Empty where the equations are singular.
  [[nodiscard]] std::vector<Scalar> eigenvalues(const Wave& wave) const;
  [[nodiscard]] Reach reach(const Wave& wave) const;
  /// The largest norm of G^n/n^(multiplicity - 1), over n = 1, 2, 4, ... up to 1/dt, as far as rounding allows. With a
  /// dt, the growth of the eigenvalues is taken out, and the units are the state's own, so that grids can be compared.
  [[nodiscard]] Real largest_power(const Wave& wave, int multiplicity, Real dt = 0) const;

 private:
  struct Square;
  [[nodiscard]] Square matrix(Wave wave) const;
  /// One entry of the equations, summed with more digits.
  [[nodiscard]] Scalar precise_entry(const Wave& wave, int row, int column) const;

  Shape shape_;
  std::vector<Term> terms_;
  Real least_angle_;
  /// A diagonal similarity that evens out the units of the state.
  std::vector<Real> balance_;
};

}  // namespace courant
