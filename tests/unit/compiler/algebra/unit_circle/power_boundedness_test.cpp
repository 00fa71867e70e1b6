#include "compiler/algebra/unit_circle/power_boundedness.hpp"

#include <complex>
#include <numbers>
#include <optional>
#include <vector>

#include "tests/unit/support.hpp"

namespace courant::algebra {
namespace {

constexpr Variable root_variable = 0;
constexpr Variable unit_variable = 1;
constexpr Angle only_angle = {2, 3, 4};
constexpr Variable step_variable = 5;

/// With dt like h^time, if `time` is not 0.
Answer bounded_powers(const Quotient& matrix, int multiplicity = 1, int time = 0) {
  MatrixFamily family{matrix, multiplicity, root_variable, [](const Polynomial& p) { return p; }};
  if (time != 0) family.refinement = {step_variable, time};
  CylindricalCovering covering;
  return PowerTest({{only_angle}, unit_variable}, family).has_bounded_powers(covering);
}

TEST_CASE("The Schur-Cohn form gives the mean square of a quotient on a circle", "[unit_circle]") {
  testing::Dice dice(5);
  const Circle circle({}, unit_variable);
  using Value = std::complex<double>;
  for (int round = 0; round < 10; ++round) {
    const int degree = dice.between(1, 3);
    // The leading coefficient outweighs the others, so the roots are inside.
    std::vector<Value> below(degree + 1, {9, 2});
    std::vector<Value> above(degree);
    for (int k = 0; k < degree; ++k) {
      for (Value* z : {&below[k], &above[k]}) *z = Value(dice.between(-2, 2), dice.between(-2, 2));
    }
    const auto exact = [](Value z) { return Complex{static_cast<long>(z.real()), static_cast<long>(z.imag())}; };
    Complex p;
    for (int k = 0; k <= degree; ++k) p = p + circle.times(exact(below[k]), {Polynomial::of(root_variable, k)});
    Matrix<Complex> gram(degree);
    for (int j = 0; j < degree; ++j) {
      for (const Value& z : above) gram[j].push_back(exact(above[j] * std::conj(z)));
    }
    constexpr int points = 512;
    double mean = 0;
    for (int k = 0; k < points; ++k) {
      const auto at = [z = std::polar(1.5, 2 * std::numbers::pi * k / points)](const std::vector<Value>& all) {
        Value sum = 0;
        for (auto one = all.rbegin(); one != all.rend(); ++one) sum = sum * z + *one;
        return sum;
      };
      mean += std::norm(at(above) / at(below)) / points;
    }
    const SchurCohnForm form(circle, p, root_variable);
    const auto value = [](const Polynomial& q) {
      return q.substitute(root_variable, Rational(3, 2)).leading_number().get_d();
    };
    CHECK(value(form.mean_square(gram)) / value(form.minor(degree)) == Approx(mean).epsilon(1e-10));
  }
}

TEST_CASE("A Jordan block is harmless only where the damping matches its coupling", "[unit_circle]") {
  const Polynomial k = Polynomial::of(only_angle.kappa);
  // g = cos(theta/2)^2 loses theta^2/4, and the powers of the corner entry c reach c/theta^2.
  const Polynomial g = (k + 1).pow(2);
  CHECK(bounded_powers({{{g, (k - 1).pow(2)}, {0, g}}, 4 * k}) == Answer::yes);
  CHECK(bounded_powers({{{g, k - 1}, {0, g}}, 4 * k}) == Answer::no);
  CHECK(bounded_powers({{{g, k - 1}, {0, g}}, 4 * k}, 2) == Answer::yes);
}

TEST_CASE("Projectors need be bounded only where the eigenvalues meet on the circle", "[unit_circle]") {
  const Polynomial k = Polynomial::of(only_angle.kappa);
  // The eigenvalues kappa and 1 meet at theta = 0.
  CHECK(bounded_powers({{{k, k - 1}, {0, 1}}}) == Answer::yes);
  CHECK(bounded_powers({{{k, 1}, {0, 1}}}) == Answer::no);
  CHECK(bounded_powers({{{k, 1}, {0, 1}}, 2}) == Answer::yes);
}

TEST_CASE("Terms in h count by their size beside dt", "[unit_circle]") {
  const Polynomial h = Polynomial::of(step_variable);
  CHECK(bounded_powers({{{1 + h * h}}}, 1, 2) == Answer::yes);
  CHECK(bounded_powers({{{1 + h}}}, 1, 2) == Answer::no);
  CHECK(bounded_powers({{{1, h * h}, {0, 1}}}, 1, 2) == Answer::yes);
  CHECK(bounded_powers({{{1, h}, {0, 1}}}, 1, 2) == Answer::no);
  CHECK(bounded_powers({{{1 - h, h}, {0, 1}}}, 1, 2) == Answer::yes);
  // The eigenvalues are 1 + sqrt(h) and 1 - sqrt(h), which no allowance excuses.
  CHECK(bounded_powers({{{1, 1}, {h, 1}}}, 2, 1) == Answer::no);
  CHECK(bounded_powers({{{1, 1}, {h * h, 1}}}, 2, 1) == Answer::yes);
}

}  // namespace
}  // namespace courant::algebra
