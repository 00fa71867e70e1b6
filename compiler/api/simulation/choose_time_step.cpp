/// Chooses dt and the number of steps for one run, and warns if that dt is unstable. The step comes from one of:
///
///   dt = ...    as given
///   nu = ...    a dimensionless group nu(dt) = nu(1) dt^p gives dt = |nu / nu(1)|^(1/p); if the group varies over the
///               grid, nu(1) is its largest magnitude in the initial data
///   neither     0.9 of the limit with the problem's own values, or less after a trial run (trial_run.hpp)
///
/// To end at a time T, the run takes n = ceil(T/dt) steps of T/n, so the step can only shrink, but for rounding.
///
/// The limit, and the check of a given step, come from analysis/instance/step_limit.hpp.

#include "compiler/api/simulation/choose_time_step.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "compiler/analysis/regions/sample_interval.hpp"
#include "compiler/api/simulation/initial_state_sampler.hpp"
#include "compiler/api/simulation/step_words.hpp"
#include "compiler/api/simulation/trial_run.hpp"
#include "compiler/model/problem_queries.hpp"
#include "compiler/report/report.hpp"
#include "compiler/symbolic/decimal_numbers.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "compiler/symbolic/registered_functions.hpp"
#include "grammar/diagnostics.hpp"
#include "runtime/mpi/communicator.hpp"

