#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "compiler/analysis/accuracy/slow_manifold.hpp"
#include "compiler/analysis/accuracy/solution_rules.hpp"
#include "compiler/analysis/accuracy/taylor_expansion.hpp"

namespace courant {

/// Whether the numbers in a scheme are what is meant, or stand for irrational ones to many digits. An error at the
/// level of those digits then counts as none.
enum class Coefficients : std::uint8_t { exact, approximate };

/// The truncation error of a scheme, worked out as far as it is asked for. Weights count from that of the PDE's own
/// terms, so a consistent scheme has no term of weight 0 or less. Throws TooLarge, OverBudget or Unsupported.
class Truncation {
 public:
  /// The powers of dt, dx, dy and dz in a term.
  using Powers = PerAxis<numeric>;
  /// An expression for each equation of the scheme.
  using Terms = std::vector<ex>;

  /// `pde` has the set params put in. `work` bounds each expansion.
  Truncation(const Problem& problem, std::vector<ex> pde, long work, Coefficients coefficients = Coefficients::exact,
             Slaving slaving = {});

  [[nodiscard]] Weights weights() const { return weights_; }
  /// False if the scheme lacks a leading derivative of the PDE. Nothing else is known then.
  [[nodiscard]] bool matches_pde() const { return !scales_.empty(); }
  /// Whether it has them at these values of params too, with the same terms leading.
  [[nodiscard]] bool is_matched_at(const exmap& values) const;
  /// The weight at which a search for errors must start. It is negative if some term grows as the steps shrink.
  [[nodiscard]] int lowest_weight() const;
  [[nodiscard]] const std::vector<ex>& pde() const { return pde_; }
  [[nodiscard]] const Slaving& slaving() const { return slaving_; }
  /// Whether the PDE has a pressure; and that, if it has taken up errors that are gradients.
  [[nodiscard]] bool has_pressure() const { return rules_.pressure().has_value(); }
  [[nodiscard]] std::optional<int> corrected_pressure() const;
  /// The row of the PDE that each equation tends to.
  [[nodiscard]] Terms matched_pde() const;

  /// The terms of one weight on smooth functions, and those split by the powers of the steps.
  Terms raw(int weight);
  const std::vector<std::pair<Powers, Terms>>& split(int weight);
  /// On solutions of the PDE, with `values` put in. Entries that vanish are zero.
  Terms on_solutions(const Terms& terms, const exmap& values = {});
  static bool is_zero(const Terms& terms) { return std::ranges::all_of(terms, &ex::is_zero); }
  /// Expands at once as far as this weight.
  void reach(int weight);

 private:
  /// How one equation of the scheme matches the PDE: its terms of this `weight`, times `inverse`, have the same leading
  /// derivative as this `row` of the PDE.
  struct Scale {
    int weight = 0;
    ex inverse;
    std::size_t row = 0;
  };

  /// Matches each equation to a different row. False if the series so far do not allow that.
  bool find_scales();
  void expand_to(int depth);
  /// The rows of the PDE, in the order in which an equation tries them.
  [[nodiscard]] std::vector<std::size_t> rows_to_try() const;
  /// Moves the errors of one weight that are gradients into the pressure.
  void absorb_gradients(int weight);
  void correct_pressure(int weight, const Terms& gradient);
  /// Without the terms that come from approximate coefficients alone.
  [[nodiscard]] ex significant(const ex& terms) const;

  const Problem& problem_;
  std::vector<ex> pde_;
  long work_;
  Coefficients coefficients_;
  Weights weights_;
  Slaving slaving_;
  SolutionRules rules_;
  /// What the pressure has taken up, by weight, through the weight `absorbed_`.
  std::map<int, Terms> gradients_;
  int absorbed_ = 0;
  int depth_ = 0;
  std::vector<Series> residuals_;
  std::vector<Scale> scales_;
  std::map<int, std::vector<std::pair<Powers, Terms>>> splits_;
  exmap reduced_;
};

}  // namespace courant
