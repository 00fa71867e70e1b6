/// The order in time of the method of lines, where an elliptic stage leaves the whole step without a Taylor series.
///
/// Eliminating the stages leaves a system u' = f(t, u), so the order is that of the integrator (Hairer, Norsett and
/// Wanner, 1993, sections II.2 and III.2). A Runge-Kutta method has order p if b.Phi(T) = 1/gamma(T) for each rooted
/// tree T with at most p nodes. If f is linear and does not depend on t, only the trees without branches count. A
/// multistep method has order p if it is exact on 1, t, ..., t^p.
///
/// The coefficients are read from the equations that the front end wrote for the first unknown.

#include "compiler/analysis/accuracy/integrator_order.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <string>
#include <vector>

#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/accuracy/elliptic_stages.hpp"
#include "compiler/analysis/accuracy/leading_terms.hpp"
#include "compiler/analysis/linear/dimensionless_groups.hpp"
#include "compiler/analysis/linear/linearise.hpp"
#include "compiler/model/problem_queries.hpp"

namespace courant {
namespace {

/// There are 719 trees of this size.
constexpr int largest_tree = 10;
/// An order condition that fails by less than this may do so from rounded coefficients alone.
constexpr double rounded_defect = 1e-7;

using StageVector = std::vector<ex>;

bool has_elliptic_evaluations(const Problem& problem) {
  if (!problem.semi_discrete) return false;
  return std::ranges::any_of(problem.semi_discrete->equations, [&](const Equation& equation) {
    if (equation.stage) return is_elliptic_stage(problem, equation);
    std::vector<Sample> rates = problem.symbols->samples(equation.residual());
    std::erase_if(rates, [](const Sample& sample) { return !sample.rate; });
    return is_elliptic_in(problem, equation, rates);
  });
}

Unsupported unknown_time_order(const std::string& why) {
  return Unsupported{
      fmt::format("the integrator solves an elliptic equation, and {}; 'courant converge' measures the order", why)};
}

bool is_condition_met(const ex& defect) {
  if (counted_vanishes(defect)) return true;
  if (const auto size = as_double(abs(defect)); size && *size < rounded_defect)
    throw unknown_time_order("its coefficients seem to be rounded");
  return false;
}

ex stage_product(const StageVector& a, const StageVector& b) {
  ex sum = 0;
  for (std::size_t k = 0; k < a.size(); ++k) sum += a[k] * b[k];
  return counted_expand(sum);
}

class IntegratorOrder {
 public:
  explicit IntegratorOrder(const Problem& problem)
      : problem_(problem), symbols_(*problem.symbols), unknown_(problem.unknowns().at(0)) {
    const std::vector<Equation> rows = scheme_rows(problem);
    update_ = rows.at(0);
    const std::string prefix = fmt::format("ddt {}(", symbols_.field(unknown_).name);
    for (const int field : symbols_.fields(Role::stage)) {
      const std::string& name = symbols_.field(field).name;
      if (name.starts_with(prefix)) rates_.push_back({field, std::stoi(name.substr(prefix.size()))});
    }
  }

  [[nodiscard]] int run() const {
    if (!problem_.semi_discrete.value().constrains_initial_data) return multistep_order();
    std::vector<StageVector> a;
    for (const Rate& rate : rates_) a.push_back(tableau_row(rate.number));
    const StageVector b = weights_in(update_);
    const int linear = linear_order(a, b);
    if (is_autonomous_and_linear() || meets_all_trees(a, b, linear)) return linear;
    throw unknown_time_order("its order depends on the form of the right side");
  }

 private:
  /// The stage K of an evaluation, and the number of that, from 1.
  struct Rate {
    int field = 0;
    int number = 0;
  };
  /// A tree or a set of trees: the nodes, the product of the densities, and the weight at each stage.
  struct Forest {
    int nodes = 0;
    ex density = 1;
    StageVector weights;
    /// The last tree that was added, so that each set is made once.
    std::size_t last = 0;
  };

  [[nodiscard]] ex coefficient(const ex& e, const Sample& sample) const {
    return substitute(e.diff(GiNaC::ex_to<GiNaC::symbol>(symbols_.symbol(sample))), set_params(problem_));
  }

  /// Of each dt*K on the right side.
  [[nodiscard]] StageVector weights_in(const Equation& equation) const {
    StageVector weights(rates_.size());
    for (const Sample& sample : symbols_.samples(equation.right)) {
      const auto rate = std::ranges::find(rates_, sample.field, &Rate::field);
      if (rate != rates_.end()) weights[rate - rates_.begin()] = coefficient(equation.right / symbols_.step(0), sample);
    }
    return weights;
  }

  [[nodiscard]] StageVector tableau_row(int number) const {
    const std::string name = fmt::format("{}({})", symbols_.field(unknown_).name, number);
    const auto state = std::ranges::find_if(problem_.equations, [&](const Equation& equation) {
      return equation.stage && symbols_.field(*equation.stage).name == name;
    });
    return state == problem_.equations.end() ? StageVector(rates_.size()) : weights_in(*state);
  }

