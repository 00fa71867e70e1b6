#pragma once

#include "compiler/driver/recorder.hpp"
#include "compiler/driver/schedule.hpp"
#include "compiler/lowering/tuning.hpp"
#include "compiler/report/run_results.hpp"
#include "runtime/measures.hpp"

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
  /// Called with the machine at the start and at the end.
  std::function<void(const runtime::Machine&)> at_start;
  std::function<void(const runtime::Machine&)> at_end;
  runtime::Precision precision = runtime::Precision::full;
  Tuning tuning;
  runtime::SolverOptions solving;
};

/// Compiles and runs. Throws InputError, runtime::RunFailure or runtime::FileError.
RunResult run(const Problem& problem, Compiler& compiler, const RunOptions& options = {});

/// The code of the kernels of one step.
std::string emit(const Problem& problem, CodeForm form, const RunOptions& options);

}  // namespace courant
