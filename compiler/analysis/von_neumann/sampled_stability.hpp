#pragma once

#include <optional>
#include <vector>

#include "compiler/analysis/von_neumann/exact_stability.hpp"
#include "compiler/analysis/von_neumann/worst_wave_search.hpp"

namespace courant {

/// Stability in floating point, at given values of the free quantities. Its answers are plain truth values, which
/// cannot make a proof.
class SampledStability {
 public:
  using Quantifier = ParameterSpace::Quantifier;

  /// `own` has the file's values. `exact` tells which terms and quantities matter.
  SampledStability(const Problem& problem, SmallStepLimit& limit, ExactStability& exact, int multiplicity, exmap own);

  /// For every or for some of a few values of the hidden quantities that `space` admits.
  bool holds(ParameterSpace& space, const exmap& free, Bound bound, Quantifier quantifier, WaveSearch& search);
  [[nodiscard]] bool has_failed_with_hidden() const { return has_failed_with_hidden_; }
  /// The work of evaluating the scheme's coefficients so far, in the units of a budget.
  [[nodiscard]] double work() const { return evaluations_ * work_per_evaluation_; }
  /// The wave that grows fastest: in the limit, or failing that on a fine grid.
  Growth fastest(ParameterSpace& space, const exmap& free);

  /// `free`, with values for the other symbols of a pencil in the limit's terms. By default h is small enough to drop
  /// what the limit drops.
  [[nodiscard]] exmap completed(const Pencil& pencil, exmap free, const std::optional<numeric>& h = {}) const;

 private:
  /// The scheme on a grid with dt near 10^-digits.
  struct FineGrid {
    Spectrum spectrum;
    Real dt = 0;
  };
  [[nodiscard]] FineGrid on_grid(const exmap& values, int digits) const;
  /// `free` with values of the hidden quantities, of each combination of signs.
  std::vector<exmap> with_hidden(ParameterSpace& space, const exmap& free);
  bool holds_on_fine_grids(const exmap& values, Bound bound, WaveSearch& search) const;

  const Problem& problem_;
  SmallStepLimit& limit_;
  ExactStability& exact_;
  int multiplicity_;
  exmap own_;
  bool has_failed_with_hidden_ = false;
  int evaluations_ = 0;
  double work_per_evaluation_ = 0;
};

}  // namespace courant
