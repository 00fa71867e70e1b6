#pragma once

#include <memory>
#include <string>
#include <vector>

#include "compiler/analysis/accuracy/branches.hpp"
#include "compiler/analysis/accuracy/conserved_moments.hpp"
#include "compiler/analysis/accuracy/slow_manifold.hpp"
#include "compiler/analysis/budgets.hpp"

namespace courant {

/// A scheme in the form in which each row tends to a PDE for one unknown. For most that is the scheme as written.
class ReducedScheme {
 public:
  /// On the free branch. A step that takes more than this `work`, or is unsupported, is left out.
  explicit ReducedScheme(const Problem& written, double work = budget::reduction_work);
  ReducedScheme(const Problem& written, const Branch& branch);

  /// It may have symbols of its own. Its unknowns are the slow fields, and the slaves have the role of stages.
  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Slaving& slaving() const { return slaving_; }
  [[nodiscard]] const Branch& branch() const { return branch_; }
  /// Whether a step was left out for its work.
  [[nodiscard]] bool is_unfinished() const { return is_unfinished_; }
  [[nodiscard]] bool has_moments() const { return !moments_.empty(); }
  /// Whether its unknowns are not those of the file.
  [[nodiscard]] bool has_own_unknowns() const { return problem_.symbols != written_; }

  /// A PDE in the file's unknowns, as one in the slow fields, without the equations that follow from others then.
  /// Throws TooLarge or OverBudget.
  [[nodiscard]] std::vector<ex> slow_pde(const std::vector<ex>& pde) const;
  /// The converse: an expression in the file's unknowns; and for each of them that is a slave, what it tends to.
  [[nodiscard]] ex as_written(const ex& e) const;
  [[nodiscard]] std::vector<ex> slave_equations() const;
  /// What the names of the moments stand for, as in "rho = f1 + f2".
  [[nodiscard]] std::vector<std::string> definitions() const;
  /// The names of the stages that have become unknowns, and belong to no known level in time. Empty if there are none.
  [[nodiscard]] std::string unplaced_potentials() const;
  /// For the report: where the orders hold, and which fields have them.
  [[nodiscard]] std::vector<std::string> notes() const;

 private:
  /// Keeps what `step` does to a copy, unless it gives up.
  void attempt(double work, void (ReducedScheme::*step)());
  void take_free_branch();
  void reduce();
  void promote_potentials();
  bool enslave(const Mixing& mixing);
  [[nodiscard]] std::vector<int> candidates(const std::vector<LeadingTerm>& rows) const;
  [[nodiscard]] bool is_remembered(const Slaving::Slave& slave) const;
  [[nodiscard]] bool is_declared(int field) const;

  std::shared_ptr<Symbols> written_;
  Branch branch_;
  Problem problem_;
  Slaving slaving_;
  std::vector<MomentForm::Moment> moments_;
  /// The stages that have become unknowns, and those of them that stand for dt times the new one.
  std::vector<int> potentials_;
  std::vector<int> scaled_;
  std::vector<int> unplaced_;
  bool is_unfinished_ = false;
};

}  // namespace courant
