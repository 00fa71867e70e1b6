/// Eliminates the fields of a scheme that are slaved to the others.
///
/// If a row tends to a relation such as old = u, or f = f_eq(rho), its field v has no evolution of its own on smooth
/// solutions. It lies on a slow manifold, which is a series in the derivatives of the other fields:
///
///   v = v_0 + v_1 + v_2 + ...,      such as   old = u - dt u_t + dt^2/2 u_tt - ...
///
/// The leading terms G of the slaves' rows give v_0. With J = dG/dv at v_0, each later term is -J^-1 times the first
/// term that the series so far leaves in those rows. The other rows, with the series put in, are then a scheme for the
/// other fields alone. For a lattice Boltzmann scheme this is the expansion of Chapman and Enskog, or of Dubois.

#include "compiler/analysis/accuracy/slow_manifold.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/budgets.hpp"

namespace courant {
namespace {

bool has_derivative_of(const Symbols& symbols, const ex& e, int field) {
  return std::ranges::any_of(symbols.jets(e), [&](const Jet& jet) { return jet.field == field && jet.order() > 0; });
}

ex with_limit(const Symbols& symbols, const ex& e, int field, const ex& limit) {
  if (std::ranges::count(symbols.jets(e), field, &Jet::field) == 0) return e;
  return counted_expand(symbols.map_jets(e, [&](const Jet& jet) {
    return jet.field == field ? derivative_of(symbols, limit, jet.orders) : symbols.symbol(jet);
  }));
}

/// Gaussian elimination on the leading terms, which need be linear only in the field that each is solved for.
class SlaveSearch {
 public:
  SlaveSearch(const Symbols& symbols, const std::vector<LeadingTerm>& rows) : symbols_(symbols), rows_(rows) {
    for (const LeadingTerm& row : rows) left_.push_back(row.value);
  }

  void try_field(int field) {
    const auto row = best_row(field);
    if (!row) return;
    const ex own = symbols_.symbol(Jet{field});
    const ex pivot = in_lowest_terms(slope_in(symbols_, left_[*row], {field}));
    const ex limit = counted_expand(-substitute(left_[*row], {{own, 0}}) / pivot);
    for (Slaving::Slave& slave : found_.slaves) slave.limit = with_limit(symbols_, slave.limit, field, limit);
    found_.slaves.push_back({field, limit, *row, rows_[*row].weight});
    for (std::size_t k = 0; k < left_.size(); ++k) {
      if (found_.has_row(k) || left_[k].is_zero()) continue;
      left_[k] = with_limit(symbols_, left_[k], field, limit);
      if (!counted_vanishes(left_[k])) continue;
      left_[k] = 0;
      found_.has_repeated_row = true;
    }
  }

  Slaving finish() {
    const auto size = static_cast<unsigned>(found_.slaves.size());
    if (size == 0) return found_;
    GiNaC::matrix jacobian(size, size);
    for (unsigned i = 0; i < size; ++i) {
      for (unsigned k = 0; k < size; ++k) {
        const ex entry = slope_in(symbols_, rows_[found_.slaves[i].row].value, {found_.slaves[k].field});
        jacobian(i, k) = in_lowest_terms(found_.in_the_limit(symbols_, entry));
      }
    }
    const GiNaC::matrix inverse = jacobian.inverse();
    for (unsigned i = 0; i < size; ++i) {
      for (unsigned k = 0; k < size; ++k) found_.slaves[i].inverse.push_back(counted_expand(inverse(i, k)));
    }
    return found_;
  }

