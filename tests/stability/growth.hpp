// How large the powers of one matrix become, up to the exponent N = 2^squarings.
//
// The matrix is squared repeatedly, as integers with one shared exponent. An error in G^n matters less the nearer n is
// to N, so each squaring keeps fewer bits than the last. It stops early once the powers have decayed or exploded.
#pragma once

#include <gmpxx.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "amplification.hpp"

namespace oracle {

// All are logarithms to the base 2.
struct Growth {
  double peak = 0;      // of the largest norm, with each G^n divided by n if that is allowed
  double raw_peak = 0;  // the same without the allowance
  double last = 0;      // of the norm of G^N, extrapolated if the squaring stopped early
  double pole = 0;      // of the inverse of the implicit operator's determinant
};

// Stands for infinity, but can be subtracted from itself.
inline constexpr double kBoundless = 1e300;

class Powers {
 public:
  Powers(int size, int squarings, bool allowance, long guard_bits)
      : size_(size), squarings_(squarings), allowance_(allowance), guard_bits_(guard_bits), square_(size * size) {}

  // Of the matrix divided by 2^bits. The matrix is overwritten.
  Growth growth(Matrix& matrix, long bits) {
    if (size_ == 1) return scalar_growth(matrix.front(), bits);
    Growth result;
    long exponent = -bits;
    for (int k = 0;; ++k) {
      const long length = std::ranges::max_element(matrix, {}, &Complex::bits)->bits();
      const double norm = log_norm(matrix, length) + static_cast<double>(exponent);
      const double allowed = allowance_ ? norm - k : norm;
      result.peak = std::max(result.peak, allowed);
      result.raw_peak = std::max(result.raw_peak, norm);
      result.last = extrapolated(norm, k);
      if (norm > kExploded) return {extrapolated(allowed, k), result.last, result.last};
      if (norm < kDecayed || k == squarings_) return result;
      const long excess = std::max(0L, length - bits_needed(norm, k));
      for (Complex& entry : matrix) entry.drop_bits(excess);
      square(matrix);
      exponent = 2 * (exponent + excess);
    }
  }

 private:
  static constexpr double kDecayed = -32;
  static constexpr double kExploded = 16384;

  // The value divided by 2^exponent.
  static double scaled(const mpz_class& value, long exponent) {
    long own_exponent = 0;
    const double mantissa = mpz_get_d_2exp(&own_exponent, value.get_mpz_t());
    return std::ldexp(mantissa, static_cast<int>(own_exponent - exponent));
  }

  // Frobenius's norm, for entries of at most `length` bits.
  static double log_norm(const Matrix& matrix, long length) {
    double sum = 0;
    for (const Complex& entry : matrix) {
      const double re = scaled(entry.re, length);
      const double im = scaled(entry.im, length);
      sum += re * re + im * im;
    }
    return std::log2(sum) / 2 + static_cast<double>(length);
  }

  double extrapolated(double norm, int k) const {
    return std::clamp(std::ldexp(norm, squarings_ - k), -kBoundless, kBoundless);
  }

  // An error e splits a double root by about sqrt(e*norm^3), and that must stay small over the remaining N/n steps.
  long bits_needed(double norm, int k) const {
    const long size = std::lround(std::clamp<double>(norm, 0, squarings_));
    return guard_bits_ + 2L * (squarings_ - k) + 3 * size;
  }

  Growth scalar_growth(const Complex& factor, long bits) const {
    const mpz_class excess = factor.re * factor.re + factor.im * factor.im - (mpz_class(1) << (2 * bits));
    const double last = extrapolated(std::log1p(scaled(excess, 2 * bits)) / (2 * std::numbers::ln2), 0);
    return {std::max(last, 0.0), std::max(last, 0.0), last};
  }

  void square(Matrix& matrix) {
    for (Complex& entry : square_) entry.clear();
    for (int i = 0; i < size_; ++i) {
      for (int k = 0; k < size_; ++k) {
        const Complex& left = matrix[i * size_ + k];
        if (left.is_zero()) continue;
        for (int j = 0; j < size_; ++j) square_[i * size_ + j].add_product(left, matrix[k * size_ + j]);
      }
    }
    std::swap(matrix, square_);
  }

  int size_;
  int squarings_;
  bool allowance_;
  long guard_bits_;
  Matrix square_;
};

}  // namespace oracle
