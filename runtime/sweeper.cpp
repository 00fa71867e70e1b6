#include "runtime/sweeper.hpp"

#include <algorithm>

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace courant::runtime {
namespace {

/// Below this many operations for each, threads spend longer meeting than working.
constexpr double least_work_per_thread = 100000;
/// The values that a tile keeps in use. The cache sizes that systems report are unreliable, and this suits any
/// second-level cache of 512 KiB or more.
constexpr std::int64_t cached_values = 48 * 1024;

/// `box` in `count` nearly equal parts along `dim`.
std::vector<Box> split(const Box& box, int dim, std::int64_t count) {
  std::vector<Box> parts;
  Box part = box;
  for (std::int64_t k = 1; k <= count; ++k) {
    part.upper[dim] = box.lower[dim] + box.size(dim) * k / count;
    if (dim == 2 && k < count) part.upper[dim] = std::max(part.lower[dim], part.upper[dim] / 8 * 8);
    if (!part.empty()) parts.push_back(part);
    part.lower[dim] = part.upper[dim];
  }
  return parts;
}

}  // namespace

#ifdef __SSE2__
FlushSubnormals::FlushSubnormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | 0x8040U); }
FlushSubnormals::~FlushSubnormals() { _mm_setcsr(saved_); }
#else
FlushSubnormals::FlushSubnormals() = default;
FlushSubnormals::~FlushSubnormals() = default;
#endif

int useful_threads(double work, int threads) {
  return static_cast<int>(std::clamp<double>(work / least_work_per_thread, 1, threads));
}

Sweeper::Sweeper(const Sweep& sweep, courant_kernel kernel, const Layout& layout, int threads)
    : sweep_(&sweep), kernel_(kernel), layout_(&layout) {
  const Box& box = sweep.box;
  const int count = useful_threads(static_cast<double>(box.count()) * sweep.cost, threads);
  const int dim = box.size(0) >= count && box.size(0) > 1 ? 0 : box.size(1) >= count && box.size(1) > 1 ? 1 : 2;
  for (const Box& share : split(box, dim, count)) {
    // In three dimensions a tile is a band of rows through all planes, narrow enough that each plane is read from
    // memory once.
    const std::int64_t rows = std::max<std::int64_t>(8, cached_values / (sweep.planes * share.size(2)));
    auto& tiles = shares_.emplace_back();
    for (const Box& band : split(share, 1, share.size(0) > 1 ? (share.size(1) + rows - 1) / rows : 1)) {
      const bool wraps = !sweep.wrapped.empty() && layout.period != Point{};
      // Images are copied while their sources are still in the cache.
      const std::int64_t slabs = wraps ? std::min(band.size(0), band.count() * sweep.planes / cached_values + 1) : 1;
      for (const Box& tile : split(band, 0, slabs))
        tiles.push_back({tile, wraps ? wraps_of(layout, tile) : std::vector<Wrap>()});
    }
  }
}

bool Sweeper::run(const std::vector<Tile>& tiles, double* const* arrays, double level) const {
  int faults = 0;
  for (const Tile& tile : tiles) {
    faults |= kernel_(arrays, tile.box.lower.data(), sweep_->constants.data(), level);
    if (tile.wraps.empty()) continue;
    for (const int array : sweep_->wrapped) wrap(*layout_, tile.wraps, arrays[array]);
  }
  return faults == 0;
}

bool Sweeper::run(double* const* arrays, double level) const {
  const int count = threads();
  if (count <= 1) return count == 0 || run(shares_[0], arrays, level);
  bool finite = true;
#pragma omp parallel for num_threads(count) schedule(static) reduction(&& : finite)
  for (int share = 0; share < count; ++share) {
    const FlushSubnormals flush;
    finite = run(shares_[share], arrays, level) && finite;
  }
  return finite;
}

}  // namespace courant::runtime
