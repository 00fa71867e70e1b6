#include "compiler/algebra/budget.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "runtime/interrupt.hpp"

namespace courant::algebra {
namespace {

thread_local double spent = 0;
thread_local double limit = std::numeric_limits<double>::infinity();

}  // namespace

Budget::Budget(double units) : outer_limit_(limit) { limit = std::min(limit, spent + units * 1e9); }
Budget::~Budget() { limit = outer_limit_; }

void spend(double work) {
  if (spent + work > limit) throw OverBudget();
  // Some milliseconds pass between looks.
  if (std::floor((spent + work) / 1e7) != std::floor(spent / 1e7)) runtime::check_interrupt();
  spent += work;
}

}  // namespace courant::algebra
