/// Ways to write the sign of a polynomial:
///
///   by sides     nu^2 <= 2*mu                           few minus signs
///   solved       mu <= 1/(2*(1 - 2*theta))              for the last quantity
///   by roots     abs(nu) < sqrt(2)/2                    for a polynomial in the square of one quantity
///                abs(a)^(2/3) + abs(b)^(2/3) <= 1       where roots of the quantities give a much shorter polynomial

#include "compiler/analysis/regions/comparisons.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "compiler/algebra/polynomial/subresultants.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "compiler/symbolic/registered_functions.hpp"
#include "compiler/symbolic/simplify_for_print.hpp"
#include "runtime/support/invariant.hpp"

namespace courant {
namespace {

constexpr std::size_t cost_per_quantity = 20;

/// `p` compared with zero, with its terms shared between the two sides so that few minus signs are needed.
Comparison by_sides(const RingMap& variables, const Polynomial& p, const Names& names) {
  std::vector<Polynomial::Term> above;
  for (const Polynomial::Term& term : p.terms()) {
    if (term.coefficient > 0) above.push_back(term);
  }
  Polynomial left(above);
  Polynomial varying = p;
  if (const Polynomial last({p.terms().back()}); last.is_constant()) varying = p - last;
  const bool is_sum = std::ranges::all_of(varying.terms(), [](const auto& term) { return term.coefficient > 0; });
  if (is_sum || varying.variables().size() == 1) left = varying;
  const Polynomial scale = left / left.primitive();
  const Polynomial unit = left == varying ? scale : 1;
  return {p, 1, simplify_for_print(variables, left / unit, names),
          simplify_for_print(variables, (left - p) / unit, names)};
}

/// The comparison of x^k with -b/a, for p = a x^k + b.
Comparison solved(const ParameterSpace& space, const Polynomial& p, const Polynomial& leading, const Names& names) {
  const Variable last = last_axis_of(space, p);
  const RingMap& variables = space.variables();
  const int sign = sgn(leading.terms().back().coefficient);
  return {p, leading, variables.expression(Polynomial::of(last, p.degree(last)), names),
          simplify_for_print(variables, -p.coefficient(last, 0) * sign, names) /
              simplify_for_print(variables, leading * sign, names)};
}

ex magnitude_of(const RingMap& variables, Variable x, const Spelling& spelling) {
  return spelling.nonnegative.contains(x) ? variables.meaning(x) : fn::abs(variables.meaning(x));
}

/// Whether two polynomials have one sign wherever no variable is negative.
bool have_one_sign(const Polynomial& a, const Polynomial& b) {
  CylindricalCovering covering;
  const std::vector<Variable> all = a.variables();
  const std::function<bool(std::size_t)> from = [&](std::size_t k) {
    if (k == all.size()) return covering.sign(a) == covering.sign(b);
    return covering.for_all(all[k], [&] { return covering.sign(Polynomial::of(all[k])) < 0 || from(k + 1); });
  };
  return from(0);
}

/// For a polynomial in squares. With X^k for each x^2, it may have a factor of degree 1 that has its sign.
std::optional<Comparison> by_roots(const RingMap& variables, const Polynomial& p, const Spelling& spelling) {
  const std::vector<Variable> all = p.variables();
  if (std::ranges::any_of(all, [&](Variable x) { return common_power(p, x) % 2 != 0; })) return {};
  if (all.size() == 1 && p.degree(all[0]) == 2) {
    const algebra::Rational square = -p.coefficient(all[0], 0).leading_number() / p.leading_number();
    if (square <= 0) return {};
    const numeric below = to_numeric(square).denom();
    return Comparison{p, 1, magnitude_of(variables, all[0], spelling),
                      simplify_for_print(sqrt(ex(to_numeric(square) * below * below))) / below};
  }
  std::optional<Comparison> found;
  for (int k = 2; k <= 3 && !found && p.size() > std::ssize(all) + 1; ++k) {
    try_analysis([&] {
      const algebra::Budget budget(budget::radical_form_work);
      Polynomial raised = p;
      Names names;
      for (const Variable x : all) {
        raised = deflate(raised, x, 2).substitute(x, Polynomial::of(x, k));
        names[x] = pow(magnitude_of(variables, x, spelling), numeric(2, k));
      }
      for (const auto& entry : factor(raised)) {
        const auto is_linear = [&](Variable x) { return entry.first.degree(x) == 1; };
        if (!std::ranges::all_of(all, is_linear) || !have_one_sign(raised, entry.first)) continue;
        found = by_sides(variables, entry.first, names);
        found->p = p;
      }
    });
  }
  return found;
}

}  // namespace

Variable last_axis_of(const ParameterSpace& space, const Polynomial& p) {
  const auto last = std::find_if(space.axes().rbegin(), space.axes().rend(), [&](Variable x) { return p.has(x); });
  COURANT_ASSERT(last != space.axes().rend(), "a polynomial that bounds a cell depends on some free quantity");
  return *last;
}

std::optional<Polynomial> divisor_of(const ParameterSpace& space, const Polynomial& p) {
  const Variable last = last_axis_of(space, p);
  Polynomial leading = p.coefficient(last, p.degree(last));
  if (common_power(p, last) != p.degree(last) || leading.is_constant()) return {};
  return leading;
}

std::vector<Comparison> comparisons_of(const ParameterSpace& space, const std::set<Polynomial>& polynomials,
                                       const Spelling& spelling) {
  const RingMap& variables = space.variables();
  std::vector<Comparison> all;
  for (const Polynomial& p : polynomials) {
    Names names;
    for (const Variable x : spelling.folded) {
      if (p.size() > 1 && common_power(p, x) % 2 != 0) names[x] = magnitude_of(variables, x, spelling);
    }
    Comparison plain = by_roots(variables, p, spelling).value_or(by_sides(variables, p, names));
    plain.cost = cost_per_quantity * p.variables().size() + to_text(plain.left - plain.right).size();
    if (const auto divisor = divisor_of(space, p)) {
      // The solved form is preferred.
      all.push_back(solved(space, p, *divisor, names));
      all.back().cost = plain.cost++;
      plain.is_solved = divisor->size() == 1 && names.contains(divisor->variables()[0]);
    }
    all.push_back(plain);
  }
  std::ranges::stable_sort(
      all, {}, [](const Comparison& comparison) { return std::pair(comparison.cost, to_text(comparison.left)); });
  return all;
}

}  // namespace courant
