#pragma once

#include "compiler/lowering/plan.hpp"
#include "compiler/lowering/translate.hpp"

namespace courant {

/// Collects the arrays and the kernels of a plan.
class Builder {
 public:
  Builder(const Problem& problem, const Grid& grid) : problem(problem), grid(grid) {}

  int new_array(const std::string& name);
  runtime::Parts new_arrays(const std::string& name, bool complex);
  /// Makes the arrays for the newest `count` levels of an unknown. An older level shares those of the newest.
  void add_levels(int unknown, int count);
  /// The arrays of an unknown at an age, or of a stage.
  runtime::Parts arrays(int field, int age = 0);

  /// A translator for a box. With `tabulate`, givens that do not change are computed once, before the run.
  Translator translator(const Box& box, bool tabulate);
  /// The sweep of a finished kernel. `wrapped` are the arrays whose periodic images must follow.
  runtime::Sweep sweep(std::pair<Kernel, std::vector<double>> kernel, const Box& box,
                       const std::vector<int>& wrapped = {});
  /// Makes every array hold these points.
  void include(const Box& box) { extent_ = hull(extent_, box); }
  /// Whether a kernel gives the same values in every step.
  [[nodiscard]] bool is_static(int kernel) const;

  runtime::Program& program() { return plan_.program; }
  /// Tabulates the givens and lays out the arrays. Throws an InputError if they do not fit in memory.
  Plan finish();

  const Problem& problem;
  const Grid& grid;

 private:
  struct Tabulated {
    Sample sample;
    runtime::Parts arrays;
    Box box;
  };

  std::optional<runtime::Parts> locate(const Sample& sample, const Box& box, bool tabulate);
  runtime::Parts read_file(int field);

  Plan plan_;
  Box extent_;
  std::map<Kernel, int> kernel_numbers_;
  /// By field and age.
  std::map<int, std::vector<runtime::Parts>> levels_;
  std::map<std::string, Tabulated> tabulated_;
  std::vector<bool> is_data_;
};

}  // namespace courant
