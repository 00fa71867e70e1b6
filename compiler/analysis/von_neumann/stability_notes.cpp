/// The sentences that say what a verdict on stability means.

#include "compiler/analysis/von_neumann/stability_notes.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/von_neumann/print_trigonometric.hpp"
#include "compiler/symbolic/print_expression.hpp"

namespace courant {
namespace {

/// h to a power, written in dt.
std::string power_of_step(const Problem& problem, const SmallStepLimit& limit, int power) {
  return to_text(pow(problem.symbols->step(0), numeric(power, limit.scaling.weights.time)));
}

/// The declared quantities that the limit lacks.
std::vector<std::string> vanishing_names(const Problem& problem, const SmallStepLimit& limit) {
  std::vector<std::string> names;
  for (const ex& symbol : limit.pencil.symbols()) {
    const auto is_it = [&](const ex& other) { return other.is_equal(symbol); };
    const auto defines = [&](const DimensionlessGroup& number) { return number.definition.has(symbol); };
    if (std::ranges::any_of(problem.quantities, is_it) && std::ranges::none_of(limit.free, is_it) &&
        std::ranges::none_of(problem.numbers, defines))
      names.push_back(name_of(symbol));
  }
  return names;
}

std::string dropped_note(const Problem& problem, const SmallStepLimit& limit, bool are_kept) {
  const std::string size = power_of_step(problem, limit, limit.dropped_order.value());
  const std::vector<std::string> names = vanishing_names(problem, limit);
  if (are_kept) {
    return fmt::format("terms of size O({}) are not shown in g; the verdict counts them{}{}", size,
                       names.empty() ? "" : ", for every admitted ", fmt::join(names, ", "));
  }
  if (!limit.dropped.is_zero()) {
    const std::string terms =
        to_text(TrigonometricPrinter(problem, limit.variables, limit.scaling.meanings).quotient(limit.dropped));
    if (terms.size() < budget::dropped_term_characters)
      return fmt::format("the part {} of g is of size O({}) and drops out", terms, size);
  }
  return fmt::format("terms of size O({}) drop out{}{}", size, names.empty() ? "" : ", among them those in ",
                     fmt::join(names, ", "));
}

}  // namespace

std::string norm_text(const Problem& problem, const SmallStepLimit& limit, const std::vector<int>& orders) {
  const auto state = limit.pencil.state();
  std::map<int, std::vector<std::string>> growing;
  std::vector<std::string> scaled;
  for (std::size_t k = 0; k < state.size() && state[k].second == 1; ++k) {
    const int field = limit.pencil.fields[state[k].first];
    const std::string& name = problem.symbols->field(field).name;
    if (orders[k] > 1) growing[orders[k]].push_back(name);
    if (const auto weight = limit.balance.weights.find(field);
        weight != limit.balance.weights.end() && weight->second != 0)
      scaled.push_back(fmt::format("{}*{}", power_of_step(problem, limit, -weight->second), name));
  }
  std::string text = "L2";
  if (!scaled.empty())
    text +=
        fmt::format(", of {} in place of the plain field{}", fmt::join(scaled, " and "), scaled.size() > 1 ? "s" : "");
  for (const auto& [order, names] : growing) {
    text += fmt::format("; {} may grow like {} in n steps, as with {} derivatives in time", fmt::join(names, ", "),
                        order == 2 ? "n" : fmt::format("n^{}", order - 1), order);
  }
  if (limit.has_potential) text += "; the mean of a field that enters only by its differences is left out";
  return text;
}

std::vector<std::string> small_term_notes(const Problem& problem, const SmallStepLimit& limit, bool are_kept) {
  std::vector<std::string> notes;
  if (limit.grows)
    notes.emplace_back("a group grows without bound as the steps shrink; the verdict is for all fine grids");
  if (limit.dropped_order) notes.push_back(dropped_note(problem, limit, are_kept));
  return notes;
}

}  // namespace courant
