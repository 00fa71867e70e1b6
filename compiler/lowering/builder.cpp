#include "compiler/lowering/builder.hpp"

#include <fmt/format.h>

#include <set>

#include "compiler/lowering/data.hpp"
#include "compiler/model/format.hpp"
#include "grammar/diagnostics.hpp"
#include "runtime/field_files.hpp"

namespace courant {

using Op = Kernel::Op;

int Builder::new_array(const std::string& name) {
  plan_.array_names.push_back(name);
  is_data_.push_back(false);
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
  const Box box = grid.points(field.lattice);
  std::vector<std::int64_t> shape;
  for (int axis = 1; axis <= grid.dimensions; ++axis) shape.push_back(box.size(grid.dim(axis)));
  runtime::FieldValues values;
  try {
    values = runtime::read_field(file.path, field.name, shape);
  } catch (const runtime::FileError& error) {
    throw InputError(file.place, error.what());
  }
  if (!values.imaginary.empty() && !problem.complex)
    throw InputError(file.place, "this file holds complex values, and the problem is real");
  const runtime::Parts parts = new_arrays(field.name, !values.imaginary.empty());
  plan_.program.tables.push_back({parts.real, box, std::move(values.real)});
  if (parts.imaginary) plan_.program.tables.push_back({*parts.imaginary, box, std::move(values.imaginary)});
  for (const int array : parts.all()) is_data_[array] = true;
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
  for (const int array : entry->second.arrays.all()) is_data_[array] = true;
  entry->second.box = hull(entry->second.box, box.moved(displacement(grid, sample)));
  return entry->second.arrays;
}

Translator Builder::translator(const Box& box, bool tabulate) {
  return {problem, grid, [this, box, tabulate](const Sample& sample) { return locate(sample, box, tabulate); }};
}

runtime::Sweep Builder::sweep(std::pair<Kernel, std::vector<double>> finished, const Box& box,
                              const std::vector<int>& wrapped) {
  Kernel& kernel = finished.first;
  kernel.vectorised = box.size(2) > 2;
  include(box);
  std::set<std::pair<int, std::int64_t>> planes;
  int cost = static_cast<int>(kernel.stores.size());
  for (const Kernel::Node& node : kernel.nodes) {
    cost += node.op == Op::call                                 ? 12
            : node.op == Op::divide                             ? 6
            : node.op == Op::constant || node.op == Op::literal ? 0
                                                                : 1;
    if (node.op != Op::load) continue;
    include(box.moved(node.shift));
    planes.emplace(node.slot, node.shift[0]);
  }
  const int number = kernel_numbers_.try_emplace(kernel, static_cast<int>(plan_.kernels.size())).first->second;
  if (number == std::ssize(plan_.kernels)) plan_.kernels.push_back(kernel);
  return {number,  box,  std::move(finished.second),
          wrapped, cost, static_cast<int>(planes.size() + kernel.stores.size())};
}

bool Builder::is_static(int kernel) const {
  return std::ranges::none_of(plan_.kernels[kernel].nodes, [&](const Kernel::Node& node) {
    return node.op == Op::level || (node.op == Op::load && !is_data_[node.slot]);
  });
}

Plan Builder::finish() {
  for (const auto& [name, table] : tabulated_) {
    Translator values = translator(table.box, false);
    values.store(table.arrays, formula_at(problem, grid, table.sample), false,
                 problem.symbols->field(table.sample.field).place);
    plan_.program.setup.emplace_back(sweep(values.finish(), table.box));
  }
  runtime::Layout& layout = plan_.program.layout = runtime::make_layout(extent_, grid.period());
  check_memory(problem, static_cast<double>(layout.length) * plan_.program.array_count);
  for (Kernel& kernel : plan_.kernels) kernel.stride = layout.stride;
  return std::move(plan_);
}

}  // namespace courant
