/// Puts the results of a run, a convergence study and a sweep into sections of text and tables.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "compiler/report/phrases.hpp"
#include "compiler/report/report.hpp"
#include "compiler/report/words.hpp"
#include "grammar/diagnostics.hpp"

namespace courant::report {
namespace {

std::string grid_text(const RunResult& run) { return fmt::format("{}", fmt::join(run.intervals, " x ")); }
std::string seconds(double value) {
  return value < 1 ? fmt::format("{:.3g} ms", 1e3 * value) : fmt::format("{:.3g} s", value);
}
std::string order_text(double order) { return std::isfinite(order) ? fmt::format("{:.2f}", order) : "-"; }

/// A few evenly spaced entries of a history, with the first and the last.
std::string history_text(const std::vector<double>& history, const char* what, const char* unit) {
  Lines parts;
  constexpr std::size_t most_shown = 5;
  const std::size_t count = std::min(history.size(), most_shown);
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t index = count == 1 ? 0 : k * (history.size() - 1) / (count - 1);
    parts.push_back(fmt::format("{:.1e} ({}{})", history[index], unit, index + 1));
  }
  return fmt::format("{} {}", what, fmt::join(parts, ", "));
}

Lines solve_lines(const SolveResult& solve) {
  if (solve.residuals.empty()) return {};
  if (solve.residuals.size() == 1) return {fmt::format("relative residual {:.1e}", solve.residuals[0])};
  std::string first = counted(solve.iterations, "iteration");
  if (solve.omega) first += fmt::format(" with omega = {:.6g}", *solve.omega);
  // A rate this near to 1 would be printed as 1.
  constexpr double stalled_rate = 1 - 1e-12;
  if (solve.observed_rate) {
    first += *solve.observed_rate < stalled_rate
                 ? "; the residual shrinks by a factor of " + rate_text(*solve.observed_rate) + " in each"
                 : "; the residual does not shrink";
  }
  if (solve.predicted_rate) first += fmt::format(" (predicted {})", rate_text(*solve.predicted_rate));
  return {first, history_text(solve.residuals, "relative residual", "")};
}

}  // namespace

std::vector<Section> sections_of(const RunResult& run) {
  std::string first = fmt::format("N = {}, {} of dt = {:.6g} to t = {:.6g}", grid_text(run), counted(run.steps, "step"),
                                  run.dt, run.time);
  for (const auto& [name, value] : run.numbers) first += fmt::format(", {} = {:.6g}", name, value);
  if (run.is_steady) first = "N = " + grid_text(run);
  Lines lines = {first + (run.is_single ? ", in single precision" : "")};
  if (run.converged) lines.emplace_back(*run.converged ? "reached a steady state" : "did not reach a steady state");
  if (!run.history.empty()) lines.push_back(history_text(run.history, "largest change", "step "));
  lines.insert(lines.end(), run.solvers.begin(), run.solvers.end());
  for (const SolveResult& solve : run.solves) append(lines, solve_lines(solve));
  lines.insert(lines.end(), run.notes.begin(), run.notes.end());
  Lines fields;
  Lines errors;
  for (const FieldResult& field : run.fields) {
    const std::string range = field.is_complex ? "" : fmt::format("from {:.6g} to {:.6g}, ", field.min, field.max);
    fields.push_back(fmt::format("{}: {}l2 norm {:.6g}", field.name, range, field.l2));
    if (field.error)
      errors.push_back(fmt::format("{}: l2 {:.4e}, max {:.4e}", field.name, field.error->l2, field.error->max));
  }
  const std::string speed = fmt::format(
      "{:.4g} million {} a second on {}; {} to compile, {} to {}", run.updates_per_second / 1e6,
      run.is_steady ? "points" : "updates",
      (run.processes > 1 ? fmt::format("{} processes of ", run.processes) : "") + counted(run.threads, "thread"),
      seconds(run.compile_seconds), seconds(run.stepping_seconds), run.is_steady ? "solve" : "step");
  Lines probes;
  for (const ProbeResult& probe : run.probes)
    probes.push_back(
        fmt::format("{} at ({:g}): {:.6g}", probe.field, fmt::join(probe.place, ", "), probe.values.back()));
  return {{"Run", lines}, {"Result", fields}, {"Probes", probes}, {"Error", errors}, {"Speed", {speed, run.tiling}}};
}

std::vector<Section> sections_of(const Convergence& convergence) {
  std::vector<Section> sections;
  for (const Convergence::Order& field : convergence.fields) {
    const std::string what = field.has_exact ? "error" : "change";
    std::vector<Lines> rows = {{"N", convergence.levels[0].is_steady ? "iterations" : "steps",
                                fmt::format("l2 {} in {}", what, field.field), "order", "max " + what, "order"}};
    for (std::size_t k = 0; k < field.errors.size(); ++k) {
      const RunResult& run = convergence.levels[k];
      rows.push_back({grid_text(run), std::to_string(run.work()), fmt::format("{:.4e}", field.errors[k].l2),
                      k == 0 ? "" : order_text(field.orders[k - 1].l2), fmt::format("{:.4e}", field.errors[k].max),
                      k == 0 ? "" : order_text(field.orders[k - 1].max)});
    }
    sections.push_back({fmt::format("The {} in {}", what, field.field), {}, rows});
  }
  Lines lines;
  for (const Convergence::Order& field : convergence.fields) {
    if (field.orders.empty()) continue;
    const std::string predicted =
        convergence.predicted ? fmt::format("predicted {:g}", *convergence.predicted) : "none predicted";
    lines.push_back(fmt::format("{}: observed {} in l2 and {} in max; {}", field.field,
                                order_text(field.orders.back().l2), order_text(field.orders.back().max), predicted));
  }
  lines.insert(lines.end(), convergence.notes.begin(), convergence.notes.end());
  sections.push_back({"Order", lines});
  return sections;
}

std::vector<Section> sections_of(const Sweep& sweep) {
  std::vector<Lines> rows = {sweep.names};
  const bool is_steady =
      std::ranges::any_of(sweep.rows, [](const Sweep::Row& row) { return row.run && row.run->is_steady; });
  const Lines columns = sweep.bisected.empty()
                            ? Lines{"outcome", is_steady ? "iterations" : "steps", "dt", "l2 error", "largest value"}
                            : Lines{sweep.bisected + " that works", sweep.bisected + " that fails"};
  rows[0].insert(rows[0].end(), columns.begin(), columns.end());
  const auto bound = [](const std::optional<double>& value) { return value ? fmt::format("{:.6g}", *value) : "none"; };
  for (const Sweep::Row& row : sweep.rows) {
    Lines& cells = rows.emplace_back(row.values);
    if (!sweep.bisected.empty()) {
      cells.insert(cells.end(), {bound(row.works), bound(row.fails)});
    } else if (row.run) {
      const auto [largest, error] = overall_size(*row.run);
      cells.insert(cells.end(), {word(row.outcome), std::to_string(row.run->work()),
                                 is_steady ? "-" : fmt::format("{:.6g}", row.run->dt),
                                 error ? fmt::format("{:.4e}", *error) : "-", fmt::format("{:.6g}", largest)});
    } else {
      cells.insert(cells.end(), {word(row.outcome), "-", "-", "-", "-", row.message});
    }
  }
  return {{"Sweep", {}, rows}};
}

}  // namespace courant::report
