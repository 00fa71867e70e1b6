#include <numbers>

#include "runtime/solvers/linear_system.hpp"
#include "tests/unit/support.hpp"

using namespace courant;
using namespace courant::testing;
using runtime::Method;

namespace {

const std::string square = "x in [0, 1], y in [0, 1]";
const std::string laplacian = "Dxx(u[i,j]) + Dyy(u[i,j])";
const std::string fixed_sides = "\nboundary u = exact";

/// A boundary that the exact solution satisfies.
std::string planted(const std::vector<std::string>& lefts) {
  std::string text;
  for (const std::string& left : lefts) text += fmt::format("\nboundary {0} = exact({0})", left);
  return text;
}

/// A problem whose discrete solution is known, and has the mean zero on the unit square.
std::string planted_problem(const std::string& left, const std::string& domain, const std::string& size) {
  return fmt::format(
      "unknown u\nscheme {0} = exact({0})\ndomain {1}\nexact u = cos(2*pi*y + 1)*(2*x - 1)*cosh(x - 1/2){3}\nrun N = "
      "{2}",
      left, domain, size, contains(left, "k]") ? "*exp(z)" : "");
}

RunResult solved(const std::string& text, const runtime::SolverOptions& solving = {}) {
  static Jit jit;
  return run(problem_from(text), jit, {.solving = solving});
}

}  // namespace

TEST_CASE("The default solver needs few iterations, whatever the operator, the boundaries and N", "[solvers]") {
  struct Case {
    std::string left;
    std::string domain;
    std::string method;
    int most = 25;
  };
  const std::string ghosts = planted({"D0x(u[0,j])", "D0x(u[N,j])", "D0y(u[i,0])", "D0y(u[i,N])"});
  const std::string one_sided = planted({"Dpx(u[0,j])", "3*u[N,j] - 4*u[N-1,j] + u[N-2,j]"});
  const std::string strip = "x in [0, 1], y in [0, 1] periodic";
  const Case one = GENERATE_COPY(values<Case>({
      {laplacian, square + fixed_sides, "conjugate"},
      {laplacian, square + ghosts, "conjugate"},
      {laplacian, strip + one_sided, "conjugate"},
      {laplacian + " + 3*(1 + x[i]*sin(2*pi*y[j]))*D0x(u[i,j])", strip + one_sided, "BiCGSTAB"},
      {laplacian, strip + planted({"D0x(u[0,j]) - 5*u[0,j]", "u[N,j]"}), "conjugate"},
      {"1000*Dxx(u[i,j]) + Dyy(u[i,j])", square + fixed_sides, "conjugate"},
      {"Dxx(u[i,j]) + 1000*Dyy(u[i,j])", square + fixed_sides, "conjugate"},
      {"Dmx(x[i+1/2]*Dpx(u[i,j]))/x[i] + Dyy(u[i,j])/(40*x[i]^2)",
       "x in [1/100, 1], y in [0, 1] periodic" + fixed_sides, "conjugate"},
      {"Dmx(exp(4*x[i+1/2]*y[j])*Dpx(u[i,j])) + Dmy(exp(4*x[i]*y[j+1/2])*Dpy(u[i,j]))", square + fixed_sides,
       "conjugate"},
      {laplacian + " + D0x(D0y(u[i,j]))", square + fixed_sides, "conjugate"},
      {laplacian + " - 300*Dmx(u[i,j]) + 200*Dpy(u[i,j])", square + fixed_sides, "BiCGSTAB"},
      {laplacian + " - u[i,j]^3", square + fixed_sides + "\ninitial u = 0", "conjugate", 150},
  }));
  const std::string size = GENERATE("64", "[75, 130]");
  const std::string text = planted_problem(one.left, one.domain, size);
  CAPTURE(text);
  const RunResult result = solved(text);
  CHECK(result.fields[0].error.value().max < 1e-9);
  CHECK(contains(result.solves.at(0).method, one.method));
  CHECK(result.work() <= one.most);
}

TEST_CASE("Each named solver converges at the rate that the symbol predicts", "[solvers]") {
  const Method method = GENERATE(Method::jacobi, Method::gauss_seidel, Method::sor, Method::line_sor, Method::ssor,
                                 Method::cg, Method::pcg, Method::multigrid);
  const auto [left, domain, size] = GENERATE_COPY(table<std::string, std::string, std::string>(
      {{laplacian, square, "[24, 30]"},
       {"Dxx(u[i,j,k]) + Dyy(u[i,j,k]) + Dzz(u[i,j,k])", square + ", z in [0, 1]", "12"}}));
  CAPTURE(name_of(method), left);
  const RunResult result =
      solved(fmt::format("unknown u\nscheme {0} = exact({0})\ndomain {1}{2}\nexact u = exp(x + 2*y)\nrun N = {3}", left,
                         domain, fixed_sides, size),
             {method});
  CHECK(result.fields[0].error.value().max < 1e-8);
  const SolveResult& solve = result.solves.at(0);
  CHECK(solve.residuals.back() <= 1e-12);
  const double ratio = std::log(solve.observed_rate.value()) / std::log(solve.predicted_rate.value());
  const bool is_sharp = method == Method::jacobi || method == Method::gauss_seidel;
  CHECK(ratio > (is_sharp ? 0.99 : 0.7));
  if (is_sharp) CHECK(ratio < 1.01);
}

