#pragma once

#include <array>
#include <vector>

#include "compiler/analysis/von_neumann/numeric_amplification.hpp"

namespace courant {

/// The waves that are no longer than a domain can hold. By default it is endless, and holds them all.
struct HeldWaves {
  /// Along each axis: the phase angle of the longest wave that varies.
  Wave least{};
  /// Whether a wave must vary along that axis, as an end fixes its value.
  std::array<bool, 3> must_vary{};

  /// The one that stands for any wave. The constant wave stands for itself.
  [[nodiscard]] Wave nearest(Wave wave) const;
  /// The longest in each direction; none in an endless domain.
  [[nodiscard]] std::vector<Wave> longest() const;
  /// Whether it is one of those, and not the constant wave.
  [[nodiscard]] bool is_longest(const Wave& wave) const;
  /// Those of the same domain, when the spacing is multiplied by `refinement`.
  [[nodiscard]] HeldWaves refined(double refinement) const;
};

}  // namespace courant
