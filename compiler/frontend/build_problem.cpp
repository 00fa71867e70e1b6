/// The front end: from a syntax tree to a Problem, in these passes.
///
///   1. The outline of the file gives its axes, and whether there is time.
///   2. The statements are read in order. Names and operators are evaluated, and vector equations become scalar ones.
///   3. What needs the whole file is resolved: the values of indices, boundaries without indices, exact(...), and
///   initial velocities.
///   4. An integrator is written out as stages, and all equations are shifted to compute the same time level.
///   5. The settings of --set are applied.
///
/// Pass 2 goes on after an error, so that one run reports every faulty statement.

#include "compiler/frontend/build_problem.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <iterator>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>

#include "compiler/frontend/statement_context.hpp"
#include "grammar/parse_file.hpp"

namespace courant {
namespace {

using reading::StatementContext;
using syntax::Kind;
using syntax::Node;

void read_title(StatementContext& context, const Node& item) {
  if (item.kind != Kind::string)
    throw InputError(item.span, "a title stands in quotes", "as in: title \"Lax-Wendroff\"");
  context.problem.title = item.text;
}

/// Marks the names that a faulty declaration was to introduce, so that their uses raise no further errors.
void mark_failed_declaration(StatementContext& context, const std::string& keyword, const Node& item) {
  if (!reading::is_declaration(keyword)) return;
  const Node& head = item.kind == Kind::comparison ? item.children[0] : item;
  if (!head.text.empty()) context.evaluator.declare_failed(head.text);
}

void read_statements(StatementContext& context, const syntax::File& file) {
  static const std::map<std::string, void (*)(StatementContext&, const Node&)> readers = {
      {"title", read_title},
      {"unknown", reading::read_unknown},
      {"param", reading::read_param},
      {"let", reading::read_let},
      {"given", reading::read_given},
      {"number", reading::read_number},
      {"assume", reading::read_assume},
      {"pde", reading::read_pde},
      {"scheme", reading::read_scheme},
      {"stage", reading::read_stage},
      {"integrator", reading::read_integrator},
      {"axes", [](StatementContext&, const Node&) {}},  // It is in the outline.
      {"domain", reading::read_domain},
      {"boundary", reading::read_boundary},
      {"start", reading::read_start},
      {"initial", reading::read_initial},
      {"exact", reading::read_exact},
      {"run", reading::read_run}};
  // Stages may be implicit in each other, so their names are collected before any is read.
  for (const syntax::Statement& statement : file.statements) {
    for (const Node& item : statement.items) {
      if (statement.keyword == "stage" && item.is_equation() && item.children[0].kind == Kind::subscript)
        context.coming_stages.emplace(item.children[0].text, std::nullopt);
    }
  }
  std::vector<Diagnostic> errors;
  for (const syntax::Statement& statement : file.statements) {
    for (const Node& item : statement.items) {
      try {
        context.evaluator.begin_statement();
        readers.at(statement.keyword)(context, item);
        reading::warn_of_declared_indices(context);
      } catch (const InputError& error) {
        errors.push_back(error.diagnostics().front());
        mark_failed_declaration(context, statement.keyword, item);
      } catch (const std::domain_error&) {
        errors.push_back({item.span, "this has no value: it divides by zero or meets a pole", ""});
        mark_failed_declaration(context, statement.keyword, item);
      } catch (const FollowsFromEarlierError&) {
        mark_failed_declaration(context, statement.keyword, item);
      }
      if (errors.size() >= most_diagnostics) throw InputError(errors);
    }
  }
  if (!errors.empty()) throw InputError(errors);
}

/// The scheme must have an equation for each unknown, and the PDE no more; a domain must cover every axis.
void check_counts(const Problem& problem) {
  const auto unknowns = static_cast<long>(problem.unknowns().size());
  const long equations =
      std::ranges::count_if(problem.equations, [](const Equation& equation) { return !equation.stage; });
  if (equations == 0)
    throw InputError(problem.place, "this file has no scheme",
                     "add one, as in: scheme u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1])");
  if (equations != unknowns) {
    throw InputError(
        problem.equations.back().place,
        fmt::format("the scheme has {} for {}", counted(equations, "equation"), counted(unknowns, "unknown")),
        equations < unknowns
            ? "old and new values are one unknown, at the levels n and n+1; a value within a step is a 'stage'"
            : "");
  }
  if (std::ssize(problem.pde) > unknowns) {
    throw InputError(problem.pde.back().place,
                     fmt::format("the pde has {} for {}", counted(static_cast<long>(problem.pde.size()), "equation"),
                                 counted(unknowns, "unknown")));
  }
  const auto stated =
      std::ranges::find_if(problem.domain, [](const Extent& extent) { return extent.place.source != nullptr; });
  for (std::size_t axis = 0; axis < problem.domain.size(); ++axis) {
    if (!problem.domain[axis].place.source)
      throw InputError(stated->place, fmt::format("the domain lacks an interval for {}",
                                                  problem.symbols->axis_name(static_cast<int>(axis) + 1)));
  }
}

/// Gives each exact(...) its formula, which may have been stated after its use.
void resolve_exact_solutions(StatementContext& context) {
  Problem& problem = context.problem;
  Symbols& symbols = context.symbols();
  for (const auto& [unknown, given] : context.evaluator.exact_fields()) {
    if (!problem.exact.contains(unknown)) {
      throw InputError(symbols.field(given).place,
                       fmt::format("'{}' has no exact solution", symbols.field(unknown).name),
                       fmt::format("add: exact {} = ...", symbols.field(unknown).name));
    }
    // Follow the givens that the formula reads, and theirs, to rule out a circular definition.
    std::vector<Jet> reads = symbols.jets(problem.exact[unknown].formula.value_or(0));
    while (!reads.empty()) {
      const Field& read = symbols.field(reads.back().field);
      reads.pop_back();
      if (read.name.starts_with("exact("))
        throw InputError(problem.exact[unknown].place, "an exact solution cannot be defined by exact(...)");
      for (const Jet& jet : symbols.jets(read.data.formula.value_or(0))) reads.push_back(jet);
    }
    symbols.field(given).data = problem.exact[unknown];
  }
}

/// Turns each u_t[0,j] of a `start` into a given: the initial velocity, or else that of the exact solution.
void resolve_initial_velocities(StatementContext& context) {
  Problem& problem = context.problem;
  Symbols& symbols = context.symbols();
  std::map<int, int> velocities;
  for (Start& start : problem.starts) {
    for (ex* side : {&start.equation.left, &start.equation.right}) {
      *side = symbols.map_samples(*side, [&](const Sample& sample) {
        if (!sample.rate) return symbols.symbol(sample);
        if (!velocities.contains(sample.field)) {
          const Field& unknown = symbols.field(sample.field);
          Field velocity{unknown.name + "_t", Role::given, start.equation.place, unknown.depends};
          if (problem.initial_rate.contains(sample.field)) {
            velocity.data = problem.initial_rate[sample.field];
          } else if (problem.exact.contains(sample.field)) {
            velocity.data = {
                symbols.differentiate(problem.exact[sample.field].formula.value_or(0), 0), {}, velocity.place};
          } else {
            throw InputError(velocity.place, fmt::format("'{}' has no initial velocity", unknown.name),
                             fmt::format("add: initial {}_t = ...", unknown.name));
          }
          velocity.depends[0] = !velocity.data.file;
          velocities[sample.field] = symbols.add(velocity);
        }
        return symbols.symbol(Sample{velocities[sample.field], sample.at});
      });
    }
  }
}

bool mentions_imaginary_unit(const syntax::File& file) {
  const auto is_unit = [](const Node& node) { return node.kind == Kind::name && node.text == "I"; };
  return std::ranges::any_of(file.statements, [&](const syntax::Statement& statement) {
    return std::ranges::any_of(statement.items, [&](const Node& item) { return syntax::any_node(item, is_unit); });
  });
}

}  // namespace

Problem build_problem(const syntax::File& file, const std::vector<std::string>& settings) {
  const reading::Outline outline = reading::outline_of(file);
  const bool steady = outline.steady;
  const auto symbols = std::make_shared<Symbols>(outline.dimensions, outline.axes);
  StatementContext context{{}, {symbols, steady}, outline};
  Problem& problem = context.problem;
  problem.title = std::filesystem::path(file.source->name).stem();
  problem.place = {file.source};
  problem.symbols = symbols;
  problem.steady = steady;
  problem.complex = mentions_imaginary_unit(file);
  problem.warnings = outline.warnings;
  read_statements(context, file);
  problem.names = context.evaluator.declared_names();
  problem.names.insert(problem.names.end(), outline.axes.begin(), outline.axes.end());
  check_counts(problem);
  reading::resolve_lower_ends(context);
  reading::expand_boundaries(context);
  reading::warn_of_written_scheme(problem);
  resolve_exact_solutions(context);
  resolve_initial_velocities(context);
  if (!steady) {
    reading::apply_integrator(context);
    reading::align_levels(problem);
  }
  // The stages come before the scheme.
  std::ranges::stable_partition(problem.equations, [](const Equation& equation) { return equation.stage.has_value(); });
  reading::apply_settings(context, settings);
  return problem;
}

std::vector<ex> read_constants(const Source& source) {
  Evaluator evaluator(std::make_shared<Symbols>(1), false);
  std::vector<ex> constants;
  for (const Node& item : syntax::parse_list(source)) {
    constants.push_back(evaluator.scalar(item));
    if (!as_double(constants.back())) throw InputError(item.span, "expected a real number");
  }
  return constants;
}

}  // namespace courant
