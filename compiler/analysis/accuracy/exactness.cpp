/// Shows that a scheme is exact, which no finite part of its Taylor series can.
///
/// On a wave exp(xi.x), a linear PDE with constant coefficients is a system y' = A y for the derivatives in time that
/// it leaves free. So each grid value is known in closed form,
///
///   u[n + a, j + b] = exp(b xi.dx) * (row of u) * exp(a dt A) * y,
///
/// and a stage or a slave has the same form with a row that its equation determines. The scheme is exact if its other
/// rows then vanish. They are analytic in the wave, the steps and the params, so as in vanishes() they are evaluated
/// at arbitrary points, with 60 digits. In a steady problem an axis in space takes the place of time. A constant source
/// is one more component of y, for the wave xi = 0.

#include "compiler/analysis/accuracy/exactness.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>
#include <utility>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/model/pde_rewrite_rules.hpp"

namespace courant {
namespace {

using GiNaC::matrix;

/// A residual is zero if it is this many digits below its terms.
constexpr int exact_digits = 48;
/// The arbitrary points, of which the last has xi = 0.
constexpr unsigned exactness_trials = 3;

numeric long_number(const ex& e) {
  const auto value = approximate(e);
  if (!value) throw Unsupported("a coefficient is not constant");
  return *value;
}

numeric size_of_entries(const matrix& m) {
  numeric sum = 0;
  for (std::size_t k = 0; k < m.nops(); ++k) sum += abs(long_number(m.op(k)));
  return sum;
}

/// By scaling, Taylor's series and squaring.
matrix matrix_exponential(matrix a) {
  constexpr int series_terms = 30;
  constexpr int smallness = 16;
  const auto product = [](const matrix& left, const matrix& right) {
    algebra::spend(budget::long_float_charge * static_cast<double>(left.rows() * left.nops()));
    return left.mul(right);
  };
  int squarings = 0;
  for (; size_of_entries(a) * smallness > 1; ++squarings) a = a.mul(numeric(1, 2));
  matrix term = GiNaC::ex_to<matrix>(GiNaC::unit_matrix(a.rows()));
  matrix sum = term;
  for (int k = 1; k <= series_terms; ++k) {
    term = product(term, a).mul(numeric(1, k));
    sum = sum.add(term);
  }
  for (int k = 0; k < squarings; ++k) sum = product(sum, sum);
  return sum;
}

/// The scheme on one wave, at one value of each param and step.
class ExactWave {
 public:
  ExactWave(const Problem& problem, const PdeRewriteRules& rules, int axis, exmap point, PerAxis<numeric> wave)
      : problem_(problem),
        symbols_(*problem.symbols),
        rules_(rules),
        axis_(axis),
        point_(std::move(point)),
        wave_(std::move(wave)) {
    for (const Jet& leader : rules.leaders()) {
      for (Jet jet{leader.field}; jet.orders[axis] < leader.orders[axis]; ++jet.orders[axis]) state_.push_back(jet);
    }
    generator_ = matrix(size(), size());
    for (unsigned i = 0; i < state_.size(); ++i) {
      Jet next = state_[i];
      ++next.orders[axis];
      const matrix row = row_of(next);
      for (unsigned k = 0; k < size(); ++k) generator_(i, k) = row(0, k);
    }
  }

  bool solves(const Slaving& slaving) {
    std::vector<Residual> defining;
    std::vector<Residual> rows;
    for (const Equation& equation : problem_.equations)
      (equation.stage ? defining : rows).push_back(residual_of(equation));
    for (const Slaving::Slave& slave : slaving.slaves) defining.push_back(rows[slave.row]);
    const matrix eliminated = solution_of(defining);
    return std::ranges::all_of(rows, [&](const Residual& row) {
      matrix sum = row.known;
      numeric scale = row.size;
      for (const auto& [place, factor] : row.factors) {
        const matrix own = GiNaC::ex_to<matrix>(GiNaC::sub_matrix(eliminated, place * size(), size(), 0, 1));
        const matrix term = own.transpose().mul(factor);
        sum = sum.add(term);
        scale += size_of_entries(term);
      }
      return size_of_entries(sum) <= scale * numeric(10).power(-exact_digits);
    });
  }

