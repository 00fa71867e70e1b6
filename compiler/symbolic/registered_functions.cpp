/// The functions of the language that GiNaC lacks, or whose derivatives it takes in the complex sense, as GiNaC
/// functions. Each has a rule that evaluates it where the signs of its arguments are proved, and otherwise holds it;
/// and the derivative that it has away from its kinks and jumps.

#include "compiler/symbolic/registered_functions.hpp"

#include <cln/integer.h>
#include <cln/real.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "compiler/symbolic/decide_constants.hpp"

namespace courant::fn {
namespace {

using GiNaC::exvector;
using GiNaC::symbol;

/// GiNaC has functions of its own under some of these names, so each is registered behind a mark.
constexpr char mark = '@';

unsigned serial(Id id);

/// The call as it stands, marked so that GiNaC does not evaluate it again.
ex held(Id id, const exvector& arguments) { return GiNaC::function(serial(id), arguments).hold(); }

/// Whether `e` has a number in floating point, and so belongs to a calculation that proves nothing.
bool is_rounded(const ex& e) {
  if (GiNaC::is_a<numeric>(e)) return !GiNaC::ex_to<numeric>(e).is_crational();
  return std::any_of(e.begin(), e.end(), is_rounded);
}

/// The value of a real constant that is rational, or that has been rounded already.
std::optional<numeric> plain_value(const ex& e) {
  std::optional<numeric> value;
  if (GiNaC::is_a<numeric>(e)) {
    value = GiNaC::ex_to<numeric>(e);
  } else if (symbols_of(e).empty() && is_rounded(e)) {
    value = approximate(e);
  }
  return value && value->is_real() ? value : std::nullopt;
}

std::optional<int> known_sign(const ex& e) {
  const auto value = plain_value(e);
  return value ? std::optional(value->csgn()) : proved_sign(e);
}

/// The comparisons, "and", "or", min and max.
template <Id id>
ex evaluate_pair(const ex& a, const ex& b) {
  if constexpr (id == Id::both || id == Id::either) {
    for (const auto& [one, other] : {std::pair(a, b), std::pair(b, a)}) {
      const auto value = known_sign(one);
      if (!value) continue;
      // "true and x" and "false or x" are x. Otherwise the known operand decides.
      const bool is_neutral = (*value != 0) == (id == Id::both);
      return is_neutral ? other : one;
    }
  } else if (const auto order = known_sign(a - b)) {
    const bool is_less = *order < 0;
    const bool is_equal = *order == 0;
    if (id == Id::min) return is_less ? a : b;
    if (id == Id::max) return is_less ? b : a;
    const bool holds = (is_less && id != Id::equal) || (is_equal && id != Id::less);
    return holds ? 1 : 0;
  }
  return held(id, {a, b});
}

ex evaluate_choose(const ex& condition, const ex& a, const ex& b) {
  if (const auto value = known_sign(condition)) return *value != 0 ? a : b;
  return a.is_equal(b) ? a : held(Id::choose, {condition, a, b});
}

ex evaluate_abs(const ex& a) {
  if (const auto value = known_sign(a)) return *value * a;
  if (GiNaC::is_a<numeric>(a)) return sqrt(a * a.conjugate());
  return a.info(GiNaC::info_flags::nonnegative) && !has_imaginary_unit(a) ? a : held(Id::abs, {a});
}

ex evaluate_sign(const ex& a) {
  const auto value = known_sign(a);
  return value ? *value : held(Id::sign, {a});
}

ex evaluate_floor(const ex& a) {
  constexpr double largest_exact = 1e300;       // Within the range of a double.
  constexpr double largest_approximate = 1e40;  // Of 60 digits, this leaves 20 after the point.
  constexpr double rounding_allowance = 1e-50;  // Relative: the last 10 digits are not trusted.
  const auto value = plain_value(a);
  if (!value) {
    const auto whole = proved_floor(a);
    return whole ? ex(*whole) : held(Id::floor, {a});
  }
  const bool is_exact = value->is_rational();
  if (GiNaC::abs(*value) > numeric(is_exact ? largest_exact : largest_approximate)) return held(Id::floor, {a});
  // In floating point a whole number such as log(100)/log(10) may have been rounded down.
  const numeric raised = is_exact ? *value : *value + GiNaC::abs(*value) * numeric(rounding_allowance);
  return numeric(cln::floor1(cln::the<cln::cl_R>(raised.to_cl_N())));
}

ex evaluate_erf(const ex& a) { return a.is_zero() ? a : held(Id::erf, {a}); }

/// erf(x) = 2/sqrt(pi) exp(-x^2) sum_k 2^k x^(2k+1)/(2k+1)!!, whose terms do not cancel.
ex approximate_erf(const ex& a) {
  if (!GiNaC::is_a<numeric>(a) || !GiNaC::ex_to<numeric>(a).is_real()) return held(Id::erf, {a});
  const auto& x = GiNaC::ex_to<numeric>(a);
  constexpr int saturation = 12;     // 1 - erf(12) is below 1e-63.
  constexpr int series_terms = 800;  // At x = 12 the terms peak near k = 144, and are negligible long before this.
  if (GiNaC::abs(x) > saturation) return x.csgn();
  numeric sum = 0;
  numeric term = x;
  for (int k = 1; k < series_terms; ++k) {
    sum += term;
    term *= 2 * x * x / (2 * k + 1);
  }
  return (2 / sqrt(ex(GiNaC::Pi)) * exp(-x * x) * sum).evalf();
}

ex zero_derivative_1(const ex& /*a*/, const symbol& /*s*/) { return 0; }
ex zero_derivative_2(const ex& /*a*/, const ex& /*b*/, const symbol& /*s*/) { return 0; }
ex derivative_of_choose(const ex& c, const ex& a, const ex& b, const symbol& s) {
  return choose(c, a.diff(s), b.diff(s));
}
ex derivative_of_min(const ex& a, const ex& b, const symbol& s) { return choose(less(a, b), a.diff(s), b.diff(s)); }
ex derivative_of_max(const ex& a, const ex& b, const symbol& s) { return choose(less(a, b), b.diff(s), a.diff(s)); }
ex derivative_of_abs(const ex& a, const symbol& s) { return sign(a) * a.diff(s); }

template <Id id>
ex derivative_from_table(const ex& a, const symbol& s) {
  return function(id).derivative({a}, held(id, {a}), 0) * a.diff(s);
}

template <class Evaluate, class Derivative>
std::pair<Id, unsigned> register_function(Id id, Evaluate evaluate, Derivative derivative,
                                          Evaluate approximate = nullptr) {
  GiNaC::function_options options(mark + std::string(function(id).name), function(id).arity);
  options.eval_func(evaluate)
      .evalf_func(approximate != nullptr ? approximate : evaluate)
      .expl_derivative_func(derivative);
  return {id, GiNaC::function::register_new(options)};
}

/// GiNaC's number for a function. All are registered at the first call.
unsigned serial(Id id) {
  static const std::map<Id, unsigned> serials = {
      register_function(Id::less, evaluate_pair<Id::less>, zero_derivative_2),
      register_function(Id::less_equal, evaluate_pair<Id::less_equal>, zero_derivative_2),
      register_function(Id::equal, evaluate_pair<Id::equal>, zero_derivative_2),
      register_function(Id::both, evaluate_pair<Id::both>, zero_derivative_2),
      register_function(Id::either, evaluate_pair<Id::either>, zero_derivative_2),
      register_function(Id::choose, evaluate_choose, derivative_of_choose),
      register_function(Id::min, evaluate_pair<Id::min>, derivative_of_min),
      register_function(Id::max, evaluate_pair<Id::max>, derivative_of_max),
      register_function(Id::abs, evaluate_abs, derivative_of_abs),
      register_function(Id::sign, evaluate_sign, zero_derivative_1),
      register_function(Id::floor, evaluate_floor, zero_derivative_1),
      register_function(Id::erf, evaluate_erf, derivative_from_table<Id::erf>, approximate_erf),
  };
  return serials.at(id);
}

ex apply(Id id, const exvector& arguments) { return GiNaC::function(serial(id), arguments); }

}  // namespace

ex less(const ex& a, const ex& b) { return fn::apply(Id::less, {a, b}); }
ex less_equal(const ex& a, const ex& b) { return fn::apply(Id::less_equal, {a, b}); }
ex equal(const ex& a, const ex& b) { return fn::apply(Id::equal, {a, b}); }
ex both(const ex& a, const ex& b) { return fn::apply(Id::both, {a, b}); }
ex either(const ex& a, const ex& b) { return fn::apply(Id::either, {a, b}); }
ex truth(const ex& e) {
  if (GiNaC::is_a<numeric>(e)) return e.is_zero() ? 0 : 1;
  return is_condition(e) ? e : either(less(e, 0), less(0, e));
}
ex choose(const ex& condition, const ex& a, const ex& b) { return fn::apply(Id::choose, {condition, a, b}); }
ex min(const ex& a, const ex& b) { return fn::apply(Id::min, {a, b}); }
ex max(const ex& a, const ex& b) { return fn::apply(Id::max, {a, b}); }
ex abs(const ex& a) { return fn::apply(Id::abs, {a}); }
ex sign(const ex& a) { return fn::apply(Id::sign, {a}); }
ex floor(const ex& a) { return fn::apply(Id::floor, {a}); }
ex erf(const ex& a) { return fn::apply(Id::erf, {a}); }

std::string name(const ex& e) {
  if (!GiNaC::is_a<GiNaC::function>(e)) return "";
  const std::string registered = GiNaC::ex_to<GiNaC::function>(e).get_name();
  return registered[0] == mark ? registered.substr(1) : registered;
}

ex reapply(const ex& e, const exvector& arguments) {
  return GiNaC::function(GiNaC::ex_to<GiNaC::function>(e).get_serial(), arguments);
}

}  // namespace courant::fn
