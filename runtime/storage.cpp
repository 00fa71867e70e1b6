#include "runtime/storage.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <new>

namespace courant::runtime {
namespace {

/// Values in a cache line, and in a page.
constexpr std::int64_t line = 8;
constexpr std::int64_t page = 512;
constexpr std::size_t huge_page_bytes = 2 << 20;

std::int64_t round_up(std::int64_t value, std::int64_t unit) { return (value + unit - 1) / unit * unit; }

/// An odd number of lines spreads successive rows over all the sets of a cache.
std::int64_t odd_lines(std::int64_t values) { return (round_up(values, line) / line | 1) * line; }

}  // namespace

Layout make_layout(const Box& extent, const Point& period) {
  Layout layout{hull(extent, {{0, 0, 0}, {1, 1, 1}}), period};
  const Box& all = layout.extent;
  const std::int64_t before = round_up(-all.lower[2], line);
  const std::int64_t row = odd_lines(before + all.upper[2]);
  const std::int64_t plane = odd_lines(row * all.size(1));
  // A stride that is never used is 0, so that kernels of fewer dimensions do not depend on it.
  layout.stride = {all.size(0) > 1 ? plane : 0, all.size(1) > 1 ? row : 0, 1};
  layout.origin = 2 * line + before - layout.offset({all.lower[0], all.lower[1], 0});
  layout.length = plane * all.size(0) + 4 * line;
  return layout;
}

double available_memory() {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  double limit = 0;
  if (std::ifstream("/sys/fs/cgroup/memory.max") >> limit && limit > 0) bytes = std::min(bytes, limit);
  return bytes;
}

Storage::Storage(const Layout& layout, int count) {
  // A store to one array delays a load from another at the same place in a page, so their starts are staggered.
  const std::int64_t spacing = round_up(layout.length, page) + 25 * line;
  const std::size_t bytes = spacing * count * sizeof(double) + huge_page_bytes;
  void* start = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) throw std::bad_alloc();
  memory_ = {start, [bytes](void* address) { munmap(address, bytes); }};
#ifdef MADV_HUGEPAGE
  if (bytes > huge_page_bytes + huge_page_bytes / 8) madvise(start, bytes, MADV_HUGEPAGE);
#endif
  std::size_t space = bytes;
  auto* first = static_cast<double*>(std::align(huge_page_bytes, 1, start, space));
  for (int k = 0; k < count; ++k) origins_.push_back(first + k * spacing + layout.origin);
}

std::vector<Wrap> wraps_of(const Layout& layout, const Box& box) {
  Box turns{{0, 0, 0}, {1, 1, 1}};
  for (int dim = 0; dim < 3; ++dim) {
    if (layout.period[dim] == 0) continue;
    turns.lower[dim] = layout.extent.lower[dim] / layout.period[dim] - 1;
    turns.upper[dim] = layout.extent.upper[dim] / layout.period[dim] + 1;
  }
  std::vector<Wrap> wraps;
  for_each_point(turns, [&](const Point& turn) {
    const Point back = {-turn[0] * layout.period[0], -turn[1] * layout.period[1], -turn[2] * layout.period[2]};
    const Box source = intersection(box, layout.extent.moved(back));
    if (turn != Point{} && !source.empty()) wraps.push_back({source, -layout.offset(back)});
  });
  return wraps;
}

void wrap(const Layout& layout, const std::vector<Wrap>& wraps, double* array) {
  for (const Wrap& copy : wraps) {
    const std::int64_t count = copy.source.size(2);
    for_each_row(copy.source, [&](const Point& first) {
      double* from = array + layout.offset(first);
      if (count > line) {
        std::copy_n(from, count, from + copy.distance);
        return;
      }
      for (std::int64_t k = 0; k < count; ++k) from[copy.distance + k] = from[k];
    });
  }
}

}  // namespace courant::runtime
