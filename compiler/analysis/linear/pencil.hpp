#pragma once

#include <array>
#include <utility>
#include <vector>

#include "compiler/model/problem_queries.hpp"
#include "compiler/symbolic/unsupported.hpp"

namespace courant {

/// Linear equations with constant coefficients, which give the newest value of some fields from their older ones. Each
/// row says that
///
///   the sum over its terms of  coefficient * field(column)[newest - age, j + powers]  is 0.
///
/// On a Fourier mode z^n kappa^j this is a matrix polynomial in z, or pencil. Upwind, u[n+1, j] = (1 - nu) u[n, j] + nu
/// u[n, j-1], is one row whose (age, power, coefficient) are (0, 0, 1), (1, 0, nu - 1) and (1, -1, -nu).
///
/// In a differential pencil the newest value is the highest derivative in time, and each age is one derivative fewer.
struct Pencil {
  struct Term {
    int column = 0;
    int age = 0;
    /// The shift along each space axis, or the order of the derivative.
    std::array<int, 3> powers{};
    ex coefficient;
  };
  /// An older value: a column and an age from 1.
  using Slot = std::pair<int, int>;

  int dimensions = 1;
  bool is_differential = false;
  /// The field of each column. There are as many rows.
  std::vector<int> fields;
  std::vector<std::vector<Term>> rows;

  /// The greatest age at which a column is read.
  [[nodiscard]] int oldest(int column) const;
  /// What a step maps: all columns at age 1, then at age 2, as far as each is read.
  [[nodiscard]] std::vector<Slot> state() const;
  /// Whether the state has one field, so that the step is a companion matrix.
  [[nodiscard]] bool is_scalar() const;
  /// Whether a field enters only through its differences, as a pressure does, or an equation has only differences. The
  /// equations then leave a mean undetermined.
  [[nodiscard]] bool has_potential() const;
  /// The restriction to waves with theta_y = 2 theta_x and theta_z = -3 theta_x. It has one angle, and so is cheaper.
  [[nodiscard]] Pencil along_curve() const;
  [[nodiscard]] Pencil substituted(const exmap& values) const;
  /// The symbols in the coefficients.
  [[nodiscard]] std::vector<ex> symbols() const;
};

}  // namespace courant
