#include "runtime/sweeper.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

#include "runtime/processor.hpp"

// Null unless the program runs under ThreadSanitizer.
extern "C" [[gnu::weak]] void __tsan_read_range(void* start, std::size_t bytes);
extern "C" [[gnu::weak]] void __tsan_write_range(void* start, std::size_t bytes);

namespace courant::runtime {
namespace {

/// ThreadSanitizer cannot see into generated code, so it is told what a kernel touches.
void declare_accesses(const Layout& layout, const Sweep& sweep, const Box& box, double* const* arrays) {
  const auto declare = [&](auto* access, int array, const Box& points) {
    for_each_row(points, [&](const Point& first) {
      layout.typed(arrays[array],
                   [&](auto* values) { access(values + layout.offset(first), points.size(2) * sizeof *values); });
    });
  };
  for (const Read& read : sweep.reads) declare(__tsan_read_range, read.array, box.spread(read.shifts));
  for (const int array : sweep.writes) declare(__tsan_write_range, array, box);
}

}  // namespace

/// One thread's way through the regions that it is given.
class Sweeper::Worker {
 public:
  Worker(const Sweeper& sweeper, double* const* arrays, double level)
      : sweeper_(sweeper), cycle_(sweeper.cycle_), arrays_(arrays), level_(level) {
    if (!cycle_.rings.empty()) tables_.assign(arrays, arrays + sweeper.array_count_);
  }

  /// Moves on to the next turns.
  void start(int turns) {
    first_turn_ += std::exchange(turns_, turns);
    if (tables_.empty()) return;
    const std::size_t count = sweeper_.array_count_;
    const std::vector<double*> last(tables_.end() - static_cast<std::ptrdiff_t>(count), tables_.end());
    tables_.resize(turns * count);
    for (int turn = 0; turn < turns; ++turn) {
      std::copy_n(turn == 0 ? last.data() : &tables_[(turn - 1) * count], count, &tables_[turn * count]);
      age(cycle_.rings, &tables_[turn * count]);
    }
  }

  void run(const Region& region) {
    const Point& width = sweeper_.tiling().width;
    // In coordinates that lean backwards, tiles stand upright.
    Box all;
    for (int dim = 0; dim < 3; ++dim) {
      const auto& [lower, upper] = region[dim];
      all.lower[dim] = dim == 2 ? round_down(lower.place, sweeper_.layout_->line()) : lower.place;
      all.upper[dim] = upper.place + (upper.direction >= 0 ? sweeper_.widest_.back[dim] : 0) +
                       (upper.direction > 0 ? sweeper_.widest_.ahead[dim] : 0);
    }
    Box tile;
    const auto along = [&](int dim, const auto& body) {
      for (tile.lower[dim] = all.lower[dim]; tile.lower[dim] < all.upper[dim]; tile.lower[dim] = tile.upper[dim]) {
        tile.upper[dim] = width[dim] == 0 ? all.upper[dim] : tile.lower[dim] + width[dim];
        body();
      }
    };
    along(2, [&] { along(1, [&] { along(0, [&] { run(region, tile); }); }); });
  }

  std::optional<Fault> fault;

 private:
  void run(const Region& region, const Box& tile) {
    const Lean* lean = sweeper_.leans_.data();
    for (turn_ = 0; turn_ < turns_; ++turn_) {
      for (number_ = 0; number_ < std::ssize(cycle_.sweeps); ++number_, ++lean) {
        Box box;
        for (int dim = 0; dim < 3; ++dim) {
          const auto moved = [&](const Edge& edge) {
            return edge.place + (edge.direction > 0 ? lean->ahead[dim] : edge.direction < 0 ? -lean->back[dim] : 0);
          };
          box.lower[dim] = std::max(moved(region[dim][0]), tile.lower[dim] - lean->back[dim]);
          box.upper[dim] = std::min(moved(region[dim][1]), tile.upper[dim] - lean->back[dim]);
        }
        if (!box.empty()) unwind(box);
      }
    }
  }

  /// Runs the sweep on a box, which may lie across the seams of periodic axes.
  void unwind(Box box) {
    for (int dim = 0; dim < 3; ++dim) {
      const std::int64_t period = sweeper_.period_[dim];
      if (period == 0 || (box.lower[dim] >= 0 && box.upper[dim] <= period)) continue;
      const std::int64_t turned = round_down(box.lower[dim], period);
      box.lower[dim] -= turned;
      box.upper[dim] -= turned;
      if (box.upper[dim] <= period) continue;
      Box rest = box;
      rest.lower[dim] = 0;
      rest.upper[dim] -= period;
      box.upper[dim] = period;
      unwind(rest);
    }
    const Sweep& sweep = *cycle_.sweeps[number_];
    box = intersection(box, sweep.box);
    if (box.empty()) return;
    double* const* arrays = tables_.empty() ? arrays_ : &tables_[turn_ * sweeper_.array_count_];
    const double level = level_ + static_cast<double>((first_turn_ + turn_) * cycle_.levels);
    if (__tsan_read_range != nullptr) declare_accesses(*sweeper_.layout_, sweep, box, arrays);
    if ((*sweeper_.kernels_)[sweep.kernel](arrays, box.lower.data(), sweep.constants.data(), level) != 0)
      find_fault(sweep, box, arrays);
    if (!sweep.wraps) return;
    for (const int array : sweep.writes) wrap(*sweeper_.layout_, box, arrays[array]);
  }

