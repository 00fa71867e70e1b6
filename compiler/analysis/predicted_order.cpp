/// The order of a whole run. The error of a stable scheme is no smaller than that of its boundaries or of its starting
/// levels (Gustafsson, 1975; Strikwerda, 2004, sections 8.3 and 10.6).
///
/// Each such statement is expanded in Taylor series about its end or about t = 0, and scaled so that its largest
/// coefficient has the weight 0. Its error is the first weight whose terms do not vanish on the solution. Then:
///
///   a physical condition, whose first terms have the weight d     allows   error - d
///   a numerical closure, beside physical conditions up to d       allows   error - d
///   a start, for a PDE of order m in time                         allows   error - (m - 1) steps in time
///
/// The rules for boundaries are those of boundary/boundary_accuracy.cpp, which reports on any data. Here the statements
/// keep their data, so a correction on the right side counts, and a steady problem is covered too. The solution is the
/// exact one if the file has it. Otherwise it is any that satisfies the PDE, the initial data, and the physical
/// conditions with their derivatives along the face and in time.

#include "compiler/analysis/predicted_order.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <map>
#include <set>
#include <utility>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/accuracy/order.hpp"
#include "compiler/analysis/analyse.hpp"
#include "compiler/analysis/at_own_values.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/dimensionless_groups.hpp"
#include "compiler/discretise/given_data.hpp"
#include "compiler/model/difference_weights.hpp"
#include "compiler/symbolic/zero_test.hpp"

namespace courant {
namespace {

/// A statement that allows no more than some order.
struct OrderCap {
  double order = 0;
  std::string cause;
};

class OrderPredictor {
 public:
  /// Only orders below `ceiling` are sought.
  OrderPredictor(const Problem& problem, std::vector<ex> pde, double ceiling)
      : problem_(problem),
        symbols_(*problem.symbols),
        pde_(std::move(pde)),
        weights_(refinement_weights(problem)),
        params_(set_params(problem)),
        numbers_(set_numbers(problem)),
        ceiling_(static_cast<int>(std::ceil(ceiling * weights_.space))) {
    for (ex& residual : pde_) residual = substitute(residual, params_);
    if (pde_.size() == problem.unknowns().size()) rules_ = PdeRewriteRules::solve(symbols_, pde_);
  }

  void run() {
    for (int axis = 1; axis <= std::ssize(problem_.domain); ++axis) {
      for (const bool upper : {false, true}) study_end(axis, upper);
    }
    for (const Start& start : problem_.starts) attempt(start.equation, [&] { study_start(start); });
    if (!problem_.steady) attempt({}, [&] { study_taylor_start(); });
  }

  [[nodiscard]] const std::vector<OrderCap>& caps() const { return caps_; }
  [[nodiscard]] const std::set<int>& uncounted_lines() const { return uncounted_lines_; }

 private:
  /// The terms of a statement on solutions of the PDE, by their weight above that of its largest coefficient.
  using Terms = std::map<int, ex>;

  void attempt(const Equation& statement, const std::function<void()>& work) {
    bool has_failed = true;
    try {
      const algebra::Budget budget(budget::allowed_order_work);
      has_failed = !rules_ || try_analysis(work).has_value();
    } catch (const InputError&) {
      return;  // The run reports faults in the data.
    }
    if (has_failed && statement.place.source) uncounted_lines_.insert(statement.place.line());
  }

  [[nodiscard]] std::vector<Jet> unknowns_in(const ex& e) const {
    std::vector<Jet> jets = symbols_.jets(e);
    std::erase_if(jets, [&](const Jet& jet) { return symbols_.field(jet.field).role != Role::unknown; });
    return jets;
  }

  /// The highest order of the PDE along an axis.
  [[nodiscard]] int pde_order(int axis) const {
    int order = 0;
    for (const ex& residual : pde_) {
      for (const Jet& jet : unknowns_in(residual)) order = std::max(order, jet.orders[axis]);
    }
    return order;
  }