 private:
  /// A row vector: `known`, plus the row of each eliminated field times its factor.
  struct Residual {
    matrix known;
    numeric size;
    std::map<unsigned, matrix> factors;
  };

  [[nodiscard]] unsigned size() const { return static_cast<unsigned>(state_.size()) + 1; }
  [[nodiscard]] numeric value(const ex& e) const { return long_number(substitute(e, point_)); }

  /// The part of a linear expression that has no field, as a row.
  [[nodiscard]] matrix source_row(const ex& source) const {
    matrix row(1, size());
    const numeric constant = value(source);
    if (std::ranges::all_of(wave_, &numeric::is_zero)) row(0, size() - 1) = constant;
    return row;
  }

  [[nodiscard]] matrix row_of(const Jet& wanted) const {
    const auto is_unknown = [&](const ex& symbol) {
      return symbols_.jet(symbol) != nullptr && symbols_.field(symbols_.jet(symbol)->field).role == Role::unknown;
    };
    const auto parts = linear_parts(counted_expand(rules_.reduce(wanted)), is_unknown);
    if (!parts) throw Unsupported("the PDE is not linear");
    matrix row = source_row(parts->rest);
    for (const auto& [symbol, coefficient] : parts->coefficients) {
      Jet jet = *symbols_.jet(symbol);
      numeric factor = value(coefficient);
      for (int axis = 0; axis < axis_count; ++axis) {
        for (; axis != axis_ && jet.orders[axis] > 0; --jet.orders[axis]) factor *= wave_[axis];
      }
      const auto place = std::ranges::find(state_, jet);
      if (place == state_.end()) throw Unsupported("the PDE leaves a field free");
      row(0, static_cast<unsigned>(place - state_.begin())) += factor;
    }
    return row;
  }

  /// What moves y to the point of a grid value.
  matrix shift_to(const Sample& sample) {
    PerAxis<numeric> distance;
    numeric phase = 0;
    for (int axis = 0; axis < axis_count; ++axis) {
      if (sample.at[axis].anchor != Anchor::none) distance[axis] = value(sample.at[axis].offset * symbols_.step(axis));
      phase += wave_[axis] * distance[axis];
    }
    const ex key = distance[axis_];
    if (!propagators_.contains(key)) propagators_[key] = matrix_exponential(generator_.mul(distance[axis_]));
    return GiNaC::ex_to<matrix>(propagators_.at(key)).mul(long_number(exp(ex(phase))));
  }

  Residual residual_of(const Equation& equation) {
    const auto parts = linear_parts(equation.residual(), [&](const ex& one) { return symbols_.is_computed(one); });
    if (!parts) throw Unsupported("the scheme is not linear");
    Residual residual{source_row(parts->rest)};
    for (const auto& [symbol, coefficient] : parts->coefficients) {
      algebra::spend(budget::node_evaluation_charge * (expanded_size(coefficient).nodes + size() * size()));
      const Sample& sample = *symbols_.sample(symbol);
      const matrix factor = shift_to(sample).mul(value(coefficient));
      if (symbols_.field(sample.field).role == Role::unknown) {
        const matrix term = row_of({sample.field}).mul(factor);
        residual.known = residual.known.add(term);
        residual.size += size_of_entries(term);
        continue;
      }
      const unsigned place = places_.try_emplace(sample.field, static_cast<unsigned>(places_.size())).first->second;
      matrix& sum = residual.factors.try_emplace(place, size(), size()).first->second;
      sum = sum.add(factor);
    }
    return residual;
  }

