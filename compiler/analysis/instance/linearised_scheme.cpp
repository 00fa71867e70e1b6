/// The weights of a scheme as numbers: the derivatives of each residual by the grid values that it reads, with every
/// term kept. No PDE and no dimensionless number is needed.
///
/// A nonlinear scheme is linearised about the constant state that has the values of one point, and its stages take the
/// values that this state gives them. A limiter has no derivative there, as it compares differences that all vanish. A
/// slight geometric profile, u_j = u (1 + 1e-7 r^j), gives it the same ratio r at every point, and so one linear
/// branch.
///
/// Along an axis that a wave runs on, coefficients are frozen: all take their values at one place. Taking the actual
/// row instead would add terms like c'(x) u_x, whose growth the true, varying scheme does not have.

#include "compiler/analysis/instance/linearised_scheme.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/instance/coefficients.hpp"
#include "compiler/analysis/linear/linearise.hpp"
#include "compiler/analysis/tolerances.hpp"
#include "compiler/discretise/partition_domain.hpp"
#include "compiler/symbolic/zero_test.hpp"
#include "grammar/diagnostics.hpp"

namespace courant {
namespace {

/// The one constant that satisfies a linear equation in a single field: 1 for u[N+1/2] = 2 - u[N-1/2].
std::optional<ex> constant_solution(const Symbols& symbols, const EquationOnBox& equation) {
  const auto parts = linear_parts(equation.residual, [&](const ex& symbol) { return symbols.is_computed(symbol); });
  if (!parts) return {};
  ex sum = 0;
  for (const auto& [symbol, coefficient] : parts->coefficients) {
    if (symbols.sample(symbol)->field != equation.field) return {};
    sum += coefficient;
  }
  return vanishes(sum) ? std::nullopt : std::optional(-parts->rest / sum);
}

}  // namespace

/// The rows of one neighbourhood at one step. Points are counted from its centre.
class LinearisedScheme::Evaluation {
 public:
  using Value = NumericFormula::Value;

  Evaluation(LinearisedScheme& scheme, const Neighbourhood& where, double dt, double refinement)
      : scheme_(scheme),
        data_(scheme.data_),
        where_(where),
        dt_(dt),
        refinement_(refinement),
        centre_(position_of(data_.grid, where.centre)) {}

  /// By node of the row.
  std::vector<Value> slopes(const Row& row, const Index3& at) {
    return row.formula.slopes(values(row, at), row.output, where_.linearisation.clips);
  }

 private:
  [[nodiscard]] bool is_resolved(int dim) const { return where_.window.size(dim) > 1; }

  std::vector<Value> values(const Row& row, const Index3& at) {
    algebra::spend(300 + 12 * static_cast<double>(row.formula.nodes().size()));
    std::vector<Value> own(row.formula.nodes().size());
    for (const auto& [node, axis] : row.steps) own[node] = axis == 0 ? dt_ : refinement_ * data_.spacing(axis);
    for (const GridValues::Leaf& leaf : row.data) own[leaf.node] = datum(leaf, row, at);
    for (const Read& read : scheme_.is_linear_ ? std::span<const Read>() : std::span(row.reads))
      own[read.node] = state(read.field, {at[0] + read.shift[0], at[1] + read.shift[1], at[2] + read.shift[2]});
    row.formula.evaluate(own);
    return own;
  }

  Value datum(const GridValues::Leaf& leaf, const Row& row, const Index3& at) {
    const bool keeps_differences = where_.linearisation.keeps_differences;
    Position position = centre_;
    if (keeps_differences) position[0] += leaf.offset[0] * dt_;
    for (int axis = 1; axis <= data_.grid.dimensions; ++axis) {
      const int dim = data_.grid.dim(axis);
      double distance = leaf.offset[axis];
      if (is_resolved(dim)) {
        // Across a periodic seam, the row is that of the point's image on the grid.
        const std::int64_t index = where_.centre.index[dim] + at[dim];
        if (data_.grid.periodic[axis])
          position[axis] -= static_cast<double>(runtime::round_down(index, data_.grid.intervals[axis]));
        distance += static_cast<double>(at[dim]);
      } else {
        distance = keeps_differences ? distance - scheme_.symbols_.field(row.field).lattice[axis].to_double() : 0;
      }
      position[axis] += refinement_ * distance;
    }
    const auto [entry, is_new] = data_values_.try_emplace({leaf.field, position});
    if (is_new) entry->second = data_.value(leaf.field, position, dt_);
    return entry->second;
  }

