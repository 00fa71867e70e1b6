/// Von Neumann's condition, with no term dropped: for some K, all small h and all waves, no root of p(x; theta, h) lies
/// outside the circle of radius 1 + K dt.
///
/// The roots of the limit p0 = p(x; theta, 0) must lie in the unit disc, which Miller's recursion decides. For a factor
/// that lacks h, that is all. For any other, near each wave:
///
///   p - p0 = O(dt^m), and the roots of p0 on the circle     Rouche's theorem applies, as |p0| >= c (K dt)^m on the
///   have at most the multiplicity m                         larger circle
///   otherwise                                               the minors of the Schur-Cohn form for that radius must be
///                                                           positive, which near_wave.hpp decides
///
/// The second covers terms that vanish more slowly than dt, groups that grow as h shrinks, and waves that shrink with
/// h. Roots are continuous, so it is enough that the condition holds on a dense set of waves.
///
/// Reference: Strikwerda (2004), Finite Difference Schemes and Partial Differential Equations, sections 2.2 and 4.2.

#include "compiler/algebra/unit_circle/von_neumann_condition.hpp"

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

namespace courant::algebra {
namespace {

Complex coefficient_at(const Complex& p, Variable x, int power) {
  return {p.real.coefficient(x, power), p.imaginary.coefficient(x, power)};
}

Factors factors_in(const Polynomial& p, Variable x) {
  Factors all = p.degree(x) > 1 ? factor(p) : Factors{{p, 1}};
  std::erase_if(all, [&](const auto& entry) { return !entry.first.has(x); });
  return all;
}

}  // namespace

VonNeumannCondition::PerturbedFactor::PerturbedFactor(Circle waves, const Polynomial& p, Variable x,
                                                      const Refinement& refinement)
    : circle(std::move(waves)), near(circle, x, refinement), degree(p.degree(x)) {
  Complex value = circle.centred(p);
  if (refinement.longest_wave == 0) circle.use_generators({&value});
  harmless_multiplicity = (p - in_the_limit(p, refinement)).valuation(refinement.h) / refinement.time;
  for (int k = 0; k <= degree; ++k)
    coefficients.push_back(coefficient_at(coefficient_at(value, refinement.h, 0), x, k));
  limit.emplace(circle, coefficients);
  whole = value;
  root = x;
}

bool VonNeumannCondition::PerturbedFactor::vanishes(CylindricalCovering& covering) {
  return circle.for_all(covering, [&] {
    return std::ranges::all_of(coefficients, [&](const Complex& value) { return circle.is_zero(value); });
  });
}

Answer VonNeumannCondition::PerturbedFactor::holds_nearby(CylindricalCovering& covering) {
  if (limit->holds(harmless_multiplicity)) return Answer::yes;
  if (!form) form.emplace(circle, whole, root);
  Answer least = Answer::yes;
  for (int size = 1; size <= degree && least != Answer::no; ++size) {
    if (std::ssize(minors) < size) minors.push_back(form->minor(size));
    least =
        std::min(least, minors[size - 1].is_zero() ? Answer::unknown : near.is_positive(covering, minors[size - 1]));
  }
  return least;
}

VonNeumannCondition::VonNeumannCondition(const Circle& waves, const Polynomial& p, Variable x,
                                         std::optional<Refinement> refinement)
    : at_zero_(in_the_limit(p, refinement)), circle_(waves) {
  std::vector<Complex> polynomials;
  // The degree of each, and its source.
  std::vector<std::pair<int, PerturbedFactor*>> origins;
  for (const auto& [base, power] : factors_in(p, x)) {
    const Polynomial limit = in_the_limit(base, refinement);
    PerturbedFactor* source = limit == base ? nullptr : &perturbed_.emplace_back(waves, base, x, *refinement);
    // A root that tends to infinity stands as a factor of degree 1 with no leading coefficient.
    const bool loses_degree = limit.degree(x) < base.degree(x);
    for (const auto& entry : loses_degree ? Factors{{1, 1}} : factors_in(limit, x)) {
      polynomials.push_back(circle_.centred(entry.first));
      origins.emplace_back(std::max(1, entry.first.degree(x)), source);
    }
  }
  polynomials.push_back(circle_.centred(at_zero_));
  std::vector<Complex*> values;
  for (Complex& z : polynomials) values.push_back(&z);
  circle_.use_generators(values);
  whole_.emplace(circle_, polynomials.back(), x, p.degree(x));
  for (std::size_t k = 0; k < origins.size(); ++k) {
    const auto [degree, source] = origins[k];
    const Complex leading = coefficient_at(polynomials[k], x, degree);
    limit_.push_back({MillerRecursion(circle_, polynomials[k], x, degree), degree, leading, source});
  }
}

/// A wave at which the degree falls is left to its neighbours, if it has any at which it does not.
bool VonNeumannCondition::keeps_to_disc(CylindricalCovering& covering, LimitFactor& part) {
  bool has_fallen = false;
  const auto falls = [&] { return circle_.is_zero(part.leading); };
  const bool holds = circle_.for_all(covering, [&] {
    if (part.roots.holds(part.degree)) return true;
    has_fallen = true;
    return falls();
  });
  return holds && !(has_fallen && circle_.for_all(covering, falls));
}

bool VonNeumannCondition::holds_in_the_limit(CylindricalCovering& covering) {
  return std::ranges::all_of(limit_, [&](LimitFactor& part) {
    return keeps_to_disc(covering, part) || (part.source != nullptr && part.source->vanishes(covering));
  });
}

Answer VonNeumannCondition::holds(CylindricalCovering& covering) {
  Answer least = to_answer(holds_in_the_limit(covering));
  for (PerturbedFactor& part : perturbed_) {
    if (least == Answer::no) break;
    least = std::min(least, part.circle.least(covering, [&] { return part.holds_nearby(covering); }));
  }
  return least;
}

bool VonNeumannCondition::meets_root_condition(CylindricalCovering& covering, int multiplicity) {
  const auto is_damped = [](LimitFactor& part) { return part.roots.holds(0); };
  return circle_.for_all(covering, [&] {
    return multiplicity == 0 ? std::ranges::all_of(limit_, is_damped) : whole_->holds(multiplicity);
  });
}

bool VonNeumannCondition::damps_no_wave(CylindricalCovering& covering) {
  return circle_.for_all(
      covering, [&] { return std::ranges::any_of(limit_, [](LimitFactor& part) { return !part.roots.holds(0); }); });
}

}  // namespace courant::algebra
