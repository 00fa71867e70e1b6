/// Inequalities near one wave, on fine grids.
///
/// The waves form a compact set, so a bound holds for all of them and all small h if it holds near each wave, each time
/// with constants of its own. Near most waves it is enough that a polynomial is not zero at h = 0. The others are left
/// to local_inequalities.hpp, whose small variables are the distances from the wave, h, and the excess of the radius.
///
/// Real polynomials lack the imaginary unit, so its variable serves for the constant K.

#include "compiler/algebra/unit_circle/near_wave.hpp"

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

namespace courant::algebra {

Polynomial NearWave::at_radius(const Polynomial& p, const Polynomial& excess) const {
  Polynomial radius = 1 + excess;
  if (refinement_)
    radius = radius + Polynomial::of(circle_->unit()) * Polynomial::of(refinement_->h, refinement_->time);
  return p.substitute(radius_, radius);
}

int NearWave::sign_at_centre(const Polynomial& p) {
  const Polynomial centre = refinement_ ? p.coefficient(refinement_->h, 0) : p;
  for (int power = centre.degree(circle_->unit()); power >= 0; --power) {
    if (const int sign = circle_->sign(centre.coefficient(circle_->unit(), power)); sign != 0) return sign;
  }
  return 0;
}

Answer NearWave::nearby(CylindricalCovering& covering, const Neighbourhood& small, const Factors& polynomials,
                        const LocalTest& test) {
  if (!refinement_) return test(small, polynomials);
  if (refinement_->longest_wave == 0 || !circle_->is_at_rest())
    return covering.when_large(circle_->unit(), [&] { return test(small, polynomials); });
  std::vector<Polynomial> taken;
  for (const auto& entry : polynomials) taken.push_back(entry.first);
  const auto multiple = unused_variable(covering, taken);
  if (!multiple) return Answer::unknown;
  const Polynomial least_angle = Polynomial::of(*multiple) * Polynomial::of(refinement_->h, refinement_->longest_wave);
  // In each part, one angle is beyond the least on one side.
  const auto in_all_parts = [&] {
    Answer least = Answer::yes;
    for (std::size_t k = 0; k < 2 * circle_->angles().size() && least != Answer::no; ++k) {
      Neighbourhood part = small;
      part[k / 2].is_positive = true;
      const Variable x = part[k / 2].variable;
      Factors images = polynomials;
      for (auto& entry : images)
        entry.first = entry.first.substitute(x, (k % 2 == 0 ? 1 : -1) * (least_angle + Polynomial::of(x)));
      least = std::min(least, test(part, images));
    }
    return least;
  };
  return covering.when_small(*multiple, [&] { return covering.when_large(circle_->unit(), in_all_parts); });
}

Answer NearWave::is_positive(CylindricalCovering& covering, const Polynomial& p) {
  const Variable h = refinement_.value().h;
  if (!factors_.contains(p)) {
    Factors all = {{p.leading_number(), 1}};
    for (const auto& [base, power] : factor(p)) {
      const Polynomial value = at_radius(base, 0);
      if (power % 2 != 0) all.emplace_back(value / Polynomial::of(h, value.valuation(h)), 1);
    }
    factors_[p] = all;
  }
  int sign = 1;
  Factors vanishing;
  for (const auto& [base, power] : factors_.at(p)) {
    const int own = sign_at_centre(base);
    if (own == 0) vanishing.emplace_back(circle_->around_wave(base), power);
    if (own < 0) sign = -sign;
  }
  if (vanishing.empty()) return to_answer(sign > 0);
  vanishing.emplace_back(sign, 1);
  Neighbourhood small = circle_->distances();
  small.push_back({h, true});
  return nearby(covering, small, vanishing, [&](const Neighbourhood& part, const Factors& product) {
    return inequalities_.is_positive(covering, part, product);
  });
}

Answer NearWave::is_bounded(CylindricalCovering& covering, const Polynomial& numerator, const Factors& denominator) {
  const auto local = [&](const Polynomial& p) { return at_radius(circle_->around_wave(p), Polynomial::of(radius_)); };
  Factors vanishing;
  for (const auto& [base, power] : denominator) {
    if (sign_at_centre(base.substitute(radius_, 1)) == 0) vanishing.emplace_back(local(base), power);
  }
  if (vanishing.empty()) return Answer::yes;
  Neighbourhood small = circle_->distances();
  small.push_back({radius_, true});
  if (refinement_) small.push_back({refinement_->h, true});
  vanishing.emplace_back(local(numerator), 1);
  return nearby(covering, small, vanishing, [&](const Neighbourhood& part, const Factors& all) {
    return inequalities_.is_bounded(covering, part, all.back().first, {all.begin(), all.end() - 1});
  });
}

}  // namespace courant::algebra
