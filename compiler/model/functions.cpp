#include "compiler/model/functions.hpp"

#include <cln/integer.h>
#include <cln/real.h>

#include <cmath>
#include <map>

namespace courant::fn {
namespace {

using GiNaC::exvector;
using GiNaC::symbol;

enum Kind : std::uint8_t {
  is_less,
  is_less_equal,
  is_equal,
  is_both,
  is_either,
  is_choose,
  is_min,
  is_max,
  is_abs,
  is_sign,
  is_floor,
  is_erf
};

/// GiNaC has functions of its own under some of these names, so each is registered behind a mark.
constexpr char mark = '@';

unsigned serial(Kind kind);

ex held(Kind kind, const exvector& arguments) { return GiNaC::function(serial(kind), arguments).hold(); }

/// The sign of a real constant, where 60 digits leave no doubt.
std::optional<int> known_sign(const ex& e) {
  if (GiNaC::is_a<numeric>(e)) {
    const auto& value = GiNaC::ex_to<numeric>(e);
    return value.is_real() ? std::optional(value.csgn()) : std::nullopt;
  }
  if (!symbols_of(e).empty()) return {};
  const auto value = approximate(e);
  if (!value || !value->is_real()) return {};
  if (GiNaC::abs(*value) > numeric(1e-45) || (name(e) == "exp" && !value->is_zero())) return value->csgn();
  return e.expand().is_zero() ? std::optional(0) : std::nullopt;
}

template <Kind kind>
ex evaluate_pair(const ex& a, const ex& b) {
  if constexpr (kind == is_both || kind == is_either) {
    for (const auto& [one, other] : {std::pair(a, b), std::pair(b, a)}) {
      if (const auto value = known_sign(one)) return (*value != 0) == (kind == is_both) ? other : one;
    }
  } else if (const auto order = known_sign(a - b)) {
    if (kind == is_min || kind == is_max) return (*order < 0) == (kind == is_min) ? a : b;
    return (*order < 0 && kind != is_equal) || (*order == 0 && kind != is_less) ? 1 : 0;
  }
  return held(kind, {a, b});
}

ex evaluate_choose(const ex& condition, const ex& a, const ex& b) {
  if (const auto value = known_sign(condition)) return *value != 0 ? a : b;
  return a.is_equal(b) ? a : held(is_choose, {condition, a, b});
}

ex evaluate_abs(const ex& a) {
  if (const auto value = known_sign(a)) return *value * a;
  if (GiNaC::is_a<numeric>(a)) return sqrt(a * a.conjugate());
  return a.info(GiNaC::info_flags::nonnegative) && !has_imaginary_unit(a) ? a : held(is_abs, {a});
}

ex evaluate_sign(const ex& a) {
  const auto value = known_sign(a);
  return value ? *value : held(is_sign, {a});
}

ex evaluate_floor(const ex& a) {
  const auto value = GiNaC::is_a<numeric>(a) ? std::optional(GiNaC::ex_to<numeric>(a))
                     : symbols_of(a).empty() ? approximate(a)
                                             : std::nullopt;
  if (!value || !value->is_real() || GiNaC::abs(*value) > numeric(value->is_rational() ? 1e300 : 1e40))
    return held(is_floor, {a});
  // A whole number such as log(100)/log(10) may be rounded down.
  const numeric raised = value->is_rational() ? *value : *value + GiNaC::abs(*value) * numeric(1e-50);
  return numeric(cln::floor1(cln::the<cln::cl_R>(raised.to_cl_N())));
}

ex evaluate_erf(const ex& a) { return a.is_zero() ? a : held(is_erf, {a}); }

/// erf(x) = 2/sqrt(pi) exp(-x^2) sum_k 2^k x^(2k+1)/(2k+1)!!, whose terms do not cancel.
ex approximate_erf(const ex& a) {
  if (!GiNaC::is_a<numeric>(a) || !GiNaC::ex_to<numeric>(a).is_real()) return held(is_erf, {a});
  const auto& x = GiNaC::ex_to<numeric>(a);
  if (GiNaC::abs(x) > 12) return x.csgn();
  numeric sum = 0;
  numeric term = x;
  for (int k = 1; k < 800; ++k) {
    sum += term;
    term *= 2 * x * x / (2 * k + 1);
  }
  return (2 / sqrt(ex(GiNaC::Pi)) * exp(-x * x) * sum).evalf();
}

ex flat_1(const ex& /*a*/, const symbol& /*s*/) { return 0; }
ex flat_2(const ex& /*a*/, const ex& /*b*/, const symbol& /*s*/) { return 0; }
ex slope_choose(const ex& c, const ex& a, const ex& b, const symbol& s) { return choose(c, a.diff(s), b.diff(s)); }
ex slope_min(const ex& a, const ex& b, const symbol& s) { return choose(less(a, b), a.diff(s), b.diff(s)); }
ex slope_max(const ex& a, const ex& b, const symbol& s) { return choose(less(a, b), b.diff(s), a.diff(s)); }
ex slope_abs(const ex& a, const symbol& s) { return sign(a) * a.diff(s); }
ex slope_erf(const ex& a, const symbol& s) { return 2 / sqrt(ex(GiNaC::Pi)) * exp(-a * a) * a.diff(s); }

template <class Evaluate, class Slope>
GiNaC::function_options options(const std::string& name, unsigned arguments, Evaluate evaluate, Slope slope) {
  return GiNaC::function_options(mark + name, arguments)
      .eval_func(evaluate)
      .evalf_func(evaluate)
      .expl_derivative_func(slope);
}

unsigned serial(Kind kind) {
  static const std::vector<unsigned> serials = [] {
    std::vector<unsigned> all;
    for (const auto& function :
         {options("<", 2, evaluate_pair<is_less>, flat_2), options("<=", 2, evaluate_pair<is_less_equal>, flat_2),
          options("==", 2, evaluate_pair<is_equal>, flat_2), options("and", 2, evaluate_pair<is_both>, flat_2),
          options("or", 2, evaluate_pair<is_either>, flat_2), options("if", 3, evaluate_choose, slope_choose),
          options("min", 2, evaluate_pair<is_min>, slope_min), options("max", 2, evaluate_pair<is_max>, slope_max),
          options("abs", 1, evaluate_abs, slope_abs), options("sign", 1, evaluate_sign, flat_1),
          options("floor", 1, evaluate_floor, flat_1),
          options("erf", 1, evaluate_erf, slope_erf).evalf_func(approximate_erf)}) {
      all.push_back(GiNaC::function::register_new(function));
    }
    return all;
  }();
  return serials[kind];
}

ex apply(Kind kind, const exvector& arguments) { return GiNaC::function(serial(kind), arguments); }

}  // namespace

ex less(const ex& a, const ex& b) { return fn::apply(is_less, {a, b}); }
ex less_equal(const ex& a, const ex& b) { return fn::apply(is_less_equal, {a, b}); }
ex equal(const ex& a, const ex& b) { return fn::apply(is_equal, {a, b}); }
ex both(const ex& a, const ex& b) { return fn::apply(is_both, {a, b}); }
ex either(const ex& a, const ex& b) { return fn::apply(is_either, {a, b}); }
ex truth(const ex& e) {
  const std::string kind = name(e);
  const bool is_condition = kind == "<" || kind == "<=" || kind == "==" || kind == "and" || kind == "or";
  if (GiNaC::is_a<numeric>(e)) return e.is_zero() ? 0 : 1;
  return is_condition ? e : either(less(e, 0), less(0, e));
}
ex choose(const ex& condition, const ex& a, const ex& b) { return fn::apply(is_choose, {condition, a, b}); }
ex min(const ex& a, const ex& b) { return fn::apply(is_min, {a, b}); }
ex max(const ex& a, const ex& b) { return fn::apply(is_max, {a, b}); }
ex abs(const ex& a) { return fn::apply(is_abs, {a}); }
ex sign(const ex& a) { return fn::apply(is_sign, {a}); }
ex floor(const ex& a) { return fn::apply(is_floor, {a}); }
ex erf(const ex& a) { return fn::apply(is_erf, {a}); }

std::string name(const ex& e) {
  if (!GiNaC::is_a<GiNaC::function>(e)) return "";
  const std::string registered = GiNaC::ex_to<GiNaC::function>(e).get_name();
  return registered[0] == mark ? registered.substr(1) : registered;
}

bool is_piecewise(const ex& e) {
  return GiNaC::is_a<GiNaC::function>(e) && GiNaC::ex_to<GiNaC::function>(e).get_name()[0] == mark && name(e) != "erf";
}

ex reapply(const ex& e, const exvector& arguments) {
  return GiNaC::function(GiNaC::ex_to<GiNaC::function>(e).get_serial(), arguments);
}

}  // namespace courant::fn
