/// Recognises the PDE that a scheme tends to, from the first terms of the Taylor series of its rows.

#include "compiler/analysis/accuracy/recognition.hpp"

#include <algorithm>
#include <cstddef>
#include <optional>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/refinement_path.hpp"

namespace courant {
namespace {

/// The unknowns' jets in `e` that pass a test, lowest order in time first.
std::vector<Jet> unknown_jets(const Symbols& symbols, const ex& e, const std::function<bool(const Jet&)>& test) {
  std::vector<Jet> jets = symbols.jets(e);
  const double nodes = expanded_size(e).nodes;
  std::erase_if(jets, [&](const Jet& jet) {
    if (test(jet)) algebra::spend(budget::node_product_charge * nodes);
    return symbols.field(jet.field).role != Role::unknown || !test(jet) ||
           counted_vanishes(e.diff(GiNaC::ex_to<GiNaC::symbol>(symbols.symbol(jet))));
  });
  std::ranges::stable_sort(jets, {}, &Jet::orders);
  return jets;
}

/// The equation that one residual tends to, if its series reaches far enough. It is the first weight that has a
/// derivative in time, scaled to give that derivative the coefficient 1, and without the terms that still hold a step,
/// unless the scheme ties its steps together.
std::optional<ex> limit_of(const Symbols& symbols, const Series& residual, bool are_steps_tied) {
  const auto in_time = [](const Jet& jet) { return jet.orders[0] > 0 && jet.orders == PerAxis<int>{jet.orders[0]}; };
  const Series known = SeriesAlgebra::trimmed(residual);
  for (const auto& [weight, terms] : known.terms) {
    auto leaders = unknown_jets(symbols, terms, in_time);
    // An equation without a derivative in time is a constraint.
    if (leaders.empty() && weight == known.valuation())
      leaders = unknown_jets(symbols, terms, [](const Jet& jet) { return jet.orders == PerAxis<int>{}; });
    if (leaders.empty() && are_steps_tied && has_derivatives(symbols, terms))
      throw Unsupported(
          "with the steps in this ratio the conserved sums tend to no PDE of their own, as a flux outgrows their "
          "rates of change; with dt like dx they may");
    if (leaders.empty()) continue;
    const auto divided = [&](const ex& e, const Jet& jet) {
      return counted_expand(in_lowest_terms(e / e.diff(GiNaC::ex_to<GiNaC::symbol>(symbols.symbol(jet)))));
    };
    const ex whole = divided(terms, leaders[0]);
    GiNaC::exvector parts = summands(whole);
    std::erase_if(parts, [&](const ex& term) {
      return mentions_any(term, [&](const ex& symbol) { return is_step(symbols, symbol); });
    });
    ex limit = GiNaC::add(parts);
    if (are_steps_tied || summands(limit).size() == 1) limit = whole;
    const auto kept = unknown_jets(symbols, limit, in_time);
    return kept.empty() ? limit : divided(limit, kept.back());
  }
  return {};
}

/// The equation that a steady residual tends to: its first terms, freed of a common power of the steps.
std::optional<ex> steady_limit_of(const Symbols& symbols, const Series& residual) {
  const Series known = SeriesAlgebra::trimmed(residual);
  if (known.terms.empty()) return {};
  const ex terms = known.terms.begin()->second.expand();
  const auto jets = unknown_jets(symbols, terms, [](const Jet&) { return true; });
  if (jets.empty()) return {};
  const ex size = terms.diff(GiNaC::ex_to<GiNaC::symbol>(symbols.symbol(jets.back())));
  ex scale = 1;
  for (const ex& part : factors_of(summands(size)[0]))
    scale *= as_rational(part) || mentions_any(part, [&](const ex& one) { return is_step(symbols, one); }) ? part : 1;
  return (terms / scale).expand();
}

/// Whether a row only constrains differences in space, as div u = 0 does. No derivative in time can lead it.
bool is_spatial_constraint(const Symbols& symbols, const Series& residual) {
  const Series known = SeriesAlgebra::trimmed(residual);
  if (known.terms.empty() || !has_derivatives(symbols, known.terms.begin()->second)) return false;
  const auto is_level = [](const Jet& jet) { return jet.order() == jet.orders[0]; };
  return unknown_jets(symbols, known.terms.begin()->second, is_level).empty();
}

/// The rows that are left, and whether each reads one level of the unknowns, or is that of a stage.
std::vector<bool> are_rows_timeless(const Problem& problem, const Slaving& slaving) {
  const Symbols& symbols = *problem.symbols;
  const std::vector<Equation> rows = scheme_rows(problem);
  std::vector<bool> timeless;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    if (slaving.has_row(k)) continue;
    const std::size_t newest = newest_samples(symbols, rows[k]).size();
    timeless.push_back(newest == 0 || newest == symbols.samples(rows[k].residual()).size());
  }
  return timeless;
}

/// Throws Unsupported unless something changes in time.
void expect_evolution(const Symbols& symbols, const std::vector<ex>& pde) {
  for (const ex& residual : pde) {
    const auto evolves = [&](const Jet& jet) { return jet.orders[0] > 0 && symbols.field(jet.field).is_computed(); };
    if (std::ranges::any_of(symbols.jets(residual), evolves)) return;
  }
  if (std::ranges::any_of(pde, [&](const ex& residual) { return has_derivatives(symbols, residual); }))
    throw Unsupported("the scheme tends to no PDE with a derivative in time");
  throw Unsupported(
      "the scheme tends to no PDE, as a step changes a constant state by an amount that does not shrink with dt");
}

/// The equation that each residual tends to. The series grow deeper until all have one.
std::vector<ex> limits_of(const Problem& problem, const Tidying& tidy, const Slaving& slaving) {
  const Symbols& symbols = *problem.symbols;
  const Weights weights = refinement_weights(problem);
  const std::vector<bool> timeless = are_rows_timeless(problem, slaving);
  const bool are_steps_tied = !slaving.mixing.empty();
  const int usual_depth = weights.time + weights.space + 1;
  for (int depth = are_steps_tied ? weights.time + 1 : usual_depth;
       depth < budget::recognition_depth * (weights.time + weights.space); depth += weights.time) {
    std::vector<ex> pde;
    std::vector<Series> residuals = expand_slow(problem, slaving, depth, budget::recognition_series_terms);
    for (std::size_t k = 0; k < residuals.size(); ++k) {
      Series& residual = residuals[k];
      for (auto& entry : residual.terms) entry.second = tidy ? tidy(entry.second) : entry.second;
      const bool is_steady = problem.steady || (timeless[k] && is_spatial_constraint(symbols, residual));
      const auto limit = is_steady ? steady_limit_of(symbols, residual) : limit_of(symbols, residual, are_steps_tied);
      if (!limit) continue;
      if (std::ranges::any_of(pde, [&](const ex& other) { return counted_vanishes(other - *limit); }))
        throw one_constraint();
      pde.push_back(*limit);
    }
    if (pde.size() < residuals.size()) continue;
    if (!problem.steady) expect_evolution(symbols, pde);
    return pde;
  }
  throw Unsupported("the scheme tends to no equation that could be recognised; state one with 'pde'");
}

}  // namespace

Unsupported one_constraint() {
  return Unsupported{
      "several equations tend to one constraint, and could not be separated, as with more than one pressure in a step; "
      "'courant converge' measures the order"};
}

std::vector<ex> recognise_pde(const Problem& problem, double work, const Tidying& tidy, const Slaving& slaving) {
  Problem generic = problem;
  generic.fixed.clear();
  std::vector<ex> pde;
  try {
    const algebra::Budget budget(work);
    pde = limits_of(generic, tidy, slaving);
  } catch (const algebra::OverBudget&) {
    throw TooLarge();
  }
  const algebra::Budget budget(budget::recognised_pde_print_factor * work);
  for (ex& residual : pde) residual = simplify_in_jets(*problem.symbols, residual);
  return pde;
}

}  // namespace courant
