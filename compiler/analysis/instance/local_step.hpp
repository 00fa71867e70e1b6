#pragma once

#include <complex>
#include <optional>
#include <vector>

#include "compiler/analysis/instance/held_waves.hpp"
#include "compiler/analysis/von_neumann/numeric_amplification.hpp"
#include "runtime/grid/box.hpp"

namespace courant {

/// The linearised equations of one step near a point, with numbers for weights. Along some axes they are the actual
/// rows of a few points; along the others they stand for a wave.
class LocalStep {
 public:
  using Value = std::complex<double>;
  /// A value that the step computes. It has the equation of the same number.
  struct Unknown {
    int field = 0;
    runtime::Index3 point{};
    /// Whether it lies near a place where the rows were cut out of the grid.
    bool is_near_cut = false;
  };
  struct Term {
    int row = 0;
    int column = 0;
    /// The levels by which the value is older than the newest.
    int age = 0;
    /// Along each axis of the wave.
    std::array<int, 3> shift{};
    Value weight;
  };
  /// The growth in a step, as the logarithm of |z|, that is no fault of the scheme.
  struct Allowance {
    /// The PDE's own. It does not cover a mode that changes its sign in each step, which no PDE has.
    double of_pde = 0;
    double for_all = 0;
    /// A smaller excess counts as none.
    double least_excess = 0;
    /// Whether to look only at roots near z = 1, which follow the PDE.
    bool is_principal_only = false;
  };
  struct Mode {
    /// The growth beyond the allowance. It is positive only if rounding cannot explain it.
    double excess = -1;
    Value z;
    /// Where it is largest.
    runtime::Index3 peak{};
    /// The least distance between distinct roots near the unit circle, or 2.
    double gap = 2;
    /// Whether a mode that reaches the cut grows. It is not counted, as the cut may be its cause.
    bool has_wider_growth = false;
  };

  /// The terms stand in the order of their rows.
  LocalStep(std::vector<Unknown> unknowns, std::vector<Term> terms);

  /// Of a step at one point: the fields that its equations leave open at the constant wave, as they do a pressure.
  [[nodiscard]] std::vector<int> potentials() const;
  /// From now on each wave stands for the nearest of these, and at the constant wave the potentials are zero.
  void keep_to(const HeldWaves& waves);
  [[nodiscard]] const HeldWaves& held_waves() const { return held_; }

  /// The old values that a step reads.
  [[nodiscard]] int size() const { return static_cast<int>(sources_.size()); }
  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] bool is_real() const;
  /// Roughly the nanoseconds that the roots of one wave take.
  [[nodiscard]] double cost() const;

  /// The eigenvalues of the amplification matrix. Empty where the equations are singular or not finite.
  [[nodiscard]] std::vector<Value> roots(const Wave& wave) const;
  [[nodiscard]] Mode fastest(const Wave& wave, const Allowance& allowance) const;

  /// The size of the largest Jordan block of the roots near `z`: 1 if none is defective.
  struct Defect {
    /// Among the fields that act on each other; and with those too that are only acted on.
    int mutual = 1;
    int driven = 1;
  };
  [[nodiscard]] Defect defect(const Wave& wave, Value z) const;

 private:
  /// By rows.
  using Matrix = std::vector<Value>;
  struct Root {
    Value z;
    int block = 0;
  };

  /// With each weight moved by up to `jitter`, relative to its size. Empty if it is not finite.
  [[nodiscard]] Matrix matrix(const Wave& wave, double jitter) const;
  bool solve_block(const std::vector<int>& block, const std::vector<Value>& weights, bool is_constant,
                   Matrix& solved) const;
  [[nodiscard]] bool is_one_point() const;
  /// The weights of the new values at the constant wave, by columns, with a `jitter` as above.
  [[nodiscard]] Matrix constant_weights(double jitter) const;
  /// The old values that act on each other.
  [[nodiscard]] std::vector<std::vector<int>> irreducible_blocks() const;
  [[nodiscard]] Matrix block_of(const Matrix& whole, int block) const;
  [[nodiscard]] std::vector<Root> roots_of(const Matrix& whole) const;
  /// The roots of a matrix in which each field that is only acted on acts back, by `strength` in its own units.
  [[nodiscard]] std::vector<Value> roots_with_feedback(const Wave& wave, double strength) const;
  /// The peak of a root's mode; nothing if much of it lies near a cut.
  [[nodiscard]] std::optional<runtime::Index3> peak_of(const Matrix& whole, const Root& root) const;

  std::vector<Unknown> unknowns_;
  std::vector<Term> terms_;
  /// The largest shift in any term.
  int width_ = 0;
  /// Where the terms of each row begin, and their end.
  std::vector<int> starts_;
  /// For each old value: its unknown and its age. Those of one unknown stand together, the youngest first.
  std::vector<std::pair<int, int>> sources_;
  std::vector<int> first_source_;
  /// The rows that must be solved together, in order; and the old values that act on each other.
  std::vector<std::vector<int>> row_blocks_;
  std::vector<std::vector<int>> state_blocks_;
  HeldWaves held_;
  /// The fields that are zero at the constant wave.
  std::vector<int> potentials_;
};

}  // namespace courant
