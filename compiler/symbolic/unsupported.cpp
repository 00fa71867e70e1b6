/// Turns the expected ways in which an analysis gives up into a reason for the user, so that the other analyses can go
/// on. Interrupts and broken invariants pass through.

#include "compiler/symbolic/unsupported.hpp"

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/symbolic/size_limits.hpp"

namespace courant {

std::optional<std::string> try_analysis(const std::function<void()>& work) {
  algebra::check_interrupt();
  try {
    work();
  } catch (const Unsupported& error) {
    return error.what();
  } catch (const algebra::OverBudget& error) {
    return error.what();
  } catch (const TooLarge& error) {
    return error.what();
  } catch (const std::domain_error&) {
    return "with these values the equations divide by zero";
  }
  return {};
}

}  // namespace courant
