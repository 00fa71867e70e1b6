#pragma once

#include <cstddef>
#include <memory>

#include "runtime/box.hpp"

namespace courant::runtime {

/// Where each point of a grid lies in an array. All the arrays of a run share one layout.
struct Layout {
  /// Every point that is read or written, the images of periodic axes included.
  Box extent;
  /// The period of each index, or 0.
  Point period{};
  Point stride{};
  /// In values: from the start of an array to its point (0, 0, 0), and its whole length.
  std::int64_t origin = 0;
  std::int64_t length = 0;

  [[nodiscard]] std::int64_t offset(const Point& point) const {
    return point[0] * stride[0] + point[1] * stride[1] + point[2];
  }
};

/// Rows start on cache lines, and are padded so that neighbouring rows and planes do not share cache sets.
Layout make_layout(const Box& extent, const Point& period);

/// The bytes of memory that this process may use.
double available_memory();

/// Arrays of zeros in one layout. Memory is committed as it is written.
class Storage {
 public:
  /// Throws std::bad_alloc.
  Storage(const Layout& layout, int count);

  /// The addresses of each array's point (0, 0, 0).
  [[nodiscard]] const std::vector<double*>& origins() const { return origins_; }

 private:
  std::shared_ptr<void> memory_;
  std::vector<double*> origins_;
};

/// A copy from a box to one of its periodic images.
struct Wrap {
  Box source;
  std::int64_t distance = 0;
};

/// The copies that bring the images of `box` up to date.
std::vector<Wrap> wraps_of(const Layout& layout, const Box& box);
void wrap(const Layout& layout, const std::vector<Wrap>& wraps, double* array);

}  // namespace courant::runtime
