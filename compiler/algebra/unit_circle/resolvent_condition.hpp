#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "compiler/algebra/unit_circle/matrix_quotient.hpp"
#include "compiler/algebra/unit_circle/miller_recursion.hpp"
#include "compiler/algebra/unit_circle/near_wave.hpp"

namespace courant::algebra {

/// Whether a family of matrices that meets von Neumann's condition has bounded powers.
class ResolventCondition {
 public:
  /// The terms of the resolvent's partial fractions, each by itself, which is quicker; or their sum, which is decisive.
  enum class Terms : std::uint8_t { apart, together };

  /// `annihilator` is a monic polynomial that the numerator of the matrix satisfies.
  ResolventCondition(Circle waves, const MatrixFamily& family, const Polynomial& annihilator, Terms terms);
  ResolventCondition(const ResolventCondition&) = delete;
  ResolventCondition& operator=(const ResolventCondition&) = delete;
  ~ResolventCondition() = default;

  /// For all waves, at the covering's current values of the other variables.
  Answer holds(CylindricalCovering& covering);
  [[nodiscard]] bool has_one_term() const { return terms_.size() == 1; }

 private:
  /// A quotient of polynomials with bounded coefficients, wherever `poles` is not zero.
  struct Term {
    int degree = 0;
    /// The denominator at h = 0, and the squared modulus of what divides the numerator there.
    Complex limit;
    Complex poles;
    std::optional<MillerRecursion> roots;
    /// What has to be bounded.
    Complex numerator;
    Factors denominator;
  };

  /// Whether the term is bounded near the current wave by the root condition alone.
  bool has_simple_roots(Term& term);
  Answer holds_nearby(CylindricalCovering& covering);

  Circle circle_;
  NearWave near_;
  int multiplicity_;
  std::vector<Term> terms_;
  /// The sum of the terms, for has_simple_roots() alone.
  Term sum_;
};

}  // namespace courant::algebra
