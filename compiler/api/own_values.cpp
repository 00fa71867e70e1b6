/// The part of a report that is about the file's own grid, values and step. It asks what a run would ask, of the same
/// TimeStepChooser, so the two cannot disagree.

#include "compiler/api/own_values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/analysis/instance/prove_limit.hpp"
#include "compiler/api/simulation/choose_time_step.hpp"
#include "compiler/api/simulation/step_words.hpp"
#include "compiler/model/problem_queries.hpp"
#include "compiler/symbolic/unsupported.hpp"
#include "grammar/diagnostics.hpp"

namespace courant {
namespace {

class OwnValues {
 public:
  OwnValues(const Problem& problem, const Grid& grid, Instance& instance, exmap& values)
      : problem_(problem), grid_(grid), chooser_(problem, grid, jit_), instance_(instance), values_(values) {}

  void run() {
    values_ = grid_.values;
    try {
      instance_.reason = try_analysis([&] { find_limit(); }).value_or("");
    } catch (const MissingValue& missing) {
      instance_.missing = missing.what();
    } catch (const InputError& error) {
      instance_.reason = error.diagnostics().at(0).message;
    }
    find_step();
    if (!instance_.limit) return;
    try_analysis([&] {
      if (instance_.dt) judge_step(*instance_.dt);
      add_frozen_values();
    });
    // A proof is about all waves, and so about longer ones than such a limit counts.
    if (!chooser_.study().has_potential())
      try_analysis([&] { prove_limit(problem_, grid_, chooser_.study().allowed_multiplicity(), instance_); });
    instance_.notes = chooser_.study().notes();
    if (const auto rate = chooser_.study().limit().growth_rate)
      instance_.notes.insert(
          instance_.notes.begin(),
          fmt::format("the PDE itself grows at the rate {:.2g}, so only a step far below {:.2g} follows it", *rate,
                      1 / *rate));
    note_shortened_step();
  }

 private:
  /// The report compares the limit with the step that a run takes, which may not be the one that the file names.
  void note_shortened_step() {
    // Less would not show in the printed ratio: as a share of the limit, and of the step.
    constexpr double visible_beside_limit = 0.005;
    constexpr double visible_beside_step = 0.001;
    const double limit = instance_.limit.value().dt.value_or(0);
    if (limit == 0 || instance_.is_dt_chosen || !instance_.dt) return;
    const double taken = *instance_.dt;
    if (requested_dt_ - taken < std::max(visible_beside_limit * limit, visible_beside_step * taken)) return;
    instance_.notes.push_back(fmt::format(
        "your step is dt = {:.4g}, as a run shortens dt = {:.4g} ({:.3g} times the limit) to land on 'until'", taken,
        requested_dt_, requested_dt_ / limit));
  }

  /// Nothing if it needs what the file does not give.
  std::optional<ex> value_of(const DimensionlessGroup& number, const ex& dt) {
    if (!problem_.symbols->jets(number.definition).empty() && !is_sized()) return {};
    try {
      return chooser_.value_of(number, dt);
    } catch (const InputError&) {
      return {};
    }
  }

  [[nodiscard]] bool is_sized() const { return grid_.values.contains(problem_.symbols->intervals()); }

  void find_limit() {
    StepStudy& study = chooser_.study();
    const StepLimit& found = study.limit();
    Instance::Limit limit{.dt = found.dt, .usable = found.usable, .is_open = study.is_limit_open()};
    if (found.cause) {
      limit.set_by = part_of(grid_, *found.cause);
      limit.where = place_of(study, problem_, grid_, *found.cause);
    }
    if (found.dt == 0.0)
      instance_.growth = fmt::format("at dt = {:.3g}, {}", found.cause->dt, growth_text(problem_, *found.cause));
    // A number has its value at the start, which says nothing of a limit that is set later.
    if (found.dt > 0 && !problem_.numbers.empty() && found.cause->point.time == 0) {
      const DimensionlessGroup& number = problem_.numbers[0];
      const auto value =
          number.definition.has(problem_.symbols->step(0)) ? value_of(number, exactly(*found.dt)) : std::nullopt;
      if (value && as_double(*value)) limit.number = {name_of(number.symbol), *as_double(*value)};
    }
    instance_.limit = limit;
  }

