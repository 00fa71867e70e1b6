#include "compiler/driver/commands.hpp"

#include <fmt/format.h>

#include <chrono>
#include <ostream>

#include "compiler/analysis/analyse.hpp"
#include "compiler/driver/converge.hpp"
#include "compiler/driver/environment.hpp"
#include "compiler/driver/publisher.hpp"
#include "compiler/driver/sweep.hpp"
#include "compiler/model/build.hpp"
#include "compiler/model/evolution.hpp"
#include "compiler/report/report.hpp"
#include "grammar/diagnostics.hpp"
#include "runtime/files.hpp"
#include "runtime/linear_system.hpp"

namespace courant {
namespace {

enum Exit : std::uint8_t { done = 0, other = 1, bad_input = 2, run_failed = 3 };

/// One line that rewrites itself, once work has lasted a second.
class ProgressLine {
 public:
  explicit ProgressLine(std::ostream& out) : out_(&out) {}

  void operator()(std::int64_t finished, std::int64_t total) {
    const auto now = std::chrono::steady_clock::now();
    const double seconds = std::chrono::duration<double>(now - start_).count();
    if (finished == total) {
      if (shown_ > 0) *out_ << "\r\033[K" << std::flush;
      *this = ProgressLine(*out_);
    } else if (seconds > std::max(1.0, shown_ + 0.2)) {
      shown_ = seconds;
      *out_ << fmt::format("\r\033[K{} of {}, at most {:.0f} s left", finished, total,
                           seconds * static_cast<double>(total - finished) / static_cast<double>(finished))
            << std::flush;
    }
  }

 private:
  std::ostream* out_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double shown_ = 0;
};

class Session {
 public:
  Session(const Invocation& invocation, std::ostream& out, std::ostream& errors)
      : invocation_(invocation), out_(out), errors_(errors), publisher_(invocation, out) {}

  void execute() {
    const std::string& command = invocation_.command;
    if (command == "compare") return compare();
    const SchemeFile file = SchemeFile::open(invocation_.file);
    report::Document& document = publisher_.document;
    if (command == "sweep") {
      document.title = std::filesystem::path(invocation_.file).stem();
      return publish(sweep(file, {invocation_.settings, invocation_.variations, invocation_.bisection}, run_options()));
    }
    const Problem problem = file.problem(invocation_.settings);
    document = {.title = problem.title, .source = problem.place.source->text};
    if (command == "run") return publish(run_once(problem));
    if (command == "converge") return publish(converge(problem, invocation_.levels, run_options()));
    if (command == "emit") return write_code(problem);
    Pictures pictures;
    const Findings findings = find(file, problem, publisher_.needs_plots() ? &pictures : nullptr);
    publisher_.add(findings, pictures);
    std::optional<RunResult> result;
    try {
      if (command.empty() && (has_run(problem) || !invocation_.output.empty() || !invocation_.probes.empty()))
        publisher_.add(result.emplace(run_once(problem)));
    } catch (const runtime::RunFailure& failure) {
      // The analysis is what explains a failure.
      document.section("Run").lines = {std::string("failed: ") + failure.what()};
      publisher_.finish("");
      throw;
    }
    publisher_.finish(report::json(findings, result));
  }

 private:
  template <class Result>
  void publish(const Result& result) {
    publisher_.add(result);
    report::Document& document = publisher_.document;
    if constexpr (std::is_same_v<Result, Convergence>) {
      for (const std::string& line : document.section("Order").lines) {
        if (document.verdict.size() < result.fields.size() && !result.fields[0].orders.empty())
          document.verdict.push_back("order of " + line);
      }
    }
    publisher_.finish(invocation_.json ? report::json(result) : "");
  }

  void compare() {
    std::vector<report::Contender> contenders;
    for (const std::string& path : invocation_.files) {
      const SchemeFile file = SchemeFile::open(path);
      report::Contender& contender = contenders.emplace_back();
      contender.findings = find(file, file.problem(invocation_.settings), &contender.pictures);
    }
    publisher_.document.title = "Schemes compared";
    publish(contenders);
  }

