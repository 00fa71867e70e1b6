/// A short formula, such as "0 <= mu <= 1/2 and nu^2 <= 2*mu", for a region that is known as a set of cells.
///
/// 1. Take the polynomials at whose roots the answer changes.
/// 2. Decompose the space again, so that they too keep their signs on each cell. Each cell gives a row of a
///    truth table: the signs of the polynomials, and the answer.
/// 3. Cover the true rows by conjunctions of sign conditions that no false row satisfies. Each starts from one row, and
///    is weakened greedily, dropping the longest comparisons first.
/// 4. If a true and a false row have the same signs, add the derivatives of the polynomials and start again. By Thom's
///    lemma, the signs of all its derivatives tell the roots of a polynomial apart.
///
/// If changing the sign of a quantity turns one polynomial into another, its absolute value is tried in its place too.
///
/// Invariant: the formula agrees with the predicate on every admitted cell, and so is exact. Values that are not
/// admitted have no row, and the formula may say anything there.

#include "compiler/analysis/regions/region_formula.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/regions/comparisons.hpp"
#include "compiler/symbolic/print_expression.hpp"

namespace courant {
namespace {

using Nodes = std::vector<ParameterSpace::Node<bool>>;
using Polynomials = std::set<Polynomial>;

/// A set of signs, as bits; `any` is no condition at all. A comparison that divides by zero has no sign.
enum Signs : std::uint8_t { undefined = 0, negative = 1, zero = 2, positive = 4, any = 8 };

/// The signs that each comparison has at a point, or may have in a conjunction.
using Row = std::vector<int>;

/// Gathers the polynomials at which the answer changes. It returns a signature of the stack of cells, such as "n0y1n"
/// for no, the root of polynomial 0, yes, the root of polynomial 1, no. Between neighbours with the same signature, no
/// polynomial is needed.
std::string gather(const Nodes& nodes, Polynomials& found, std::map<Polynomial, std::size_t>& labels) {
  std::string whole;
  std::string last;
  for (const ParameterSpace::Node<bool>& node : nodes) {
    std::string own = gather(node.children, found, labels);
    if (node.answer.has_value()) own = *node.answer ? "y" : "n";
    if (own.empty() || own == last) continue;
    if (!last.empty() && node.cell.lower) {
      found.insert(node.cell.boundary);
      whole += std::to_string(labels.try_emplace(node.cell.boundary, labels.size()).first->second);
    }
    whole += own.size() > 1 ? "(" + own + ")" : own;
    last = own;
  }
  return whole;
}

bool satisfies(const Row& row, const Row& conjunction) {
  return std::ranges::equal(row, conjunction,
                            [](int sign, int allowed) { return allowed == any || (sign & allowed) != 0; });
}

/// The tightest conjunction that both satisfy. The language has no "not equal".
Row joined(Row a, const Row& b) {
  for (std::size_t k = 0; k < a.size(); ++k) {
    const int both = a[k] | b[k];
    const bool is_undefined = a[k] == undefined || b[k] == undefined;
    const bool has_opposite_signs = (both & (negative | positive)) == (negative | positive);
    a[k] = is_undefined || both >= any || has_opposite_signs ? any : both;
  }
  return a;
}

/// Conjunctions that together hold on all of `inside` and on none of `outside`, each as weak as it can be.
/// Each first takes in as much of `to_join` as it can.
std::optional<std::vector<Row>> cover(const std::vector<Row>& inside, const std::set<Row>& outside,
                                      const std::vector<Row>& to_join) {
  const auto is_safe = [&](const Row& conjunction) {
    return std::ranges::none_of(outside, [&](const Row& row) { return satisfies(row, conjunction); });
  };
  const auto is_covered = [](const Row& row, const std::vector<Row>& terms) {
    return std::ranges::any_of(terms, [&](const Row& term) { return satisfies(row, term); });
  };
  std::vector<Row> terms;
  for (const Row& row : inside) {
    if (is_covered(row, terms)) continue;
    Row term = joined(row, row);
    if (!is_safe(term)) return {};
    for (const Row& other : to_join) {
      if (Row wider = joined(term, other); is_safe(wider)) term = wider;
    }
    const auto weaken = [&](std::size_t k, int allowed) {
      const int before = std::exchange(term[k], allowed);
      if (!is_safe(term)) term[k] = before;
    };
    for (std::size_t k = term.size(); k-- > 0;) weaken(k, any);
    for (std::size_t k = term.size(); k-- > 0;) {
      for (const int wider : {zero | negative, zero | positive}) {
        if ((term[k] & wider) == term[k] && term[k] != any) weaken(k, wider);
      }
    }
    terms.push_back(term);
  }
  // Later conjunctions may have made an earlier one redundant.
  for (std::size_t k = terms.size(); k-- > 0;) {
    std::vector<Row> others = terms;
    others.erase(others.begin() + static_cast<long>(k));
    if (std::ranges::all_of(inside, [&](const Row& row) { return is_covered(row, others); })) terms = others;
  }
  return terms;
}

/// Values in increasing order, with the relations between them.
struct Chain {
  std::vector<ex> values;
  std::vector<std::string> relations;
  bool is_written_downwards = false;

