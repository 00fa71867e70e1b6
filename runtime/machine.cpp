#include "runtime/machine.hpp"

#include <fmt/format.h>
#include <omp.h>

#include <algorithm>
#include <cmath>

#include "runtime/solver.hpp"

namespace courant::runtime {

/// An operation, ready to run.
class Machine::Task {
 public:
  Task(const Sweep& sweep, const Machine& machine)
      : sweep_(&sweep),
        sweeper_(std::in_place, sweep, machine.kernels_[sweep.kernel], machine.program_.layout, machine.threads_) {}
  Task(const Solve& solve, const Machine& machine)
      : solver_(std::make_unique<Solver>(solve, machine.kernels_, machine.program_.layout, machine.threads_)) {}

  void run(const Machine& machine) {
    const auto n = static_cast<double>(machine.level_ - 1);
    if (sweeper_) {
      if (machine.level_ <= sweep_->last_level && !sweeper_->run(machine.arrays_.data(), n))
        machine.report_non_finite(sweep_->box);
      return;
    }
    try {
      if (!solver_->run(machine.arrays_.data(), n)) machine.report_non_finite(solver_->box());
    } catch (const SolveFailure& failure) {
      throw RunFailure(fmt::format("{} {}, near {}; {}", failure.what(), machine.when(),
                                   place_text(machine.program_.outputs[0].axes, failure.point), failure.cause));
    }
  }
  [[nodiscard]] int threads() const { return sweeper_ ? sweeper_->threads() : solver_->threads(); }
  [[nodiscard]] const Solver* solver() const { return solver_.get(); }

 private:
  const Sweep* sweep_ = nullptr;
  std::optional<Sweeper> sweeper_;
  std::unique_ptr<Solver> solver_;
};

int default_threads() { return omp_get_max_threads(); }

Machine::Machine(const Program& program, std::vector<courant_kernel> kernels, int threads)
    : program_(program),
      kernels_(std::move(kernels)),
      threads_(threads),
      storage_(program.layout, program.array_count),
      arrays_(storage_.origins()),
      step_(prepare(program.step)) {
  const FlushSubnormals flush;
  for (const Table& table : program.tables) load(table);
  for (const Phase* phase : {&program.setup, &program.starts.front()}) {
    std::vector<Task> tasks = prepare(*phase);
    run(tasks);
  }
}

Machine::~Machine() = default;

std::vector<Machine::Task> Machine::prepare(const Phase& phase) const {
  std::vector<Task> tasks;
  for (const Operation& operation : phase)
    std::visit([&](const auto& one) { tasks.emplace_back(one, *this); }, operation);
  return tasks;
}

void Machine::run(std::vector<Task>& tasks) {
  for (Task& task : tasks) task.run(*this);
}

void Machine::load(const Table& table) {
  const Layout& layout = program_.layout;
  for_each_point(layout.extent, [&](const Point& point) {
    std::int64_t position = 0;
    for (int dim = 0; dim < 3; ++dim) {
      const std::int64_t size = table.box.size(dim);
      position = position * size + (layout.period[dim] != 0 ? (point[dim] % size + size) % size
                                                            : std::clamp<std::int64_t>(point[dim], 0, size - 1));
    }
    arrays_[table.array][layout.offset(point)] = table.values[position];
  });
}

void Machine::advance(std::int64_t count) {
  const FlushSubnormals flush;
  for (; count > 0; --count) {
    for (const std::vector<int>& ring : program_.rings) {
      for (std::size_t age = ring.size() - 1; age > 0; --age) std::swap(arrays_[ring[age]], arrays_[ring[age - 1]]);
    }
    if (++level_ < static_cast<std::int64_t>(program_.starts.size())) {
      std::vector<Task> tasks = prepare(program_.starts[level_]);
      run(tasks);
    } else {
      run(step_);
    }
  }
}

void Machine::evaluate_exact(const Output& output) {
  const Sweep& sweep = output.exact.value();
  Sweeper(sweep, kernels_[sweep.kernel], program_.layout, threads_)
      .run(arrays_.data(), static_cast<double>(level_ - 1));
}

int Machine::threads_used() const {
  int most = 1;
  for (const Task& task : step_) most = std::max(most, task.threads());
  return most;
}

std::vector<std::string> Machine::solvers() const {
  std::vector<std::string> descriptions;
  for (const Task& task : step_) {
    if (task.solver() != nullptr) descriptions.push_back(task.solver()->description());
  }
  return descriptions;
}

std::string Machine::when() const {
  return level_ == 0 ? "in the initial data (step 0)"
                     : fmt::format("at step {} (t = {:.6g})", level_, static_cast<double>(level_) * program_.dt);
}

void Machine::report_non_finite(const Box& box) const {
  for (const Output& output : program_.outputs) {
    for (const int array : output.arrays.all()) {
      for_each_point(box, [&](const Point& point) {
        if (std::isfinite(arrays_[array][program_.layout.offset(point)])) return;
        throw RunFailure(
            fmt::format("{} is not finite {}, at {}", output.name, when(), place_text(output.axes, point)));
      });
    }
  }
  throw RunFailure(fmt::format("a value is not finite {}", when()));
}

std::string place_text(const std::vector<Axis>& axes, const Point& point) {
  std::vector<std::string> coordinates;
  for (std::size_t k = 0; k < axes.size(); ++k) {
    coordinates.push_back(fmt::format("{} = {:.6g}", axes[k].name, axes[k].at(point[3 - axes.size() + k])));
  }
  return fmt::format("{}", fmt::join(coordinates, ", "));
}

}  // namespace courant::runtime
