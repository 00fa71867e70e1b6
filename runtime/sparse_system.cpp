#include <fmt/format.h>

#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseLU>
#include <map>

#include "runtime/linear_system.hpp"

namespace courant::runtime {
namespace {

using Matrix = Eigen::SparseMatrix<double>;
using Vector = Eigen::VectorXd;

/// What an iterative solution must reach: a residual of rounding errors beside |A||x| + |b|.
constexpr double least_residual = 8e-16;
constexpr int most_iterations = 3000;

class SparseSystem : public LinearSystem {
 public:
  SparseSystem(const Solve& solve, const Layout& layout, int directions) : solve_(solve), layout_(layout) {
    for (const Rows& rows : solve.rows) {
      box_ = hull(box_, rows.box);
      auto& numbers = numbers_[rows.array];
      numbers.resize(layout.length, -1);
      for_each_point(rows.box, [&](const Point& point) {
        numbers[layout.origin + layout.offset(point)] = static_cast<int>(unknowns_.size());
        unknowns_.push_back({&rows, point});
      });
    }
    // Past these sizes the factors fill in so much, or are used so seldom, that iterating is the quicker.
    const std::size_t most_factored = directions == 3 ? 4000 : solve.kind == Solve::Kind::constant ? 100000 : 2000;
    is_iterative_ = unknowns_.size() > most_factored;
  }

  std::optional<Point> factor(double* const* arrays) override {
    const auto size = static_cast<int>(unknowns_.size());
    std::vector<Eigen::Triplet<double>> entries;
    knowns_.clear();
    scales_.resize(size);
    for (int row = 0; row < size; ++row) {
      const auto& [rows, point] = unknowns_[row];
      const std::int64_t offset = layout_.offset(point);
      double largest = 0;
      for (const Coupling& coupling : rows->couplings)
        largest = std::max(largest, std::abs(coefficient(coupling, arrays, offset)));
      if (largest == 0) return point;
      scales_[row] = 1 / largest;
      for (const Coupling& coupling : rows->couplings) {
        const int column = column_of(point, coupling);
        if (column >= 0) entries.emplace_back(row, column, scales_[row] * coefficient(coupling, arrays, offset));
        if (column < 0 && solve_.kind != Solve::Kind::nonlinear) knowns_.emplace_back(row, &coupling);
      }
    }
    matrix_.resize(size, size);
    matrix_.setFromTriplets(entries.begin(), entries.end());
    return is_iterative_ ? std::nullopt : decompose();
  }

  bool solve(double* const* arrays, const Fill& fill) override {
    fill(box_);
    Vector right(unknowns_.size());
    const auto work = [&](int row) -> double& {
      return arrays[unknowns_[row].rows->work][layout_.offset(unknowns_[row].point)];
    };
    for (int row = 0; row < right.size(); ++row) right[row] = work(row);
    for (const auto& [row, coupling] : knowns_) {
      const std::int64_t offset = layout_.offset(unknowns_[row].point);
      right[row] -=
          coefficient(*coupling, arrays, offset) * arrays[coupling->array][offset + layout_.offset(coupling->shift)];
    }
    right.array() *= scales_.array();
    if (!right.allFinite()) return false;
    if (is_iterative_ && !iterate(right)) {
      is_iterative_ = false;
      if (const auto point = decompose())
        throw SolveFailure(fmt::format("the system for {} is singular", solve_.name), *point, "check its boundaries");
    }
    if (!is_iterative_) solution_ = factors_.solve(right);
    for (int row = 0; row < right.size(); ++row) work(row) = solution_[row];
    return solution_.allFinite();
  }

  [[nodiscard]] std::string description() const override {
    return fmt::format("sparse system of {} unknowns, by {}", unknowns_.size(),
                       is_iterative_ ? "BiCGSTAB, to rounding" : "pivoted LU");
  }

 private:
  struct Unknown {
    const Rows* rows;
    Point point;
  };

  [[nodiscard]] int column_of(Point point, const Coupling& coupling) const {
    for (int dim = 0; dim < 3; ++dim) {
      const std::int64_t period = layout_.period[dim];
      point[dim] += coupling.shift[dim];
      if (period != 0) point[dim] = (point[dim] % period + period) % period;
    }
    return numbers_.at(coupling.array)[layout_.origin + layout_.offset(point)];
  }

  std::optional<Point> decompose() {
    if (!is_analysed_) factors_.analyzePattern(matrix_);
    is_analysed_ = true;
    factors_.factorize(matrix_);
    if (factors_.info() != Eigen::Success) return unknowns_.back().point;
    // A matrix that is singular but for rounding turns almost any vector into a huge one.
    const Vector probe = Vector::NullaryExpr(
        matrix_.rows(), [](Eigen::Index k) { return 0.5 + std::sin(static_cast<double>(k * k % 10007)); });
    Eigen::Index worst = 0;
    const Vector image = factors_.solve(probe);
    return image.cwiseAbs().maxCoeff(&worst) > 1e13 ? std::optional(unknowns_[worst].point) : std::nullopt;
  }

  bool iterate(const Vector& right) {
    Eigen::BiCGSTAB<Matrix> method(matrix_);
    method.setMaxIterations(most_iterations);
    if (solution_.size() != right.size() || solve_.kind == Solve::Kind::nonlinear)
      solution_ = Vector::Zero(right.size());
    // Each restart corrects the drift of the method's own residual from the true one.
    for (int restart = 0; restart < 5; ++restart) {
      const Vector residual = right - matrix_ * solution_;
      const double goal = least_residual * (matrix_.cwiseAbs() * solution_.cwiseAbs() + right.cwiseAbs()).norm();
      const double size = residual.norm();
      if (size <= goal) return true;
      method.setTolerance(std::max(1e-12, goal / size / 4));
      solution_ += size * method.solve(residual / size);
      if (method.info() != Eigen::Success || !solution_.allFinite()) break;
    }
    return false;
  }

  const Solve& solve_;
  const Layout& layout_;
  Box box_;
  std::vector<Unknown> unknowns_;
  /// By array and place in it.
  std::map<int, std::vector<int>> numbers_;
  std::vector<std::pair<int, const Coupling*>> knowns_;
  Vector scales_;
  Vector solution_;
  Matrix matrix_;
  Eigen::SparseLU<Matrix> factors_;
  bool is_analysed_ = false;
  bool is_iterative_ = false;
};

}  // namespace

std::unique_ptr<LinearSystem> make_sparse_system(const Solve& solve, const Layout& layout, int directions) {
  return std::make_unique<SparseSystem>(solve, layout, directions);
}

}  // namespace courant::runtime
