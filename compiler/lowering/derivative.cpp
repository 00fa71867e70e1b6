// Derivatives of a kernel's nodes. They are taken after complex values are split, so abs(z) has its true ones.

#include <numbers>

#include "compiler/lowering/dag.hpp"

namespace courant {

Combination Dag::reopen(int number) const {
  const Kernel::Node& one = nodes_[number];
  if (one.op == Op::constant) return {exactly(constants_[one.slot]), {}};
  return one.op == Op::literal ? Combination{one.slot, {}} : open(number);
}

std::vector<int> Dag::loads(int of) const {
  std::vector<bool> needed(of + 1);
  needed[of] = true;
  std::vector<int> found;
  for (int number = of; number >= 0; --number) {
    if (!needed[number]) continue;
    if (nodes_[number].op == Op::load) found.push_back(number);
    for (const int operand : nodes_[number].operands) needed[operand] = true;
  }
  std::ranges::sort(found, [&](int a, int b) { return nodes_[a] < nodes_[b]; });
  return found;
}

Combination Dag::slope_of_call(int number, int operand) {
  const Kernel::Node call = nodes_[number];
  const std::string& name = call.name;
  const Combination one{1, {}};
  const Combination x = reopen(call.operands[0]);
  const Combination y = reopen(call.operands.back());
  Combination self = open(number);
  const auto apply = [&](const char* function, const Combination& e) {
    return open(node(Op::call, {close(e)}, 0, {}, function));
  };
  if (name == "sqrt") return numeric(1, 2) * product({{self, -1}});
  if (name == "exp") return self;
  if (name == "log") return product({{x, -1}});
  if (name == "sin") return apply("cos", x);
  if (name == "cos") return numeric(-1) * apply("sin", x);
  if (name == "sinh") return apply("cosh", x);
  if (name == "cosh") return apply("sinh", x);
  if (name == "tan") return one + product({{self, 2}});
  if (name == "tanh") return one - product({{self, 2}});
  if (name == "atan") return product({{one + product({{x, 2}}), -1}});
  if (name == "erf") return exactly(2 * std::numbers::inv_sqrtpi) * apply("exp", numeric(-1) * product({{x, 2}}));
  if (name == "atan2")
    return product({{operand == 0 ? y : numeric(-1) * x, 1}, {product({{x, 2}}) + product({{y, 2}}), -1}});
  if (name == "pow") {
    if (operand == 1) return product({{self, 1}, {apply("log", x), 1}});
    return product({{y, 1}, {open(node(Op::call, {call.operands[0], close(y - one)}, 0, {}, "pow")), 1}});
  }
  if (name != "fabs") return {};
  const int negative = node(Op::less, {call.operands[0], node(Op::literal, {}, 0)});
  return open(node(Op::select, {negative, node(Op::literal, {}, -1), node(Op::literal, {}, 1)}));
}

Combination Dag::derivative(int of, int by, std::map<int, Combination>& known) {
  if (of == by) return {1, {}};
  if (const auto found = known.find(of); found != known.end()) return found->second;
  const Kernel::Node one = nodes_[of];
  const auto slope = [&](int k) { return derivative(one.operands[k], by, known); };
  const auto chain = [&](int k, int other) { return product({{slope(k), 1}, {reopen(one.operands[other]), 1}}); };
  const auto select = [&](int condition, const Combination& a, const Combination& b) {
    return (a - b).is_zero() ? a : open(node(Op::select, {condition, close(a), close(b)}));
  };
  Combination result;
  switch (one.op) {
    case Op::add: result = slope(0) + slope(1); break;
    case Op::subtract: result = slope(0) - slope(1); break;
    case Op::negate: result = numeric(-1) * slope(0); break;
    case Op::multiply: result = chain(0, 1) + chain(1, 0); break;
    case Op::multiply_add: result = chain(0, 1) + chain(1, 0) + slope(2); break;
    case Op::divide:
      result = product({{slope(0) - product({{slope(1), 1}, {open(of), 1}}), 1}, {open(one.operands[1]), -1}});
      break;
    case Op::min: result = select(node(Op::less, one.operands), slope(0), slope(1)); break;
    case Op::max: result = select(node(Op::less, one.operands), slope(1), slope(0)); break;
    case Op::select: result = select(one.operands[0], slope(1), slope(2)); break;
    case Op::call:
      for (int k = 0; k < static_cast<int>(one.operands.size()); ++k) {
        if (slope(k).is_zero()) continue;
        Combination term = product({{slope(k), 1}, {slope_of_call(of, k), 1}});
        // At sqrt(0), as in the modulus of a complex zero, any finite slope serves.
        if (one.name == "sqrt") term = select(node(Op::less, {node(Op::literal, {}, 0), of}), term, {});
        result = result + term;
      }
      break;
    default: break;
  }
  return known[of] = result;
}

}  // namespace courant
