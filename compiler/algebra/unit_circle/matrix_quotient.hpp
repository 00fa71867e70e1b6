#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <vector>

#include "compiler/algebra/polynomial/rational_function.hpp"
#include "compiler/algebra/unit_circle/near_wave.hpp"

namespace courant::algebra {

/// A square matrix, as polynomials over one denominator.
struct Quotient {
  Matrix<Polynomial> numerator;
  Polynomial denominator = 1;

  /// Visits the denominator and each entry of the numerator.
  template <class Visit>
  void for_each(const Visit& visit) {
    visit(denominator);
    for (auto& row : numerator) std::ranges::for_each(row, visit);
  }
  [[nodiscard]] std::vector<Polynomial> entries() const;
  /// Divides out the common factor of the entries and the denominator.
  void cancel();
};

/// Rewrites a polynomial by the relations among its variables, such as r^2 = 2. Its value stays the same.
using Relations = std::function<Polynomial(const Polynomial&)>;

/// A matrix that depends on waves, and perhaps on h, with the bound that its powers are to keep.
struct MatrixFamily {
  Quotient matrix;
  /// The n-th power may be of size n^(multiplicity - 1).
  int multiplicity = 1;
  /// A variable that the matrix lacks, for its eigenvalues.
  Variable x = 0;
  Relations relations;
  /// If it has h, the powers count up to n = 1/dt.
  std::optional<Refinement> refinement;
  /// Whether it is the step of a scalar recurrence, and so has one eigenvector for each root.
  bool is_companion = false;
};

/// `p` without its factors that are free of `x`.
Polynomial without_content(const Polynomial& p, Variable x);
/// The polynomial that M/below satisfies if M satisfies `p`, without such factors.
Polynomial for_quotient(const Polynomial& p, const Polynomial& below, Variable x, const Relations& relations);
/// The characteristic polynomial in `x`, likewise.
Polynomial characteristic_polynomial(const Quotient& matrix, Variable x, const Relations& relations);

}  // namespace courant::algebra
