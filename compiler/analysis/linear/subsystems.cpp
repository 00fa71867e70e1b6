/// The parts of a system that can be judged apart, and the growth that each is allowed.
///
/// An equation of order m in time has solutions like t^(m - 1), so its values may grow like n^(m - 1). That allowance
/// goes to the fields that have such a derivative in the PDE, or of which one is the velocity of another, and to all
/// that they act on and that act back. Without a declared PDE, a Jordan block at 1 for the constant wave shows it too,
/// so it does not matter how the old levels are stored.
///
/// Strang's theorem: if |G^n| <= C n^(m - 1) exp(K n dt), the same is true of G + O(dt^m), with other constants. It
/// holds both ways, so terms of that size are dropped if the matrix is continuous up to h = 0, which makes them
/// uniform. What is left falls into parts that do not act on each other. A part with fields of several orders is tested
/// whole for the highest, and its irreducible blocks of lower order are tested for their own.
///
/// Reference: Strang (1964), "Accurate partial difference methods II".

#include "compiler/analysis/linear/subsystems.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <set>
#include <vector>

#include "compiler/discretise/strong_components.hpp"

namespace courant {
namespace {

using Block = std::vector<int>;
/// Whether the value in a row reads that in a column.
using Coupling = std::function<bool(int, int)>;

std::vector<Block> blocks_of(std::size_t size, const Coupling& reads) {
  std::vector<std::vector<int>> edges(size);
  for (int i = 0; i < std::ssize(edges); ++i) {
    for (int j = 0; j < std::ssize(edges); ++j) {
      if (reads(i, j)) edges[i].push_back(j);
    }
  }
  return strong_components(edges);
}

/// Raises the orders to the highest of their block until nothing changes. The coupling may depend on them.
std::vector<Block> spread_orders(std::vector<int>& orders, const Coupling& reads) {
  while (true) {
    const std::vector<int> before = orders;
    const std::vector<Block> blocks = blocks_of(orders.size(), reads);
    for (const Block& block : blocks) {
      const int highest = orders[std::ranges::max(block, {}, [&](int k) { return orders[k]; })];
      for (const int k : block) orders[k] = highest;
    }
    if (orders == before) return blocks;
  }
}

algebra::Quotient restricted_to(const algebra::Quotient& matrix, const Block& block) {
  algebra::Quotient part{{}, matrix.denominator};
  for (const int i : block) {
    auto& row = part.numerator.emplace_back();
    for (const int j : block) row.push_back(matrix.numerator[i][j]);
  }
  return part;
}

/// The size of the largest Jordan block at 1 for the constant wave, as h tends to 0.
int jordan_size_at_rest(algebra::Quotient matrix, Variable h) {
  matrix.for_each([](Polynomial& p) { p = at_rest(p); });
  if (matrix.denominator.is_zero()) return 1;
  const int base = matrix.denominator.valuation(h);
  matrix.for_each([&](Polynomial& p) { p = p.coefficient(h, base); });
  for (std::size_t k = 0; k < matrix.numerator.size(); ++k)
    matrix.numerator[k][k] = matrix.numerator[k][k] - matrix.denominator;
  return minimal_polynomial(matrix.numerator, RingMap::root).valuation(RingMap::root);
}

}  // namespace

std::vector<int> orders_in_time(const Problem& problem, const SmallStepLimit& limit, const std::vector<ex>& pde) {
  std::vector<int> orders;
  for (const auto& slot : limit.pencil.state()) {
    const int field = limit.pencil.fields[slot.first];
    int& order = orders.emplace_back(limit.balance.second_order.contains(field) ? 2 : 1);
    for (const ex& residual : pde) {
      for (const Jet& jet : problem.symbols->jets(residual))
        order = std::max(order, jet.field == field ? jet.orders[0] : 0);
    }
  }
  return orders;
}

void raise_by_constant_wave(SmallStepLimit& limit, std::vector<int>& orders) {
  const algebra::Quotient& matrix = limit.whole.matrix;
  const Variable h = limit.refinement().h;
  const auto reads = [&](int i, int j) {
    const Polynomial& entry = matrix.numerator[i][j];
    return !entry.is_zero() && (limit.grows || entry.valuation(h) == 0);
  };
  for (const Block& block : blocks_of(orders.size(), reads)) {
    const int size = block.size() > 1 ? jordan_size_at_rest(restricted_to(matrix, block), h) : 1;
    for (const int k : block) orders[k] = std::max(orders[k], size);
  }
}

std::vector<algebra::MatrixFamily> subsystems(const Problem& problem, SmallStepLimit& limit,
                                              const std::vector<int>& orders, SmallTerms small) {
  const algebra::Quotient& whole = limit.whole.matrix;
  const algebra::Refinement refinement = limit.refinement();
  const auto state = limit.pencil.state();
  const auto counts = [&](int i, int j, int order) {
    const Polynomial& entry = whole.numerator[i][j];
    return !entry.is_zero() && (small == SmallTerms::kept || entry.valuation(refinement.h) < order * refinement.time);
  };
  std::vector<algebra::MatrixFamily> families;
  const auto add = [&](const Block& block, int order) {
    algebra::MatrixFamily family{restricted_to(whole, block), order, RingMap::root, limit.variables.relations()};
    if (small == SmallTerms::dropped)
      family.matrix.for_each([&](Polynomial& p) { p = truncated(p, refinement.h, order * refinement.time - 1); });
    remove_units(problem, limit, family.matrix);
    const std::vector<Polynomial> entries = family.matrix.entries();
    if (std::ranges::any_of(entries, [&](const Polynomial& p) { return p.has(refinement.h); }))
      family.refinement = refinement;
    // Where a mean is left out, so are the waves that are longer than any domain.
    if (family.refinement && limit.has_potential && at_rest(family.matrix.denominator).is_zero())
      family.refinement->longest_wave = limit.scaling.weights.space;
    // One field at successive levels has a matrix with no zero below its diagonal.
    family.is_companion = std::ranges::all_of(block, [&](int k) { return state[k].first == state[block[0]].first; });
    const auto is_same = [&](const auto& other) {
      return other.multiplicity == order && other.matrix.entries() == entries;
    };
    if (std::ranges::none_of(families, is_same)) families.push_back(family);
  };
  std::vector<int> own = orders;
  const auto irreducible = spread_orders(own, [&](int i, int j) { return counts(i, j, own[i]); });
  std::vector<int> shared = own;
  const auto parts =
      spread_orders(shared, [&](int i, int j) { return counts(i, j, shared[i]) || counts(j, i, shared[j]); });
  for (const Block& block : irreducible) {
    if (own[block[0]] < shared[block[0]]) add(block, own[block[0]]);
  }
  for (const Block& part : parts) add(part, shared[part[0]]);
  std::ranges::stable_sort(families, {}, [](const auto& family) { return family.matrix.numerator.size(); });
  return families;
}

}  // namespace courant