  /// Appends `other` if it begins with a multiple of this one's end.
  bool extend(const Chain& other) {
    if (values.back().is_zero() || symbols_of(values.back()).empty() || other.values.front().is_zero()) return false;
    const auto scale = as_rational((values.back() / other.values.front()).normal());
    if (!scale || !scale->is_positive()) return false;
    for (std::size_t k = 1; k < other.values.size(); ++k) values.push_back(other.values[k] * *scale);
    relations.insert(relations.end(), other.relations.begin(), other.relations.end());
    is_written_downwards = false;
    return true;
  }

  [[nodiscard]] std::string text() const {
    if (is_written_downwards)
      return fmt::format("{} {} {}", to_text(values[1]), relations[0] == "<" ? ">" : ">=", to_text(values[0]));
    std::string whole = to_text(values[0]);
    for (std::size_t k = 0; k < relations.size(); ++k)
      whole += fmt::format(" {} {}", relations[k], to_text(values[k + 1]));
    return whole;
  }
};

/// The comparisons of a conjunction as text, with a <= b and b <= c joined into a <= b <= c.
std::vector<std::string> conjunction_parts(const Row& term, const std::vector<Comparison>& comparisons) {
  std::vector<Chain> chains;
  for (std::size_t k = 0; k < term.size(); ++k) {
    if (term[k] == any) continue;
    std::string relation = (term[k] & zero) != 0 ? "<=" : "<";
    if (term[k] == zero) relation = "==";
    Chain& chain = chains.emplace_back(Chain{{comparisons[k].left, comparisons[k].right}, {relation}});
    chain.is_written_downwards = (term[k] & positive) != 0;
    if (chain.is_written_downwards) std::swap(chain.values[0], chain.values[1]);
  }
  for (std::size_t i = 0; i < chains.size(); ++i) {
    for (std::size_t j = 0; j < chains.size(); ++j) {
      if (i == j || chains[i].values.size() != 2 || chains[j].values.size() != 2 || chains[i].relations[0] == "==" ||
          chains[j].relations[0] == "==")
        continue;
      if (chains[i].extend(chains[j])) chains[j].values.clear();
    }
  }
  std::vector<std::string> parts;
  for (const Chain& chain : chains) {
    if (!chain.values.empty()) parts.push_back(chain.text());
  }
  return parts;
}

std::string formula_text(std::vector<Row> terms, const std::vector<Comparison>& comparisons) {
  // Short terms go first, and guard the divisions in later ones.
  const auto cost = [&](const Row& term) {
    std::size_t sum = 0;
    for (std::size_t k = 0; k < term.size(); ++k) sum += term[k] == any ? 0 : comparisons[k].cost;
    return sum;
  };
  std::ranges::stable_sort(terms, {}, cost);
  std::vector<std::string> texts;
  for (const Row& term : terms) {
    const auto parts = conjunction_parts(term, comparisons);
    const std::string text = fmt::format("{}", fmt::join(parts, " and "));
    texts.push_back(terms.size() > 1 && parts.size() > 1 ? "(" + text + ")" : text);
  }
  return fmt::format("{}", fmt::join(texts, " or "));
}

using Leaves = std::vector<ParameterSpace::Leaf<bool>>;

Polynomial reflected(const Polynomial& p, Variable x) { return p.substitute(x, -Polynomial::of(x)); }

/// `p` with the absolute values of the folded variables, at a point at which `sign` tells their signs.
template <class Sign>
Polynomial unfolded(Polynomial p, const std::set<Variable>& folded, const Sign& sign) {
  for (const Variable x : folded) {
    if (p.size() > 1 && p.has(x) && sign(Polynomial::of(x)) < 0) p = reflected(p, x);
  }
  return p;
}

/// The variables whose sign turns one of the polynomials into another.
std::set<Variable> mirrored_variables(const Polynomials& polynomials) {
  std::set<Variable> found;
  for (const Polynomial& p : polynomials) {
    for (const Variable x : p.variables()) {
      if (const Polynomial image = reflected(p, x).primitive(); image != p && polynomials.contains(image))
        found.insert(x);
    }
  }
  return found;
}

/// Empty if the signs of the comparisons do not determine the answers.
std::string formula_on(const Leaves& leaves, const std::vector<Comparison>& comparisons,
                       const std::set<Variable>& folded) {
  std::vector<Row> inside;
  std::set<Row> outside;
  for (const ParameterSpace::Leaf<bool>& leaf : leaves) {
    const auto plain_sign = [&](const Polynomial& p) { return leaf.point.sign(p); };
    const auto sign = [&](const Polynomial& p) { return plain_sign(unfolded(p, folded, plain_sign)); };
    Row row;
    for (const Comparison& comparison : comparisons) {
      const int divisor = sign(comparison.divisor);
      // The signs -1, 0 and 1 become the bits negative, zero and positive.
      row.push_back(divisor == 0 ? undefined : 1 << (1 + divisor * sign(comparison.p)));
    }
    if (leaf.answer) {
      inside.push_back(row);
    } else {
      outside.insert(row);
    }
  }
  const auto terms = cover(inside, outside, {});
  if (!terms) return "";
  // Fewer conjunctions are better, unless they give up a bound that was solved for a quantity.
  const auto fewer = cover(inside, outside, inside).value();
  const auto is_unsolved = [&](const Row& term) {
    for (std::size_t k = 0; k < term.size(); ++k) {
      if (term[k] != any && !comparisons[k].is_solved) return true;
    }
    return false;
  };
  const bool is_better = fewer.size() < terms->size() && std::ranges::none_of(fewer, is_unsolved);
  return formula_text(is_better ? fewer : *terms, comparisons);
}

/// The shortest formula, with or without absolute values. Empty if the signs of these polynomials do not determine the
/// predicate. `nodes` gets the decomposition.
std::string formula_in(const Polynomials& polynomials, ParameterSpace& space, CylindricalCovering& covering,
                       const ExactProperty& property, Nodes& nodes) {
  const std::set<Variable> mirrored = mirrored_variables(polynomials);
  const auto sign = [&](const Polynomial& p) { return covering.sign(p); };
  const auto refine = [&] {
    for (const Polynomial& p : polynomials) {
      sign(p);
      sign(unfolded(p, mirrored, sign));
    }
    return true;
  };
  const auto refined = [&] { return refine() && property.holds(); };
  const auto at_edge = property.is_closed ? ParameterSpace::Statement<bool>(refine) : nullptr;
  nodes = space.decompose<bool>(covering, refined, ParameterSpace::Points::tried, at_edge);
  Leaves leaves = space.leaves(nodes);
  std::ranges::stable_partition(leaves, &ParameterSpace::Leaf<bool>::is_open);
  Spelling spelling;
  for (const Variable x : space.axes()) {
    if (space.is_nonnegative(x)) spelling.nonnegative.insert(x);
  }
  std::vector<std::set<Variable>> choices = {{}, mirrored};
  for (const Variable x : mirrored) choices.push_back({x});
  std::string best;
  for (const std::set<Variable>& folded : std::set(choices.begin(), choices.end())) {
    spelling.folded = folded;
    const std::string text = formula_on(leaves, comparisons_of(space, polynomials, spelling), folded);
    if (best.empty() || (!text.empty() && text.size() < best.size())) best = text;
  }
  return best;
}

}  // namespace

std::string region_formula(ParameterSpace& space, CylindricalCovering& covering, const ExactProperty& property,
                           const Nodes& nodes) {
  Polynomials polynomials;
  std::map<Polynomial, std::size_t> labels;
  gather(nodes, polynomials, labels);
  const auto add_factors = [&](const Polynomial& p) {
    for (const auto& entry : factor(p)) polynomials.insert(entry.first);
  };
  for (int round = 0; round < budget::formula_rounds; ++round) {
    for (const Polynomial& p : Polynomials(polynomials)) {
      if (const auto divisor = divisor_of(space, p)) add_factors(*divisor);
    }
    Nodes refined;
    if (std::string formula = formula_in(polynomials, space, covering, property, refined); !formula.empty())
      return formula;
    const std::size_t known = polynomials.size();
    if (round == 0) gather(refined, polynomials, labels);
    if (polynomials.size() > known) continue;
    for (const Polynomial& p : Polynomials(polynomials)) add_factors(p.derivative(last_axis_of(space, p)));
  }
  return "";
}

}  // namespace courant