  [[nodiscard]] bool is_autonomous_and_linear() const {
    const auto drives = [&](const Sample& sample) {
      return !symbols_.field(sample.field).is_computed() && symbols_.field(sample.field).depends[0];
    };
    return is_linear(problem_) && std::ranges::none_of(problem_.equations, [&](const Equation& equation) {
             return std::ranges::any_of(symbols_.samples(equation.residual()), drives);
           });
  }

  static StageVector applied(const std::vector<StageVector>& a, const StageVector& v) {
    StageVector image;
    for (const StageVector& row : a) image.push_back(stage_product(row, v));
    return image;
  }

  static int linear_order(const std::vector<StageVector>& a, const StageVector& b) {
    int order = 0;
    for (StageVector v(b.size(), 1); is_condition_met(stage_product(b, v) * GiNaC::factorial(numeric(order + 1)) - 1);
         v = applied(a, v))
      ++order;
    return order;
  }

  /// A tree is a root below a forest, and a forest is a smaller one and a tree.
  static bool meets_all_trees(const std::vector<StageVector>& a, const StageVector& b, int order) {
    if (order > largest_tree) return false;
    std::vector<Forest> forests = {{.weights = StageVector(b.size(), 1)}};
    std::vector<Forest> trees;
    for (int nodes = 1; nodes <= order; ++nodes) {
      for (const Forest& forest : forests) {
        if (forest.nodes + 1 != nodes) continue;
        if (!is_condition_met(stage_product(b, forest.weights) * forest.density * nodes - 1)) return false;
        trees.push_back({nodes, forest.density * nodes, applied(a, forest.weights)});
      }
      for (const Forest& forest : std::vector(forests)) {
        for (std::size_t k = forest.last; k < trees.size(); ++k) {
          if (forest.nodes + trees[k].nodes != nodes) continue;
          Forest joined{nodes, forest.density * trees[k].density, forest.weights, k};
          for (std::size_t i = 0; i < b.size(); ++i) joined.weights[i] *= trees[k].weights[i];
          forests.push_back(joined);
        }
      }
    }
    return true;
  }

  /// The level of an evaluation, from the unknowns that it reads, which are the same for each.
  [[nodiscard]] ex level_of(const Rate& rate) const {
    const auto last = std::ranges::find(problem_.equations, std::optional(rate.field), &Equation::stage);
    for (auto equation = std::make_reverse_iterator(last + 1); equation != problem_.equations.rend(); ++equation) {
      const std::string& name = symbols_.field(equation->stage.value_or(0)).name;
      if (!name.ends_with(fmt::format("({})", rate.number))) continue;
      for (const Sample& sample : symbols_.samples(equation->residual())) {
        if (symbols_.field(sample.field).role == Role::unknown) return sample.at[0].offset;
      }
    }
    throw unknown_time_order("a rate does not depend on the unknowns");
  }

  [[nodiscard]] int multistep_order() const {
    const StageVector sigma = weights_in(update_);
    const auto raised = [](const ex& level, int power) { return power <= 0 ? ex(1) : pow(level, power); };
    for (int power = 0;; ++power) {
      ex defect = 0;
      for (const Sample& sample : symbols_.samples(update_.left))
        defect += coefficient(update_.left, sample) * raised(sample.at[0].offset, power);
      for (std::size_t k = 0; k < rates_.size(); ++k)
        defect -= sigma[k] * power * raised(level_of(rates_[k]), power - 1);
      if (!is_condition_met(defect)) return power - 1;
      if (power > 2 * largest_tree) throw unknown_time_order("no error of it was found");
    }
  }

  const Problem& problem_;
  const Symbols& symbols_;
  int unknown_;
  Equation update_;
  std::vector<Rate> rates_;
};

}  // namespace

Problem with_euler_steps(const Problem& problem) {
  if (!has_elliptic_evaluations(problem)) return problem;
  const Symbols& symbols = *problem.symbols;
  const auto stepped = [&](Sample sample) -> ex {
    if (!sample.rate) return symbols.symbol(sample);
    sample.rate = false;
    const ex old = symbols.symbol(sample);
    return (symbols.shift(old, 0, 1) - old) / symbols.step(0);
  };
  Problem euler = problem;
  euler.equations = problem.semi_discrete.value().equations;
  euler.semi_discrete.reset();
  for (Equation& equation : euler.equations) {
    equation.left = symbols.map_samples(equation.left, stepped);
    equation.right = symbols.map_samples(equation.right, stepped);
  }
  std::ranges::stable_partition(euler.equations, [](const Equation& equation) { return equation.stage.has_value(); });
  return euler;
}

std::optional<int> order_of_integrator(const Problem& problem) {
  if (!has_elliptic_evaluations(problem) || problem.semi_discrete.value().integrator == "euler") return {};
  const auto has_dt = [&](const Equation& equation) { return equation.residual().has(problem.symbols->step(0)); };
  if (std::ranges::any_of(problem.semi_discrete.value().equations, has_dt))
    throw unknown_time_order("the semi-discrete scheme itself holds dt");
  const int order = IntegratorOrder(problem).run();
  if (order < 1) throw unknown_time_order("its coefficients are not those of a consistent method");
  return order;
}

}  // namespace courant
