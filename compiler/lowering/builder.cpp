#include "compiler/lowering/builder.hpp"

#include <fmt/format.h>

#include "compiler/lowering/data.hpp"
#include "compiler/lowering/shaping.hpp"
#include "compiler/model/format.hpp"
#include "grammar/diagnostics.hpp"
#include "runtime/files/tables.hpp"

namespace courant {

using Op = Kernel::Op;

int Builder::new_array(const std::string& name) {
  plan_.array_names.push_back(name);
  return plan_.program.array_count++;
}

runtime::Parts Builder::new_arrays(const std::string& name, bool complex) {
  if (!complex) return {new_array(name)};
  return {new_array("re " + name), new_array("im " + name)};
}

void Builder::add_levels(int unknown, int count) {
  const Field& field = problem.symbols->field(unknown);
  std::vector<std::vector<int>> rings(problem.complex ? 2 : 1);
  for (int age = 0; age < count; ++age) {
    const numeric level = field.newest() - age;
    levels_[unknown].push_back(new_arrays(
        fmt::format("{}[n{}{}]", field.name, level.is_positive() ? "+" : "", level.is_zero() ? "" : to_text(level)),
        problem.complex));
    for (std::size_t part = 0; part < rings.size(); ++part) rings[part].push_back(levels_[unknown].back().all()[part]);
  }
  plan_.program.rings.insert(plan_.program.rings.end(), rings.begin(), rings.end());
}

runtime::Parts Builder::arrays(int field, int age) {
  auto& levels = levels_[field];
  if (levels.empty()) levels.push_back(new_arrays(problem.symbols->field(field).name, problem.complex));
  return levels[age % levels.size()];
}

runtime::Parts Builder::read_file(int number) {
  if (levels_.contains(number)) return levels_[number][0];
  const Field& field = problem.symbols->field(number);
  const DataFile& file = field.data.file.value();
  std::vector<runtime::Table> tables;
  try {
    tables = runtime::inspect_tables(file.path, field.name, grid.points(field.lattice), grid.dimensions);
  } catch (const runtime::FileError& error) {
    throw InputError(file.place, error.what());
  }
  if (tables.size() > 1 && !problem.complex)
    throw InputError(file.place, "this file holds complex values, and the problem is real");
  const runtime::Parts parts = new_arrays(field.name, tables.size() > 1);
  for (std::size_t k = 0; k < tables.size(); ++k) plan_.program.tables.emplace_back(tables[k]).array = parts.all()[k];
  for (const int array : parts.all()) data_.insert(array);
  levels_[number] = {parts};
  return parts;
}

std::optional<runtime::Parts> Builder::locate(const Sample& sample, const Box& box, bool tabulate) {
  const Symbols& symbols = *problem.symbols;
  const Field& field = symbols.field(sample.field);
  if (field.is_computed()) return arrays(sample.field, age(symbols, sample));
  const ex formula = formula_at(problem, grid, sample);
  if (formula.is_equal(symbols.symbol(sample))) return read_file(sample.field);
  const std::vector<Sample> reads = symbols.samples(formula);
  // What does not vary along a row leaves the inner loop, and costs less than a load.
  const auto varies_along_rows = [&](const Sample& read) {
    return read.field == grid.dimensions || read.field >= axis_count;
  };
  if (!tabulate || field.data.file || std::ranges::count(reads, 0, &Sample::field) > 0 ||
      std::ranges::none_of(reads, varies_along_rows))
    return {};
  Sample base = sample;
  base.at[0].offset = 0;
  for (int axis = 1; axis <= grid.dimensions; ++axis) base.at[axis].offset -= floor_of(base.at[axis].rational());
  const auto [entry, is_new] = tabulated_.try_emplace(name_of(symbols.symbol(base)), Tabulated{base});
  if (is_new) entry->second.arrays = new_arrays(entry->first, problem.complex);
  for (const int array : entry->second.arrays.all()) data_.insert(array);
  entry->second.box = hull(entry->second.box, box.moved(displacement(grid, sample)));
  return entry->second.arrays;
}

Translator Builder::translator(const Box& box, bool tabulate) {
  return {problem, grid, [this, box, tabulate](const Sample& sample) { return locate(sample, box, tabulate); }};
}

Job Builder::job(std::pair<Kernel, std::vector<double>> kernel, const Box& box) const {
  const bool is_static = std::ranges::none_of(kernel.first.nodes, [&](const Kernel::Node& node) {
    return node.op == Op::level || (node.op == Op::load && !data_.contains(node.slot));
  });
  return {std::move(kernel.first), std::move(kernel.second), box, is_static};
}

runtime::Sweep Builder::sweep(Job job, double repeats, bool wraps) {
  const Shaping shaping = best_shape(job, job.is_static ? 1 : repeats, purpose);
  Kernel& kernel = job.kernel;
  kernel.shape = shaping.shape;
  kernel.precision = purpose.precision;
  const int number = kernel_numbers_.try_emplace(kernel, static_cast<int>(plan_.kernels.size())).first->second;
  if (number == std::ssize(plan_.kernels)) plan_.kernels.push_back(kernel);
  runtime::Sweep sweep{number, job.box, std::move(job.constants), reads_of(kernel)};
  sweep.wraps = wraps && grid.period() != Point{};
  sweep.cycles = shaping.point_cycles;
  sweep.block = shaping.shape.block;
  include(job.box);
  for (const runtime::Read& read : sweep.reads) {
    include(job.box.spread(read.shifts));
    used_.insert(read.array);
  }
  for (const Kernel::Store& store : kernel.stores) {
    sweep.writes.push_back(store.array);
    if (store.checked) sweep.checked.push_back(store.array);
    used_.insert(store.array);
  }
  return sweep;
}

Plan Builder::finish() {
  for (const auto& [name, table] : tabulated_) {
    Translator values = translator(table.box, false);
    values.store(table.arrays, formula_at(problem, grid, table.sample), false,
                 problem.symbols->field(table.sample.field).place);
    plan_.program.setup.emplace_back(sweep(job(values.finish(), table.box)));
  }
  runtime::Layout& layout = plan_.program.layout = runtime::make_layout(extent_, grid.period(), purpose.precision);
  check_memory(problem, static_cast<double>(layout.length * layout.value_bytes()) * static_cast<double>(used_.size()));
  for (Kernel& kernel : plan_.kernels) kernel.stride = layout.stride;
  return std::move(plan_);
}

}  // namespace courant
