#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "compiler/api/simulation/checkpointer.hpp"
#include "compiler/api/simulation/choose_time_step.hpp"
#include "compiler/api/simulation/probes_and_snapshots.hpp"
#include "compiler/lowering/lower.hpp"
#include "compiler/report/run_results.hpp"

namespace courant {

struct RunOptions {
  /// 0 for as many as there are processors.
  int threads = 0;
  Recording recording;
  /// The grid has this many times the intervals that the problem asks for.
  std::int64_t refinement = 1;
  /// Without it, the step is not checked.
  Warn warn;
  /// Called now and then with the steps done and their total.
  std::function<void(std::int64_t, std::int64_t)> progress;
  /// Called with the executor at the start and at the end.
  std::function<void(const runtime::Executor&)> at_start;
  std::function<void(runtime::Executor&)> at_end;
  runtime::Precision precision = runtime::Precision::full;
  Tuning tuning;
  runtime::SolverOptions solving;
  Checkpointing checkpointing;
};

/// A compiled problem and its fields. Once made it holds no formula, so several can step at once. All its functions
/// throw InputError, runtime::RunFailure or runtime::FileError.
class Simulation {
 public:
  /// `jit` owns the machine code, and must outlive the simulation.
  Simulation(const Problem& problem, Jit& jit, RunOptions options);

  void advance(std::int64_t count) { advance_to(executor_->level() + count, false); }
  /// Goes on to the end that the problem asks for, and writes its files.
  void finish();
  /// At the present level.
  RunResult result();

  [[nodiscard]] const runtime::Executor& executor() const { return *executor_; }
  [[nodiscard]] double time() const;
  /// The step that Courant searched for, if it did, before the end of the run shortened it.
  [[nodiscard]] std::optional<double> default_step() const { return default_step_; }
  /// The level that the run began at.
  [[nodiscard]] std::int64_t first_level() const { return result_.resumed_at; }

 private:
  void resume(const runtime::Checkpoint& checkpoint);
  [[nodiscard]] bool has_settled() const;
  void warn_of_huge_fields() const;
  void advance_to(std::int64_t level, bool stops_when_steady);

  RunOptions options_;
  Plan plan_;
  /// The exact dt as a double and its rounding error, so that n dt is rounded only once: 3 steps of 0.1 end at 0.3.
  std::array<double, 2> dt_{};
  std::optional<double> default_step_;
  std::int64_t steps_ = 0;
  std::optional<double> steady_tolerance_;
  /// Where the file states the exact solution of each field, for messages.
  std::map<std::string, Span> exact_places_;
  /// What Newton's method starts from, if the file does not say.
  std::string first_guess_;
  RunResult result_;
  std::optional<Recorder> recorder_;
  std::optional<Checkpointer> checkpointer_;
  std::optional<runtime::Executor> executor_;
  /// The steps that the executor is given at once.
  std::int64_t batch_steps_ = 0;
  /// It stays set if a step throws, since the fields are then of no single time level.
  bool is_mid_step_ = false;
};

/// Lowers a problem to kernels, with the chosen step.
Plan plan_for(const Problem& problem, Grid grid, const TimeStepChoice& choice, const RunOptions& options);

/// From the start to the end.
RunResult run(const Problem& problem, Jit& jit, const RunOptions& options = {});

}  // namespace courant
