#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "compiler/analysis/accuracy/leading_terms.hpp"

namespace courant {

/// The fields of a scheme that follow the others within a few steps, and the rows that make them do so.
struct Slaving {
  struct Slave {
    int field = 0;
    /// What it tends to, in jets of the other fields.
    ex limit;
    /// Its row, and the weight of the leading term there.
    std::size_t row = 0;
    int weight = 0;
    /// Its row of the inverse of the Jacobian of those leading terms, with an entry for each slave.
    std::vector<ex> inverse;
  };

  Mixing mixing;
  std::vector<Slave> slaves;
  /// Whether a row is left whose leading term follows from those of the slaves' rows.
  bool has_repeated_row = false;

  [[nodiscard]] Slaving substituted(const exmap& values) const;
  [[nodiscard]] bool has_row(std::size_t row) const;
  [[nodiscard]] bool has_field(int field) const;
  /// `e` with the jets of the slaves replaced by those of their limits.
  [[nodiscard]] ex in_the_limit(const Symbols& symbols, const ex& e) const;
};

/// Solves leading terms for as many of the `candidates` as it can, in their order. Throws OverBudget.
Slaving find_slaves(const Symbols& symbols, const std::vector<LeadingTerm>& rows, const std::vector<int>& candidates);

/// The series of the rows that are left when the slaves are eliminated. Throws as expand_scheme() does.
std::vector<Series> expand_slow(const Problem& problem, const Slaving& slaving, int depth, long work);

/// Series that take the place of some jets.
struct JetSeries {
  std::function<bool(const Jet&)> replaces;
  /// As far as the precision, at most.
  std::function<Series(const Jet&, int precision)> image;
};

/// `row` with those put in. Only its weights from `lowest` on are right.
Series with_series(SeriesAlgebra& algebra, const Symbols& symbols, const Series& row, const JetSeries& jets,
                   int lowest = -Series::exact);

/// The derivative of `e` that has these orders along the axes.
ex derivative_of(const Symbols& symbols, ex e, const PerAxis<int>& orders);

}  // namespace courant
