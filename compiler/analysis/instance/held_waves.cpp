/// A stream function or a pressure comes from the inverse of a Laplacian, which has no bound as waves grow longer. Then
/// the size of the domain matters: a Rossby wave has the frequency beta/k, so in an endless domain no explicit step is
/// stable. Every wave that is too long is therefore replaced by the nearest that fits, axis by axis.

#include "compiler/analysis/instance/held_waves.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace courant {

Wave HeldWaves::nearest(Wave wave) const {
  if (wave == Wave{} || least == Wave{}) return wave;
  for (std::size_t axis = 0; axis < wave.size(); ++axis) {
    const Real angle = std::remainder(wave[axis], 2 * pi);
    if (std::abs(angle) >= least[axis]) continue;
    const bool is_flat = !must_vary[axis] && 2 * std::abs(angle) < least[axis];
    wave[axis] = is_flat ? 0 : std::copysign(least[axis], angle);
  }
  return wave;
}

std::vector<Wave> HeldWaves::longest() const {
  std::vector<Wave> waves;
  if (least == Wave{}) return waves;
  for (const int x : {1, 0, -1}) {
    for (const int y : {1, 0, -1}) {
      for (const int z : {1, 0, -1}) {
        const Wave wave = nearest({x * least[0], y * least[1], z * least[2]});
        if (std::ranges::count(waves, wave) == 0) waves.push_back(wave);
      }
    }
  }
  return waves;
}

bool HeldWaves::is_longest(const Wave& wave) const { return wave != Wave{} && std::ranges::count(longest(), wave) > 0; }

HeldWaves HeldWaves::refined(double refinement) const {
  HeldWaves finer = *this;
  for (Real& angle : finer.least) angle *= refinement;
  return finer;
}

}  // namespace courant