  /// Expands a statement below the weight `depth`, about the time that lies so many levels before its own n.
  [[nodiscard]] Terms expand(ex residual, int depth, int levels_back = 0) const {
    // A derivative in time of the method of lines is as accurate as its integrator, which the interior has counted.
    residual = symbols_.map_samples(residual, [&](Sample sample) {
      if (!std::exchange(sample.rate, false)) return symbols_.symbol(sample);
      return difference(symbols_, symbols_.symbol(sample), 0, centred_offsets(1, 2 * depth), 1);
    });
    Problem alone = problem_;
    alone.equations = problem_.semi_discrete ? problem_.semi_discrete->equations : problem_.equations;
    const std::vector<Sample> samples = symbols_.samples(residual);
    const auto is_stage = [&](const Sample& sample) { return symbols_.field(sample.field).role == Role::stage; };
    const bool reads_stages = std::ranges::any_of(samples, is_stage);
    std::erase_if(alone.equations, [&](const Equation& equation) { return !reads_stages || !equation.stage; });
    alone.equations.push_back({residual, 0});
    for (const Sample& sample : samples) {
      if (symbols_.field(sample.field).role == Role::unknown)
        alone.equations.push_back({residual.diff(GiNaC::ex_to<GiNaC::symbol>(symbols_.symbol(sample))), 0});
    }
    for (Equation& equation : alone.equations) {
      for (ex* side : {&equation.left, &equation.right}) *side = symbols_.shift(*side, 0, levels_back);
    }
    const std::vector<Series> series = expand_scheme(alone, weights_, depth, budget::allowed_order_terms);
    if (series.size() < 2) throw Unsupported("the statement has no unknown");
    const int base = std::ranges::min_element(series.begin() + 1, series.end(), {}, &Series::valuation)->valuation();
    Terms terms;
    for (const auto& [weight, own] : series[0].terms) {
      const ex reduced = weight - base < depth ? on_pde(with_velocities(own)) : 0;
      if (!counted_vanishes(reduced)) terms[weight - base] = reduced;
    }
    return terms;
  }

  /// The given that a `start` reads as u_t is the derivative of u.
  [[nodiscard]] ex with_velocities(const ex& e) const {
    return symbols_.map_jets(e, [&](Jet jet) {
      const Field& given = symbols_.field(jet.field);
      for (const int unknown : problem_.unknowns()) {
        if (given.name != symbols_.field(unknown).name + "_t" || std::ranges::count(problem_.names, given.name) > 0)
          continue;
        jet.field = unknown;
        ++jet.orders[0];
      }
      return symbols_.symbol(jet);
    });
  }

  [[nodiscard]] ex on_pde(const ex& e) const { return counted_expand(substitute(rules_.value().reduce(e), numbers_)); }

  /// With the formulas of the exact solution and of the givens.
  [[nodiscard]] ex with_formulas(const ex& e) const {
    const ex known = symbols_.map_jets(e, [&](const Jet& jet) {
      const auto exact = problem_.exact.find(jet.field);
      if (exact == problem_.exact.end()) return symbols_.symbol(jet);
      ex value = exact->second.formula.value();
      for (int axis = 0; axis < axis_count; ++axis) {
        for (int k = 0; k < jet.orders[axis]; ++k) {
          if (larger_than(value, most_nodes / derivative_growth)) throw TooLarge();
          value = symbols_.differentiate(value, axis);
        }
      }
      return value;
    });
    return symbols_.expand_givens(known);
  }

  [[nodiscard]] ex with_values(const ex& e) const { return substitute(substitute(e, params_), numbers_); }

  /// With formulas, at the present end, and without the derivatives that its conditions determine.
  [[nodiscard]] ex at_end(const ex& e) const {
    return substitute(with_values(substitute(with_formulas(e), end_)), determined_);
  }

