/// Parses a scheme file, and supplies the dimensionless groups that its author left out. They are found from the PDE,
/// and added to the syntax tree as `number` statements, so that all later stages treat them like declared ones.

#include "compiler/api/scheme_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "compiler/frontend/build_problem.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "grammar/diagnostics.hpp"
#include "grammar/parse_file.hpp"

namespace courant {

namespace {

SchemeFile::Reading with_numbers(const syntax::File& written, Search search) {
  SchemeFile::Reading reading{written};
  // The `run` statements are left out for now, as they may name numbers that are not declared yet.
  syntax::File scheme = written;
  std::erase_if(scheme.statements, [](const syntax::Statement& statement) { return statement.keyword == "run"; });
  std::string text;
  try {
    const auto numbers = suggested_numbers(build_problem(scheme), search);
    reading.lacks_numbers = !numbers;
    for (const DimensionlessGroup& number : numbers.value_or(std::vector<DimensionlessGroup>()))
      text += fmt::format("number {} = {}\n", name_of(number.symbol), to_text(number.definition));
  } catch (const InputError&) {
    return reading;  // problem() reports these faults with all the others.
  }
  if (text.empty()) return reading;
  const auto found = syntax::parse_file({"the numbers found for " + written.source->name, text}).statements;
  try {
    scheme.statements.insert(scheme.statements.end(), found.begin(), found.end());
    build_problem(scheme);
  } catch (const InputError&) {
    return reading;  // A scheme with its weights written out has groups that are mere constants.
  }
  // The settings of a run may name the new numbers, and so must come after them.
  auto& statements = reading.tree.statements;
  const auto runs = std::ranges::stable_partition(
      statements, [](const syntax::Statement& statement) { return statement.keyword != "run"; });
  statements.insert(runs.begin(), found.begin(), found.end());
  reading.has_found_numbers =
      std::ranges::count(statements, "number", &syntax::Statement::keyword) == std::ssize(found);
  return reading;
}

}  // namespace

SchemeFile::SchemeFile(Source source)
    : written_(syntax::parse_file(std::move(source))), quick_(with_numbers(written_, Search::quick)) {}

const SchemeFile::Reading& SchemeFile::reading(const std::vector<std::string>& settings, Search search) const {
  if (!quick_.lacks_numbers) return quick_;
  try {
    if (search == Search::quick) build_problem(quick_.tree, settings);
  } catch (const InputError&) {
    search = Search::thorough;  // A setting may name a number that is still to be found.
  }
  if (search == Search::quick) return quick_;
  if (!thorough_) thorough_ = with_numbers(written_, Search::thorough);
  return *thorough_;
}

Problem SchemeFile::problem(const std::vector<std::string>& settings, Search search) const {
  const auto checked = [&](const syntax::File& tree) {
    Problem problem = build_problem(tree, settings);
    check_pde_count(problem);
    return problem;
  };
  try {
    if (search == Search::quick) return checked(quick_.tree);
  } catch (const InputError&) {
    if (!quick_.lacks_numbers) throw;
  }
  return checked(reading(settings, Search::thorough).tree);
}

std::vector<std::string> warnings_of(const Problem& problem) {
  std::vector<std::string> lines;
  for (const auto& [place, message, hint] : problem.warnings) {
    std::string line = "warning: " + message;
    if (place.source) line = fmt::format("{}:{}:{}: {}", place.source->name, place.line(), place.column(), line);
    if (!hint.empty()) line += "\n  hint: " + hint;
    if (std::ranges::count(lines, line) == 0) lines.push_back(line);
  }
  return lines;
}

bool has_run(const Problem& problem) {
  const bool has_grid = !problem.domain.empty() && problem.run.has_size();
  const bool has_data = !problem.initial.empty() || !problem.exact.empty();
  return has_grid && (has_data || problem.run.place.source);
}

}  // namespace courant
