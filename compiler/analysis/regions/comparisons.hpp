#pragma once

#include <cstddef>
#include <optional>
#include <set>
#include <vector>

#include "compiler/analysis/regions/parameter_space.hpp"

namespace courant {

/// The sign of a polynomial as a person would state it: left - right has the sign of p/divisor.
struct Comparison {
  Polynomial p;
  Polynomial divisor;
  ex left;
  ex right;
  /// Its length in characters, and more for each quantity in it.
  std::size_t cost = 0;
  /// False if solving it for one quantity would make it much easier to use.
  bool is_solved = true;
};

/// How the quantities of a formula are written.
struct Spelling {
  /// In the polynomials that are sums, these stand for their absolute values.
  std::set<Variable> folded;
  /// These are negative at no admitted point.
  std::set<Variable> nonnegative;
};

/// The last axis of the space that `p` depends on.
Variable last_axis_of(const ParameterSpace& space, const Polynomial& p);
/// If p = a x^k + b in its last quantity x, and a is no constant, that a.
std::optional<Polynomial> divisor_of(const ParameterSpace& space, const Polynomial& p);

/// The comparisons that a formula may use, from the cheapest.
std::vector<Comparison> comparisons_of(const ParameterSpace& space, const std::set<Polynomial>& polynomials,
                                       const Spelling& spelling);

}  // namespace courant
