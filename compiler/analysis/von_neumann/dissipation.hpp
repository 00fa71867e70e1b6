#pragma once

#include <optional>
#include <vector>

#include "compiler/algebra/unit_circle/miller_recursion.hpp"
#include "compiler/analysis/linear/small_step_limit.hpp"

namespace courant {

/// How a stable scheme damps waves, at the covering's current values of the free quantities.
class DissipationTest {
 public:
  DissipationTest(const SmallStepLimit& limit, int dimensions);
  DissipationTest(const DissipationTest&) = delete;
  DissipationTest& operator=(const DissipationTest&) = delete;
  ~DissipationTest() = default;

  /// Whether all roots are inside the circle for every wave but theta = 0.
  bool damps_all_but_constants(CylindricalCovering& covering);
  /// The k for which the largest modulus is 1 - c theta^k with c > 0, in the least damped of the axes, the diagonals
  /// and a few other directions. Nothing if k is too high to find.
  std::optional<int> order(CylindricalCovering& covering);

 private:
  algebra::Circle circle_;
  std::vector<algebra::Complex> factors_;
  std::vector<algebra::MillerRecursion> tests_;
};

}  // namespace courant
