/// Queries and substitutions on linear equations with constant coefficients.

#include "compiler/analysis/linear/pencil.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <vector>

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
  if (is_differential) return false;
  std::vector<bool> is_mean_read(fields.size());
  for (const auto& row : rows) {
    // A constant drops out of a row if its coefficients sum to zero at each level.
    std::map<Slot, ex> sums;
    for (const Term& term : row) sums[{term.column, term.age}] += term.coefficient;
    std::erase_if(sums, [](const auto& sum) { return is_surely_zero(sum.second); });
    if (sums.empty()) return true;
    for (const auto& sum : sums) is_mean_read[sum.first.first] = true;
  }
  return std::ranges::count(is_mean_read, false) > 0;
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
