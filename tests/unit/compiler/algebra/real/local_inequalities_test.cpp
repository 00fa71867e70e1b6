#include "compiler/algebra/real/local_inequalities.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "tests/unit/support.hpp"

namespace courant::algebra {
namespace {

TEST_CASE("Every weight is least at a vertex of a Newton polyhedron, and ties lie on a face", "[real]") {
  testing::Dice dice(7);
  for (int round = 0; round < 40; ++round) {
    const int size = dice.between(2, 4);
    const auto draw = [&](int lowest, int highest) {
      Exponents point(size);
      std::ranges::generate(point, [&] { return dice.between(lowest, highest); });
      return point;
    };
    std::vector<Exponents> points(dice.between(1, 10));
    std::ranges::generate(points, [&] { return draw(0, 5); });
    std::ranges::sort(points);
    points.erase(std::ranges::unique(points).begin(), points.end());
    const NewtonPolyhedron polyhedron(points);
    for (int trial = 0; trial < 30; ++trial) {
      const Exponents weights = draw(1, 3);
      const auto weight = [&](const Exponents& point) {
        return std::inner_product(point.begin(), point.end(), weights.begin(), 0);
      };
      const int least = weight(std::ranges::min(points, {}, weight));
      std::vector<Exponents> leading = points;
      std::erase_if(leading, [&](const Exponents& point) { return weight(point) > least; });
      CHECK((leading.size() == 1 ? std::ranges::count(polyhedron.vertices(), leading[0])
                                 : std::ranges::count(polyhedron.faces(), leading)) == 1);
      const Exponents other = draw(0, 5);
      if (weight(other) < least) CHECK_FALSE(polyhedron.contains(other));
    }
    CHECK(std::ranges::all_of(points, [&](const Exponents& point) { return polyhedron.contains(point); }));
  }
}

TEST_CASE("Signs near the origin are decided on faces, and by blow-ups where terms cancel", "[real]") {
  const Polynomial x = Polynomial::of(0);
  const Polynomial h = Polynomial::of(1);
  const auto is_positive = [](const Polynomial& p) {
    CylindricalCovering covering;
    return LocalInequalities().is_positive(covering, {{0, false}, {1, true}}, {{p, 1}});
  };
  CHECK(is_positive(x * x + h - 100 * h * h) == Answer::yes);
  CHECK(is_positive(x + h) == Answer::no);
  CHECK(is_positive(x.pow(4) - 3 * x * x * h + 2 * h * h) == Answer::no);
  CHECK(is_positive((x * x - h).pow(2) + h.pow(3)) == Answer::yes);
  CHECK(is_positive((x * x - h).pow(2) - h.pow(3)) == Answer::no);
  CHECK(is_positive((x - h - h * h).pow(2) + x.pow(5)) == Answer::yes);
  CHECK(is_positive((x + h - h * h).pow(2) + x.pow(5)) == Answer::no);
}

TEST_CASE("A quotient is bounded only if it is along the curves on which its denominator is least", "[real]") {
  const Polynomial x = Polynomial::of(0);
  const Polynomial h = Polynomial::of(1);
  const auto is_bounded = [](const Polynomial& above, const Polynomial& below) {
    CylindricalCovering covering;
    return LocalInequalities().is_bounded(covering, {{0, false}, {1, true}}, above, {{below, 1}});
  };
  CHECK(is_bounded(x * h * h, x * x + h.pow(4)) == Answer::yes);
  CHECK(is_bounded(x * h, x * x + h.pow(4)) == Answer::no);
  CHECK(is_bounded(h.pow(3), (x - h).pow(2) + h.pow(4)) == Answer::no);
  CHECK(is_bounded((x - h) * h * h, (x - h).pow(2) + h.pow(4)) == Answer::yes);
}

TEST_CASE("A local answer holds on a cell of the other variables", "[real]") {
  const Polynomial x = Polynomial::of(0);
  const Polynomial h = Polynomial::of(1);
  const Polynomial a = Polynomial::of(2);
  CylindricalCovering covering;
  LocalInequalities inequalities;
  CHECK(covering.for_all(2, [&] {
    const Answer found = inequalities.is_positive(covering, {{0, false}, {1, true}},
                                                  {{x * x - 2 * a * x * h + 2 * h * h + h.pow(3), 1}});
    return found == to_answer(covering.sign(2 - a * a) >= 0);
  }));
}

}  // namespace
}  // namespace courant::algebra
