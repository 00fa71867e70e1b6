/// With every value put in, the amplification matrix is a rational function of dt and the phase angles. The cylindrical
/// covering then cuts the line of dt into cells, in each of which "the powers of that matrix are bounded, for every
/// wave" is true or false throughout. The limit is where the first false cell with dt > 0 begins. If that cell is a
/// point, the limit itself is unstable: two roots meet on the unit circle, as leapfrog's do at nu = 1. A scheme for a
/// PDE of second order in time is allowed double roots, and so powers that grow like the number of steps.
///
/// The proof only confirms the number that the search found, so that the report and a run have one limit. Where the
/// PDE's own modes grow, the two differ, and the result stays numerical.

#include "compiler/analysis/instance/prove_limit.hpp"

#include <algorithm>
#include <cmath>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/algebra/unit_circle/power_boundedness.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/linearise.hpp"
#include "compiler/analysis/linear/small_step_limit.hpp"
#include "compiler/analysis/tolerances.hpp"

namespace courant {
namespace {

class ExactSteps {
 public:
  /// The only symbol of the pencil is `dt`.
  ExactSteps(const Pencil& pencil, const ex& dt, int multiplicity)
      : dt_(variables_.of(dt)),
        step_(eliminate(pencil, variables_)),
        poles_(RingMap::waves(pencil.dimensions), step_.determinant * step_.matrix.denominator),
        roots_(RingMap::waves(pencil.dimensions), {step_.matrix, multiplicity, RingMap::root, variables_.relations()}) {
    std::vector<Polynomial> entries = step_.matrix.entries();
    entries.push_back(step_.determinant);
    atoms_ = variables_.reach(entries);
    if (std::ranges::any_of(atoms_, [&](Variable x) { return variables_.is_transcendental(x); }))
      throw Unsupported("the coefficients are not algebraic");
  }

  struct End {
    double dt = 0;
    bool is_open = false;
  };

  /// Nothing if every step is stable.
  std::optional<End> limit() {
    const auto holds = [&] { return covering_.sign(Polynomial::of(dt_)) <= 0 || is_stable(); };
    for (const auto& [cell, answer] : covering_.cells(dt_, holds)) {
      if (!answer) return End{algebra::SamplePoint().with(cell.lower).last_value(), cell.is_point()};
    }
    return {};
  }

  bool is_stable_at(double dt) {
    return covering_.at(algebra::rational_number(dt_, to_rational(exactly(dt))), [&] { return is_stable(); });
  }

 private:
  bool is_stable() {
    return variables_.with_atoms(covering_, atoms_, false,
                                 [&] { return !poles_.has_zero(covering_) && has_bounded_powers(); });
  }

  bool has_bounded_powers() {
    const algebra::Answer answer = roots_.has_bounded_powers(covering_);
    if (answer != algebra::Answer::yes && answer != algebra::Answer::no) throw Unsupported("the powers are undecided");
    return answer == algebra::Answer::yes;
  }

  RingMap variables_;
  Variable dt_;
  AmplificationMatrix step_;
  algebra::ZeroTest poles_;
  algebra::PowerTest roots_;
  std::set<Variable> atoms_;
  CylindricalCovering covering_;
};

}  // namespace

void prove_limit(const Problem& problem, const Grid& grid, int multiplicity, Instance& instance) {
  Instance::Limit& limit = instance.limit.value();
  if (limit.dt == 0.0 || !problem.boundaries.empty() || !is_linear(problem)) return;
  try_analysis([&] {
    const algebra::Budget budget(budget::proving_limit);
    const ex& dt = problem.symbols->step(0);
    const Pencil pencil = linearise_scheme(problem).substituted(grid.values);
    if (!std::ranges::all_of(pencil.symbols(), [&](const ex& symbol) { return symbol.is_equal(dt); })) return;
    ExactSteps steps(pencil, dt, multiplicity);
    const auto exact = steps.limit();
    if (exact.has_value() != limit.dt.has_value()) return;
    if (exact && std::abs(*limit.dt / exact->dt - 1) > 10 * tolerance::limit_of_waves) return;
    if (limit.is_open != (exact && exact->is_open)) return;
    // The step is a rounded double, so within rounding of the limit it is the limit.
    constexpr double rounding = 1e-15;
    const double share = exact && instance.dt ? *instance.dt / exact->dt : 0;
    const bool is_at_limit = std::abs(share - 1) <= rounding;
    const bool is_stable = is_at_limit ? !limit.is_open : share < 1 || steps.is_stable_at(instance.dt.value());
    limit.proved = instance.is_stable.value_or(is_stable) == is_stable;
  });
}

}  // namespace courant
