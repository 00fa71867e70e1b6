#pragma once

#include "compiler/analysis/end_check.hpp"
#include "compiler/codegen/codegen.hpp"
#include "compiler/lowering/grid.hpp"

namespace courant {

using Warn = std::function<void(const std::string&)>;

/// The step and the end of a run.
struct Schedule {
  ex dt;
  /// Before it shrank to land on the end.
  ex requested_dt;
  std::int64_t steps = 0;
  std::optional<double> steady;
  std::vector<std::pair<std::string, double>> numbers;
  std::vector<std::string> notes;
};

/// Chooses the step of a run on one grid, and checks it. Throws InputError.
class Scheduler {
 public:
  Scheduler(const Problem& problem, const Grid& grid, Compiler& compiler);

  /// A run that goes on from a checkpoint keeps its step, if the end allows.
  Schedule schedule(std::optional<double> resumed_dt = {});
  /// Warns of an unstable or unchecked step or boundary, and of settings that the run does not follow.
  void check(const Schedule& schedule, const Warn& warn);
  /// The value of a number at this step; for one that varies, its largest magnitude at the start.
  ex value_of(const Number& number, const ex& dt);

 private:
  StepCheck& step_check();
  /// For an axis that is not periodic.
  const EndCheck& end_check(int axis);
  ex step_for(const Number& number, const Setting& setting);
  ex automatic_step(std::vector<std::string>& notes);
  void find_end(Schedule& schedule) const;
  void check_ends(const Schedule& schedule, const Warn& warn);
  void check_settings(const Schedule& schedule, const Warn& warn);

  const Problem& problem_;
  const Grid& grid_;
  Compiler& compiler_;
  std::optional<StepCheck> step_check_;
  PerAxis<std::optional<EndCheck>> end_checks_;
  /// The largest magnitude of each number that varies, at dt = 1.
  exmap peaks_;
};

}  // namespace courant
