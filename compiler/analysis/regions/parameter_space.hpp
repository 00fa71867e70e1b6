#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "compiler/model/problem_queries.hpp"
#include "compiler/symbolic/builtin_functions.hpp"
#include "compiler/symbolic/polynomial_ring_map.hpp"

namespace courant {

/// The values of some free quantities that the assumptions admit, and statements about them.
///
/// "Numbers" are the dimensionless groups among the quantities, such as the Courant number.
class ParameterSpace {
 public:
  using Predicate = CylindricalCovering::Predicate;
  using Points = CylindricalCovering::Points;
  /// A function of the covering's current point. It may return nothing, to exclude that point as the assumptions do.
  /// T is an ordered type such as bool or an enum, whose least value is T{}.
  template <class T>
  using Statement = std::function<std::optional<T>()>;

  /// A cell of one quantity over a cell of those before it.
  template <class T>
  struct Node {
    CylindricalCovering::Cell cell;
    /// The sample, for this quantity and those before it.
    algebra::SamplePoint point;
    /// The last quantity has an answer where it is admitted. Each of the others has children.
    std::optional<T> answer;
    std::vector<Node> children;
  };
  /// An admitted cell of all the quantities.
  template <class T>
  struct Leaf {
    algebra::SamplePoint point;
    T answer{};
    /// Whether it has the full dimension.
    bool is_open = true;
    /// Whether there are numbers among the quantities, and all are zero on it.
    bool is_at_rest = false;
  };

  /// Statements may use the variables in `needed`. Other symbols in the conditions need only have some value.
  ParameterSpace(const Problem& problem, RingMap& variables, std::vector<ex> free, const std::vector<ex>& conditions,
                 std::set<Variable> needed);

  /// The space of the other quantities, in which an answer is the least for any admitted values of the numbers.
  [[nodiscard]] ParameterSpace for_all_numbers() const;

  /// In the order given, and in the order of the decomposition, which has the numbers last.
  [[nodiscard]] const std::vector<ex>& free() const { return free_; }
  [[nodiscard]] const std::vector<Variable>& axes() const { return axes_; }
  [[nodiscard]] const RingMap& variables() const { return *variables_; }
  /// Whether no needed variable is a transcendental function.
  [[nodiscard]] bool is_algebraic() const;
  [[nodiscard]] bool is_number(Variable x) const { return numbers_.contains(x); }

  /// Cuts the space into cells on which the statement has one answer. With nothing free there is one node, which has no
  /// coordinate. If the statement holds on a closed set, `at_edge` may serve in its place at the ends of
  /// the cells where it holds, where irrational coordinates make a test dearest.
  template <class T>
  std::vector<Node<T>> decompose(CylindricalCovering& covering, const Statement<T>& statement,
                                 Points points = Points::tried, const Statement<T>& at_edge = {});
  template <class T>
  [[nodiscard]] std::vector<Leaf<T>> leaves(const std::vector<Node<T>>& nodes) const;
  /// Whether the predicate holds at all admitted values.
  bool for_all(CylindricalCovering& covering, const Predicate& predicate, Points points = Points::tried);
  /// The answer at rational values; nothing if they are not admitted.
  template <class T>
  std::optional<T> at(CylindricalCovering& covering, const exmap& values, const Statement<T>& statement) {
    std::optional<T> least;
    for_all_at(covering, values, keeping_least(statement, least));
    return least;
  }
  bool admits(const exmap& values);
  /// Whether no admitted value of an axis is negative.
  bool is_nonnegative(Variable x);

  /// Within a statement: the answer of another for every admitted value of the `variables` that have none yet, or for
  /// some values that fill an open set. A transcendental function is given any value, so a `no` may not be true of it.
  enum class Quantifier : std::uint8_t { every, some };
  Answer over_hidden(CylindricalCovering& covering, const std::set<Variable>& variables, Quantifier quantifier,
                     const std::function<Answer()>& statement);
  /// The free quantities at a point, as close rationals.
  [[nodiscard]] exmap values(const algebra::SamplePoint& point) const;

 private:
  /// A comparison with zero, or the conjunction or disjunction of its parts.
  struct Condition {
    fn::Id relation = fn::Id::both;
    /// Has the sign of the right side minus the left.
    Polynomial gap;
    std::vector<Condition> parts;
  };

