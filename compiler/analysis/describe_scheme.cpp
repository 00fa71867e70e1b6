/// The facts in the heading of a report. They are read off the equations, at little cost.

#include "compiler/analysis/describe_scheme.hpp"

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include "compiler/analysis/linear/linearise.hpp"
#include "compiler/model/problem_queries.hpp"
#include "compiler/symbolic/print_expression.hpp"

namespace courant {
namespace {

/// The text at a place, without its comments and line breaks.
std::string one_line(const Span& place) {
  std::string line;
  bool is_comment = false;
  for (const char letter : place.text()) {
    is_comment = letter == '#' || (is_comment && letter != '\n');
    const bool is_blank = is_comment || letter == ' ' || letter == '\t' || letter == '\n';
    if (!is_blank || !line.ends_with(' ')) line += is_blank ? ' ' : letter;
  }
  return line;
}

/// Whether some equations have to be solved together, or for several points at once. This is forward substitution: an
/// equation with one new value gives its field, which the others may then read. What is left over is implicit.
bool is_implicit(const Problem& problem) {
  const Symbols& symbols = *problem.symbols;
  // For each equation, the values of stages and of the newest level that are not yet known.
  std::vector<std::vector<Sample>> unsolved;
  for (const Equation& equation : problem.equations) {
    auto& samples = unsolved.emplace_back(symbols.samples(equation.residual()));
    std::erase_if(samples, [&](const Sample& sample) {
      const Field& field = symbols.field(sample.field);
      return field.role != Role::stage && (field.role != Role::unknown || sample.at[0].rational() != field.newest());
    });
  }
  const auto is_single = [](const std::vector<Sample>& samples) { return samples.size() == 1; };
  for (auto ready = std::ranges::find_if(unsolved, is_single); ready != unsolved.end();
       ready = std::ranges::find_if(unsolved, is_single)) {
    const int solved = ready->front().field;
    for (auto& samples : unsolved) std::erase_if(samples, [&](const Sample& sample) { return sample.field == solved; });
  }
  return !std::ranges::all_of(unsolved, &std::vector<Sample>::empty);
}

/// The time levels that a step spans, with the new one: 2 for a one-step scheme, and 3 for leapfrog.
int count_levels(const Problem& problem) {
  int oldest = 1;
  for (const Equation& equation : problem.equations) {
    for (const Sample& sample : problem.symbols->samples(equation.residual())) {
      const Field& field = problem.symbols->field(sample.field);
      if (field.role == Role::unknown) oldest = std::max(oldest, (field.newest() - sample.at[0].rational()).to_int());
    }
  }
  return oldest + 1;
}

}  // namespace

void describe_number(const DimensionlessGroup& number, Findings& findings) {
  const std::string written = one_line(number.place);
  const std::string definition = to_text(number.definition);
  const std::size_t equals = written.find('=');
  const std::size_t start = written.find_first_not_of(' ', equals + 1);
  findings.numbers.emplace_back(name_of(number.symbol), definition);
  findings.written_numbers.emplace_back(name_of(number.symbol),
                                        equals == std::string::npos ? definition : written.substr(start));
}

void describe(const Problem& problem, Findings& findings) {
  findings.title = problem.title;
  findings.first_axis = problem.symbols->field(1).name;
  for (const DimensionlessGroup& number : problem.numbers) describe_number(number, findings);
  for (const ex& quantity : problem.quantities) {
    if (problem.fixed.contains(quantity))
      findings.settings.emplace_back(name_of(quantity), to_text(problem.fixed.at(quantity)));
  }
  findings.is_dt_set = is_dt_set(problem);
  for (const Equation& equation : problem.pde) {
    findings.pde.push_back(to_text(equation.left) + " = " + to_text(equation.right));
    findings.written_pde.push_back(one_line(equation.place));
  }
  // A statement about vectors gives several equations, and is shown once.
  findings.written_pde.erase(std::ranges::unique(findings.written_pde).begin(), findings.written_pde.end());
  findings.is_implicit = is_implicit(problem);
  findings.is_linear = is_linear(problem);
  findings.levels = problem.steady ? 1 : count_levels(problem);
  if (problem.semi_discrete) findings.integrator = problem.semi_discrete->integrator;
}

std::optional<int> count_points(const SmallStepLimit& limit) {
  if (!limit.is_whole || !limit.pencil.is_scalar()) return {};
  auto points = shifts_in(limit.step.matrix.denominator);
  for (const auto& row : limit.step.matrix.numerator) {
    for (const Polynomial& entry : row) points.merge(shifts_in(entry));
  }
  return static_cast<int>(points.size());
}

}  // namespace courant
