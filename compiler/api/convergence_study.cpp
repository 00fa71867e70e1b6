/// A grid-refinement study. The problem is run with N, 2N, 4N, ... intervals, to the same end time. If the errors
/// behave like e(h) = C h^p, each pair of grids gives the observed order
///
///   p = log2(e(h) / e(h/2)).
///
/// Without an exact solution, e(h) is the norm of u_h - u_(h/2), which is C (1 - 2^-p) h^p and so has the same order.
/// The time step follows the refinement path of the analysis, so p can be compared with the predicted order. If it
/// falls short, the smoothness of the initial data is estimated, as that is a common cause.

#include "compiler/api/convergence_study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <map>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "compiler/analysis/linear/refinement_path.hpp"
#include "compiler/analysis/predicted_order.hpp"
#include "compiler/api/simulation/explain_failure.hpp"
#include "runtime/support/invariant.hpp"

namespace courant {
namespace {

using runtime::FieldValues;
using Fields = std::vector<FieldValues>;

Fields all_fields(const runtime::Executor& executor) {
  Fields fields;
  for (const runtime::Output& output : executor.program().outputs) fields.push_back(extract(executor, output));
  return fields;
}

std::int64_t stride_of(const FieldValues& field, std::size_t axis) {
  std::int64_t stride = 1;
  for (std::size_t k = axis + 1; k < field.shape.size(); ++k) stride *= field.shape[k];
  return stride;
}

/// The problem for the grid with 2^level times the intervals. With dx ~ h^space and dt ~ h^time, the coarsest grid's dt
/// is divided by 2^(level time/space). The end time is the one that the coarsest grid reaches.
Problem at_level(const Problem& problem, Jit& jit, int level) {
  const Grid grid = make_grid(problem);
  TimeStepChooser chooser(problem, grid, jit);
  const TimeStepChoice coarse = chooser.choice();
  const Weights weights = refinement_weights(problem);
  const ex shrink = pow(ex(2), numeric(level * weights.time, weights.space));
  const ex& dt = problem.symbols->step(0);
  Problem refined = problem;
  const Span place = problem.run.step ? problem.run.step->second.place : problem.place;
  refined.run.step = {dt, {coarse.requested_dt / shrink, place}};
  // If the first number depends on the solution, it is held fixed in place of dt, as its peak differs between grids.
  if (!problem.numbers.empty() && !problem.symbols->jets(problem.numbers[0].definition).empty() &&
      degree_in(problem.numbers[0].definition, dt) > numeric(0)) {
    const ex value = chooser.value_of(problem.numbers[0], coarse.requested_dt);
    if (!value.is_zero()) refined.run.step = {problem.numbers[0].symbol, {value, place}};
  }
  if (problem.run.steps || problem.run.until) {
    refined.run.until = {coarse.dt * coarse.steps,
                         problem.run.steps ? problem.run.steps->place : problem.run.until->place};
    refined.run.steps.reset();
  }
  for (const DimensionlessGroup& number : problem.numbers) refined.fixed.erase(number.symbol);
  return refined;
}

using Gaps = std::vector<std::complex<double>>;

std::complex<double> value_at(const FieldValues& field, std::int64_t index) {
  return {field.real[index], field.imaginary.empty() ? 0 : field.imaginary[index]};
}

/// The norms of a difference on the points of a field. If the field has a free constant, the mean is taken out first.
NormPair norms_of(const Gaps& gaps, const FieldValues& field, bool has_free_constant) {
  double volume = 1;
  for (const runtime::Axis& axis : field.axes) volume *= axis.length / static_cast<double>(axis.intervals);
  std::complex<double> mean;
  if (has_free_constant) mean = std::accumulate(gaps.begin(), gaps.end(), mean) / static_cast<double>(gaps.size());
  NormPair norms;
  for (const std::complex<double>& gap : gaps) {
    norms.l2 += std::norm(gap - mean) * volume;
    norms.max = std::max(norms.max, std::abs(gap - mean));
  }
  return {std::sqrt(norms.l2), norms.max};
}

/// The difference between a field and the same field on a grid twice as fine. The coarse point i + s, for a staggering
/// offset s, lies at the fine index 2i + s. So it is interpolated with the weights 1 - s and s:
///
///   s = 1/2   coarse   |     i     |
///             fine     | 2i  |2i+1 |
Gaps gaps_between(const FieldValues& coarse, const FieldValues& fine) {
  Gaps gaps;
  for (std::int64_t index = 0; index < std::ssize(coarse.real); ++index) {
    // The fine points with their weights, built as a tensor product, one axis at a time.
    std::vector<std::pair<std::int64_t, double>> weights = {{0, 1}};
    for (std::size_t axis = 0; axis < coarse.shape.size(); ++axis) {
      const double offset = coarse.axes[axis].offset;
      const std::int64_t stride = stride_of(fine, axis);
      const std::int64_t coarse_index = index / stride_of(coarse, axis) % coarse.shape[axis];
      for (const auto& [place, weight] : std::exchange(weights, {})) {
        const std::int64_t first = place + 2 * coarse_index * stride;
        weights.emplace_back(first, weight * (1 - offset));
        if (offset > 0) weights.emplace_back(first + stride, weight * offset);
      }
    }
    std::complex<double>& gap = gaps.emplace_back(value_at(coarse, index));
    for (const auto& [place, weight] : weights) gap -= weight * value_at(fine, place);
  }
  return gaps;
}

/// Whether the equations fix a field only up to a constant, as its solver has found.
bool has_free_constant(const runtime::Executor& executor, const runtime::Output& output) {
  return std::ranges::any_of(executor.records(), [&](const auto& entry) {
    return std::ranges::any_of(output.levels,
                               [&](const runtime::Parts& level) {
                                 return std::ranges::count(entry.second.constant_null_space, level.real) > 0;
                               }) ||
           std::ranges::count(entry.second.constant_null_space, output.arrays.real) > 0;
  });
}

/// The error of such a field.
NormPair error_without_constant(runtime::Executor& executor, runtime::Output output) {
  const FieldValues computed = extract(executor, output);
  executor.evaluate_exact(output);
  output.arrays = executor.program().scratch;
  const FieldValues exact = extract(executor, output);
  Gaps gaps;
  for (std::int64_t index = 0; index < std::ssize(exact.real); ++index)
    gaps.push_back(value_at(computed, index) - value_at(exact, index));
  return norms_of(gaps, computed, /*has_free_constant=*/true);
}

/// The root mean square of the undivided differences of some order, over all fields and axes. For data with s
/// derivatives in L2 it falls like dx^min(s, order).
double roughness(const Problem& problem, const Fields& fields, int order) {
  double sum = 0;
  for (const FieldValues& field : fields) {
    for (std::size_t axis = 0; axis < field.shape.size(); ++axis) {
      const std::int64_t stride = stride_of(field, axis);
      const std::int64_t size = field.shape[axis];
      for (std::int64_t index = 0; index < std::ssize(field.real); ++index) {
        const std::int64_t own = index / stride % size;
        if (!problem.domain[axis].periodic && own + order >= size) continue;
        double value = 0;
        double weight = 1;
        for (int k = 0; k <= order; ++k) {
          value += weight * field.real[index + ((own + k) % size - own) * stride];
          // The weights are (-1)^k binomial(order, k).
          weight *= static_cast<double>(k - order) / (k + 1);
        }
        sum += value * value / static_cast<double>(field.real.size());
      }
    }
  }
  return std::sqrt(sum);
}

/// Explains an order below the prediction. For a hyperbolic problem whose data have s < r + 1 derivatives in L2, a
/// scheme of order r converges at the rate s r/(r + 1): Strikwerda (2004), Finite Difference Schemes and Partial
/// Differential Equations, Theorem 10.3.1.
std::string shortfall_note(const Problem& problem, double predicted, double smoothness) {
  // The estimate for smooth data tends to r + 1, and this leaves room for its error on coarse grids.
  constexpr double smooth_excess = 0.7;
  if (smoothness > predicted + smooth_excess || !std::isfinite(smoothness)) {
    std::string suspects;
    if (!problem.boundaries.empty()) suspects += "the boundaries, ";
    if (!problem.starts.empty()) suspects += "the starting step, ";
    return fmt::format(
        "the order is below the prediction though the initial data are smooth: look at {}a solution that loses "
        "smoothness, or finer grids",
        suspects);
  }
  const double rounded = std::round(2 * smoothness) / 2;
  std::string note = fmt::format(
      "the initial data are rough, with about {:g} derivatives in L2, which explains a lower order", rounded);
  const Weights weights = refinement_weights(problem);
  if (weights.time == weights.space)
    note += fmt::format(": for such data a scheme of order {:g} converges at about {:.2g}", predicted,
                        rounded * predicted / (predicted + 1));
  return note;
}

}  // namespace

Convergence converge(const Problem& problem, int levels, RunOptions options) {
  COURANT_ASSERT(levels >= 1, "a study has a grid");
  // If the finest grid is too large, this throws before any time is spent.
  make_grid(problem, std::int64_t{1} << (levels - 1));
  const PredictedOrder predicted = predicted_order(problem);
  Convergence result{.predicted = predicted.order, .notes = predicted.notes};
  for (const int unknown : problem.unknowns())
    result.fields.push_back({problem.symbols->field(unknown).name, {}, problem.exact.contains(unknown)});
  const bool compares_grids = !std::ranges::all_of(result.fields, &Convergence::Order::has_exact);
  std::vector<double> roughnesses;
  Fields last;
  options.at_start = [&](const runtime::Executor& executor) {
    if (problem.steady) return;
    // Differences of order r + 1 can tell whether the data have the r + 1 derivatives that order r needs.
    constexpr double highest_order = 8;
    const int order = static_cast<int>(std::clamp(result.predicted.value_or(1), 1.0, highest_order));
    roughnesses.push_back(roughness(problem, all_fields(executor), order + 1));
  };
  // The fields that have a free constant, with their errors on the last grid if they have an exact solution.
  std::map<std::size_t, std::optional<NormPair>> floating;
  options.at_end = [&](runtime::Executor& executor) {
    const std::vector<runtime::Output>& outputs = executor.program().outputs;
    floating.clear();
    for (std::size_t k = 0; k < outputs.size(); ++k) {
      if (has_free_constant(executor, outputs[k]))
        floating[k] = outputs[k].exact ? std::optional(error_without_constant(executor, outputs[k])) : std::nullopt;
    }
    const Fields coarse = std::exchange(last, compares_grids ? all_fields(executor) : Fields());
    for (std::size_t k = 0; k < coarse.size(); ++k) {
      if (!result.fields[k].has_exact)
        result.fields[k].errors.push_back(norms_of(gaps_between(coarse[k], last[k]), coarse[k], floating.contains(k)));
    }
  };
  Jit jit;
  // Only the finest run writes files.
  const Recording recording = std::exchange(options.recording, {});
  for (int level = 0; level < levels; ++level) {
    options.refinement = std::int64_t{1} << level;
    if (level + 1 == levels) options.recording = recording;
    const Problem refined = level == 0 || problem.steady ? problem : at_level(problem, jit, level);
    std::optional<Simulation> simulation;
    try {
      simulation.emplace(refined, jit, options).finish();
      result.levels.push_back(simulation.value().result());
    } catch (const runtime::RunFailure& failure) {
      throw explained(failure, refined, jit, options, simulation);
    }
    RunResult& done = result.levels.back();
    for (const auto& [field, error] : floating) done.fields[field].error = error;
    for (std::size_t k = 0; k < done.fields.size(); ++k) {
      if (const auto& error = done.fields[k].error) result.fields[k].errors.push_back(*error);
    }
  }
  // An error this small may be all rounding, and then has no order.
  constexpr double rounding_error = 1e-12;
  // An observed order may be this far below the prediction without remark.
  constexpr double order_tolerance = 0.2;
  bool falls_short = false;
  bool has_half_levels = false;
  bool is_staggered = false;
  for (std::size_t number = 0; number < result.fields.size(); ++number) {
    Convergence::Order& field = result.fields[number];
    const PerAxis<numeric>& lattice = problem.symbols->field(problem.unknowns()[number]).lattice;
    const bool is_on_half_levels = !field.has_exact && !lattice[0].is_zero();
    has_half_levels |= is_on_half_levels;
    for (int axis = 1; axis < axis_count; ++axis) is_staggered |= !field.has_exact && !lattice[axis].is_zero();
    for (std::size_t k = 1; k < field.errors.size(); ++k)
      field.orders.push_back({std::log2(field.errors[k - 1].l2 / field.errors[k].l2),
                              std::log2(field.errors[k - 1].max / field.errors[k].max)});
    falls_short =
        falls_short || (!is_on_half_levels && !field.orders.empty() && field.errors.back().l2 > rounding_error &&
                        field.orders.back().l2 < result.predicted.value_or(0) - order_tolerance);
  }
  for (const auto& entry : floating)
    result.notes.push_back(fmt::format("the problem fixes {} only up to a constant, so the mean is taken out of its {}",
                                       result.fields[entry.first].field, entry.second ? "error" : "change"));
  if (compares_grids) result.notes.emplace_back("without an exact solution, each grid is compared with the next");
  if (has_half_levels)
    result.notes.emplace_back(
        "a field on half levels ends at another time on each grid, so it shows an order of 1 at most");
  if (is_staggered) result.notes.emplace_back("staggered fields are interpolated, so they show an order of 2 at most");
  if (falls_short && problem.steady)
    result.notes.emplace_back(
        "the order is below the prediction: look at the boundaries, at corners where the solution is not smooth, or at "
        "finer grids");
  if (falls_short && !problem.steady && result.predicted > 0) {
    const double smoothness = std::log2(roughnesses.front() / roughnesses.back()) / (levels - 1);
    result.notes.push_back(shortfall_note(problem, *result.predicted, smoothness));
  }
  return result;
}

}  // namespace courant