 private:
  /// The row with the simplest pivot. No slave may have a derivative in the leading term of a slave's row.
  [[nodiscard]] std::optional<std::size_t> best_row(int field) const {
    const auto excludes = [&](const ex& row) {
      return std::ranges::any_of(found_.slaves, [&](const Slaving::Slave& slave) {
        return has_derivative_of(symbols_, row, slave.field) ||
               has_derivative_of(symbols_, rows_[slave.row].value, field);
      });
    };
    const ex own = symbols_.symbol(Jet{field});
    std::map<std::pair<std::size_t, std::size_t>, std::size_t> by_size;
    for (std::size_t k = 0; k < left_.size(); ++k) {
      const ex& row = rows_[k].value;
      if (found_.has_row(k) || !left_[k].has(own) || has_derivative_of(symbols_, row, field) || excludes(row)) continue;
      const ex pivot = slope_in(symbols_, left_[k], {field});
      if (pivot.has(own) || counted_vanishes(pivot)) continue;
      by_size.try_emplace({symbols_of(pivot).size(), summands(left_[k]).size()}, k);
    }
    return by_size.empty() ? std::nullopt : std::optional(by_size.begin()->second);
  }

  const Symbols& symbols_;
  const std::vector<LeadingTerm>& rows_;
  /// The leading terms, without the slaves so far.
  std::vector<ex> left_;
  Slaving found_;
};

/// The series of the slaves, and of their derivatives.
class Manifold {
 public:
  Manifold(const Symbols& symbols, const Slaving& slaving, SeriesAlgebra& algebra)
      : symbols_(symbols), slaving_(slaving), algebra_(algebra) {
    for (const Slaving::Slave& slave : slaving.slaves) terms_[Jet{slave.field}] = {slave.limit};
  }

  /// Finds the terms of the next weight, which are taken as zero meanwhile.
  void extend(const std::vector<Series>& rows) {
    const int weight = known_;
    std::vector<ex> errors;
    for (const Slaving::Slave& slave : slaving_.slaves) {
      Series row = rows[slave.row];
      row.precision = slave.weight + weight + 1;
      Series error = with_series(algebra_, symbols_, row, series(weight + 1), slave.weight + weight);
      errors.push_back(error.terms[slave.weight + weight]);
    }
    for (const Slaving::Slave& slave : slaving_.slaves) {
      GiNaC::exvector parts;
      for (std::size_t k = 0; k < errors.size(); ++k) parts.push_back(counted_expand(-slave.inverse[k] * errors[k]));
      terms_[Jet{slave.field}].emplace_back(GiNaC::add(parts));
    }
    ++known_;
  }

  [[nodiscard]] int known() const { return known_; }

  /// The terms so far, as series that have this precision.
  JetSeries series(int precision) {
    const auto image = [this, precision](const Jet& jet, int wanted) {
      Series value{{}, std::min(precision, wanted)};
      for (int weight = 0; weight < std::min(known_, wanted); ++weight) {
        if (const ex own = term(jet, weight); !own.is_zero()) value.terms[weight] = own;
      }
      return value;
    };
    return {[this](const Jet& jet) { return slaving_.has_field(jet.field); }, image};
  }

 private:
  ex term(const Jet& jet, int weight) {
    std::vector<ex>& own = terms_[jet];
    while (std::ssize(own) <= weight) {
      Jet lower = jet;
      const auto axis = std::ranges::max_element(jet.orders) - jet.orders.begin();
      --lower.orders[axis];
      const Series parent{{{0, term(lower, static_cast<int>(own.size()))}}};
      own.push_back(algebra_.derivative(parent, static_cast<int>(axis), 1).terms[0]);
    }
    return own[weight];
  }

