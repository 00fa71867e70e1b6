#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "compiler/model/pde_rewrite_rules.hpp"

namespace courant {

/// What holds on the solutions of a PDE, as rewrite rules. They cover a constraint that a pressure enforces.
class SolutionRules {
 public:
  /// A field whose gradient keeps the others on a constraint.
  struct Pressure {
    int field = 0;
    /// The constraint's equation.
    std::size_t constraint = 0;
    /// For each axis in space, the equation that has the derivative along it, and its coefficient there.
    std::vector<std::size_t> rows;
    std::vector<ex> coefficients;
  };

  /// Throws Unsupported.
  SolutionRules(const Symbols& symbols, const std::vector<ex>& pde);

  /// The leading derivative of each equation.
  [[nodiscard]] const std::vector<Jet>& leaders() const { return leaders_; }
  [[nodiscard]] PdeRewriteRules definitions() const { return rules_.value().definitions(); }
  [[nodiscard]] const std::optional<Pressure>& pressure() const { return pressure_; }
  /// The value of `e` on solutions. Throws TooLarge.
  [[nodiscard]] ex reduce(const ex& e) const;

 private:
  bool try_constraint(const Symbols& symbols, std::vector<ex> pde, std::size_t row);

  std::optional<PdeRewriteRules> rules_;
  std::optional<PdeRewriteRules> constraint_;
  std::optional<Pressure> pressure_;
  std::vector<Jet> leaders_;
};

}  // namespace courant
