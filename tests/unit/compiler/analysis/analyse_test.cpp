#include <cmath>
#include <complex>

#include "compiler/analysis/predicted_order.hpp"
#include "tests/unit/support.hpp"

namespace courant {
namespace {

const std::string upwind_without_pde =
    "unknown u\nparam a = 1\nnumber nu = a*dt/dx\nscheme u[n+1,j] = u[n,j] - nu*(u[n,j] - u[n,j-1])\n";

TEST_CASE("The PDE is recognised from a scheme, and a wrong one is noticed", "[analysis]") {
  const Problem problem = testing::problem_from(upwind_without_pde);
  const int u = problem.unknowns()[0];
  const ex advection =
      problem.symbols->symbol(Jet{u, {1, 0}}) + problem.params[0].symbol * problem.symbols->symbol(Jet{u, {0, 1}});
  CHECK(as_rational((pde_of(problem).at(0) / advection).normal()).has_value());
  CHECK(predicted_order(problem).order.value() == 1);
  CHECK_FALSE(is_inconsistent(testing::problem_from(upwind_without_pde + "pde u_t + a*u_x = 0")));
  CHECK(is_inconsistent(testing::problem_from(upwind_without_pde + "pde u_t - a*u_x = 0")));
}

TEST_CASE("Upwinding multiplies a mode by 1 - nu + nu exp(-i theta)", "[analysis]") {
  const Findings findings = analyse(testing::problem_from(upwind_without_pde, {"nu=1/4"}), {.mode = {1.5}});
  const std::complex<double> factor = 0.75 + std::polar(0.25, -1.5);
  const Root& root = findings.mode.value().roots.at(0);
  CHECK(std::abs(root.value - factor) < 1e-12);
  CHECK(root.phase_speed.value() == Approx(-std::arg(factor) / (0.25 * 1.5)));
  CHECK((findings.is_pde_recognised && findings.is_linear && !findings.is_implicit));
  CHECK(findings.levels == 2);
  CHECK(findings.points.value() == 2);
}

}  // namespace
}  // namespace courant
