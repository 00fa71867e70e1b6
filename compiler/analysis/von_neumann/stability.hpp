#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "compiler/analysis/regions/decide_region.hpp"
#include "compiler/analysis/von_neumann/sampled_stability.hpp"

namespace courant {

/// The regions in which a scheme is stable or dissipative, in the limit of small steps.
class StabilityAnalysis {
 public:
  /// `pde` has the residuals of the PDE, if it is known, and `own` the file's values. Throws as take_limit does.
  StabilityAnalysis(const Problem& problem, const Pencil& scheme, const std::vector<ex>& pde, exmap own = {});
  StabilityAnalysis(const StabilityAnalysis&) = delete;
  StabilityAnalysis& operator=(const StabilityAnalysis&) = delete;
  ~StabilityAnalysis() = default;

  /// Makes every verdict numerical, for this reason.
  void forgo_proofs(std::string reason) { why_unproved_ = std::move(reason); }
  /// The file's own values of these quantities of the limit, as fractions. Those that have none are left out.
  [[nodiscard]] exmap own_values(const std::vector<ex>& quantities) const;

  /// For every admitted value of the quantities that are not free.
  RegionQuery is_stable() { return query(Bound::powers, ParameterSpace::Quantifier::every); }
  /// A quantity on which it is found to depend becomes free. Throws an InputError if the assumptions exclude every
  /// value.
  Decision stable_set();
  /// The stable set as it is reported: with its norm, notes on what was assumed, and the worst wave.
  Stability explain(const Decision& stable);
  /// Nothing unless it is the same all over the interior of the stable set, and can be had within a budget.
  std::optional<Dissipation> dissipation(const Decision& stable);

  [[nodiscard]] SmallStepLimit& limit() { return limit_; }
  /// The highest order in time of any field.
  [[nodiscard]] int multiplicity() const;
  [[nodiscard]] ParameterSpace& space() { return space_; }
  /// See SampledStability::completed().
  [[nodiscard]] exmap completed(const Pencil& pencil, exmap free, const std::optional<numeric>& h = {}) const {
    return sampled_.completed(pencil, std::move(free), h);
  }

 private:
  /// Sets `why_unproved_` if they are in doubt.
  std::vector<int> find_orders();
  RegionQuery query(Bound bound, ParameterSpace::Quantifier quantifier);
  /// The region in characteristic variables, if there are such and it is proved in them.
  std::optional<Region> by_characteristics();
  /// Where, on an open set, the scheme is stable for some values of the hidden quantities and not for all.
  Region where_hidden_matter();
  bool may_depend_on_hidden(const Decision& stable);
  void set_free(std::vector<ex> free);
  /// Frees as few hidden quantities as it can, so that the others do not matter. Returns how certain that is.
  Certainty free_hidden();
  /// How far out a numerical end may lie, as Sampling::uncertainty.
  double uncertainty_at(double end, int outward);
  /// These give the members of Stability that have the same names.
  std::vector<double> worst_wave(const Decision& stable);
  std::optional<Region> eigenvalues(const Decision& stable);
  std::optional<Region> unconditional(const Decision& stable);
  std::vector<CrossSection> table(const Decision& stable);

  const Problem& problem_;
  Pencil scheme_;
  std::vector<ex> pde_;
  SmallStepLimit limit_;
  std::string why_unproved_;
  /// For each value of the state.
  std::vector<int> orders_;
  exmap own_;
  ParameterSpace space_;
  WaveSearch search_;
  ExactStability exact_;
  SampledStability sampled_;
  /// What the change to characteristic variables assumed, if it was made.
  std::string characteristic_note_;
};

}  // namespace courant