  /// Solves a condition, and its derivatives up to a weight along the axes from `first` on, each for one derivative.
  void learn(const ex& condition, int normal, int weight, int first) {
    const ex known = counted_expand(at_end(condition));
    std::vector<Jet> jets = unknowns_in(known);
    std::ranges::stable_sort(jets, std::greater<>(), &Jet::order);
    for (const Jet& jet : jets) {
      const ex symbol = symbols_.symbol(jet);
      const auto parts = linear_parts(known, [&](const ex& other) { return other.is_equal(symbol); });
      if (!parts || parts->coefficients.empty() || counted_vanishes(parts->coefficients.at(symbol))) continue;
      const ex value = -parts->rest / parts->coefficients.at(symbol);
      for (auto& entry : determined_) entry.second = substitute(entry.second, {{symbol, value}});
      determined_[symbol] = value;
      break;
    }
    for (int axis = first; axis <= problem_.dimensions(); ++axis) {
      const int left = weight - (axis == 0 ? weights_.time : weights_.space);
      if (axis != normal && left > 0) learn(on_pde(symbols_.differentiate(condition, axis)), normal, left, axis);
    }
  }

  /// Whether all the unknowns of a statement stand at one place along an axis, so that it can only be a condition.
  [[nodiscard]] bool is_at_one_place(const ex& residual, int axis) const {
    GiNaC::exset places;
    for (const Sample& sample : computed_samples(symbols_, residual)) places.insert(sample.at[axis].offset);
    return places.size() == 1;
  }

  void study_end(int axis, bool upper) {
    const Extent& extent = problem_.domain[axis - 1];
    end_ = {{symbols_.symbol(Jet{axis}), upper ? extent.upper : extent.lower}};
    determined_.clear();
    struct Statement {
      const Equation* equation;
      Terms terms;
      /// Of a physical condition, the weight of its first terms.
      std::optional<int> leading;
    };
    std::vector<Statement> statements;
    const int closure_weight = pde_order(axis) * weights_.space;
    int highest = 0;
    for (const Boundary& boundary : problem_.written_boundaries()) {
      if (boundary.axis != axis || boundary.upper != upper) continue;
      const ex residual = boundary.equation.residual();
      // A single value of the exact solution has no error wherever it stands.
      if (computed_samples(symbols_, residual).size() == 1 && !boundary.equation.stage && is_exact_value(residual))
        continue;
      attempt(boundary.equation, [&] {
        if (boundary.equation.stage) throw Unsupported("a stage has no Taylor series at an end");
        Statement made{&boundary.equation, expand(residual, ceiling_ + std::max(closure_weight, weights_.time))};
        if (made.terms.empty()) return;
        const auto& [weight, first] = *made.terms.begin();
        if (!unknowns_in(first).empty() && (weight < closure_weight || is_at_one_place(residual, axis))) {
          made.leading = weight;
          if (weight < closure_weight) highest = std::max(highest, weight);
          if (problem_.exact.size() < problem_.unknowns().size())
            learn(first, axis, ceiling_ + closure_weight - weight, problem_.steady ? 1 : 0);
          made.terms.erase(made.terms.begin());
        }
        statements.push_back(std::move(made));
      });
    }
    for (const Statement& one : statements) {
      attempt(*one.equation, [&] {
        cap(
            one.terms, one.leading.value_or(highest), [&](const ex& e) { return at_end(e); },
            fmt::format("the boundary on line {}", one.equation->place.line()));
      });
    }
  }

  [[nodiscard]] bool is_exact_value(const ex& residual) const {
    const ex gap = symbols_.map_samples(residual, [&](Sample sample) {
      for (const int unknown : problem_.unknowns()) {
        if (symbols_.field(sample.field).name == "exact(" + symbols_.field(unknown).name + ")") sample.field = unknown;
      }
      return symbols_.symbol(sample);
    });
    return gap.is_zero();
  }

  /// The weight by which an error in the starting levels grows.
  [[nodiscard]] int start_growth() const { return (std::max(pde_order(0), 1) - 1) * weights_.time; }

  void study_start(const Start& start) {
    const Terms terms = expand(start.equation.residual(), ceiling_ + start_growth(), start.level - 1);
    cap(
        terms, start_growth(), [&](const ex& e) { return with_values(with_initial_data(problem_, e)); },
        fmt::format("the start on line {}", start.equation.place.line()));
  }

