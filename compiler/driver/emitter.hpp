#pragma once

#include "compiler/driver/simulation.hpp"

namespace courant {

struct EmitOptions {
  CodeForm form = CodeForm::ir;
  /// As LLVM names it; empty for this one.
  std::string cpu;
  /// Of an object file: the start of the C name that it defines.
  std::string name;
};

struct Emitted {
  /// The kernels of one step; or an object file, with the whole run.
  std::string code;
  /// For an object file.
  std::string header;
};

/// Throws InputError.
Emitted emit(const Problem& problem, const EmitOptions& emitting, RunOptions options);

}  // namespace courant
