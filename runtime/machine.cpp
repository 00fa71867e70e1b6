#include "runtime/machine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "runtime/files/tables.hpp"
#include "runtime/solver.hpp"

namespace courant::runtime {

/// An operation, ready to run.
class Machine::Task {
 public:
  Task(const Sweep& sweep, const Machine& machine)
      : sweep_(&sweep), sweeper_(std::in_place, sweep, machine.kernels_, machine.share_, machine.threads_) {}
  Task(const Solve& solve, const Machine& machine)
      : solver_(std::make_unique<Solver>(solve, machine.kernels_, machine.share_, machine.threads_, machine.solving_)) {
  }

  void run(const Machine& machine) {
    const auto n = static_cast<double>(machine.level_ - 1);
    if (sweeper_) {
      if (machine.turns_ > sweep_->last_turn) return;
      if (const auto fault = sweeper_->run(machine.arrays_.data(), n)) machine.report(*fault);
      return;
    }
    try {
      if (!solver_->run(machine.arrays_.data(), n)) machine.report_non_finite(solver_->box());
    } catch (const SolveFailure& failure) {
      const std::string near =
          failure.point ? ", near " + place_text(machine.program_.outputs[0].axes, *failure.point) : "";
      throw RunFailure(fmt::format("{}{}{}; {}", failure.what(), machine.when(), near, failure.cause));
    }
  }
  [[nodiscard]] int threads() const { return sweeper_ ? sweeper_->tiling().threads() : solver_->threads(); }
  [[nodiscard]] double cycles() const { return sweeper_->cycles(); }
  [[nodiscard]] bool writes(int array) const {
    return sweep_ != nullptr && std::ranges::count(sweep_->writes, array) > 0;
  }
  [[nodiscard]] const Solver* solver() const { return solver_.get(); }

