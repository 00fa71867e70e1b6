/// Queries and substitutions on linear equations with constant coefficients.

#include "compiler/analysis/linear/pencil.hpp"

#include <algorithm>
#include <iterator>
#include <map>

#include "compiler/symbolic/polynomial_ring_map.hpp"
#include "compiler/symbolic/zero_test.hpp"

namespace courant {

int Pencil::oldest(int column) const {
  int age = 0;
  for (const auto& row : rows) {
    for (const Term& term : row) age = std::max(age, term.column == column ? term.age : 0);
  }
  return age;
}

std::vector<Pencil::Slot> Pencil::state() const {
  std::vector<Slot> slots;
  for (int column = 0; column < std::ssize(fields); ++column) {
    for (int age = oldest(column); age > 0; --age) slots.emplace_back(column, age);
  }
  std::ranges::stable_sort(slots, {}, &Slot::second);
  return slots;
}

bool Pencil::is_scalar() const { return std::ranges::count(state(), 1, &Slot::second) <= 1; }

bool Pencil::has_potential() const {
  for (int column = 0; column < std::ssize(fields) && !is_differential; ++column) {
    // A constant drops out of a row if its coefficients sum to zero at each level.
    const auto cancels = [&](const std::vector<Term>& row) {
      std::map<int, ex> sums;
      for (const Term& term : row) {
        if (term.column == column) sums[term.age] += term.coefficient;
      }
      return std::ranges::all_of(sums, [](const auto& sum) { return is_surely_zero(sum.second); });
    };
    if (std::ranges::all_of(rows, cancels)) return true;
  }
  return false;
}

Pencil Pencil::along_curve() const {
  Pencil result = *this;
  for (auto& row : result.rows) {
    for (Term& term : row) term.powers = {term.powers[0] + 2 * term.powers[1] - 3 * term.powers[2], 0, 0};
  }
  return result;
}

Pencil Pencil::substituted(const exmap& values) const {
  Pencil result = *this;
  for (auto& row : result.rows) {
    for (Term& term : row) term.coefficient = substitute(term.coefficient, values);
  }
  return result;
}

std::vector<ex> Pencil::symbols() const {
  GiNaC::lst all;
  for (const auto& row : rows) {
    for (const Term& term : row) all.append(term.coefficient);
  }
  return symbols_of(all);
}

}  // namespace courant
