#pragma once

#include "compiler/analysis/variables.hpp"

namespace courant {

/// The admitted values of some free quantities, as a place to ask questions.
class Space {
 public:
  /// The answer at values that are not admitted. It is higher than any other.
  static constexpr int excluded = 1000;

  /// A cell of one quantity over a cell of those before it.
  struct Node {
    Explorer::Cell cell;
    /// The sample, for this quantity and those before it.
    algebra::Point point;
    /// Empty for the last quantity, whose cell has the answer.
    std::vector<Node> children;
  };
  /// A cell of all the quantities.
  struct Leaf {
    algebra::Point point;
    int answer = 0;
    bool is_open = true;
    /// Whether all the numbers among the quantities are zero on it, and there is one.
    bool is_at_rest = false;
  };

  /// Questions may use the variables in `needed`. Other symbols in the conditions need only have some value.
  Space(const Problem& problem, Variables& variables, std::vector<ex> free, const std::vector<ex>& conditions,
        std::set<Variable> needed);

  /// The space of the other quantities, in which an answer is the least for any admitted values of the numbers.
  [[nodiscard]] Space for_all_numbers() const;

  /// In the order given, and in the order of the decomposition, which has the numbers last.
  [[nodiscard]] const std::vector<ex>& free() const { return free_; }
  [[nodiscard]] const std::vector<Variable>& axes() const { return axes_; }
  [[nodiscard]] const Variables& variables() const { return *variables_; }
  [[nodiscard]] bool is_algebraic() const;
  [[nodiscard]] bool is_number(Variable x) const { return numbers_.contains(x); }

  /// Decomposes the space by the answers of `body`. With nothing free there is one node, which has no coordinate.
  std::vector<Node> survey(Explorer& explorer, const Explorer::Body& body,
                           Explorer::Points points = Explorer::Points::tried);
  [[nodiscard]] std::vector<Leaf> leaves(const std::vector<Node>& nodes) const;
  /// The least answer anywhere.
  int least(Explorer& explorer, const Explorer::Body& body);
  /// The answer at rational values.
  int at(Explorer& explorer, const exmap& values, const Explorer::Body& body);
  bool admits(const exmap& values);
  /// The free quantities at a point, as rationals within 2^-160.
  [[nodiscard]] exmap values(const algebra::Point& point) const;

 private:
  struct Condition {
    std::string relation;
    /// Has the sign of the right side minus the left.
    Polynomial gap;
    std::vector<Condition> parts;
  };

  Condition read(const ex& condition, std::vector<Polynomial>& gaps);
  bool holds(Explorer& explorer, const Condition& condition) const;
  int answer(Explorer& explorer, const Explorer::Body& body, std::size_t inner = 0);

  Variables* variables_;
  std::vector<ex> free_;
  std::vector<Variable> axes_;
  /// Those that range over all their values, inside the axes.
  std::vector<Variable> inner_;
  std::set<Variable> numbers_;
  std::set<Variable> needed_;
  /// Conditions that share hidden variables stand together.
  struct Group {
    Condition condition{"and"};
    std::set<Variable> reach;
    std::set<Variable> hidden;
  };
  std::vector<Group> groups_;
};

}  // namespace courant
