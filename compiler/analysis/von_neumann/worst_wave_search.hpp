#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "compiler/analysis/linear/pencil.hpp"
#include "compiler/analysis/von_neumann/numeric_amplification.hpp"

/// Stability in floating point: a search of all waves for one that grows.
namespace courant {

/// Keeps the range and the digits of a long double.
Real to_real(const numeric& value);
/// The pencil with these values for its symbols. Throws Unsupported if a coefficient has no finite value. A caller
/// who knows Pencil::has_potential() saves the time to find it.
Spectrum evaluate(const Pencil& pencil, const exmap& values, std::optional<bool> has_potential = {});

struct Growth {
  Wave wave{};
  /// As Spectrum::Reach::growth.
  Real growth = -1;
};

/// What a search needs to know of a scheme.
struct GrowthByWave {
  int dimensions = 1;
  /// The largest shift in any term.
  int width = 1;
  bool is_real = true;
  std::function<Spectrum::Reach(const Wave&)> reach;
};

/// Looks on a grid of waves, climbs from its peaks and from where eigenvalues come close, and follows long waves in
/// every direction. It remembers the last wave that grew, and tries that first.
class WaveSearch {
 public:
  enum class Effort : std::uint8_t { quick, thorough };
  explicit WaveSearch(Effort effort = Effort::thorough) : effort_(effort) {}

  Growth fastest(const Spectrum& spectrum);
  Growth fastest(const GrowthByWave& spectrum);
  /// Whether the modulus of some eigenvalue exceeds 1 by more than `allowance`.
  bool grows(const Spectrum& spectrum, Real allowance = 0);
  /// Whether nothing grows, and the powers stay below a fixed multiple of n^(multiplicity - 1) where eigenvalues meet.
  bool is_stable(const Spectrum& spectrum, int multiplicity);
  /// The largest of Spectrum::largest_power() near the waves at which the last search found that eigenvalues may meet.
  [[nodiscard]] Real largest_power(const Spectrum& spectrum, int multiplicity, Real dt = 0) const;
  /// The work of all its searches of a Spectrum, in the units of a budget. It is not charged to one.
  [[nodiscard]] double work() const { return work_; }

 private:
  /// Stops at the first growth above `enough`.
  Growth search(const GrowthByWave& spectrum, Real enough);

  Effort effort_;
  double work_ = 0;
  std::optional<Wave> witness_;
  /// Where the last search ended its climbs.
  std::vector<Wave> peaks_;
};

}  // namespace courant
