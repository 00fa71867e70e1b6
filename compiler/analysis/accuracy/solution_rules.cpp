/// The rewrite rules of a PDE with a constraint, such as div u = 0 beside u_t + grad p = F.
///
/// The pressure has no equation of its own there. It has a hidden one: the constraint holds at all times, so its
/// derivative in time vanishes, which gives lap p = div F. With that in the place of the constraint, each field has
/// one rule. The constraint itself is applied last, to the derivatives in space that those rules leave.

#include "compiler/analysis/accuracy/solution_rules.hpp"

#include <algorithm>
#include <set>

#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/accuracy/leading_terms.hpp"

namespace courant {
namespace {

/// The unknowns that `e` differentiates in time, or else all that it mentions.
std::set<int> unknowns_in(const Symbols& symbols, const ex& e, bool in_time) {
  std::set<int> fields;
  for (const Jet& jet : symbols.jets(e)) {
    if (symbols.field(jet.field).role == Role::unknown && (!in_time || jet.orders[0] > 0)) fields.insert(jet.field);
  }
  return fields;
}

/// Nothing unless the field enters the PDE by its gradient alone, each component in an equation of its own.
std::optional<SolutionRules::Pressure> as_pressure(const Symbols& symbols, const std::vector<ex>& pde, int field) {
  SolutionRules::Pressure pressure{field};
  long mentions = 0;
  for (const ex& residual : pde) mentions += std::ranges::count(symbols.jets(residual), field, &Jet::field);
  for (int axis = 1; axis <= symbols.dimensions(); ++axis) {
    Jet component{field};
    component.orders[axis] = 1;
    const auto row = std::ranges::find_if(pde, [&](const ex& one) { return one.has(symbols.symbol(component)); });
    if (row == pde.end() || mentions != symbols.dimensions()) return {};
    pressure.rows.push_back(static_cast<std::size_t>(row - pde.begin()));
    pressure.coefficients.push_back(slope_in(symbols, *row, component));
  }
  return pressure;
}

}  // namespace

SolutionRules::SolutionRules(const Symbols& symbols, const std::vector<ex>& pde) {
  std::set<int> evolving;
  for (const ex& residual : pde) evolving.merge(unknowns_in(symbols, residual, true));
  for (std::size_t row = 0; row < pde.size() && !evolving.empty(); ++row) {
    const bool is_constraint = unknowns_in(symbols, pde[row], true).empty() &&
                               std::ranges::includes(evolving, unknowns_in(symbols, pde[row], false));
    if (is_constraint && try_constraint(symbols, pde, row)) return;
  }
  rules_ = PdeRewriteRules::solve(symbols, pde);
  if (!rules_) throw Unsupported("the PDE cannot be solved for a leading derivative of each unknown");
  leaders_ = rules_->leaders();
}

bool SolutionRules::try_constraint(const Symbols& symbols, std::vector<ex> pde, std::size_t row) {
  std::vector<ex> evolutions = pde;
  std::erase_if(evolutions, [&](const ex& residual) { return unknowns_in(symbols, residual, true).empty(); });
  const auto evolution = PdeRewriteRules::solve(symbols, evolutions);
  const auto constraint = PdeRewriteRules::solve(symbols, {pde[row]});
  if (!evolution || !constraint) return false;
  const std::vector<ex> stated = pde;
  pde[row] = counted_expand(constraint->reduce(evolution->reduce(symbols.differentiate(pde[row], 0))));
  rules_ = PdeRewriteRules::solve(symbols, pde);
  if (!rules_) return false;
  pressure_ = as_pressure(symbols, stated, rules_->leaders()[row].field);
  if (!pressure_) return false;
  pressure_->constraint = row;
  constraint_ = constraint;
  leaders_ = rules_->leaders();
  leaders_[row] = constraint->leaders()[0];
  return true;
}

ex SolutionRules::reduce(const ex& e) const {
  const ex reduced = rules_.value().reduce(e);
  return constraint_ ? constraint_->reduce(reduced) : reduced;
}

}  // namespace courant
