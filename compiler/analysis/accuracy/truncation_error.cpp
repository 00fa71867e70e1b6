/// The truncation error: the residual of a scheme on a smooth solution of its PDE (Strikwerda, 2004, section 3.1).
///
/// A file may write an equation times any factor, such as dt. So the series of each residual is first scaled to give a
/// leading derivative of the PDE, such as u_t, the coefficient that it has in the PDE:
///
///   scale * residual = PDE + terms of weight 1 + terms of weight 2 + ...
///
/// Then the PDE is used as a rewrite rule, as in u_tt -> a^2 u_xx, until only derivatives remain that a solution may
/// choose freely at a point. A term is an error only if it is not zero after that. This is how the error in time of
/// Lax-Wendroff cancels against a term in space.
///
/// Beside a pressure, an error that is a gradient does not reach the velocity: the scheme's pressure differs from the
/// PDE's by its potential. So it is taken out of the gradient of the pressure wherever that appears, and the search
/// goes on. This is why a projection method can have second order though its pressure lags by half a step.

#include "compiler/analysis/accuracy/truncation_error.hpp"

#include <functional>
#include <iterator>
#include <numeric>

#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/accuracy/recognition.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/tolerances.hpp"
#include "compiler/symbolic/simplify_for_print.hpp"

namespace courant {
namespace {

/// A term that holds steps inside a function or a divisor, as a series about dt = 0.
ex about_zero(const Symbols& symbols, const ex& term, int order) {
  try {
    const auto& dt = symbols.step(0);
    return GiNaC::series_to_poly(term.series(dt == 0, order)).expand();
  } catch (const std::exception&) {
    throw Unsupported("the scheme has no power series in the steps");
  }
}

}  // namespace

Truncation::Truncation(const Problem& problem, std::vector<ex> pde, long work, Coefficients coefficients,
                       Slaving slaving)
    : problem_(problem),
      pde_(std::move(pde)),
      work_(work),
      coefficients_(coefficients),
      weights_(refinement_weights(problem)),
      slaving_(std::move(slaving)),
      rules_(*problem.symbols, pde_) {
  // Expand more and more deeply until each equation shows a leading derivative of the PDE.
  int deepest = 0;
  for (const Jet& leader : rules_.leaders())
    deepest = std::max(deepest, leader.orders[0] * weights_.time +
                                    (leader.orders[1] + leader.orders[2] + leader.orders[3]) * weights_.space);
  const int first_orders = slaving_.mixing.empty() ? 2 : 1;
  for (depth_ = deepest + first_orders * weights_.space + 1;
       depth_ <= deepest + budget::leading_derivative_orders * weights_.space; depth_ += 2 * weights_.space) {
    expand_to(depth_);
    if (find_scales()) return;
  }
}

ex Truncation::significant(const ex& terms) const {
  if (coefficients_ == Coefficients::exact) return terms;
  const numeric least = numeric(10).power(-tolerance::negligible_error_digits);
  GiNaC::exvector kept = summands(terms);
  std::erase_if(kept, [&](const ex& term) { return abs(coefficient_of(term)) < least; });
  return GiNaC::add(kept);
}

void Truncation::expand_to(int depth) {
  residuals_ = expand_slow(problem_, slaving_, depth, work_);
  for (Series& residual : residuals_) {
    for (auto& entry : residual.terms) entry.second = significant(entry.second);
    std::erase_if(residual.terms, [](const auto& entry) { return entry.second.is_zero(); });
  }
  for (const auto& [weight, gradient] : gradients_) correct_pressure(weight, gradient);
}

std::optional<int> Truncation::corrected_pressure() const {
  return gradients_.empty() ? std::nullopt : std::optional(rules_.pressure().value().field);
}

void Truncation::absorb_gradients(int weight) {
  const Symbols& symbols = *problem_.symbols;
  const SolutionRules::Pressure& pressure = rules_.pressure().value();
  Terms whole(pressure.rows.size());
  for (const auto& part : split(weight)) {
    Terms field;
    for (std::size_t k = 0; k < whole.size(); ++k) {
      const auto row = std::ranges::find(scales_, pressure.rows[k], &Scale::row) - scales_.begin();
      field.push_back(part.second.at(row) / pressure.coefficients[k]);
    }
    field = on_solutions(field);
    bool is_gradient = true;
    for (int i = 0; i < std::ssize(field); ++i) {
      for (int k = 0; k < i && is_gradient; ++k)
        is_gradient =
            is_zero(on_solutions({symbols.differentiate(field[i], k + 1) - symbols.differentiate(field[k], i + 1)}));
    }
    for (std::size_t k = 0; k < whole.size() && is_gradient; ++k) whole[k] += field[k];
  }
  if (is_zero(whole)) return;
  correct_pressure(weight, whole);
  gradients_[weight] = whole;
  splits_.erase(weight);
}

void Truncation::correct_pressure(int weight, const Terms& gradient) {
  const Symbols& symbols = *problem_.symbols;
  const int field = rules_.pressure().value().field;
  const auto replaces = [&](const Jet& jet) { return jet.field == field && jet.order() > jet.orders[0]; };
  const auto image = [&](Jet jet, int precision) {
    Series value{{{0, symbols.symbol(jet)}}, precision};
    if (weight >= precision) return value;
    const auto axis = std::ranges::max_element(jet.orders.begin() + 1, jet.orders.end()) - jet.orders.begin();
    --jet.orders[axis];
    value.terms[weight] = derivative_of(symbols, -gradient[axis - 1], jet.orders);
    return value;
  };
  SeriesAlgebra algebra(symbols, depth_, work_);
  std::vector<Series> corrected;
  for (const Series& residual : residuals_)
    corrected.push_back(with_series(algebra, symbols, residual, {replaces, image}));
  residuals_ = corrected;
}

std::vector<std::size_t> Truncation::rows_to_try() const {
  std::vector<std::size_t> rows(pde_.size());
  std::iota(rows.begin(), rows.end(), 0);
  // The leading derivative of a constraint may appear in the other rows too.
  if (const auto& pressure = rules_.pressure())
    std::ranges::stable_partition(rows, [&](std::size_t row) { return row != pressure->constraint; });
  return rows;
}

bool Truncation::find_scales() {
  const Symbols& symbols = *problem_.symbols;
  const PdeRewriteRules definitions = rules_.definitions();
  std::vector<Scale> scales;
  for (const Series& residual : residuals_) {
    const std::size_t before = scales.size();
    for (auto entry = residual.terms.begin(); entry != residual.terms.end() && scales.size() == before; ++entry) {
      bool repeats = false;
      // With v = u among the equations, v_t may stand for u_t.
      for (const ex& terms : {entry->second, definitions.reduce(entry->second)}) {
        for (const std::size_t row : rows_to_try()) {
          if (scales.size() > before) break;
          const Jet& leader = rules_.leaders()[row];
          const ex size = slope_in(symbols, terms, leader);
          if (counted_vanishes(size)) continue;
          if (std::ranges::count(scales, row, &Scale::row) > 0) {
            repeats =
                repeats || (leader.orders == PerAxis<int>{} && counted_vanishes(definitions.reduce(entry->second)));
            continue;
          }
          const ex wanted = slope_in(symbols, pde_[row], leader);
          scales.push_back({entry->first, simplify_for_print((wanted.is_zero() ? 1 : wanted) / size), row});
        }
      }
      if (repeats) throw one_constraint();
    }
    if (scales.size() == before) return false;
  }
  scales_ = scales;
  return true;
}

bool Truncation::is_matched_at(const exmap& values) const {
  const auto stays = [&](const Scale& scale) {
    const ex wanted = slope_in(*problem_.symbols, pde_[scale.row], rules_.leaders()[scale.row]);
    return !counted_vanishes(substitute(scale.inverse, values)) && !counted_vanishes(substitute(wanted, values));
  };
  bool is_matched = false;
  try_analysis([&] { is_matched = matches_pde() && !has_pressure() && std::ranges::all_of(scales_, stays); });
  return is_matched;
}

int Truncation::lowest_weight() const {
  int lowest = 0;
  for (std::size_t k = 0; k < scales_.size(); ++k)
    lowest = std::min(lowest, residuals_[k].valuation() - scales_[k].weight);
  return lowest;
}

Truncation::Terms Truncation::matched_pde() const {
  Terms rows;
  for (const Scale& scale : scales_) rows.push_back(pde_[scale.row]);
  return rows;
}

void Truncation::reach(int weight) {
  while (true) {
    int missing = 0;
    for (std::size_t k = 0; k < scales_.size(); ++k)
      missing = std::max(missing, weight + scales_[k].weight + 1 - residuals_[k].precision);
    if (missing == 0) return;
    expand_to(depth_ + missing);
    depth_ += missing;
  }
}

Truncation::Terms Truncation::raw(int weight) {
  reach(weight);
  while (has_pressure() && absorbed_ < weight) absorb_gradients(++absorbed_);
  Terms terms;
  for (std::size_t k = 0; k < scales_.size(); ++k) {
    const auto found = residuals_[k].terms.find(weight + scales_[k].weight);
    terms.push_back(found == residuals_[k].terms.end() ? 0 : counted_expand(found->second * scales_[k].inverse));
  }
  return terms;
}

const std::vector<std::pair<Truncation::Powers, Truncation::Terms>>& Truncation::split(int weight) {
  if (const auto known = splits_.find(weight); known != splits_.end()) return known->second;
  const Symbols& symbols = *problem_.symbols;
  const Terms whole = raw(weight);
  const auto precedes = [](const Powers& a, const Powers& b) {
    return std::ranges::lexicographical_compare(a, b, std::less<>());
  };
  std::map<Powers, std::vector<GiNaC::exvector>, decltype(precedes)> groups;
  const int order_in_dt = std::max(weight, 0) / weights_.time + 3;
  for (std::size_t k = 0; k < whole.size(); ++k) {
    for (const ex& term : summands(whole[k])) {
      const ex monomials = step_powers(symbols, term) ? term : about_zero(symbols, term, order_in_dt);
      for (const ex& part : summands(monomials)) {
        // What is left depends on the ratios of the space steps alone.
        Powers powers;
        powers[0] = degree_in(part, symbols.step(0)).value_or(0);
        powers[1] = (weight - powers[0] * weights_.time) / weights_.space;
        const auto group = groups.try_emplace(step_powers(symbols, part).value_or(powers), whole.size()).first;
        group->second[k].push_back(part);
      }
    }
  }
  auto& parts = splits_[weight];
  for (const auto& [powers, lists] : groups) {
    Terms& terms = parts.emplace_back(powers, Terms()).second;
    for (const auto& list : lists) terms.emplace_back(GiNaC::add(list));
  }
  return parts;
}

Truncation::Terms Truncation::on_solutions(const Terms& terms, const exmap& values) {
  Terms result;
  for (const ex& term : terms) {
    if (!reduced_.contains(term)) {
      const ex replaced = rules_.reduce(term);
      if (larger_than(replaced, work_ / budget::expansion_growth)) throw TooLarge();
      const ex expanded = counted_expand(replaced);
      if (larger_than(expanded, work_)) throw TooLarge();
      reduced_[term] = expanded;
    }
    const ex value = significant(values.empty() ? reduced_[term] : counted_expand(substitute(reduced_[term], values)));
    result.push_back(counted_vanishes(value) ? 0 : value);
  }
  return result;
}

}  // namespace courant
