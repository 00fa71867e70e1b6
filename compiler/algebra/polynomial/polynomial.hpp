#pragma once

#include <gmpxx.h>

#include <array>
#include <compare>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "compiler/algebra/polynomial/work_budget.hpp"

namespace courant::algebra {

using Rational = mpq_class;
/// From 0 to variable_count - 1.
using Variable = int;
constexpr int variable_count = 40;

/// A polynomial with rational coefficients. Copies are cheap.
class Polynomial {
 public:
  struct Term {
    Rational coefficient;
    std::array<int, variable_count> powers{};
  };
  struct Data;

  Polynomial(long value = 0);         // NOLINT(google-explicit-constructor): numbers are polynomials.
  Polynomial(const Rational& value);  // NOLINT(google-explicit-constructor)
  explicit Polynomial(const std::vector<Term>& terms);
  explicit Polynomial(std::shared_ptr<Data> data);
  static Polynomial of(Variable variable, int power = 1);
  /// The sum of coefficients[k] * variable^k.
  static Polynomial from_coefficients(const std::vector<Polynomial>& coefficients, Variable variable);

  [[nodiscard]] bool is_zero() const { return size() == 0; }
  [[nodiscard]] bool is_constant() const;
  /// The coefficient of the first term in lexical order: of a constant, its value.
  [[nodiscard]] Rational leading_number() const;
  /// The number of terms.
  [[nodiscard]] long size() const;
  [[nodiscard]] bool has(Variable variable) const { return degree(variable) > 0; }
  [[nodiscard]] std::vector<Variable> variables() const;
  /// -1 for zero.
  [[nodiscard]] int degree(Variable variable) const;
  /// The lowest power of the variable. The polynomial is not zero.
  [[nodiscard]] int valuation(Variable variable) const;
  [[nodiscard]] Polynomial coefficient(Variable variable, int power) const;
  /// From the power 0 to the degree.
  [[nodiscard]] std::vector<Polynomial> coefficients(Variable variable) const;
  [[nodiscard]] std::vector<Term> terms() const;

  [[nodiscard]] Polynomial substitute(Variable variable, const Polynomial& value) const;
  [[nodiscard]] Polynomial derivative(Variable variable) const;
  [[nodiscard]] Polynomial pow(int power) const;
  /// The multiple whose coefficients are coprime whole numbers, the leading one positive.
  [[nodiscard]] Polynomial primitive() const;

  friend Polynomial operator+(const Polynomial& a, const Polynomial& b);
  friend Polynomial operator-(const Polynomial& a, const Polynomial& b);
  friend Polynomial operator*(const Polynomial& a, const Polynomial& b);
  /// `b` must divide `a`.
  friend Polynomial operator/(const Polynomial& a, const Polynomial& b);
  Polynomial operator-() const { return Polynomial() - *this; }
  /// Some total order.
  std::strong_ordering operator<=>(const Polynomial& other) const;
  bool operator==(const Polynomial& other) const { return (*this <=> other) == std::strong_ordering::equal; }

  [[nodiscard]] const Data& data() const { return *data_; }

 private:
  std::shared_ptr<const Data> data_;
};

/// Primitive; zero only if both are.
Polynomial gcd(const Polynomial& a, const Polynomial& b);

/// A product of polynomials, each with its power.
using Factors = std::vector<std::pair<Polynomial, int>>;

/// The irreducible factors, each primitive. Their product is `p` up to a constant factor.
Factors factor(const Polynomial& p);

}  // namespace courant::algebra
