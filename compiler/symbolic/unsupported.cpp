/// Turns the expected ways in which an analysis gives up into a reason for the user, so that the other analyses can go
/// on. Interrupts and broken invariants pass through.

#include "compiler/symbolic/unsupported.hpp"

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/symbolic/size_limits.hpp"

namespace courant {

std::optional<std::string> try_analysis(const std::function<void()>& work) {
  struct Timer {
    double t = clock(), w = algebra::work_spent();
    const char* n;
    ~Timer() {
      if (getenv("BW") && clock() - t > 8e4)
        fprintf(stderr, "%.2f s %.2f w end %.2f %.150s\n", (clock() - t) / 1e6, (algebra::work_spent() - w) / 1e9,
                clock() / 1e6, n);
    }
  } timer{.n = work.target_type().name()};  // DEBUG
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