 private:
  const Sweep* sweep_ = nullptr;
  std::optional<Sweeper> sweeper_;
  std::unique_ptr<Solver> solver_;
};

Machine::Machine(const Program& program, std::vector<courant_kernel> kernels, int threads,
                 const std::optional<Tiling>& tiling, const SolverOptions& solving)
    : program_(program),
      kernels_(std::move(kernels)),
      threads_(threads),
      solving_(solving),
      share_(program),
      storage_(program.layout, program.array_count, program.outputs[0].axes.size() < 3 || !share_.is_split(1)),
      arrays_(storage_.origins()),
      step_(prepare(program.step)) {
  const FlushSubnormals flush;
  prepare_cycles(tiling);
  std::set<int> written;
  for (const std::vector<int>& ring : program.rings) written.insert(ring.begin(), ring.end());
  for (const Operation& operation : program.step) {
    if (const auto* sweep = std::get_if<Sweep>(&operation)) written.insert(sweep->writes.begin(), sweep->writes.end());
  }
  for (const int array : written) {
    if (program.outputs[0].axes.size() < 3 || !share_.is_split(1)) storage_.commit(array, share_.owned(), threads);
  }
  set_up();
  std::vector<Task> tasks = prepare(program.starts.front());
  run(tasks);
}

void Machine::set_up() {
  Point halo = share_.reach();
  for (const auto* cycle : {&leap_, &opening_, &settled_}) halo = *cycle ? farthest(halo, (*cycle)->halo()) : halo;
  // Tables come first, and the formulas that read them reach further.
  Point further = halo;
  for (const Operation& operation : program_.setup)
    further = farthest(further, box_at(halo).moved(reach_of(std::get<Sweep>(operation))).lower);
  for (const Table& table : program_.tables) load(table, share_.held(further));
  for (const Operation& operation : program_.setup) {
    const auto& sweep = std::get<Sweep>(operation);
    for (const Box& held : share_.held(halo)) {
      const Box box = intersection(held, sweep.box);
      const int dim = box.size(0) > 1 ? 0 : 1;
#pragma omp parallel for num_threads(threads_) if (box.count() > 100000)
      for (std::int64_t k = box.lower[dim]; k < box.upper[dim]; k += 16) {
        const FlushSubnormals flush;
        Box part = box;
        std::tie(part.lower[dim], part.upper[dim]) = std::pair(k, std::min(k + 16, box.upper[dim]));
        if (!part.empty()) kernels_[sweep.kernel](arrays_.data(), part.lower.data(), sweep.constants.data(), -1);
      }
    }
  }
}

void Machine::restart_at(std::int64_t level) {
  level_ = level;
  // Values that never change are written to every array again.
  turns_ = 0;
}

Machine::~Machine() = default;

std::vector<Machine::Task> Machine::prepare(const Phase& phase) const {
  std::vector<Task> tasks;
  for (const Operation& operation : phase)
    std::visit([&](const auto& one) { tasks.emplace_back(one, *this); }, operation);
  return tasks;
}

void Machine::prepare_cycles(const std::optional<Tiling>& tiling) {
  Cycle all{{}, program_.rings};
  for (const Operation& operation : program_.step) {
    if (!std::holds_alternative<Sweep>(operation)) return;
    const Sweep* sweep = all.sweeps.emplace_back(&std::get<Sweep>(operation));
    if (sweep->is_static()) last_static_turn_ = std::max(last_static_turn_, sweep->last_turn);
  }
  Cycle changing = all;
  std::erase_if(changing.sweeps, [](const Sweep* sweep) { return sweep->is_static(); });
  Cycle leap{{}, program_.rings, program_.leap_steps};
  for (const Sweep& sweep : program_.leap) leap.sweeps.push_back(&sweep);
  double alone = 0;
  for (const Task& task : step_) alone += task.cycles();
  const auto prepared = [&](const Cycle& cycle) -> std::optional<Sweeper> {
    if (cycle.sweeps.empty()) return {};
    Sweeper sweeper(cycle, kernels_, share_, threads_, deepest_tiling, tiling);
    if (cluster() != nullptr) return share_.has_room(sweeper.halo(), 2) ? std::optional(sweeper) : std::nullopt;
    // Sweeps that read across the whole grid leave no room for threads, unless they meet after each.
    return sweeper.cycles() <= 1.05 * alone * cycle.levels ? std::optional(sweeper) : std::nullopt;
  };
  leap_ = prepared(leap);
  settled_ = prepared(changing);
  if (last_static_turn_ > 0 && settled_ && settled_->tiling().depth > 1) opening_ = prepared(all);
}

std::int64_t Machine::run(const std::optional<Sweeper>& sweeper, std::int64_t count) {
  if (!sweeper) return 0;
  const int levels = sweeper->cycle().levels;
  const std::int64_t turns = count / levels;
  if (turns == 0) return 0;
  if (const auto fault = sweeper->run(arrays_.data(), static_cast<double>(level_), turns)) {
    level_ += (fault->turn + 1) * levels;
    report(*fault);
  }
  for (const std::vector<int>& ring : program_.rings) {
    for (auto left = turns % std::ssize(ring); left > 0; --left) age({ring}, arrays_.data());
  }
  if (levels == 1) turns_ += turns;
  level_ += turns * levels;
  return turns * levels;
}

void Machine::run(std::vector<Task>& tasks) {
  std::map<int, Box> floating;
  for (auto task = tasks.begin(); task != tasks.end(); ++task) {
    task->run(*this);
    if (const Solver* solver = task->solver(); solver != nullptr && solver->record() != nullptr) {
      for (const int array : solver->record()->floating) floating[array] = solver->box();
    }
    // Corners may follow the system, and count towards the mean.
    std::erase_if(floating, [&](const auto& entry) {
      if (std::any_of(task + 1, tasks.end(), [&](const Task& later) { return later.writes(entry.first); }))
        return false;
      centre(entry.first, entry.second);
      return true;
    });
  }
}

void Machine::centre(int array, Box box) const {
  for (const Output& output : program_.outputs)
    box = std::ranges::count(output.arrays.all(), array) > 0 ? output.box : box;
  const Layout& layout = program_.layout;
  long double sum = 0;
  for_each_point(intersection(box, share_.owned()),
                 [&](const Point& point) { sum += arrays_[array][layout.offset(point)]; });
  const auto mean = static_cast<double>(summed(sum) / static_cast<long double>(box.count()));
  for_each_point(share_.owned(), [&](const Point& point) { arrays_[array][layout.offset(point)] -= mean; });
  if (!share_.owned().empty()) wrap(layout, share_.owned(), arrays_[array]);
}

void Machine::load(const Table& table, const std::vector<Box>& held) {
  const Layout& layout = program_.layout;
  layout.typed(arrays_[table.array], [&]<class Value>(Value* values) {
    for_each_value(table, [&](const Point& point, double value) {
      if (std::ranges::any_of(held, [&](const Box& box) { return box.contains(point); }))
        values[layout.offset(point)] = static_cast<Value>(value);
    });
    for (const Box& outside : without(held, table.box)) {
      for_each_point(outside, [&](const Point& point) {
        Point source{};
        for (int dim = 0; dim < 3; ++dim) {
          const std::int64_t size = table.box.size(dim);
          source[dim] = layout.period[dim] != 0 ? point[dim] - round_down(point[dim], size)
                                                : std::clamp<std::int64_t>(point[dim], 0, size - 1);
        }
        values[layout.offset(point)] = values[layout.offset(source)];
      });
    }
  });
}

void Machine::advance(std::int64_t count) {
  const FlushSubnormals flush;
  for (; count > 0; --count) {
    if (level_ + 1 >= std::ssize(program_.starts)) {
      count -= run(leap_, count);
      if (opening_ && turns_ < last_static_turn_)
        count -= run(opening_, std::min(count, round_up(last_static_turn_ - turns_, opening_->tiling().depth)));
      if (turns_ >= last_static_turn_) count -= run(settled_, count);
      if (count == 0) return;
    }
    age(program_.rings, arrays_.data());
    ++turns_;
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
  Sweeper(sweep, kernels_, share_, threads_).run(arrays_.data(), static_cast<double>(level_ - 1));
}

std::int64_t Machine::stride() const {
  return main_cycle() ? main_cycle()->tiling().depth * main_cycle()->cycle().levels : 1;
}

std::optional<Tiling> Machine::tiling() const {
  return main_cycle() ? std::optional(main_cycle()->tiling()) : std::nullopt;
}

int Machine::threads_used() const {
  if (main_cycle()) return main_cycle()->tiling().threads();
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

std::vector<std::pair<std::string, SolveRecord>> Machine::records() const {
  std::vector<std::pair<std::string, SolveRecord>> all;
  for (const Task& task : step_) {
    if (task.solver() != nullptr && task.solver()->record() != nullptr)
      all.emplace_back(task.solver()->name(), *task.solver()->record());
  }
  return all;
}

std::string Machine::when() const {
  if (program_.is_steady) return "";
  return level_ == 0 ? " in the initial data (step 0)"
                     : fmt::format(" at step {} (t = {:.6g})", level_, static_cast<double>(level_) * program_.dt);
}

void Machine::report(const Fault& fault) const {
  for (const Output& output : program_.outputs) {
    if (std::ranges::count(output.arrays.all(), fault.array) > 0)
      throw RunFailure(
          fmt::format("{} is not finite{}, at {}", output.name, when(), place_text(output.axes, fault.point)));
  }
  throw RunFailure(fmt::format("a value is not finite{}", when()));
}

void Machine::report_non_finite(const Box& box) const {
  for (const Output& output : program_.outputs) {
    for (const int array : output.arrays.all()) {
      std::optional<Fault> fault;
      for_each_point(intersection(box, share_.owned()), [&](const Point& point) {
        if (!fault && !std::isfinite(arrays_[array][program_.layout.offset(point)]))
          fault = {.array = array, .point = point};
      });
      if (const auto first = first_of_all(fault)) report(*first);
    }
  }
  report({.array = -1});
}

std::string place_text(const std::vector<Axis>& axes, const Point& point) {
  std::vector<std::string> coordinates;
  for (std::size_t k = 0; k < axes.size(); ++k) {
    coordinates.push_back(fmt::format("{} = {:.6g}", axes[k].name, axes[k].at(point[3 - axes.size() + k])));
  }
  return fmt::format("{}", fmt::join(coordinates, ", "));
}

}  // namespace courant::runtime
