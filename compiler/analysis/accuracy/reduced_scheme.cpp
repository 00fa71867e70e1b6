/// Brings a scheme to the form in which its truncation error can be read, with one row for each equation of a PDE:
///
///   1. A clip or a mask is taken on its free branch (branches.cpp).
///   2. A stage that solves an elliptic equation, such as a pressure or a stream function, has no Taylor series in the
///      unknowns. It becomes an unknown of the PDE, and its equation a row (elliptic_stages.cpp). An integrator around
///      it is first replaced by forward Euler (integrator_order.cpp).
///   3. If the rows conserve sums of fields that stream through the grid, those sums become unknowns
///      (conserved_moments.cpp).
///   4. Fields that only follow the others are eliminated (slow_manifold.cpp).
///
/// The last step is taken only where it is needed: if rows repeat a constraint, if a field is a memory of older levels,
/// or if the declared PDE leaves fields out. A field that the PDE defines, as in w = u_xx, otherwise keeps its row.

#include "compiler/analysis/accuracy/reduced_scheme.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <tuple>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/accuracy/elliptic_stages.hpp"
#include "compiler/analysis/accuracy/integrator_order.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/model/pde_rewrite_rules.hpp"
#include "compiler/symbolic/print_expression.hpp"

namespace courant {
namespace {

void map_grid_values(Problem& problem, int field, const std::function<ex(Sample)>& image) {
  const Symbols& symbols = *problem.symbols;
  const auto own = [&](const Sample& sample) { return sample.field == field ? image(sample) : symbols.symbol(sample); };
  for (Equation& equation : problem.equations) {
    equation.left = symbols.map_samples(equation.left, own);
    equation.right = symbols.map_samples(equation.right, own);
  }
}

/// How many grid values of a field the scheme mentions.
std::size_t values_read(const Problem& problem, int field) {
  GiNaC::exset values;
  for (const Equation& equation : problem.equations) {
    for (const Sample& sample : problem.symbols->samples(equation.residual())) {
      if (sample.field == field) values.insert(problem.symbols->symbol(sample));
    }
  }
  return values.size();
}

std::string names_of(const Symbols& symbols, const std::vector<int>& fields) {
  std::vector<std::string> names;
  for (const int field : fields) names.push_back(symbols.field(field).name);
  if (names.size() < 2) return names.at(0);
  return fmt::format("{} and {}", fmt::join(names.begin(), names.end() - 1, ", "), names.back());
}

}  // namespace

ReducedScheme::ReducedScheme(const Problem& written, double work) : written_(written.symbols), problem_(written) {
  attempt(work, &ReducedScheme::take_free_branch);
  attempt(work, &ReducedScheme::reduce);
}

ReducedScheme::ReducedScheme(const Problem& written, const Branch& branch)
    : written_(written.symbols), branch_(branch), problem_(branch.of(written)) {
  attempt(budget::reduction_work, &ReducedScheme::reduce);
}

void ReducedScheme::attempt(double work, void (ReducedScheme::*step)()) {
  ReducedScheme next = *this;
  try_analysis([&] {
    try {
      const algebra::Budget budget(work);
      (next.*step)();
      *this = next;
    } catch (const algebra::OverBudget&) {
      is_unfinished_ = true;
    }
  });
}

void ReducedScheme::take_free_branch() {
  problem_ = with_euler_steps(problem_);
  branch_ = free_branch(problem_);
  problem_ = branch_.of(problem_);
}

void ReducedScheme::reduce() {
  if (problem_.steady) return;
  promote_potentials();
  if (potentials_.empty() && (problem_.unknowns().size() < 2 || keeps_constants(problem_))) return;
  const auto declared = std::ranges::count_if(problem_.unknowns(), [&](int field) { return is_declared(field); });
  const bool are_slow_fields_named =
      declared == std::ssize(problem_.pde) && problem_.pde.size() < problem_.unknowns().size() && declared > 0;
  const auto form = potentials_.empty() && !are_slow_fields_named ? in_moments(problem_) : std::nullopt;
  if (form) {
    ReducedScheme kinetic = *this;
    kinetic.problem_ = form->problem;
    kinetic.moments_ = form->moments;
    if (kinetic.enslave(form->mixing)) {
      *this = kinetic;
      return;
    }
  }
  enslave({});
}

void ReducedScheme::promote_potentials() {
  for (const Equation& equation : problem_.equations) {
    if (is_elliptic_stage(problem_, equation)) potentials_.push_back(equation.stage.value());
  }
  if (potentials_.empty()) return;
  problem_.symbols = std::make_shared<Symbols>(*written_);
  Symbols& symbols = *problem_.symbols;
  for (const int field : potentials_) {
    symbols.field(field).role = Role::unknown;
    symbols.field(field).depends[0] = true;
    map_grid_values(problem_, field, [&](Sample sample) {
      sample.at[0] = {Anchor::running, 0};
      return symbols.symbol(sample);
    });
  }
  unplaced_ = place_potentials(problem_, potentials_);
  for (const int field : potentials_) problem_.quantities.push_back(symbols.symbol(Jet{field}));
  const auto is_promoted = [&](const Equation& one) { return std::ranges::count(potentials_, one.stage) > 0; };
  for (Equation& equation : std::ranges::stable_partition(problem_.equations, std::not_fn(is_promoted)))
    equation.stage.reset();
  // If a gradient leads a row by itself, the stage is dt times a pressure.
  const std::vector<LeadingTerm> rows = leading_terms(problem_);
  for (const int field : potentials_) {
    const auto is_own_gradient = [&](const Jet& jet) {
      return jet.field == field ? jet.order() == 1 : symbols.field(jet.field).role != Role::unknown;
    };
    const auto is_led = [&](const LeadingTerm& row) {
      return has_derivatives(symbols, row.value) && std::ranges::all_of(symbols.jets(row.value), is_own_gradient);
    };
    if (std::ranges::none_of(rows, is_led)) continue;
    scaled_.push_back(field);
    map_grid_values(problem_, field, [&](const Sample& sample) { return symbols.step(0) * symbols.symbol(sample); });
  }
}

bool ReducedScheme::is_declared(int field) const {
  return std::ranges::any_of(problem_.pde, [&](const Equation& equation) {
    return std::ranges::count(written_->jets(equation.residual()), field, &Jet::field) > 0;
  });
}

/// The fields with no derivative in time in a leading term. Those come first that the file cares least about.
std::vector<int> ReducedScheme::candidates(const std::vector<LeadingTerm>& rows) const {
  std::vector<int> fields = problem_.unknowns();
  for (const LeadingTerm& row : rows) {
    for (const Jet& jet : problem_.symbols->jets(row.value)) {
      if (jet.orders[0] > 0) std::erase(fields, jet.field);
    }
  }
  for (const MomentForm::Moment& moment : moments_) std::erase(fields, moment.field);
  std::ranges::sort(fields, {}, [&](int field) {
    return std::tuple(std::ranges::count(potentials_, field) == 0, is_declared(field), values_read(problem_, field),
                      -field);
  });
  return fields;
}

/// Whether the slave's row gives it from older levels alone, for a later step to read.
bool ReducedScheme::is_remembered(const Slaving::Slave& slave) const {
  const Symbols& symbols = *problem_.symbols;
  const std::vector<Equation> rows = scheme_rows(problem_);
  const std::vector<Sample> newest = newest_samples(symbols, rows[slave.row]);
  if (newest.size() != 1 || newest[0].field != slave.field) return false;
  const auto is_old = [&](const Sample& sample) {
    return sample.field == slave.field && !sample.at[0].offset.is_equal(newest[0].at[0].offset);
  };
  return problem_.pde.empty() || std::ranges::any_of(problem_.equations, [&](const Equation& equation) {
           return std::ranges::any_of(symbols.samples(equation.residual()), is_old);
         });
}

bool ReducedScheme::enslave(const Mixing& mixing) {
  const std::vector<LeadingTerm> rows = leading_terms(problem_, mixing);
  Slaving found = find_slaves(*problem_.symbols, rows, candidates(rows));
  const std::size_t fields = problem_.unknowns().size();
  if (found.slaves.empty() || found.slaves.size() == fields) return false;
  const auto must_go = [&](const Slaving::Slave& slave) {
    return std::ranges::count(potentials_, slave.field) > 0 || is_remembered(slave) ||
           (problem_.pde.empty() && slave.limit.is_zero());
  };
  const bool is_pde_short = !problem_.pde.empty() && problem_.pde.size() + potentials_.size() < fields;
  if (!has_moments() && !found.has_repeated_row && !is_pde_short && std::ranges::none_of(found.slaves, must_go))
    return false;
  found.mixing = mixing;
  slaving_ = found;
  if (!has_own_unknowns()) problem_.symbols = std::make_shared<Symbols>(*written_);
  for (const Slaving::Slave& slave : found.slaves) problem_.symbols->field(slave.field).role = Role::stage;
  return true;
}

std::vector<ex> ReducedScheme::slow_pde(const std::vector<ex>& pde) const {
  const Symbols& symbols = *problem_.symbols;
  const auto image = [&](const Jet& jet) {
    const auto moment = std::ranges::find(moments_, jet.field, &MomentForm::Moment::replaced);
    return moment == moments_.end() ? symbols.symbol(jet) : derivative_of(symbols, moment->value, jet.orders);
  };
  std::vector<ex> rows;
  for (const ex& written : pde) {
    const ex residual = branch_.of(*written_, written);
    if (!has_own_unknowns()) {
      rows.push_back(residual);
      continue;
    }
    const ex slow = slaving_.in_the_limit(symbols, written_->map_jets(residual, image));
    const ex row = counted_expand(substitute(slow, set_params(problem_)));
    const auto rules = slaving_.slaves.empty() ? std::nullopt : PdeRewriteRules::solve(symbols, rows);
    if (!counted_vanishes(row) && !(rules && counted_vanishes(rules->reduce(row)))) rows.push_back(row);
  }
  return rows;
}

ex ReducedScheme::as_written(const ex& e) const {
  if (!has_own_unknowns()) return e;
  const Symbols& symbols = *problem_.symbols;
  const auto own = [&](const Jet& jet) { return written_->symbol(jet); };
  return symbols.map_jets(e, [&](const Jet& jet) {
    const auto moment = std::ranges::find(moments_, jet.field, &MomentForm::Moment::field);
    return moment == moments_.end() ? own(jet) : symbols.map_jets(derivative_of(symbols, moment->sum, jet.orders), own);
  });
}

std::vector<ex> ReducedScheme::slave_equations() const {
  std::vector<ex> equations;
  for (const Slaving::Slave& slave : slaving_.slaves) {
    if (written_->field(slave.field).role == Role::unknown)
      equations.push_back(as_written(problem_.symbols->symbol(Jet{slave.field}) - slave.limit));
  }
  return equations;
}

std::string ReducedScheme::unplaced_potentials() const {
  std::vector<int> fields = unplaced_;
  std::erase_if(fields, [&](int field) { return slaving_.has_field(field); });
  return fields.empty() ? "" : names_of(*problem_.symbols, fields);
}

std::vector<std::string> ReducedScheme::definitions() const {
  std::vector<std::string> lines;
  for (const MomentForm::Moment& moment : moments_)
    lines.push_back(fmt::format("{} = {}", problem_.symbols->field(moment.field).name, to_text(moment.sum)));
  return lines;
}

std::vector<std::string> ReducedScheme::notes() const {
  const Symbols& symbols = *problem_.symbols;
  std::vector<std::string> lines;
  if (const std::string where = branch_.where(*written_); !where.empty())
    lines.push_back(fmt::format("this holds where {}; the scheme's other branches are not analysed", where));
  for (const int field : scaled_) {
    if (!slaving_.has_field(field))
      lines.push_back(fmt::format("in the PDE, {0} stands for the stage {0} divided by dt", symbols.field(field).name));
  }
  if (has_moments()) {
    std::vector<int> fields;
    for (const MomentForm::Moment& moment : moments_) fields.push_back(moment.field);
    const std::string sums =
        problem_.pde.empty() ? names_of(symbols, fields) : fmt::format("{}", fmt::join(definitions(), "; "));
    lines.push_back(fmt::format("this is the accuracy of the conserved {} {}; the fields themselves may have less",
                                fields.size() == 1 ? "sum" : "sums", sums));
    return lines;
  }
  std::vector<int> slaves;
  for (const Slaving::Slave& slave : slaving_.slaves) slaves.push_back(slave.field);
  std::ranges::sort(slaves);
  if (!slaves.empty()) {
    lines.push_back(fmt::format("this is the accuracy of {}; {} only {}", names_of(symbols, problem_.unknowns()),
                                names_of(symbols, slaves), slaves.size() == 1 ? "follows" : "follow"));
  }
  return lines;
}

}  // namespace courant
