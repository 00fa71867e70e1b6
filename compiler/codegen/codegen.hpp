#pragma once

#include <memory>

#include "compiler/lowering/kernel.hpp"
#include "runtime/kernel.h"

namespace courant {

/// Turns kernels into machine code for this processor, which lives as long as it does. It compiles no kernel twice.
class Compiler {
 public:
  Compiler();
  ~Compiler();
  Compiler(const Compiler&) = delete;
  Compiler& operator=(const Compiler&) = delete;

  std::vector<courant_kernel> compile(const std::vector<Kernel>& kernels);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

enum class CodeForm : std::uint8_t { ir, assembly };

/// The code of the kernels, as functions with the given names.
std::string print_kernels(const std::vector<Kernel>& kernels, const std::vector<std::string>& names, CodeForm form);

}  // namespace courant
