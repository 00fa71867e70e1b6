#include <numbers>

#include "tests/unit/support.hpp"

using namespace courant;
using namespace courant::testing;

namespace {

/// A term weight/4 * nu^power * u[n+level, j+shift] of a scheme that sums to zero.
struct Term {
  int weight = 0;
  int power = 0;
  int level = 0;
  int shift = 0;
};

/// A consistent multistep formula around random differences, some of them implicit.
std::vector<Term> random_scheme(Dice& dice) {
  const int parasite = dice.between(-4, 3);
  std::vector<Term> terms = {{4, 0, 1, 0}, {-4 - parasite, 0, 0, 0}, {parasite, 0, -1, 0}};
  for (int count = dice.between(1, 3); count > 0; --count) {
    const int weight = dice.between(1, 4);
    const int level = dice.between(-1, 1);
    const int kind = dice.between(0, 2);
    if (kind == 0) terms.insert(terms.end(), {{weight, 1, level, 1}, {-weight, 1, level, -1}});
    if (kind == 1) terms.insert(terms.end(), {{weight, 1, level, 0}, {-weight, 1, level, -1}});
    if (kind == 2)
      terms.insert(terms.end(), {{-weight, 2, level, 1}, {2 * weight, 2, level, 0}, {-weight, 2, level, -1}});
  }
  return terms;
}

/// The largest modulus of a root less 1, by the quadratic formula in 60 digits, over many waves, long ones too.
double largest_growth(const std::vector<Term>& terms, double nu) {
  numeric largest = -1;
  for (int k = -20; k <= 120; ++k) {
    const numeric angle = approximate(k < 0 ? ex(numeric(2).power(k)) : GiNaC::Pi * k / 120).value();
    std::array<numeric, 3> p{};
    for (const Term& term : terms)
      p[term.level + 1] +=
          term.weight * exactly(nu).power(term.power) * approximate(exp(ex(GiNaC::I * angle * term.shift))).value();
    if (abs(p[2]) < 1e-40) return HUGE_VAL;
    const numeric root = sqrt(p[1] * p[1] - 4 * p[0] * p[2]);
    for (const int side : {-1, 1}) largest = std::max(largest, abs((side * root - p[1]) / (2 * p[2])) - 1);
  }
  return largest.to_double();
}

std::string condition_of(const std::string& text) { return analyse(problem_from(text)).stability.region.condition; }

}  // namespace

TEST_CASE("Exact stable sets agree with roots in high precision", "[analysis]") {
  Dice dice(4);
  std::array<int, 2> seen{};
  for (int round = 0; round < 30; ++round) {
    const auto terms = random_scheme(dice);
    std::string text = "unknown u\nparam a\nnumber nu = a*dt/dx\npde u_t + a*u_x = 0\nscheme 0 = 0";
    for (const Term& term : terms)
      text += fmt::format(" + ({})*nu^{}*u[n{:+},j{:+}]", term.weight, term.power, term.level, term.shift);
    const Region region = analyse(problem_from(text)).stability.region;
    CAPTURE(text, region.condition);
    REQUIRE(region.certainty.is_proved());
    std::vector<double> samples = {-2.3, -0.37, 0.11, 0.61, 7.1};
    for (const auto& [lower, upper] : region.intervals.value()) {
      for (const auto& end : {lower, upper}) {
        if (end && end->value != 0) samples.insert(samples.end(), {end->value * 0.99, end->value * 1.01});
      }
    }
    for (const double nu : samples) {
      const bool is_inside = std::ranges::any_of(*region.intervals, [&](const Interval& one) {
        return (!one.lower || one.lower->value < nu) && (!one.upper || nu < one.upper->value);
      });
      CAPTURE(nu);
      CHECK(is_inside == (largest_growth(terms, nu) < 1e-25));
      ++seen[is_inside ? 1 : 0];
    }
  }
  CHECK(std::ranges::min(seen) > 30);
}

TEST_CASE("Regions read as a person would write them", "[analysis]") {
  CHECK(condition_of("unknown u\nparam a, b\nnumber mu = b*dt/dx^2, nu = a*dt/dx\nassume b > 0\nscheme Dpt(u[n,j]) + "
                     "a*D0x(u[n,j]) = b*Dxx(u[n,j])") == "nu^2 <= 2*mu <= 1");
  CHECK(condition_of("unknown u\nparam theta\nnumber mu = dt/dx^2\nassume 0 <= theta <= 1\nscheme Dpt(u[n,j]) = "
                     "Dxx(theta*u[n+1,j] + (1 - theta)*u[n,j])") == "theta >= 1/2 or mu <= 1/(2*(1 - 2*theta))");
  const std::string goldberg =
      "unknown u\nparam theta\nnumber nu = dt/dx\nlet Q(w) = dt^2/2*Dxx(w) - dt*D0x(w)\nscheme u[n+1,j] = u[n,j] + "
      "Q(u[n,j]) + theta*Q(Q(u[n,j]))";
  CHECK(contains(condition_of(goldberg), "(theta >= 1/6 and nu^2 <= 1/(2*theta))"));
}

TEST_CASE("The two-step family is unconditionally stable where it is A-stable", "[analysis]") {
  // Beam, Warming and Yee (1982), conditions (3.4).
  const Findings findings = analyse(problem_from(R"(unknown u
param theta, xi, phi
number nu = dt/dx
pde u_t = u_x
scheme (1 + xi)*u[n+2,j] - (1 + 2*xi)*u[n+1,j] + xi*u[n,j] = dt*D0x(theta*u[n+2,j] + (1 - theta + phi)*u[n+1,j] - phi*u[n,j]))"));
  CHECK(findings.stability.unconditional.value().condition ==
        "xi >= -1/2 and 2*theta >= 1 + 2*phi and 2*phi + 2*theta >= 1 + 2*xi");
}

TEST_CASE("Leapfrog's parasitic wave travels backwards", "[analysis]") {
  const Mode mode =
      analyse(problem_from("unknown u\nnumber nu = dt/dx\nscheme D0t(u[n,j]) + D0x(u[n,j]) = 0", {"nu=1/2"}), {{1.0}})
          .mode.value();
  REQUIRE(mode.roots.size() == 2);
  CHECK(!mode.roots[1].principal);
  CHECK(mode.roots[1].phase_speed.value() == Approx(-2 * std::asin(std::sin(1.0) / 2)));
}

TEST_CASE("Conditional consistency is explained", "[analysis]") {
  const Accuracy accuracy = analyse(problem_from("unknown u\nnumber mu = dt/dx^2\npde u_t = u_xx\nscheme D0t(u[n,j]) = "
                                                 "(u[n,j+1] - u[n+1,j] - u[n-1,j] + u[n,j-1])/dx^2"))
                                .accuracy;
  CHECK(accuracy.must_vanish == "dt/dx");
  CHECK(accuracy.otherwise_solves.at(0) == "u_t + dt^2/dx^2*u_tt - u_xx = 0");
}
