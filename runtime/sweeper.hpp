#pragma once

#include "runtime/kernel.h"
#include "runtime/program.hpp"

namespace courant::runtime {

/// While it lives, this thread treats subnormal numbers as zero: they would slow a decaying solution many times over.
class FlushSubnormals {
 public:
  FlushSubnormals();
  ~FlushSubnormals();
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

 private:
  unsigned saved_ = 0;
};

/// How many of `threads` gain on `work`, counted in arithmetic operations.
int useful_threads(double work, int threads);

/// A sweep, cut into tiles for the threads and the cache.
class Sweeper {
 public:
  Sweeper(const Sweep& sweep, courant_kernel kernel, const Layout& layout, int threads);

  /// False if a checked value is not finite.
  bool run(double* const* arrays, double level) const;
  [[nodiscard]] int threads() const { return static_cast<int>(shares_.size()); }

 private:
  struct Tile {
    Box box;
    std::vector<Wrap> wraps;
  };

  bool run(const std::vector<Tile>& tiles, double* const* arrays, double level) const;

  const Sweep* sweep_;
  courant_kernel kernel_;
  const Layout* layout_;
  /// The tiles of each thread.
  std::vector<std::vector<Tile>> shares_;
};

}  // namespace courant::runtime
