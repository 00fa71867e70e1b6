/// The table of `courant compare`: a column for each scheme, and a row for each property that any of them has.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "compiler/report/phrases.hpp"
#include "compiler/report/report.hpp"
#include "grammar/diagnostics.hpp"
#include "runtime/support/invariant.hpp"

namespace courant::report {
namespace {

std::string short_claim(const Region& region) {
  const std::string whole = region.verdict == Verdict::undecided ? "undecided" : claim(region, "stable", "unstable");
  constexpr std::size_t widest_cell = 70;
  return whole.size() < widest_cell ? whole : fmt::format("on a condition ({})", region.certainty.word());
}

/// The cells of one scheme, in the order of the rows in sections_of.
Lines column_of(const ComparedScheme& contender) {
  const Findings& findings = contender.findings;
  const Accuracy& accuracy = findings.accuracy;
  const auto order = [&](const std::optional<double>& value, const std::optional<double>& above) -> std::string {
    if (!accuracy.reason.empty()) return "undecided";
    if (!accuracy.consistent) return "inconsistent";
    if (above) return "above " + order_as_fraction(*above);
    return value ? order_as_fraction(*value) : "exact";
  };
  Lines ends;
  for (const AxisFindings& axis : findings.boundaries) ends.push_back(short_claim(axis.both));
  const std::string damping = dissipation_text(findings);
  // A title may hold the character that marks formulas, so that is removed.
  Lines cells = {plain(findings.title),
                 findings.steady ? "" : order(accuracy.time, accuracy.above.time),
                 order(accuracy.space, accuracy.above.space),
                 findings.steady ? claim(findings.steady->scheme_elliptic, "elliptic", "not elliptic")
                                 : short_claim(findings.stability.region),
                 fmt::format("{}", fmt::join(ends, "; ")),
                 damping.substr(0, damping.find(':'))};
  if (const auto& waves = findings.waves) {
    const Waves::Direction worst = worst_direction(*waves);
    append(cells, {equations(waves->at), fmt::format("{:.6g}", std::abs(waves->sample.roots[0].value)),
                   fmt::format("{:.3g}%", phase_error_percent(worst)),
                   worst.points_per_wavelength ? fmt::format("{:.3g}", *worst.points_per_wavelength) : "none"});
  }
  // Without waves, their four cells stay empty.
  constexpr std::size_t rows_before_work = 10;
  cells.resize(rows_before_work);
  append(cells, {counted(contender.plot_data.reads, "value") + (findings.is_implicit ? " and a solve" : ""),
                 std::to_string(findings.levels)});
  return cells;
}

}  // namespace

std::vector<Section> sections_of(const std::vector<ComparedScheme>& contenders) {
  double tolerance = 0;
  for (const ComparedScheme& one : contenders) {
    if (one.findings.waves) tolerance = one.findings.waves->tolerance;
  }
  std::vector<Lines> rows = {{""},
                             {"order in time"},
                             {"order in space"},
                             {"stability"},
                             {"with its ends"},
                             {"damping"},
                             {"waves are taken at"},
                             {"  modulus, at 10 points"},
                             {"  phase error, at 10 points"},
                             {fmt::format("  points for an error of {:g}%", 100 * tolerance)},
                             {"work at a point and step"},
                             {"levels"}};
  for (const ComparedScheme& contender : contenders) {
    const Lines cells = column_of(contender);
    COURANT_ASSERT(cells.size() == rows.size(), "a column has a cell for each row");
    for (std::size_t k = 0; k < rows.size(); ++k) rows[k].push_back(cells[k].empty() ? "-" : cells[k]);
  }
  std::erase_if(
      rows, [](const Lines& row) { return !row[0].empty() && std::ranges::count(row, "-") + 1 == std::ssize(row); });
  return {{"Side by side", {}, rows}};
}

}  // namespace courant::report
