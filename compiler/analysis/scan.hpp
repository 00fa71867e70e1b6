#pragma once

#include <functional>

#include "compiler/analysis/results.hpp"

namespace courant {

struct Scan {
  std::vector<Interval> intervals;
  /// A sample from each interval, and one from outside them.
  std::vector<double> inside;
  std::optional<double> outside;
};

/// Where in `range` something holds, by samples of magnitude 1/64 to 10^4 and bisection between them. What holds at the
/// last sample towards zero or infinity is taken to hold all the way.
Scan scan_interval(const Interval& range, const std::function<bool(double)>& holds);

/// The last value from `inside` towards `outside` at which it holds, within a relative tolerance.
double bisect(double inside, double outside, const std::function<bool(double)>& holds, double tolerance);

}  // namespace courant
