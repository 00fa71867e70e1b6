/// What each equation of a scheme tends to as the steps shrink, before anything is known of its PDE.
///
/// As a rule that is a differential equation. It may also be a relation between values, such as old = u, and then the
/// differential equation lies in later terms, or in a sum of rows.

#include "compiler/analysis/accuracy/leading_terms.hpp"

#include <algorithm>
#include <cstddef>
#include <random>
#include <stdexcept>

#include "compiler/analysis/accuracy/taylor_expansion.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/symbolic/zero_test.hpp"

namespace courant {
namespace {

/// The residuals of the rows at a constant state, with the stages put in where they can be solved for.
std::vector<ex> constant_residuals(const Problem& problem) {
  const Symbols& symbols = *problem.symbols;
  exmap stages;
  std::vector<ex> rows;
  for (const Equation& equation : problem.equations) {
    const ex residual = substitute(on_constants(symbols, equation.residual()), stages);
    if (larger_than(residual, most_nodes)) throw TooLarge();
    if (!equation.stage) {
      rows.push_back(residual);
      continue;
    }
    const ex own = symbols.symbol(Jet{*equation.stage});
    if (const auto value = residual.has(own) ? solve_for(residual, 0, own) : std::nullopt) stages[own] = *value;
  }
  return rows;
}

}  // namespace

std::vector<Series> expand_mixed(const Problem& problem, const Mixing& mixing, int depth, long work) {
  std::vector<Series> residuals = expand_scheme(problem, refinement_weights(problem), depth, work);
  if (mixing.empty()) return residuals;
  SeriesAlgebra algebra(*problem.symbols, depth, work);
  std::vector<Series> rows;
  for (const std::vector<ex>& multipliers : mixing) {
    std::vector<Series> parts;
    for (std::size_t k = 0; k < residuals.size(); ++k) {
      if (multipliers[k].is_zero()) continue;
      parts.push_back(multipliers[k].is_equal(1) ? residuals[k]
                                                 : algebra.product({{{0, multipliers[k]}}}, residuals[k]));
    }
    rows.push_back(algebra.sum(parts));
  }
  return rows;
}

std::vector<LeadingTerm> leading_terms(const Problem& problem, const Mixing& mixing) {
  const Weights weights = refinement_weights(problem);
  const int deepest = 2 * (weights.time + weights.space) + 1;
  std::vector<LeadingTerm> found;
  for (int depth = 1; depth <= deepest; ++depth) {
    std::vector<Series> rows;
    try {
      rows = expand_mixed(problem, mixing, depth, budget::recognition_series_terms);
    } catch (const Unsupported&) {
      if (depth == deepest) throw;
      continue;  // A divisor may show its first term at a greater depth.
    }
    found.clear();
    for (const Series& row : rows) {
      const Series known = SeriesAlgebra::trimmed(row);
      found.push_back({known.valuation(), known.terms.empty() ? 0 : known.terms.begin()->second});
    }
    if (std::ranges::none_of(found, &ex::is_zero, &LeadingTerm::value)) break;
  }
  return found;
}

ex on_constants(const Symbols& symbols, const ex& e) {
  return symbols.map_samples(e, [&](const Sample& sample) { return symbols.symbol(Jet{sample.field}); });
}

bool keeps_constants(const Problem& problem) {
  try {
    return std::ranges::all_of(constant_residuals(problem), vanishes);
  } catch (const std::domain_error&) {
    return false;  // A ratio of differences has no value there.
  }
}

std::optional<std::vector<ex>> constant_changes(const Problem& problem) {
  const Symbols& symbols = *problem.symbols;
  const Weights weights = refinement_weights(problem);
  const GiNaC::possymbol h;
  exmap refined;
  for (int axis = 0; axis < axis_count; ++axis)
    refined[symbols.step(axis)] = symbols.step(axis) * pow(h, axis == 0 ? weights.time : weights.space);
  const std::vector<Equation> rows = scheme_rows(problem);
  try {
    std::vector<ex> changes = constant_residuals(problem);
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const std::vector<Sample> own = newest_samples(symbols, rows[k]);
      if (problem.steady || own.size() != 1) return {};
      const ex size = rows[k].residual().diff(GiNaC::ex_to<GiNaC::symbol>(symbols.symbol(own[0])));
      if (!symbols.samples(size).empty()) return {};
      const ex change = substitute(changes[k] / size, set_params(problem));
      changes[k] = substitute(substitute(change, refined), {{h, 0}});
    }
    return changes;
  } catch (const std::domain_error&) {
    return {};
  }
}

numeric arbitrary_value(std::size_t variable, unsigned trial) {
  constexpr unsigned prime = 1009;
  constexpr std::size_t trial_stride = 7919;
  std::mt19937 generator(static_cast<unsigned>(variable + trial_stride * trial));
  return {static_cast<long>(prime / 2 + generator() % prime), prime + 4};
}

ex slope_in(const Symbols& symbols, const ex& e, const Jet& jet) {
  return e.diff(GiNaC::ex_to<GiNaC::symbol>(symbols.symbol(jet)));
}

bool has_derivatives(const Symbols& symbols, const ex& e) {
  return std::ranges::any_of(symbols.jets(e),
                             [&](const Jet& jet) { return jet.order() > 0 && symbols.field(jet.field).is_computed(); });
}

std::vector<Equation> scheme_rows(const Problem& problem) {
  std::vector<Equation> rows = problem.equations;
  std::erase_if(rows, [](const Equation& equation) { return equation.stage.has_value(); });
  return rows;
}

std::vector<Sample> newest_samples(const Symbols& symbols, const Equation& equation) {
  std::vector<Sample> samples = symbols.samples(equation.residual());
  std::erase_if(samples, [&](const Sample& sample) {
    const Field& field = symbols.field(sample.field);
    return field.role != Role::unknown || !sample.at[0].offset.is_equal(field.newest());
  });
  return samples;
}

}  // namespace courant
