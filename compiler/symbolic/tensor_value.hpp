#pragma once

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "compiler/symbolic/expression.hpp"
#include "grammar/diagnostics.hpp"

namespace courant {

/// The fault of a formula that is well formed, but meets a pole or overflows.
struct NoValue : InputError {
  using InputError::InputError;
};

/// What an expression of the language evaluates to: a scalar, a vector or a matrix.
struct Value {
  /// Empty for a scalar, {length} for a vector, {rows, columns} for a matrix.
  std::vector<int> shape;
  /// Row by row.
  std::vector<ex> entries;

  static Value scalar(const ex& e) { return {{}, {e}}; }
  static Value vector(const std::vector<ex>& entries) { return {{static_cast<int>(entries.size())}, entries}; }

  [[nodiscard]] bool is_scalar() const { return shape.empty(); }
  [[nodiscard]] bool is_square() const { return shape.size() == 2 && shape[0] == shape[1]; }
  /// "a scalar", "a vector of 3", "a 2 by 2 matrix".
  [[nodiscard]] std::string description() const;
  [[nodiscard]] Value map(const std::function<ex(const ex&)>& image) const;
  /// Throws unless this is a scalar.
  [[nodiscard]] const ex& as_scalar(const Span& place) const;
};

// Each throws an InputError at `place` if the shapes do not fit. The scalar 0 fits any shape in a sum.

/// The value of a list: a vector of scalars, or a matrix whose rows are vectors.
Value stack(const std::vector<Value>& rows, const Span& place);
Value add(const Value& a, const Value& b, const Span& place);
Value multiply(const Value& a, const Value& b, const Span& place);
Value power(const Value& base, const ex& exponent, const Span& place);
Value inverse(const Value& matrix, const Span& place);
/// A function of a square matrix that has a full set of eigenvectors, taken of its eigenvalues.
Value matrix_function(const Value& matrix, const std::function<ex(const ex&)>& function, const Span& place);
Value identity(int size);
/// `a` and `b` in one shape: a scalar is repeated if it is 0 or if `any_scalar`.
std::pair<Value, Value> conform(Value a, Value b, bool any_scalar, const Span& place);

}  // namespace courant
