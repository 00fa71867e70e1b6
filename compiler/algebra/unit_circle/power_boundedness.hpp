#pragma once

#include <cstdint>
#include <optional>

#include "compiler/algebra/unit_circle/resolvent_condition.hpp"
#include "compiler/algebra/unit_circle/von_neumann_condition.hpp"

namespace courant::algebra {

/// Whether a polynomial vanishes for some wave, at the covering's current values of its other variables.
class ZeroTest {
 public:
  enum class ConstantWave : std::uint8_t { counted, left_out };
  ZeroTest(Circle waves, const Polynomial& p, ConstantWave constant = ConstantWave::counted);
  bool has_zero(CylindricalCovering& covering);

 private:
  Circle circle_;
  Complex value_;
  ConstantWave constant_;
};

/// The eigenvalues and the powers of a family of matrices for all waves, at the covering's current values of its other
/// variables. Waves at which the matrix is not defined do not count, if it is defined near them.
class PowerTest {
 public:
  PowerTest(const Circle& waves, MatrixFamily family);

  Answer has_bounded_powers(CylindricalCovering& covering);
  VonNeumannCondition& eigenvalues() { return *eigenvalues_; }

 private:
  /// The sum of the terms of the resolvent, within a budget of its own.
  Answer test_whole_resolvent(CylindricalCovering& covering);

  Circle waves_;
  MatrixFamily family_;
  /// The minimal polynomial of the matrix's numerator.
  Polynomial annihilator_;
  /// Whether more roots meet at 1 for the constant wave than may.
  bool has_cluster_at_rest_ = false;
  ZeroTest poles_;
  std::optional<VonNeumannCondition> eigenvalues_;
  /// Made when first needed.
  std::optional<ResolventCondition> terms_;
  std::optional<ResolventCondition> sum_;
  bool is_sum_too_large_ = false;
};

}  // namespace courant::algebra
