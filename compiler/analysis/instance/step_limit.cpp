/// The longest stable step of one problem, at its own values and with no term dropped.
///
/// A step is stable if no mode grows faster than the PDE's own do. The modes are those of
///
///   1. the scheme frozen at each point of the grid and of the initial data (frozen_points.cpp),
///   2. the actual rows at each end, and wherever a coefficient changes within a few cells (actual_rows.cpp),
///   3. the reflections at each end (reflection.cpp).
///
/// All come from the weights as numbers (linearised_scheme.cpp), so units, the PDE and the file's numbers play no part.
///
/// Some schemes in daily use have no stable step in this sense: leapfrog with a damping term, Heun's method with
/// centred differences. Their growth is slow up to a step at which it suddenly becomes fast, and that step is still
/// worth knowing.

#include "compiler/analysis/instance/step_limit.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/instance/actual_rows.hpp"
#include "compiler/analysis/instance/frozen_points.hpp"
#include "compiler/analysis/instance/repeated_root.hpp"
#include "compiler/analysis/tolerances.hpp"

namespace courant {
namespace {

LimitSearch searched(StudiedProblem& problem, std::optional<double> only, double tolerated) {
  const algebra::Budget budget(budget::step_limit);
  LimitSearch search(problem, only, tolerated);
  search_frozen_points(search);
  search_actual_rows(search);
  return search;
}

/// The step at which growth leaps past some threshold: a little before it, growth is only a fraction of that.
std::optional<double> onset_of_fast_growth(StudiedProblem& problem) {
  for (const double threshold : tolerance::fast_growth) {
    const double onset = searched(problem, {}, threshold).limit().value_or(0);
    if (onset > 0 && !searched(problem, 0.9 * onset, threshold / 4).cause()) return onset;
  }
  return {};
}

/// The rate of the PDE's growth, if stable steps are too long to follow it.
std::optional<double> unfollowed_rate(const LimitSearch& search) {
  const double rate = std::max(search.pde_rate, search.pde_rate_in_rows);
  if (rate == 0) return {};
  const auto& cause = search.cause();
  const bool is_set_by_growth = cause && cause->z.real() > std::numbers::e;
  if (is_set_by_growth || rate * search.limit().value_or(HUGE_VAL) > tolerance::most_pde_growth) return rate;
  return {};
}

void note_longest_wave(StudiedProblem& problem, const StepLimit& limit) {
  const auto& held = problem.scheme.held_waves();
  if (!held || !limit.cause || limit.dt == 0.0 || !held->is_longest(limit.cause->wave)) return;
  const Grid& grid = problem.data.grid;
  if (grid.values.contains(problem.data.problem.symbols->intervals())) {
    problem.notes.insert("the longest wave that the domain holds sets this limit");
  } else {
    problem.notes.insert("the longest wave sets this limit, which is for " + std::to_string(grid.intervals[1]) +
                         " intervals on each axis; give a domain and N for your own");
  }
}

}  // namespace

StepStudy::StepStudy(const Problem& problem, const Grid& grid, double duration, std::map<int, StoredField> state) {
  const algebra::Budget budget(budget::step_limit);
  problem_ = std::make_unique<StudiedProblem>(problem, grid, duration, std::move(state));
}

StepStudy::~StepStudy() = default;

const StepLimit& StepStudy::limit() {
  if (limit_) return *limit_;
  const LimitSearch search = searched(*problem_, {}, 0);
  StepLimit found{search.limit(), search.cause(), search.limit()};
  if (found.dt == 0.0) {
    found.usable = onset_of_fast_growth(*problem_);
  } else if (!search.local_failures().empty()) {
    found.dt = 0;
    found.cause = search.local_failures().front();
  } else {
    found.growth_rate = unfollowed_rate(search);
  }
  note_longest_wave(*problem_, found);
  return limit_.emplace(found);
}

const std::optional<Instability>& StepStudy::repeated_root() {
  const StepLimit& found = limit();
  if (!has_sought_repeated_root_ && found.dt > 0 && found.cause) {
    const algebra::Budget budget(budget::step_limit);
    repeated_root_ = repeated_root_at(*problem_, found.dt.value(), *found.cause);
  }
  has_sought_repeated_root_ = true;
  return repeated_root_;
}

int StepStudy::allowed_multiplicity() {
  const Neighbourhood where{.centre = typical_point(), .linearisation = problem_->linearisations[0]};
  return allowed_defect(problem_->scheme, where, limit().dt.value_or(problem_->unit_step.value_or(1))).mutual;
}

std::vector<Instability> StepStudy::weak_instabilities(double dt) {
  if (dt * (1 + tolerance::past_repeated_root) < limit().dt.value_or(HUGE_VAL) || !is_limit_open()) return {};
  const Instability& repeated = repeated_root().value();
  if (!do_roots_meet_at(*problem_, repeated, dt)) return {};
  return {repeated};
}

std::vector<Instability> StepStudy::instabilities(double dt) {
  const auto growing_at = [&](double step) {
    const LimitSearch search = searched(*problem_, step, 0);
    return search.cause() ? std::vector{*search.cause()} : search.local_failures();
  };
  // A step that has room to spare is not at the limit, which then need not be found.
  if (!limit_ && growing_at(dt * (1 + tolerance::past_repeated_root)).empty()) return {};
  // The search for the limit climbs from short steps, and so knows the PDE's own growth better.
  if (dt <= limit().dt.value_or(dt) * (1 + tolerance::step_at_limit)) return weak_instabilities(dt);
  return growing_at(dt);
}

bool StepStudy::is_uniform() const { return problem_->scan->classes().size() == 1; }

bool StepStudy::varies_in_time() const { return problem_->scan->varies_in_time(); }

bool StepStudy::has_potential() const { return problem_->scheme.held_waves().has_value(); }

double StepStudy::value_at(int field, const GridPoint& point, double dt) {
  return problem_->data.value(field, position_of(problem_->data.grid, point), dt).real();
}

GridPoint StepStudy::typical_point() const {
  return limit_ && limit_->cause ? limit_->cause->point : problem_->scan->extremes().front();
}

std::vector<std::string> StepStudy::notes() const { return {problem_->notes.begin(), problem_->notes.end()}; }

}  // namespace courant
