#pragma once

#include <deque>
#include <optional>
#include <utility>
#include <vector>

#include "compiler/algebra/unit_circle/miller_recursion.hpp"
#include "compiler/algebra/unit_circle/near_wave.hpp"
#include "compiler/algebra/unit_circle/schur_cohn_form.hpp"

namespace courant::algebra {

/// `p` at h = 0.
inline Polynomial in_the_limit(const Polynomial& p, const std::optional<Refinement>& refinement) {
  return refinement ? p.coefficient(refinement->h, 0) : p;
}

/// Where the roots of a polynomial in `x` lie for all waves, at the covering's current values of its other variables.
class VonNeumannCondition {
 public:
  /// The polynomial has no factor that is free of `x`.
  VonNeumannCondition(const Circle& waves, const Polynomial& p, Variable x, std::optional<Refinement> refinement);
  VonNeumannCondition(const VonNeumannCondition&) = delete;
  VonNeumannCondition& operator=(const VonNeumannCondition&) = delete;
  ~VonNeumannCondition() = default;

  /// Whether all roots are at most 1 + O(dt) in modulus.
  Answer holds(CylindricalCovering& covering);

  /// These are about the roots at h = 0. Whether none lies outside the unit circle, which is necessary for holds().
  bool holds_in_the_limit(CylindricalCovering& covering);
  /// The polynomial at h = 0. These tests need values for its variables alone.
  [[nodiscard]] const Polynomial& limit() const { return at_zero_; }
  /// Whether the degree is full, no root lies outside the unit circle, and those on
  /// it have at most this multiplicity; and whether each wave has a root that is not inside.
  bool meets_root_condition(CylindricalCovering& covering, int multiplicity);
  bool damps_no_wave(CylindricalCovering& covering);

 private:
  /// A factor that has h, on a circle of its own.
  struct PerturbedFactor {
    PerturbedFactor(Circle waves, const Polynomial& p, Variable x, const Refinement& refinement);
    Answer holds_nearby(CylindricalCovering& covering);
    /// Whether nothing is left of it at h = 0, for any wave, so that its limit says nothing.
    bool vanishes(CylindricalCovering& covering);

    Circle circle;
    NearWave near;
    Complex whole;
    Variable root = 0;
    int degree = 0;
    /// The m for which its terms in h are O(dt^m).
    int harmless_multiplicity = 0;
    std::optional<MillerRecursion> limit;
    std::optional<SchurCohnForm> form;
    std::vector<Polynomial> minors;
    /// The coefficients at h = 0.
    std::vector<Complex> coefficients;
  };
  /// A factor of the limit, and the factor with h that it comes from, if any.
  struct LimitFactor {
    MillerRecursion roots;
    int degree = 0;
    Complex leading;
    PerturbedFactor* source = nullptr;
  };

  bool keeps_to_disc(CylindricalCovering& covering, LimitFactor& part);

  Polynomial at_zero_;
  Circle circle_;
  std::optional<MillerRecursion> whole_;
  std::vector<LimitFactor> limit_;
  std::deque<PerturbedFactor> perturbed_;
};

}  // namespace courant::algebra
