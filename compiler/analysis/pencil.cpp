#include "compiler/analysis/pencil.hpp"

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
