#include <algorithm>

#include "compiler/analysis/accuracy/conservation.hpp"
#include "compiler/analysis/accuracy/graded_series.hpp"
#include "compiler/analysis/predicted_order.hpp"
#include "tests/unit/support.hpp"

namespace courant {
namespace {

TEST_CASE("Interpolation at p + 1 points near the foot of the characteristic has the order p", "[accuracy]") {
  for (int order = 1; order <= 4; ++order) {
    const int first = -(order + 1) / 2;
    std::string sum = "0";
    for (int k = first; k <= first + order; ++k) {
      sum += fmt::format(" + u[n,j{:+}]", k);
      for (int m = first; m <= first + order; ++m) {
        if (m != k) sum += fmt::format("*(-nu{:+})/({})", -m, k - m);
      }
    }
    const Problem problem =
        testing::problem_from("unknown u\nparam a\nnumber nu = a*dt/dx\npde u_t + a*u_x = 0\nscheme u[n+1,j] = " + sum);
    CHECK(predicted_order(problem).order.value() == order);
  }
}

TEST_CASE("The modified equation of upwinding has the viscosity a (dx - a dt)/2", "[accuracy]") {
  const Findings findings = analyse(testing::problem_from(
      "unknown u\nparam a\nnumber nu = a*dt/dx\npde u_t + a*u_x = 0\nscheme Dpt(u[n,j]) + a*Dmx(u[n,j]) = 0"));
  const Bindings& terms = findings.modified_equation.value().coefficients;
  const std::map<std::string, std::string> by_derivative(terms.begin(), terms.end());
  GiNaC::parser read(GiNaC::symtab{{"a", 3}, {"dx", 7}, {"dt", 1}, {"nu", numeric(3, 7)}}, true);
  CHECK(read(by_derivative.at("u_xx")).is_equal(6));
}

TEST_CASE("Only a difference of fluxes is conservative", "[accuracy]") {
  const std::string start = "unknown u\nscheme u[n+1,j] = u[n,j] - dt/dx*";
  CHECK(is_conservative(testing::problem_from(start + "(u[n,j]^2 - u[n,j-1]^2)/2")));
  CHECK(is_conservative(testing::problem_from(start + "u[n,j]*(u[n,j+1] - u[n,j-1])/2")));
  CHECK_FALSE(is_conservative(testing::problem_from(start + "u[n,j]*(u[n,j] - u[n,j-1])")));
}

TEST_CASE("The series of h/(exp(h) - 1) holds the Bernoulli numbers", "[accuracy]") {
  const Symbols symbols(1);
  const ex& h = symbols.step(1);
  SeriesAlgebra arithmetic(symbols, 8, 100000);
  Series series = arithmetic.expand(h / (GiNaC::exp(h) - 1), [&](const ex&) { return Series{{{1, h}}}; });
  REQUIRE(series.precision > 4);
  for (int k = 0; k < std::min(series.precision, 12); ++k)
    CHECK(series.terms[k].is_equal(GiNaC::bernoulli(k) / GiNaC::factorial(numeric(k)) * GiNaC::pow(h, k)));
}

}  // namespace
}  // namespace courant
