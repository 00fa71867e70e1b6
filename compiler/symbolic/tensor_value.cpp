/// The algebra of scalars, vectors and matrices with symbolic entries. It lets a system be written in vector form; the
/// front end then takes it apart into scalar equations. A vector is a column on the right of a matrix, and a row on its
/// left.

#include "compiler/symbolic/tensor_value.hpp"

#include <fmt/format.h>

#include <bit>
#include <cmath>
#include <cstddef>
#include <list>

#include "compiler/symbolic/size_limits.hpp"

namespace courant {
namespace {

/// A symbolic determinant of n rows has up to n! terms. That of a full matrix of seven rows is the largest allowed.
constexpr int largest_inverse = 8;
constexpr long most_determinant_terms = 5040;

ex scalar_power(const ex& base, const ex& exponent, const Span& place) {
  if (GiNaC::is_a<numeric>(exponent)) {
    const numeric size = abs(GiNaC::ex_to<numeric>(exponent));
    if (base.is_zero() && exponent.is_zero()) return 1;
    if (size * number_bits(base) > most_number_bits || (!GiNaC::is_a<numeric>(base) && size > largest_exponent)) {
      throw InputError(place,
                       fmt::format("this power is too large to compute exactly: the limits are an exponent of {} "
                                   "and a number of {} bits",
                                   largest_exponent, most_number_bits));
    }
  }
  return pow(base, exponent);
}

/// How many products in the determinant of a square matrix are not zero: the permanent of its pattern of nonzeros.
/// counts[used] is the number of ways to give the first popcount(used) rows the columns in the bit set `used`.
double determinant_terms(const Value& matrix) {
  const int size = matrix.shape[0];
  std::vector<double> counts(std::size_t{1} << size);
  counts[0] = 1;
  for (unsigned used = 0; used + 1 < counts.size(); ++used) {
    for (int column = 0; column < size; ++column) {
      if ((used >> column & 1U) == 0 && !matrix.entries[std::popcount(used) * size + column].is_zero())
        counts[used | 1U << column] += counts[used];
    }
  }
  return counts.back();
}

}  // namespace

std::string Value::description() const {
  if (is_scalar()) return "a scalar";
  return shape.size() == 1 ? fmt::format("a vector of {}", shape[0])
                           : fmt::format("a {} by {} matrix", shape[0], shape[1]);
}

Value Value::map(const std::function<ex(const ex&)>& image) const {
  Value result = *this;
  for (ex& entry : result.entries) entry = image(entry);
  return result;
}

const ex& Value::as_scalar(const Span& place) const {
  if (!is_scalar()) throw InputError(place, fmt::format("expected a scalar, not {}", description()));
  return entries[0];
}

Value stack(const std::vector<Value>& rows, const Span& place) {
  Value result{rows.front().shape, {}};
  if (result.shape.size() == 2) throw InputError(place, "a list of matrices is not a value");
  for (const Value& row : rows) {
    if (row.shape != result.shape) {
      throw InputError(place, fmt::format("this list mixes {} and {}", rows.front().description(), row.description()));
    }
    result.entries.insert(result.entries.end(), row.entries.begin(), row.entries.end());
  }
  result.shape.insert(result.shape.begin(), static_cast<int>(rows.size()));
  return result;
}

std::pair<Value, Value> conform(Value a, Value b, bool any_scalar, const Span& place) {
  for (const auto& [small, large] : {std::pair(&a, &b), std::pair(&b, &a)}) {
    if (small->is_scalar() && (any_scalar || small->entries[0].is_zero())) {
      *small = {large->shape, std::vector<ex>(large->entries.size(), small->entries[0])};
    }
  }
  if (a.shape != b.shape) {
    const bool needs_identity = (a.is_square() && b.is_scalar()) || (b.is_square() && a.is_scalar());
    throw InputError(place, fmt::format("{} and {} do not fit together", a.description(), b.description()),
                     needs_identity ? "multiply the scalar by identity(k)" : "");
  }
  return {a, b};
}

Value add(const Value& a, const Value& b, const Span& place) {
  auto [sum, other] = conform(a, b, false, place);
  for (std::size_t k = 0; k < sum.entries.size(); ++k) sum.entries[k] += other.entries[k];
  return sum;
}

Value multiply(const Value& a, const Value& b, const Span& place) {
  if (a.is_scalar()) return b.map([&](const ex& entry) { return a.entries[0] * entry; });
  if (b.is_scalar()) return multiply(b, a, place);
  const bool two_vectors = a.shape.size() + b.shape.size() == 2;
  const int inner = a.shape.back();
  if (two_vectors || inner != b.shape.front()) {
    throw InputError(place, fmt::format("{} cannot multiply {}", a.description(), b.description()),
                     two_vectors ? "the scalar product is dot(v, w)" : "");
  }
  const int rows = static_cast<int>(a.entries.size()) / inner;
  const int columns = static_cast<int>(b.entries.size()) / inner;
  // The product has the indices of both factors, less the inner one that is summed over.
  Value product{{a.shape.begin(), a.shape.end() - 1}, {}};
  product.shape.insert(product.shape.end(), b.shape.begin() + 1, b.shape.end());
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < columns; ++column) {
      GiNaC::exvector terms;
      for (int k = 0; k < inner; ++k) {
        if (!a.entries[row * inner + k].is_zero())
          terms.push_back(a.entries[row * inner + k] * b.entries[k * columns + column]);
      }
      product.entries.emplace_back(GiNaC::add(terms));
    }
  }
  return product;
}