  Value state(int number, Index3 at) {
    const Field& field = scheme_.symbols_.field(number);
    const double ratio = where_.linearisation.ratio;
    for (int dim = 0; dim < 3; ++dim) at[dim] = ratio != 0 || is_resolved(dim) ? at[dim] : 0;
    if (field.role == Role::stage && !field.stands_for) return stage(number, at);
    const int unknown = field.stands_for.value_or(number);
    const Value level = constant_state(unknown);
    if (ratio == 0) return level;
    // A field that is zero here borrows the size of the others.
    double size = std::abs(level);
    for (const int other : size == 0 ? data_.problem.unknowns() : std::vector<int>())
      size = std::max(size, std::abs(constant_state(other)));
    const double profile = std::pow(ratio, static_cast<double>(at[0] + at[1] + at[2])) / (ratio - 1);
    return level + tolerance::limiter_profile * (size == 0 ? 1 : size) * (1 + 0.3 * std::sin(unknown)) * profile;
  }

  Value constant_state(int unknown) {
    if (const auto imposed = where_.imposed.find(unknown); imposed != where_.imposed.end()) return imposed->second;
    const auto [entry, is_new] = data_values_.try_emplace({unknown, centre_});
    if (is_new) entry->second = data_.value(unknown, centre_, dt_);
    return entry->second;
  }

  /// By Newton's method, with one value at all the points of its own equation. A potential, which that does not
  /// determine, is zero.
  Value stage(int field, const Index3& at) {
    if (const auto open = being_solved_.find(field); open != being_solved_.end()) return open->second;
    if (const auto known = stages_.find({field, at}); known != stages_.end()) return known->second;
    const Row& row = scheme_.row_of(*std::ranges::find(scheme_.interior_equations_, field, &EquationOnBox::field));
    const bool is_explicit = std::ranges::count(row.reads, field, &Read::field) == 1;
    Value& value = being_solved_[field] = 0;
    Value last_slope = 0;
    for (int round = 0; round < budget::stage_newton_steps; ++round) {
      const std::vector<Value> own = values(row, at);
      const std::vector<Value> all = row.formula.slopes(own, row.output, NumericFormula::Clips::as_they_stand);
      Value slope = 0;
      double size = 0;
      for (const Read& read : row.reads) {
        slope += read.field == field ? all[read.node] : 0;
        size += read.field == field ? std::abs(all[read.node]) : 0;
      }
      if (std::abs(slope) <= tolerance::potential_weight_sum * size || slope == last_slope) break;
      value -= slope.imag() == 0 ? own[row.output] / slope.real() : own[row.output] / slope;
      last_slope = slope;
      if (is_explicit && slope == 1.0) break;
    }
    return stages_[{field, at}] = being_solved_.extract(field).mapped();
  }

