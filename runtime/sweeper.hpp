#pragma once

#include "runtime/cluster/share.hpp"
#include "runtime/kernel.h"
#include "runtime/tiling.hpp"

namespace courant::runtime {

/// A value that is not finite. The least is the first that sweeps over the whole grid would meet.
struct Fault {
  /// Counted from 0 in the call that finds it.
  std::int64_t turn = 0;
  int sweep = 0;
  int array = 0;
  Point point{};
  auto operator<=>(const Fault&) const = default;
};

/// The least in any process.
std::optional<Fault> first_of_all(const std::optional<Fault>& own);

/// Runs a cycle in tiles of space and time, in place.
///
/// Each thread takes a share of the grid that shrinks from sweep to sweep, and then the gaps that have opened between
/// the shares are filled. Within a share or a gap, tiles that lean backwards follow each other. The seam of a periodic
/// axis is a gap like the others; or, for one thread, the whole period leans forwards.
///
/// On a cluster, a process first fetches a halo, and computes a part that shrinks to its own by the last turn of a
/// tile.
class Sweeper {
 public:
  /// For one sweep, once.
  Sweeper(const Sweep& sweep, const std::vector<courant_kernel>& kernels, const Share& share, int threads);
  /// A tiling that is given loses the shares for which there is no room.
  Sweeper(Cycle cycle, const std::vector<courant_kernel>& kernels, const Share& share, int threads, int most_turns,
          const std::optional<Tiling>& tiling);

  /// `arrays` are those before the first turn, and `level` is its n.
  std::optional<Fault> run(double* const* arrays, double level, std::int64_t turns = 1) const;
  [[nodiscard]] const Cycle& cycle() const { return cycle_; }
  [[nodiscard]] const Tiling& tiling() const { return estimate_.tiling; }
  [[nodiscard]] const Point& halo() const { return halo_; }
  /// Roughly the processor's cycles that a turn lasts.
  [[nodiscard]] double cycles() const { return estimate_.cycles; }

 private:
  /// One end of a share or of a gap, and the way that it moves.
  struct Edge {
    std::int64_t place = 0;
    int direction = 0;
  };
  using Interval = std::array<Edge, 2>;
  using Region = std::array<Interval, 3>;
  class Worker;

  void choose_tiling(int threads, int most_turns, const std::optional<Tiling>& tiling);
  [[nodiscard]] Point halo_for(int turns) const;
  std::optional<Fault> run_tiles(double* const* arrays, double level, std::int64_t turns) const;
  /// The shares, and the gaps between them.
  [[nodiscard]] std::array<std::vector<Interval>, 2> intervals(int dim) const;

  Cycle cycle_;
  const std::vector<courant_kernel>* kernels_;
  const Share* share_;
  const Layout* layout_;
  std::vector<Lean> leans_;
  Lean widest_;
  TilingEstimate estimate_;
  /// How far it reads past its own points, and in which arrays.
  Point halo_{};
  std::set<int> exchanged_;
  /// 0 along a dimension that is not periodic, or not cut.
  Point period_{};
  /// The regions of each are independent, and need those of the phases before.
  std::vector<std::vector<Region>> phases_;
  /// One more than the largest number of an array that is used.
  std::size_t array_count_ = 0;
};

}  // namespace courant::runtime
