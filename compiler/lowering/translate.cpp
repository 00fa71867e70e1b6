#include "compiler/lowering/translate.hpp"

#include <fmt/format.h>

#include "compiler/lowering/data.hpp"
#include "compiler/model/functions.hpp"
#include "grammar/diagnostics.hpp"

namespace courant {
namespace {

using GiNaC::is_a;
using Op = Kernel::Op;

constexpr int largest_unrolled_power = 64;

const std::map<std::string, Op>& conditions() {
  static const std::map<std::string, Op> all = {
      {"<", Op::less}, {"<=", Op::less_equal}, {"==", Op::equal}, {"and", Op::both}, {"or", Op::either}};
  return all;
}

}  // namespace

void Translator::store(const runtime::Parts& arrays, const ex& e, bool checked, const Span& place) {
  const Complex result = guarded(e, place);
  if (!arrays.imaginary && !result.imaginary.is_zero())
    throw InputError(place, "with the values of this run, this is not a real number");
  stores_.push_back({arrays.real, dag_.close(result.real), checked});
  if (arrays.imaginary) stores_.push_back({*arrays.imaginary, dag_.close(result.imaginary), checked});
}

std::vector<int> Translator::nodes(const ex& e, const Span& place) {
  const Complex result = guarded(e, place);
  if (problem_.complex) return {dag_.close(result.real), dag_.close(result.imaginary)};
  if (!result.imaginary.is_zero()) throw InputError(place, "with the values of this run, this is not a real number");
  return {dag_.close(result.real)};
}

Translator::Complex Translator::guarded(const ex& e, const Span& place) {
  place_ = place;
  try {
    return value(e);
  } catch (const std::domain_error&) {
    throw InputError(place, "with the values of this run, this divides by zero");
  } catch (const std::overflow_error&) {
    throw InputError(place, "with the values of this run, this divides by zero");
  }
}

Translator::Complex Translator::value(const ex& e) {
  if (const auto known = values_.find(e); known != values_.end()) return known->second;
  const Complex result = compute(e);
  return values_[e] = result;
}

Combination Translator::real_value(const ex& e) {
  const Complex result = value(e);
  if (!result.imaginary.is_zero())
    throw InputError(place_, "complex values cannot be compared or rounded", "take abs(...) first");
  return result.real;
}

Translator::Complex Translator::of_constant(const ex& e) {
  const auto number = is_a<numeric>(e) ? std::optional(GiNaC::ex_to<numeric>(e)) : approximate(e);
  if (!number) throw InputError(place_, "with the values of this run, this has no value");
  return {{number->real(), {}}, {number->imag(), {}}};
}

Translator::Complex Translator::compute(const ex& e) {
  if (is_a<GiNaC::symbol>(e)) {
    const Sample* sample = problem_.symbols->sample(e);
    return sample != nullptr ? of_sample(*sample) : of_constant(grid_.evaluate(problem_, e, place_));
  }
  if (is_a<GiNaC::add>(e)) {
    Complex sum;
    for (const ex& term : e) {
      const Complex part = value(term);
      sum = {std::move(sum.real) + part.real, std::move(sum.imaginary) + part.imaginary};
    }
    return sum;
  }
  if (is_a<GiNaC::mul>(e)) return of_product({e.begin(), e.end()});
  if (is_a<GiNaC::power>(e)) return of_product({e});
  return is_a<GiNaC::function>(e) ? of_function(e) : of_constant(e);
}

Translator::Complex Translator::of_sample(const Sample& sample) {
  const int axis = sample.field;
  if (axis < axis_count) {
    const Combination place =
        Dag::open(axis == 0 ? dag_.node(Op::level, {}) : dag_.node(Op::index, {}, grid_.dim(axis))) +
        value(sample.at[axis].offset).real;
    if (axis == 0) return {value(problem_.symbols->step(0)).real.constant * Dag::open(dag_.close(place)), {}};
    // One division last, so that a point such as x = 1/2 is met exactly.
    const numeric count = grid_.intervals[axis];
    const Combination scaled = value(grid_.length[axis]).real.constant * place + count * value(grid_.lower[axis]).real;
    return {Dag::open(dag_.node(Op::divide, {dag_.close(scaled), dag_.constant(count.to_double())})), {}};
  }
  if (problem_.symbols->field(sample.field).role == Role::given) {
    const ex formula = formula_at(problem_, grid_, sample);
    const bool is_stored = formula.is_equal(problem_.symbols->symbol(sample));
    if (!is_stored && (problem_.symbols->samples(formula).empty() || !locate_(sample))) return value(formula);
  }
  const runtime::Parts arrays = locate_(sample).value();
  const auto load = [&](int array) {
    const std::string name = name_of(problem_.symbols->symbol(sample)) + (array == arrays.real ? "" : "i");
    return Dag::open(dag_.node(Op::load, {}, array, displacement(grid_, sample), name));
  };
  return {load(arrays.real), arrays.imaginary ? load(*arrays.imaginary) : Combination()};
}

Translator::Complex Translator::times(const Complex& a, const Complex& b) {
  const auto product = [&](const Combination& p, const Combination& q) { return dag_.product({{p, 1}, {q, 1}}); };
  return {product(a.real, b.real) - product(a.imaginary, b.imaginary),
          product(a.real, b.imaginary) + product(a.imaginary, b.real)};
}

Translator::Complex Translator::inverse(const Complex& z) {
  const Combination square = dag_.product({{z.real, 2}}) + dag_.product({{z.imaginary, 2}});
  return times({z.real, numeric(-1) * z.imaginary}, {dag_.product({{square, -1}}), {}});
}

Translator::Complex Translator::of_product(const GiNaC::exvector& factors) {
  std::vector<std::pair<Combination, int>> reals;
  std::vector<std::pair<int, Complex>> others;
  numeric scale = 1;
  for (const ex& factor : factors) {
    const ex written = is_a<GiNaC::power>(factor) ? factor.op(0) : factor;
    const ex raised = is_a<GiNaC::power>(factor) ? factor.op(1) : 1;
    const numeric content = as_integer(raised) ? complex_content(written) : 1;
    if (content != 1) scale *= content.power(as_rational(raised).value());
    Complex base = value(written / content);
    const Complex exponent = value(raised);
    const auto twice = exponent.is_constant() ? as_integer(2 * exponent.constant()) : std::nullopt;
    int power = 1;
    if (!twice || std::abs(*twice) > 2L * largest_unrolled_power || (base.is_constant() && *twice % 2 != 0)) {
      base = of_power(base, exponent);
    } else if (*twice % 2 == 0) {
      power = static_cast<int>(*twice / 2);
    } else {
      base = base.imaginary.is_zero() ? Complex{call("sqrt", {base.real}), {}} : of_power(base, value(numeric(1, 2)));
      power = static_cast<int>(*twice);
    }
    if (power == 0) continue;
    if (base.is_constant()) {
      scale *= base.constant().power(power);
    } else if (base.imaginary.is_zero()) {
      reals.emplace_back(base.real, power);
    } else {
      others.insert(others.end(), std::abs(power), {dag_.close(base.imaginary), power > 0 ? base : inverse(base)});
    }
  }
  std::ranges::sort(others, [&](const auto& a, const auto& b) { return dag_.precedes(a.first, b.first); });
  Complex result{dag_.product(reals), {}};
  for (const auto& other : others) result = times(result, other.second);
  return times(of_constant(scale), result);
}

Translator::Complex Translator::of_power(const Complex& base, const Complex& exponent) {
  if (base.is_constant() && exponent.is_constant()) {
    const bool is_huge = abs(exponent.constant()) > 1000;
    return of_constant(pow(is_huge ? ex(base.constant()).evalf() : ex(base.constant()), exponent.constant()));
  }
  if (base.imaginary.is_zero() && exponent.imaginary.is_zero()) return {call("pow", {base.real, exponent.real}), {}};
  return of_complex("exp", times(exponent, of_complex("log", base)));
}

Combination Translator::call(const std::string& name, const std::vector<Combination>& arguments) {
  std::vector<int> operands;
  operands.reserve(arguments.size());
  for (const Combination& argument : arguments) operands.push_back(dag_.close(argument));
  return Dag::open(dag_.node(Op::call, operands, 0, {}, name));
}

Translator::Complex Translator::of_complex(const std::string& name, const Complex& z) {
  if (name == "abs") return {call("sqrt", {dag_.product({{z.real, 2}}) + dag_.product({{z.imaginary, 2}})}), {}};
  if (name == "log") return {call("log", {of_complex("abs", z).real}), call("atan2", {z.imaginary, z.real})};
  if (name == "exp")
    return times({z.real.is_zero() ? Combination{1, {}} : call("exp", {z.real}), {}},
                 {call("cos", {z.imaginary}), call("sin", {z.imaginary})});
  const auto pair = [&](const char* of_real, const char* of_imaginary) {
    return dag_.product({{call(of_real, {z.real}), 1}, {call(of_imaginary, {z.imaginary}), 1}});
  };
  if (name == "sin") return {pair("sin", "cosh"), pair("cos", "sinh")};
  if (name == "cos") return {pair("cos", "cosh"), numeric(-1) * pair("sin", "sinh")};
  if (name == "sinh") return {pair("sinh", "cos"), pair("cosh", "sin")};
  if (name == "cosh") return {pair("cosh", "cos"), pair("sinh", "sin")};
  if (name == "tan") {
    const Complex turned = of_complex("tanh", {numeric(-1) * z.imaginary, z.real});
    return {turned.imaginary, numeric(-1) * turned.real};
  }
  if (name == "tanh") {
    // The quotient of sinh and cosh would overflow.
    return times({pair("tanh", "cos"), call("sin", {z.imaginary})},
                 inverse({call("cos", {z.imaginary}), pair("tanh", "sin")}));
  }
  throw InputError(place_, fmt::format("'{}' takes real values only", name));
}

int Translator::truth(const ex& e) {
  const auto condition = conditions().find(fn::name(e));
  if (condition == conditions().end() || value(e).is_constant()) {
    return dag_.node(Op::less, {dag_.node(Op::literal, {}, 0), dag_.close(call("fabs", {real_value(e)}))});
  }
  if (condition->second == Op::both || condition->second == Op::either)
    return dag_.node(condition->second, {truth(e.op(0)), truth(e.op(1))});
  return dag_.node(condition->second, {dag_.close(real_value(e.op(0))), dag_.close(real_value(e.op(1)))});
}

Translator::Complex Translator::of_function(const ex& e) {
  const std::string name = fn::name(e);
  if (name == "if") {
    if (const Complex condition = value(e.op(0)); condition.is_constant())
      return value(e.op(condition.constant().is_zero() ? 2 : 1));
    const Complex a = value(e.op(1));
    const Complex b = value(e.op(2));
    const auto select = [&](const Combination& p, const Combination& q) {
      return p.is_zero() && q.is_zero()
                 ? p
                 : Dag::open(dag_.node(Op::select, {truth(e.op(0)), dag_.close(p), dag_.close(q)}));
    };
    return {select(a.real, b.real), select(a.imaginary, b.imaginary)};
  }
  GiNaC::exvector constants;
  for (const ex& argument : e) {
    if (value(argument).is_constant()) constants.emplace_back(value(argument).constant());
  }
  if (constants.size() == e.nops()) return of_constant(fn::reapply(e, constants));

  const int zero = dag_.node(Op::literal, {}, 0);
  const auto indicator = [&](int condition) {
    return Dag::open(dag_.node(Op::select, {condition, dag_.node(Op::literal, {}, 1), zero}));
  };
  if (conditions().contains(name)) {
    values_[e] = {Dag::open(zero), {}};  // Tells truth() that this is no constant.
    return {indicator(truth(e)), {}};
  }
  if (name == "min" || name == "max") {
    return {Dag::open(dag_.node(name == "min" ? Op::min : Op::max,
                                {dag_.close(real_value(e.op(0))), dag_.close(real_value(e.op(1)))})),
            {}};
  }
  const Complex argument = value(e.op(0));
  if (!argument.imaginary.is_zero()) return of_complex(name, argument);
  if (name != "sign") return {call(name == "abs" ? "fabs" : name, {argument.real}), {}};
  const int node = dag_.close(argument.real);
  return {indicator(dag_.node(Op::less, {zero, node})) - indicator(dag_.node(Op::less, {node, zero})), {}};
}

}  // namespace courant
