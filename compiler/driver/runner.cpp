#include "compiler/driver/runner.hpp"

#include <fmt/format.h>

#include <chrono>

#include "compiler/analysis/analyse.hpp"
#include "compiler/lowering/plan.hpp"
#include "grammar/diagnostics.hpp"
#include "runtime/field_files.hpp"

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

Plan plan_for(const Problem& problem, Grid grid, const Schedule& schedule, const RunOptions& options) {
  grid.values[problem.symbols->step(0)] = schedule.dt;
  // A run to a steady state seldom reaches its cap.
  const auto steps =
      static_cast<double>(schedule.steady ? std::min<std::int64_t>(schedule.steps, 10000) : schedule.steps);
  Plan plan = make_plan(problem, grid, [&] { return pde_of(problem); }, {steps, options.precision, options.tuning});
  if (plan.program.layout.precision != options.precision && options.warn)
    options.warn("implicit systems are solved in double precision only, so the whole run is in double precision");
  return plan;
}

double largest_change(const runtime::Machine& machine) {
  double change = 0;
  for (const runtime::Output& output : machine.program().outputs)
    change = std::max(change, measure(machine, output, output.previous).largest);
  return change;
}

void take_steps(runtime::Machine& machine, const Schedule& schedule, const RunOptions& options, Recorder& recorder,
                RunResult& result) {
  // Strides of some 10^9 updates leave the machine free to order its work, and let progress show.
  const std::int64_t enough = 1 + (std::int64_t{1} << 30) / (machine.program().outputs[0].box.count() + 1000);
  const std::int64_t stride = runtime::round_up(enough, machine.stride());
  if (schedule.steady) result.converged = false;
  while (machine.level() < schedule.steps && result.converged != true) {
    if (!machine.program().is_steady) recorder.look(machine, false);
    const Stopwatch stepping;
    const std::int64_t left = recorder.next(machine.level()) - machine.level();
    const std::int64_t starting = std::max<std::int64_t>(0, std::ssize(machine.program().starts) - 1 - machine.level());
    machine.advance(schedule.steady ? 1 : left >= starting + 2 * stride ? starting + stride : left);
    if (schedule.steady)
      result.converged = result.history.emplace_back(largest_change(machine)) <= *schedule.steady &&
                         machine.level() >= std::ssize(machine.program().starts);
    result.stepping_seconds += stepping.seconds();
    if (options.progress) options.progress(machine.level(), schedule.steps);
  }
  if (options.progress) options.progress(schedule.steps, schedule.steps);
}

/// "64 steps at a time, in tiles of 4 x 2048 points, 2 steps to a pass"; empty if each pass takes one step of the whole
/// grid.
std::string tiling_text(const Plan& plan, const runtime::Machine& machine) {
  const auto tiling = machine.tiling();
  if (!tiling || machine.stride() == 1 || (tiling->width == Point{} && plan.program.leap.empty())) return "";
  const runtime::Output& output = plan.program.outputs[0];
  std::vector<std::int64_t> widths;
  for (auto dim = static_cast<int>(3 - output.axes.size()); dim < 3; ++dim)
    widths.push_back(tiling->width[dim] > 0 ? tiling->width[dim] : output.box.size(dim));
  std::string text = fmt::format("{} steps at a time", std::min(machine.stride(), machine.level()));
  if (tiling->width != Point{}) text += fmt::format(", in tiles of {} points", fmt::join(widths, " x "));
  const std::int64_t fused = machine.stride() / tiling->depth;
  if (fused > 1) text += fmt::format(", {} steps to a pass", fused);
  return text;
}

FieldResult summarise(runtime::Machine& machine, const runtime::Output& output, const Problem& problem) {
  const runtime::Norms norms = measure(machine, output);
  FieldResult field{output.name, output.arrays.imaginary.has_value(), norms.min, norms.max, norms.l2};
  if (!output.exact) return field;
  machine.evaluate_exact(output);
  const runtime::Norms error = measure(machine, output, machine.program().scratch);
  if (!std::isfinite(error.largest)) {
    const auto exact = std::ranges::find(problem.exact, output.name,
                                         [&](const auto& entry) { return problem.symbols->field(entry.first).name; });
    throw InputError(exact->second.place, "this exact solution is not finite at some point at the end of the run");
  }
  field.error = {error.l2, error.largest};
  return field;
}

/// The mean factor in the later half of the iterations, before rounding stops them.
std::optional<double> observed_rate(const std::vector<double>& residuals) {
  if (residuals.size() < 4) return {};
  const double floor = 10 * std::ranges::min(residuals);
  const auto last = std::ranges::find_if(residuals, [&](double value) { return value <= floor; }) - residuals.begin();
  const auto first = last / 2;
  if (last < 2 || residuals[last] == 0) return {};
  return std::pow(residuals[last] / residuals[first], 1 / static_cast<double>(last - first));
}

