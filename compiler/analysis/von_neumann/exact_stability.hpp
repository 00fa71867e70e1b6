#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "compiler/algebra/unit_circle/power_boundedness.hpp"
#include "compiler/analysis/linear/subsystems.hpp"
#include "compiler/analysis/regions/parameter_space.hpp"

namespace courant {

/// What is asked of the powers of a step: that they are bounded, or only von Neumann's condition on its eigenvalues.
enum class Bound : std::uint8_t { powers, eigenvalues };

/// Stability with nothing dropped, at a covering's current values of the free quantities. A quantity that has no value
/// there is hidden: only terms that vanish with the steps have it.
class ExactStability {
 public:
  using Quantifier = ParameterSpace::Quantifier;

  /// `orders` is from orders_in_time().
  ExactStability(const Problem& problem, SmallStepLimit& limit, std::vector<int> orders)
      : problem_(problem), limit_(limit), orders_(std::move(orders)) {}

  /// For every or for some values of the hidden quantities that `space` admits.
  Answer holds(CylindricalCovering& covering, ParameterSpace& space, Bound bound, Quantifier quantifier);
  /// The hidden variables of the tests that have failed since they were last cleared.
  [[nodiscard]] const std::set<Variable>& suspects() const { return suspects_; }
  void clear_suspects() { suspects_.clear(); }

  /// Whether terms in h are left that no theorem lets go, and the variables of the matrices that they are left in.
  /// If it takes too long to tell, all terms and variables count.
  bool depends_on_grid() { return outline().depends_on_grid; }
  const std::set<Variable>& variables() { return outline().variables; }
  /// False if a group grows, or if the step has been found to have terms in h and no limit at some wave.
  bool is_continuous() { return outline().is_continuous; }
  /// Whether stability is just |g| <= 1 for some g that are continuous in the quantities, and so holds on a closed set.
  bool is_closed();

 private:
  /// An irreducible factor of the determinant of the equations, or of the denominator of the step.
  struct Pole {
    /// For the factor at h = 0; and with h, for all waves that count.
    algebra::ZeroTest in_the_limit;
    algebra::ZeroTest on_fine_grids;
    std::set<Variable> limit_variables;
    std::set<Variable> variables;
    bool divides_step = false;
  };
  struct Parts {
    std::vector<algebra::MatrixFamily> families;
    std::set<Variable> variables;
    /// The factors of their denominators that have neither a wave nor h.
    std::vector<Polynomial> divisors;
    std::deque<algebra::PowerTest> tests;
  };
  struct Outline {
    bool is_continuous = true;
    bool depends_on_grid = false;
    std::set<Variable> variables;
  };
  using Quantify = std::function<Answer(const std::set<Variable>&, const std::function<Answer()>&)>;

  [[nodiscard]] std::set<Variable> variables_of(const std::vector<Polynomial>& polynomials) const;
  const Outline& outline();
  /// The factors without h of what the equations divide by.
  const std::set<Polynomial>& divisors();
  /// ParameterSpace::over_hidden(), without the values at which the equations divide by zero.
  Answer over_hidden(CylindricalCovering& covering, ParameterSpace& space, const std::set<Variable>& variables,
                     Quantifier quantifier, const std::function<Answer()>& statement);
  std::vector<Pole>& poles();
  Parts& parts(SmallTerms small);
  Answer test_parts(CylindricalCovering& covering, Parts& parts, Bound bound, const Quantify& quantify);

  const Problem& problem_;
  SmallStepLimit& limit_;
  std::vector<int> orders_;
  std::set<Variable> suspects_;
  /// Made when first needed, under the budget of the query that needs them.
  std::optional<std::vector<Pole>> poles_;
  std::map<SmallTerms, Parts> parts_;
  std::optional<Outline> outline_;
  std::optional<std::set<Polynomial>> divisors_;
};

}  // namespace courant
