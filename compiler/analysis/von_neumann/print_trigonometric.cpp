/// Polynomials in kappa = exp(i theta), written as a textbook would write them.
///
/// A polynomial is first divided by its middle power of kappa, which makes a symmetric stencil real. That power may be
/// half a whole number, so the work is done in the cosine and the sine of theta/2:
///
///   kappa^2 - 2 kappa + 1   ->   kappa - 2 + 1/kappa   ->   -4 sin(theta/2)^2
///
/// The real and the imaginary part are each written in four ways, which favour sin(theta/2), cos(theta), sin(theta) and
/// cos(theta/2), and the shortest is kept.

#include "compiler/analysis/von_neumann/print_trigonometric.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "compiler/algebra/polynomial/subresultants.hpp"
#include "compiler/symbolic/print_expression.hpp"

namespace courant {
namespace {

/// `p` with each x^2 replaced by `square`.
Polynomial with_square(const Polynomial& p, Variable x, const Polynomial& square) {
  return pseudo_remainder(p, Polynomial::of(x, 2) - square, x);
}

/// The terms of `p` that have `x` to the first power, which is its highest, get `pair` in place of x*y. Nothing unless
/// they all have `y`.
std::optional<Polynomial> with_pair(const Polynomial& p, Variable x, Variable y, const Polynomial& pair) {
  const Polynomial odd = p.coefficient(x, 1);
  if (odd.is_zero()) return p;
  if (odd.valuation(y) == 0) return {};
  return p.coefficient(x, 0) + odd / Polynomial::of(y) * pair;
}

/// Whether a formula is a sum. Only + and - are printed with spaces, so it looks for a space outside all brackets.
bool is_sum(const std::string& formula) {
  int depth = 0;
  return std::ranges::any_of(formula, [&](char letter) {
    depth += static_cast<int>(letter == '(') - static_cast<int>(letter == ')');
    return letter == ' ' && depth == 0;
  });
}

std::string product_text(const std::string& coefficient, const std::string& power) {
  if (coefficient == "1") return power;
  if (coefficient == "-1") return "-" + power;
  return is_sum(coefficient) ? "(" + coefficient + ")*" + power : coefficient + "*" + power;
}

}  // namespace

TrigonometricPrinter::TrigonometricPrinter(const Problem& problem, const RingMap& variables, exmap renames)
    : variables_(&variables),
      renames_(std::move(renames)),
      circle_(RingMap::angles(problem.dimensions()), RingMap::unit),
      root_(GiNaC::symbol(problem.unused("g"))) {
  for (int axis = 1; axis <= problem.dimensions(); ++axis) {
    angles_.emplace_back(GiNaC::symbol(
        problem.unused(problem.dimensions() == 1 ? "theta" : "theta_" + problem.symbols->axis_name(axis))));
  }
}

std::vector<int> TrigonometricPrinter::centre(const Polynomial& p) const {
  std::vector<int> powers;
  for (const auto& angle : circle_.angles())
    powers.push_back(p.is_zero() ? 0 : p.degree(angle.kappa) + p.valuation(angle.kappa));
  return powers;
}

algebra::Complex TrigonometricPrinter::in_half_angles(const Polynomial& p, const std::vector<int>& centre) const {
  Polynomial doubled = p;
  std::vector<int> shifts;
  for (std::size_t k = 0; k < centre.size(); ++k) {
    const Variable kappa = circle_.angles()[k].kappa;
    doubled = doubled.substitute(kappa, Polynomial::of(kappa, 2)) * Polynomial::of(kappa, std::max(0, -centre[k]));
    shifts.push_back(std::max(0, centre[k]));
  }
  return circle_.value(doubled, shifts);
}

ex TrigonometricPrinter::real_part(const Polynomial& in_half_angles) const {
  enum Basis : std::uint8_t { half_sine, cosine, sine, half_cosine, basis_count };
  std::vector<std::pair<Polynomial, Names>> candidates;
  for (int basis = 0; basis < basis_count; ++basis) {
    Polynomial p = in_half_angles;
    Names names;
    for (std::size_t k = 0; k < angles_.size(); ++k) {
      // The variable of kappa is free to stand for the sine of the whole angle.
      const auto [whole, c, s] = circle_.angles()[k];
      names[whole] = sin(angles_[k]);
      names[c] = cos(angles_[k] / 2);
      names[s] = sin(angles_[k] / 2);
      const auto [kept, removed] = basis == half_sine ? std::pair(s, c) : std::pair(c, s);
      p = with_square(p, removed, 1 - Polynomial::of(kept, 2));
      p = with_pair(p, removed, kept, Polynomial::of(whole) / 2).value_or(p);
      if ((basis != cosine && basis != sine) || p.has(s) || common_power(p, c) % 2 != 0) continue;
      // cos(theta/2)^2 = (1 + cos(theta))/2, and from here on c stands for cos(theta).
      if (p.has(c)) p = deflate(p, c, 2).substitute(c, (1 + Polynomial::of(c)) / 2);
      names[c] = cos(angles_[k]);
      if (basis == sine) p = with_square(p, c, 1 - Polynomial::of(whole, 2));
    }
    candidates.emplace_back(p, names);
  }
  // Tidying is slow, and no basis makes a longer polynomial than this readable.
  constexpr long most_compared_terms = 24;
  const auto fewest = std::ranges::min(candidates, {}, [](const auto& one) { return one.first.size(); });
  if (fewest.first.size() > most_compared_terms) candidates = {fewest};
  std::vector<ex> forms;
  for (const auto& [p, names] : candidates)
    forms.push_back(substitute(simplify_for_print(*variables_, p, names), renames_));
  return shortest(forms);
}

ex TrigonometricPrinter::write(const Polynomial& p, const std::vector<int>& centre) const {
  const algebra::Complex z = in_half_angles(p, centre);
  return real_part(variables_->reduce(z.real)) + GiNaC::I * real_part(variables_->reduce(z.imaginary));
}

Polynomial TrigonometricPrinter::size_of(const Polynomial& p) const {
  const Polynomial resting = at_rest(p);
  return resting.is_zero() ? 1 : resting.terms().back().coefficient;
}

ex TrigonometricPrinter::quotient(const RationalFunction& value, const PerAxis<numeric>& shifts) const {
  if (value.is_zero()) return 0;
  std::vector<int> middle = centre(value.denominator());
  ex result = 1;
  Polynomial above = value.numerator();
  for (const auto& [part, power] : factor(value.denominator())) {
    result *= pow(write(part / size_of(part), centre(part)), -power);
    above = above / size_of(part).pow(power);
  }
  for (std::size_t k = 0; k < middle.size(); ++k) {
    const numeric twice = 2 * shifts[k + 1];
    if (twice.is_integer()) {
      middle[k] -= twice.to_int();
    } else {
      result *= exp(GiNaC::I * shifts[k + 1] * angles_[k]);
    }
  }
  std::vector<ex> forms = {write(above, middle) * result};
  // Factors are written about their own centres, and the longest takes up what is left over.
  auto parts = factor(value.numerator());
  std::erase_if(parts, [&](const auto& entry) { return entry.first.size() == 1 || centre(entry.first) == centre(1); });
  if (parts.size() > 1) {
    std::ranges::sort(parts, {}, [](const auto& entry) { return entry.first.size(); });
    parts.pop_back();
    Polynomial rest = above;
    for (const auto& [part, power] : parts) {
      rest = rest / (part / size_of(part)).pow(power);
      result *= pow(write(part / size_of(part), centre(part)), power);
      for (std::size_t k = 0; k < middle.size(); ++k) middle[k] -= power * centre(part)[k];
    }
    forms.push_back(write(rest, middle) * result);
  }
  return shortest(forms);
}

ex TrigonometricPrinter::squared_modulus(const RationalFunction& value) const {
  const auto norm = [&](const Polynomial& p) { return variables_->reduce(circle_.norm(in_half_angles(p, centre(p)))); };
  // It is written as 1 - loss, so that the stability condition can be read off as loss >= 0.
  const RationalFunction loss = 1 - RationalFunction(norm(value.numerator()), norm(value.denominator()));
  const int sign = loss.denominator().terms().back().coefficient < 0 ? -1 : 1;
  return 1 - real_part(loss.numerator() * sign) / real_part(loss.denominator() * sign);
}

std::string TrigonometricPrinter::polynomial(const Polynomial& p) const {
  const auto coefficients = p.coefficients(RingMap::root);
  const std::vector<int> middle = centre(coefficients.back());
  std::string text;
  for (auto power = std::ssize(coefficients) - 1; power >= 0; --power) {
    if (coefficients[power].is_zero()) continue;
    const ex value = write(coefficients[power] / size_of(coefficients.back()), middle);
    std::string term = to_text(value);
    if (power > 0) {
      const std::string root = to_text(pow(root_, power));
      term = product_text(term, root);
    }
    if (text.empty()) {
      text = term;
    } else {
      text += term[0] == '-' ? " - " + term.substr(1) : " + " + term;
    }
  }
  return text;
}

}  // namespace courant
