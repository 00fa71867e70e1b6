#pragma once

#include <map>
#include <optional>
#include <set>

#include "compiler/analysis/linear/pencil.hpp"
#include "compiler/symbolic/polynomial_ring_map.hpp"

namespace courant {

/// The powers of h in whose units the unknowns of a system have one size. With v = u_t, say, one entry of a step is dt
/// and another is of size 1/dt; their product counts, so nothing may be dropped until v is measured in units of 1/dt.
struct UnknownScaling {
  /// The power of h for each field. Empty unless some entry grows as h tends to zero.
  std::map<int, int> weights;
  /// The fields of which one is then the velocity of another, so that together they are of second order in time.
  std::set<int> second_order;
};

/// The least change of units that bounds the matrix of a step. Nothing if none does. dt is h to the power `time`.
std::optional<UnknownScaling> find_balance(const Pencil& pencil, const algebra::Quotient& matrix, Variable h, int time);

/// The matrix for unknowns in units of h to the powers `direction` times `weights`.
algebra::Quotient in_units(const Pencil& pencil, algebra::Quotient matrix, Variable h,
                           const std::map<int, int>& weights, int direction);

}  // namespace courant