  /// Starting levels that nothing else gives come from a Taylor polynomial.
  void study_taylor_start() {
    if (!problem_.starts.empty()) return;
    std::set<int> started;
    for (const Equation& equation : problem_.equations) {
      for (const Sample& sample : computed_samples(symbols_, equation.residual())) {
        if (age(symbols_, sample) > 1 && !problem_.exact.contains(sample.field)) started.insert(sample.field);
      }
    }
    for (const int unknown : started) {
      const int weight = (taylor_polynomial(problem_, pde_, unknown).degree + 1) * weights_.time - start_growth();
      if (weight < ceiling_) caps_.push_back({order_of(weight), "the start by a Taylor expansion"});
    }
  }

  [[nodiscard]] double order_of(int weight) const {
    return std::max(0.0, static_cast<double>(weight) / weights_.space);
  }

  /// Records the first error, with its weight counted from `from`, if that is below the ceiling.
  void cap(const Terms& terms, int from, const std::function<ex(const ex&)>& on_solution, std::string cause) {
    const auto first = std::ranges::find_if(terms, [&](const auto& entry) {
      return entry.first - from < ceiling_ && !vanishes(on_solution(entry.second));
    });
    if (first != terms.end()) caps_.push_back({order_of(first->first - from), std::move(cause)});
  }

  const Problem& problem_;
  const Symbols& symbols_;
  std::vector<ex> pde_;
  Weights weights_;
  exmap params_;
  exmap numbers_;
  int ceiling_;
  std::optional<PdeRewriteRules> rules_;
  /// The coordinate of the present end, and the derivatives that its conditions determine.
  exmap end_;
  exmap determined_;
  std::vector<OrderCap> caps_;
  std::set<int> uncounted_lines_;
};

/// The problem with each param set to its value in a run, unless the equations have no order then.
std::pair<Problem, Accuracy> interior_of_run(const Problem& problem, const std::vector<ex>& pde) {
  exmap values = all_own_values(problem, {});
  std::erase_if(values, [&](const auto& entry) {
    return problem.fixed.contains(entry.first) ||
           std::ranges::none_of(problem.params, [&](const Param& param) { return param.symbol.is_equal(entry.first); });
  });
  Problem own = with_set_values(problem, values);
  Accuracy accuracy = analyse_accuracy(own, pde).general;
  if (!accuracy.reason.empty() && !values.empty()) accuracy = analyse_accuracy(problem, pde).general;
  return {std::move(own), std::move(accuracy)};
}

}  // namespace

PredictedOrder predicted_order(const Problem& problem) {
  const std::vector<ex> pde = pde_of(problem);
  if (pde.empty()) return {};
  const auto [own, interior] = interior_of_run(problem, pde);
  PredictedOrder predicted{interior.overall};
  if (!interior.consistent) return predicted;
  OrderPredictor predictor(own, pde, interior.overall.value_or(budget::highest_allowed_order));
  predictor.run();
  std::vector<std::string> causes;
  for (const OrderCap& cap : predictor.caps())
    predicted.order = std::min(predicted.order.value_or(cap.order), cap.order);
  for (const OrderCap& cap : predictor.caps()) {
    if (cap.order == predicted.order && std::ranges::count(causes, cap.cause) == 0) causes.push_back(cap.cause);
  }
  if (!causes.empty())
    predicted.notes.push_back(
        fmt::format("{} {} only order {:g}; the interior scheme {}", fmt::join(causes, " and "),
                    causes.size() > 1 ? "allow" : "allows", predicted.order.value(),
                    interior.overall ? fmt::format("has order {:g}", *interior.overall) : "shows no error"));
  if (const std::set<int>& lines = predictor.uncounted_lines(); !lines.empty())
    predicted.notes.push_back(fmt::format("the prediction leaves out line{} {}, whose order could not be found",
                                          lines.size() > 1 ? "s" : "", fmt::join(lines, ", ")));
  return predicted;
}

}  // namespace courant
