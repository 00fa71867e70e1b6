#include <cmath>
#include <numbers>

#include "compiler/analysis/regions/decide_region.hpp"
#include "compiler/analysis/regions/sample_interval.hpp"
#include "tests/unit/support.hpp"

namespace courant {
namespace {

TEST_CASE("Sampling finds each interval, and whether its ends belong to it", "[regions]") {
  const auto holds = [](double x) { return x < -3 || (x >= 0.3 && x * x <= 2); };
  const Scan scan = scan_interval({}, holds, {});
  REQUIRE(scan.intervals.size() == 2);
  CHECK_FALSE(scan.intervals[0].lower.has_value());
  CHECK((scan.intervals[0].upper.value().value == -3 && !scan.intervals[0].upper->closed));
  CHECK((scan.intervals[1].lower.value().value == 0.3 && scan.intervals[1].lower->closed));
  CHECK(scan.intervals[1].upper.value().value == Approx(std::numbers::sqrt2).epsilon(1e-11));
  for (const double inside : scan.inside) CHECK(holds(inside));
  CHECK_FALSE(holds(scan.outside.value()));
}

TEST_CASE("Sampling asks only within its range", "[regions]") {
  const auto holds = [](double x) {
    CHECK((x > 0 && x <= 0.01));
    return true;
  };
  CHECK(scan_interval({Endpoint{0, false}, Endpoint{0.01, true}}, holds, {}).intervals.size() == 1);
}

TEST_CASE("Bisection ends on the side where the predicate holds", "[regions]") {
  const auto is_small = [](double x) { return x < std::numbers::pi; };
  const double last = bisect(1, 10, is_small, 1e-10);
  CHECK((is_small(last) && !is_small(last + 1e-9)));
}

TEST_CASE("The intersection of two regions takes the stricter of each end", "[regions]") {
  const auto region = [](const Endpoint& lower, const Endpoint& upper) {
    return Region{Verdict::conditional, {}, {"nu"}, "", std::vector<Interval>{{lower, upper}}};
  };
  const Region closed = region({-1, true, "-1"}, {1, true, "1"});
  const Region both = intersection(closed, region({0, true, "0"}, {1, false, "1"}), true);
  REQUIRE(both.intervals.value().size() == 1);
  const auto& [lower, upper] = both.intervals->front();
  CHECK((lower.value().value == 0 && lower->closed && upper.value().value == 1 && !upper->closed));
  CHECK(intersection(closed, region({2, true, "2"}, {3, true, "3"}), true).verdict == Verdict::never);
}

}  // namespace
}  // namespace courant
