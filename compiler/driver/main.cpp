#include <unistd.h>

#include <CLI/CLI.hpp>
#include <iostream>

#include "compiler/driver/commands.hpp"

namespace {

using courant::Invocation;

void add_common(CLI::App& app, Invocation& invocation) {
  app.add_option("FILE", invocation.file, "A scheme file");
  app.add_option("--set", invocation.settings, "Fix a param, number or frozen value, or change a run setting")
      ->type_name("NAME=VALUE")
      ->allow_extra_args(false);
  app.add_flag("--json", invocation.json, "Print one JSON object");
}

void add_analysis(CLI::App& app, Invocation& invocation) {
  app.add_option("--mode", invocation.mode, "Add one Fourier mode, with a phase angle for each axis")
      ->type_name("THETA[,THETA...]");
  app.add_option("--grid", invocation.grid, "Add the stability of the whole step on a grid of N intervals")
      ->type_name("N")
      ->check(CLI::Range(1, 100000));
  app.add_option("--phase-error", invocation.phase_error,
                 "The relative phase error to find the points per wavelength for")
      ->check(CLI::Range(1e-9, 0.5));
}

void add_precision(CLI::App& app, Invocation& invocation) {
  app.add_option("--precision", invocation.precision, "Of the fields of an explicit scheme; double by default")
      ->check(CLI::IsMember({"single", "double"}));
}

void add_machine(CLI::App& app, Invocation& invocation) {
  add_precision(app, invocation);
  app.add_option("--threads", invocation.threads, "Use at most this many threads")->check(CLI::Range(1, 1024));
}

void add_running(CLI::App& app, Invocation& invocation) {
  add_machine(app, invocation);
  app.add_option("--output", invocation.output, "Save the final fields as .csv or .npy")->type_name("OUT");
}

int run(int count, char** arguments) {
  Invocation invocation;
  CLI::App app("Courant analyses a finite-difference scheme, and then runs it if the file has a problem.", "courant");
  app.set_version_flag("--version", "courant " COURANT_VERSION);
  app.require_subcommand(0, 1);
  add_common(app, invocation);
  add_analysis(app, invocation);
  add_running(app, invocation);
  const auto command = [&](const std::string& name, const std::string& help) -> CLI::App& {
    CLI::App& made = *app.add_subcommand(name, help);
    made.callback([&invocation, name] { invocation.command = name; });
    add_common(made, invocation);
    return made;
  };
  add_analysis(command("analyze", "Report accuracy and stability"), invocation);
  add_running(command("run", "Compile and run"), invocation);
  CLI::App& converge = command("converge", "Run on finer and finer grids, and compare the order with the prediction");
  add_running(converge, invocation);
  converge.add_option("--levels", invocation.levels, "The number of grids")->check(CLI::Range(2, 30));
  CLI::App& sweep = command("sweep", "Run over lists or ranges of settings");
  add_machine(sweep, invocation);
  sweep.add_option("--vary", invocation.variations, "Values to try: a list of values and of ranges FROM:TO:STEP")
      ->type_name("NAME=VALUES")
      ->allow_extra_args(false);
  sweep.add_option("--bisect", invocation.bisection, "Search for the largest value that works")
      ->type_name("NAME=FROM:TO");
  CLI::App& emit = command("emit", "Print the generated kernels");
  add_precision(emit, invocation);
  emit.add_option("--format", invocation.format, "LLVM IR (the default) or assembly")
      ->check(CLI::IsMember({"ir", "asm"}));
  emit.add_option("--output", invocation.output, "Write to a file; .s means assembly")->type_name("OUT");
  try {
    app.parse(count, arguments);
    if (invocation.file.empty()) throw CLI::RequiredError("a scheme file");
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    std::cerr << "courant: error: " << error.what() << "\nhint: see courant --help\n";
    return 2;
  }
  invocation.shows_progress = isatty(STDERR_FILENO) != 0;
  return courant::execute(invocation, std::cout, std::cerr);
}

}  // namespace

int main(int count, char** arguments) {
  try {
    return run(count, arguments);
  } catch (const std::exception&) {
    return 1;
  }
}
