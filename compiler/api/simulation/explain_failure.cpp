/// Why a run failed. A run keeps no old states, and overwrites the last good one while it fails. But it repeats bit for
/// bit, so it is run again, from its start or its checkpoint, and stopped at steps that crowd towards the failure:
///
///   start . . . . . . . 64 . . . . 16 . . . 4 3 2 1 X      steps before the failure
///
/// At each stop the step is tested against the state of that time. The last state is searched for the operation that
/// leaves its range.

#include "compiler/api/simulation/explain_failure.hpp"

#include <fmt/format.h>

#include <set>
#include <utility>

#include "compiler/analysis/instance/range_fault.hpp"
#include "compiler/api/simulation/solution_state.hpp"
#include "compiler/api/simulation/step_words.hpp"
#include "compiler/report/report.hpp"
#include "compiler/symbolic/decimal_numbers.hpp"

namespace courant {
namespace {

/// The updates of a value that are repeated at most, which takes some tens of seconds.
constexpr double most_repeated_updates = 2e10;
/// Every process holds a copy of the state, so it may have at most so many values.
constexpr double most_copied_values = 5e7;
/// Where steps are fused, a failure is noticed up to so many steps late.
constexpr std::int64_t latest_notice = 4;

class Replay {
 public:
  Replay(const Problem& problem, Jit& jit, const RunOptions& options)
      : problem_(problem),
        grid_(make_grid(problem, options.refinement)),
        simulation_(problem, jit,
                    {.threads = options.threads,
                     .refinement = options.refinement,
                     .precision = options.precision,
                     .tuning = options.tuning,
                     .solving = options.solving,
                     .checkpointing = {.resumed = options.checkpointing.resumed}}),
        executor_(simulation_.executor()),
        dt_(executor_.program().dt) {}

  std::vector<std::string> explain(std::int64_t failed) {
    const std::int64_t start = executor_.level();
    std::set<std::int64_t> stops = {start};
    for (std::int64_t before = 1; failed - before > start; before = before < latest_notice ? before + 1 : 4 * before)
      stops.insert(failed - before);
    std::optional<std::string> cause;
    for (const std::int64_t stop : stops) {
      try {
        simulation_.advance(stop - executor_.level());
        level_ = executor_.level();
        levels_ = all_levels(problem_, executor_);
        test_step();
        if (stop == *stops.rbegin()) simulation_.advance(1);
      } catch (const runtime::RunFailure& failure) {
        cause = cause_of(failure);
        break;
      }
    }
    std::vector<std::string> lines;
    if (cause) lines.push_back(*cause);
    if (const std::string verdict = stability(cause.has_value()); !verdict.empty()) lines.push_back(verdict);
    return lines;
  }

 private:
  void test_step() {
    // All processes take part in the copy, whatever each has found.
    std::map<int, StoredField> state = newest_values(problem_, executor_);
    if (first_unstable_) return;
    try_step_study([&] {
      StepStudy study(problem_, grid_, simulation_.time(), std::move(state));
      const std::vector<Instability> growing = study.instabilities(dt_);
      if (growing.empty()) {
        last_stable_ = level_;
        return;
      }
      first_unstable_ = level_;
      const std::optional<double> limit = study.limit().usable;
      instability_ =
          fmt::format("{}{}", where_text(study, problem_, grid_, growing[0]),
                      limit && *limit < dt_ ? ", where the limit was dt = " + report::limit_text(*limit) : "");
    });
  }

  std::optional<std::string> cause_of(const runtime::RunFailure& failure) {
    const bool is_of_scheme = level_ + 1 >= std::ssize(executor_.program().starts);
    if (problem_.complex || !is_of_scheme || failure.level != level_ + 1) return {};
    const auto fault =
        find_range_fault(problem_, grid_, levels_, static_cast<double>(level_) * dt_, dt_, failure.point);
    return fault ? std::optional(fmt::format("cause: in step {}, {}", level_ + 1, *fault)) : std::nullopt;
  }

  [[nodiscard]] std::string stability(bool has_cause) const {
    const std::string step = fmt::format("the step, dt = {:.6g},", dt_);
    if (first_unstable_ && last_stable_)
      return fmt::format("{} was stable at step {}, but had become unstable by step {}{}", step, *last_stable_,
                         *first_unstable_, instability_);
    if (first_unstable_) return fmt::format("{} was unstable from step {} on{}", step, *first_unstable_, instability_);
    if (!last_stable_) return "";
    return fmt::format("{} was still stable at step {}{}", step, *last_stable_,
                       has_cause ? "" : ", so the growth may be the solution's own");
  }

  const Problem& problem_;
  Grid grid_;
  Simulation simulation_;
  const runtime::Executor& executor_;
  double dt_;
  /// The last state that was copied.
  std::int64_t level_ = 0;
  OldLevels levels_;
  std::optional<std::int64_t> last_stable_;
  std::optional<std::int64_t> first_unstable_;
  std::string instability_;
};

std::vector<std::string> replayed(Problem problem, Jit& jit, const RunOptions& options, const Simulation& failed,
                                  std::int64_t level) {
  if (values_in_state(failed.executor()) > most_copied_values) return {};
  if (updates_in_step(failed.executor()) * static_cast<double>(level - failed.first_level()) > most_repeated_updates)
    return {"hint: to learn the cause, run again with --checkpoint to a little before that step, and then --resume"};
  if (const auto dt = failed.default_step())
    problem.run.step = {problem.symbols->step(0), {nearest_decimal(*dt), problem.place}};
  return Replay(problem, jit, options).explain(level);
}

}  // namespace

runtime::RunFailure explained(const runtime::RunFailure& failure, const Problem& problem, Jit& jit,
                              const RunOptions& options, const std::optional<Simulation>& failed) {
  if (!failure.level || problem.steady) return failure;
  std::vector<std::string> lines;
  try_step_study([&] {
    if (*failure.level > 0) {
      if (failed) lines = replayed(problem, jit, options, *failed, *failure.level);
    } else if (!problem.complex) {
      const auto fault = find_range_fault(problem, make_grid(problem, options.refinement), {}, 0, NAN, failure.point);
      if (fault) lines = {"cause: " + *fault};
    }
  });
  std::string message = failure.what();
  for (const std::string& line : lines) message += "\n  " + line;
  return runtime::RunFailure(message);
}

}  // namespace courant
