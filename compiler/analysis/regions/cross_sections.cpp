/// A region for which no formula was found, as a table. Each row fixes all quantities but one, and scans that.

#include "compiler/analysis/regions/cross_sections.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/regions/point_sampler.hpp"

namespace courant {
namespace {

CrossSection cross_section(ParameterSpace& space, const std::function<bool(const exmap&)>& holds, const ex& kept,
                           exmap values) {
  CrossSection row{describe_values(space, values), {.free = {name_of(kept)}}};
  std::erase_if(row.at, [&](const auto& entry) { return entry.first == name_of(kept); });
  const auto holds_at = [&](double value) {
    values[kept] = exactly(value);
    return space.admits(values) && holds(values);
  };
  const Scan scan = scan_interval({}, holds_at, {.tolerance = tolerance::table_endpoint, .is_sparse = true});
  const bool holds_somewhere = std::ranges::any_of(scan.inside, [](double value) { return value != 0; });
  row.region.verdict = holds_somewhere ? Verdict::conditional : Verdict::never;
  if (!scan.outside) row.region.verdict = Verdict::always;
  row.region.intervals = scan.intervals;
  describe_intervals(row.region);
  return row;
}

}  // namespace

std::vector<CrossSection> cross_sections(ParameterSpace& space, const std::function<bool(const exmap&)>& holds,
                                         const ex& kept, std::vector<exmap> wanted,
                                         const std::function<bool()>& has_time) {
  PointSampler sampler(space);
  for (std::size_t count = 0; count < budget::table_samples; ++count) {
    if (const auto values = sampler.next()) wanted.push_back(*values);
  }
  // By the values of the other quantities.
  std::map<std::vector<double>, CrossSection> rows;
  for (exmap& values : wanted) {
    values.try_emplace(kept, 0);
    if (values.size() < space.free().size() || rows.size() == budget::table_rows || !has_time()) continue;
    std::vector<double> key;
    for (const ex& symbol : space.free())
      key.push_back(symbol.is_equal(kept) ? 0 : as_double(values.at(symbol)).value());
    if (!rows.contains(key)) rows[key] = cross_section(space, holds, kept, values);
  }
  std::vector<CrossSection> table;
  for (auto& entry : rows) table.push_back(std::move(entry.second));
  return table;
}

}  // namespace courant