  void find_step() {
    const RunSettings& run = problem_.run;
    // Without a grid to run on, Courant has no step to choose.
    if (!run.step && !(instance_.limit && is_sized())) return;
    try {
      std::vector<std::string> notes;
      const bool has_end = is_sized() && (run.until || run.steps || run.steady);
      const bool needs_data =
          run.step && !is_sized() && std::ranges::any_of(problem_.numbers, [&](const DimensionlessGroup& number) {
            return number.symbol.is_equal(run.step->first) && !problem_.symbols->jets(number.definition).empty();
          });
      if (needs_data) return;
      const ex requested = chooser_.requested_step(notes);
      instance_.dt = as_double(has_end ? chooser_.choice().dt : requested);
      instance_.is_dt_chosen = !run.step;
      requested_dt_ = as_double(requested).value_or(0);
      // The numbers are those that the file asks for, such as 0.8, which landing on the end may lower a little.
      values_[problem_.symbols->step(0)] = requested;
      for (const DimensionlessGroup& number : problem_.numbers) {
        if (const auto value = value_of(number, requested)) values_[number.symbol] = *value;
      }
    } catch (const InputError&) {
      return;  // A run says what is wrong with its step.
    }
  }

  void judge_step(double dt) {
    const std::vector<Instability> growing = chooser_.study().instabilities(dt);
    instance_.is_stable = growing.empty();
    if (!growing.empty()) instance_.growth = "at your step, " + growth_text(problem_, growing[0]);
  }

  void add_frozen_values() {
    StepStudy& study = chooser_.study();
    for (const ex& quantity : problem_.quantities) {
      const Jet* jet = problem_.symbols->jet(quantity);
      if (jet == nullptr) continue;
      const Field& field = problem_.symbols->field(jet->field);
      const bool is_needed =
          field.role == Role::unknown || std::ranges::any_of(problem_.equations, [&](const Equation& equation) {
            return std::ranges::count(problem_.symbols->samples(equation.residual()), jet->field, &Sample::field) > 0;
          });
      try {
        const double value =
            is_needed ? study.value_at(jet->field, study.typical_point(), instance_.dt.value_or(1)) : NAN;
        if (std::isfinite(value)) values_[quantity] = exactly(value);
      } catch (const MissingValue&) {
        continue;
      } catch (const InputError&) {
        continue;  // A run reports a file that cannot be read.
      }
    }
  }

  const Problem& problem_;
  const Grid& grid_;
  Jit jit_;
  TimeStepChooser chooser_;
  Instance& instance_;
  exmap& values_;
  double requested_dt_ = 0;
};

/// A step on the command line asks about that one step, as setting a number does.
void fix_numbers(Problem& problem, const exmap& values) {
  if (!is_dt_set(problem)) return;
  for (const DimensionlessGroup& number : problem.numbers) {
    if (values.contains(number.symbol) && problem.symbols->jets(number.definition).empty())
      problem.fixed.try_emplace(number.symbol, values.at(number.symbol));
  }
}

}  // namespace

void add_own_values(Problem& problem, AnalysisOptions& options) {
  Instance& instance = options.instance.emplace();
  std::optional<Grid> grid;
  try {
    grid = analysis_grid(problem);
  } catch (const InputError& error) {
    instance.reason = error.diagnostics().at(0).message;
    return;
  }
  if (problem.steady) {
    options.own_values = grid->values;
    return;
  }
  OwnValues(problem, *grid, instance, options.own_values).run();
  fix_numbers(problem, options.own_values);
}

}  // namespace courant