  [[nodiscard]] Findings find(const SchemeFile& file, const Problem& problem, Pictures* pictures) const {
    AnalysisOptions options{.phase_error = invocation_.phase_error, .pictures = pictures};
    if (!invocation_.mode.empty()) {
      const auto source = std::make_shared<const Source>(Source{"--mode", invocation_.mode});
      options.mode_place = {source, 0, source->text.size()};
      for (const ex& angle : read_constants(*source)) options.mode.push_back(as_double(angle).value());
    }
    if (invocation_.grid > 0) {
      options.grid = invocation_.grid;
      const auto source = std::make_shared<const Source>(Source{"--grid", std::to_string(invocation_.grid)});
      options.grid_place = {source, 0, source->text.size()};
    }
    options.reread = [&](const std::string& text) {
      return SchemeFile({problem.place.source->name, text}).problem(invocation_.settings);
    };
    Findings findings = analyse(problem, options);
    findings.are_numbers_found = file.has_found_numbers();
    return findings;
  }

  RunOptions run_options() {
    RunOptions options{invocation_.threads,
                       {invocation_.output, invocation_.every, invocation_.probes, invocation_.probe_output}};
    options.recording.settings = fmt::format("{}", fmt::join(invocation_.settings, ", "));
    if (invocation_.precision == "single") options.precision = runtime::Precision::single;
    options.tuning = tuning_from_environment();
    options.solving = invocation_.solving;
    options.warn = [this](const std::string& message) {
      if (warned_.insert(message).second) errors_ << "warning: " << message << '\n';
    };
    if (invocation_.shows_progress) options.progress = ProgressLine(errors_);
    return options;
  }

  RunResult run_once(const Problem& problem) {
    Compiler compiler;
    RunOptions options = run_options();
    options.recording.keeps_glimpses = publisher_.needs_plots();
    if (is_inconsistent(problem))
      options.warn("the scheme is not consistent with the PDE, so the run does not solve it");
    return run(problem, compiler, options);
  }

  void write_code(const Problem& problem) {
    const bool is_assembly =
        invocation_.format.empty() ? runtime::extension_of(invocation_.output) == ".s" : invocation_.format == "asm";
    const std::string code = emit(problem, is_assembly ? CodeForm::assembly : CodeForm::ir, run_options());
    if (!invocation_.output.empty()) runtime::write_file(invocation_.output, [&](std::ostream& file) { file << code; });
    if (invocation_.json)
      out_ << (invocation_.output.empty() ? report::json("code", code) : report::json("output", invocation_.output));
    if (!invocation_.json && invocation_.output.empty()) out_ << code;
  }

  const Invocation& invocation_;
  std::ostream& out_;
  std::ostream& errors_;
  Publisher publisher_;
  std::set<std::string> warned_;
};

}  // namespace

int execute(const Invocation& invocation, std::ostream& out, std::ostream& errors) {
  const auto fail = [&](Exit status, const std::string& message) {
    errors << (invocation.file.empty() ? "courant" : invocation.file) << ": error: " << message << '\n';
    return status;
  };
  try {
    Session(invocation, out, errors).execute();
    return out.flush() ? done : fail(other, "the output could not be written");
  } catch (const InputError& error) {
    errors << error.what();
    return bad_input;
  } catch (const runtime::FileError& error) {
    return fail(bad_input, error.what());
  } catch (const runtime::Unsuited& error) {
    return fail(bad_input, error.what());
  } catch (const TooLarge& error) {
    return fail(bad_input, error.what());
  } catch (const runtime::RunFailure& failure) {
    return fail(run_failed, failure.what());
  } catch (const std::bad_alloc&) {
    return fail(other, "there is not enough memory");
  } catch (const std::domain_error&) {
    return fail(bad_input, "with these values a formula divides by zero, or has no value");
  } catch (const std::exception& error) {
    // The text of a library's exception means nothing to a user.
    const bool is_wanted = std::getenv("COURANT_DEBUG") != nullptr;  // NOLINT(concurrency-mt-unsafe)
    return fail(other,
                is_wanted ? error.what() : "an internal fault, not one in this file; please report it, with the file");
  }
}

}  // namespace courant
