/// A nonlinear scheme whose Taylor series is too large still has the orders of its linearisation. Here the pencils of
/// the scheme and the PDE are written as equations again, so that the same expansion serves.

#include "compiler/analysis/accuracy/linearised_problem.hpp"

#include <cstddef>

#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/linear/linearise.hpp"

namespace courant {

std::pair<Problem, std::vector<ex>> linearised(const Problem& problem, const std::vector<ex>& pde) {
  const Symbols& symbols = *problem.symbols;
  exmap constants;
  for (int field = 0; field < symbols.field_count(); ++field)
    constants[symbols.symbol(Jet{field})] = GiNaC::realsymbol(symbols.field(field).name + "0");
  Problem linear = problem;
  const Pencil scheme = linearise_scheme(problem).substituted(constants);
  for (std::size_t row = 0; row < scheme.rows.size(); ++row) {
    Equation& equation = linear.equations[row];
    const Sample* subject = symbols.sample(equation.left);
    // An explicit stage keeps the form stage = ..., by which the expansion knows it.
    const bool is_explicit_stage =
        subject != nullptr && equation.stage == subject->field && !equation.right.has(equation.left);
    const ex own = is_explicit_stage ? equation.left : 0;
    ex sum = 0;
    for (const Pencil::Term& term : scheme.rows[row]) {
      const Field& field = symbols.field(scheme.fields[term.column]);
      Sample sample{scheme.fields[term.column]};
      sample.at[0] = {Anchor::running, field.newest() - term.age};
      for (int axis = 1; axis <= problem.dimensions(); ++axis)
        sample.at[axis] = {Anchor::running, field.lattice[axis] + term.powers[axis - 1]};
      sum += in_lowest_terms(term.coefficient) * symbols.symbol(sample);
    }
    equation.left = own;
    equation.right = own - sum;
  }
  const Pencil differential = linearise_pde(problem, pde).substituted(constants);
  std::vector<ex> residuals;
  for (const auto& row : differential.rows) {
    ex& sum = residuals.emplace_back(0);
    for (const Pencil::Term& term : row) {
      const Jet jet{differential.fields[term.column],
                    {differential.oldest(term.column) - term.age, term.powers[0], term.powers[1], term.powers[2]}};
      sum += term.coefficient * symbols.symbol(jet);
    }
  }
  return {linear, residuals};
}

}  // namespace courant
