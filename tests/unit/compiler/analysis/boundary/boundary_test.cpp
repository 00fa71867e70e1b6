#include "compiler/algebra/unit_circle/schur_cohn.hpp"
#include "compiler/analysis/boundary/axis_analysis.hpp"
#include "compiler/analysis/linear/linearise.hpp"
#include "tests/unit/support.hpp"

using namespace courant;
using namespace courant::testing;

namespace {

struct Interior {
  const char* scheme;
  int reach;
  /// In tenths: the scheme is stable below it.
  int limit;
};

const std::array<Interior, 6> interiors = {{
    {"Dpt(u[n,j]) = D0x(u[n,j]) + dt/2*Dxx(u[n,j])", 1, 10},
    {"D0t(u[n,j]) = D0x(u[n,j])", 1, 10},
    {"Dpt(u[n,j]) = D0x(u[n+1,j] + u[n,j])/2", 1, 30},
    {"Dpt(u[n,j]) = D0x(u[n+1,j])", 1, 30},
    {"D0t(u[n,j]) = central(u[n,j], x, 1, 4)", 2, 7},
    {"Dpt(u[n,j]) = central(u[n+1,j], x, 1, 4)", 2, 30},
}};

/// A scheme for u_t = u_x whose left end has random closures that keep constants.
std::string random_file(Dice& dice, const Interior& interior) {
  std::string text =
      fmt::format("unknown u\nnumber nu = dt/dx\npde u_t = u_x\nscheme {}\ndomain x in [0, 1]\n", interior.scheme);
  for (int point = 0; point < interior.reach; ++point) {
    text += fmt::format("boundary u[n+1,N-{}] = 0\nboundary u[n+1,{}] = u[n,{}]", point, point, point + 1);
    for (int term = 0; term < 2; ++term) {
      const int level = dice.between(0, 1);
      const int index = point + dice.between(level, 2);
      text += fmt::format(" + ({})/4*(u[n+{},{}] - u[n,{}])", dice.between(-6, 6), level, index, point + 1);
    }
    text += "\n";
  }
  return text + "initial u = if(x*N < 9, sin(1 + 7*x*N), 0)\nstart u[1,j] = u[0,j]/2\n";
}

std::string without_unused_start(std::string text) {
  return contains(text, "D0t") ? text : text.erase(text.find("start"));
}

double largest_after(const std::string& text, const std::string& number, int steps) {
  const Fields fields = final_fields(problem_from(text, {number, "N=1000", fmt::format("steps={}", steps)}));
  return std::abs(std::ranges::max(fields[0].real, {}, [](double value) { return std::abs(value); }));
}

}  // namespace

TEST_CASE("The verdict on a random closure agrees with the growth of the compiled solver", "[analysis]") {
  Dice dice(11);
  int stable = 0;
  int growing = 0;
  for (int round = 0; round < 36; ++round) {
    const Interior& interior = interiors[round % interiors.size()];
    const std::string text = without_unused_start(random_file(dice, interior));
    const std::string number = fmt::format("nu={}/10", dice.between(1, interior.limit - 1));
    CAPTURE(text, number);
    const EndFindings end = analyse(problem_from(text, {number})).boundaries.at(0).ends[0];
    CHECK(end.region.certainty.is_proved() == (interior.reach == 1));
    if (end.region.verdict == Verdict::always) {
      ++stable;
      CHECK(largest_after(text, number, 300) < 100);
      continue;
    }
    REQUIRE(end.mode);
    const double growth = std::abs(end.mode->z);
    if (growth < 1.05 || growth > 8) continue;
    ++growing;
    CHECK(std::pow(largest_after(text, number, 300) / largest_after(text, number, 150), 1.0 / 150) ==
          Approx(growth).epsilon(0.02));
  }
  CHECK(stable >= 5);
  CHECK(growing >= 5);
}

TEST_CASE("The exact set of an end agrees with the search for modes", "[analysis]") {
  Dice dice(12);
  for (int round = 0; round < 12; ++round) {
    const Interior& interior = interiors[round % 4];
    const std::string text = without_unused_start(random_file(dice, interior));
    CAPTURE(text);
    const Problem problem = problem_from(text);
    StabilityAnalysis scheme(problem, linearise_scheme(problem), {});
    AxisAnalysis axis(problem, 1, scheme, scheme.stable_set().region, MarginalModePolicy::none);
    const Region region = axis.end(0).region;
    CHECK(region.certainty.is_proved());
    for (int k = 1; k < 10; ++k) {
      const double value = (k - 0.0371) * interior.limit / 100;
      const bool is_inside = std::ranges::any_of(region.intervals.value(), [&](const Interval& interval) {
        return interval.lower.value_or(Endpoint{-1}).value < value &&
               value < interval.upper.value_or(Endpoint{1e9}).value;
      });
      CAPTURE(value, region.condition);
      CHECK(is_inside == !find_worst_mode(axis.half_line(0), scheme.limit().variables,
                                          {{problem.numbers[0].symbol, exactly(value)}}, {}));
    }
  }
}

TEST_CASE("Roots on the unit circle are told from roots just inside it", "[algebra]") {
  const Polynomial x = Polynomial::of(0);
  const Polynomial on_circle = (x * x - x + 1) * (x - 1).pow(2) * (x - 3).pow(20);
  const algebra::Rational hair(1, mpz_class("1000000000000000000000000000000"));
  CHECK(avoids_open_disc(on_circle, 0) == true);
  CHECK(avoids_open_disc(on_circle * (x + 1 - hair), 0) == false);
  CHECK(nearly_avoids_open_disc(on_circle * (x + 1 - hair), 0));
  CHECK(largest_inverse_root(on_circle * (4 * x * x + 1), 0) == Approx(2).epsilon(1e-10));
}
