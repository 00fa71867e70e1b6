/// Translates a symbolic expression in grid values into the nodes of a kernel, by recursion over its tree.
///
/// Every value is a pair (real part, imaginary part) of linear combinations of nodes, so kernels need only real
/// arithmetic, and an imaginary part that is zero costs nothing. Parameters and step sizes are replaced by their values
/// and folded into the weights, exactly or to 60 digits. A weight is rounded to double only when its sum is closed.
///
/// Powers with small exponents are written out: x^5 by repeated squaring, and x^(3/2) as sqrt(x)^3. Any other power is
/// a call of pow, or exp(w*log(z)) if it is complex.

#include "compiler/lowering/expression_to_kernel.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "compiler/discretise/given_data.hpp"
#include "compiler/symbolic/expression_queries.hpp"
#include "compiler/symbolic/registered_functions.hpp"
#include "grammar/diagnostics.hpp"

namespace courant {
namespace {

using GiNaC::is_a;
using Op = Kernel::Op;

/// Repeated squaring loses accuracy in proportion to the exponent, so a higher power is left to pow.
constexpr int largest_unrolled_power = 64;

/// The operation for a built-in function that the kernel IR has as an instruction.
std::optional<Op> instruction_for(fn::Id id) {
  switch (id) {
    case fn::Id::less: return Op::less;
    case fn::Id::less_equal: return Op::less_equal;
    case fn::Id::equal: return Op::equal;
    case fn::Id::both: return Op::both;
    case fn::Id::either: return Op::either;
    case fn::Id::min: return Op::min;
    case fn::Id::max: return Op::max;
    default: return {};
  }
}

}  // namespace

void KernelTranslator::store(const runtime::Parts& arrays, const ex& e, bool checked, const Span& place) {
  const Complex result = guarded(e, place);
  if (!arrays.imaginary && !result.imaginary.is_zero())
    throw InputError(place, "with the values of this run, this is not a real number");
  stores_.push_back({arrays.real, builder_.close(result.real), checked});
  if (arrays.imaginary) stores_.push_back({*arrays.imaginary, builder_.close(result.imaginary), checked});
}

std::vector<int> KernelTranslator::nodes(const ex& e, const Span& place) {
  const Complex result = guarded(e, place);
  if (problem_.complex) return {builder_.close(result.real), builder_.close(result.imaginary)};
  if (!result.imaginary.is_zero()) throw InputError(place, "with the values of this run, this is not a real number");
  return {builder_.close(result.real)};
}

KernelTranslator::Complex KernelTranslator::guarded(const ex& e, const Span& place) {
  place_ = place;
  try {
    return value(e);
  } catch (const std::domain_error&) {
    throw InputError(place, "with the values of this run, this divides by zero");
  } catch (const std::overflow_error&) {
    throw InputError(place, "with the values of this run, this divides by zero");
  }
}

KernelTranslator::Complex KernelTranslator::value(const ex& e) {
  if (const auto known = values_.find(e); known != values_.end()) return known->second;
  const Complex result = compute(e);
  return values_[e] = result;
}

Combination KernelTranslator::real_value(const ex& e) {
  const Complex result = value(e);
  if (!result.imaginary.is_zero())
    throw InputError(place_, "complex values cannot be compared or rounded", "take abs(...) first");
  return result.real;
}

KernelTranslator::Complex KernelTranslator::of_constant(const ex& e) {
  const auto number = is_a<numeric>(e) ? std::optional(GiNaC::ex_to<numeric>(e)) : approximate(e);
  if (!number) throw InputError(place_, "with the values of this run, this has no value");
  return {{number->real(), {}}, {number->imag(), {}}};
}

KernelTranslator::Complex KernelTranslator::compute(const ex& e) {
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

KernelTranslator::Complex KernelTranslator::of_coordinate(int axis, const ex& offset) {
  const int index = axis == 0 ? builder_.node(Op::level, {}) : builder_.node(Op::index, {}, grid_.dim(axis));
  const Combination place = KernelBuilder::open(index) + value(offset).real;
  // t = dt*(n + offset).
  if (axis == 0)
    return {value(problem_.symbols->step(0)).real.constant * KernelBuilder::open(builder_.close(place)), {}};
  // x = (length*(j + offset) + N*lower)/N. The division comes last, so that a point such as x = 1/2 is met exactly.
  const numeric count = grid_.intervals[axis];
  const Combination scaled = value(grid_.length[axis]).real.constant * place + count * value(grid_.lower[axis]).real;
  const int numerator = builder_.close(scaled);
  const int denominator = builder_.constant(count.to_double());
  return {KernelBuilder::open(builder_.node(Op::divide, {numerator, denominator})), {}};
}

KernelTranslator::Complex KernelTranslator::of_sample(const Sample& sample) {
  // The first fields are the coordinates, each with the number of its axis.
  if (sample.field < axis_count) return of_coordinate(sample.field, sample.at[sample.field].offset);
  if (problem_.symbols->field(sample.field).role == Role::given) {
    // A given is loaded if it comes from a file or has been tabulated. Otherwise its formula is computed in place.
    const ex formula = formula_at(problem_, grid_, sample);
    const bool is_stored = formula.is_equal(problem_.symbols->symbol(sample));
    if (!is_stored && (problem_.symbols->samples(formula).empty() || !locate_(sample))) return value(formula);
  }
  const runtime::Parts arrays = locate_(sample).value();
  const auto load = [&](int array) {
    const std::string name = name_of(problem_.symbols->symbol(sample)) + (array == arrays.real ? "" : "i");
    return KernelBuilder::open(builder_.load(array, displacement(grid_, sample), name));
  };
  return {load(arrays.real), arrays.imaginary ? load(*arrays.imaginary) : Combination()};
}

KernelTranslator::Complex KernelTranslator::times(const Complex& a, const Complex& b) {
  const auto product = [&](const Combination& p, const Combination& q) { return builder_.product({{p, 1}, {q, 1}}); };
  return {product(a.real, b.real) - product(a.imaginary, b.imaginary),
          product(a.real, b.imaginary) + product(a.imaginary, b.real)};
}

KernelTranslator::Complex KernelTranslator::inverse(const Complex& z) {
  // 1/z = conj(z)/|z|^2.
  const Combination square = builder_.product({{z.real, 2}}) + builder_.product({{z.imaginary, 2}});
  return times({z.real, numeric(-1) * z.imaginary}, {builder_.product({{square, -1}}), {}});
}

KernelTranslator::Complex KernelTranslator::of_product(const GiNaC::exvector& factors) {
  // The factors are sorted into constants, real powers, and complex values with a node by which to order them.
  std::vector<std::pair<Combination, int>> reals;
  std::vector<std::pair<int, Complex>> complex_factors;
  numeric scale = 1;
  for (const ex& factor : factors) {
    const ex written_base = is_a<GiNaC::power>(factor) ? factor.op(0) : factor;
    const ex written_exponent = is_a<GiNaC::power>(factor) ? factor.op(1) : 1;
    const numeric content = as_integer(written_exponent) ? complex_content(written_base) : 1;
    if (content != 1) scale *= content.power(as_rational(written_exponent).value());
    Complex base = value(written_base / content);
    const Complex exponent = value(written_exponent);
    const auto halves = exponent.is_constant() ? as_integer(2 * exponent.constant()) : std::nullopt;
    int power = 1;
    if (!halves || std::abs(*halves) > 2L * largest_unrolled_power || (base.is_constant() && *halves % 2 != 0)) {
      base = of_power(base, exponent);
    } else if (*halves % 2 == 0) {
      power = static_cast<int>(*halves / 2);
    } else {
      base = base.imaginary.is_zero() ? Complex{builder_.call(fn::Id::sqrt, {base.real}), {}}
                                      : of_power(base, value(numeric(1, 2)));
      power = static_cast<int>(*halves);
    }
    if (power == 0) continue;
    if (base.is_constant()) {
      scale *= base.constant().power(power);
    } else if (base.imaginary.is_zero()) {
      reals.emplace_back(base.real, power);
    } else {
      const int sort_key = builder_.close(base.imaginary);
      const Complex repeated = power > 0 ? base : inverse(base);
      complex_factors.insert(complex_factors.end(), std::abs(power), {sort_key, repeated});
    }
  }
  std::ranges::sort(complex_factors, [&](const auto& a, const auto& b) { return builder_.precedes(a.first, b.first); });
  Complex result{builder_.product(reals), {}};
  for (const auto& other : complex_factors) result = times(result, other.second);
  return times(of_constant(scale), result);
}

KernelTranslator::Complex KernelTranslator::of_power(const Complex& base, const Complex& exponent) {
  if (base.is_constant() && exponent.is_constant()) {
    // An exact power has digits in proportion to its exponent, so a huge one is taken in floating point.
    constexpr int largest_exact_exponent = 1000;
    const bool is_huge = abs(exponent.constant()) > largest_exact_exponent;
    return of_constant(pow(is_huge ? ex(base.constant()).evalf() : ex(base.constant()), exponent.constant()));
  }
  if (base.imaginary.is_zero() && exponent.imaginary.is_zero())
    return {builder_.call(fn::Id::pow, {base.real, exponent.real}), {}};
  return of_complex(fn::Id::exp, times(exponent, of_complex(fn::Id::log, base)));
}

KernelTranslator::Complex KernelTranslator::of_complex(fn::Id id, const Complex& z) {
  const fn::Function& function = fn::function(id);
  if (function.complex_form == nullptr)
    throw InputError(place_, fmt::format("'{}' takes real values only", function.name));
  // The table gives f(x + iy) in terms of real functions of x and y.
  const GiNaC::symbol x("x");
  const GiNaC::symbol y("y");
  // A part that is constant is rounded like one that varies, but a real part of zero drops out.
  const auto as_node = [&](const Combination& part) {
    return part.is_constant() && !part.is_zero() ? KernelBuilder::open(builder_.close(part)) : part;
  };
  values_[x] = {as_node(z.real), {}};
  values_[y] = {as_node(z.imaginary), {}};
  return value(function.complex_form(x, y));
}

int KernelTranslator::truth(const ex& e) {
  if (!fn::is_condition(e) || value(e).is_constant()) {
    const Combination size = builder_.call(fn::Id::abs, {real_value(e)});
    return builder_.node(Op::less, {builder_.node(Op::literal, {}, 0), builder_.close(size)});
  }
  const Op op = instruction_for(fn::id_of(e)).value();
  if (op == Op::both || op == Op::either) return builder_.node(op, {truth(e.op(0)), truth(e.op(1))});
  return builder_.node(op, {builder_.close(real_value(e.op(0))), builder_.close(real_value(e.op(1)))});
}

KernelTranslator::Complex KernelTranslator::of_choice(const ex& e) {
  if (const Complex condition = value(e.op(0)); condition.is_constant())
    return value(e.op(condition.constant().is_zero() ? 2 : 1));
  const Complex a = value(e.op(1));
  const Complex b = value(e.op(2));
  const auto select = [&](const Combination& p, const Combination& q) {
    if (p.is_zero() && q.is_zero()) return p;
    const int condition = truth(e.op(0));
    const int if_true = builder_.close(p);
    const int if_false = builder_.close(q);
    return KernelBuilder::open(builder_.node(Op::select, {condition, if_true, if_false}));
  };
  return {select(a.real, b.real), select(a.imaginary, b.imaginary)};
}

KernelTranslator::Complex KernelTranslator::of_function(const ex& e) {
  const fn::Id id = fn::id_of(e);
  if (id == fn::Id::choose) return of_choice(e);
  // A switch on params alone is decided from their exact values, which also passes over needless operands.
  if (fn::is_piecewise(e)) {
    const auto varies = [&](const ex& symbol) { return !grid_.values.contains(symbol); };
    const ex decided = mentions_any(e, varies) ? e : substitute(e, grid_.values);
    if (!decided.is_equal(e)) return value(decided);
  }
  // "false and x" and "true or x" need no x.
  if (id == fn::Id::both || id == fn::Id::either) {
    Complex first = value(e.op(0));
    if (first.is_constant() && first.constant().is_zero() == (id == fn::Id::both)) return first;
  }
  GiNaC::exvector constants;
  for (const ex& argument : e) {
    if (value(argument).is_constant()) constants.emplace_back(value(argument).constant());
  }
  if (constants.size() == e.nops()) return of_constant(fn::reapply(e, constants));

  const int zero = builder_.node(Op::literal, {}, 0);
  const auto indicator = [&](int condition) {
    return KernelBuilder::open(builder_.node(Op::select, {condition, builder_.node(Op::literal, {}, 1), zero}));
  };
  if (fn::is_condition(e)) {
    values_[e] = {KernelBuilder::open(zero), {}};  // Tells truth() that this is no constant.
    return {indicator(truth(e)), {}};
  }
  if (const auto op = instruction_for(id)) {
    const std::vector<int> operands = {builder_.close(real_value(e.op(0))), builder_.close(real_value(e.op(1)))};
    return {KernelBuilder::open(builder_.node(*op, operands)), {}};
  }
  if (e.nops() == 2) return {builder_.call(id, {real_value(e.op(0)), real_value(e.op(1))}), {}};
  const Complex argument = value(e.op(0));
  if (!argument.imaginary.is_zero()) return of_complex(id, argument);
  if (id != fn::Id::sign) return {builder_.call(id, {argument.real}), {}};
  // sign(x) = [0 < x] - [x < 0].
  const int node = builder_.close(argument.real);
  return {indicator(builder_.node(Op::less, {zero, node})) - indicator(builder_.node(Op::less, {node, zero})), {}};
}

}  // namespace courant
