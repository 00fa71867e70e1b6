/// From GiNaC expressions to rational functions, on which signs can be decided exactly.
///
/// Whatever is not rational becomes a further variable, an atom, with a relation that ties it to the others:
///
///   i               i^2 = -1
///   r = a^(1/n)     r^n = a, and r is the largest real root
///   s = sign(a)     s^3 = s; abs, min, max and comparisons are polynomials in s, as in |a| = s a
///   exp(a), ...     none, so a statement that depends on it cannot be decided exactly
///
/// Invariant: the argument of an atom has only variables with lower numbers. So reduce() applies the relations from the
/// last variable down, and with_atoms() gives the atoms their values from the first up.
///
/// A function of the small step h is replaced by the first terms of its Taylor series in h, and a remainder whose
/// coefficient is one more transcendental atom. So nothing is proved that depends on the later terms.

#include "compiler/symbolic/polynomial_ring_map.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <iterator>
#include <map>
#include <optional>
#include <set>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "compiler/algebra/polynomial/subresultants.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "compiler/symbolic/registered_functions.hpp"
#include "compiler/symbolic/size_limits.hpp"
#include "runtime/support/invariant.hpp"

namespace courant {
namespace {

using algebra::Rational;
using GiNaC::is_a;

/// The terms of a Taylor series that are kept. Cancellation in a consistent scheme uses up two at most.
constexpr int taylor_terms = 4;
/// A root of higher degree is treated as a transcendental function.
constexpr long highest_root = 24;
/// A higher power is refused, as its expansion would be too large.
constexpr long highest_power = 200;

/// The operands in the order of their text. GiNaC's own order varies, and this one does not, so that variables are
/// numbered alike in every run.
std::vector<ex> sorted_operands(const ex& e) {
  std::vector<std::pair<std::string, ex>> named;
  for (const ex& operand : e) named.emplace_back(to_text(operand), operand);
  std::ranges::sort(named, {}, &std::pair<std::string, ex>::first);
  std::vector<ex> operands;
  operands.reserve(named.size());
  for (const auto& entry : named) operands.push_back(entry.second);
  return operands;
}

}  // namespace

Rational to_rational(const numeric& value) {
  std::ostringstream text;
  text << value;
  return Rational(text.str());
}

numeric to_numeric(const Rational& value) {
  return numeric(value.get_num().get_str().c_str()) / numeric(value.get_den().get_str().c_str());
}

std::set<std::array<int, 3>> shifts_in(const Polynomial& p) {
  std::set<std::array<int, 3>> shifts;
  for (const auto& term : p.terms())
    shifts.insert({term.powers[RingMap::angle(1).kappa], term.powers[RingMap::angle(2).kappa],
                   term.powers[RingMap::angle(3).kappa]});
  return shifts;
}

Polynomial at_rest(Polynomial p) {
  for (const auto& angle : RingMap::angles(3)) p = p.substitute(angle.kappa, 1);
  return p;
}

std::vector<algebra::Angle> RingMap::angles(int dimensions) {
  std::vector<algebra::Angle> all;
  for (int axis = 1; axis <= dimensions; ++axis) all.push_back(angle(axis));
  return all;
}

RingMap::RingMap(Atoms atoms, std::optional<ex> small) : atoms_(atoms), entries_(angle(3).sine + 1) {
  entries_[unit].meaning = GiNaC::I;
  if (small) small_ = of(*small);
}

Polynomial RingMap::intern(const Entry& entry) {
  const auto found = std::ranges::find_if(
      entries_, [&](const Entry& known) { return known.kind == entry.kind && known.meaning.is_equal(entry.meaning); });
  if (found != entries_.end()) return Polynomial::of(static_cast<Variable>(found - entries_.begin()));
  if (entries_.size() == algebra::variable_count)
    throw Unsupported("the scheme has too many symbols; fix some with --set");
  entries_.push_back(entry);
  return Polynomial::of(static_cast<Variable>(entries_.size()) - 1);
}

Variable RingMap::of(const ex& symbol) { return intern({Kind::symbol, symbol}).variables()[0]; }

Polynomial RingMap::reduce(const Polynomial& p) const {
  Polynomial result = p;
  for (auto x = static_cast<Variable>(entries_.size()) - 1; x >= unit; --x) {
    const Entry& entry = entries_[x];
    const int degree = x == unit ? 2 : entry.degree;
    if (degree == 0 || result.degree(x) < degree) continue;
    // The relation is x^degree = value.
    Polynomial value = entry.argument;
    if (x == unit) value = -1;
    if (entry.kind == Kind::sign) value = Polynomial::of(x);
    result = pseudo_remainder(result, Polynomial::of(x, degree) - value, x);
  }
  return result;
}

algebra::Relations RingMap::relations() const {
  return [this](const Polynomial& p) { return reduce(p); };
}

Polynomial RingMap::sign_part(const RationalFunction& value) const {
  Polynomial product = value.numerator() * value.denominator();
  if (product.is_zero()) return product;
  for (const Variable x : product.variables()) {
    if (is_symbol(x) && meaning(x).info(GiNaC::info_flags::positive))
      product = product / Polynomial::of(x, product.valuation(x));
  }
  return product;
}

RationalFunction RingMap::sign_of(const RationalFunction& value) {
  const Polynomial part = sign_part(value);
  if (has_small(part)) {
    // As the step tends to zero, the lowest term in it that is not zero sets the sign.
    const Polynomial lowest = part.coefficient(*small_, 0);
    const RationalFunction first = sign_of(lowest);
    return first.is_constant() ? first : first + (1 - first * first) * sign_of(part - lowest);
  }
  if (part.has(unit)) throw Unsupported("the scheme compares complex values");
  const ex written = fn::sign(expression(part.is_zero() ? part : part.primitive()));
  const RationalFunction direction = sgn(part.leading_number());
  if (const auto known = as_integer(written)) return direction * *known;
  return direction * intern({Kind::sign, written, part.primitive(), 3});
}

RationalFunction RingMap::root_of_number(const Rational& base, int degree) {
  // Small primes get roots of their own, so that sqrt(2)*sqrt(3) and sqrt(6) are one polynomial.
  mpz_class rest = base.get_num();
  for (int k = 1; k < degree; ++k) rest *= base.get_den();
  RationalFunction result = Polynomial(Rational(1, base.get_den()));
  const auto take = [&](const mpz_class& whole, int power) {
    const Polynomial value{Rational(whole)};
    result = result * value.pow(power / degree);
    if (power % degree != 0)
      result =
          result * intern({Kind::root, pow(expression(value), numeric(1, degree)), value, degree}).pow(power % degree);
  };
  for (const long prime : {2, 3, 5, 7}) {
    int power = 0;
    for (; rest % prime == 0; rest /= prime) ++power;
    take(prime, power);
  }
  mpz_class whole;
  const bool is_power = mpz_root(whole.get_mpz_t(), rest.get_mpz_t(), degree) != 0;
  take(is_power ? whole : rest, is_power ? degree : 1);
  return result;
}

RationalFunction RingMap::root_of(const RationalFunction& base, int degree) {
  if (base.is_zero()) return base;
  if (has_small(base)) {
    // With base = c h^order (1 + O(h)), the root is c^(1/n) h^(order/n) times a Taylor series.
    const int order = base.valuation(small_.value());
    if (order % degree != 0) throw Unsupported("a root in the scheme does not scale with a whole power of the step");
    const RationalFunction step = Polynomial::of(*small_);
    const RationalFunction leading = base.leading(*small_);
    const GiNaC::symbol dummy;
    return step.pow(order / degree) * root_of(leading, degree) *
           compose(pow(dummy, numeric(1, degree)), dummy, base / leading / step.pow(order));
  }
  // (p/q)^(1/n) = (p q^(n-1))^(1/n)/q, with |q| for even n. Whole n-th powers then move outside the root.
  const Polynomial whole = base.numerator() * base.denominator().pow(degree - 1);
  if (whole.has(unit)) return intern({Kind::other, pow(expression(base), numeric(1, degree))});
  const auto magnitude = [&](const RationalFunction& value) {
    return degree % 2 == 0 ? value * sign_of(value) : value;
  };
  RationalFunction outside = magnitude(base.denominator()).pow(-1);
  Polynomial inside = sgn(whole.leading_number());
  // The number that is left beside the primitive factors.
  const Rational content = whole.leading_number() / whole.primitive().leading_number();
  for (const auto& [part, power] : factor(whole)) {
    if (power >= degree)
      outside = outside * (power / degree % 2 == 0 ? RationalFunction(part) : magnitude(part)).pow(power / degree);
    if (power % degree != 0 && sign_part(part).is_constant()) {
      outside =
          outside * intern({Kind::root, pow(expression(part), numeric(1, degree)), part, degree}).pow(power % degree);
    } else {
      inside = inside * part.pow(power % degree);
    }
  }
  outside = outside * root_of_number(abs(content), degree);
  if (inside == 1) return outside;
  if (inside == -1 && degree == 2) return outside * Polynomial::of(unit);
  return outside * intern({Kind::root, pow(expression(inside), numeric(1, degree)), inside, degree});
}

RationalFunction RingMap::compose(const ex& e, const ex& dummy, const RationalFunction& argument) {
  if (argument.is_constant()) return convert(substitute(e, {{dummy, expression(argument)}}));
  if (argument.valuation(small_.value()) < 0)
    throw Unsupported("a function in the scheme has an argument that grows without bound as the steps shrink");
  const RationalFunction centre = argument.substitute(*small_, 0);
  RationalFunction sum;
  ex derivative = e;
  for (int k = 0; k < taylor_terms; ++k) {
    sum = sum + convert(substitute(derivative, {{dummy, expression(centre)}})) * (argument - centre).pow(k);
    if (argument == centre) return sum;
    derivative = derivative.diff(GiNaC::ex_to<GiNaC::symbol>(dummy)) / (k + 1);
  }
  return sum + intern({Kind::other, GiNaC::symbol("remainder")}) * (argument - centre).pow(taylor_terms);
}

/// Each piecewise function but floor is a polynomial in its arguments and in one sign, which becomes an atom.
RationalFunction RingMap::piecewise(const ex& e) {
  using enum fn::Id;
  const fn::Id id = fn::id_of(e);
  const RationalFunction a = convert(e.op(0));
  if (id == abs) return a * sign_of(a);
  if (id == sign) return sign_of(a);
  const RationalFunction b = convert(e.op(1));
  if (id == choose) {
    const RationalFunction c = convert(e.op(2));
    // A branch whose pole the condition guards has no form in signs.
    const auto is_guard = [&](Variable x) {
      return entries_[x].kind == Kind::sign &&
             !gcd(entries_[x].argument, b.denominator() * c.denominator()).is_constant();
    };
    if (std::ranges::none_of(a.numerator().variables(), is_guard)) return a * b + (1 - a) * c;
    if (has_small(a) || has_small(b) || has_small(c))
      throw Unsupported("an 'if' guards a pole in terms that vanish with the steps; fix its condition with --set");
    return intern({Kind::other, e});
  }
  if (id == both) return a * b;
  if (id == either) return a + b - a * b;
  const RationalFunction half = Polynomial(Rational(1, 2));
  const RationalFunction s = sign_of(b - a);
  switch (id) {
    case min: return half * (a + b - s * (b - a));
    case max: return half * (a + b + s * (b - a));
    case equal: return 1 - s * s;
    case less: return half * (s * s + s);
    case less_equal: return 1 - half * (s * s - s);
    default: throw BrokenInvariant("a piecewise function has no form in signs");
  }
}

RationalFunction RingMap::convert_anew(const ex& e) {
  if (is_a<GiNaC::add>(e) || is_a<GiNaC::mul>(e)) {
    RationalFunction result = is_a<GiNaC::mul>(e) ? 1 : 0;
    for (const ex& operand : sorted_operands(e))
      result = is_a<GiNaC::mul>(e) ? result * convert(operand) : result + convert(operand);
    return result;
  }
  if (const auto exponent = is_a<GiNaC::power>(e) ? as_rational(e.op(1)) : std::nullopt) {
    if (abs(exponent->numer()) > highest_power) throw Unsupported("a power in the scheme is too high to analyse");
    if (exponent->is_integer()) return convert(e.op(0)).pow(exponent->to_int());
    if (atoms_ == Atoms::analysed && exponent->denom() <= highest_root)
      return root_of(convert(e.op(0)), exponent->denom().to_int()).pow(exponent->numer().to_int());
  }
  if (atoms_ == Atoms::opaque || e.nops() == 0) return intern({Kind::other, e});
  if (is_a<GiNaC::power>(e)) return convert(exp(e.op(1) * log(e.op(0))));
  if (fn::is_piecewise(e) && fn::id_of(e) != fn::Id::floor) return piecewise(e);
  const RationalFunction argument = convert(e.op(0));
  const GiNaC::symbol dummy;
  if (has_small(argument) && fn::id_of(e) == fn::Id::floor)
    throw Unsupported("the argument of a floor changes as the steps shrink");
  if (has_small(argument)) return compose(fn::reapply(e, {dummy}), dummy, argument);
  const ex simpler = fn::reapply(e, {expression(argument)});
  return fn::id_of(simpler) == fn::id_of(e) ? RationalFunction(intern({Kind::other, simpler})) : convert(simpler);
}

RationalFunction RingMap::convert(const ex& e) {
  if (is_a<GiNaC::symbol>(e)) return Polynomial::of(of(e));
  if (is_a<numeric>(e)) {
    const auto& value = GiNaC::ex_to<numeric>(e);
    if (value.is_rational()) return Polynomial(to_rational(value));
    if (!value.is_crational()) return intern({Kind::other, e});
    return Polynomial(to_rational(value.real())) + Polynomial(to_rational(value.imag())) * Polynomial::of(unit);
  }
  if (const auto known = converted_.find(e); known != converted_.end()) return known->second;
  const RationalFunction value = convert_anew(e);
  const Polynomial above = reduce(value.numerator());
  const Polynomial below = reduce(value.denominator());
  const bool is_reduced = above == value.numerator() && below == value.denominator();
  const RationalFunction reduced = is_reduced ? value : RationalFunction(above, below);
  converted_[e] = reduced;
  return reduced;
}

ex RingMap::expression(const Polynomial& p, const std::map<Variable, ex>& names) const {
  GiNaC::exvector terms;
  const auto used = p.variables();
  for (const Polynomial::Term& term : p.terms()) {
    ex product = to_numeric(term.coefficient);
    for (const Variable x : used) {
      if (term.powers[x] != 0) product *= pow(names.contains(x) ? names.at(x) : meaning(x), term.powers[x]);
    }
    terms.push_back(product);
  }
  return GiNaC::add(terms);
}

std::set<Variable> RingMap::reach(const std::vector<Polynomial>& polynomials) const {
  std::set<Variable> found;
  for (const Polynomial& p : polynomials) {
    for (const Variable x : p.variables()) {
      if (entries_[x].kind == Kind::reserved) continue;
      const bool is_new = found.insert(x).second;
      if (!is_new || is_symbol(x)) continue;
      found.merge(reach({entries_[x].argument}));
      for (Variable y = 0; y < std::ssize(entries_); ++y) {
        if (is_symbol(y) && meaning(x).has(meaning(y))) found.insert(y);
      }
    }
  }
  return found;
}

bool RingMap::with_atoms(CylindricalCovering& covering, const std::set<Variable>& needed, bool otherwise,
                         const CylindricalCovering::Predicate& predicate) const {
  const std::function<bool(std::set<Variable>::const_iterator)> bind = [&](auto next) {
    if (next == needed.end()) return predicate();
    const Variable x = *next;
    const Entry& entry = entries_[x];
    const auto rest = [&] { return bind(std::next(next)); };
    if (covering.has_value(x)) return rest();
    if (entry.kind == Kind::sign) return covering.at(algebra::rational_number(x, covering.sign(entry.argument)), rest);
    if (entry.kind != Kind::root) return rest();
    if (covering.sign(entry.argument) < 0) return otherwise;
    return covering.at_largest_root(x, Polynomial::of(x, entry.degree) - entry.argument, otherwise, rest);
  };
  return bind(needed.begin());
}

}  // namespace courant