  /// The rows of the eliminated fields, one after another in a column.
  [[nodiscard]] matrix solution_of(const std::vector<Residual>& defining) const {
    if (defining.size() != places_.size()) throw Unsupported("a stage is not determined");
    const unsigned count = static_cast<unsigned>(defining.size()) * size();
    algebra::spend(budget::long_float_charge * count * count * count);
    std::vector<std::vector<numeric>> system(count, std::vector<numeric>(count + 1));
    for (unsigned row = 0; row < count; ++row) {
      const Residual& residual = defining[row / size()];
      system[row][count] = -long_number(residual.known(0, row % size()));
      for (const auto& [place, factor] : residual.factors) {
        for (unsigned k = 0; k < size(); ++k) system[row][place * size() + k] = long_number(factor(k, row % size()));
      }
    }
    for (unsigned k = 0; k < count; ++k) {
      const auto pivot_size = [&](const std::vector<numeric>& row) { return abs(row[k]); };
      std::swap(system[k], *std::ranges::max_element(system.begin() + k, system.end(), std::less<>(), pivot_size));
      if (system[k][k].is_zero()) throw Unsupported("a stage is not determined");
      for (unsigned row = 0; row < count; ++row) {
        const numeric multiple = row == k ? numeric(0) : system[row][k] / system[k][k];
        for (unsigned column = k; column <= count; ++column) system[row][column] -= multiple * system[k][column];
      }
    }
    matrix solution(std::max(count, 1U), 1);
    for (unsigned k = 0; k < count; ++k) solution(k, 0) = system[k][count] / system[k][k];
    return solution;
  }

  const Problem& problem_;
  const Symbols& symbols_;
  const PdeRewriteRules& rules_;
  /// The axis of the evolution, along which `wave_` is 0.
  int axis_;
  exmap point_;
  PerAxis<numeric> wave_;
  std::vector<Jet> state_;
  matrix generator_;
  exmap propagators_;
  std::map<int, unsigned> places_;
};

/// The steps and params at an arbitrary point at which `values` hold. Params take both signs in turn.
exmap arbitrary_point(const Problem& problem, const exmap& values, unsigned trial) {
  exmap free;
  for (int axis = 0; axis < axis_count; ++axis) free[problem.symbols->step(axis)] = arbitrary_value(free.size(), trial);
  for (const Param& param : problem.params) {
    const numeric size = arbitrary_value(free.size(), trial);
    free[param.symbol] = trial == 1 ? -size : size;
  }
  exmap point;
  for (const auto& entry : free)
    point[entry.first] = substitute(substitute(substitute(entry.first, set_params(problem)), values), free);
  return point;
}

}  // namespace

bool is_shown_exact(const Problem& problem, const Slaving& slaving, const std::vector<ex>& pde, const exmap& values) {
  bool is_exact = false;
  try_analysis([&] {
    const algebra::Budget budget(budget::exactness_work);
    const auto rules = PdeRewriteRules::solve(*problem.symbols, pde);
    if (!rules) return;
    const Jet highest = std::ranges::max(rules->leaders(), {}, &Jet::order);
    const auto axis = problem.steady ? std::ranges::max_element(highest.orders) - highest.orders.begin() : 0;
    if (std::ranges::any_of(rules->leaders(), [&](const Jet& jet) { return jet.orders[axis] != jet.order(); })) return;
    for (unsigned trial = 0; trial < exactness_trials; ++trial) {
      PerAxis<numeric> wave;
      for (int other = 1; other <= problem.dimensions() && trial + 1 < exactness_trials; ++other) {
        if (other != axis) wave[other] = GiNaC::I * arbitrary_value(other, trial + exactness_trials);
      }
      const exmap point = arbitrary_point(problem, values, trial);
      if (!ExactWave(problem, *rules, static_cast<int>(axis), point, wave).solves(slaving)) return;
    }
    is_exact = true;
  });
  return is_exact;
}

}  // namespace courant
