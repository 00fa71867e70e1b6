#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "compiler/analysis/accuracy/reduced_scheme.hpp"
#include "compiler/analysis/accuracy/truncation_error.hpp"
#include "compiler/analysis/findings.hpp"
#include "compiler/analysis/linear/pencil.hpp"

namespace courant {

struct AccuracyQuery {
  /// Whether the first dimensionless number may take a value. A rise in the order is reported only at such values.
  std::function<bool(double)> admits = [](double /*value*/) { return false; };
  Coefficients coefficients = Coefficients::exact;
  /// Values of params that are not set.
  exmap params;
  /// False for a linearisation, whose exactness says nothing of the scheme.
  bool may_be_exact = true;
  /// The order in time, if forward Euler stands in for an integrator. Only the errors in space are sought then.
  std::optional<int> integrator_order;
};

struct Accuracies {
  Accuracy general;
  /// With the query's params put in.
  Accuracy at_values;
};

/// The truncation error against the PDE with these residuals, and its orders.
Accuracies analyse_accuracy(const Problem& problem, const std::vector<ex>& pde, const AccuracyQuery& query = {});

/// The orders from one expansion. `params` are set in `problem`, and are still symbols in `truncation`.
Accuracy find_orders(const Problem& problem, Truncation& truncation, const AccuracyQuery& query, const exmap& params);

/// Whether the scheme has an error that does not shrink with the steps. Throws as a Truncation does.
bool has_lasting_error(const ReducedScheme& scheme, const std::vector<ex>& pde);
/// The scheme in its reduced form. If it is consistent with the PDE on one side of its masks alone, it is on that side.
ReducedScheme reduced_for(const Problem& written, const std::vector<ex>& pde);

/// The problem with a number that makes dt shrink like dx^2.
Problem with_diffusive_steps(Problem problem);

/// The power of dx through which errors are always sought, as a weight.
int highest_error_weight(const Problem& problem);

}  // namespace courant