void summarise_solves(const Problem& problem, const runtime::Machine& machine, const RunOptions& options,
                      RunResult& result) {
  const Warn warn = options.warn ? options.warn : [](const std::string&) {};
  for (const auto& [name, record] : machine.records()) {
    result.solves.push_back({name, record.method, record.iterations, record.newton_steps, record.residuals,
                             record.omega, record.predicted_rate, observed_rate(record.residuals)});
    if (record.newton_steps > 0 && problem.steady && problem.initial.empty())
      result.notes.push_back(fmt::format("Newton's method starts from {}; 'initial' gives another first guess",
                                         problem.exact.empty() ? "zero" : "the exact solution"));
    if (record.floating.empty()) continue;
    result.notes.push_back(
        fmt::format("the system for {} is singular: of its solutions, this one has the mean zero", name));
    if (record.defect <= 1e-10 * record.data_size) continue;
    result.solves.back().incompatibility = record.defect / record.data_size;
    warn(
        fmt::format("the data for {} are incompatible: sources and boundary fluxes miss their balance by {:.2g} of "
                    "their size, so the constant {:.3g} is taken from the right side",
                    name, record.defect / record.data_size, record.removed));
  }
  const runtime::SolverOptions& solving = options.solving;
  if (result.solves.empty() &&
      (solving.method != runtime::Method::automatic || solving.tolerance || solving.most_iterations))
    warn(
        "the flags of the solver have no effect: they are for steady problems, and steps that are implicit in several "
        "directions");
}

}  // namespace

RunResult run(const Problem& problem, Compiler& compiler, const RunOptions& options) {
  const Grid grid = make_grid(problem, options.refinement);
  Scheduler scheduler(problem, grid, compiler);
  const Schedule schedule = scheduler.schedule();
  RunResult result{problem.steady, {grid.intervals.begin() + 1, grid.intervals.begin() + 1 + grid.dimensions}};
  const Stopwatch compiling;
  const Plan plan = plan_for(problem, grid, schedule, options);
  Recorder recorder(problem, plan.program, options.recording, schedule.steps, result);
  const std::vector<courant_kernel> kernels = compiler.compile(plan.kernels);
  result.compile_seconds = compiling.seconds();
  const Stopwatch checking;
  if (options.warn && !problem.steady) scheduler.check(schedule, options.warn);
  result.check_seconds = checking.seconds();

  runtime::Machine machine(plan.program, kernels, options.threads > 0 ? options.threads : runtime::default_threads(),
                           options.tuning.tiling, options.solving);
  if (options.at_start) options.at_start(machine);
  take_steps(machine, schedule, options, recorder, result);
  recorder.look(machine, true);
  if (options.at_end) options.at_end(machine);
  if (result.converged == false && options.warn)
    options.warn(fmt::format("no steady state after {}", counted(machine.level(), "step")));

  result.steps = machine.level();
  result.dt = plan.program.dt;
  result.time = as_double(schedule.dt * result.steps).value_or(HUGE_VAL);
  result.numbers = schedule.numbers;
  result.updates_per_second = static_cast<double>(grid.points({}).count()) * static_cast<double>(result.steps) /
                              std::max(result.stepping_seconds, 1e-9);
  result.threads = machine.threads_used();
  result.solvers = machine.solvers();
  result.is_single = plan.program.layout.precision == runtime::Precision::single;
  result.tiling = tiling_text(plan, machine);
  result.notes = schedule.notes;
  result.notes.insert(result.notes.end(), plan.notes.begin(), plan.notes.end());
  summarise_solves(problem, machine, options, result);
  for (const runtime::Output& output : plan.program.outputs)
    result.fields.push_back(summarise(machine, output, problem));
  return result;
}

std::string emit(const Problem& problem, CodeForm form, const RunOptions& options) {
  Compiler compiler;
  const Grid grid = make_grid(problem);
  const Plan plan = plan_for(problem, grid, Scheduler(problem, grid, compiler).schedule(), options);
  std::vector<Kernel> kernels;
  std::vector<std::string> names;
  std::set<int> seen;
  const auto add = [&](const runtime::Sweep& sweep, const char* role) {
    if (!seen.insert(sweep.kernel).second) return;
    kernels.push_back(plan.kernels[sweep.kernel]);
    names.push_back(fmt::format("courant_{}_{}", role, kernels.size()));
  };
  for (const runtime::Operation& operation : plan.program.step) {
    if (const auto* solve = std::get_if<runtime::Solve>(&operation)) {
      for (const runtime::Sweep& sweep : solve->right) add(sweep, "right_side");
      for (const runtime::Sweep& sweep : solve->matrix) add(sweep, "matrix");
    } else {
      add(std::get<runtime::Sweep>(operation), "update");
    }
  }
  for (const runtime::Sweep& sweep : plan.program.leap) add(sweep, "leap");
  return print_kernels(kernels, names, form);
}

}  // namespace courant
