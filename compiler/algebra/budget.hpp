#pragma once

#include <stdexcept>

namespace courant::algebra {

struct OverBudget : std::runtime_error {
  OverBudget() : std::runtime_error("the exact calculation outgrows its budget") {}
};

/// While it lives, algebra on this thread may do so much work and no more, nor more than an outer budget has left.
/// Work is counted from the sizes of operands, never timed, so that answers repeat. A unit is roughly a second.
class Budget {
 public:
  explicit Budget(double units);
  ~Budget();
  Budget(const Budget&) = delete;
  Budget& operator=(const Budget&) = delete;

 private:
  double outer_limit_;
};

/// Counts work that is about to be done, in billionths of a unit. Throws OverBudget instead if it is too much.
void spend(double work);

}  // namespace courant::algebra
