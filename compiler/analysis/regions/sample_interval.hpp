#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "compiler/analysis/findings.hpp"
#include "compiler/analysis/tolerances.hpp"

namespace courant {

/// The intervals on which a property was found to hold.
struct Scan {
  std::vector<Interval> intervals;
  /// A sample from each interval, and one from outside them.
  std::vector<double> inside;
  std::optional<double> outside;
};

struct Sampling {
  /// The equal parts that a finite range is cut into.
  int parts = 8;
  /// Further samples in each decade from 1/10 to 10^6.
  int per_decade = 0;
  /// The accuracy of an end, relative to its size.
  double tolerance = tolerance::sampled_endpoint;
  /// Whether a third of the usual samples will do.
  bool is_sparse = false;
  /// Whether the set is known to be open.
  bool is_open = false;
  /// By what fraction of itself an end may lie too far out, since the test misses small failures. It is given the end,
  /// and the direction of the outside. It may be missing.
  std::function<double(double, int)> uncertainty;
};

/// Where in `range` something holds, by samples of magnitude 1/64 to 10^4 at least, and bisection between them. What
/// holds at the last sample towards zero or infinity is taken to hold all the way.
Scan scan_interval(const Interval& range, const std::function<bool(double)>& holds, const Sampling& sampling);

/// Rounded to so many significant digits: to the nearest, or with a direction, up (1) or down (-1).
double with_digits(double value, int digits, int direction = 0);

/// The last value from `inside` towards `outside` at which it holds, within a relative tolerance.
double bisect(double inside, double outside, const std::function<bool(double)>& holds, double tolerance);

}  // namespace courant
