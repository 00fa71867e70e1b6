#pragma once

#include <string>
#include <utility>
#include <vector>

#include "compiler/model/problem_queries.hpp"

namespace courant {

/// A choice of side for some of the switches in a scheme: its `max`, `min`, `abs`, comparisons and masks.
class Branch {
 public:
  struct Switch {
    /// At a constant state, what changes sign there; or for a flag, what is true or false.
    ex gap;
    bool is_flag = false;
    /// The side: whether the gap is positive, or the flag true.
    bool is_on = false;
  };

  Branch() = default;
  explicit Branch(std::vector<Switch> switches) : switches_(std::move(switches)) {}

  [[nodiscard]] const std::vector<Switch>& switches() const { return switches_; }
  /// `e`, in grid values or in jets, with those switches decided.
  [[nodiscard]] ex of(const Symbols& symbols, const ex& e) const;
  [[nodiscard]] Problem of(Problem problem) const;
  /// Where the branch is taken, as in "u > 0". Empty if no field decides that.
  [[nodiscard]] std::string where(const Symbols& symbols) const;

 private:
  std::vector<Switch> switches_;
};

/// The branch that the assumptions select, and on which no clip or mask sets a value outright. Throws OverBudget.
Branch free_branch(const Problem& problem);

/// Each way to extend a branch by the masks that are left: the switches that depend on the place alone.
std::vector<Branch> mask_branches(const Problem& problem, const Branch& branch);

}  // namespace courant
