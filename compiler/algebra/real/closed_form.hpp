#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "compiler/algebra/polynomial/polynomial.hpp"

namespace courant::algebra {

/// A constant, real or complex, as a formula in rationals and elementary functions on their principal branches.
struct ClosedForm {
  /// From `sum` to `max` an operation takes two operands or more, and from `sin` on it takes one.
  // clang-format off
  enum class Op : std::uint8_t {
    rational, pi, unit, sum, product, power, min, max, sin, cos, tan, atan, sinh, cosh, tanh, exp, log, erf, abs, floor
  };
  // clang-format on
  Op op = Op::rational;
  std::vector<ClosedForm> operands;
  Rational value;
};

/// What a ball round a constant proves.
struct Enclosure {
  bool is_nonzero = false;
  /// Only of a constant that is seen to be real.
  std::optional<int> sign;
  std::optional<Rational> floor;
};

/// Evaluates it with so many bits.
Enclosure enclose(const ClosedForm& constant, long bits);

}  // namespace courant::algebra