namespace courant {
namespace {

/// It is below 2^53, so a double counts steps exactly.
constexpr double most_steps = 1e15;
/// The most steps of a run to a steady state that gives neither `steps` nor `until`.
constexpr std::int64_t default_cap = 1000000;
/// A run is not warned of growth that every step has, if it stays below this factor to the end.
constexpr double harmless_growth = 2;
/// Where only the PDE's own growth limits the step, a default step lets a mode grow by this share.
constexpr double growth_in_default_step = 0.05;

}  // namespace

TimeStepChooser::TimeStepChooser(const Problem& problem, const Grid& grid, Jit& jit)
    : problem_(problem), grid_(grid), jit_(jit) {}

ex TimeStepChooser::value_of(const DimensionlessGroup& number, const ex& dt) {
  const ex& step = problem_.symbols->step(0);
  if (problem_.symbols->jets(number.definition).empty())
    return grid_.evaluate(problem_, substitute(number.definition, {{step, dt}}), number.place);
  const auto degree = degree_in(number.definition, step);
  // If the number is a multiple of dt^degree, its peak is sampled once, at dt = 1, and scaled.
  const ex formula = substitute(number.definition, {{step, degree ? 1 : dt}});
  if (!peaks_.contains(formula)) {
    const InitialStateSampler sampler(problem_, grid_, jit_, {formula}, number.place);
    const auto [most, least] = sampler.extremes(0);
    const double peak = std::max(sampler.at(0, most), -sampler.at(0, least));
    if (!std::isfinite(peak))
      throw InputError(number.place,
                       fmt::format("'{}' is not finite at some point of the initial data", name_of(number.symbol)));
    peaks_[formula] = exactly(std::abs(peak));
  }
  return peaks_[formula] * pow(dt, degree.value_or(0));
}

double TimeStepChooser::duration() {
  const RunSettings& run = problem_.run;
  try {
    if (run.until) return as_double(substitute(run.until->value, grid_.values)).value_or(0);
    std::vector<std::string> ignored;
    if (run.steps && run.step)
      return as_double(substitute(run.steps->value * requested_step(ignored), grid_.values)).value_or(0);
  } catch (const InputError&) {
    return 0;  // A run reports that with its step.
  }
  return 0;
}

StepStudy& TimeStepChooser::study() {
  if (study_) return *study_;
  study_.emplace(problem_, grid_, duration());
  const RunSettings& run = problem_.run;
  // With `steps` alone the end depends on the default step, which is no longer than the limit at the start.
  if (run.steps && !run.until && !run.step && study_->varies_in_time()) {
    const double steps = as_double(substitute(run.steps->value, grid_.values)).value_or(0);
    const StepLimit& limit = study_->limit();
    const double longest = limit.usable.value_or(limit.growth_rate ? 1 / *limit.growth_rate : 0);
    study_.emplace(problem_, grid_, steps * longest);
  }
  return *study_;
}

ex TimeStepChooser::step_for(const DimensionlessGroup& number, const Setting& setting) {
  const std::string name = name_of(number.symbol);
  const ex wanted = grid_.evaluate(problem_, setting.value, setting.place);
  const auto degree = degree_in(number.definition, problem_.symbols->step(0));
  if (!degree || degree->is_zero())
    throw InputError(setting.place,
                     fmt::format("'{}' is not a multiple of a power of dt, and cannot give the step", name),
                     "give dt, or another number");
  const ex unit = value_of(number, 1);
  if (wanted.is_zero())
    throw InputError(setting.place, fmt::format("{} = 0 gives no step", name), "dt must be positive");
  if (as_double(unit) == 0.0)
    throw InputError(setting.place, fmt::format("'{}' is 0 here at any step", name), "give dt instead");
  const bool varies = !problem_.symbols->jets(number.definition).empty();
  if (!varies && as_double(wanted) < 0 && as_double(unit) > 0)
    throw InputError(setting.place, fmt::format("{} = {} would need a negative dt", name, to_text(wanted)),
                     "change the sign of a param instead");
  return pow(fn::abs(wanted / unit), degree->inverse());
}

TimeStepChooser::DefaultStep TimeStepChooser::find_default_step() {
  StepLimit limit;
  const auto obstacle = try_step_study([&] { limit = study().limit(); });
  if (!limit.usable && !limit.growth_rate) {
    const std::string example = problem_.numbers.empty() ? "dt = 0.01" : name_of(problem_.numbers[0].symbol) + " = 0.5";
    const char* reason = limit.dt ? "no step is stable" : "every step is stable, so only accuracy can choose one";
    const Span& place = problem_.run.place.source ? problem_.run.place
                        : problem_.domain.empty() ? problem_.place
                                                  : problem_.domain[0].place;
    throw InputError(place, "the run needs a step, dt or a number: " + obstacle.value_or(reason),
                     "add one, as in: run " + example);
  }
  std::string share;
  double dt = share_of_limit * limit.usable.value_or(HUGE_VAL);
  if (limit.growth_rate) {
    dt = std::min(dt, with_digits(growth_in_default_step / *limit.growth_rate, 2));
    share = fmt::format("{:g}, to follow the PDE's own growth at the rate {:.2g}", dt, *limit.growth_rate);
  } else {
    const char* source = limit.dt > 0 ? "the stability limit" : "the limit beyond which waves grow fast";
    share = fmt::format("{} of {}, dt = {}", share_of_limit, source, report::limit_text(limit.usable.value()));
  }
  // Processes may round differently, and must take one step.
  dt = runtime::gathered(dt).front();
  // It is a short decimal, so that the double in a checkpoint gives it back exactly.
  TimeStepChoice first = {.dt = nearest_decimal(dt), .steps = default_cap};
  if (problem_.run.until || problem_.run.steps) find_end(first);
  if (const auto shorter = step_after_trial(problem_, grid_, jit_, as_double(first.dt).value(), first.steps))
    return {nearest_decimal(*shorter), "a trial run has shortened the step, as the solution outran " + share};
  return {nearest_decimal(dt), "the step is " + share};
}

ex TimeStepChooser::requested_step(std::vector<std::string>& notes) {
  const auto& step = problem_.run.step;
  if (!step) {
    if (!default_step_) default_step_ = find_default_step();
    notes.push_back(default_step_->note);
    return default_step_->dt;
  }
  const auto number = std::ranges::find_if(
      problem_.numbers, [&](const DimensionlessGroup& one) { return one.symbol.is_equal(step->first); });
  ex dt = number != problem_.numbers.end() ? step_for(*number, step->second)
                                           : grid_.evaluate(problem_, step->second.value, step->second.place);
  if (as_double(dt).value_or(0) < 0)
    throw InputError(step->second.place, "dt must be positive: time always runs forward",
                     "to march backward from a final time T, let t stand for T - t: change the sign of each odd "
                     "derivative in time, and give the final data as 'initial'");
  // A smaller step is close to underflow, and its reciprocal to overflow.
  constexpr double least_step = 1e-300;
  if (as_double(dt).value_or(0) < least_step)
    throw InputError(step->second.place,
                     fmt::format("dt must be positive and of ordinary size, not {}", to_text(dt.evalf())));
  return dt;
}

void TimeStepChooser::find_end(TimeStepChoice& choice) const {
  const RunSettings& run = problem_.run;
  exmap step = {{problem_.symbols->step(0), choice.dt}};
  const auto value = [&](const Setting& setting) {
    return grid_.evaluate(problem_, substitute(setting.value, step), setting.place);
  };
  if (run.steady) {
    choice.steady = as_double(value(*run.steady));
    if (choice.steady < 0) throw InputError(run.steady->place, "'steady' is a tolerance, and cannot be negative");
    choice.steps = default_cap;
  }
  if (run.steps) {
    const auto steps = as_integer(value(*run.steps));
    if (!steps || *steps < 0 || static_cast<double>(*steps) > most_steps)
      throw InputError(run.steps->place, "'steps' must be a whole number from 0 to the limit of 1e15");
    choice.steps = *steps;
  }
  if (run.until) {
    const ex until = value(*run.until);
    const double quotient = as_double(until / choice.dt).value_or(HUGE_VAL);
    if (quotient < 0) throw InputError(run.until->place, "'until' cannot be negative");
    if (quotient > most_steps)
      throw InputError(run.until->place, fmt::format("this needs {:.3g} steps, and the limit is 1e15", quotient));
    // A quotient that is whole but for rounding must not cost one more step.
    constexpr double whole_tolerance = 1e-9;
    const bool is_whole = std::abs(quotient - std::round(quotient)) <= whole_tolerance && quotient > 0.5;
    const std::int64_t needed = std::llround(is_whole ? quotient : std::ceil(quotient));
    if (needed > 0) choice.dt = until / needed;
    choice.is_capped = run.steps && choice.steps < needed;
    if (!choice.is_capped) choice.steps = needed;
  } else if (!run.steady && !run.steps) {
    throw InputError(run.place.source ? run.place : problem_.domain[0].place, "the run needs an end",
                     "add until = T, steps = k or steady = tol to 'run', or pass one with --set");
  }
}

TimeStepChoice TimeStepChooser::choice(std::optional<double> resumed_dt) {
  if (problem_.steady) {
    const RunSettings& run = problem_.run;
    for (const auto& setting :
         {run.step ? std::optional(run.step->second) : std::nullopt, run.until, run.steps, run.steady}) {
      if (setting) throw InputError(setting->place, "a steady problem takes no steps in time", "its run needs only N");
    }
    return {.steps = 1};
  }
  TimeStepChoice choice;
  // A checkpoint has its step, which a later release might choose otherwise, or not at all.
  choice.dt = resumed_dt && !problem_.run.step ? ex(nearest_decimal(*resumed_dt)) : requested_step(choice.notes);
  choice.requested_dt = choice.dt;
  find_end(choice);
  // The run that wrote the checkpoint may have shrunk its step to land on a different end time.
  if (resumed_dt && as_double(choice.dt) != resumed_dt) {
    choice.dt = exactly(*resumed_dt);
    find_end(choice);
  }
  for (const DimensionlessGroup& number : problem_.numbers) {
    try {
      choice.numbers.emplace_back(name_of(number.symbol), as_double(value_of(number, choice.dt)).value_or(NAN));
    } catch (const InputError&) {
      continue;  // The run does not need this number.
    }
  }
  return choice;
}

void TimeStepChooser::check_settings(const TimeStepChoice& choice, const Warn& warn) {
  // Two values count as equal if their ratio is this close to 1, which allows for rounding alone.
  constexpr double ratio_tolerance = 1e-9;
  if (choice.is_capped)
    warn(fmt::format("steps = {} ends the run at t = {:.6g}, before 'until'", choice.steps,
                     as_double(choice.dt * choice.steps).value()));
  for (const auto& [step, value] : problem_.equal_steps) {
    const double actual = as_double(substitute(step / value, grid_.values)).value_or(1);
    if (std::abs(actual - 1) > ratio_tolerance)
      warn(fmt::format("the file assumes {} = {}, but on this grid their ratio is {:.6g}", name_of(step),
                       to_text(value), actual));
  }
  const auto reads_time = [&](const Equation& equation) {
    return std::ranges::any_of(problem_.symbols->samples(equation.residual()), [&](const Sample& sample) {
      const Field& field = problem_.symbols->field(sample.field);
      return !field.is_computed() && field.depends[0];
    });
  };
  if (choice.steady && std::ranges::any_of(problem_.equations, reads_time))
    warn("the scheme depends on t, and 'steady' stops at the first quiet step, even if a forcing comes later");
  for (const DimensionlessGroup& number : problem_.numbers) {
    const auto set = problem_.fixed.find(number.symbol);
    if (set == problem_.fixed.end() || !as_double(set->second)) continue;
    const double actual = as_double(value_of(number, choice.requested_dt)).value_or(NAN);
    if (std::abs(std::abs(actual / as_double(set->second).value()) - 1) > ratio_tolerance)
      warn(fmt::format("{} is {:.6g} in this run: the last setting gives the step", name_of(number.symbol), actual));
  }
}

void TimeStepChooser::check(const TimeStepChoice& choice, const Warn& warn) {
  check_settings(choice, warn);
  const double dt = as_double(choice.dt).value();
  const auto obstacle = try_step_study([&] {
    for (const Instability& instability : study().instabilities(dt)) {
      // Where no step is stable, a shorter one is no cure, and growth that the run is too short to show is no harm.
      const StepLimit& limit = study().limit();
      const double in_all = std::log(std::abs(instability.z)) * static_cast<double>(choice.steps);
      const bool is_slight = limit.dt == 0.0 && dt <= limit.usable && in_all < std::log(harmless_growth);
      if (is_slight && !instability.normal_mode) continue;
      std::string step = fmt::format("dt = {:.6g}", dt);
      if (!choice.numbers.empty())
        step += fmt::format(", {} = {:.6g}", choice.numbers[0].first, choice.numbers[0].second);
      warn(instability_warning(study(), problem_, grid_, instability, step));
    }
  });
  if (obstacle) warn("the step is unchecked: " + *obstacle);
}

}  // namespace courant
