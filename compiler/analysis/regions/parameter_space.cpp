/// The set of parameter values that a result is stated for.
///
/// The free quantities x are the axes of the space. Assumptions may also mention hidden quantities y, such as a speed
/// that has been absorbed into a Courant number. The admitted set is the projection
///
///   { x : there is a y for which all the assumptions hold at (x, y) }.
///
/// No formula for it is formed. At each sample of x the covering decides the existential statement, and the signs which
/// that asks for cut the cells of x at the edge of the set.
///
/// Invariant: a statement is only run at admitted values, and with each algebraic atom that it needs at its true value.

#include "compiler/analysis/regions/parameter_space.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <iterator>
#include <set>
#include <utility>
#include <vector>

#include "compiler/analysis/tolerances.hpp"
#include "compiler/symbolic/registered_functions.hpp"

namespace courant {

ParameterSpace::ParameterSpace(const Problem& problem, RingMap& variables, std::vector<ex> free,
                               const std::vector<ex>& conditions, std::set<Variable> needed)
    : variables_(&variables), free_(std::move(free)), needed_(std::move(needed)) {
  for (const ex& symbol : free_) axes_.push_back(variables.of(symbol));
  for (const DimensionlessGroup& number : problem.numbers) {
    if (std::ranges::any_of(free_, [&](const ex& symbol) { return symbol.is_equal(number.symbol); }))
      numbers_.insert(variables.of(number.symbol));
  }
  std::ranges::stable_partition(axes_, [&](Variable x) { return !is_number(x); });
  for (const Variable x : axes_) {
    if (is_positive(x)) groups_.push_back({{fn::Id::less, Polynomial::of(x)}});
  }
  for (const ex& condition : conditions) {
    std::vector<Polynomial> gaps;
    Group group;
    group.condition.parts.push_back(read(condition, gaps));
    group.reach = variables.reach(gaps);
    for (const Variable x : group.reach) {
      // A transcendental function is taken to have any value.
      if ((!variables.is_symbol(x) && !variables.is_transcendental(x)) || std::ranges::count(axes_, x) > 0) continue;
      group.hidden.insert(x);
      if (is_positive(x)) group.condition.parts.push_back({fn::Id::less, Polynomial::of(x)});
    }
    // The new group absorbs every earlier one with which it shares a hidden variable.
    std::erase_if(groups_, [&](Group& other) {
      if (std::ranges::none_of(other.hidden, [&](Variable x) { return group.hidden.contains(x); })) return false;
      group.condition.parts.push_back(other.condition);
      group.reach.merge(other.reach);
      group.hidden.merge(other.hidden);
      return true;
    });
    groups_.push_back(group);
  }
}

ParameterSpace::Condition ParameterSpace::read(const ex& condition, std::vector<Polynomial>& gaps) {
  const fn::Id relation = fn::id_of(condition);
  if (relation == fn::Id::both || relation == fn::Id::either)
    return {relation, {}, {read(condition.op(0), gaps), read(condition.op(1), gaps)}};
  const bool compares = fn::is_condition(condition);
  has_equation_ = has_equation_ || relation == fn::Id::equal;
  Polynomial gap = variables_->sign_part(variables_->convert(compares ? condition.op(1) - condition.op(0) : condition));
  if (const auto known = as_integer(fn::sign(variables_->expression(gap)))) gap = *known;
  gaps.push_back(gap);
  return {compares ? relation : fn::Id::less, gap};
}

bool ParameterSpace::holds(CylindricalCovering& covering, const Condition& condition) const {
  const auto part_holds = [&](const Condition& part) { return holds(covering, part); };
  if (condition.relation == fn::Id::both) return std::ranges::all_of(condition.parts, part_holds);
  if (condition.relation == fn::Id::either) return std::ranges::any_of(condition.parts, part_holds);
  const int sign = covering.sign(condition.gap);
  if (condition.relation == fn::Id::less) return sign > 0;
  if (condition.relation == fn::Id::less_equal) return sign >= 0;
  return sign == 0;
}

bool ParameterSpace::is_algebraic() const {
  return std::ranges::none_of(needed_, [&](Variable x) { return variables_->is_transcendental(x); });
}

ParameterSpace ParameterSpace::for_all_numbers() const {
  ParameterSpace outer = *this;
  outer.inner_.assign(numbers_.begin(), numbers_.end());
  outer.numbers_.clear();
  outer.axes_.resize(axes_.size() - numbers_.size());
  std::erase_if(outer.free_, [&](const ex& symbol) { return is_number(variables_->of(symbol)); });
  return outer;
}

bool ParameterSpace::is_positive(Variable x) const {
  return variables_->is_symbol(x) && variables_->meaning(x).info(GiNaC::info_flags::positive);
}

bool ParameterSpace::is_admitted(CylindricalCovering& covering, const std::set<Variable>& changed) const {
  return std::ranges::all_of(groups_, [&](const Group& group) {
    if (!changed.empty() && std::ranges::none_of(changed, [&](Variable x) { return group.reach.contains(x); }))
      return true;
    const std::function<bool(std::set<Variable>::const_iterator)> is_satisfiable = [&](auto next) {
      if (next == group.hidden.end())
        return variables_->with_atoms(covering, group.reach, false, [&] { return holds(covering, group.condition); });
      const auto rest = [&] { return is_satisfiable(std::next(next)); };
      return covering.has_value(*next) ? rest() : covering.exists(*next, rest);
    };
    return is_satisfiable(group.hidden.begin());
  });
}

Answer ParameterSpace::over_hidden(CylindricalCovering& covering, const std::set<Variable>& variables,
                                   Quantifier quantifier, const std::function<Answer()>& statement) {
  std::set<Variable> hidden;
  for (const Variable x : variables) {
    if (!covering.has_value(x) && (variables_->is_symbol(x) || variables_->is_transcendental(x))) hidden.insert(x);
  }
  const bool is_every = quantifier == Quantifier::every;
  const Answer decisive = is_every ? Answer::no : Answer::yes;
  Answer found = is_every ? Answer::yes : Answer::no;
  const auto goes_on = [&] {
    const Answer answer = statement();
    found = is_every ? std::min(found, answer) : std::max(found, answer);
    return found != decisive;
  };
  const Points points = is_every || has_equation_ ? Points::tried : Points::skipped;
  const std::function<bool(std::set<Variable>::const_iterator)> from = [&](auto next) {
    if (next == hidden.end()) {
      if (!hidden.empty() && !is_admitted(covering, hidden)) return true;
      return variables_->with_atoms(covering, variables, true, goes_on);
    }
    const auto is_excluded = [&] { return is_positive(*next) && covering.sign(Polynomial::of(*next)) <= 0; };
    return covering.for_all(*next, [&] { return is_excluded() || from(std::next(next)); }, points);
  };
  from(hidden.begin());
  const bool is_loose = std::ranges::any_of(hidden, [&](Variable x) { return variables_->is_transcendental(x); });
  return is_loose && found == decisive ? Answer::unknown : found;
}

bool ParameterSpace::for_all_inner(CylindricalCovering& covering, const Predicate& predicate, std::size_t k) {
  if (k < inner_.size()) return covering.for_all(inner_[k], [&] { return for_all_inner(covering, predicate, k + 1); });
  if (!is_admitted(covering)) return true;
  // Values at which a root is not real are not admitted either.
  return is_algebraic() ? variables_->with_atoms(covering, needed_, true, predicate) : predicate();
}

bool ParameterSpace::for_all(CylindricalCovering& covering, const Predicate& predicate, Points points) {
  const std::function<bool(std::size_t)> from_axis = [&](std::size_t k) {
    if (k == axes_.size()) return for_all_inner(covering, predicate);
    return covering.for_all(axes_[k], [&] { return from_axis(k + 1); }, points);
  };
  return from_axis(0);
}

bool ParameterSpace::for_all_at(CylindricalCovering& covering, const exmap& values, const Predicate& predicate) {
  const std::function<bool(std::size_t)> from_axis = [&](std::size_t k) {
    if (k == axes_.size()) return for_all_inner(covering, predicate);
    const algebra::Rational value = to_rational(as_rational(values.at(variables_->meaning(axes_[k]))).value());
    return covering.at(algebra::rational_number(axes_[k], value), [&] { return from_axis(k + 1); });
  };
  return from_axis(0);
}

bool ParameterSpace::admits(const exmap& values) {
  CylindricalCovering covering;
  return at<bool>(covering, values, [] { return false; }).has_value();
}

bool ParameterSpace::is_nonnegative(Variable x) {
  CylindricalCovering covering;
  return for_all(covering, [&] { return covering.sign(Polynomial::of(x)) >= 0; });
}

exmap ParameterSpace::values(const algebra::SamplePoint& point) const {
  exmap found;
  algebra::SamplePoint before;
  for (std::size_t k = 0; k < std::min(axes_.size() + inner_.size(), point.numbers().size()); ++k) {
    const algebra::AlgebraicNumber& number = point.numbers()[k];
    before.narrow(*number, tolerance::algebraic_value_bits);
    found[variables_->meaning(number->variable)] = to_numeric(number->lower);
    before = before.with(number);
  }
  return found;
}

}  // namespace courant
