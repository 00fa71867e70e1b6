/// The eigenvalues of many thousands of matrices, most of them of a few rows.
///
/// For those, LAPACK spends most of its time on options, norms and calls. So a small complex matrix gets the same
/// method in line: reduction to Hessenberg's form, and the QR iteration with Wilkinson's shift (Golub and
/// Van Loan, "Matrix Computations", chapter 7). Whatever is unusual is left to LAPACK.

#include "compiler/analysis/instance/dense_eigenvalues.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

// NOLINTBEGIN(readability-identifier-naming): LAPACK's names. Fortran passes the lengths of strings last.
extern "C" {
void dgeev_(const char* left, const char* right, const int* size, double* matrix, const int* stride, double* real,
            double* imaginary, double* left_vectors, const int* left_stride, double* right_vectors,
            const int* right_stride, double* work, const int* work_size, int* status, std::size_t, std::size_t);
void zgeev_(const char* left, const char* right, const int* size, std::complex<double>* matrix, const int* stride,
            std::complex<double>* values, std::complex<double>* left_vectors, const int* left_stride,
            std::complex<double>* right_vectors, const int* right_stride, std::complex<double>* work,
            const int* work_size, double* real_work, int* status, std::size_t, std::size_t);
}
// NOLINTEND(readability-identifier-naming)

namespace courant {
namespace {

using DenseEntry = std::complex<double>;
using DenseEntries = std::vector<DenseEntry>;

double rough_modulus(const DenseEntry& value) { return std::abs(value.real()) + std::abs(value.imag()); }

/// Of the matrix with the rows (a, b) and (c, d).
std::array<DenseEntry, 2> eigenvalue_pair(DenseEntry a, DenseEntry b, DenseEntry c, DenseEntry d) {
  const DenseEntry mean = (a + d) / 2.0;
  const DenseEntry root = std::sqrt((a - mean) * (a - mean) + b * c);
  return {mean + root, mean - root};
}

/// The unitary map of two values that takes (a, b) to (r, 0).
class PlaneRotation {
 public:
  PlaneRotation() = default;
  PlaneRotation(DenseEntry a, DenseEntry b) {
    const double square = std::norm(a) + std::norm(b);
    // Beside a balanced matrix of ordinary size, so small a pair is zero.
    if (square < std::numeric_limits<double>::min()) return;
    const double inverse = 1 / std::sqrt(square);
    cosine_ = a * inverse;
    sine_ = b * inverse;
  }

  void turn_rows(DenseEntry& x, DenseEntry& y) const {
    const DenseEntry first = std::conj(cosine_) * x + std::conj(sine_) * y;
    y = cosine_ * y - sine_ * x;
    x = first;
  }

  /// By the inverse, from the right.
  void turn_columns(DenseEntry& x, DenseEntry& y) const {
    const DenseEntry first = cosine_ * x + sine_ * y;
    y = std::conj(cosine_) * y - std::conj(sine_) * x;
    x = first;
  }

 private:
  DenseEntry cosine_ = 1;
  DenseEntry sine_ = 0;
};

/// The sizes of one row and of its column, without the diagonal.
std::pair<double, double> couplings_of(const DenseEntries& matrix, int size, int line) {
  double row = 0;
  double column = 0;
  for (int k = 0; k < size; ++k) {
    if (k == line) continue;
    row += rough_modulus(matrix[line + k * size]);
    column += rough_modulus(matrix[k + line * size]);
  }
  return {row, column};
}

/// Makes each row about as large as its column, by powers of two. LAPACK's own balancing counts the diagonal, and so
/// leaves a matrix near the identity in its units, which loses the couplings.
void balance_entries(DenseEntries& matrix, int size) {
  constexpr int most_passes = 20;
  constexpr double least_gain = 0.95;
  bool has_changed = true;
  for (int pass = 0; pass < most_passes && std::exchange(has_changed, false); ++pass) {
    for (int line = 0; line < size; ++line) {
      const auto [row, column] = couplings_of(matrix, size, line);
      if (!std::isnormal(row) || !std::isnormal(column)) continue;
      const double scale = std::ldexp(1.0, (std::ilogb(row) - std::ilogb(column)) / 2);
      if (column * scale + row / scale >= least_gain * (row + column)) continue;
      for (int k = 0; k < size; ++k) {
        if (k == line) continue;
        matrix[line + k * size] *= 1 / scale;
        matrix[k + line * size] *= scale;
      }
      has_changed = true;
    }
  }
}

/// Whether no square of an entry can overflow, and every row and every column couples to another. LAPACK takes out one
/// that does not, whose size no balancing can fix.
bool is_ordinary_matrix(const DenseEntries& matrix, int size) {
  constexpr double extreme = 1e50;
  for (int line = 0; line < size; ++line) {
    const auto [row, column] = couplings_of(matrix, size, line);
    if (std::min(row, column) < 1 / extreme || row + rough_modulus(matrix[line + line * size]) > extreme) return false;
  }
  return true;
}

/// Of a balanced matrix.
class SmallEigenproblem {
 public:
  static constexpr int most_rows = 48;

