#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "compiler/algebra/real/algebraic_point.hpp"
#include "compiler/algebra/real/answer.hpp"

namespace courant::algebra {

/// Decides statements about all real values of variables by trying finitely many: a cylindrical algebraic covering.
///
/// A statement is a function that learns about the variables through sign() alone, and may itself call the quantifiers
/// for further variables. For example, "x^2 + b x + 1 >= 0 for all x" is
///
///   covering.for_all(x, [&] { return covering.sign(p) >= 0; })
///
/// and cells(b, ...) around that finds the values of b for which it holds.
class CylindricalCovering {
 public:
  using Predicate = std::function<bool()>;

  /// An open interval or a single point, on which a statement has one answer.
  struct Cell {
    /// Null for an infinite end; the same number for a point.
    AlgebraicNumber lower;
    AlgebraicNumber upper;
    /// A polynomial that has the lower end as a root.
    Polynomial boundary;
    AlgebraicNumber sample;
    [[nodiscard]] bool is_point() const { return lower && lower == upper; }
  };
  template <class T>
  struct AnsweredCell {
    Cell cell;
    T answer;
  };
  /// Whether to try the single points between open intervals.
  enum class Points : std::uint8_t { tried, skipped };

  /// The sign at the current point. The running statement's cell is confined to where that sign stays the same.
  int sign(const Polynomial& p);

  /// Whether the predicate holds for all real `x`. The first counterexample ends the search.
  bool for_all(Variable x, const Predicate& predicate, Points points = Points::tried);
  /// Whether it holds for some real `x`. The first example ends the search.
  bool exists(Variable x, const Predicate& predicate);
  /// The least answer for any real `x`. The first `no` ends the search.
  Answer least(Variable x, const std::function<Answer()>& statement);
  /// Whether it holds at one value of `x`: a rational, or a number that extends the current point and depends on
  /// nothing that varies.
  bool at(const AlgebraicNumber& x, const Predicate& predicate);
  /// Whether it holds where `x` is the largest real root of `p`; `otherwise` if there is none.
  bool at_largest_root(Variable x, const Polynomial& p, bool otherwise, const Predicate& predicate);

  /// The answer for all small enough x > 0, and for all large enough x.
  template <class Statement>
  auto when_small(Variable x, const Statement& statement) {
    return towards(End::zero, x, statement);
  }
  template <class Statement>
  auto when_large(Variable x, const Statement& statement) {
    return towards(End::infinity, x, statement);
  }

  /// The answers for all real `x`, from left to right. Neighbours may have the same.
  template <class Statement, class T = std::invoke_result_t<Statement>>
  std::vector<AnsweredCell<T>> cells(Variable x, const Statement& statement, Points points = Points::tried) {
    std::vector<AnsweredCell<T>> found;
    const auto keep_answer = [&] {
      found.push_back({Cell(), statement()});
      return true;
    };
    const std::vector<Cell> tried = cover_line(x, keep_answer, points);
    for (std::size_t k = 0; k < tried.size(); ++k) found[k].cell = tried[k];
    std::ranges::sort(found,
                      [&](const auto& a, const auto& b) { return point_.compare(a.cell.sample, b.cell.sample) < 0; });
    return found;
  }

  /// While the end of a cell is tried: the open cells on its two sides, counted in the order in which they were tried.
  [[nodiscard]] const std::vector<std::size_t>& neighbours() const { return frames_.back().neighbours; }
  /// The values of the variables that are being tried.
  [[nodiscard]] const SamplePoint& point() const { return point_; }
  [[nodiscard]] bool has_value(Variable x) const {
    return std::ranges::any_of(point_.numbers(), [&](const AlgebraicNumber& number) { return number->variable == x; });
  }
  /// `p` with the values put in of the variables that are one rational throughout their cells.
  [[nodiscard]] Polynomial pin(Polynomial p) const;

 private:
  /// Irreducible polynomials whose signs an answer depends on.
  using SignConditions = std::set<Polynomial>;
  /// An end of a cell, with a polynomial that has it as a root. A null root is an infinite end.
  struct Bound {
    AlgebraicNumber root;
    Polynomial polynomial;
  };
  struct Trial;
  class Level;

  /// One for each coordinate of the current point.
  struct Frame {
    /// Whether this variable or an earlier one stands for a range of values, so that sign conditions must be kept.
    bool varies = false;
    /// The value that the variable has throughout its cell, if that is one rational.
    std::optional<Rational> pinned;
    SignConditions conditions;
    std::vector<std::size_t> neighbours;
  };

  enum class End : std::uint8_t { zero, infinity };
  /// Calls `visit` at x > 0 ever nearer to an end. The cell of the last call reaches that end.
  void approach(End end, Variable x, const Predicate& visit);
  template <class Statement, class T = std::invoke_result_t<Statement>>
  T towards(End end, Variable x, const Statement& statement) {
    T answer{};
    approach(end, x, [&] {
      answer = statement();
      return true;
    });
    return answer;
  }
  /// Calls `visit`, which must return true, once in each cell. The cells are returned in the order of those calls.
  std::vector<Cell> cover_line(Variable x, const Predicate& visit, Points points);

  [[nodiscard]] bool is_tracking() const { return !frames_.empty() && frames_.back().varies; }
  const Factors& factors(const Polynomial& p);
  /// Adds the factors of `p` to the sign conditions of the running statement.
  void record(const Polynomial& p);
  /// The resultant in `x`, or the discriminant if a == b, as polynomials that have the same factors.
  const std::vector<Polynomial>& projection(const Polynomial& a, const Polynomial& b, Variable x);

  SamplePoint point_;
  std::vector<Frame> frames_;
  std::map<Polynomial, Factors> factors_;
  std::map<std::tuple<Variable, Polynomial, Polynomial>, std::vector<Polynomial>> projections_;
};

}  // namespace courant::algebra