TEST_CASE("The analysis of the five-point scheme agrees with the closed forms", "[solvers]") {
  const SteadyFindings steady =
      analyse(problem_from(planted_problem(laplacian, square + fixed_sides, "40"))).steady.value();
  const double angle = std::numbers::pi / 40;
  const IterationRates& rates = steady.rates.value();
  CHECK(rates.methods.at(0).factor == Approx(std::cos(angle)).epsilon(1e-12));
  CHECK(rates.methods.at(2).omega.value() == Approx(2 / (1 + std::sin(angle))).epsilon(1e-12));
  CHECK(rates.condition_number.value() == Approx(std::pow(std::tan(angle / 2), -2)).epsilon(1e-10));
  CHECK(rates.smoothing_factor == Approx(0.5).epsilon(1e-3));
}

TEST_CASE("Ellipticity and the maximum principle are decided exactly", "[solvers]") {
  const auto [scheme, pde, elliptic, principle] =
      GENERATE_COPY(table<std::string, std::string, std::string, std::string>({
          {laplacian, "always", "always", "always"},
          {"Dxx(u[i,j]) - Dyy(u[i,j])", "never", "never", "never"},
          {"D0x(D0x(u[i,j])) + D0y(D0y(u[i,j]))", "always", "never", "always"},
          {"Dxx(u[i,j]) + c*Dyy(u[i,j])", "c > 0", "c > 0", "c >= 0"},
          {laplacian + " + c*u[i,j]", "always", "always", "c <= 0"},
          {laplacian + " + c*D0x(D0y(u[i,j]))", "-2 < c < 2", "-2 <= c <= 2", "c == 0"},
          {"Dxx(Dxx(u[i,j])) + 2*Dxx(Dyy(u[i,j])) + Dyy(Dyy(u[i,j]))", "always", "always", "never"},
      }));
  CAPTURE(scheme);
  const SteadyFindings steady =
      analyse(problem_from("unknown u\nparam c\nassume dy = dx\nscheme " + scheme + " = 0")).steady.value();
  const auto said = [](const Region& region) {
    CHECK(region.certainty.is_proved());
    return region.verdict == Verdict::always ? "always" : region.verdict == Verdict::never ? "never" : region.condition;
  };
  CHECK(said(steady.pde_elliptic) == pde);
  CHECK(said(steady.scheme_elliptic) == elliptic);
  CHECK(said(steady.maximum_principle.value()) == principle);
}

TEST_CASE("A solver that does not suit the matrix is refused, and incompatible data are reported", "[solvers]") {
  const auto with = [](const std::string& more) {
    return planted_problem(laplacian + more, square + fixed_sides, "20");
  };
  CHECK_THROWS_WITH(solved(with(" + 9*D0x(u[i,j])"), {Method::cg}), testing::mentions("symmetric"));
  CHECK_THROWS_WITH(solved(with(" + 99*u[i,j]"), {Method::cg}), testing::mentions("indefinite"));
  CHECK_THROWS_WITH(solved(with(""), {Method::jacobi, {}, 5}), testing::mentions("after 5 iterations"));
  CHECK(solved(planted_problem(laplacian + " + 999*u[i,j]", square + fixed_sides, "70")).fields[0].error.value().max <
        1e-9);
  const auto ring = [](const std::string& offset) {
    return "unknown u\nscheme Dxx(u[j]) = sin(2*pi*x[j]) + " + offset + "\ndomain x in [0, 1] periodic\nrun N = 400";
  };
  CHECK_FALSE(solved(ring("0")).solves.at(0).incompatibility);
  CHECK(solved(ring("1/1000")).solves.at(0).incompatibility.value() == Approx(std::numbers::pi / 2000).epsilon(1e-3));
  CHECK_THROWS_WITH(solved(ring("1")), testing::mentions("incompatible"));
}

TEST_CASE("Fluxes that are stages are substituted, so that multigrid sees one field", "[solvers]") {
  const RunResult result = solved(
      "unknown u\nstage p[i+1/2,j] = (1 + x[i+1/2])*Dpx(u[i,j])\nscheme (p[i+1/2,j] - p[i-1/2,j])/dx + Dyy(u[i,j]) = "
      "1\n"
      "exact u = x\nrun N = 80\ndomain " +
      square + fixed_sides);
  CHECK(result.fields[0].error.value().max < 1e-12);
  CHECK(contains(result.solves.at(0).method, "conjugate"));
}

TEST_CASE("A steady solution does not depend on the threads", "[solvers]") {
  const Problem problem =
      problem_from(planted_problem(laplacian, "x in [0, 1] periodic, y in [0, 1]" + fixed_sides, "300"));
  CHECK(final_fields(problem, {.threads = 1})[0].real == final_fields(problem, {.threads = 3})[0].real);
}
