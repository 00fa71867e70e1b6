/// The definition of Lax and Richtmyer, decided exactly. A step multiplies the wave exp(i j.theta) by G(theta, h), and
/// the scheme is stable if for each T
///
///   |G(theta, h)^n| <= C n^(m - 1)   for all theta, all small h, and n dt <= T,
///
/// with m from linear/subsystems.hpp. This file nests the tests:
///
///   no factor of the determinant of the equations vanishes at a wave, on fine grids
///   if none of the denominator's does even at h = 0, G is continuous, and terms of size dt^m are dropped
///   each subsystem has bounded powers (algebra::PowerTest)
///
/// Each is asked for all values of the hidden quantities that it has. The mean of a field that enters only by its
/// differences is not determined and has no effect, so with such a field the constant wave is left out.
///
/// Reference: Lax and Richtmyer (1956), "Survey of the stability of linear finite difference equations".

#include "compiler/analysis/von_neumann/exact_stability.hpp"

#include <algorithm>
#include <functional>
#include <iterator>
#include <set>
#include <utility>
#include <vector>

#include "compiler/analysis/budgets.hpp"

namespace courant {
namespace {

bool has_wave(const Polynomial& p) {
  return std::ranges::any_of(RingMap::angles(3), [&](const algebra::Angle& angle) { return p.has(angle.kappa); });
}

}  // namespace

std::set<Variable> ExactStability::variables_of(const std::vector<Polynomial>& polynomials) const {
  std::set<Variable> all = limit_.variables.reach(polynomials);
  all.erase(limit_.refinement().h);
  return all;
}

std::vector<ExactStability::Pole>& ExactStability::poles() {
  if (poles_) return *poles_;
  const Variable h = limit_.refinement().h;
  const algebra::Circle waves = RingMap::waves(problem_.dimensions());
  using enum algebra::ZeroTest::ConstantWave;
  std::map<Polynomial, bool> divides_step;
  for (const auto& entry : factor(limit_.whole.determinant)) divides_step[entry.first] = false;
  for (const auto& entry : factor(limit_.whole.matrix.denominator)) divides_step[entry.first] = true;
  // If an entry of the numerator has no zero, the step is unbounded near a pole, and the test of its powers finds that.
  const auto entries = limit_.whole.matrix.entries();
  const bool shows_poles = std::any_of(entries.begin() + 1, entries.end(), [&](const Polynomial& entry) {
    const Polynomial at_zero = entry.coefficient(h, 0);
    return at_zero.size() == 1 && variables_of({at_zero}).empty();
  });
  std::vector<Pole> all;
  for (const auto& [base, divides] : divides_step) {
    // Powers of kappa have no zero, and a factor with neither a wave nor h only scales an equation.
    if (base.has(h) ? !divides && !has_wave(base) : base.size() == 1 || !has_wave(base)) continue;
    const Polynomial at_zero = base.coefficient(h, 0);
    if (divides && shows_poles && has_wave(at_zero)) continue;
    all.push_back({{waves, at_zero},
                   {waves, base, limit_.has_potential ? left_out : counted},
                   variables_of({at_zero}),
                   variables_of({base}),
                   divides});
  }
  return poles_.emplace(std::move(all));
}

ExactStability::Parts& ExactStability::parts(SmallTerms small) {
  if (const auto known = parts_.find(small); known != parts_.end()) return known->second;
  const Variable h = limit_.refinement().h;
  Parts made{subsystems(problem_, limit_, orders_, small)};
  for (const algebra::MatrixFamily& family : made.families) {
    std::vector<Polynomial> entries = family.matrix.entries();
    made.variables.merge(variables_of(entries));
    for (Polynomial& entry : entries) entry = entry.coefficient(h, 0);
    made.limit_variables.merge(variables_of(entries));
    for (const auto& [base, power] : factor(family.matrix.denominator)) {
      if (!has_wave(base) && !base.has(h))
        made.divisors.push_back(
            limit_.variables.reduce(base * base.substitute(RingMap::unit, -Polynomial::of(RingMap::unit))));
    }
  }
  return parts_.emplace(small, std::move(made)).first->second;
}

const ExactStability::Outline& ExactStability::outline() {
  if (outline_) return *outline_;
  Outline found{limit_.grows || limit_.dropped_order, variables_of(limit_.whole.matrix.entries())};
  try_analysis([&] {
    const algebra::Budget budget(budget::structure_of_step);
    const Parts& all = parts(limit_.grows ? SmallTerms::kept : SmallTerms::dropped);
    const auto has_step = [](const algebra::MatrixFamily& family) { return family.refinement.has_value(); };
    found = {limit_.grows || std::ranges::any_of(all.families, has_step), all.variables};
  });
  return outline_.emplace(found);
}

bool ExactStability::is_closed() {
  if (!poles().empty() || depends_on_grid()) return false;
  const Parts& all = parts(SmallTerms::dropped);
  return all.divisors.empty() &&
         std::ranges::all_of(all.families, [](const auto& family) { return family.matrix.numerator.size() == 1; }) &&
         std::ranges::all_of(all.variables, [&](Variable x) { return limit_.variables.is_symbol(x); });
}

Answer ExactStability::test_parts(CylindricalCovering& covering, Parts& parts, Bound bound, const Quantify& quantify) {
  // Where the scheme divides by zero it is unstable; but such values of a hidden quantity are taken not to be meant.
  std::vector<Polynomial> later;
  for (const Polynomial& divisor : parts.divisors) {
    if (!std::ranges::all_of(divisor.variables(), [&](Variable x) { return covering.has_value(x); })) {
      later.push_back(divisor);
    } else if (covering.sign(divisor) == 0) {
      return Answer::no;
    }
  }
  const auto for_each_part = [&](const std::function<Answer(algebra::PowerTest&)>& test) {
    const auto is_zero = [&](const Polynomial& divisor) {
      return std::ranges::all_of(divisor.variables(), [&](Variable x) { return covering.has_value(x); }) &&
             covering.sign(divisor) == 0;
    };
    Answer least = Answer::yes;
    if (std::ranges::any_of(later, is_zero)) return least;
    for (std::size_t k = 0; k < parts.families.size() && least != Answer::no; ++k) {
      if (k == parts.tests.size()) parts.tests.emplace_back(RingMap::waves(problem_.dimensions()), parts.families[k]);
      least = std::min(least, test(parts.tests[k]));
    }
    return least;
  };
  const Answer answer = quantify(parts.variables, [&] {
    return for_each_part([&](algebra::PowerTest& test) {
      return bound == Bound::powers ? test.has_bounded_powers(covering) : test.eigenvalues().holds(covering);
    });
  });
  if (answer != Answer::unknown || limit_.grows) return answer;
  // A transcendental function in the small terms need not hide that the limit itself grows.
  const Answer necessary = quantify(parts.limit_variables, [&] {
    return for_each_part(
        [&](algebra::PowerTest& test) { return to_answer(test.eigenvalues().holds_in_the_limit(covering)); });
  });
  return std::min(answer, necessary);
}

Answer ExactStability::holds(CylindricalCovering& covering, ParameterSpace& space, Bound bound, Quantifier quantifier) {
  const Quantify quantify = [&](const std::set<Variable>& variables, const std::function<Answer()>& statement) {
    const bool has_hidden = !std::ranges::all_of(variables, [&](Variable x) { return covering.has_value(x); });
    const Answer answer = space.over_hidden(covering, variables, quantifier, statement);
    has_failed_with_hidden_ = has_failed_with_hidden_ || (has_hidden && answer != Answer::yes);
    return answer;
  };
  const Variable h = limit_.refinement().h;
  // Tests the poles from the k-th on, and then the subsystems.
  const std::function<Answer(std::size_t, SmallTerms)> from = [&](std::size_t k, SmallTerms small) {
    if (k == poles().size()) return test_parts(covering, parts(small), bound, quantify);
    Pole& pole = poles()[k];
    return quantify(pole.limit_variables, [&] {
      if (!pole.in_the_limit.has_zero(covering)) return from(k + 1, small);
      return quantify(pole.variables, [&] {
        if (covering.when_small(h, [&] { return pole.on_fine_grids.has_zero(covering); })) return Answer::no;
        return from(k + 1, pole.divides_step ? SmallTerms::kept : small);
      });
    });
  };
  return from(0, SmallTerms::dropped);
}

}  // namespace courant
