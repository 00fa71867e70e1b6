#include "runtime/cycle.hpp"

#include <algorithm>

namespace courant::runtime {
namespace {

/// A sweep at a point must follow the sweep `source`, of `turns` turns ago, at the points `shifts` away.
struct Dependence {
  int source = 0;
  int turns = 0;
  Box shifts;
};

/// The number that an array had some turns ago.
int earlier_number(const Rings& rings, int array, int turns) {
  for (const std::vector<int>& ring : rings) {
    const auto place = std::ranges::find(ring, array);
    if (place != ring.end()) return ring[(place - ring.begin() + turns * (ring.size() - 1)) % ring.size()];
  }
  return array;
}

Box reflected(const Box& box) {
  return {{1 - box.upper[0], 1 - box.upper[1], 1 - box.upper[2]},
          {1 - box.lower[0], 1 - box.lower[1], 1 - box.lower[2]}};
}

/// The distances from a point of `sweep` to one of `source` at which both use a value that one of them writes.
Box conflicts(const Sweep& sweep, const Sweep& source, int turns, const Rings& rings, const Layout& layout) {
  const Box distances = source.box.spread(reflected(sweep.box));
  Box all;
  const auto add = [&](const Box& shifts) {
    Box possible = intersection(shifts, distances);
    for (int dim = 0; dim < 3; ++dim) {
      if (layout.period[dim] == 0) continue;
      possible.lower[dim] = shifts.lower[dim];
      possible.upper[dim] = shifts.upper[dim];
    }
    all = hull(all, possible);
  };
  for (const Read& read : sweep.reads) {
    if (std::ranges::count(source.writes, earlier_number(rings, read.array, turns)) > 0) add(read.shifts);
  }
  for (const int array : sweep.writes) {
    const int earlier = earlier_number(rings, array, turns);
    if (std::ranges::count(source.writes, earlier) > 0) add(box_at({}));
    for (const Read& read : source.reads) {
      if (read.array == earlier) add(reflected(read.shifts));
    }
  }
  return all;
}

/// By sweep. A whole round of the longest ring rewrites every value, so older sweeps are bound through newer ones.
std::vector<std::vector<Dependence>> dependences_of(const Cycle& cycle, const Layout& layout) {
  int round = 1;
  for (const std::vector<int>& ring : cycle.rings) round = std::max(round, static_cast<int>(ring.size()));
  const auto count = static_cast<int>(cycle.sweeps.size());
  std::vector<std::vector<Dependence>> all(count);
  for (int k = 0; k < count; ++k) {
    for (int turns = 0; turns <= round; ++turns) {
      for (int source = 0; source < (turns == 0 ? k : count); ++source) {
        const Box shifts = conflicts(*cycle.sweeps[k], *cycle.sweeps[source], turns, cycle.rings, layout);
        if (!shifts.empty()) all[k].push_back({source, turns, shifts});
      }
    }
  }
  return all;
}

}  // namespace

Box Cycle::box() const {
  Box all;
  for (const Sweep* sweep : sweeps) all = hull(all, sweep->box);
  return intersection(all, window.value_or(all));
}

void age(const Rings& rings, double** arrays) {
  for (const std::vector<int>& ring : rings) {
    for (std::size_t k = ring.size() - 1; k > 0; --k) std::swap(arrays[ring[k]], arrays[ring[k - 1]]);
  }
}

std::vector<Lean> leans_of(const Cycle& cycle, const Layout& layout, int turns) {
  const auto dependences = dependences_of(cycle, layout);
  const std::size_t count = cycle.sweeps.size();
  std::vector<Lean> leans;
  for (int turn = 0; turn < turns; ++turn) {
    for (const std::vector<Dependence>& own : dependences) {
      Lean lean;
      for (const Dependence& dependence : own) {
        if (dependence.turns > turn) continue;
        const Lean& source = leans[(turn - dependence.turns) * count + dependence.source];
        for (int dim = 0; dim < 3; ++dim) {
          lean.back[dim] = std::max(lean.back[dim], source.back[dim] + dependence.shifts.upper[dim] - 1);
          lean.ahead[dim] = std::max(lean.ahead[dim], source.ahead[dim] - dependence.shifts.lower[dim]);
        }
      }
      lean.back[2] = round_up(lean.back[2], layout.line());
      lean.ahead[2] = round_up(lean.ahead[2], layout.line());
      leans.push_back(lean);
    }
  }
  return leans;
}

}  // namespace courant::runtime
