#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "compiler/analysis/regions/parameter_space.hpp"
#include "compiler/analysis/regions/sample_interval.hpp"

namespace courant {

/// The region in which a property holds, with examples.
struct Decision {
  Region region;
  /// False if the assumptions exclude every value.
  bool is_admitted = true;
  /// Some rational values at which it holds, clear of the edge if they can be; and one at which it does not.
  std::vector<exmap> inside;
  std::optional<exmap> outside;
  /// From an exact decomposition: a value in each open cell in which it fails.
  std::optional<std::vector<exmap>> failing_cells;
};

/// A property, such as stability, that holds at some values of the free quantities.
struct RegionQuery {
  /// At the covering's current point. It is first called under the budget, and may be missing. Where it answers
  /// `unknown`, the numerical test decides.
  std::function<Answer(CylindricalCovering&)> exact;
  /// In floating point.
  std::function<bool(const exmap&)> numerical;
  /// The work allowed for `exact`: with at most one quantity free, and with more.
  double budget = 0;
  double region_budget = 0;
  /// Why `exact` is missing.
  std::string obstacle;
  Sampling sampling;
  /// With one quantity free, a region outside which it fails, and which a scan keeps to.
  std::optional<Region> within;
  /// With several free, these are sampled first, if they are complete.
  exmap own_values;
  /// Whether the scattered samples may go on, once there have been a few. It may be missing.
  std::function<bool()> has_time;
  /// Whether it is known to hold on a closed set. It is called under the budget, and may be missing.
  std::function<bool()> is_closed;
};

/// Exactly if the budget allows, and otherwise by sampling.
Decision decide(ParameterSpace& space, const RegionQuery& query);

/// Nothing unless the exact answer is within the budget.
std::optional<Region> decide_exactly(ParameterSpace& space, const RegionQuery& query);

/// The verdict `never` if the property holds on no open set of values, and otherwise `conditional`.
Region decide_existence(ParameterSpace& space, const RegionQuery& query);

/// The quantities of `values` with six digits, in the order of the space.
Bindings describe_values(const ParameterSpace& space, const exmap& values);

/// Where both hold, of two regions in at most one quantity. `is_number` says that 0 alone does not count.
Region intersection(const Region& a, const Region& b, bool is_number);

/// Sets the condition of a region from its intervals.
void describe_intervals(Region& region);

}  // namespace courant
