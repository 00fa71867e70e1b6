/// One run from start to end: choose the step, lower and compile the problem, check stability, and then step in time.
///
/// The executor is fastest when it gets many steps at once, since it can then tile them in time. But records,
/// checkpoints, interrupts and the progress line are served only between its calls. So the steps go in batches, each of
/// which ends no later than the next level that the recorder or the checkpointer needs:
///
///   record | batch of steps | checkpoint, progress | record | batch of steps | ...
///
/// The batch doubles as long as it takes no more than a tenth of a second. A run to a steady state goes step by step.

#include "compiler/api/simulation/simulation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>
#include <vector>

#include "compiler/analysis/analyse.hpp"
#include "compiler/api/simulation/run_summary.hpp"
#include "grammar/diagnostics.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/norms.hpp"
#include "runtime/support/invariant.hpp"

namespace courant {
namespace {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace

Plan plan_for(const Problem& problem, Grid grid, const TimeStepChoice& choice, const RunOptions& options) {
  grid.values[problem.symbols->step(0)] = choice.dt;
  // Lowering is told how many steps to expect. A run to a steady state seldom reaches its cap.
  constexpr std::int64_t typical_steady_steps = 10000;
  const auto steps = static_cast<double>(choice.steady ? std::min(choice.steps, typical_steady_steps) : choice.steps);
  Plan plan = lower(problem, grid, [&] { return pde_of(problem); }, {steps, options.precision, options.tuning});
  if (plan.program.layout.precision != options.precision && options.warn)
    options.warn("implicit systems are solved in double precision only, so the whole run is in double precision");
  if (options.warn) std::ranges::for_each(plan.warnings, options.warn);
  return plan;
}

Simulation::Simulation(const Problem& problem, Jit& jit, RunOptions options) : options_(std::move(options)) {
  const Checkpointing& checkpointing = options_.checkpointing;
  if (problem.steady && (checkpointing.resumed || !checkpointing.path.empty()))
    throw InputError(problem.equations.back().place,
                     "a steady problem takes no steps in time, so it has no checkpoints");
  if (!checkpointing.path.empty()) checkpointer_.emplace(checkpointing, options_.warn);
  const Grid grid = make_grid(problem, options_.refinement);
  const Stopwatch choosing;
  TimeStepChooser chooser(problem, grid, jit);
  const TimeStepChoice choice =
      chooser.choice(checkpointing.resumed ? std::optional(checkpointing.resumed->dt()) : std::nullopt);
  result_ = {problem.steady, {grid.intervals.begin() + 1, grid.intervals.begin() + 1 + grid.dimensions}};
  // A default step is checked by the search that finds it.
  if (!problem.run.step) result_.check_seconds = choosing.seconds();
  const Stopwatch compiling;
  plan_ = plan_for(problem, grid, choice, options_);
  recorder_.emplace(problem, plan_.program, options_.recording, choice.steps, result_);
  const std::vector<courant_kernel> kernels = jit.compile(plan_.kernels);
  result_.compile_seconds = compiling.seconds();
  const Stopwatch checking;
  if (options_.warn && !problem.steady) chooser.check(choice, options_.warn);
  result_.check_seconds += checking.seconds();
  if (!options_.warn) options_.warn = [](const std::string&) {};

  result_.dt = plan_.program.dt;
  dt_ = {result_.dt, as_double(choice.dt - exactly(result_.dt)).value_or(0)};
  if (!problem.run.step && !checkpointing.resumed) default_step_ = as_double(choice.requested_dt);
  steps_ = choice.steps;
  steady_tolerance_ = choice.steady;
  if (steady_tolerance_) result_.converged = false;
  result_.numbers = choice.numbers;
  result_.is_single = plan_.program.layout.precision == runtime::Precision::single;
  result_.notes = choice.notes;
  result_.notes.insert(result_.notes.end(), plan_.notes.begin(), plan_.notes.end());
  for (const auto& [field, data] : problem.exact) exact_places_[problem.symbols->field(field).name] = data.place;
  if (problem.steady && problem.initial.empty()) first_guess_ = problem.exact.empty() ? "zero" : "the exact solution";

  executor_.emplace(plan_.program, kernels, options_.threads > 0 ? options_.threads : runtime::default_threads(),
                    options_.tuning.tiling, options_.solving);
  const bool is_explicit = executor_->solvers().empty();
  // The first batch of an explicit scheme is about a tenth of a second's updates, with the overhead of a step counted
  // as so many points. The cost of an implicit step is unknown, so those start with the smallest batch.
  constexpr std::int64_t first_batch_updates = 1 << 27;
  constexpr std::int64_t step_overhead_points = 1000;
  const std::int64_t step_cost = plan_.program.outputs[0].box.count() + step_overhead_points;
  batch_steps_ = runtime::round_up(1 + (is_explicit ? first_batch_updates / step_cost : 0), executor_->stride());
  if (checkpointing.resumed) resume(*checkpointing.resumed);
  if (options_.at_start) options_.at_start(*executor_);
}

void Simulation::resume(const runtime::Checkpoint& checkpoint) {
  checkpoint.restore(*executor_);
  if (executor_->level() > steps_)
    throw checkpoint.refusal(
        fmt::format("it is at step {}, past this run's end at step {}", executor_->level(), steps_));
  restore_series(checkpoint.state(), result_);
  if (steady_tolerance_) result_.converged = has_settled();
  result_.resumed_at = executor_->level();
  result_.notes.push_back(fmt::format("resumed at step {}", executor_->level()));
}

bool Simulation::has_settled() const {
  return !result_.history.empty() && result_.history.back() <= steady_tolerance_ &&
         executor_->level() >= std::ssize(plan_.program.starts);
}

double Simulation::time() const {
  const auto level = static_cast<double>(executor_->level());
  return std::fma(dt_[0], level, dt_[1] * level);
}

void Simulation::advance_to(std::int64_t level, bool stops_when_steady) {
  runtime::Executor& executor = *executor_;
  const runtime::Program& program = plan_.program;
  if (is_mid_step_) throw runtime::RunFailure("this run stopped in the middle of a step, and cannot go on");
  if (program.is_steady) level = std::min<std::int64_t>(level, 1);
  while (executor.level() < level && !(stops_when_steady && result_.converged == true)) {
    runtime::check_interrupt();
    if (!program.is_steady) recorder_->look(executor, false);
    const Stopwatch stepping;
    const std::int64_t next_checkpoint = checkpointer_ ? checkpointer_->next(executor.level(), level) : level;
    const std::int64_t left = recorder_->next(executor.level(), next_checkpoint) - executor.level();
    COURANT_ASSERT(left > 0, "the next level to stop at lies ahead");
    // The starting steps of a multistep scheme come on top of a batch. Less than two batches are taken as one.
    const std::int64_t starting = std::max<std::int64_t>(0, std::ssize(program.starts) - 1 - executor.level());
    const std::int64_t batch = left >= starting + 2 * batch_steps_ ? starting + batch_steps_ : left;
    {
      // A step in time is never cut short, so that the run can go on.
      std::optional<runtime::InterruptCheck> no_interrupts;
      if (!program.is_steady) no_interrupts.emplace(nullptr);
      is_mid_step_ = true;
      executor.advance(steady_tolerance_ ? 1 : batch);
      is_mid_step_ = false;
    }
    if (steady_tolerance_) {
      result_.history.push_back(largest_change(executor));
      result_.converged = has_settled();
    }
    result_.stepping_seconds += stepping.seconds();
    // Long batches leave the executor free to order its work, and short ones let progress show.
    constexpr double batch_seconds = 0.1;
    if (!steady_tolerance_ && left > 2 * batch_steps_ && !runtime::in_any_process(stepping.seconds() > batch_seconds))
      batch_steps_ *= 2;
    if (checkpointer_) checkpointer_->look(executor, result_, false);
    if (options_.progress) options_.progress(executor.level(), level);
  }
  warn_of_solves(executor, options_.solving, options_.warn);
}

/// A run can end in the middle of a blow-up, with values that are still finite.
void Simulation::warn_of_huge_fields() const {
  const bool is_single = plan_.program.layout.precision == runtime::Precision::single;
  // Few physical quantities come near these in any units.
  const double huge = is_single ? 1e30 : 1e40;
  for (const runtime::Output& output :
       plan_.program.is_steady ? std::vector<runtime::Output>() : plan_.program.outputs) {
    const double largest = measure(*executor_, output).largest;
    if (largest <= huge) continue;
    options_.warn(fmt::format("{} has reached {:.2g}, so the run may have blown up", output.name, largest));
    return;
  }
}

void Simulation::finish() {
  try {
    advance_to(steps_, true);
  } catch (const runtime::RunFailure&) {
    recorder_->write_probes();
    throw;
  }
  if (checkpointer_) checkpointer_->look(*executor_, result_, true);
  if (options_.progress) options_.progress(steps_, steps_);
  recorder_->look(*executor_, true);
  if (options_.at_end) options_.at_end(*executor_);
  warn_of_huge_fields();
  if (result_.converged == false)
    options_.warn(fmt::format("no steady state after {}", counted(executor_->level(), "step")));
}

RunResult Simulation::result() {
  RunResult result = result_;
  result.time = time();
  summarise_steps(*executor_, result);
  summarise_solves(*executor_, first_guess_, result);
  summarise_fields(*executor_, exact_places_, result);
  return result;
}

RunResult run(const Problem& problem, Jit& jit, const RunOptions& options) {
  Simulation simulation(problem, jit, options);
  simulation.finish();
  return simulation.result();
}

}  // namespace courant
