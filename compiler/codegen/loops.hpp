#pragma once

#include <llvm/IR/Module.h>

#include <functional>

#include "compiler/lowering/kernel.hpp"

namespace courant {

/// What the processor offers.
struct VectorUnit {
  /// Doubles in a vector.
  int lanes = 1;
  /// The function that applies a C function of some arity to vectors, or "".
  std::function<std::string(const std::string& name, std::size_t arity)> vector_function;
};

/// Adds a kernel to a module, as a function with the interface of runtime/kernel.h.
void add_kernel(llvm::Module& module, const Kernel& kernel, const std::string& name, const VectorUnit& unit);

}  // namespace courant
