/// Inequalities near a point, by Newton polyhedra.
///
/// An inequality between polynomials that fails arbitrarily near the origin fails along a curve x_k = y_k t^(w_k) +
/// ..., with w > 0 and no y_k zero (the curve selection lemma). Along it a polynomial f is led by the terms on one
/// bounded face of its Newton polyhedron: those of least weight w. So, with f_w for their sum:
///
///   f_w(y) < 0 for some face and y       f takes negative values
///   f_w(y) > 0 for all faces and y       f is positive, and of the size of the monomials at its vertices
///   then g/f is bounded                  if and only if the polyhedron of g lies in that of f
///
/// For example, with a wave theta and a step h, theta^4 - 2 a h^2 theta^2 + h^4 has one edge, for the waves with theta
/// like h, and on it the question is the sign of y^4 - 2 a y^2 + 1.
///
/// Where f_w(y) = 0 the leading terms cancel, and the same question is asked again in the variables of a blow-up round
/// that curve, as in theta = h (y + d). In two variables this is the method of Newton and Puiseux, and ends. In more it
/// need not, and the answer may be `unknown`.
///
/// The covering decides each sign, so an answer holds on a whole cell of the other variables.
///
/// References: Milnor (1968), Singular Points of Complex Hypersurfaces, section 3; Gindikin and Volevich (1992), The
/// Method of Newton's Polyhedron in the Theory of Partial Differential Equations.

#include "compiler/algebra/real/local_inequalities.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>
#include <numeric>
#include <optional>
#include <set>
#include <utility>
#include <vector>

namespace courant::algebra {
namespace {

/// The blow-ups within one another. Each adds variables to the covering.
constexpr int deepest_blow_up = 3;

/// The terms of a face are homogeneous under some scalings, which set some variables to 1 or -1. The others are `kept`.
struct FaceChart {
  std::vector<std::size_t> kept;
  /// On the face's curves, kept[i] is like the product of the other variables to the powers powers[i].
  std::vector<std::vector<Rational>> powers;
};

/// By Gauss-Jordan elimination on the differences of the exponents.
FaceChart chart_of(const std::vector<Exponents>& face) {
  const std::size_t size = face[0].size();
  std::vector<std::vector<Rational>> rows;
  for (const Exponents& point : face) {
    auto& row = rows.emplace_back();
    for (std::size_t k = 0; k < size; ++k) row.emplace_back(point[k] - face[0][k]);
  }
  FaceChart chart;
  for (std::size_t k = 0; k < size; ++k) {
    const auto next = rows.begin() + std::ssize(chart.kept);
    const auto pivot = std::find_if(next, rows.end(), [&](const auto& row) { return row[k] != 0; });
    if (pivot == rows.end()) continue;
    std::swap(*next, *pivot);
    const Rational scale = -(*next)[k];
    for (Rational& entry : *next) entry /= scale;
    for (auto& row : rows) {
      const Rational multiple = row[k];
      for (std::size_t j = 0; j < size && &row != &*next; ++j) row[j] += multiple * (*next)[j];
    }
    chart.kept.push_back(k);
  }
  rows.resize(chart.kept.size());
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i][chart.kept[i]] = 0;
  chart.powers = rows;
  return chart;
}

/// All ways to give the signs 1 and -1 to the variables that are not kept. A kept one has 0.
std::vector<std::vector<int>> orthants_of(const Neighbourhood& small, const FaceChart& chart) {
  std::vector<std::vector<int>> all = {std::vector<int>(small.size(), 1)};
  for (const std::size_t k : chart.kept) all[0][k] = 0;
  for (std::size_t k = 0; k < small.size(); ++k) {
    if (small[k].is_positive || all[0][k] == 0) continue;
    for (std::vector<int> signs : std::vector(all)) {
      signs[k] = -1;
      all.push_back(signs);
    }
  }
  return all;
}

using Substitutions = std::vector<std::pair<Variable, Polynomial>>;

/// Puts (y + d) times a monomial in the other variables for each kept variable y, with a new small d. The other
/// variables become positive, and are raised to a power that makes the exponents whole. Nothing if one is negative.
std::optional<Substitutions> blow_up(const CylindricalCovering& covering, Neighbourhood& small, const FaceChart& chart,
                                     const std::vector<int>& signs, std::vector<Polynomial> taken) {
  Substitutions steps;
  std::vector<Polynomial> monomials(chart.kept.size(), 1);
  for (std::size_t k = 0; k < small.size(); ++k) {
    const Variable x = small[k].variable;
    taken.push_back(Polynomial::of(x));
    if (signs[k] == 0) continue;
    long root = 1;
    for (const auto& row : chart.powers) root = std::lcm(root, row[k].get_den().get_si());
    for (std::size_t i = 0; i < monomials.size(); ++i) {
      const Rational power = chart.powers[i][k] * root;
      if (power < 0) return {};
      monomials[i] = monomials[i] * Polynomial::of(x, static_cast<int>(power.get_num().get_si()));
    }
    if (root != 1 || signs[k] != 1) steps.emplace_back(x, signs[k] * Polynomial::of(x, static_cast<int>(root)));
    small[k].is_positive = true;
  }
  for (std::size_t i = 0; i < monomials.size(); ++i) {
    const auto shift = unused_variable(covering, taken);
    if (!shift) return {};
    taken.push_back(Polynomial::of(*shift));
    SmallVariable& kept = small[chart.kept[i]];
    steps.emplace_back(kept.variable, (covering.pin(Polynomial::of(kept.variable)) + taken.back()) * monomials[i]);
    kept = {*shift, false};
  }
  return steps;
}

bool changes_sign(const Neighbourhood& small, const Exponents& point) {
  for (std::size_t k = 0; k < small.size(); ++k) {
    if (!small[k].is_positive && point[k] % 2 != 0) return true;
  }
  return false;
}

}  // namespace

