#include "compiler/model/evolution.hpp"

namespace courant {
namespace {

constexpr long largest_derivative = 100000;

bool mentions(const ex& e, const std::function<bool(const ex&)>& variable) {
  if (GiNaC::is_a<GiNaC::symbol>(e)) return variable(e);
  return std::any_of(e.begin(), e.end(), [&](const ex& operand) { return mentions(operand, variable); });
}

bool add_parts(const ex& e, const ex& factor, const std::function<bool(const ex&)>& variable, LinearParts& parts) {
  if (!mentions(e, variable)) {
    parts.rest += factor * e;
    return true;
  }
  if (GiNaC::is_a<GiNaC::symbol>(e)) {
    parts.coefficients[e] += factor;
    return true;
  }
  if (GiNaC::is_a<GiNaC::add>(e)) {
    LinearParts inner;
    if (!std::all_of(e.begin(), e.end(), [&](const ex& term) { return add_parts(term, 1, variable, inner); }))
      return false;
    parts.rest += factor * inner.rest;
    for (const auto& [symbol, coefficient] : inner.coefficients) parts.coefficients[symbol] += factor * coefficient;
    return true;
  }
  if (!GiNaC::is_a<GiNaC::mul>(e)) return false;
  ex others = factor;
  std::optional<ex> varying;
  for (const ex& operand : e) {
    if (!mentions(operand, variable)) {
      others *= operand;
    } else if (varying) {
      return false;
    } else {
      varying = operand;
    }
  }
  return add_parts(varying.value(), others, variable, parts);
}

auto rank(const Jet& jet) { return std::pair(jet.orders[0], jet.order()); }

}  // namespace

std::optional<LinearParts> linear_parts(const ex& e, const std::function<bool(const ex&)>& variable) {
  LinearParts parts;
  if (!add_parts(e, 1, variable, parts)) return {};
  std::erase_if(parts.coefficients, [](const auto& entry) { return entry.second.is_zero(); });
  return parts;
}

std::optional<Evolution> Evolution::solve(const Symbols& symbols, const std::vector<ex>& residuals) {
  std::vector<Turn> turns;
  for (std::size_t k = 0; k < residuals.size(); ++k) {
    Turn& turn = turns.emplace_back(Turn{k});
    for (const Jet& jet : symbols.jets(residuals[k])) {
      if (symbols.field(jet.field).role != Role::unknown) continue;
      turn.order = std::max(turn.order, jet.orders[0]);
      turn.highest = std::max(turn.highest, jet.order());
    }
  }
  // Equations of high order in time choose first, so that a constraint is left the unknown that it defines. One that
  // defines none, such as div u = 0, must choose before the others.
  std::ranges::stable_sort(turns, std::greater<>(), &Turn::order);
  if (auto evolution = solve_in_turn(symbols, residuals, turns)) return evolution;
  std::ranges::stable_sort(turns, {}, [](const Turn& turn) { return std::pair(turn.order, turn.highest); });
  return solve_in_turn(symbols, residuals, turns);
}

std::optional<Evolution> Evolution::solve_in_turn(const Symbols& symbols, const std::vector<ex>& residuals,
                                                  const std::vector<Turn>& turns) {
  Evolution evolution(symbols);
  evolution.leaders_.resize(residuals.size());
  exmap rules;
  for (const auto& [k, order, highest] : turns) {
    const ex residual = substitute(residuals[k], rules);
    std::optional<Jet> leader;
    ex value;
    for (const Jet& jet : symbols.jets(residual)) {
      if (symbols.field(jet.field).role != Role::unknown ||
          std::ranges::count(evolution.leaders_, jet.field, &Jet::field) > 0)
        continue;
      if (leader && rank(jet) <= rank(*leader)) continue;
      const ex symbol = symbols.symbol(jet);
      const auto parts = linear_parts(residual, [&](const ex& part) { return part.is_equal(symbol); });
      if (!parts && order != 0 && jet.orders[0] == order) return {};
      if (!parts || parts->coefficients.empty() || parts->coefficients.at(symbol).normal().is_zero()) continue;
      leader = jet;
      value = -parts->rest / parts->coefficients.at(symbol);
    }
    if (!leader) return {};
    evolution.leaders_[k] = *leader;
    for (auto& rule : rules) rule.second = substitute(rule.second, {{symbols.symbol(*leader), value}});
    rules[symbols.symbol(*leader)] = value;
  }
  for (const Jet& leader : evolution.leaders_) evolution.values_[leader] = rules.at(symbols.symbol(leader));
  return evolution;
}

Evolution Evolution::definitions() const {
  Evolution part = *this;
  std::erase_if(part.leaders_, [](const Jet& leader) { return leader.orders != PerAxis<int>{}; });
  return part;
}

int Evolution::order(int field) const { return std::ranges::find(leaders_, field, &Jet::field)->orders[0]; }

bool Evolution::is_explicit() const {
  return std::ranges::all_of(leaders_,
                             [](const Jet& jet) { return jet.orders[0] > 0 && jet.order() == jet.orders[0]; });
}

ex Evolution::reduce(const Jet& jet) const {
  const auto leader = std::ranges::find(leaders_, jet.field, &Jet::field);
  if (leader == leaders_.end() || !std::ranges::equal(jet.orders, leader->orders, std::greater_equal<>()))
    return symbols_->symbol(jet);
  if (const auto known = values_.find(jet); known != values_.end() && jet != *leader) return known->second;
  if (++depth_ > 400) throw TooLarge();
  ex value;
  if (jet == *leader) {
    value = reduce(values_.at(jet));
  } else {
    int axis = axis_count - 1;
    while (jet.orders[axis] == leader->orders[axis]) --axis;
    Jet lower = jet;
    --lower.orders[axis];
    value = reduce(symbols_->differentiate(reduce(lower), axis));
    if (larger_than(value, largest_derivative)) throw TooLarge();
  }
  --depth_;
  return values_[jet] = value;
}

ex Evolution::reduce(const ex& e) const {
  return symbols_->map_jets(e, [&](const Jet& jet) { return reduce(jet); });
}

}  // namespace courant
