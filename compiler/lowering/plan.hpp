#pragma once

#include "compiler/lowering/starting.hpp"
#include "compiler/lowering/tuning.hpp"

namespace courant {

/// A run, ready for code generation.
struct Plan {
  runtime::Program program;
  /// By the numbers that the program knows them by.
  std::vector<Kernel> kernels;
  /// What each array holds, as in "u[n]".
  std::vector<std::string> array_names;
  std::vector<std::string> notes;
  std::vector<std::string> warnings;
};

/// The grid's values include dt. A plan with an implicit system is in double precision, whatever its purpose. Throws
/// InputError.
Plan make_plan(const Problem& problem, const Grid& grid, const PdeSource& pde, Purpose purpose = {});

/// A plan whose outputs are the values, on the grid, of formulas in the initial data. It takes no step.
Plan make_probe(const Problem& problem, const Grid& grid, const std::vector<ex>& formulas, const Span& place);

}  // namespace courant