  void find_fault(const Sweep& sweep, const Box& box, double* const* arrays) {
    const std::int64_t turn = first_turn_ + turn_;
    if (fault && std::tie(fault->turn, fault->sweep) < std::tie(turn, number_)) return;
    const Layout& layout = *sweeper_.layout_;
    for (const int array : sweep.checked) {
      for_each_point(box, [&](const Point& point) {
        if (std::isfinite(layout.read(arrays[array], layout.offset(point)))) return;
        const Fault found{turn, number_, array, point};
        fault = std::min(fault.value_or(found), found);
      });
    }
  }

  const Sweeper& sweeper_;
  const Cycle& cycle_;
  double* const* arrays_;
  double level_;
  /// The arrays of each of the current turns, one table after another.
  std::vector<double*> tables_;
  std::int64_t first_turn_ = 0;
  int turns_ = 0;
  int turn_ = 0;
  int number_ = 0;
};

std::optional<Fault> first_of_all(const std::optional<Fault>& own) {
  if (!in_any_process(own.has_value())) return {};
  return std::ranges::min(gathered(own.value_or(Fault{std::numeric_limits<std::int64_t>::max()})));
}

Sweeper::Sweeper(const Sweep& sweep, const std::vector<courant_kernel>& kernels, const Share& share, int threads)
    : Sweeper({{&sweep}}, kernels, share, threads, 1, {}) {}

Point Sweeper::halo_for(int turns) const {
  const Lean lean = widest(std::span(leans_).first(turns * cycle_.sweeps.size()));
  Point halo{};
  for (const Sweep* sweep : cycle_.sweeps) halo = farthest(halo, reach_of(*sweep));
  return box_at(halo).moved(farthest(lean.back, lean.ahead)).lower;
}

void Sweeper::choose_tiling(int threads, int most_turns, const std::optional<Tiling>& tiling) {
  Layout cut_open = *layout_;
  for (int dim = 0; dim < 3; ++dim) cut_open.period[dim] = share_->is_split(dim) ? 0 : layout_->period[dim];
  int turns = tiling ? tiling->depth : most_turns;
  leans_ = leans_of(cycle_, *layout_, turns);
  // Two processes compute each point of a halo, so it stays thin.
  while (turns > 1 && !share_->has_room(halo_for(turns), tiling ? 2 : 8)) --turns;
  leans_.resize(turns * cycle_.sweeps.size());
  estimate_ = tiling ? TilingEstimate{*tiling} : best_tiling(cycle_, cut_open, leans_, threads);
  int& depth = estimate_.tiling.depth;
  if (turns > 1) turns = std::ranges::min(gathered(share_->owned().empty() ? turns : std::min(depth, turns)));
  depth = turns;
  leans_.resize(depth * cycle_.sweeps.size());
}

Sweeper::Sweeper(Cycle cycle, const std::vector<courant_kernel>& kernels, const Share& share, int threads,
                 int most_turns, const std::optional<Tiling>& tiling)
    : cycle_(std::move(cycle)), kernels_(&kernels), share_(&share), layout_(&share.layout()) {
  const Layout& layout = *layout_;
  if (cluster() != nullptr) cycle_.window = share.owned();
  choose_tiling(threads, most_turns, tiling);
  Tiling& chosen = estimate_.tiling;
  widest_ = widest(leans_);
  halo_ = halo_for(chosen.depth);
  const Box box = cycle_.box();
  std::array<std::array<std::vector<Interval>, 2>, 3> parts;
  for (int dim = 0; dim < 3; ++dim) {
    chosen.shares[dim] = std::min(chosen.shares[dim], most_shares(box, widest_, dim, layout));
    const bool is_cut = share.is_split(dim) || chosen.shares[dim] > 1 || chosen.width[dim] > 0;
    if (is_cut && widest_.back[dim] + widest_.ahead[dim] > 0) period_[dim] = layout.period[dim];
    parts[dim] = intervals(dim);
  }
  phases_.resize(4);
  for_each_point({{}, {2, 2, 2}}, [&](const Point& is_gap) {
    const std::array lists = {&parts[0][is_gap[0]], &parts[1][is_gap[1]], &parts[2][is_gap[2]]};
    for_each_point({{}, {std::ssize(*lists[0]), std::ssize(*lists[1]), std::ssize(*lists[2])}}, [&](const Point& k) {
      phases_[is_gap[0] + is_gap[1] + is_gap[2]].push_back({(*lists[0])[k[0]], (*lists[1])[k[1]], (*lists[2])[k[2]]});
    });
  });
  std::erase_if(phases_, [](const auto& regions) { return regions.empty(); });
  const auto use = [&](int array) { array_count_ = std::max<std::size_t>(array_count_, array + 1); };
  for (const std::vector<int>& ring : cycle_.rings) {
    std::ranges::for_each(ring, use);
    exchanged_.insert(ring.begin(), ring.end());
  }
  for (const Sweep* sweep : cycle_.sweeps) {
    std::ranges::for_each(sweep->writes, use);
    std::ranges::for_each(sweep->reads, use, &Read::array);
    for (const Read& read : sweep->reads) {
      if (!cycle_.rings.empty() || read.shifts != box_at({})) exchanged_.insert(read.array);
    }
  }
}

std::array<std::vector<Sweeper::Interval>, 2> Sweeper::intervals(int dim) const {
  Box box = cycle_.box();
  const std::int64_t count = tiling().shares[dim];
  const bool is_periodic = period_[dim] != 0 && !share_->is_split(dim);
  const bool has_below = share_->has_neighbour(dim, false) && box.lower[dim] == share_->owned().lower[dim];
  const bool has_above = share_->has_neighbour(dim, true) && box.upper[dim] == share_->owned().upper[dim];
  box.lower[dim] -= has_below ? widest_.ahead[dim] : 0;
  box.upper[dim] += has_above ? widest_.back[dim] : 0;
  std::array<std::vector<Interval>, 2> parts;
  Edge lower{box.lower[dim], is_periodic || has_below ? 1 : 0};
  for (std::int64_t k = 1; k <= count; ++k) {
    const std::int64_t even = box.lower[dim] + box.size(dim) * k / count;
    const std::int64_t cut = dim == 2 && k < count ? round_down(even, layout_->line()) : even;
    const bool has_gap = k < count || (is_periodic && count > 1);
    parts[0].push_back({lower, {cut, has_gap || has_above ? -1 : is_periodic ? 1 : 0}});
    lower = {cut, 1};
    if (has_gap && widest_.back[dim] + widest_.ahead[dim] > 0) parts[1].push_back({Edge{cut, -1}, lower});
  }
  return parts;
}

std::optional<Fault> Sweeper::run(double* const* arrays, double level, std::int64_t turns) const {
  if (cluster() == nullptr) return run_tiles(arrays, level, turns);
  std::vector<double*> aged(arrays, arrays + array_count_);
  for (std::int64_t done = 0; done < turns; done += tiling().depth) {
    const std::int64_t count = std::min<std::int64_t>(tiling().depth, turns - done);
    share_->exchange(aged.data(), exchanged_, halo_);
    auto fault = first_of_all(cycle_.box().empty()
                                  ? std::nullopt
                                  : run_tiles(aged.data(), level + static_cast<double>(done * cycle_.levels), count));
    if (fault) {
      fault->turn += done;
      return fault;
    }
    for (std::int64_t turn = 0; turn < count; ++turn) age(cycle_.rings, aged.data());
  }
  return {};
}

std::optional<Fault> Sweeper::run_tiles(double* const* arrays, double level, std::int64_t turns) const {
  const auto next = [&](std::int64_t done) {
    return static_cast<int>(std::min<std::int64_t>(tiling().depth, turns - done));
  };
  if (tiling().threads() == 1) {
    Worker worker(*this, arrays, level);
    for (std::int64_t done = 0; done < turns && !worker.fault; done += tiling().depth) {
      worker.start(next(done));
      worker.run(phases_[0][0]);
    }
    return worker.fault;
  }
  std::optional<Fault> first;
  // A thread may run ahead into the next turns, so the others must learn in which turns the fault was found.
  std::int64_t end = turns;
#pragma omp parallel num_threads(tiling().threads())
  {
    const FlushSubnormals flush;
    Worker worker(*this, arrays, level);
    for (std::int64_t done = 0; done < std::atomic_ref(end).load(); done += tiling().depth) {
      worker.start(next(done));
      for (const std::vector<Region>& regions : phases_) {
#pragma omp for schedule(static, 1)
        for (const Region& region : regions) {
          worker.run(region);
          if (worker.fault) std::atomic_ref(end).store(done + next(done));
        }
      }
    }
#pragma omp critical
    if (worker.fault) first = std::min(first.value_or(*worker.fault), *worker.fault);
  }
  return first;
}

}  // namespace courant::runtime
