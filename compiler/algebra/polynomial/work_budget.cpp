/// Each thread counts the work that it has done, and a Budget sets a limit on that count.

#include "compiler/algebra/polynomial/work_budget.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>

namespace courant::algebra {
namespace {

constexpr double work_per_unit = 1e9;
/// About ten milliseconds, so that an interrupt seems immediate.
constexpr double work_between_interrupt_checks = 1e7;

thread_local double spent = 0;
thread_local double limit = std::numeric_limits<double>::infinity();
std::atomic<void (*)()> interrupt_hook = nullptr;

}  // namespace

Budget::Budget(double units) : outer_limit_(limit) { limit = std::min(limit, spent + units * work_per_unit); }
Budget::~Budget() { limit = outer_limit_; }

double work_spent() { return spent; }

void set_interrupt_hook(void (*hook)()) { interrupt_hook = hook; }

void check_interrupt() {
  if (const auto hook = interrupt_hook.load()) hook();
}

void spend(double work) {
  if (spent + work > limit) throw OverBudget();
  const double checks_made = std::floor(spent / work_between_interrupt_checks);
  const double checks_due = std::floor((spent + work) / work_between_interrupt_checks);
  if (checks_due != checks_made) check_interrupt();
  spent += work;
}

}  // namespace courant::algebra
