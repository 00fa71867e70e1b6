/// Units for the unknowns of a system in which its amplification matrix stays bounded as h tends to zero.
///
/// If entry (i, j) is of size h^v(i, j), and unknown i is measured in units of h^w(i), then the entry becomes one of
/// size h^(v(i, j) + w(j) - w(i)). So the matrix is bounded if
///
///   w(i) <= w(j) + v(i, j)   for every entry that is not zero.
///
/// These are difference constraints. Shortest paths in the graph with edge lengths v solve them, and there is no
/// solution if a cycle has negative length: the product of the entries round a cycle is the same in all units. The
/// method is that of Bellman and Ford.

#include "compiler/analysis/linear/unknown_scaling.hpp"

#include <algorithm>
#include <cstddef>
#include <set>
#include <utility>
#include <vector>

#include "runtime/support/invariant.hpp"

namespace courant {

std::optional<UnknownScaling> find_balance(const Pencil& pencil, const algebra::Quotient& matrix, Variable h,
                                           int time) {
  const auto state = pencil.state();
  COURANT_ASSERT(matrix.numerator.size() == state.size(), "the matrix has a row for each value of the state");
  const auto for_each_edge = [&](const auto& visit) {
    for (std::size_t i = 0; i < state.size(); ++i) {
      for (std::size_t j = 0; j < state.size(); ++j) {
        if (!matrix.numerator[i][j].is_zero())
          visit(pencil.fields[state[i].first], pencil.fields[state[j].first], matrix.numerator[i][j]);
      }
    }
  };
  const int base = matrix.denominator.valuation(h);
  // Shortest paths, by the method of Bellman and Ford.
  std::map<int, int> weights;
  for (std::size_t round = 0;; ++round) {
    bool has_changed = false;
    for_each_edge([&](int to, int from, const Polynomial& entry) {
      const int most = weights[from] + entry.valuation(h) - base;
      has_changed = has_changed || most < weights[to];
      weights[to] = std::min(weights[to], most);
    });
    if (!has_changed) break;
    if (round > weights.size()) return {};  // There is a negative cycle.
  }
  UnknownScaling balance;
  if (std::ranges::any_of(weights, [](const auto& entry) { return entry.second != 0; })) balance.weights = weights;
  const Polynomial below = at_rest(matrix.denominator);
  // With dt like dx^2, a wave equation needs no new units: its first unknown is all but at rest, and drives the second.
  std::set<int> moving;
  std::set<std::pair<int, int>> driven;
  for_each_edge([&](int to, int from, const Polynomial& entry) {
    const Polynomial change = to == from ? entry - matrix.denominator : entry;
    if (time == 1 || (!change.is_zero() && change.valuation(h) == base)) moving.insert(to);
    if (entry.valuation(h) - base < time) driven.emplace(to, from);
  });
  // One unknown is the velocity of another if, for the constant wave, a step adds about dt times it to the other.
  for_each_edge([&](int to, int from, const Polynomial& entry) {
    const Polynomial own = at_rest(entry);
    if (own.is_zero() || below.is_zero() || to == from || own.valuation(h) - below.valuation(h) != time) return;
    if (weights[to] - weights[from] == time || (!moving.contains(to) && driven.contains({from, to})))
      balance.second_order.insert({to, from});
  });
  return balance;
}

algebra::Quotient in_units(const Pencil& pencil, algebra::Quotient matrix, Variable h,
                           const std::map<int, int>& weights, int direction) {
  if (weights.empty()) return matrix;
  std::vector<int> powers;
  for (const auto& slot : pencil.state()) powers.push_back(direction * weights.at(pencil.fields[slot.first]));
  // Both sides of the quotient are multiplied by h^range, so that no power is negative.
  const int range = std::ranges::max(powers) - std::ranges::min(powers);
  matrix.denominator = matrix.denominator * Polynomial::of(h, range);
  for (std::size_t i = 0; i < powers.size(); ++i) {
    for (std::size_t j = 0; j < powers.size(); ++j)
      matrix.numerator[i][j] = matrix.numerator[i][j] * Polynomial::of(h, range + powers[j] - powers[i]);
  }
  return matrix;
}

}  // namespace courant