  LinearisedScheme& scheme_;
  GridValues& data_;
  const Neighbourhood& where_;
  double dt_;
  double refinement_;
  Position centre_;
  std::map<std::pair<int, Position>, Value> data_values_;
  std::map<std::pair<int, Index3>, Value> stages_;
  std::map<int, Value> being_solved_;
};

LinearisedScheme::LinearisedScheme(GridValues& data)
    : data_(data),
      symbols_(*data.problem.symbols),
      constants_(data.grid.values),
      is_linear_(courant::is_linear(data.problem)) {
  for (int axis = 0; axis < axis_count; ++axis) constants_.erase(symbols_.step(axis));
  place_equations();
  std::map<int, int> oldest;
  for (const EquationOnBox& equation : interior_equations_) {
    const Row& row = row_of(equation);
    has_switches_ = has_switches_ || row.formula.has_switches();
    has_differences_ = has_differences_ || loses_differences(symbols_, without_forcing(equation));
    for (const Read& read : row.reads) oldest[read.field] = std::max(oldest[read.field], read.age);
  }
  std::size_t old_values = 0;
  for (const auto& entry : oldest) old_values += entry.second;
  if (old_values > budget::largest_amplification_matrix)
    throw Unsupported(
        fmt::format("the limit of the analysis is {} old values at a point", budget::largest_amplification_matrix));
  for (const EquationOnBox& equation : equations_) {
    extent_ = hull(extent_, equation.box);
    for (const Sample& sample : computed_samples(symbols_, equation.residual)) {
      const Index3 shift = displacement(data.grid, sample);
      for (int dim = 0; dim < 3; ++dim) reach_[dim] = std::max(reach_[dim], std::abs(shift[dim]));
    }
  }
}

/// Where the file does not close its grid, the axes are taken as periodic.
void LinearisedScheme::place_equations() {
  const Problem& problem = data_.problem;
  try {
    const bool is_sized = data_.grid.values.contains(symbols_.intervals());
    if (is_sized) {
      const Placement placement = place_step(problem, data_.grid);
      equations_ = equations_of_step(problem, data_.grid, placement);
      interior_equations_ = placement.interior;
    } else if (!problem.boundaries.empty()) {
      why_no_ends_ = "the grid has no size";
    }
  } catch (const InputError& error) {
    why_no_ends_ = error.diagnostics().at(0).message;
  }
  if (interior_equations_.empty()) {
    Problem open = problem;
    open.boundaries.clear();
    Grid ring = data_.grid;
    ring.periodic.fill(true);
    equations_ = interior_equations_ = place_step(open, ring).interior;
  }
  interior_ = data_.grid.points({});
  for (const EquationOnBox& own : interior_equations_) {
    Box held;
    for (const EquationOnBox& equation : equations_) {
      if (equation.field == own.field && equation.axis == 0) held = hull(held, equation.box);
    }
    if (!intersection(interior_, held).empty()) interior_ = intersection(interior_, held);
  }
}

/// A stage of a nonlinear scheme keeps its forcing, as its value can enter the weights of the others.
ex LinearisedScheme::without_forcing(const EquationOnBox& equation) const {
  const Field& field = symbols_.field(equation.field);
  const bool needs_value = !is_linear_ && field.role == Role::stage && !field.stands_for;
  return needs_value ? equation.residual : homogeneous_part(symbols_, equation.residual);
}

const LinearisedScheme::Row& LinearisedScheme::row_of(const EquationOnBox& equation) {
  if (const auto known = row_by_equation_.find(&equation); known != row_by_equation_.end()) return *known->second;
  if (!rows_.contains(equation.residual)) {
    const auto is_computed = [this](const ex& symbol) { return symbols_.is_computed(symbol); };
    Row row{NumericFormula(constants_, data_.problem.complex, is_computed)};
    row.output = row.formula.add(without_forcing(equation));
    row.field = equation.field;
    for (const auto& [symbol, node] : row.formula.inputs()) {
      const Sample* sample = symbols_.sample(symbol);
      if (symbols_.is_computed(symbol)) {
        row.reads.push_back({node, sample->field, age(symbols_, *sample), displacement(data_.grid, *sample)});
      } else if (sample != nullptr) {
        row.data.push_back({node, sample->field, data_.offset_of(*sample)});
      } else {
        int axis = 0;
        while (axis < axis_count && !symbol.is_equal(symbols_.step(axis))) ++axis;
        if (axis == axis_count || std::isnan(data_.spacing(axis))) throw data_.missing(symbol);
        row.steps.emplace_back(node, axis);
      }
    }
    std::ranges::sort(row.reads, {}, [](const Read& read) { return std::tie(read.field, read.age, read.shift); });
    rows_.emplace(equation.residual, std::move(row));
  }
  return *(row_by_equation_[&equation] = &rows_.at(equation.residual));
}

/// Along the axes of a wave, an equation of the interior serves at every point.
const EquationOnBox* LinearisedScheme::equation_at(int field, const Index3& point, const Box& window) const {
  if (window.count() == 1) return &*std::ranges::find(interior_equations_, field, &EquationOnBox::field);
  const Index3 period = data_.grid.period();
  Index3 image = point;
  for (int dim = 0; dim < 3; ++dim) image[dim] -= period[dim] != 0 ? runtime::round_down(point[dim], period[dim]) : 0;
  const auto found = std::ranges::find_if(equations_, [&](const EquationOnBox& equation) {
    return equation.field == field && equation.box.contains(image);
  });
  return found != equations_.end() ? &*found : nullptr;
}

LocalStep LinearisedScheme::step(const Neighbourhood& where, double dt, double refinement) {
  const Box& window = where.window;
  const Index3 period = data_.grid.period();
  const auto is_near_cut = [&](const Index3& point) {
    for (int dim = 0; dim < 3; ++dim) {
      if (window.size(dim) == 1 || window.size(dim) == period[dim]) continue;
      const bool is_cut_below = period[dim] != 0 || window.lower[dim] > extent_.lower[dim];
      const bool is_cut_above = period[dim] != 0 || window.upper[dim] < extent_.upper[dim];
      const std::int64_t margin = (window.size(dim) + 1) / (is_cut_below && is_cut_above ? 6 : 3);
      if (is_cut_below && point[dim] < window.lower[dim] + margin) return true;
      if (is_cut_above && point[dim] >= window.upper[dim] - margin) return true;
    }
    return false;
  };
  std::vector<LocalStep::Unknown> unknowns;
  std::vector<const EquationOnBox*> equations;
  const int fields = symbols_.field_count();
  std::vector<int> numbers(window.count() * fields, -1);
  runtime::for_each_point(window, [&](const Index3& point) {
    for (const EquationOnBox& own : interior_equations_) {
      const EquationOnBox* equation = equation_at(own.field, point, window);
      if (equation == nullptr) continue;
      numbers[window.place_of(point) * fields + own.field] = static_cast<int>(unknowns.size());
      unknowns.push_back({own.field, point, is_near_cut(point)});
      equations.push_back(equation);
    }
  });

  Evaluation evaluation(*this, where, dt, refinement);
  std::vector<LocalStep::Term> terms;
  for (int number = 0; number < std::ssize(unknowns); ++number) {
    const Index3& point = unknowns[number].point;
    const Row& row = row_of(*equations[number]);
    const auto slopes =
        evaluation.slopes(row, runtime::box_at(point).moved(runtime::opposite(where.centre.index)).lower);
    for (const Read& read : row.reads) {
      LocalStep::Term term{number, 0, read.age, {}, slopes[read.node]};
      Index3 target = point;
      for (int axis = 1; axis <= data_.grid.dimensions; ++axis) {
        const int dim = data_.grid.dim(axis);
        if (window.size(dim) == 1) term.shift[axis - 1] = static_cast<int>(read.shift[dim]);
        if (window.size(dim) > 1) target[dim] += read.shift[dim];
        if (window.size(dim) == period[dim])
          target[dim] -= runtime::round_down(target[dim] - window.lower[dim], period[dim]);
      }
      // Beyond the cut, a mode is zero.
      term.column = window.contains(target) ? numbers[window.place_of(target) * fields + read.field] : -1;
      if (term.column >= 0 && term.weight != 0.0) terms.push_back(term);
    }
  }
  LocalStep local(std::move(unknowns), std::move(terms));
  if (held_waves_) local.keep_to(held_waves_->refined(refinement));
  return local;
}

bool LinearisedScheme::fixes_at_end(int field, int axis, bool upper, const Neighbourhood& where, double dt) {
  // The weights of a value sum to about their magnitudes, and those of a slope to nothing.
  constexpr double least_share = 0.5;
  bool has_row = false;
  for (const EquationOnBox& equation : equations_) {
    if (equation.field != field || !is_at_end(equation, axis, upper)) continue;
    const Row& row = row_of(equation);
    const auto slopes = Evaluation(*this, where, dt, 1).slopes(row, {});
    NumericFormula::Value sum = 0;
    double size = 0;
    for (const Read& read : row.reads) {
      if (read.field != field || read.age != 0) continue;
      sum += slopes[read.node];
      size += std::abs(slopes[read.node]);
    }
    if (std::abs(sum) <= least_share * size) return false;
    has_row = true;
  }
  return has_row;
}

/// A periodic axis holds a whole wave, and any other half of one; or a quarter, if just one end fixes the potentials.
void LinearisedScheme::look_for_potentials(const Neighbourhood& where, double dt) {
  if (held_waves_) return;
  const std::vector<int> potentials = step(where, dt).potentials();
  if (potentials.empty()) return;
  HeldWaves waves;
  for (int axis = 1; axis <= data_.grid.dimensions; ++axis) {
    const auto fixed_ends = std::ranges::count_if(std::array{false, true}, [&](bool upper) {
      return std::ranges::all_of(potentials, [&](int field) { return fixes_at_end(field, axis, upper, where, dt); });
    });
    const Real between_ends = fixed_ends == 1 ? pi / 2 : pi;
    const Real across = data_.grid.periodic[axis] ? 2 * pi : between_ends;
    waves.least[axis - 1] = across / static_cast<Real>(data_.grid.intervals[axis]);
    waves.must_vary[axis - 1] = fixed_ends > 0;
  }
  held_waves_ = waves;
}

std::vector<Coefficient> LinearisedScheme::coefficients(int axis) const {
  CoefficientSet found(data_.problem);
  for (const EquationOnBox& equation : interior_equations_) found.add_those_of(without_forcing(equation));
  for (const EquationOnBox& equation : equations_) {
    if (axis != 0 && equation.axis == axis) found.add_those_of(without_forcing(equation));
  }
  if (!is_linear_) found.add_state();
  found.add_numbers(data_.grid.values);
  return found.all();
}

bool LinearisedScheme::is_at_end(const EquationOnBox& equation, int axis, bool upper) const {
  return equation.axis == axis && (2 * equation.box.lower[data_.grid.dim(axis)] >= data_.grid.intervals[axis]) == upper;
}

bool LinearisedScheme::couples_at_end(int axis, bool upper) const {
  return std::ranges::any_of(equations_, [&](const EquationOnBox& equation) {
    return is_at_end(equation, axis, upper) && computed_samples(symbols_, equation.residual).size() > 1;
  });
}

std::map<double, std::map<int, NumericFormula::Value>> LinearisedScheme::imposed_values(
    int axis, bool upper, const Index3& beside, const std::vector<double>& times, double dt) {
  std::map<double, std::map<int, NumericFormula::Value>> values;
  const int dim = data_.grid.dim(axis);
  for (const EquationOnBox& equation : equations_) {
    if (!is_at_end(equation, axis, upper) || symbols_.field(equation.field).role != Role::unknown) continue;
    Index3 point = beside;
    point[dim] = equation.box.lower[dim];
    const auto value = equation.box.contains(point) ? constant_solution(symbols_, equation) : std::nullopt;
    if (!value) continue;
    NumericFormula formula(data_.grid.values, data_.problem.complex);
    const int output = formula.add(data_.resolved(*value));
    const std::vector<GridValues::Leaf> leaves = data_.leaves_of(formula);
    std::vector<NumericFormula::Value> own(formula.nodes().size());
    for (const double time : times) {
      for (const GridValues::Leaf& leaf : leaves) {
        // The value is that at this time, whatever level the statement names: dt is not yet known.
        own[leaf.node] = data_.value(leaf, position_of(data_.grid, {point, time}), leaf.field == 0 ? 0 : dt);
      }
      formula.evaluate(own);
      if (std::isfinite(std::abs(own[output]))) values[time][equation.field] = own[output];
    }
  }
  return values;
}

}  // namespace courant
