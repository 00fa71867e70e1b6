// The statements that declare names or give data.

#include <fmt/format.h>

#include "compiler/model/reading.hpp"

namespace courant::reading {
namespace {

using syntax::Kind;
using syntax::Node;

const Node& expect_name(const Node& node) {
  if (node.kind != Kind::name) throw InputError(node.span, "expected a name");
  return node;  // NOLINT(bugprone-return-const-ref-from-parameter): every node outlives the reading of its tree.
}

/// The name in `NAME` or `NAME = ...`.
const Node& declared_name(const Node& item) { return expect_name(item.is_equation() ? item.children[0] : item); }

PerAxis<bool> every_axis(const State& state) {
  PerAxis<bool> depends{!state.problem.steady};
  for (int axis = 1; axis <= state.problem.dimensions(); ++axis) depends[axis] = true;
  return depends;
}

void check_room(const State& state, const Span& place) {
  if (std::ssize(state.problem.quantities) >= most_quantities)
    throw InputError(place, fmt::format("the limit is {} unknowns, params, givens and numbers", most_quantities),
                     "a constant can be a 'let'");
}

ex add_quantity(State& state, Field field) {
  check_room(state, field.place);
  const ex symbol = state.symbols().symbol(Jet{state.symbols().add(std::move(field))});
  state.problem.quantities.push_back(symbol);
  return symbol;
}

ex add_constant(State& state, const Node& name) {
  check_room(state, name.span);
  const ex symbol = GiNaC::realsymbol(name.text);
  state.evaluator.declare(name, Value::scalar(symbol));
  state.problem.quantities.push_back(symbol);
  return symbol;
}

/// `assume dy = dx`: every step in the chain becomes a multiple of the first in the order x, y, z.
void assume_equal_steps(State& state, const Node& item) {
  exmap& equal = state.problem.equal_steps;
  for (std::size_t k = 1; k < item.children.size(); ++k) {
    const ex difference =
        substitute(state.evaluator.scalar(item.children[k - 1]) - state.evaluator.scalar(item.children[k]), equal);
    const std::vector<ex> sides = symbols_of(difference);
    if (difference.is_zero()) continue;
    const auto is_space_step = [&](const ex& e) {
      return e.is_equal(state.symbols().step(1)) || e.is_equal(state.symbols().step(2)) ||
             e.is_equal(state.symbols().step(3));
    };
    ex ratio = 0;
    if (sides.size() == 2 && std::ranges::all_of(sides, is_space_step) &&
        difference.is_polynomial(GiNaC::lst{sides[0], sides[1]})) {
      const ex last = difference.coeff(sides[1]);
      if (!last.is_zero()) ratio = ((sides[1] - difference / last) / sides[0]).expand();
    }
    if (!as_double(ratio) || *as_double(ratio) <= 0) {
      throw InputError(item.span, "an equality in 'assume' makes one space step a multiple of another, as in dy = dx",
                       "to fix a value, use --set NAME=VALUE");
    }
    const exmap rule = {{sides[1], ratio * sides[0]}};
    for (auto& entry : equal) entry.second = substitute(entry.second, rule);
    equal.insert(*rule.begin());
    state.problem.equal_steps_place = item.span;
  }
}

void read_field_data(State& state, const Node& item, bool is_initial) {
  expect_equation(item, is_initial ? "initial u = sin(x)" : "exact u = sin(x - t)");
  const Value targets = state.evaluator.evaluate(item.children[0]);
  const std::vector<Data> data = read_data(state, item.children[1], targets.entries.size());
  for (std::size_t k = 0; k < data.size(); ++k) {
    const Jet* jet = state.symbols().jet(targets.entries[k]);
    const bool is_rate = jet != nullptr && is_initial && jet->orders == PerAxis<int>{1, 0, 0, 0};
    if (jet == nullptr || state.symbols().field(jet->field).role != Role::unknown ||
        (!is_rate && jet->orders != PerAxis<int>{})) {
      throw InputError(item.children[0].span,
                       is_initial ? "expected an unknown, or its derivative in time" : "expected an unknown");
    }
    if (data[k].file && !is_initial) throw InputError(data[k].place, "an exact solution is a formula, not a file");
    for (const Jet& read : state.symbols().jets(data[k].formula.value_or(0))) {
      if (state.symbols().field(read.field).name.starts_with("exact(") && !is_initial)
        throw InputError(data[k].place, "an exact solution cannot be defined by exact(...)");
    }
    auto& table = is_rate ? state.problem.initial_rate : is_initial ? state.problem.initial : state.problem.exact;
    if (const auto [earlier, is_new] = table.emplace(jet->field, data[k]); !is_new) {
      throw InputError(item.children[0].span, fmt::format("'{}' has these data already, from line {}",
                                                          name_of(targets.entries[k]), earlier->second.place.line()));
    }
  }
}

}  // namespace

void read_unknown(State& state, const Node& item) {
  const auto scalar = [&](const Node& name) {
    state.evaluator.declare(expect_name(name), Value::scalar(0));
    const ex symbol = add_quantity(state, {name.text, Role::unknown, name.span, every_axis(state)});
    state.evaluator.redefine(name.text, Value::scalar(symbol));
    return symbol;
  };
  if (!item.is_equation()) {
    scalar(item);
    return;
  }
  const Node& list = item.children[1];
  if (list.kind != Kind::list)
    throw InputError(list.span, "expected the names of the components", "as in: unknown U = [rho, m, e]");
  std::vector<ex> components;
  components.reserve(list.children.size());
  for (const Node& name : list.children) components.push_back(scalar(name));
  state.evaluator.declare(declared_name(item), Value::vector(components));
}

void read_param(State& state, const Node& item) {
  const Node& name = declared_name(item);
  std::optional<ex> value;
  if (item.is_equation())
    value = admit(state, state.evaluator.scalar(item.children[1]), 0, item.children[1], "the value of a param");
  if (value && has_imaginary_unit(*value))
    throw InputError(item.children[1].span, "a param is real", "write a complex constant with 'let', or as a + I*b");
  state.problem.params.push_back({add_constant(state, name), value, name.span});
}

void read_let(State& state, const Node& item) {
  expect_equation(item, "let gamma = 1.4");
  if (item.children[0].kind == Kind::call) return state.evaluator.declare_function(item.children[0], item.children[1]);
  if (item.children[0].kind == Kind::subscript)
    throw InputError(item.children[0].span, "a 'let' takes no indices", "a value at each point is a 'stage'");
  state.evaluator.declare(declared_name(item), state.evaluator.evaluate(item.children[1]));
}

void read_given(State& state, const Node& item) {
  const Node& name = declared_name(item);
  const std::vector<Data> data =
      item.is_equation() ? read_data(state, item.children[1], 0) : std::vector<Data>{{{}, {}, name.span}};
  Value value = data[0].formula ? state.evaluator.evaluate(item.children[1]) : Value::scalar(0);
  state.evaluator.declare(name, value);
  for (std::size_t k = 0; k < data.size(); ++k) {
    Field field{value.is_scalar() ? name.text : fmt::format("{}_{}", name.text, k + 1),
                Role::given,
                name.span,
                every_axis(state),
                {},
                data[k]};
    if (data[k].file) field.depends[0] = false;
    if (data[k].formula) {
      field.depends = {};
      for (const Jet& jet : state.symbols().jets(*data[k].formula)) {
        for (int axis = 0; axis < axis_count; ++axis)
          field.depends[axis] |= state.symbols().field(jet.field).depends[axis];
      }
      field.data.formula = state.symbols().expand_givens(*data[k].formula);
      check_size(*field.data.formula, data[k].place);
    }
    value.entries[k] = add_quantity(state, field);
  }
  state.evaluator.redefine(name.text, value);
}

void read_number(State& state, const Node& item) {
  expect_equation(item, "number nu = a*dt/dx");
  const Node& name = declared_name(item);
  exmap earlier;
  for (const Number& number : state.problem.numbers) earlier[number.symbol] = number.definition;
  const ex definition = admit(state, substitute(state.evaluator.scalar(item.children[1]), earlier),
                              steps | givens | unknowns | coordinates, item.children[1], "a number");
  check_size(definition, item.children[1].span);
  if (has_imaginary_unit(definition)) throw InputError(item.children[1].span, "a number is real");
  if (symbols_of(definition).empty())
    throw InputError(item.children[1].span, "a number is a group of steps and coefficients, such as a*dt/dx",
                     "a constant is a 'param' or a 'let'");
  state.problem.numbers.push_back({add_constant(state, name), definition, item.span});
}

void read_assume(State& state, const Node& item) {
  if (item.kind != Kind::comparison && item.kind != Kind::logic)
    throw InputError(item.span, "expected an inequality", "as in: assume b > 0");
  if (std::ranges::all_of(item.operators, [](const std::string& relation) { return relation[0] == '='; }))
    return assume_equal_steps(state, item);
  const ex condition =
      admit(state, state.evaluator.scalar(item), numbers | givens | unknowns | coordinates, item, "an assumption");
  if (condition.is_zero()) throw InputError(item.span, "this assumption never holds");
  state.problem.assumptions.push_back({condition, item.span});
}

void read_domain(State& state, const Node& item) {
  if (item.kind != Kind::axis || item.children[0].kind != Kind::list || item.children[0].children.size() != 2) {
    throw InputError(item.span, "expected an axis and its interval", "as in: domain x in [0, 1] periodic");
  }
  auto& domain = state.problem.domain;
  const std::size_t axis = item.text.size() == 1 ? std::string("xyz").find(item.text) : std::string::npos;
  const int dimensions = state.problem.dimensions();
  if (axis >= static_cast<std::size_t>(dimensions)) {
    throw InputError(item.span, fmt::format("'{}' is not an axis here: the grid values have {}", item.text,
                                            counted(dimensions, "space index", "space indices")));
  }
  domain.resize(dimensions);
  if (domain[axis].place.source)
    throw InputError(item.span,
                     fmt::format("{} has its interval already, from line {}", item.text, domain[axis].place.line()));
  const auto end = [&](int k) {
    const Node& node = item.children[0].children[k];
    return admit(state, state.evaluator.scalar(node), 0, node, "the end of an interval");
  };
  domain[axis] = {end(0), end(1), !item.operators.empty(), item.span};
}

void read_initial(State& state, const Node& item) { read_field_data(state, item, true); }
void read_exact(State& state, const Node& item) { read_field_data(state, item, false); }

}  // namespace courant::reading
