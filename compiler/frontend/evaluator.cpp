/// Evaluates a syntax tree to a scalar, vector or matrix of GiNaC expressions. Arithmetic is exact: 0.1 is 1/10. A
/// `let` is written out wherever it is used, so the result holds only params, numbers, steps, jets, samples and index
/// letters.
///
/// Scope is lexical, and a function sees only the definitions before its own, so there is no recursion. Nested
/// definitions can still grow exponentially. The work and the sizes of values are therefore counted, and an excess is
/// an error at the place where it arises.

#include "compiler/frontend/evaluator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <functional>
#include <stdexcept>
#include <utility>

#include "compiler/symbolic/decimal_numbers.hpp"
#include "compiler/symbolic/registered_functions.hpp"

namespace courant {
namespace {

using syntax::Kind;
using syntax::Node;

/// The nodes evaluated for one formula, with those of the functions that it calls.
constexpr long most_evaluations = 400000;
/// In a whole file, for all the values that are measured on the way.
constexpr long most_measured_nodes = 100000000;
/// Evaluation recurses, and this protects the stack.
constexpr int deepest_evaluation = 1500;
/// The most axes in the name of a derivative, such as u_xxt.
constexpr std::size_t highest_derivative = 23;

/// A decimal literal as an exact rational: its digits as a whole number, times a power of ten.
numeric literal(const Node& node) {
  constexpr int most_digits = 10000;  // Whether written, or implied by the exponent.
  const std::size_t e = node.text.find_first_of("eE");
  const double written = e == std::string::npos ? 0 : std::strtod(node.text.c_str() + e + 1, nullptr);
  if (std::abs(written) > most_digits || std::min(e, node.text.size()) > most_digits)
    throw InputError(node.span, "this number is too large to hold exactly");
  return decimal_value(node.text);
}

ex compare(const ex& a, const std::string& relation, const ex& b) {
  if (relation == "<") return fn::less(a, b);
  if (relation == ">") return fn::less(b, a);
  if (relation == "<=") return fn::less_equal(a, b);
  if (relation == ">=") return fn::less_equal(b, a);
  return relation == "!=" ? fn::either(fn::less(a, b), fn::less(b, a)) : fn::equal(a, b);
}

/// Checks a parameter of a function, which is a name or a nested list of names, and binds each name to a placeholder.
void bind_pattern(const Node& pattern, std::map<std::string, Value>& arguments) {
  if (pattern.kind == Kind::list) {
    for (const Node& part : pattern.children) bind_pattern(part, arguments);
  } else if (pattern.kind != Kind::name) {
    throw InputError(pattern.span, "an argument of a 'let' is a name or a list of names");
  } else if (!arguments.emplace(pattern.text, Value::scalar(0)).second) {
    throw InputError(pattern.span, fmt::format("the argument '{}' appears twice", pattern.text));
  }
}

}  // namespace

bool is_always_reserved(const std::string& name) {
  return name == "t" || name == "dt" || name == "n" || name == "N" || name == "pi" || name == "I";
}

std::optional<std::vector<int>> axes_spelt_by(const std::string& text, const std::vector<std::string>& axes) {
  // One name may begin another, as t does theta. So each prefix that can be spelt is extended by each name.
  std::map<std::size_t, std::vector<int>> prefixes = {{0, {}}};
  for (const auto& [length, spelling] : prefixes) {
    if (length == text.size()) return spelling;
    for (std::size_t axis = 0; axis < axes.size() && spelling.size() < highest_derivative; ++axis) {
      if (text.compare(length, axes[axis].size(), axes[axis]) != 0) continue;
      const auto [longer, is_new] = prefixes.emplace(length + axes[axis].size(), spelling);
      if (is_new) longer->second.push_back(static_cast<int>(axis));
    }
  }
  return {};
}

Evaluator::Evaluator(std::shared_ptr<Symbols> symbols, bool steady)
    : symbols_(std::move(symbols)),
      steady_(steady),
      reserved_names_{"n", "N", "pi", "I"},
      builtin_names_(list_builtins()) {
  for (const std::string& axis : axis_names()) reserved_names_.insert(reserved_names_.end(), {axis, "d" + axis});
}

std::vector<std::string> Evaluator::axis_names() const {
  std::vector<std::string> names;
  for (int axis = 0; axis <= symbols_->dimensions(); ++axis) names.push_back(symbols_->axis_name(axis));
  return names;
}

bool Evaluator::is_reserved(const std::string& name) const { return std::ranges::count(reserved_names_, name) > 0; }

std::optional<int> Evaluator::axis_of_step(const std::string& name) const {
  for (int axis = 0; axis <= symbols_->dimensions(); ++axis) {
    const std::string& own = symbols_->axis_name(axis);
    if (name == "d" + own || name == "Δ" + own) return axis;
  }
  return {};
}

void Evaluator::check_new(const Node& name) const {
  if (is_reserved(name.text)) throw reserved_error(name);
  if (const auto earlier = definitions_.find(name.text); earlier != definitions_.end()) {
    if (!earlier->second.place.source) throw FollowsFromEarlierError();
    throw InputError(name.span,
                     fmt::format("'{}' is already declared, on line {}", name.text, earlier->second.place.line()));
  }
}

void Evaluator::declare(const Node& name, Value value) {
  check_new(name);
  definitions_.emplace(name.text, Definition{name.span, definitions_.size(), std::move(value), {}, {}, letter_uses_});
}

void Evaluator::declare_function(const Node& head, const Node& body) {
  check_new(head);
  Scope scope;
  for (const Node& pattern : head.children) bind_pattern(pattern, scope.arguments);
  check_body(body, scope);
  definitions_.emplace(head.text, Definition{head.span, definitions_.size(), {}, head, body});
}

void Evaluator::declare_failed(const std::string& name) {
  if (!is_reserved(name)) definitions_.emplace(name, Definition{{}, definitions_.size(), {}, {}, {}});
}

void Evaluator::redefine(const std::string& name, Value value) {
  Definition& definition = definitions_.at(name);
  definition.value = std::move(value);
  definition.letter_uses = {};
}

void Evaluator::check_body(const Node& node, const Scope& scope) {
  const bool is_named = node.kind == Kind::name || node.kind == Kind::call || node.kind == Kind::subscript;
  const bool is_letter = node.kind == Kind::name && is_index_letter(node.text);
  if (is_named && !is_letter && find(node.text, scope) == nullptr && !lookup(node.text, scope) &&
      std::ranges::count(builtin_names_, node.text) == 0) {
    throw undeclared(node, scope);
  }
  Scope inner = scope;
  inner.in_subscript |= node.kind == Kind::subscript;
  inner.in_argument |= node.kind == Kind::call;
  for (const Node& child : node.children) check_body(child, inner);
}

bool Evaluator::knows(const std::string& name) const {
  return find(name, {}) != nullptr || is_reserved(name) || lookup(name, {});
}

std::vector<std::string> Evaluator::declared_names() const {
  std::vector<std::string> names;
  for (const auto& [name, definition] : definitions_) names.push_back(name);
  return names;
}

int Evaluator::exact_field(int unknown, const Span& place) {
  if (!exact_fields_.contains(unknown)) {
    const Field& of = symbols_->field(unknown);
    exact_fields_[unknown] = symbols_->add({"exact(" + of.name + ")", Role::given, place, of.depends});
  }
  return exact_fields_[unknown];
}

const Evaluator::Definition* Evaluator::find(const std::string& name, const Scope& scope) const {
  const auto found = definitions_.find(name);
  if (found == definitions_.end() || found->second.position >= scope.visible) return nullptr;
  if (!found->second.place.source) throw FollowsFromEarlierError();
  return &found->second;
}

std::optional<Value> Evaluator::reserved(const std::string& name, const Scope& scope) const {
  for (int axis = steady_ ? 1 : 0; axis <= symbols_->dimensions(); ++axis) {
    if (name == symbols_->axis_name(axis)) return Value::scalar(symbols_->symbol(Jet{axis}));
    if (axis_of_step(name) == axis) return Value::scalar(symbols_->step(axis));
  }
  if (name == "pi") return Value::scalar(GiNaC::Pi);
  if (name == "I") return Value::scalar(GiNaC::I);
  if (name == "N") return Value::scalar(symbols_->intervals());
  if (name == "n" && (scope.in_subscript || scope.in_argument)) return Value::scalar(time_index_);
  return {};
}

std::optional<Value> Evaluator::lookup(const std::string& name, const Scope& scope) const {
  const auto argument = scope.arguments.find(name);
  const bool is_argument = argument != scope.arguments.end();
  if (scope.in_subscript && is_index_letter(name)) {
    // An argument stands for an index only if it was given one: F(j + 1) for `let F(k) = u[n,k]^2`.
    const auto is_position = [&](const ex& e) {
      return !letters_.in(e).empty() || e.has(symbols_->intervals()) || as_rational(e);
    };
    if (!is_argument || !argument->second.is_scalar() || !is_position(argument->second.entries[0])) {
      return Value::scalar(letters_.symbol(name));
    }
  }
  if (is_argument) return argument->second;
  if (const Definition* definition = find(name, scope)) return definition->value;
  if (auto value = reserved(name, scope)) return value;

  return derivative(name, scope);
}

std::optional<Value> Evaluator::derivative(const std::string& name, const Scope& scope) const {
  // It is a declared field, '_', and names of axes. Each of those names may have a '_' of its own.
  std::size_t bar = name.size();
  std::optional<std::vector<int>> axes;
  for (std::size_t tried = 0; !axes && tried < highest_derivative; ++tried) {
    bar = bar == 0 ? std::string::npos : name.rfind('_', bar - 1);
    if (bar == std::string::npos || bar + 1 == name.size()) return {};
    axes = axes_spelt_by(name.substr(bar + 1), axis_names());
  }
  const Definition* base = axes ? find(name.substr(0, bar), scope) : nullptr;
  if (base == nullptr || !base->value) return {};
  Value value = *base->value;
  for (ex& entry : value.entries) {
    const Jet* jet = symbols_->jet(entry);
    if (jet == nullptr || symbols_->field(jet->field).role == Role::stage) return {};
    for (const int axis : *axes) {
      if (axis == 0 && steady_) return {};
      entry = symbols_->differentiate(entry, axis);
    }
  }
  return value;
}

Value Evaluator::read(const Node& node, const Scope& scope) {
  const std::string& name = node.text;
  const bool is_letter = node.kind == Kind::name && is_index_letter(name);
  const auto value = lookup(name, scope);
  if (!value && !is_letter) throw undeclared(node, scope);
  if (!value) {
    letter_uses_.undeclared.emplace(name, node.span);
    return Value::scalar(letters_.symbol(name));
  }
  const bool is_hidden = scope.arguments.contains(name) || (is_letter && scope.in_subscript);
  if (const Definition* definition = is_hidden ? nullptr : find(name, scope)) {
    letter_uses_.add(definition->letter_uses);
    if (is_letter) letter_uses_.declared.emplace(name, node.span);
  }
  return *value;
}

Value Evaluator::evaluate(const Node& node) {
  evaluations_ = 0;
  depth_ = 0;
  return evaluate(node, {});
}

void Evaluator::measure(const Value& value, const Span& place, long copies) {
  for (const ex& entry : value.entries) {
    measured_nodes_ += check_size(entry, place, copies);
    if (measured_nodes_ > most_measured_nodes)
      throw InputError(place, "the formulas of this file grow too large when they are written out");
  }
}

Value Evaluator::evaluate(const Node& node, const Scope& scope) {
  ++evaluations_;
  ++depth_;
  if (evaluations_ > most_evaluations || depth_ > deepest_evaluation)
    throw InputError(node.span, "this expression grows too large when it is written out",
                     "a 'stage' names a value without repeating it");
  try {
    Value value = compute(node, scope);
    --depth_;
    if (node.kind == Kind::call || node.kind == Kind::power || node.kind == Kind::list || depth_ == 0)
      measure(value, node.span);
    const auto is_huge = [](const ex& entry) {
      return (fn::function(fn::id_of(entry)).grows_exponentially || GiNaC::is_a<GiNaC::power>(entry)) &&
             !has_imaginary_unit(entry) && symbols_of(entry).empty() && !approximate(entry);
    };
    if (node.kind != Kind::name && std::ranges::any_of(value.entries, is_huge))
      throw NoValue(node.span, "this number is too large: the limit is 10^10000");
    return value;
  } catch (const TooLarge& error) {
    throw InputError(node.span, error.what());
  } catch (const std::domain_error&) {
    throw NoValue(node.span, "this has no value: it divides by zero or meets a pole");
  } catch (const std::overflow_error&) {
    throw NoValue(node.span, "this has no value: it divides by zero");
  }
}

Value Evaluator::compute(const Node& node, const Scope& scope) {
  switch (node.kind) {
    case Kind::literal: return Value::scalar(literal(node));
    case Kind::name: return read(node, scope);
    case Kind::call: return call(node, scope);
    case Kind::subscript: return subscript(node, scope);
    case Kind::list: {
      std::vector<Value> rows;
      rows.reserve(node.children.size());
      for (const Node& child : node.children) rows.push_back(evaluate(child, scope));
      return stack(rows, node.span);
    }
    case Kind::negation: return evaluate(node.children[0], scope).map([](const ex& entry) { return -entry; });
    case Kind::power: {
      const Value base = evaluate(node.children[0], scope);
      return power(base, evaluate(node.children[1], scope).as_scalar(node.children[1].span), node.span);
    }
    case Kind::product: return product(node, scope);
    case Kind::sum: return sum(node, scope);
    case Kind::comparison:
    case Kind::logic: return Value::scalar(condition(node, scope));
    case Kind::string: throw InputError(node.span, "text belongs in 'title' or in file(...)");
    default: throw InputError(node.span, "'in' belongs in a 'domain' statement");
  }
}

Value Evaluator::product(const Node& node, const Scope& scope) {
  Value result = evaluate(node.children[0], scope);
  for (std::size_t k = 1; k < node.children.size(); ++k) {
    const Span& place = node.children[k].span;
    Value operand = evaluate(node.children[k], scope);
    if (node.operators[k - 1] == "/") {
      if (operand.is_square()) throw InputError(place, "cannot divide by a matrix", "multiply by inverse(...)");
      if (operand.as_scalar(place).is_zero()) throw NoValue(place, "division by zero");
      operand = Value::scalar(1 / operand.entries[0]);
    }
    result = multiply(result, operand, place);
    measure(result, node.span);
  }
  return result;
}

Value Evaluator::sum(const Node& node, const Scope& scope) {
  // Pairwise summation. `partial` holds sums of 2^i terms, one for each bit of the count so far, and they merge as a
  // binary counter carries. GiNaC copies a sum to add to it, so adding term by term would take quadratic time.
  constexpr std::size_t short_sum = 16;  // Partial sums are measured only past this term.
  std::vector<Value> partial;
  for (std::size_t k = 0; k < node.children.size(); ++k) {
    const Span& place = node.children[k].span;
    const Value term = evaluate(node.children[k], scope);
    partial.push_back(k == 0 || node.operators[k - 1] == "+" ? term : term.map(std::negate<>()));
    const bool is_last = k + 1 == node.children.size();
    for (std::size_t count = k + 1; partial.size() > 1 && (count % 2 == 0 || is_last); count /= 2) {
      const Value last = std::move(partial.back());
      partial.pop_back();
      partial.back() = add(partial.back(), last, place);
      if (k > short_sum) measure(partial.back(), node.span);
    }
  }
  return partial[0];
}

std::optional<Value> Evaluator::needless(const Node& node, const Scope& scope) {
  const int depth = depth_;
  try {
    return evaluate(node, scope);
  } catch (const NoValue&) {
    depth_ = depth;
    check_body(node, scope);
    return {};
  }
}

ex Evaluator::condition(const Node& node, const Scope& scope) {
  const auto operand_at = [&](std::size_t k, bool is_needed) {
    const Node& child = node.children[k];
    const Value value = is_needed ? evaluate(child, scope) : needless(child, scope).value_or(Value::scalar(0));
    if (GiNaC::is_a<numeric>(value.as_scalar(child.span)) && has_imaginary_unit(value.entries[0]))
      throw InputError(child.span, "a complex number cannot be compared");
    return value.entries[0];
  };
  ex last = operand_at(0, true);
  // A chain of comparisons a < b < c means a < b and b < c.
  ex result = node.kind == Kind::logic ? fn::truth(last) : 1;
  for (std::size_t k = 1; k < node.children.size(); ++k) {
    const std::string& operation = node.operators[k - 1];
    const bool is_and = node.kind == Kind::comparison || operation == "and" || operation == "AND";
    const bool is_settled = result.is_equal(is_and ? 0 : 1);
    const ex before = std::exchange(last, operand_at(k, !is_settled));
    const ex holds = node.kind == Kind::comparison ? compare(before, operation, last) : fn::truth(last);
    result = is_and ? fn::both(result, holds) : fn::either(result, holds);
    measure(Value::scalar(result), node.span);
  }
  return result;
}

}  // namespace courant