  /// Appends the polynomials of the comparisons to `gaps`.
  Condition read(const ex& condition, std::vector<Polynomial>& gaps);
  bool holds(CylindricalCovering& covering, const Condition& condition) const;
  /// Whether the assumptions can hold with the values that variables have. Unless `changed` is empty, only those that
  /// mention one of its variables are tested.
  bool is_admitted(CylindricalCovering& covering, const std::set<Variable>& changed = {}) const;
  [[nodiscard]] bool is_positive(Variable x) const;
  /// With the axes at the covering's point: whether the predicate holds at all admitted values of the inner variables,
  /// from the k-th on. It is not called at values that are not admitted.
  bool for_all_inner(CylindricalCovering& covering, const Predicate& predicate, std::size_t k = 0);
  /// The same with the axes at rational values.
  bool for_all_at(CylindricalCovering& covering, const exmap& values, const Predicate& predicate);

  /// A predicate that keeps the least answer of the statement in `least`, and is false once there can be no lower one.
  template <class T>
  static Predicate keeping_least(const Statement<T>& statement, std::optional<T>& least) {
    return [&statement, &least] {
      const std::optional<T> answer = statement();
      if (answer.has_value() && (!least.has_value() || *answer < *least)) least = answer;
      return least != T{};
    };
  }

  RingMap* variables_;
  std::vector<ex> free_;
  std::vector<Variable> axes_;
  /// Variables that are quantified over all their values at each point of the axes.
  std::vector<Variable> inner_;
  std::set<Variable> numbers_;
  std::set<Variable> needed_;
  /// A hidden variable occurs in a condition but is no axis. Conditions that share one must hold for the same value of
  /// it, and so form one group. `reach` has all the variables of the group, atoms included.
  struct Group {
    Condition condition;
    std::set<Variable> reach;
    std::set<Variable> hidden;
  };
  std::vector<Group> groups_;
  /// Whether an assumption is an equation, so that the admitted values may fill no open set.
  bool has_equation_ = false;
};

template <class T>
std::vector<ParameterSpace::Node<T>> ParameterSpace::decompose(CylindricalCovering& covering,
                                                               const Statement<T>& statement, Points points,
                                                               const Statement<T>& at_edge) {
  // The node at the covering's point, at which the first k axes have values.
  const std::function<Node<T>(std::size_t, bool)> node_at = [&](std::size_t k, bool is_edge) {
    Node<T> node{.point = covering.point()};
    if (k == axes_.size()) {
      for_all_inner(covering, keeping_least(is_edge ? at_edge : statement, node.answer));
      return node;
    }
    std::vector<bool> holds;
    const auto deeper = [&] {
      const auto holds_in = [&](std::size_t cell) { return holds[cell]; };
      Node<T> child = node_at(k + 1, at_edge && std::ranges::any_of(covering.neighbours(), holds_in));
      holds.push_back(child.answer.value_or(T{}) != T{});
      return child;
    };
    for (auto& [cell, child] : covering.cells(axes_[k], deeper, points)) {
      child.cell = cell;
      node.children.push_back(std::move(child));
    }
    return node;
  };
  Node<T> root = node_at(0, false);
  if (axes_.empty()) return {root};
  return std::move(root.children);
}

template <class T>
std::vector<ParameterSpace::Leaf<T>> ParameterSpace::leaves(const std::vector<Node<T>>& nodes) const {
  std::vector<Leaf<T>> found;
  const std::function<void(const Node<T>&, Leaf<T>)> visit = [&](const Node<T>& node, Leaf<T> leaf) {
    const algebra::AlgebraicNumber& sample = node.cell.sample;
    leaf.is_open = leaf.is_open && !node.cell.is_point();
    if (sample && is_number(sample->variable))
      leaf.is_at_rest =
          leaf.is_at_rest && node.cell.is_point() && node.point.sign(Polynomial::of(sample->variable)) == 0;
    if (node.answer.has_value()) found.push_back({node.point, *node.answer, leaf.is_open, leaf.is_at_rest});
    for (const Node<T>& child : node.children) visit(child, leaf);
  };
  for (const Node<T>& node : nodes) visit(node, {.is_at_rest = !numbers_.empty()});
  return found;
}

}  // namespace courant
