/// The amplification matrix and its eigenvalues at one wave, in extended precision.
///
/// For the wave exp(i j.theta), the equations of a step become A(theta) new + B(theta) state = 0. The matrix G that
/// maps the state one step on has rows of -A^-1 B for the new values, and rows that only shift older values back one
/// level. For a PDE the powers of i xi take the place of those of exp(i theta), and G is its symbol.
///
/// The eigenvalues of a neutrally stable scheme lie on the unit circle, and rounding moves them off it: by about eps if
/// they are simple, and by eps^(1/m) where m of them meet. So growth is reported net of an estimate of that error. G is
/// first balanced by a diagonal similarity, so that the units of the fields do not inflate the estimate.
///
/// With a large number, or on a fine grid, the terms of an entry of A or B nearly cancel for long waves. Such an entry
/// is summed again with more digits, or its rounding error would look like growth.
///
/// Reference for the balancing: Osborne (1960), "On pre-conditioning of matrices".

#include "compiler/analysis/von_neumann/numeric_amplification.hpp"

#include <Eigen/Eigenvalues>
#include <boost/multiprecision/cpp_bin_float.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/tolerances.hpp"

namespace courant {
namespace {

using Dense = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

using LongReal =
    boost::multiprecision::number<boost::multiprecision::cpp_bin_float<128, boost::multiprecision::digit_base_2>,
                                  boost::multiprecision::et_off>;

struct LongComplex {
  LongReal real;
  LongReal imaginary;
  LongComplex operator*(const LongComplex& other) const {
    return {real * other.real - imaginary * other.imaginary, real * other.imaginary + imaginary * other.real};
  }
};

constexpr Real infinity = std::numeric_limits<Real>::infinity();

Real size_of(const Scalar& z) { return std::abs(z.real()) + std::abs(z.imag()); }

/// Turns [A | B] into [1 | A^-1 B], with scaled partial pivoting. The stages make A sparse, so zeros are skipped.
void solve(Dense& rows) {
  const Eigen::Index size = rows.rows();
  for (Eigen::Index k = 0; k < size; ++k) {
    Eigen::Index pivot = k;
    Real best = -1;
    for (Eigen::Index i = k; i < size; ++i) {
      if (rows(i, k) == Scalar(0)) continue;
      Real scale = 0;
      for (Eigen::Index j = k; j < size; ++j) scale = std::max(scale, size_of(rows(i, j)));
      const Real relative_size = size_of(rows(i, k)) / scale;
      if (relative_size > best) {
        best = relative_size;
        pivot = i;
      }
    }
    rows.row(k).swap(rows.row(pivot));
    rows.row(k) *= Real(1) / rows(k, k);
    for (Eigen::Index i = 0; i < size; ++i) {
      if (const Scalar multiple = rows(i, k); i != k && multiple != Scalar(0)) rows.row(i) -= multiple * rows.row(k);
    }
  }
}

std::vector<Scalar> eigenvalues_of(const Dense& g) {
  if (!g.allFinite() || g.rows() == 0) return {};
  if (g.rows() == 1) return {g(0, 0)};
  if (g.rows() == 2) {
    const Scalar mean = (g(0, 0) + g(1, 1)) / Real(2);
    const Scalar root = std::sqrt((g(0, 0) - mean) * (g(0, 0) - mean) + g(0, 1) * g(1, 0));
    return {mean + root, mean - root};
  }
  const Eigen::ComplexSchur<Dense> schur(g, false);
  const auto diagonal = schur.matrixT().diagonal();
  return {diagonal.begin(), diagonal.end()};
}

}  // namespace

struct Spectrum::Square : Dense {
  using Dense::Dense;
};

Spectrum::Spectrum(Shape shape, std::vector<Term> terms)
    : shape_(std::move(shape)),
      terms_(std::move(terms)),
      least_angle_(tolerance::least_angle_with_potential),
      balance_(size(), 1) {
  // Osborne's iteration, at a wave that is special to no scheme. The scales are powers of two, which add no rounding.
  Square g = matrix({1.1L, 0.7L, 1.9L});
  for (int round = 0; round < budget::amplification_balancing_sweeps && g.allFinite(); ++round) {
    for (int k = 0; k < size(); ++k) {
      g(k, k) = 0;
      const Real row = g.row(k).norm();
      const Real column = g.col(k).norm();
      if (row == 0 || column == 0) continue;
      const Real scale = std::exp2(std::round(std::log2(row / column) / 2));
      g.row(k) /= scale;
      g.col(k) *= scale;
      balance_[k] *= scale;
    }
  }
}

bool Spectrum::is_real() const {
  return std::ranges::all_of(terms_, [](const Term& term) { return term.coefficient.imag() == 0; });
}

int Spectrum::width() const {
  int widest = 0;
  for (const Term& term : terms_) {
    for (const int power : term.powers) widest = std::max(widest, std::abs(power));
  }
  return widest;
}

Scalar Spectrum::precise_entry(const Wave& wave, int row, int column) const {
  // Each exp(i theta) is formed from a rounded tangent of theta/2, so that it lies on the circle to all digits.
  std::array<std::vector<LongComplex>, 3> powers;
  LongComplex sum;
  for (const Term& term : terms_) {
    if (term.row != row || term.column != column) continue;
    LongComplex value{LongReal(term.coefficient.real()) + term.remainder.real(),
                      LongReal(term.coefficient.imag()) + term.remainder.imag()};
    for (int axis = 0; axis < shape_.dimensions; ++axis) {
      const int power = std::abs(term.powers[axis]);
      if (power == 0) continue;
      auto& known = powers[axis];
      if (known.empty()) {
        const LongReal t = std::tan(wave[axis] / 2);
        const LongReal scale = 2 / (1 + t * t);
        known.push_back({scale - 1, scale * t});
      }
      while (std::ssize(known) < power) known.push_back(known.back() * known[0]);
      const LongComplex& shift = known[power - 1];
      value = value * (term.powers[axis] > 0 ? shift : LongComplex{shift.real, -shift.imaginary});
    }
    sum = {sum.real + value.real, sum.imaginary + value.imaginary};
  }
  return {static_cast<Real>(sum.real), static_cast<Real>(sum.imaginary)};
}

Spectrum::Square Spectrum::matrix(Wave wave) const {
  if (shape_.has_potential) {
    for (Real& angle : wave) angle = std::remainder(angle, 2 * pi);
    if (wave == Wave{}) wave[0] = least_angle_;
    const Real stretch = std::max(Real(1), least_angle_ / std::hypot(wave[0], wave[1], wave[2]));
    for (Real& angle : wave) angle *= stretch;
  }
  const int reach = width();
  std::array<std::vector<Scalar>, 3> factors;
  for (int axis = 0; axis < shape_.dimensions; ++axis) {
    const Scalar base = shape_.is_differential ? Scalar(0, wave[axis]) : std::polar(Real(1), wave[axis]);
    auto& powers = factors[axis];
    powers.assign(2 * reach + 1, 1);
    for (int k = 1; k <= reach; ++k) {
      powers[reach + k] = powers[reach + k - 1] * base;
      powers[reach - k] = std::conj(powers[reach + k]);
    }
  }
  Dense rows = Dense::Zero(shape_.rows, shape_.rows + size());
  Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic> bulk = rows.real();
  for (const Term& term : terms_) {
    Scalar value = term.coefficient;
    for (int axis = 0; axis < shape_.dimensions; ++axis) {
      if (term.powers[axis] != 0) value *= factors[axis][reach + term.powers[axis]];
    }
    rows(term.row, term.column) += value;
    bulk(term.row, term.column) += size_of(term.coefficient);
  }
  for (int i = 0; i < shape_.rows && !shape_.is_differential; ++i) {
    // Errors count beside the entries for the newest values.
    Real scale = 0;
    for (int j = 0; j < shape_.rows; ++j) scale = std::max(scale, size_of(rows(i, j)));
    for (int j = 0; j < rows.cols(); ++j) {
      if (bulk(i, j) > tolerance::cancellation * std::max(scale, size_of(rows(i, j))))
        rows(i, j) = precise_entry(wave, i, j);
    }
  }
  solve(rows);
  Square g(size(), size());
  for (int i = 0; i < size(); ++i) {
    const int source = shape_.sources[i];
    for (int j = 0; j < size(); ++j) {
      const Scalar shift(source - shape_.rows == j ? 1 : 0);
      const Scalar entry = source < shape_.rows ? -rows(source, shape_.rows + j) : shift;
      g(i, j) = entry * (balance_[j] / balance_[i]);
    }
  }
  return g;
}

std::vector<Scalar> Spectrum::eigenvalues(const Wave& wave) const { return eigenvalues_of(matrix(wave)); }

Spectrum::Reach Spectrum::reach(const Wave& wave) const {
  const Square g = matrix(wave);
  if (!g.allFinite()) return {infinity};
  const std::vector<Scalar> roots = eigenvalues_of(g);
  const Real norm = std::max(g.norm(), Real(1));
  constexpr Real rounding = tolerance::amplification_rounding;
  Reach found{-1};
  for (std::size_t i = 0; i < roots.size(); ++i) {
    const Real modulus = std::sqrt(std::norm(roots[i]));
    // A root moves by the rounding error over the product of its distances from the others; in a cluster of m, by the
    // m-th root of that error at most. The exponent is kept to 1/3, or the estimate would hide real growth.
    Real error = rounding * norm * (shape_.has_potential ? tolerance::cancellation : 1);
    int cluster = 1;
    for (std::size_t j = 0; j < roots.size(); ++j) {
      const Real distance = std::sqrt(std::norm(roots[i] - roots[j]));
      if (i == j || distance > tolerance::eigenvalue_cluster_distance) continue;
      error *= norm / std::max(distance, rounding);
      ++cluster;
      if (modulus > tolerance::colliding_eigenvalue_modulus && distance > tolerance::distinct_eigenvalue_distance)
        found.gap = std::min(found.gap, distance);
    }
    if (cluster > 1) error = std::min(error, norm * std::pow(rounding, Real(1) / std::min(cluster, 3)));
    found.growth = std::max(found.growth, modulus - 1 - std::min(error, modulus / tolerance::eigenvalue_error_divisor));
  }
  return found;
}

Real Spectrum::largest_power(const Wave& wave, int multiplicity, Real dt) const {
  Dense power = matrix(wave);
  if (dt > 0) {
    power /= 1 + 2 * std::max(reach(wave).growth, Real(0));
    for (int k = 0; k < size(); ++k) {
      power.row(k) *= balance_[k];
      power.col(k) /= balance_[k];
    }
  }
  Real largest = 0;
  int squarings = multiplicity == 1 ? budget::squarings_with_simple_roots : budget::squarings_with_multiple_roots;
  if (dt > 0) squarings = std::min(squarings, -std::ilogb(dt));
  for (int doublings = 0; doublings <= squarings && largest < tolerance::plainly_unbounded_power; ++doublings) {
    const Real norm = power.norm();
    if (!std::isfinite(norm)) return infinity;
    if (norm < tolerance::decayed_power) break;
    largest = std::max(largest, std::ldexp(norm, -doublings * (multiplicity - 1)));
    power = power.lazyProduct(power).eval();
  }
  return largest;
}

}  // namespace courant
