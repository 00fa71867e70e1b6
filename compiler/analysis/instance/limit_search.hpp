#pragma once

#include <set>

#include "compiler/analysis/instance/constraint.hpp"

namespace courant {

/// What all searches on one problem share.
struct StudiedProblem {
  /// As for StepStudy.
  StudiedProblem(const Problem& problem, const Grid& grid, double duration, std::map<int, StoredField> state);

  [[nodiscard]] int dimensions() const { return data.grid.dimensions; }
  /// The wave with this angle along every axis.
  [[nodiscard]] Wave diagonal(Real angle) const;

  GridValues data;
  LinearisedScheme scheme;
  double duration;
  std::vector<double> times;
  /// The step at which the roots first move far from where they start. Nothing if the weights do not depend on dt.
  std::optional<double> unit_step;
  /// The ways in which the scheme is made linear. The first is that of the actual rows.
  std::vector<Linearisation> linearisations;
  /// Whether those are the branches of a limiter.
  bool has_branches = false;
  /// Roughly the nanoseconds that one wave takes at a new point.
  double cost_of_point = 0;
  /// The old values at a point.
  int state_size = 0;
  std::optional<CoefficientScan> scan;
  /// The states that the ends of a nonlinear problem hold. They enter the grid at once, so they count as the data do.
  std::vector<Neighbourhood> imposed_states;
  std::set<std::string> notes;
};

/// The least limit of the constraints that it has been shown, or their instabilities at one step.
class LimitSearch {
 public:
  /// With `only`, no other step is of interest. Growth up to `tolerated` in a step is let pass.
  LimitSearch(StudiedProblem& problem, std::optional<double> only, double tolerated)
      : problem(problem), tolerated(tolerated), only_(only), limit_(only) {}

  /// The limit of one constraint and what sets it, if that is below the limit so far. Rows are tried at fewer steps.
  std::optional<std::pair<double, Instability>> examine(Constraint& constraint, bool is_costly,
                                                        bool needs_limit = false);
  /// One that fails at every step, and is `local` to an end or an interface, leaves the limit of the rest as it is.
  void record(double limit, const Instability& cause, bool is_local);

  /// The steps at which to compare many points: the limit so far, or failing that a few of different sizes.
  [[nodiscard]] std::vector<double> trial_steps() const;
  /// Whether looking further can change nothing.
  [[nodiscard]] bool is_settled() const { return limit_ == 0.0 || (only_ && cause_); }
  [[nodiscard]] const std::optional<double>& limit() const { return limit_; }
  [[nodiscard]] const std::optional<Instability>& cause() const { return cause_; }
  [[nodiscard]] const std::vector<Instability>& local_failures() const { return local_failures_; }

  StudiedProblem& problem;
  const double tolerated;
  /// The fastest growth of the frozen PDE that was met.
  double pde_rate = 0;
  /// And that of a mode of the PDE which only the actual rows showed.
  double pde_rate_in_rows = 0;

 private:
  [[nodiscard]] std::vector<double> rungs(bool is_costly, std::optional<double> top) const;

  std::optional<double> only_;
  std::optional<double> limit_;
  std::optional<Instability> cause_;
  std::vector<Instability> local_failures_;
};

/// The logarithm of the largest root at some waves, with no care for rounding; -infinity if there is none.
double largest_growth(const LocalStep& step, const std::vector<Wave>& waves);

}  // namespace courant