Value power(const Value& base, const ex& exponent, const Span& place) {
  if (base.is_scalar()) return Value::scalar(scalar_power(base.entries[0], exponent, place));
  constexpr long highest_power = 8;  // Each product multiplies the size of the entries.
  const auto count = as_integer(exponent);
  if (!base.is_square() || !count || std::abs(*count) > highest_power) {
    throw InputError(place, fmt::format("{} cannot be raised to this power", base.description()),
                     "a square matrix takes whole powers from -8 to 8");
  }
  const Value factor = *count < 0 ? inverse(base, place) : base;
  Value result = identity(base.shape[0]);
  for (long k = 0; k < std::abs(*count); ++k) result = multiply(result, factor, place);
  return result;
}

Value inverse(const Value& matrix, const Span& place) {
  if (matrix.is_scalar()) return Value::scalar(1 / matrix.entries[0]);
  if (!matrix.is_square()) throw InputError(place, fmt::format("{} has no inverse", matrix.description()));
  const int size = matrix.shape[0];
  if (size > largest_inverse) {
    throw InputError(place, fmt::format("the limit for inverse() is {} rows", largest_inverse));
  }
  // With no more symbols than this, the terms of a determinant collect into far fewer.
  constexpr std::size_t few_symbols = 16;
  if (determinant_terms(matrix) > most_determinant_terms &&
      symbols_of(GiNaC::lst(std::list(matrix.entries.begin(), matrix.entries.end()))).size() > few_symbols) {
    throw InputError(
        place,
        fmt::format("the limit for inverse() of many symbols is a determinant of {} terms", most_determinant_terms),
        "an implicit 'stage' solves a system without it");
  }
  GiNaC::matrix entries(size, size);
  for (int k = 0; k < size * size; ++k) entries(k / size, k % size) = matrix.entries[k];
  const ex determinant = entries.determinant();
  if (determinant.normal().is_zero()) throw NoValue(place, "this matrix is singular");
  // Cramer's rule divides by the determinant alone; elimination would divide by pivots that may vanish.
  Value result = matrix;
  for (int k = 0; k < size * size; ++k) {
    const int row = k / size;
    const int column = k % size;
    const ex minor =
        size == 1 ? ex(1) : GiNaC::ex_to<GiNaC::matrix>(reduced_matrix(entries, column, row)).determinant();
    result.entries[k] = ((row + column) % 2 == 0 ? minor : -minor) / determinant;
  }
  return result;
}

Value identity(int size) {
  Value result{{size, size}, {}};
  for (int k = 0; k < size * size; ++k) result.entries.emplace_back(k / size == k % size ? 1 : 0);
  return result;
}

}  // namespace courant
