#pragma once

#include <functional>
#include <stdexcept>

#include "runtime/kernel.h"
#include "runtime/program.hpp"

namespace courant::runtime {

/// A run that cannot go on. The message names the step and the place.
struct RunFailure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The processors that this process may use.
int default_threads();

/// Runs a program. Its results do not depend on the number of threads.
class Machine {
 public:
  /// Computes level 0. The program and its kernels must outlive the machine.
  Machine(const Program& program, std::vector<courant_kernel> kernels, int threads);
  ~Machine();
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;

  /// Computes `count` further levels. Throws RunFailure.
  void advance(std::int64_t count);
  /// Fills Program::scratch with the exact solution for an output that has one.
  void evaluate_exact(const Output& output);

  /// The newest level.
  [[nodiscard]] std::int64_t level() const { return level_; }
  [[nodiscard]] const Program& program() const { return program_; }
  /// The address of the point (0, 0, 0) of an array, until the next step.
  [[nodiscard]] double* array(int number) const { return arrays_[number]; }
  /// The most threads that a step uses.
  [[nodiscard]] int threads_used() const;
  /// How each implicit system of a step has been solved.
  [[nodiscard]] std::vector<std::string> solvers() const;

 private:
  class Task;

  [[nodiscard]] std::vector<Task> prepare(const Phase& phase) const;
  void run(std::vector<Task>& tasks);
  void load(const Table& table);
  [[nodiscard]] std::string when() const;
  [[noreturn]] void report_non_finite(const Box& box) const;

  const Program& program_;
  std::vector<courant_kernel> kernels_;
  int threads_;
  Storage storage_;
  std::vector<double*> arrays_;
  std::vector<Task> step_;
  std::int64_t level_ = 0;
};

/// "x = 0.25, y = 1".
std::string place_text(const std::vector<Axis>& axes, const Point& point);

}  // namespace courant::runtime
