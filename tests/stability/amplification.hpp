// The amplification matrix of one scheme on one grid, at any wave.
//
// The equations come with exact integer weights. They are summed at a wave and solved for the new values by
// Gauss-Jordan elimination, in fixed point with as many bits as the caller asks for.
#pragma once

#include <gmpxx.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdlib>
#include <istream>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace oracle {

struct Complex {
  mpz_class re;
  mpz_class im;

  bool is_zero() const { return sgn(re) == 0 && sgn(im) == 0; }

  void clear() {
    re = 0;
    im = 0;
  }

  void add_product(const Complex& a, const Complex& b) {
    mpz_addmul(re.get_mpz_t(), a.re.get_mpz_t(), b.re.get_mpz_t());
    mpz_submul(re.get_mpz_t(), a.im.get_mpz_t(), b.im.get_mpz_t());
    mpz_addmul(im.get_mpz_t(), a.re.get_mpz_t(), b.im.get_mpz_t());
    mpz_addmul(im.get_mpz_t(), a.im.get_mpz_t(), b.re.get_mpz_t());
  }

  void drop_bits(long count) {
    mpz_tdiv_q_2exp(re.get_mpz_t(), re.get_mpz_t(), count);
    mpz_tdiv_q_2exp(im.get_mpz_t(), im.get_mpz_t(), count);
  }

  long bits() const {
    return static_cast<long>(std::max(mpz_sizeinbase(re.get_mpz_t(), 2), mpz_sizeinbase(im.get_mpz_t(), 2)));
  }
};

// A square matrix, row by row.
using Matrix = std::vector<Complex>;

// tan(theta/4) along each axis, in fixed point. exp(I*theta) is rational in that, and exact at 0 and pi.
using Wave = std::array<mpz_class, 2>;

// A weight times exp(I*offset.theta), in one entry of the matrix [A B] of A new = B old.
struct Term {
  int row = 0;
  int column = 0;
  std::array<int, 2> offset{};
  Complex weight;
};

// The new values are the stages and then the state. The old values are the state.
struct Equations {
  int stages = 0;
  int size = 0;
  std::vector<Term> terms;
};

inline std::istream& operator>>(std::istream& in, Equations& equations) {
  std::size_t count = 0;
  in >> equations.stages >> equations.size >> count;
  equations.terms.resize(count);
  for (Term& term : equations.terms) {
    in >> term.row >> term.column >> term.offset[0] >> term.offset[1];
    for (mpz_class* part : {&term.weight.re, &term.weight.im}) {
      std::string digits;
      if (in >> digits) *part = digits;
    }
  }
  return in;
}

class Amplification {
 public:
  // A pivot below 2^-pivot_bits of its equation counts as zero.
  Amplification(const Equations& equations, long bits, long pivot_bits)
      : equations_(equations),
        bits_(bits),
        pivot_bits_(pivot_bits),
        one_(mpz_class(1) << bits),
        rows_(equations.stages + equations.size),
        table_(rows_, std::vector<Complex>(rows_ + equations.size)),
        row_bits_(rows_) {
    for (const Term& term : equations.terms) {
      row_bits_[term.row] = std::max(row_bits_[term.row], term.weight.bits());
      phases_[term.offset] = {};
    }
  }

