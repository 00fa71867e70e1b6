/// The frame of the search for a step's limit: the natural size of a step, the ways to linearise, and the ladder of
/// steps at which a constraint is tried. The stable interval must start at dt = 0, so the ladder is climbed from below.

#include "compiler/analysis/instance/limit_search.hpp"

#include <algorithm>
#include <cmath>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/tolerances.hpp"
#include "compiler/symbolic/unsupported.hpp"

namespace courant {
namespace {

/// The sums of the roots and of their squares at a short wave. They do not depend on the units of the fields, and
/// unlike the roots they are smooth in the weights.
using RootSums = std::array<std::complex<double>, 2>;

std::optional<RootSums> root_sums(LinearisedScheme& scheme, const Neighbourhood& where, double dt) {
  const LocalStep step = scheme.step(where, dt);
  const auto roots = step.roots({2.1L, 1.7L, 2.5L});
  if (std::ssize(roots) < step.size()) return {};
  RootSums sums{};
  for (const auto& z : roots) sums = {sums[0] + z, sums[1] + z * z};
  return sums;
}

double distance_between(const std::optional<RootSums>& a, const std::optional<RootSums>& b) {
  if (!a || !b) return a || b ? HUGE_VAL : 0;
  return std::abs((*a)[0] - (*b)[0]) + std::abs((*a)[1] - (*b)[1]);
}

/// The least step, if it is below `known`, at which the roots have moved far. No unit of time is assumed.
std::optional<double> unit_step_at(LinearisedScheme& scheme, const Neighbourhood& where, std::optional<double> known) {
  const auto start = root_sums(scheme, where, tolerance::step_range[0]);
  if (!start) return known;
  const auto has_moved = [&](double dt) { return distance_between(start, root_sums(scheme, where, dt)) > 0.5; };
  if (known && !has_moved(*known / 2)) return known;
  double dt = known.value_or(tolerance::step_range[0]);
  while (!known && dt < tolerance::step_range[1] && !has_moved(dt)) dt *= 256;
  if (!known && dt >= tolerance::step_range[1]) return {};
  while (dt > tolerance::step_range[0] && has_moved(dt / 2)) dt /= 2;
  return dt;
}

/// The ratios of neighbouring differences at which a limiter is linearised: an extremum, and the ranges between the
/// corners at 1/2, 1 and 2 that the usual limiters have.
constexpr std::array<double, 5> limiter_ratios = {-1, 0.25, 0.8, 1.25, 4};

/// The linearisations that differ at some of the points.
void choose_linearisations(StudiedProblem& problem, const std::vector<GridPoint>& points) {
  const double dt = problem.unit_step.value_or(1);
  const auto differ = [&](const Linearisation& a, const Linearisation& b) {
    return std::ranges::any_of(points, [&](const GridPoint& point) {
      const auto sums = [&](const Linearisation& own) {
        return root_sums(problem.scheme, {.centre = point, .linearisation = own}, dt);
      };
      return distance_between(sums(a), sums(b)) > tolerance::distinct_branches;
    });
  };
  const Linearisation plain = problem.linearisations[0];
  if (problem.scheme.has_switches() || plain.ratio != 0) {
    std::vector<Linearisation> branches;
    for (const double ratio : limiter_ratios) {
      const Linearisation branch{plain.keeps_differences, ratio};
      if (std::ranges::all_of(branches, [&](const Linearisation& other) { return differ(branch, other); }))
        branches.push_back(branch);
    }
    // A switch at which no profile matters lies away from the state, or multiplies something that vanishes.
    const Linearisation exact{plain.keeps_differences};
    const Linearisation unclipped{plain.keeps_differences, 0, NumericFormula::Clips::inactive};
    problem.linearisations = branches.size() == 1 && !differ(branches[0], exact) ? std::vector{exact} : branches;
    problem.has_branches = branches.size() > 1;
    if (differ(unclipped, exact)) problem.linearisations.push_back(unclipped);
    if (problem.linearisations.size() > 1)
      problem.notes.insert("a limiter or a clip is taken on the worst of its linear branches");
  }
  if (problem.scheme.has_differences() && !plain.keeps_differences)
    problem.linearisations.push_back({true, problem.linearisations[0].ratio});
}

/// Those beside the middle of each face, at each time.
std::vector<Neighbourhood> states_at_ends(StudiedProblem& problem) {
  const Box& box = problem.scheme.interior();
  std::vector<Neighbourhood> states;
  for (int end = 0; end < 2 * problem.dimensions(); ++end) {
    const int axis = end / 2 + 1;
    const bool is_upper = end % 2 == 1;
    const int dim = problem.data.grid.dim(axis);
    Index3 index{};
    for (int other = 0; other < 3; ++other) index[other] = box.lower[other] + box.size(other) / 2;
    index[dim] = is_upper ? box.upper[dim] - 1 : box.lower[dim];
    if (problem.scan->is_rough({index})) continue;
    std::map<int, NumericFormula::Value> last;
    for (const auto& [time, imposed] :
         problem.scheme.imposed_values(axis, is_upper, index, problem.times, problem.unit_step.value_or(1))) {
      if (std::exchange(last, imposed) != imposed)
        states.push_back({.centre = {index, time}, .linearisation = problem.linearisations[0], .imposed = imposed});
    }
  }
  return states;
}

/// The PDE's exponential overtakes any polynomial in dt. So where it grows, the unstable steps may be a short interval
/// between two rungs. This is the first failure below `top` on a finer ladder, over the steps where that can happen.
std::optional<Instability> failure_beside_growth(Constraint& constraint, double top) {
  // The rate times the step runs from 1/4 to 16.
  constexpr double least_growth = 0.25;
  constexpr int rungs_per_doubling = 3;
  constexpr int rung_count = 6 * rungs_per_doubling;
  const double rate = constraint.frozen_rate();
  for (int rung = 0; rate > 0 && rung <= rung_count; ++rung) {
    const double dt = least_growth / rate * std::exp2(1.0 * rung / rungs_per_doubling);
    if (dt >= top * (1 - tolerance::limit_of_branch)) break;
    if (auto failure = constraint.at(dt)) return failure;
  }
  return {};
}

}  // namespace

StudiedProblem::StudiedProblem(const Problem& problem, const Grid& grid, double duration,
                               std::map<int, StoredField> state)
    : data(problem, grid, std::move(state)), scheme(data), duration(duration), times{data.has_state() ? duration : 0} {
  if (duration > 0 && !data.has_state()) times = scattered_times(duration, budget::times_at_ends);

  // Some coefficients depend on dt, so a unit step is needed before the grid can be scanned. A few points give one.
  const Box& box = scheme.interior();
  std::vector<GridPoint> points;
  for (const double share : {0.5, 0.31, 0.83}) {
    GridPoint& point = points.emplace_back(
        GridPoint{box.lower, times[static_cast<std::size_t>(share * static_cast<double>(times.size()))]});
    for (int dim = 0; dim < 3; ++dim)
      point.index[dim] += static_cast<std::int64_t>(share * static_cast<double>(box.size(dim)));
  }
  const auto is_regular = [&](const Linearisation& own) {
    return std::ranges::any_of(points, [&](const GridPoint& point) {
      return root_sums(scheme, {.centre = point, .linearisation = own}, tolerance::step_range[0]).has_value();
    });
  };
  const std::array<Linearisation, 4> ways = {
      {{false, 0}, {true, 0}, {false, limiter_ratios[0]}, {true, limiter_ratios[0]}}};
  const auto first = std::ranges::find_if(ways, is_regular);
  if (first == ways.end()) throw Unsupported("the linearised equations are singular, or not finite, with these values");
  linearisations = {*first};
  const auto lower_unit_step = [&] {
    for (const GridPoint& point : points)
      unit_step = unit_step_at(scheme, {.centre = point, .linearisation = *first}, unit_step);
  };
  lower_unit_step();

  const double spent = algebra::work_spent();
  const LocalStep step = scheme.step({.centre = points[0], .linearisation = *first}, unit_step.value_or(1));
  cost_of_point = algebra::work_spent() - spent + 3000 + 3 * step.cost();
  state_size = std::max(step.size(), 1);
  const auto most_classes =
      static_cast<std::size_t>(std::clamp(1e9 * budget::comparing_points / cost_of_point, 32.0, 2000.0));
  scan.emplace(data, scheme.coefficients(), box, times, unit_step.value_or(1), most_classes);
  points.resize(1);
  points.insert(points.end(), scan->extremes().begin(), scan->extremes().end());
  lower_unit_step();
  for (const GridPoint& point : points)
    scheme.look_for_potentials({.centre = point, .linearisation = *first}, unit_step.value_or(1));
  points.resize(std::min<std::size_t>(points.size(), 5));
  choose_linearisations(*this, points);
  // The data may be at rest, or wholly clipped, so that only another state or branch depends on dt.
  for (const Linearisation& other : linearisations) {
    for (const GridPoint& point : unit_step && !other.keeps_differences ? std::vector<GridPoint>() : points)
      unit_step = unit_step_at(scheme, {.centre = point, .linearisation = other}, unit_step);
  }
  if (!scheme.is_linear()) imposed_states = states_at_ends(*this);
  for (const Neighbourhood& imposed : imposed_states) unit_step = unit_step_at(scheme, imposed, unit_step);

  if (!scheme.is_linear())
    notes.insert(std::string("the scheme is linearised about ") +
                 (data.has_state() ? "its state" : "the initial data; later states may need a shorter step"));
  if (scan->varies_in_time() && times.size() == 1 && !data.has_state()) notes.insert("coefficients are taken at t = 0");
  if (scan->count_of_times() > 1)
    notes.insert("coefficients are taken at " + std::to_string(scan->count_of_times()) +
                 " times up to the end of the run");
  if (!scheme.why_no_ends().empty()) notes.insert("the ends are left out, as " + scheme.why_no_ends());
}

Wave StudiedProblem::diagonal(Real angle) const {
  Wave wave{};
  std::fill_n(wave.begin(), dimensions(), angle);
  return wave;
}

std::vector<double> LimitSearch::rungs(bool is_costly, std::optional<double> top) const {
  if (only_) return {*only_};
  // Rows and branches are less exact than a limit is, and must not undercut it by their error.
  if (top) return {*top / 8, *top * (1 - 2 * (is_costly ? tolerance::limit_of_rows : tolerance::limit_of_waves))};
  if (!problem.unit_step) return {1};
  std::vector<double> steps;
  const double ratio = is_costly ? 16 : 8;
  const double highest =
      *problem.unit_step * (is_costly ? tolerance::longest_step_of_rows : tolerance::longest_step_of_waves);
  for (double dt = *problem.unit_step / ratio; dt <= highest; dt *= ratio) steps.push_back(dt);
  return steps;
}

std::optional<std::pair<double, Instability>> LimitSearch::examine(Constraint& constraint, bool is_costly,
                                                                   bool needs_limit) {
  std::optional<std::pair<double, Instability>> found;
  std::vector<double> steps = rungs(is_costly, limit_);
  for (std::size_t k = 0; k < steps.size(); ++k) {
    auto failure = constraint.at(steps[k]);
    if (!failure) continue;
    if (only_) {
      Instability lower = *failure;
      return std::pair(needs_limit ? constraint.limit_below(lower) : *only_, *failure);
    }
    const Instability first = *failure;
    const double limit = problem.unit_step ? constraint.limit_below(*failure) : 0;
    found = {limit, limit > 0 ? *failure : first};
    // Unless a lower rung held, the interval that ends there may not start at 0.
    if (limit == 0 || (k > 0 && steps[k - 1] < limit)) break;
    steps = {limit / 8};
    k = static_cast<std::size_t>(-1);
  }
  if (only_) return found;
  if (auto failure = failure_beside_growth(constraint, found ? found->first : limit_.value_or(HUGE_VAL))) {
    const double limit = constraint.limit_below(*failure);
    found = {limit, *failure};
  }
  return found;
}

void LimitSearch::record(double limit, const Instability& cause, bool is_local) {
  if (is_local && (limit == 0 || only_)) {
    const auto is_same = [&](const Instability& other) {
      return other.axis == cause.axis && other.is_upper == cause.is_upper;
    };
    if (std::ranges::none_of(local_failures_, is_same)) local_failures_.push_back(cause);
  } else if (!cause_ || limit < *limit_) {
    limit_ = limit;
    cause_ = cause;
  }
}

std::vector<double> LimitSearch::trial_steps() const {
  if (limit_ || !problem.unit_step) return {limit_.value_or(1)};
  return {4 * *problem.unit_step, 1e3 * *problem.unit_step, 1e6 * *problem.unit_step};
}

double largest_growth(const LocalStep& step, const std::vector<Wave>& waves) {
  double largest = 0;
  for (const Wave& wave : waves) {
    for (const auto& z : step.roots(wave)) largest = std::max(largest, std::norm(z));
  }
  return std::log(largest) / 2;
}

}  // namespace courant