std::optional<Variable> unused_variable(const CylindricalCovering& covering, const std::vector<Polynomial>& taken) {
  for (Variable x = variable_count; x-- > 0;) {
    if (!covering.has_value(x) && std::ranges::none_of(taken, [&](const Polynomial& p) { return p.has(x); })) return x;
  }
  return {};
}

const LocalInequalities::Expansion& LocalInequalities::expansion(const Neighbourhood& small, const Polynomial& p) {
  std::vector<Variable> variables;
  for (const SmallVariable& one : small) variables.push_back(one.variable);
  const std::pair key(variables, p);
  if (const auto known = expansions_.find(key); known != expansions_.end()) return known->second;
  std::map<Exponents, std::vector<Polynomial::Term>> groups;
  for (Polynomial::Term term : p.terms()) {
    Exponents point;
    for (const Variable x : variables) point.push_back(std::exchange(term.powers[x], 0));
    groups[point].push_back(term);
  }
  Expansion terms;
  for (const auto& [point, group] : groups) terms.emplace(point, Polynomial(group));
  return expansions_[key] = terms;
}

LocalInequalities::Germ LocalInequalities::germ(const Neighbourhood& small, const Polynomial& p) {
  const Expansion& terms = expansion(small, p);
  std::vector<Exponents> support;
  for (const auto& entry : terms) support.push_back(entry.first);
  // Only the coefficients at vertices are tested, as each sign that is asked for cuts the covering's cells.
  while (!support.empty()) {
    const NewtonPolyhedron& polyhedron = polyhedra_.try_emplace(support, support).first->second;
    const std::size_t before = support.size();
    for (const Exponents& vertex : polyhedron.vertices()) {
      if (covering_->sign(terms.at(vertex)) == 0) std::erase(support, vertex);
    }
    if (support.size() == before) return {&terms, &polyhedron};
  }
  return {&terms};
}

Answer LocalInequalities::on_face(const Neighbourhood& small, const Expansion& terms,
                                  const std::vector<Exponents>& face, const FaceTest& test) {
  const FaceChart chart = chart_of(face);
  Answer least = Answer::yes;
  // Sums that were found to have no zero.
  std::set<Polynomial> settled;
  for (const std::vector<int>& signs : orthants_of(small, chart)) {
    Polynomial sum;
    for (const Exponents& point : face) {
      Polynomial term = terms.at(point);
      for (std::size_t k = 0; k < small.size(); ++k) {
        if (signs[k] == 0) term = term * Polynomial::of(small[k].variable, point[k]);
        if (signs[k] < 0 && point[k] % 2 != 0) term = -term;
      }
      sum = sum + term;
    }
    if (!settled.insert(sum).second) continue;
    const auto here = [&] {
      if (const int sign = covering_->sign(sum); sign != 0) return test.with_sign(sign);
      settled.erase(sum);
      Neighbourhood next = small;
      const auto steps = test.at_zero ? blow_up(*covering_, next, chart, signs, test.involved) : std::nullopt;
      if (!steps) return Answer::unknown;
      return test.at_zero({next, [&](Polynomial p) {
                             for (const auto& [x, value] : *steps) p = p.substitute(x, value);
                             return p;
                           }});
    };
    const std::function<Answer(std::size_t)> from = [&](std::size_t i) {
      if (i == chart.kept.size()) return here();
      const SmallVariable& y = small[chart.kept[i]];
      return covering_->least(y.variable, [&] {
        const int side = covering_->sign(Polynomial::of(y.variable));
        return side == 0 || (side < 0 && y.is_positive) ? Answer::yes : from(i + 1);
      });
    };
    least = std::min(least, from(0));
    if (least == Answer::no) break;
  }
  return least;
}

