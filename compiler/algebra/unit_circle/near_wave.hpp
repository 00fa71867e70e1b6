#pragma once

#include <functional>
#include <map>
#include <optional>

#include "compiler/algebra/real/local_inequalities.hpp"
#include "compiler/algebra/unit_circle/trigonometric_form.hpp"

namespace courant::algebra {

/// A family of grids: h tends to zero, and dt is a multiple of h to the power `time`.
struct Refinement {
  Variable h = 0;
  int time = 1;
  /// Unless it is 0, only the waves of a bounded domain count: those with an angle above some multiple of h to this
  /// power. The circle must then have no generators.
  int longest_wave = 0;
};

/// Inequalities for all waves near a circle's current one and all small h, between polynomials in those and in a
/// radius. K stands for any large enough constant. Without a refinement, dt is 0.
class NearWave {
 public:
  NearWave(Circle& circle, Variable radius, std::optional<Refinement> refinement)
      : circle_(&circle), radius_(radius), refinement_(refinement) {}

  /// Whether `p` is positive at the radius 1 + K dt, where it is not zero.
  Answer is_positive(CylindricalCovering& covering, const Polynomial& p);
  /// Whether the quotient has one bound for the radii from 1 + K dt to a little above 1.
  Answer is_bounded(CylindricalCovering& covering, const Polynomial& numerator, const Factors& denominator);

 private:
  /// With 1 + K dt + `excess` for the radius.
  [[nodiscard]] Polynomial at_radius(const Polynomial& p, const Polynomial& excess) const;
  /// The sign at this wave, with h = 0 and no excess. If it is not zero, it is also the sign nearby.
  int sign_at_centre(const Polynomial& p);
  /// The least answer on the parts of the neighbourhood in which waves count, for a large K. The test is given the
  /// small variables of a part, and its own polynomials in them.
  using LocalTest = std::function<Answer(const Neighbourhood&, const Factors&)>;
  Answer nearby(CylindricalCovering& covering, const Neighbourhood& small, const Factors& polynomials,
                const LocalTest& test);

  Circle* circle_;
  Variable radius_;
  std::optional<Refinement> refinement_;
  LocalInequalities inequalities_;
  /// The factors of each polynomial of is_positive() at that radius, without powers of h.
  std::map<Polynomial, Factors> factors_;
};

}  // namespace courant::algebra
