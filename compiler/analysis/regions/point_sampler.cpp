/// Scattered samples of a parameter space. The first give all quantities one round value. Later ones give each its own
/// value and sign, from a linear congruential generator. Most values are small, as most stable regions are.

#include "compiler/analysis/regions/point_sampler.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "compiler/analysis/budgets.hpp"

namespace courant {

std::optional<exmap> PointSampler::next() {
  const std::array<numeric, 13> sizes = {
      numeric(1, 8), numeric(1, 3), numeric(1, 40), numeric(3, 5), numeric(9, 10), numeric(3, 2), 4, 30,
      numeric(1, 4), numeric(1, 2), numeric(1, 16), numeric(1, 6), numeric(1, 200)};
  while (draws_ < budget::region_draws) {
    exmap values;
    for (const ex& symbol : space_->free()) {
      state_ = state_ * 6364136223846793005ULL + 1442695040888963407ULL;
      const int sign = (state_ >> 60) % 3 == 0 ? -1 : 1;
      values[symbol] = draws_ < sizes.size() ? sizes[draws_] : sizes[(state_ >> 33) % sizes.size()] * sign;
      // A scheme may be stable only without one of its terms.
      const bool may_vanish = draws_ >= sizes.size() && std::ranges::any_of(space_->axes(), [&](Variable x) {
                                return !space_->is_number(x) && space_->variables().meaning(x).is_equal(symbol);
                              });
      if (may_vanish && (state_ >> 40) % sizes.size() == 0) values[symbol] = 0;
    }
    ++draws_;
    if (space_->admits(values)) return values;
  }
  return {};
}

}  // namespace courant
