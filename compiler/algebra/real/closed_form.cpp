/// Encloses a constant such as tanh(60) - 1 in one of Arb's complex balls. Each operation gives a ball that holds its
/// exact result, so whatever is true of the whole last ball is proved. A pole, or an operation that is not defined on
/// all of its ball, gives one that is not finite and proves nothing.

#include "compiler/algebra/real/closed_form.hpp"

#include <cstddef>
#include <map>
#include <utility>

#include "compiler/algebra/polynomial/flint.hpp"

#if __FLINT_RELEASE >= 30000
#include <flint/acb.h>
#include <flint/acb_hypgeom.h>
#include <flint/arb_hypgeom.h>
#else
#include <acb_hypgeom.h>
#include <arb_hypgeom.h>
#endif

namespace courant::algebra {
namespace {

void init_complex_ball(acb_struct* z) { acb_init(z); }
void clear_complex_ball(acb_struct* z) { acb_clear(z); }
using ComplexBall = Owned<acb_struct, init_complex_ball, clear_complex_ball>;

arb_struct* real_part(ComplexBall& z) { return &z->real; }
bool is_real_ball(const ComplexBall& z) { return acb_is_real(z) != 0; }

/// A function of one argument. Its real form keeps the imaginary part exactly zero.
struct BallFunction {
  void (*of_real)(arb_ptr, arb_srcptr, slong) = nullptr;
  /// Null if it takes real values only.
  void (*of_complex)(acb_ptr, acb_srcptr, slong) = nullptr;
};

ComplexBall ball_of_call(ClosedForm::Op op, ComplexBall z, long bits) {
  using Op = ClosedForm::Op;
  static const std::map<Op, BallFunction> functions = {
      {Op::sin, {arb_sin, acb_sin}},    {Op::cos, {arb_cos, acb_cos}},
      {Op::tan, {arb_tan, acb_tan}},    {Op::atan, {arb_atan, nullptr}},
      {Op::sinh, {arb_sinh, acb_sinh}}, {Op::cosh, {arb_cosh, acb_cosh}},
      {Op::tanh, {arb_tanh, acb_tanh}}, {Op::exp, {arb_exp, acb_exp}},
      {Op::log, {arb_log, acb_log}},    {Op::erf, {arb_hypgeom_erf, acb_hypgeom_erf}},
      {Op::floor, {arb_floor, nullptr}}};
  ComplexBall result;
  if (op == Op::abs) {
    acb_abs(real_part(result), z, bits);
    return result;
  }
  const BallFunction& function = functions.at(op);
  acb_indeterminate(result);
  if (is_real_ball(z)) {
    acb_zero(result);
    function.of_real(real_part(result), real_part(z), bits);
  }
  if (acb_is_finite(result) == 0 && function.of_complex != nullptr) function.of_complex(result, z, bits);
  return result;
}

ComplexBall ball_of_pair(ClosedForm::Op op, ComplexBall a, ComplexBall b, long bits) {
  using Op = ClosedForm::Op;
  ComplexBall result;
  const bool is_real = is_real_ball(a) && is_real_ball(b);
  if (op == Op::sum) {
    acb_add(result, a, b, bits);
  } else if (op == Op::product) {
    acb_mul(result, a, b, bits);
  } else if (op == Op::power) {
    if (is_real) arb_pow(real_part(result), real_part(a), real_part(b), bits);
    if (!is_real || acb_is_finite(result) == 0) acb_pow(result, a, b, bits);
  } else if (!is_real) {
    acb_indeterminate(result);
  } else {
    (op == Op::min ? arb_min : arb_max)(real_part(result), real_part(a), real_part(b), bits);
  }
  return result;
}

ComplexBall ball_of_form(const ClosedForm& form, long bits) {
  using Op = ClosedForm::Op;
  ComplexBall result;
  if (form.op == Op::rational) acb_set_fmpq(result, to_flint(form.value), bits);
  if (form.op == Op::pi) acb_const_pi(result, bits);
  if (form.op == Op::unit) acb_onei(result);
  if (form.operands.empty()) return result;
  result = ball_of_form(form.operands[0], bits);
  if (form.op >= Op::sin) return ball_of_call(form.op, std::move(result), bits);
  for (std::size_t k = 1; k < form.operands.size(); ++k)
    result = ball_of_pair(form.op, std::move(result), ball_of_form(form.operands[k], bits), bits);
  return result;
}

}  // namespace

Enclosure enclose(const ClosedForm& constant, long bits) {
  ComplexBall ball = ball_of_form(constant, bits);
  if (acb_is_finite(ball) == 0) return {};
  Enclosure found{acb_contains_zero(ball) == 0};
  if (!is_real_ball(ball)) return found;
  if (found.is_nonzero || acb_is_zero(ball) != 0) found.sign = arf_sgn(arb_midref(real_part(ball)));
  // A larger number would be costly to write out.
  if (arf_cmpabs_2exp_si(arb_midref(real_part(ball)), bits) > 0) return found;
  Ball whole;
  arb_floor(whole, real_part(ball), bits);
  if (arb_is_exact(whole) == 0) return found;
  Flint<fmpq> value;
  arf_get_fmpq(value, &whole->mid);
  found.floor = from_flint(value);
  return found;
}

}  // namespace courant::algebra
