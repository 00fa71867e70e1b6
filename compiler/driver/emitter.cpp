#include "compiler/driver/emitter.hpp"

#include <fmt/format.h>

#include "grammar/diagnostics.hpp"
#include "runtime/packing.hpp"

namespace courant {
namespace {

std::string c_name(std::string name) {
  std::ranges::replace_if(name, [](unsigned char letter) { return letter > 127 || std::isalnum(letter) == 0; }, '_');
  return name.empty() || std::isalpha(name[0]) == 0 ? "scheme_" + name : name;
}

/// It holds none of the user's text but names that C allows.
std::string header_of(const runtime::Program& program, const std::string& name, const std::string& cpu) {
  std::string fields;
  for (const runtime::Output& output : program.outputs) {
    const auto sizes = output.box.sizes(static_cast<int>(output.axes.size()));
    fields += fmt::format(" *   {}: {} points{}\n", c_name(output.name), fmt::join(sizes, " x "),
                          output.arrays.imaginary ? ", complex" : "");
  }
  return fmt::format(R"(/* Made by courant emit, for the processor {1}. Link with -lcourant_runtime -lm. Its fields:
{2} */
#ifndef COURANT_EMITTED_{0}
#define COURANT_EMITTED_{0}

#include <courant/runtime.h>

#ifdef __cplusplus
extern "C" {{
#endif

const courant_program* {0}_program(void);

#ifdef __cplusplus
}}
#endif

#endif
)",
                     name, cpu, fields);
}

std::string step_code(const Plan& plan, const Cpu& cpu, CodeForm form) {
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
  return print_kernels(kernels, names, cpu, form);
}

}  // namespace

Emitted emit(const Problem& problem, const EmitOptions& emitting, RunOptions options) {
  const auto cpu = find_cpu(emitting.cpu);
  if (!cpu) {
    throw InputError(flag_place("--cpu", emitting.cpu), "LLVM knows no such processor of this architecture",
                     "names are as for a C compiler's -march, such as x86-64-v3 or znver4");
  }
  options.tuning.vector_bytes = std::min(options.tuning.vector_bytes.value_or(64), cpu->vector_bytes);
  Compiler compiler;
  const Grid grid = make_grid(problem);
  Scheduler scheduler(problem, grid, compiler);
  const Schedule schedule = scheduler.schedule();
  const Plan plan = plan_for(problem, grid, schedule, options);
  if (emitting.form != CodeForm::object) return {step_code(plan, *cpu, emitting.form)};
  if (options.warn && !problem.steady) scheduler.check(schedule, options.warn);
  const std::string name = c_name(emitting.name);
  return {object_file(plan.kernels, runtime::pack({plan.program, schedule.steps, schedule.steady}), name + "_program",
                      *cpu),
          header_of(plan.program, name, cpu->name)};
}

}  // namespace courant