  // Writes the matrix times 2^bits. False if the implicit operator is singular.
  bool evaluate(const Wave& wave, Matrix& matrix) {
    find_phases(wave);
    sum_terms();
    pole_bits_ = 0;
    for (int k = 0; k < rows_; ++k) {
      if (!eliminate(k)) return false;
    }
    const int size = equations_.size;
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) std::swap(matrix[i * size + j], table_[equations_.stages + i][rows_ + j]);
    }
    return true;
  }

  // The logarithm to the base 2 of the inverse of that operator's determinant, at the last wave.
  double pole_bits() const { return pole_bits_; }

 private:
  void multiply(Complex& value, const Complex& factor) {
    product_.clear();
    product_.add_product(value, factor);
    product_.drop_bits(bits_);
    std::swap(value, product_);
  }

  // exp(I*theta/2) = (1 + I*t)/(1 - I*t).
  void set_unit_phase(Complex& phase, const mpz_class& t) {
    divisor_ = t * t;
    divisor_ >>= bits_;
    phase.re = (one_ - divisor_) << bits_;
    phase.im = t << (bits_ + 1);
    divisor_ += one_;
    phase.re /= divisor_;
    phase.im /= divisor_;
    multiply(phase, phase);
  }

  void find_phases(const Wave& wave) {
    for (std::size_t axis = 0; axis < wave.size(); ++axis) {
      set_unit_phase(forward_[axis], wave[axis]);
      backward_[axis].re = forward_[axis].re;
      backward_[axis].im = -forward_[axis].im;
    }
    for (auto& [offset, phase] : phases_) {
      phase.re = one_;
      phase.im = 0;
      for (std::size_t axis = 0; axis < wave.size(); ++axis) {
        const Complex& unit = offset[axis] > 0 ? forward_[axis] : backward_[axis];
        for (int k = 0; k < std::abs(offset[axis]); ++k) multiply(phase, unit);
      }
    }
  }

  // Each equation is scaled so that its largest weight is about 1.
  void sum_terms() {
    for (auto& row : table_) {
      for (Complex& entry : row) entry.clear();
    }
    for (const Term& term : equations_.terms)
      table_[term.row][term.column].add_product(term.weight, phases_[term.offset]);
    for (int i = 0; i < rows_; ++i) {
      for (Complex& entry : table_[i]) entry.drop_bits(row_bits_[i]);
    }
  }

  void set_reciprocal(Complex& result, const Complex& value) {
    divisor_ = value.re * value.re;
    mpz_addmul(divisor_.get_mpz_t(), value.im.get_mpz_t(), value.im.get_mpz_t());
    result.re = value.re << (2 * bits_);
    result.im = -value.im << (2 * bits_);
    result.re /= divisor_;
    result.im /= divisor_;
  }

  bool eliminate(int k) {
    const auto is_smaller = [k](const auto& a, const auto& b) { return a[k].bits() < b[k].bits(); };
    std::iter_swap(table_.begin() + k, std::max_element(table_.begin() + k, table_.end(), is_smaller));
    std::vector<Complex>& pivot_row = table_[k];
    if (pivot_row[k].bits() < bits_ - pivot_bits_) return false;
    set_reciprocal(factor_, pivot_row[k]);
    long exponent = 0;
    const double squared_pivot = mpz_get_d_2exp(&exponent, divisor_.get_mpz_t());
    pole_bits_ += static_cast<double>(bits_) - (std::log2(squared_pivot) + static_cast<double>(exponent)) / 2;
    for (std::size_t j = k + 1; j < pivot_row.size(); ++j) {
      if (!pivot_row[j].is_zero()) multiply(pivot_row[j], factor_);
    }
    for (int i = 0; i < rows_; ++i) {
      if (i != k && !table_[i][k].is_zero()) subtract_pivot_row(table_[i], k);
    }
    return true;
  }

  void subtract_pivot_row(std::vector<Complex>& row, int k) {
    for (std::size_t j = k + 1; j < row.size(); ++j) {
      if (table_[k][j].is_zero()) continue;
      factor_ = row[k];
      multiply(factor_, table_[k][j]);
      row[j].re -= factor_.re;
      row[j].im -= factor_.im;
    }
  }

  Equations equations_;
  long bits_;
  long pivot_bits_;
  double pole_bits_ = 0;
  mpz_class one_;
  int rows_;
  std::vector<std::vector<Complex>> table_;
  std::vector<long> row_bits_;
  std::map<std::array<int, 2>, Complex> phases_;
  // These keep their memory from one wave to the next.
  std::array<Complex, 2> forward_;
  std::array<Complex, 2> backward_;
  Complex product_;
  Complex factor_;
  mpz_class divisor_;
};

}  // namespace oracle
