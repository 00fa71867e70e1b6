#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "compiler/analysis/accuracy/graded_series.hpp"

namespace courant {

/// Rows that are sums of a scheme's residuals: the multiplier of each residual in each row. Empty leaves them alone.
using Mixing = std::vector<std::vector<ex>>;

/// The residuals of the scheme, mixed, as by expand_scheme(). Throws TooLarge, OverBudget or Unsupported.
std::vector<Series> expand_mixed(const Problem& problem, const Mixing& mixing, int depth, long work);

struct LeadingTerm {
  int weight = 0;
  /// Zero if none was found.
  ex value;
};

/// The first term of each of those series: what the row tends to as the steps shrink. Throws likewise.
std::vector<LeadingTerm> leading_terms(const Problem& problem, const Mixing& mixing = {});

/// `e` with each grid value replaced by the frozen value of its field.
ex on_constants(const Symbols& symbols, const ex& e);
/// Whether any constant state is seen at once to solve the scheme. No row then tends to a relation between values.
bool keeps_constants(const Problem& problem);
/// What a step takes from each field of a constant state, as the steps shrink. That needs no series, and is not
/// multiplied out. Nothing unless each row gives one newest value, and the limit is plain to see.
std::optional<std::vector<ex>> constant_changes(const Problem& problem);

/// A fraction near 1 that has no special relation to those for other arguments. It is the same in every run.
numeric arbitrary_value(std::size_t variable, unsigned trial);

/// The derivative of `e` by a jet.
ex slope_in(const Symbols& symbols, const ex& e, const Jet& jet);
/// Whether `e` mentions a derivative of an unknown.
bool has_derivatives(const Symbols& symbols, const ex& e);
/// The equations of the `scheme` statements, without the stages.
std::vector<Equation> scheme_rows(const Problem& problem);
/// The grid values of unknowns at their newest level that an equation mentions.
std::vector<Sample> newest_samples(const Symbols& symbols, const Equation& equation);

}  // namespace courant
