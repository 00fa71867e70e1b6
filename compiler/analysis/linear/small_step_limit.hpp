#pragma once

#include <optional>
#include <set>
#include <vector>

#include "compiler/analysis/linear/refinement_path.hpp"
#include "compiler/analysis/linear/unknown_scaling.hpp"

namespace courant {

/// The matrix that maps the state of a pencil one step on; of a differential one, to its derivative in time.
struct AmplificationMatrix {
  algebra::Quotient matrix;
  /// The determinant of the equations for the newest values. Where it vanishes, an implicit step cannot be solved.
  Polynomial determinant = 1;
};

/// Solves a pencil for its newest values. The variable kappa of each axis stands for exp(I theta), or in a differential
/// pencil for the wave number. Throws Unsupported if the equations do not determine the newest values.
AmplificationMatrix eliminate(const Pencil& pencil, RingMap& variables);

/// A scheme as its steps go to zero with every number held fixed. Stability is decided on `whole`. The limit itself is
/// what a report shows, and what its boundaries and waves are studied in.
struct SmallStepLimit {
  RefinementPath scaling;
  RingMap variables;
  /// The scheme in the quantities that are left, and in the units of the balance, with no term dropped.
  Pencil pencil;
  /// Its amplification matrix, likewise.
  AmplificationMatrix whole;
  /// The amplification matrix without the terms that vanish, in the file's own units.
  AmplificationMatrix step;
  /// The same with the unknowns rescaled to balance them and to remove params. It keeps h only if some group grows.
  algebra::Quotient rescaled;
  UnknownScaling balance;
  /// See Pencil::has_potential(). The step is then singular for the constant wave, harmlessly.
  bool has_potential = false;
  /// False if the matrix was too costly, and stands here along one curve of wave vectors alone.
  bool is_whole = true;
  /// Whether some group is unbounded as h tends to zero, as dt/dx^2 is with dt/dx fixed.
  bool grows = false;
  /// The lowest power of h among the dropped terms, and for an explicit scalar one-step scheme those terms.
  std::optional<int> dropped_order;
  RationalFunction dropped;
  /// The quantities on which the limit depends, in the order of their declarations; and then any others on which
  /// stability was found to depend.
  std::vector<ex> free;

  /// The symbols and atoms of the rescaled step, and the free quantities.
  [[nodiscard]] std::set<Variable> reach();
  [[nodiscard]] algebra::Refinement refinement() { return {variables.of(scaling.h), scaling.weights.time}; }
};

/// Sets to 1 each variable that a diagonal similarity removes, other than h and the dimensionless numbers.
void remove_units(const Problem& problem, const SmallStepLimit& limit, algebra::Quotient& matrix);
/// The terms of `p` up to this power of h.
Polynomial truncated(const Polynomial& p, Variable h, int order);

/// Throws Unsupported, OverBudget, or an InputError about the settings.
SmallStepLimit take_limit(const Problem& problem, const Pencil& scheme);

}  // namespace courant
