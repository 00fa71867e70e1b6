/// Implements courant/courant.hpp. Calls that can fail turn their exceptions into an Error, and calls that touch
/// formulas hold the algebra_lock. Invariant: no public object keeps a GiNaC expression, so each can be used and
/// destroyed without the lock. A Scheme therefore keeps the syntax tree, and builds its Problem again whenever one is
/// needed.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <exception>
#include <filesystem>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/api/decimal_literals.hpp"
#include "compiler/api/internals.hpp"
#include "compiler/api/own_values.hpp"
#include "compiler/api/simulation/explain_failure.hpp"
#include "compiler/api/simulation/tuning_from_environment.hpp"
#include "compiler/report/report.hpp"
#include "compiler/report/requirements.hpp"
#include "grammar/diagnostics.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/io/text_encoding.hpp"

namespace courant {

struct Scheme::State {
  std::string name;
  SchemeFile file;
  std::vector<std::string> settings;
};

struct Analysis::State {
  Scheme scheme;
  Findings findings;
};

struct Solver::State {
  std::string name;
  std::vector<std::string> warnings;
  Jit jit;
  std::optional<Simulation> simulation;
  /// Says why a run failed. It builds the problem again, as the simulation holds no formula.
  std::function<runtime::RunFailure(const runtime::RunFailure&)> explain;

  /// Does work on the simulation, and adds the cause to its failure.
  void explaining(const std::function<void()>& work) const {
    try {
      work();
    } catch (const runtime::RunFailure& failure) {
      throw explain(failure);
    }
  }