  const Symbols& symbols_;
  const Slaving& slaving_;
  SeriesAlgebra& algebra_;
  /// The terms of each jet by weight, from 0.
  std::map<Jet, std::vector<ex>> terms_;
  int known_ = 1;
};

/// The coefficient of each product of the factors in `terms` that mention a chosen symbol.
exmap by_chosen(const ex& terms, const std::function<bool(const ex&)>& is_chosen) {
  std::map<ex, GiNaC::exvector, GiNaC::ex_is_less> groups;
  for (const ex& term : summands(terms)) {
    algebra::spend(budget::node_evaluation_charge * static_cast<double>(term.nops()));
    GiNaC::exvector chosen;
    GiNaC::exvector others;
    for (const ex& part : factors_of(term)) (mentions_any(part, is_chosen) ? chosen : others).push_back(part);
    groups[GiNaC::mul(chosen)].emplace_back(GiNaC::mul(others));
  }
  exmap sums;
  for (const auto& [key, parts] : groups) sums[key] = GiNaC::add(parts);
  return sums;
}

}  // namespace

Slaving Slaving::substituted(const exmap& values) const {
  Slaving own = *this;
  for (Slave& slave : own.slaves) {
    slave.limit = counted_expand(substitute(slave.limit, values));
    for (ex& entry : slave.inverse) entry = counted_expand(substitute(entry, values));
  }
  return own;
}

bool Slaving::has_row(std::size_t row) const { return std::ranges::count(slaves, row, &Slave::row) > 0; }
bool Slaving::has_field(int field) const { return std::ranges::count(slaves, field, &Slave::field) > 0; }

ex Slaving::in_the_limit(const Symbols& symbols, const ex& e) const {
  return symbols.map_jets(e, [&](const Jet& jet) {
    const auto slave = std::ranges::find(slaves, jet.field, &Slave::field);
    return slave == slaves.end() ? symbols.symbol(jet) : derivative_of(symbols, slave->limit, jet.orders);
  });
}

Slaving find_slaves(const Symbols& symbols, const std::vector<LeadingTerm>& rows, const std::vector<int>& candidates) {
  SlaveSearch search(symbols, rows);
  for (const int field : candidates) search.try_field(field);
  return search.finish();
}

std::vector<Series> expand_slow(const Problem& problem, const Slaving& slaving, int depth, long work) {
  std::vector<Series> rows = expand_mixed(problem, slaving.mixing, depth, work);
  if (slaving.slaves.empty()) return rows;
  const Symbols& symbols = *problem.symbols;
  const auto is_slave = [&](const ex& symbol) {
    return symbols.jet(symbol) != nullptr && slaving.has_field(symbols.jet(symbol)->field);
  };
  int available = depth;
  for (const Slaving::Slave& slave : slaving.slaves)
    available = std::min(available, rows[slave.row].precision - slave.weight);
  int needed = 1;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    for (const auto& [weight, terms] : rows[k].terms) {
      if (!slaving.has_row(k) && mentions_any(terms, is_slave)) needed = std::max(needed, rows[k].precision - weight);
    }
  }
  SeriesAlgebra algebra(symbols, depth, work);
  Manifold manifold(symbols, slaving, algebra);
  while (manifold.known() < std::min(available, needed)) manifold.extend(rows);
  std::vector<Series> slow;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    if (!slaving.has_row(k)) slow.push_back(with_series(algebra, symbols, rows[k], manifold.series(manifold.known())));
  }
  return slow;
}

Series with_series(SeriesAlgebra& algebra, const Symbols& symbols, const Series& row, const JetSeries& jets,
                   int lowest) {
  const auto is_replaced = [&](const ex& symbol) {
    return symbols.jet(symbol) != nullptr && jets.replaces(*symbols.jet(symbol));
  };
  std::vector<Series> parts = {{{}, row.precision}};
  for (const auto& entry : row.terms) {
    const int weight = entry.first;
    if (weight >= row.precision) break;
    const auto leaf = [&](const ex& symbol) {
      return is_replaced(symbol) ? jets.image(*symbols.jet(symbol), row.precision - weight) : Series{{{0, symbol}}};
    };
    for (const auto& [key, coefficient] : by_chosen(entry.second, is_replaced)) {
      Series value = algebra.expand(key, leaf);
      value.precision = std::min(value.precision, row.precision - weight);
      std::erase_if(value.terms, [&](const auto& term) { return term.first + weight < lowest; });
      parts.push_back(algebra.product({{{weight, coefficient}}}, value));
    }
  }
  return algebra.sum(parts);
}

ex derivative_of(const Symbols& symbols, ex e, const PerAxis<int>& orders) {
  for (int axis = 0; axis < axis_count; ++axis) {
    for (int k = 0; k < orders[axis]; ++k) e = counted_expand(symbols.differentiate(e, axis));
  }
  return e;
}

}  // namespace courant
