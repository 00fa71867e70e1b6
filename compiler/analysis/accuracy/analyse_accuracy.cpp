/// The orders of a scheme as a file states it. The scheme is reduced to one row for each equation of its PDE, and is
/// expanded, or if that is too large, linearised first. The orders are then read for params in general, and for the
/// file's own values.

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/accuracy/integrator_order.hpp"
#include "compiler/analysis/accuracy/linearised_problem.hpp"
#include "compiler/analysis/accuracy/order.hpp"
#include "compiler/analysis/at_own_values.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/dimensionless_groups.hpp"
#include "compiler/analysis/linear/linearise.hpp"
#include "compiler/analysis/linear/refinement_path.hpp"
#include "compiler/symbolic/registered_functions.hpp"

namespace courant {
namespace {

bool has_kinks(const Symbols& symbols, const ex& e) {
  if (fn::is_piecewise(e) && !symbols.samples(e).empty()) return true;
  return std::any_of(e.begin(), e.end(), [&](const ex& operand) { return has_kinks(symbols, operand); });
}

/// The PDE in the slow fields, with the set params put in.
std::vector<ex> pde_with_settings(const ReducedScheme& scheme, const std::vector<ex>& pde) {
  std::vector<ex> set;
  for (const ex& residual : pde) set.push_back(substitute(residual, set_params(scheme.problem())));
  set = scheme.slow_pde(set);
  if (set.size() >= scheme.problem().unknowns().size()) return set;
  throw Unsupported(
      "the pde has fewer equations than the scheme has slow fields; it cannot mention a stage such as a pressure, so "
      "leave it out, and it is recognised");
}

/// Both answers come from one expansion, unless the values change which terms lead.
Accuracies orders_of(const Problem& problem, const Slaving& slaving, const std::vector<ex>& pde,
                     const AccuracyQuery& query, long terms, double work) {
  std::optional<Truncation> truncation;
  Accuracies found;
  try {
    const algebra::Budget budget(work);
    truncation.emplace(problem, pde, terms, query.coefficients, slaving);
    found.general = find_orders(problem, *truncation, query, {});
  } catch (const algebra::OverBudget&) {
    throw TooLarge();
  }
  found.at_values = found.general;
  if (query.params.empty()) return found;
  const Problem set = with_set_values(problem, query.params);
  const auto obstacle = try_analysis([&] {
    const algebra::Budget budget(budget::own_order_work);
    if (truncation->is_matched_at(query.params)) {
      found.at_values = find_orders(set, *truncation, query, query.params);
      return;
    }
    std::vector<ex> own_pde;
    for (const ex& residual : pde) own_pde.push_back(substitute(residual, query.params));
    Truncation own(set, own_pde, terms, query.coefficients, slaving.substituted(query.params));
    found.at_values = find_orders(set, own, query, {});
  });
  if (obstacle) found.at_values = {.reason = *obstacle};
  return found;
}

void add_note(Accuracies& found, const std::string& text) {
  for (Accuracy* accuracy : {&found.general, &found.at_values}) accuracy->notes.push_back(text);
}

Accuracies orders_of(const ReducedScheme& scheme, const std::vector<ex>& pde, AccuracyQuery query) {
  const Problem& problem = scheme.problem();
  if (pde.size() > problem.unknowns().size()) {
    const Accuracy refuted{.time = 0,
                           .space = 0,
                           .overall = 0,
                           .notes = {"the scheme ties some fields to the others, in a way that the PDE does not"}};
    return {refuted, refuted};
  }
  try {
    const bool is_cheap = is_linear(problem);
    return orders_of(problem, scheme.slaving(), pde, query,
                     is_cheap ? budget::linear_series_terms : budget::nonlinear_series_terms,
                     is_cheap ? budget::linear_series_work : budget::nonlinear_series_work);
  } catch (const TooLarge&) {
    if (!scheme.slaving().slaves.empty()) throw;
  }
  const algebra::Budget budget(2 * budget::linearised_series_work);
  const auto [linear, linear_pde] = linearised(problem, pde);
  query.may_be_exact = false;
  Accuracies found =
      orders_of(linear, {}, linear_pde, query, budget::linear_series_terms, budget::linearised_series_work);
  add_note(found,
           "the full expansion is too large, so these are the orders of the scheme frozen and linearised about a "
           "constant state; the true ones may be lower");
  return found;
}

/// Whether a recognised PDE holds dx^2/dt, though no number ties the steps.
bool is_diffusive_limit(const Problem& problem, const std::vector<ex>& pde) {
  if (!problem.pde.empty() || declared_weights(problem)) return false;
  const auto is_diffusive = [&](const ex& term) {
    const auto powers = step_powers(*problem.symbols, term);
    return powers && (*powers)[0] == -1 && (*powers)[1] + (*powers)[2] + (*powers)[3] == 2;
  };
  return std::ranges::any_of(pde, [&](const ex& residual) {
    return residual.has(problem.symbols->step(0)) && std::ranges::any_of(summands(residual.expand()), is_diffusive);
  });
}

/// The error of a potential at a wrong level would pass for one of the scheme. That of a pressure is not counted.
void expect_placed_potentials(const ReducedScheme& scheme, const std::vector<ex>& pde) {
  const std::string names = scheme.unplaced_potentials();
  if (names.empty() || SolutionRules(*scheme.problem().symbols, pde).pressure()) return;
  throw Unsupported(fmt::format(
      "the elliptic equation for {} reads values from within the step; write the scheme with ddt and an integrator, "
      "or let 'courant converge' measure the order",
      names));
}

}  // namespace

Problem with_diffusive_steps(Problem problem) {
  const Symbols& symbols = *problem.symbols;
  problem.numbers.insert(problem.numbers.begin(),
                         {GiNaC::possymbol("dt/dx^2"), symbols.step(0) / pow(symbols.step(1), 2)});
  return problem;
}

bool has_lasting_error(const ReducedScheme& scheme, const std::vector<ex>& pde) {
  if (scheme.is_unfinished()) throw TooLarge();
  const Problem& problem = scheme.problem();
  const std::vector<ex> slow = pde_with_settings(scheme, pde);
  if (slow.size() > problem.unknowns().size()) return true;
  Truncation truncation(problem, slow, budget::consistency_series_terms, Coefficients::exact, scheme.slaving());
  bool has_error = !truncation.matches_pde();
  for (int weight = truncation.lowest_weight(); weight <= 0 && !has_error; ++weight)
    has_error = !Truncation::is_zero(truncation.on_solutions(truncation.raw(weight), set_numbers(problem)));
  return has_error;
}

ReducedScheme reduced_for(const Problem& written, const std::vector<ex>& pde) {
  Problem problem = written;
  try_analysis([&] {
    const algebra::Budget budget(budget::reduction_work);
    problem = with_euler_steps(written);
  });
  if (is_diffusive_limit(problem, pde)) problem = with_diffusive_steps(problem);
  ReducedScheme scheme(problem);
  try_analysis([&] {
    const algebra::Budget budget(budget::reduction_work);
    const std::vector<Branch> branches = mask_branches(problem, scheme.branch());
    if (problem.pde.empty() || branches.empty() || !has_lasting_error(scheme, pde)) return;
    for (const Branch& branch : branches) {
      const ReducedScheme masked(problem, branch);
      bool has_error = true;
      try_analysis([&] { has_error = has_lasting_error(masked, pde); });
      if (has_error) continue;
      scheme = masked;
      return;
    }
  });
  return scheme;
}

Accuracies analyse_accuracy(const Problem& problem, const std::vector<ex>& pde, const AccuracyQuery& query) {
  Accuracies found;
  const auto obstacle = try_analysis([&] {
    const ReducedScheme scheme = reduced_for(problem, pde);
    std::vector<ex> slow;
    AccuracyQuery own = query;
    {
      const algebra::Budget budget(budget::reduction_work);
      slow = pde_with_settings(scheme, pde);
      own.integrator_order = order_of_integrator(problem);
      expect_placed_potentials(scheme, slow);
    }
    found = orders_of(scheme, slow, own);
    if (is_diffusive_limit(problem, pde)) add_note(found, "the steps are taken to shrink with dt/dx^2 fixed");
    for (const std::string& note : scheme.notes()) add_note(found, note);
    const auto is_kinked = [&](const Equation& one) { return has_kinks(*scheme.problem().symbols, one.residual()); };
    if (found.general.consistent && std::ranges::any_of(scheme.problem().equations, is_kinked))
      add_note(
          found,
          "the orders hold away from the points where min, max, abs or if switch, such as extrema of the solution");
  });
  if (obstacle) return {{.reason = *obstacle}, {.reason = *obstacle}};
  return found;
}

}  // namespace courant
