/// The part of Evaluator that applies functions and operators. A function from a `let` is evaluated with its arguments
/// bound, and a built-in function stays in the result as a call. An operator is written out at once:
///
///   Dpx(e) = (e[j+1] - e[j])/dx            D0x(e) = (e[j+1] - e[j-1])/(2 dx)
///   Dmx(e) = (e[j] - e[j-1])/dx            Dxx(e) = (e[j+1] - 2 e[j] + e[j-1])/dx^2
///
/// Here e[j+1] is e with all its indices along x moved by 1, so operators compose, and apply to any expression in grid
/// values.

#include <fmt/format.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iterator>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "compiler/frontend/evaluator.hpp"
#include "compiler/model/difference_weights.hpp"
#include "compiler/symbolic/registered_functions.hpp"

namespace courant {
namespace {

using syntax::Kind;
using syntax::Node;

/// What is written as a call, but acts on expressions as a whole and is gone from the Problem.
enum class Operator : std::uint8_t { dot, inverse, identity, diff, shift, central, ddt, exact, jacobian, difference };

/// The names of the operators, but for the differences, which have a table of their own.
const std::vector<std::pair<std::string, Operator>>& named_operators() {
  static const std::vector<std::pair<std::string, Operator>> all = {
      {"dot", Operator::dot},   {"inverse", Operator::inverse}, {"identity", Operator::identity},
      {"diff", Operator::diff}, {"shift", Operator::shift},     {"central", Operator::central},
      {"ddt", Operator::ddt},   {"exact", Operator::exact},     {"jacobian", Operator::jacobian}};
  return all;
}

/// Limits on the arguments of operators. They are far above what schemes use, and bound the size of the result.
constexpr int largest_identity = 64;
constexpr int highest_diff_order = 8;
constexpr int highest_central_derivative = 16;
constexpr int highest_central_accuracy = 64;

/// A stencil, whose weights follow from its offsets and from the order of the derivative that it approximates.
struct Difference {
  std::string axis;
  std::vector<numeric> offsets;
  int derivative;
};

/// The differences along the axes of a problem, and along x, y and z, so that those can be refused by name. Along an
/// axis p or m, one name stands for two.
std::multimap<std::string, Difference> difference_operators(const Symbols& symbols) {
  std::set<std::string> axes(default_axis_names.begin(), default_axis_names.end());
  for (int axis = 1; axis <= symbols.dimensions(); ++axis) axes.insert(symbols.axis_name(axis));
  std::multimap<std::string, Difference> table;
  for (const std::string& axis : axes) {
    table.insert({"Dp" + axis, {axis, {0, 1}, 1}});
    table.insert({"Dm" + axis, {axis, {-1, 0}, 1}});
    table.insert({"D0" + axis, {axis, {-1, 1}, 1}});
    table.insert({fmt::format("D{0}{0}", axis), {axis, {-1, 0, 1}, 2}});
  }
  return table;
}

Difference difference_called(const Symbols& symbols, const Node& call) {
  const auto table = difference_operators(symbols);
  const Difference& first = table.find(call.text)->second;
  if (table.count(call.text) == 1) return first;
  throw InputError(
      call.span, fmt::format("along {}, '{}' may be a first or a second difference", first.axis, call.text),
      fmt::format("write the first with shift(e, {0}, ...), and the second as central(e, {0}, 2, 2)", first.axis));
}

/// Of a built-in name. Those of the differences alone begin with a capital D.
std::optional<Operator> operator_named(const std::string& name) {
  for (const auto& [own, what] : named_operators()) {
    if (own == name) return what;
  }
  return name.starts_with('D') ? std::optional(Operator::difference) : std::nullopt;
}

void expect_arguments(const Node& call, std::size_t count, const std::string& usage = "") {
  if (call.children.size() == count) return;
  throw InputError(call.span,
                   fmt::format("'{}' takes {}, not {}", call.text, counted(static_cast<long>(count), "argument"),
                               call.children.size()),
                   usage);
}

int whole_number(const ex& e, int lowest, int highest, const Span& place) {
  const auto value = as_integer(e);
  if (!value || *value < lowest || *value > highest) {
    throw InputError(place, fmt::format("expected a whole number from {} to {}", lowest, highest));
  }
  return static_cast<int>(*value);
}

Value entrywise(const Value& a, const Value& b, const Span& place,
                const std::function<ex(const ex&, const ex&)>& function) {
  auto [result, other] = conform(a, b, true, place);
  for (std::size_t k = 0; k < result.entries.size(); ++k)
    result.entries[k] = function(result.entries[k], other.entries[k]);
  return result;
}

/// A function of the table: entry by entry, but of a matrix as a whole if it takes one argument.
Value apply_builtin(const fn::Function& function, const Node& node, const std::vector<Value>& arguments) {
  const bool is_folded = function.syntax == fn::Syntax::variadic && std::ssize(arguments) > function.arity;
  if (!is_folded) expect_arguments(node, function.arity);
  if (function.arity == 1) {
    const auto of_one = [&](const ex& a) { return function.value({a}); };
    const bool is_matrix = arguments[0].shape.size() == 2;
    return is_matrix ? matrix_function(arguments[0], of_one, node.span) : arguments[0].map(of_one);
  }
  const auto of_pair = [&](const ex& a, const ex& b) { return function.value({a, b}); };
  Value result = arguments[0];
  for (std::size_t k = 1; k < arguments.size(); ++k) result = entrywise(result, arguments[k], node.span, of_pair);
  return result;
}

/// The operators that need nothing but the values of their arguments.
Value linear_algebra(Operator what, const Node& node, const std::vector<Value>& arguments) {
  expect_arguments(node, what == Operator::dot ? 2 : 1);
  if (what == Operator::inverse) return inverse(arguments[0], node.span);
  if (what == Operator::identity)
    return identity(whole_number(arguments[0].as_scalar(node.span), 1, largest_identity, node.children[0].span));
  const auto [a, b] = conform(arguments[0], arguments[1], false, node.span);
  return Value::scalar(GiNaC::add(entrywise(a, b, node.span, std::multiplies<>()).entries));
}

/// Binds a parameter to its argument. A list of names takes a vector or a matrix apart, by components or rows.
void bind_argument(const Node& pattern, const Value& value, std::map<std::string, Value>& arguments,
                   const Span& place) {
  if (pattern.kind == Kind::name) {
    arguments[pattern.text] = value;
    return;
  }
  const std::size_t count = pattern.children.size();
  if (value.is_scalar() || value.shape[0] != static_cast<int>(count)) {
    throw InputError(place, fmt::format("the argument {} cannot take {}", pattern.span.text(), value.description()));
  }
  const auto size = static_cast<std::ptrdiff_t>(value.entries.size() / count);
  auto first = value.entries.begin();
  for (const Node& part : pattern.children) {
    bind_argument(part, {{value.shape.begin() + 1, value.shape.end()}, {first, first + size}}, arguments, place);
    first += size;
  }
}

}  // namespace

std::vector<std::string> Evaluator::list_builtins() const {
  std::vector<std::string> names;
  for (const fn::Function& function : fn::table()) {
    if (fn::find(function.name) != nullptr) names.emplace_back(function.name);
  }
  for (const auto& entry : named_operators()) names.push_back(entry.first);
  for (const auto& entry : difference_operators(*symbols_)) names.push_back(entry.first);
  return names;
}

int Evaluator::axis_named(const std::string& name, const Span& place) const {
  for (int axis = steady_ ? 1 : 0; axis <= symbols_->dimensions(); ++axis) {
    if (name == symbols_->axis_name(axis)) return axis;
  }
  const bool is_usual = std::ranges::count(default_axis_names, name) > 0;
  throw InputError(place, is_usual ? fmt::format("the grid values have no index for {}", name) : "expected an axis",
                   axes_text());
}

Value Evaluator::call(const Node& node, const Scope& scope) {
  const std::string& name = node.text;
  const Definition* definition = scope.arguments.contains(name) ? nullptr : find(name, scope);
  const bool is_user_function = definition != nullptr && definition->head;
  if (const auto value = is_user_function ? std::nullopt : lookup(name, scope)) throw not_a_function(node, *value);
  const auto what = operator_named(name);
  if (!is_user_function) {
    if (name == "file")
      throw InputError(node.span, "file(...) is the whole right side of a 'given' or 'initial' statement");
    if (std::ranges::count(builtin_names_, name) == 0) throw undeclared(node, scope);
    if (fn::find(name) == &fn::function(fn::Id::choose)) return choice(node, scope);
    if (what == Operator::jacobian) return jacobian(node, scope);
    if (what == Operator::ddt || what == Operator::exact) return on_grid_values(node, scope);
    if (what == Operator::diff || what == Operator::shift || what == Operator::central || what == Operator::difference)
      return along_axis(node, scope);
  }
  Scope inner = scope;
  inner.in_argument |= is_user_function;
  std::vector<Value> arguments;
  arguments.reserve(node.children.size());
  for (const Node& child : node.children) arguments.push_back(evaluate(child, inner));
  if (!is_user_function)
    return what ? linear_algebra(*what, node, arguments) : apply_builtin(*fn::find(name), node, arguments);
  expect_arguments(node, definition->head->children.size(), definition->head->span.text());
  return apply(*definition, arguments, node.span);
}

Value Evaluator::choice(const Node& node, const Scope& scope) {
  expect_arguments(node, 3, "if(condition, a, b)");
  const ex condition = fn::truth(evaluate(node.children[0], scope).as_scalar(node.children[0].span));
  const auto branch = [&](int k, bool is_passed_over) {
    const Node& child = node.children[k];
    return is_passed_over ? needless(child, scope).value_or(Value::scalar(0)) : evaluate(child, scope);
  };
  const Value if_true = branch(1, condition.is_zero());
  const Value if_false = branch(2, condition.is_equal(1));
  return entrywise(if_true, if_false, node.span, [&](const ex& a, const ex& b) { return fn::choose(condition, a, b); });
}

Value Evaluator::apply(const Definition& function, const std::vector<Value>& arguments, const Span& place) {
  Scope scope{{}, function.position};
  for (std::size_t k = 0; k < arguments.size(); ++k)
    bind_argument(function.head->children[k], arguments[k], scope.arguments, place);
  return evaluate(function.body, scope);
}

Value Evaluator::along_axis(const Node& node, const Scope& scope) {
  const std::string& name = node.text;
  const auto argument = [&](int k) { return evaluate(node.children[k], scope).as_scalar(node.children[k].span); };
  const auto what = operator_named(name);
  const bool is_difference = what == Operator::difference;
  Difference stencil = is_difference ? difference_called(*symbols_, node) : Difference{};
  if (is_difference) expect_arguments(node, 1);
  if (what == Operator::shift) expect_arguments(node, 3, "shift(e, x, 1/2)");
  if (what == Operator::central) expect_arguments(node, 4, "central(e, x, derivative, accuracy)");
  if (what == Operator::diff && node.children.size() != 3) expect_arguments(node, 2, "diff(e, x)");
  const int axis = is_difference ? axis_named(stencil.axis, node.span)
                                 : axis_named(node.children[1].span.text(), node.children[1].span);
  const Value operand = evaluate(node.children[0], scope);

  if (what == Operator::diff) {
    const int order =
        node.children.size() == 3 ? whole_number(argument(2), 0, highest_diff_order, node.children[2].span) : 1;
    return operand.map([&](ex e) {
      if (!symbols_->samples(e).empty())
        throw InputError(
            node.span, "grid values have no derivative",
            fmt::format("write a difference, with Dp{0}, Dm{0}, D0{0} or D{0}{0}", symbols_->axis_name(axis)));
      if (const auto letters = letters_.in(e); !letters.empty())
        throw InputError(node.span,
                         fmt::format("'{}' is not declared, and an index has no derivative", *letters.begin()));
      for (int k = 0; k < order; ++k) {
        measure(Value::scalar(e), node.span, derivative_growth);
        e = symbols_->differentiate(e, axis);
      }
      return e;
    });
  }
  // The other operators move indices, so everything in the operand that varies along the axis must have one.
  for (const ex& e : operand.entries) {
    for (const Jet& jet : symbols_->jets(e)) {
      if (!symbols_->field(jet.field).depends[axis]) continue;
      throw InputError(node.children[0].span,
                       fmt::format("'{}' moves indices, and '{}' has none", name, name_of(symbols_->symbol(jet))));
    }
    for (const Sample& sample : symbols_->samples(e)) {
      if (axis != 0 || symbols_->field(sample.field).role != Role::stage) continue;
      throw InputError(node.span,
                       fmt::format("the stage '{}' has no time level to move", symbols_->field(sample.field).name));
    }
  }
  const auto within_reach = [&](const ex& e) {
    for (const Sample& sample : symbols_->samples(e)) {
      const Index& index = sample.at[axis];
      if (index.anchor == Anchor::running &&
          (abs(index.rational()) > farthest_offset || index.rational().denom() > finest_fraction))
        throw InputError(node.span,
                         fmt::format("this moves an index beyond the limits: a size of {}, a denominator of {}",
                                     farthest_offset, finest_fraction));
    }
    return e;
  };
  const auto moved = [&](const ex& e, const numeric& offset) {
    return letters_.shifted(symbols_->shift(e, axis, offset), axis, offset);
  };
  if (what == Operator::shift) {
    const auto offset = as_rational(argument(2));
    if (!offset || abs(*offset) > farthest_offset || offset->denom() > finest_fraction)
      throw InputError(node.children[2].span,
                       fmt::format("a shift is a rational number, at most {} in size", farthest_offset));
    return operand.map([&](const ex& e) { return within_reach(moved(e, *offset)); });
  }
  if (what == Operator::central) {
    stencil.derivative = whole_number(argument(2), 0, highest_central_derivative, node.children[2].span);
    const int accuracy = whole_number(argument(3), 2, highest_central_accuracy, node.children[3].span);
    if (accuracy % 2 != 0)
      throw InputError(node.children[3].span, "a centred difference has an even order of accuracy");
    stencil.offsets = centred_offsets(stencil.derivative, accuracy);
  }
  measure(operand, node.span, std::ssize(stencil.offsets));
  return operand.map([&](const ex& e) {
    const auto at = [&](const numeric& offset) { return moved(e, offset); };
    return within_reach(difference(at, symbols_->step(axis), stencil.offsets, stencil.derivative));
  });
}

Value Evaluator::on_grid_values(const Node& node, const Scope& scope) {
  expect_arguments(node, 1);
  const auto what = operator_named(node.text);
  return evaluate(node.children[0], scope).map([&](const ex& e) {
    // ddt(e) is the sum of (de/du) u_t over the grid values u of unknowns. exact(e) replaces each u by its solution.
    ex rate = 0;
    exmap exact;
    for (const ex& part : symbols_of(e)) {
      if (const Jet* jet = symbols_->jet(part); jet != nullptr && symbols_->field(jet->field).role == Role::unknown) {
        if (what == Operator::ddt) throw InputError(node.span, "ddt takes grid values", "as in ddt(u[n,j])");
        exact[part] = symbols_->symbol(Jet{exact_field(jet->field, node.span), jet->orders});
      }
      if (symbols_->sample(part) == nullptr) continue;
      Sample sample = *symbols_->sample(part);
      const Field& field = symbols_->field(sample.field);
      if (sample.rate || field.role == Role::stage ||
          (what == Operator::ddt && field.role != Role::unknown && field.depends[0])) {
        throw InputError(node.span, fmt::format("'{}' cannot be applied to {}", node.text, name_of(part)),
                         "it takes grid values of the unknowns");
      }
      if (field.role != Role::unknown) continue;
      if (what == Operator::exact) {
        exact[part] = symbols_->symbol(Sample{exact_field(sample.field, node.span), sample.at});
      } else {
        sample.rate = true;
        rate += e.diff(GiNaC::ex_to<GiNaC::symbol>(part)) * symbols_->symbol(sample);
      }
    }
    return what == Operator::ddt ? rate : substitute(e, exact);
  });
}

Value Evaluator::jacobian(const Node& node, const Scope& scope) {
  expect_arguments(node, 2, "jacobian(F, V)");
  const Node& name = node.children[0];
  const Definition* function = name.kind == Kind::name ? find(name.text, scope) : nullptr;
  if (function == nullptr || !function->head || function->head->children.size() != 1) {
    throw InputError(name.span, "expected the name of a 'let' function of one argument");
  }
  const Value point = evaluate(node.children[1], scope);
  if (point.shape.size() == 2) throw InputError(node.children[1].span, "expected a vector or a scalar, not a matrix");
  // The function is applied to new symbols and differentiated by them, and the point is substituted afterwards.
  exmap actual_values;
  const Value variables = point.map([&](const ex& entry) {
    const ex variable = GiNaC::symbol(fmt::format("argument{}", actual_values.size()));
    actual_values[variable] = entry;
    return variable;
  });
  const Value image = apply(*function, {variables}, node.span);
  if (image.shape.size() == 2) throw InputError(name.span, "a matrix has no Jacobian");
  Value result{image.shape, {}};
  if (!point.is_scalar()) result.shape.push_back(point.shape[0]);
  for (const ex& component : image.entries) {
    for (const ex& variable : variables.entries) {
      result.entries.push_back(substitute(component.diff(GiNaC::ex_to<GiNaC::symbol>(variable)), actual_values));
    }
  }
  return result;
}

}  // namespace courant
