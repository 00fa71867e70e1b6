/// Whether the powers of a matrix G(theta, h) have one bound for all waves, all small h and all n up to 1/dt.
///
/// Von Neumann's condition on the eigenvalues is necessary. The rest is about eigenvalues that meet on the unit circle,
/// where G may be near a Jordan block or may be harmless. In order:
///
///   G is a number times the identity                                            yes
///   G is continuous up to h = 0, and there its minimal polynomial meets the
///   root condition, so that its powers are bounded combinations of the first    yes
///   G is such a companion matrix, and fails it: the limit has a Jordan block    no
///   otherwise                                                                   the resolvent condition decides
///
/// Reference: Strikwerda (2004), Finite Difference Schemes and Partial Differential Equations, sections 4.2 and 7.1.

#include "compiler/algebra/unit_circle/power_boundedness.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "runtime/support/invariant.hpp"

namespace courant::algebra {
namespace {

/// The work on the whole resolvent at one point of the covering. Its degree is that of all its terms together.
constexpr double whole_resolvent_work = 0.5;

}  // namespace

ZeroTest::ZeroTest(Circle waves, const Polynomial& p, ConstantWave constant)
    : circle_(std::move(waves)), value_(circle_.centred(p)), constant_(constant) {
  if (constant == ConstantWave::counted) circle_.use_generators({&value_});
}

bool ZeroTest::has_zero(CylindricalCovering& covering) {
  if (value_.imaginary.is_zero() && value_.real.is_constant()) return value_.real.is_zero();
  return circle_.exists(covering, [&] {
    return circle_.is_zero(value_) && (constant_ == ConstantWave::counted || !circle_.is_at_rest());
  });
}

PowerTest::PowerTest(const Circle& waves, MatrixFamily family)
    : waves_(waves),
      family_(std::move(family)),
      poles_(waves, in_the_limit(family_.matrix.denominator, family_.refinement)) {
  COURANT_ASSERT(family_.multiplicity >= 1, "simple roots may lie on the unit circle");
  const Variable x = family_.x;
  const auto& [above, below] = family_.matrix;
  annihilator_ = family_.is_companion ? characteristic_polynomial(above, x) : minimal_polynomial(above, x);
  const Polynomial p = for_quotient(annihilator_, below, x, family_.relations);
  eigenvalues_.emplace(waves, p, x, family_.refinement);
  Polynomial rest = in_the_limit(p, family_.refinement).substitute(x, Polynomial::of(x) + 1);
  for (const Angle& angle : waves.angles()) rest = rest.substitute(angle.kappa, 1);
  has_cluster_at_rest_ = rest.is_zero() || rest.valuation(x) > family_.multiplicity;
}

Answer PowerTest::test_whole_resolvent(CylindricalCovering& covering) {
  if (is_sum_too_large_) return Answer::unknown;
  try {
    const Budget budget(whole_resolvent_work);
    if (!sum_) sum_.emplace(waves_, family_, annihilator_, ResolventCondition::Terms::together);
    return sum_->holds(covering);
  } catch (const OverBudget&) {
    is_sum_too_large_ = true;
    return Answer::unknown;
  }
}

Answer PowerTest::has_bounded_powers(CylindricalCovering& covering) {
  if (annihilator_.degree(family_.x) == 1) return eigenvalues_->holds(covering);
  const auto meets_root_condition = [&] {
    return !has_cluster_at_rest_ && eigenvalues_->meets_root_condition(covering, family_.multiplicity);
  };
  // The denominator of a companion matrix leads its polynomial, so the root condition makes it continuous.
  if (family_.is_companion && meets_root_condition())
    return family_.refinement ? eigenvalues_->holds(covering) : Answer::yes;
  const bool is_explicit = in_the_limit(family_.matrix.denominator, family_.refinement).size() == 1;
  if (family_.is_companion && is_explicit && !poles_.has_zero(covering)) return Answer::no;
  const Answer necessary = eigenvalues_->holds(covering);
  if (necessary != Answer::yes) return necessary;
  if (!poles_.has_zero(covering)) {
    if (family_.is_companion) return Answer::no;
    if (meets_root_condition()) return Answer::yes;
  }
  if (!terms_) terms_.emplace(waves_, family_, annihilator_, ResolventCondition::Terms::apart);
  const Answer answer = terms_->holds(covering);
  return answer == Answer::unknown && !terms_->has_one_term() ? test_whole_resolvent(covering) : answer;
}

}  // namespace courant::algebra