  SmallEigenproblem(DenseEntries matrix, int size) : entries_(std::move(matrix)), size_(size) {}

  std::optional<DenseEntries> solve() {
    reduce();
    constexpr int most_sweeps = 30;
    DenseEntries values(size_);
    int sweeps = 0;
    for (int last = size_ - 1; last >= 0;) {
      int first = last;
      while (first > 0 && !is_split_at(first)) --first;
      if (first < last) {
        if (++sweeps > most_sweeps) return {};
        sweep(first, last);
        continue;
      }
      values[last] = at(last, last);
      --last;
      sweeps = 0;
    }
    return values;
  }

 private:
  DenseEntry& at(int row, int column) { return entries_[row + column * size_]; }

  /// Clears all that lies below the first subdiagonal.
  void reduce() {
    for (int column = 0; column + 2 < size_; ++column) {
      const int pivot = column + 1;
      for (int row = pivot + 1; row < size_; ++row) {
        if (at(row, column) == 0.0) continue;
        const PlaneRotation rotation(at(pivot, column), at(row, column));
        for (int k = column; k < size_; ++k) rotation.turn_rows(at(pivot, k), at(row, k));
        for (int k = 0; k < size_; ++k) rotation.turn_columns(at(k, pivot), at(k, row));
        at(row, column) = 0;
      }
    }
  }

  /// Sets the entry left of the diagonal to zero, if it is no more than rounding.
  bool is_split_at(int row) {
    const double beside = rough_modulus(at(row, row)) + rough_modulus(at(row - 1, row - 1));
    if (rough_modulus(at(row, row - 1)) > std::numeric_limits<double>::epsilon() * beside) return false;
    at(row, row - 1) = 0;
    return true;
  }

  /// One step of the QR iteration on the rows and columns from `first` to `last`.
  void sweep(int first, int last) {
    const DenseEntry corner = at(last, last);
    const auto [one, other] = eigenvalue_pair(at(last - 1, last - 1), at(last - 1, last), at(last, last - 1), corner);
    const DenseEntry shift = std::norm(one - corner) < std::norm(other - corner) ? one : other;
    for (int k = first; k <= last; ++k) at(k, k) -= shift;
    for (int row = first; row < last; ++row) {
      rotations_[row] = {at(row, row), at(row + 1, row)};
      for (int k = row; k <= last; ++k) rotations_[row].turn_rows(at(row, k), at(row + 1, k));
      at(row + 1, row) = 0;
    }
    for (int column = first; column < last; ++column) {
      for (int k = first; k <= column + 1; ++k) rotations_[column].turn_columns(at(k, column), at(k, column + 1));
    }
    for (int k = first; k <= last; ++k) at(k, k) += shift;
  }

  DenseEntries entries_;
  int size_;
  std::array<PlaneRotation, most_rows> rotations_;
};

/// The work space that LAPACK gets, for each row.
constexpr int work_for_row = 8;

DenseEntries eigenvalues_of_real(const DenseEntries& matrix, int size) {
  const int one = 1;
  const int work_size = work_for_row * size;
  int status = 0;
  std::vector<double> entries(matrix.size());
  std::ranges::transform(matrix, entries.begin(), [](const DenseEntry& entry) { return entry.real(); });
  std::vector<double> work(work_size + 2 * size);
  double* parts = &work[work_size];
  dgeev_("N", "N", &size, entries.data(), &size, parts, parts + size, nullptr, &one, nullptr, &one, work.data(),
         &work_size, &status, 1, 1);
  DenseEntries values(status == 0 ? size : 0);
  for (int k = 0; k < std::ssize(values); ++k) values[k] = {parts[k], parts[size + k]};
  return values;
}

DenseEntries eigenvalues_of_complex(DenseEntries matrix, int size) {
  const int one = 1;
  const int work_size = work_for_row * size;
  int status = 0;
  DenseEntries values(size);
  DenseEntries work(work_size);
  std::vector<double> real_work(work_size);
  zgeev_("N", "N", &size, matrix.data(), &size, values.data(), nullptr, &one, nullptr, &one, work.data(), &work_size,
         real_work.data(), &status, 1, 1);
  if (status != 0) values.clear();
  return values;
}

}  // namespace

std::vector<std::complex<double>> dense_eigenvalues(std::vector<std::complex<double>> matrix, int size) {
  if (size == 1) return matrix;
  if (size == 2) {
    const auto pair = eigenvalue_pair(matrix[0], matrix[2], matrix[1], matrix[3]);
    return {pair.begin(), pair.end()};
  }
  balance_entries(matrix, size);
  if (std::ranges::all_of(matrix, [](const DenseEntry& entry) { return entry.imag() == 0; }))
    return eigenvalues_of_real(matrix, size);
  const bool is_small = size <= SmallEigenproblem::most_rows && is_ordinary_matrix(matrix, size);
  auto values = is_small ? SmallEigenproblem(matrix, size).solve() : std::nullopt;
  return values ? std::move(values.value()) : eigenvalues_of_complex(std::move(matrix), size);
}

}  // namespace courant