  [[nodiscard]] const runtime::Output& output(const std::string& field) const {
    const auto& outputs = simulation->executor().program().outputs;
    const auto found = std::ranges::find(outputs, field, &runtime::Output::name);
    if (found == outputs.end()) throw Error(Error::Kind::input, fmt::format("no field is called '{}'", field), {name});
    return *found;
  }
};

namespace {

constexpr std::size_t most_scheme_bytes = 4000000;

/// Does `work`, and turns what it throws into an Error. Stopped passes through, for the command line to handle.
template <class Work>
auto translated(const std::string& file, const Work& work) {
  try {
    return work();
  } catch (const Stopped&) {
    throw;
  } catch (const std::exception&) {
    throw current_error(file);
  }
}

template <class Work>
auto with_algebra(const std::string& file, const Work& work) {
  const auto lock = algebra_lock();
  return translated(file, work);
}

/// Checks the options of the public interface. An option that is not given is checked at a valid stand-in value.
RunOptions options_of(const Solver::Options& options) {
  const auto& names = runtime::method_names;
  const auto method = std::ranges::find(names, options.solver) - names.begin();
  const auto require = [](bool holds, const std::string& message) {
    if (!holds) throw Error(Error::Kind::input, message, {});
  };
  require(method < std::ssize(names), fmt::format("the solvers are {}", fmt::join(names, ", ")));
  require(options.threads >= 0 && options.threads <= 1024, "the threads number from 0 to 1024");
  require(options.tolerance.value_or(0.5) > 0 && options.tolerance.value_or(0.5) < 1,
          "the tolerance lies between 0 and 1");
  require(options.omega.value_or(1) > 0 && options.omega.value_or(1) < 2, "omega lies between 0 and 2");
  require(options.max_iterations.value_or(1) > 0, "there must be at least one iteration");
  return {.threads = options.threads,
          .solving = {static_cast<runtime::Method>(method), options.tolerance, options.max_iterations, options.omega}};
}

}  // namespace

std::unique_lock<std::recursive_mutex> algebra_lock() {
  static std::recursive_mutex mutex;
  return std::unique_lock(mutex);
}

std::string version() { return COURANT_VERSION; }

Interruption::Interruption(std::function<bool()> should_stop) {
  using Clock = std::chrono::steady_clock;
  algebra::set_interrupt_hook(runtime::check_interrupt);
  state_ = std::make_shared<runtime::InterruptCheck>([ask = std::move(should_stop), last = Clock::now()]() mutable {
    // Asking may be slow, as in Python it takes the interpreter's lock.
    constexpr std::chrono::milliseconds time_between_checks(20);
    if (Clock::now() - last < time_between_checks) return;
    last = Clock::now();
    if (ask()) throw Error(Error::Kind::interrupted, "interrupted", {});
  });
}

Scheme Scheme::from_file(const std::filesystem::path& path, const std::vector<std::string>& settings) {
  try {
    return from_text(runtime::read_bytes(path, most_scheme_bytes + 1), settings, path);
  } catch (const runtime::FileError& error) {
    throw Error(Error::Kind::input, std::string("error: ") + error.what(), {path});
  }
}

Scheme Scheme::from_text(const std::string& text, const std::vector<std::string>& settings, const std::string& name) {
  return with_algebra(name, [&] {
    if (text.size() > most_scheme_bytes)
      throw runtime::FileError(
          "this is too long for a scheme file, whose limit is 4 MB; grid values go in a file of their own");
    Scheme scheme;
    scheme.state_ =
        std::make_shared<const State>(State{name, SchemeFile({name, runtime::decode_text(text)}), settings});
    // Building the problem once reports any fault in the file at this point.
    Internals::problem(scheme);
    return scheme;
  });
}

const SchemeFile& Internals::file(const Scheme& scheme) { return scheme.state_->file; }
Problem Internals::problem(const Scheme& scheme, Search search) {
  return file(scheme).problem(scheme.state_->settings, search);
}

Analysis Internals::analysis(const Scheme& scheme, AnalysisOptions options) {
  const Scheme::State& given = *scheme.state_;
  options.reread = [&](const std::string& text) {
    return SchemeFile({given.name, text}).problem(given.settings, Search::thorough);
  };
  Findings findings = with_algebra(given.name, [&] {
    const SchemeFile::Reading& reading = given.file.reading(given.settings);
    Problem built = problem(scheme);
    AnalysisOptions own = options;  // Its formulas are made and destroyed under the lock.
    own.are_numbers_found = reading.has_found_numbers;
    own.lacks_numbers = reading.lacks_numbers;
    own.with_decimals = [&] { return with_decimals_as_params(reading.tree, given.settings); };
    add_own_values(built, own);
    return analyse(built, own);
  });
  Analysis analysis;
  analysis.state_ = std::make_shared<const Analysis::State>(Analysis::State{scheme, std::move(findings)});
  return analysis;
}

const Findings& Internals::findings(const Analysis& analysis) { return analysis.state_->findings; }

Analysis::Analysis(const Scheme& scheme) : Analysis(Internals::analysis(scheme, {})) {}
std::string Analysis::text() const { return report::text(state_->findings); }
std::string Analysis::json() const { return report::json(state_->findings); }
std::string Analysis::latex() const { return report::latex(report::document_of(state_->findings)); }

std::string Analysis::html() const {
  PlotData plot_data;
  report::Document document =
      report::document_of(Internals::findings(Internals::analysis(state_->scheme, {.plot_data = &plot_data})));
  document.source = Internals::file(state_->scheme).text();
  report::illustrate(document, plot_data);
  return report::html(document);
}

std::vector<std::string> Analysis::unmet(const std::string& claims) const {
  return translated("", [&] { return report::unmet_claims(state_->findings, claims); });
}

Solver Internals::solver(const Scheme& scheme, RunOptions options, Search search) {
  Solver solver;
  Solver::State& state = *solver.state_;
  state.name = scheme.state_->name;
  options.warn = [&state, also = options.warn](const std::string& message) {
    if (std::ranges::count(state.warnings, message) == 0) state.warnings.push_back(message);
    if (also) also(message);
  };
  with_algebra(state.name, [&] {
    const Problem built = problem(scheme, search);
    options.tuning = tuning_from_environment();
    state.explain = [&state, scheme, options](const runtime::RunFailure& failure) {
      const auto lock = algebra_lock();
      return explained(failure, problem(scheme), state.jit, options, state.simulation);
    };
    state.warnings = warnings_of(built);
    if (is_inconsistent(built)) {
      const std::vector<std::string>& settings = scheme.state_->settings;
      const auto decimals = with_decimals_as_params(file(scheme).reading(settings).tree, settings);
      if (!decimals || !may_be_consistent(*decimals))
        options.warn("the scheme is not consistent with the PDE, so the run does not solve it");
    }
    state.explaining([&] { state.simulation.emplace(built, state.jit, options); });
  });
  return solver;
}

RunResult Internals::result(Solver& solver) {
  return translated(solver.state_->name, [&] { return solver.state_->simulation->result(); });
}

Solver::Solver() : state_(std::make_unique<State>()) {}
Solver::Solver(const Scheme& scheme) : Solver(scheme, {}) {}
Solver::Solver(const Scheme& scheme, const Options& options) : Solver(Internals::solver(scheme, options_of(options))) {}
Solver::Solver(Solver&& other) noexcept = default;
Solver& Solver::operator=(Solver&& other) noexcept = default;
Solver::~Solver() = default;

void Solver::step(std::int64_t count) {
  // Beyond this a double cannot count steps, and the time would be wrong.
  constexpr std::int64_t most_exact_count = std::int64_t{1} << 53;
  if (count < 0 || count > most_exact_count) throw Error(Error::Kind::input, "the steps number from 0 to 2^53", {});
  translated(state_->name, [&] { state_->explaining([&] { state_->simulation->advance(count); }); });
}

void Solver::run() {
  translated(state_->name, [&] { state_->explaining([&] { state_->simulation->finish(); }); });
}

std::int64_t Solver::steps_taken() const { return state_->simulation->executor().level(); }
double Solver::time() const { return state_->simulation->time(); }
std::string Solver::json() { return report::json(Internals::result(*this)); }
const std::vector<std::string>& Solver::warnings() const { return state_->warnings; }

std::vector<std::string> Solver::field_names() const {
  std::vector<std::string> names;
  for (const runtime::Output& output : state_->simulation->executor().program().outputs) names.push_back(output.name);
  return names;
}

FieldView Solver::field(const std::string& name) const {
  const runtime::Executor& executor = state_->simulation->executor();
  const runtime::Output& output = state_->output(name);
  FieldView view{executor.array(output.arrays.real),
                 output.arrays.imaginary ? executor.array(*output.arrays.imaginary) : nullptr};
  for (auto dim = static_cast<int>(3 - output.axes.size()); dim < 3; ++dim) {
    view.shape.push_back(output.box.size(dim));
    view.strides.push_back(executor.program().layout.stride[dim]);
  }
  return view;
}

std::vector<std::vector<double>> Solver::coordinates(const std::string& name) const {
  std::vector<std::vector<double>> all;
  for (const std::int64_t size : field(name).shape) {
    const runtime::Axis& axis = state_->output(name).axes[all.size()];
    std::vector<double>& points = all.emplace_back();
    while (std::ssize(points) < size) points.push_back(axis.at(std::ssize(points)));
  }
  return all;
}

}  // namespace courant
