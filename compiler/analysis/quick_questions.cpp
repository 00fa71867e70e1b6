/// What commands other than `analyze` ask of the analysis. A run must not wait for it, so each answer has a limit on
/// its work, and is given up past that.

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <optional>
#include <string>
#include <vector>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/accuracy/order.hpp"
#include "compiler/analysis/accuracy/recognition.hpp"
#include "compiler/analysis/analyse.hpp"
#include "compiler/analysis/at_own_values.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/dimensionless_groups.hpp"
#include "compiler/analysis/linear/linearise.hpp"
#include "compiler/symbolic/print_expression.hpp"

namespace courant {
namespace {

bool is_seen_inconsistent(const Problem& problem) {
  const algebra::Budget budget(budget::consistency_work);
  const std::vector<ex> pde = pde_of(problem);
  return has_lasting_error(reduced_for(problem, pde), pde);
}

std::vector<ex> declared_residuals(const Problem& problem) {
  std::vector<ex> residuals;
  for (const Equation& equation : problem.pde) residuals.push_back(equation.residual());
  return residuals;
}

/// Those of the slow fields, if the scheme has others. Its numbers are then not hidden by the constraints.
std::vector<DimensionlessGroup> numbers_of_pde(const Problem& problem, const std::vector<ex>& pde, double work) {
  if (pde.empty()) return {};
  const auto has_step = [&](const ex& residual) { return residual.has(problem.symbols->step(0)); };
  const ReducedScheme scheme(problem, work);
  if (!scheme.has_own_unknowns()) return find_numbers(problem, linearise_pde(problem, pde));
  // The steps of a lattice scheme are tied already.
  const std::vector<ex> slow = scheme.slow_pde(pde);
  if (std::ranges::any_of(slow, has_step)) return {};
  auto numbers = find_numbers(scheme.problem(), linearise_pde(scheme.problem(), slow));
  for (DimensionlessGroup& number : numbers) number.definition = scheme.as_written(number.definition);
  return numbers;
}

RecognisedPde limit_of_scheme(const ReducedScheme& scheme, double work) {
  RecognisedPde found;
  for (const ex& residual : recognise_pde(scheme.problem(), work, {}, scheme.slaving())) {
    found.residuals.push_back(scheme.as_written(residual));
    found.lines.push_back(to_text(residual) + " = 0");
  }
  for (const ex& residual : scheme.slave_equations()) found.residuals.push_back(residual);
  for (const std::string& line : scheme.definitions()) found.lines.push_back(line);
  return found;
}

bool varies_in_space(const Symbols& symbols, const std::vector<ex>& pde) {
  return std::ranges::any_of(pde, [&](const ex& residual) {
    return std::ranges::any_of(symbols.jets(residual), [](const Jet& jet) { return jet.order() > jet.orders[0]; });
  });
}

}  // namespace

RecognisedPde recognised_pde(const Problem& problem, Search search) {
  double work = budget::recognition_work;
  if (search == Search::quick)
    work = is_linear(problem) ? budget::quick_recognition_work : budget::quick_nonlinear_recognition_work;
  Problem generic = problem;
  generic.fixed.clear();
  const ReducedScheme scheme(generic, search == Search::quick ? work : budget::reduction_work);
  if (scheme.is_unfinished() && search == Search::quick) throw TooLarge();
  RecognisedPde found = limit_of_scheme(scheme, work);
  // If nothing carries the sums of a lattice scheme along, they diffuse, on a longer scale of time.
  if (scheme.has_moments() && !declared_weights(problem) && !varies_in_space(*problem.symbols, found.residuals)) {
    const Problem slower = with_diffusive_steps(generic);
    const ReducedScheme diffusive(slower, search == Search::quick ? work : budget::reduction_work);
    if (diffusive.is_unfinished()) throw TooLarge();
    if (diffusive.has_moments()) found = limit_of_scheme(diffusive, work);
  }
  return found;
}

std::vector<ex> declared_or_recognised(const Problem& problem, Search search) {
  std::vector<ex> residuals = declared_residuals(problem);
  if (residuals.empty()) return recognised_pde(problem, search).residuals;
  if (residuals.size() == problem.unknowns().size()) return residuals;
  for (const ex& residual : ReducedScheme(problem).slave_equations()) residuals.push_back(residual);
  return residuals;
}

void check_pde_count(const Problem& problem) {
  const auto unknowns = std::ssize(problem.unknowns());
  if (problem.pde.empty() || std::ssize(pde_of(problem)) >= unknowns) return;
  throw InputError(
      problem.pde.back().place,
      fmt::format("the pde has {} for {}", counted(std::ssize(problem.pde), "equation"), counted(unknowns, "unknown")),
      "each unknown needs an equation, unless the scheme makes it follow the others, as an old level does");
}

std::vector<ex> pde_of(const Problem& problem, Search search) {
  std::vector<ex> residuals;
  try_analysis([&] { residuals = declared_or_recognised(problem, search); });
  return residuals;
}

bool is_small_scheme(const Problem& problem) {
  GiNaC::lst sides;
  for (const Equation& equation : problem.equations) sides.append(equation.left).append(equation.right);
  return !larger_than(sides, budget::largest_quick_scheme);
}

std::optional<std::vector<DimensionlessGroup>> suggested_numbers(const Problem& problem, const std::vector<ex>& pde,
                                                                 Search search) {
  std::vector<DimensionlessGroup> numbers;
  const double work = search == Search::quick ? budget::quick_recognition_work : budget::reduction_work;
  try_analysis([&] { numbers = numbers_of_pde(problem, pde, work); });
  const auto has_step = [&](const Equation& equation) { return equation.residual().has(problem.symbols->step(0)); };
  if (!numbers.empty() || !problem.pde.empty() || std::ranges::none_of(problem.equations, has_step)) return numbers;
  if (search == Search::quick && !is_small_scheme(problem)) return {};
  bool gave_up = false;
  try_analysis([&] {
    try {
      const algebra::Budget budget(search == Search::quick ? budget::quick_scheme_numbers : budget::scheme_numbers);
      numbers = numbers_in_scheme(problem, linearise_scheme(problem));
    } catch (const algebra::OverBudget&) {
      gave_up = search == Search::quick;
    }
  });
  return gave_up ? std::nullopt : std::optional(numbers);
}

std::optional<std::vector<DimensionlessGroup>> suggested_numbers(const Problem& problem, Search search) {
  if (problem.steady || declared_weights(problem)) return std::vector<DimensionlessGroup>();
  std::vector<ex> pde;
  bool gave_up = false;
  try_analysis([&] {
    try {
      pde = declared_or_recognised(problem, search);
    } catch (const TooLarge&) {
      gave_up = search == Search::quick;
    }
  });
  return gave_up ? std::nullopt : suggested_numbers(problem, pde, search);
}

bool is_inconsistent(const Problem& problem) {
  bool has_error = false;
  try_analysis([&] {
    if (problem.pde.empty() || !is_seen_inconsistent(problem)) return;
    // A run has the params' values, and the scheme may be consistent at those alone.
    const exmap params = own_params(problem, all_own_values(problem, {}));
    has_error = params.empty() || is_seen_inconsistent(with_set_values(problem, params));
  });
  return has_error;
}

}  // namespace courant
