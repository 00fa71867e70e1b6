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

bool has_values(const CylindricalCovering& covering, const Polynomial& p) {
  return std::ranges::all_of(p.variables(), [&](Variable x) { return covering.has_value(x); });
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
    made.variables.merge(variables_of(family.matrix.entries()));
    for (const auto& [base, power] : factor(family.matrix.denominator)) {
      if (!has_wave(base) && !base.has(h))
        made.divisors.push_back(
            limit_.variables.reduce(base * base.substitute(RingMap::unit, -Polynomial::of(RingMap::unit))));
    }
  }
  outline_.reset();
  return parts_.emplace(small, std::move(made)).first->second;
}

const ExactStability::Outline& ExactStability::outline() {
  if (outline_) return *outline_;
  const bool is_continuous = !limit_.grows && !(limit_.dropped_order && parts_.contains(SmallTerms::kept));
  Outline found{is_continuous, limit_.grows || limit_.dropped_order, variables_of(limit_.whole.matrix.entries())};
  try_analysis([&] {
    const algebra::Budget budget(budget::structure_of_step);
    const Parts& all = parts(is_continuous ? SmallTerms::dropped : SmallTerms::kept);
    const auto has_step = [](const algebra::MatrixFamily& family) { return family.refinement.has_value(); };
    found = {is_continuous, limit_.grows || std::ranges::any_of(all.families, has_step), all.variables};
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

const std::set<Polynomial>& ExactStability::divisors() {
  if (divisors_) return *divisors_;
  std::set<Polynomial> denominators;
  for (const auto& row : limit_.pencil.rows) {
    for (const Pencil::Term& term : row) denominators.insert(limit_.variables.convert(term.coefficient).denominator());
  }
  std::set<Polynomial> all;
  for (const Polynomial& denominator : denominators) {
    for (const auto& [base, power] : factor(denominator)) {
      if (!base.has(limit_.refinement().h) && !base.has(RingMap::unit)) all.insert(base);
    }
  }
  return divisors_.emplace(all);
}

Answer ExactStability::over_hidden(CylindricalCovering& covering, ParameterSpace& space,
                                   const std::set<Variable>& variables, Quantifier quantifier,
                                   const std::function<Answer()>& statement) {
  std::set<Variable> hidden = variables;
  std::erase_if(hidden, [&](Variable x) { return covering.has_value(x); });
  if (hidden.empty()) return statement();
  const auto is_new_pole = [&](const Polynomial& divisor) {
    return std::ranges::any_of(hidden, [&](Variable x) { return divisor.has(x); }) && has_values(covering, divisor) &&
           covering.sign(divisor) == 0;
  };
  const Answer answer = space.over_hidden(covering, variables, quantifier, [&] {
    return std::ranges::any_of(divisors(), is_new_pole) ? to_answer(quantifier == Quantifier::every) : statement();
  });
  if (answer != Answer::yes) suspects_.merge(hidden);
  return answer;
}

Answer ExactStability::test_parts(CylindricalCovering& covering, Parts& parts, Bound bound, const Quantify& quantify) {
  const auto is_zero = [&](const Polynomial& divisor) {
    return has_values(covering, divisor) && covering.sign(divisor) == 0;
  };
  if (std::ranges::any_of(parts.divisors, is_zero)) return Answer::no;
  const auto for_each_part = [&](const std::function<Answer(algebra::PowerTest&)>& test) {
    Answer least = Answer::yes;
    for (std::size_t k = 0; k < parts.families.size() && least != Answer::no; ++k) {
      if (k == parts.tests.size()) parts.tests.emplace_back(RingMap::waves(problem_.dimensions()), parts.families[k]);
      least = std::min(least, test(parts.tests[k]));
    }
    return least;
  };
  // If the limit itself grows, the hidden quantities are not to blame.
  const auto are_known = [&](const std::set<Variable>& all) {
    return std::ranges::all_of(all, [&](Variable x) { return covering.has_value(x); });
  };
  const auto limit_holds = [&](algebra::PowerTest& test) {
    algebra::VonNeumannCondition& roots = test.eigenvalues();
    return to_answer(!are_known(variables_of({roots.limit()})) || roots.holds_in_the_limit(covering));
  };
  if (!are_known(parts.variables) && for_each_part(limit_holds) == Answer::no) return Answer::no;
  return quantify(parts.variables, [&] {
    return for_each_part([&](algebra::PowerTest& test) {
      return bound == Bound::powers ? test.has_bounded_powers(covering) : test.eigenvalues().holds(covering);
    });
  });
}

Answer ExactStability::holds(CylindricalCovering& covering, ParameterSpace& space, Bound bound, Quantifier quantifier) {
  const Quantify quantify = [&](const std::set<Variable>& variables, const std::function<Answer()>& statement) {
    return over_hidden(covering, space, variables, quantifier, statement);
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