Answer LocalInequalities::on_faces(const Neighbourhood& small, const Germ& germ, const FaceTest& test) {
  Answer least = Answer::yes;
  for (const std::vector<Exponents>& face : germ.polyhedron->faces()) {
    least = std::min(least, on_face(small, *germ.terms, face, test));
    if (least == Answer::no) break;
  }
  return least;
}

Answer LocalInequalities::keeps_sign(const Neighbourhood& small, const Polynomial& p, int sign, int depth) {
  const Germ own = germ(small, p);
  if (own.polyhedron == nullptr) return Answer::unknown;
  for (const Exponents& vertex : own.polyhedron->vertices()) {
    if (changes_sign(small, vertex) || covering_->sign(own.terms->at(vertex)) != sign) return Answer::no;
  }
  FaceTest test{.with_sign = [&](int found) { return to_answer(found == sign); }, .involved = {p}};
  if (depth < deepest_blow_up)
    test.at_zero = [&](const BlowUp& next) { return keeps_sign(next.small, next.image(p), sign, depth + 1); };
  return on_faces(small, own, test);
}

Answer LocalInequalities::is_positive(CylindricalCovering& covering, const Neighbourhood& small,
                                      const Factors& product) {
  covering_ = &covering;
  // Factors that keep one sign are set aside. Their zeros might hide from the others what sign those have.
  int sign = 1;
  std::vector<Polynomial> others;
  Answer last = Answer::yes;
  for (const auto& [base, power] : product) {
    if (power % 2 == 0) continue;
    const Germ own = germ(small, base);
    if (own.polyhedron == nullptr) return Answer::unknown;
    const int first = covering.sign(own.terms->at(own.polyhedron->vertices()[0]));
    if (const Answer keeps = keeps_sign(small, base, first, 0); keeps == Answer::yes) {
      sign *= first;
    } else {
      others.push_back(base);
      last = keeps;
    }
  }
  if (others.empty()) return to_answer(sign > 0);
  if (others.size() == 1 && last == Answer::no) return last;
  return keeps_sign(small, std::accumulate(others.begin(), others.end(), Polynomial(1), std::multiplies()), sign, 0);
}

Answer LocalInequalities::is_dominated(const Neighbourhood& small, const Polynomial& numerator,
                                       const Factors& denominator, int depth) {
  std::vector<Germ> germs;
  NewtonPolyhedron whole({Exponents(small.size())});
  FaceTest test{.with_sign = [](int /*sign*/) { return Answer::yes; }, .involved = {numerator}};
  for (const auto& [base, power] : denominator) {
    const Germ& own = germs.emplace_back(germ(small, base));
    if (own.polyhedron == nullptr) return Answer::unknown;
    whole = whole.times(*own.polyhedron, power);
    test.involved.push_back(base);
  }
  for (const auto& [point, coefficient] : expansion(small, numerator)) {
    if (!whole.contains(point) && covering_->sign(coefficient) != 0) return Answer::no;
  }
  if (depth < deepest_blow_up) {
    test.at_zero = [&](const BlowUp& next) {
      Factors images = denominator;
      for (auto& entry : images) entry.first = next.image(entry.first);
      return is_dominated(next.small, next.image(numerator), images, depth + 1);
    };
  }
  Answer least = Answer::yes;
  for (const Germ& own : germs) {
    if (least != Answer::no) least = std::min(least, on_faces(small, own, test));
  }
  return least;
}

Answer LocalInequalities::is_bounded(CylindricalCovering& covering, const Neighbourhood& small,
                                     const Polynomial& numerator, const Factors& denominator) {
  covering_ = &covering;
  return is_dominated(small, numerator, denominator, 0);
}

}  // namespace courant::algebra
