/// Signs and floors of constants, such as floor(tanh(60)) = 0, which any fixed number of digits can get wrong.
///
/// The constant is enclosed in a ball, at a precision that rises until the ball settles the question. No ball shows
/// that a constant is exactly zero, or exactly whole. That takes algebra, in which roots and the logarithms of
/// rationals are split by their prime factors. What neither settles is left open.

#include "compiler/symbolic/decide_constants.hpp"

#include <functional>
#include <map>
#include <utility>

#include "compiler/algebra/real/closed_form.hpp"
#include "compiler/symbolic/builtin_functions.hpp"
#include "compiler/symbolic/expression_queries.hpp"
#include "compiler/symbolic/polynomial_ring_map.hpp"
#include "compiler/symbolic/size_limits.hpp"
#include "compiler/symbolic/zero_test.hpp"

namespace courant {
namespace {

using algebra::ClosedForm;
using algebra::Enclosure;

constexpr long first_ball_bits = 128;
constexpr long ball_bits_growth = 4;
/// About 10,000 digits. A long formula gets fewer: its nodes times the bits stay below the second.
constexpr long most_ball_bits = 32768;
constexpr long most_ball_work = 1 << 20;
/// Logarithms are split by the primes below this.
constexpr long log_prime_limit = 100;

std::optional<ClosedForm::Op> operation_of(const ex& e) {
  using Op = ClosedForm::Op;
  using fn::Id;
  static const std::map<Id, Op> calls = {
      {Id::sin, Op::sin},   {Id::cos, Op::cos},     {Id::tan, Op::tan}, {Id::atan, Op::atan}, {Id::sinh, Op::sinh},
      {Id::cosh, Op::cosh}, {Id::tanh, Op::tanh},   {Id::exp, Op::exp}, {Id::log, Op::log},   {Id::erf, Op::erf},
      {Id::abs, Op::abs},   {Id::floor, Op::floor}, {Id::min, Op::min}, {Id::max, Op::max}};
  if (GiNaC::is_a<GiNaC::add>(e)) return Op::sum;
  if (GiNaC::is_a<GiNaC::mul>(e)) return Op::product;
  if (GiNaC::is_a<GiNaC::power>(e)) return Op::power;
  if (e.is_equal(GiNaC::Pi)) return Op::pi;
  const auto found = calls.find(fn::id_of(e));
  return found == calls.end() ? std::nullopt : std::optional(found->second);
}

std::optional<ClosedForm> form_of_constant(const ex& e) {
  using Op = ClosedForm::Op;
  if (GiNaC::is_a<numeric>(e)) {
    const auto& value = GiNaC::ex_to<numeric>(e);
    if (!value.is_crational()) return {};
    ClosedForm real{Op::rational, {}, to_rational(value.real())};
    if (value.is_real()) return real;
    const ClosedForm imaginary{Op::rational, {}, to_rational(value.imag())};
    return ClosedForm{Op::sum, {real, {Op::product, {imaginary, {Op::unit}}}}};
  }
  const auto op = operation_of(e);
  if (!op) return {};
  ClosedForm form{*op};
  for (const ex& operand : e) {
    auto part = form_of_constant(operand);
    if (!part) return {};
    form.operands.push_back(std::move(*part));
  }
  return form;
}

/// Of a positive whole number.
ex log_by_primes(numeric whole) {
  ex sum = 0;
  for (long divisor = 2; divisor < log_prime_limit; ++divisor) {
    for (; irem(whole, divisor).is_zero(); whole /= divisor) sum += log(ex(divisor));
  }
  return sum + log(ex(whole));
}

/// Whether algebra shows that a constant is zero.
bool is_exact_tie(const ex& e) {
  struct SplitLogs : GiNaC::map_function {
    ex operator()(const ex& part) override {
      const auto value = fn::id_of(part) == fn::Id::log ? as_rational(part.op(0)) : std::nullopt;
      if (!value || !value->is_positive()) return part.map(*this);
      return log_by_primes(value->numer()) - log_by_primes(value->denom());
    }
  } split;
  return is_surely_zero(split(e));
}

/// The first enclosure that is `enough`, or else the last.
Enclosure refined_enclosure(const ex& e, const std::function<bool(const Enclosure&)>& enough) {
  if (mentions_any(e, [](const ex& /*symbol*/) { return true; })) return {};
  const auto form = form_of_constant(e);
  if (!form) return {};
  for (long bits = first_ball_bits;; bits *= ball_bits_growth) {
    Enclosure found = enclose(*form, bits);
    const long next = bits * ball_bits_growth;
    if (enough(found) || next > most_ball_bits || larger_than(e, most_ball_work / next)) return found;
  }
}

}  // namespace

std::optional<int> proved_sign(const ex& e) {
  if (const auto value = as_rational(e)) return value->csgn();
  bool is_first = true;
  bool is_zero = false;
  const Enclosure found = refined_enclosure(e, [&](const Enclosure& ball) {
    if (ball.sign || ball.is_nonzero) return true;
    // Most constants so near to zero are zero, and algebra is cheaper than many digits.
    is_zero = std::exchange(is_first, false) && is_exact_tie(e);
    return is_zero;
  });
  return is_zero ? std::optional(0) : found.sign;
}

std::optional<numeric> proved_floor(const ex& e) {
  const auto has_floor = [](const Enclosure& ball) { return ball.floor.has_value(); };
  // First the nearest whole number, and then the side of it on which the constant lies.
  const auto rounded = refined_enclosure(e + numeric(1, 2), [](const Enclosure& /*ball*/) { return true; }).floor;
  if (!rounded) {
    const auto floor = refined_enclosure(e, has_floor).floor;
    return floor ? std::optional(to_numeric(*floor)) : std::nullopt;
  }
  const numeric nearest = to_numeric(*rounded);
  const auto side = proved_sign(e - nearest);
  if (!side) return {};
  return *side < 0 ? nearest - 1 : nearest;
}

bool is_proved_nonzero(const ex& e) {
  if (GiNaC::is_a<numeric>(e)) return !e.is_zero();
  return refined_enclosure(e, [](const Enclosure& ball) { return ball.is_nonzero || ball.sign; }).is_nonzero;
}

}  // namespace courant
