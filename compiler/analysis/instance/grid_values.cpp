/// The data of one problem as numbers. A formula is evaluated where it is asked for, and a file is read once, when a
/// formula first needs it. So a forcing costs nothing, and need not even have a value.

#include "compiler/analysis/instance/grid_values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/analysis/budgets.hpp"
#include "compiler/discretise/given_data.hpp"
#include "compiler/model/problem_queries.hpp"
#include "compiler/symbolic/unsupported.hpp"
#include "grammar/diagnostics.hpp"
#include "runtime/io/read_fields.hpp"

namespace courant {

Position position_of(const Grid& grid, const GridPoint& point) {
  Position position{point.time};
  for (int axis = 1; axis <= grid.dimensions; ++axis) position[axis] = static_cast<double>(point.index[grid.dim(axis)]);
  return position;
}

GridValues::GridValues(const Problem& problem, const Grid& grid, std::map<int, StoredField> state)
    : problem(problem), grid(grid), has_state_(!state.empty()), stored_(std::move(state)) {
  for (int axis = 1; axis <= grid.dimensions; ++axis) {
    lower_[axis] = as_double(grid.lower[axis]).value_or(0);
    spacing_[axis] = as_double(substitute(problem.symbols->step(axis), grid.values)).value_or(NAN);
  }
}

MissingValue GridValues::missing(const ex& symbol) const {
  const std::string name = name_of(symbol);
  if (!is_step(*problem.symbols, symbol) && !symbol.is_equal(problem.symbols->intervals()))
    return MissingValue{fmt::format("a value for {0}, as in: param {0} = 1", name)};
  if (problem.domain.empty() && is_step(*problem.symbols, symbol))
    return MissingValue{fmt::format("the spacing, as in: run {} = 0.01", name)};
  return MissingValue{problem.domain.empty() ? "a domain and N" : "the grid, as in: run N = 100"};
}

ex GridValues::resolved(const ex& formula) {
  const Symbols& symbols = *problem.symbols;
  return symbols.map_samples(formula, [&](const Sample& sample) {
    const Field& field = symbols.field(sample.field);
    const ex frozen = symbols.symbol(Jet{sample.field});
    const bool is_unknown = field.role == Role::unknown;
    if (field.role == Role::coordinate || (is_unknown && stored_.contains(sample.field))) return symbols.symbol(sample);
    const bool has_data = is_unknown ? problem.initial.contains(sample.field) || problem.exact.contains(sample.field)
                                     : !field.data.empty();
    if (!has_data && problem.fixed.contains(frozen)) return problem.fixed.at(frozen);
    if (!has_data)
      throw MissingValue(
          fmt::format("the values of {0}, as in: {1} {0} = 1", field.name, is_unknown ? "initial" : "given"));
    return formula_at(problem, grid, is_unknown ? with_initial_data(problem, frozen) : frozen, sample.at);
  });
}

Position GridValues::offset_of(const Sample& sample) const {
  Position offset{};
  for (int axis = 0; axis <= grid.dimensions; ++axis)
    offset[axis] = as_double(substitute(sample.at[axis].offset, grid.values)).value_or(0);
  return offset;
}

std::vector<GridValues::Leaf> GridValues::leaves_of(const NumericFormula& formula) {
  GiNaC::lst inputs;
  for (const auto& [symbol, node] : formula.inputs()) inputs.append(symbol);
  // In the order of their names, so that every run asks for the same one.
  for (const ex& symbol : symbols_of(inputs)) {
    if (problem.symbols->sample(symbol) == nullptr && !symbol.is_equal(problem.symbols->step(0))) throw missing(symbol);
  }
  std::vector<Leaf> leaves;
  for (const auto& [symbol, node] : formula.inputs()) {
    const Sample* sample = problem.symbols->sample(symbol);
    leaves.push_back(sample == nullptr ? Leaf{node} : Leaf{node, sample->field, offset_of(*sample)});
    if (leaves.back().field <= 0) continue;
    if (problem.domain.empty()) throw MissingValue("a domain, as the coefficients vary");
    if (std::isnan(spacing_[1])) throw missing(problem.symbols->step(1));
    if (sample->field >= axis_count) load(sample->field);
  }
  return leaves;
}

void GridValues::load(int number) {
  const Field& field = problem.symbols->field(number);
  for (int axis = 1; axis <= grid.dimensions; ++axis) lattices_[number][axis] = field.lattice[axis].to_double();
  if (stored_.contains(number)) return;
  StoredField values{grid.points(field.lattice)};
  if (static_cast<double>(values.box.count() * sizeof(double)) >
      budget::stored_share_of_memory * runtime::available_memory())
    throw Unsupported(fmt::format("the values of {} are too many for one process to hold", field.name));
  const DataFile& file = field.data.file.value();
  try {
    const std::vector<std::string> axes(grid.names.begin() + 1, grid.names.begin() + 1 + grid.dimensions);
    for (const runtime::Table& table : runtime::inspect_tables(file.path, field.name, values.box, axes)) {
      std::vector<double>& part = table.is_imaginary ? values.imaginary : values.real;
      part.resize(values.box.count());
      for_each_value(table, [&](const Index3& point, double value) { part[values.box.place_of(point)] = value; });
    }
  } catch (const runtime::FileError& error) {
    throw InputError(file.place, error.what());
  }
  stored_[number] = std::move(values);
}

GridValues::Value GridValues::interpolate(int field, const Position& position) const {
  const StoredField& stored = stored_.at(field);
  const Position& lattice = lattices_.at(field);
  Value sum = 0;
  for (int corner = 0; corner < 1 << grid.dimensions; ++corner) {
    Index3 point{};
    double weight = 1;
    for (int axis = 1; axis <= grid.dimensions && weight != 0; ++axis) {
      const double place = position[axis] - lattice[axis];
      const double below = std::floor(place);
      const bool is_above = (corner >> (axis - 1) & 1) != 0;
      weight *= is_above ? place - below : 1 - (place - below);
      const std::int64_t index = static_cast<std::int64_t>(below) + (is_above ? 1 : 0);
      const std::int64_t size = stored.box.size(grid.dim(axis));
      point[grid.dim(axis)] =
          grid.periodic[axis] ? index - runtime::round_down(index, size) : std::clamp<std::int64_t>(index, 0, size - 1);
    }
    if (weight == 0) continue;
    const std::int64_t place = stored.box.place_of(point);
    sum += weight * Value(stored.real[place], stored.imaginary.empty() ? 0 : stored.imaginary[place]);
  }
  return sum;
}

GridValues::Value GridValues::value(const Leaf& leaf, const Position& position, double dt) const {
  if (leaf.field < 0) return dt;
  if (leaf.field == 0) return position[0] + leaf.offset[0] * dt;
  if (const int axis = leaf.field; axis < axis_count)
    return lower_[axis] + (position[axis] + leaf.offset[axis]) * spacing_[axis];
  Position moved = position;
  for (int axis = 1; axis <= grid.dimensions; ++axis) moved[axis] += leaf.offset[axis];
  return interpolate(leaf.field, moved);
}

void GridValues::fill_row(const Leaf& leaf, Position first, double dt, std::span<double> row) const {
  if (leaf.field >= axis_count) {
    // A row that lies on the points of its field needs no interpolation.
    const StoredField& stored = stored_.at(leaf.field);
    Index3 point{};
    bool is_on_points = true;
    for (int axis = 1; axis <= grid.dimensions; ++axis) {
      const double place = first[axis] + leaf.offset[axis] - lattices_.at(leaf.field)[axis];
      point[grid.dim(axis)] = static_cast<std::int64_t>(place);
      is_on_points = is_on_points && place == std::floor(place);
    }
    if (is_on_points && stored.box.contains(point) && point[2] + std::ssize(row) <= stored.box.upper[2]) {
      std::copy_n(&stored.real[stored.box.place_of(point)], row.size(), row.begin());
      return;
    }
  }
  for (double& entry : row) {
    entry = value(leaf, first, dt).real();
    first[grid.dimensions] += 1;
  }
}

GridValues::Value GridValues::value(int field, const Position& position, double dt) {
  auto entry = compiled_.find(field);
  if (entry == compiled_.end()) {
    Sample sample{field};
    for (int axis = 0; axis <= grid.dimensions; ++axis) sample.at[axis] = {Anchor::running, 0};
    Compiled made{NumericFormula(grid.values, problem.complex)};
    made.output = made.formula.add(resolved(problem.symbols->symbol(sample)));
    made.leaves = leaves_of(made.formula);
    made.values.resize(made.formula.nodes().size());
    entry = compiled_.emplace(field, std::move(made)).first;
  }
  Compiled& own = entry->second;
  for (const Leaf& leaf : own.leaves) own.values[leaf.node] = value(leaf, position, dt);
  own.formula.evaluate(own.values);
  return own.values[own.output];
}

}  // namespace courant
