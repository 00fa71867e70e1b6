/// Basic operations on GiNaC expressions: their symbols, substitution, and the values of constants.
///
/// GiNaC orders terms by hash values that differ from run to run. Whatever is printed or compiled must not depend on
/// that order, so symbols are listed by name. GiNaC also evaluates exact powers as soon as they are formed, so
/// substitution checks their size first.

#include "compiler/symbolic/expression.hpp"

#include <cln/float.h>
#include <cln/integer.h>
#include <cln/real.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <exception>
#include <limits>

#include "compiler/symbolic/registered_functions.hpp"
#include "compiler/symbolic/size_limits.hpp"

namespace courant {
namespace {

/// Abbreviations make a formula share its sums many times over, and each is entered only once.
void collect_symbols(const ex& e, GiNaC::exset& found, GiNaC::exset& sums) {
  if (GiNaC::is_a<GiNaC::symbol>(e)) found.insert(e);
  if (GiNaC::is_exactly_a<GiNaC::add>(e) && !sums.insert(e).second) return;
  for (const ex& operand : e) collect_symbols(operand, found, sums);
}

/// GiNaC takes a power of exact numbers at once, whatever its size.
ex bounded_power(const ex& base, const ex& exponent) {
  // The limit is looser than that on a file, as a value on the way to a result may be larger than the result.
  constexpr long most_power_bits = 100 * most_number_bits;
  const auto rational = as_rational(exponent);
  const bool cannot_grow = base.is_zero() || base.is_equal(1) || base.is_equal(-1);
  if (rational && !cannot_grow) {
    const numeric size = abs(*rational);
    const bool is_checked = GiNaC::is_a<numeric>(base) || size > largest_exponent;
    if (is_checked && size * number_bits(base) > most_power_bits) throw TooLarge();
  }
  return pow(base, exponent);
}

bool is_lazy(const ex& e) {
  const fn::Id id = fn::id_of(e);
  return id == fn::Id::choose || id == fn::Id::both || id == fn::Id::either;
}

/// The image of an `if`, `and` or `or`. An operand that the first makes needless may have a pole, and is not touched.
ex lazy_image(const ex& e, GiNaC::map_function& image) {
  ex first = image(e.op(0));
  const fn::Id id = fn::id_of(e);
  if (GiNaC::is_a<numeric>(first)) {
    if (id == fn::Id::choose) return image(e.op(first.is_zero() ? 2 : 1));
    if (first.is_zero() == (id == fn::Id::both)) return first;
  }
  GiNaC::exvector operands = {first};
  for (std::size_t k = 1; k < e.nops(); ++k) operands.push_back(image(e.op(k)));
  const bool is_same = std::equal(operands.begin(), operands.end(), e.begin(),
                                  [](const ex& a, const ex& b) { return are_ex_trivially_equal(a, b); });
  return is_same ? e : fn::reapply(e, operands);
}

}  // namespace

std::vector<ex> symbols_of(const ex& e) {
  GiNaC::exset found;
  GiNaC::exset sums;
  collect_symbols(e, found, sums);
  std::vector<ex> sorted(found.begin(), found.end());
  std::ranges::sort(sorted, {}, name_of);
  return sorted;
}

std::string name_of(const ex& symbol) { return GiNaC::ex_to<GiNaC::symbol>(symbol).get_name(); }

ex substitute(const ex& e, const exmap& values) {
  // GiNaC's subs() looks at some results a second time, which would shift an index twice.
  struct Replace : GiNaC::map_function {
    const exmap* values = nullptr;
    ex operator()(const ex& part) override {
      if (GiNaC::is_a<GiNaC::power>(part)) {
        const ex base = (*this)(part.op(0));
        const ex exponent = (*this)(part.op(1));
        const bool is_same = are_ex_trivially_equal(base, part.op(0)) && are_ex_trivially_equal(exponent, part.op(1));
        return is_same ? part : bounded_power(base, exponent);
      }
      if (is_lazy(part)) return lazy_image(part, *this);
      if (!GiNaC::is_a<GiNaC::symbol>(part)) return part.map(*this);
      const auto found = values->find(part);
      return found == values->end() ? part : found->second;
    }
  } replace;
  replace.values = &values;
  return values.empty() ? e : replace(e);
}

ex map_symbols(const ex& e, const std::function<ex(const ex&)>& image) {
  exmap images;
  for (const ex& symbol : symbols_of(e)) {
    const ex replacement = image(symbol);
    if (!replacement.is_equal(symbol)) images[symbol] = replacement;
  }
  return substitute(e, images);
}

bool has_imaginary_unit(const ex& e) {
  if (GiNaC::is_a<numeric>(e)) return !GiNaC::ex_to<numeric>(e).is_real();
  return std::any_of(e.begin(), e.end(), has_imaginary_unit);
}

numeric coefficient_of(const ex& term) {
  // GiNaC keeps the numeric factor of a product as its last operand.
  const ex last = GiNaC::is_a<GiNaC::mul>(term) ? term.op(term.nops() - 1) : term;
  return GiNaC::is_a<numeric>(last) ? GiNaC::ex_to<numeric>(last) : 1;
}

numeric complex_content(const ex& e) {
  if (!GiNaC::is_a<GiNaC::add>(e)) return 1;
  // The content of a set of rationals is the gcd of their numerators over the lcm of their denominators.
  numeric numerators_gcd = 0;
  numeric denominators_lcm = 1;
  bool is_complex = false;
  for (const ex& term : e) {
    const numeric coefficient = coefficient_of(term);
    if (!coefficient.is_crational()) return 1;
    is_complex = is_complex || !coefficient.is_real();
    for (const numeric& part : {coefficient.real(), coefficient.imag()}) {
      numerators_gcd = gcd(numerators_gcd, part.numer());
      denominators_lcm = lcm(denominators_lcm, part.denom());
    }
  }
  return is_complex ? numerators_gcd / denominators_lcm : 1;
}

std::optional<numeric> as_rational(const ex& e) {
  if (!GiNaC::is_a<numeric>(e) || !GiNaC::ex_to<numeric>(e).is_rational()) return {};
  return GiNaC::ex_to<numeric>(e);
}

std::optional<long> as_integer(const ex& e) {
  constexpr int most_bits = 62;  // The sum of two such numbers still fits in a long.
  const auto value = as_rational(e);
  if (!value || !value->is_integer() || value->int_length() > most_bits) return {};
  return value->to_long();
}

std::optional<numeric> approximate(const ex& e) {
  // The tolerances in zero_test.cpp and registered_functions.cpp rest on this precision.
  constexpr long working_digits = 60;
  GiNaC::Digits = working_digits;
  cln::cl_inhibit_floating_point_underflow = true;
  try {
    // The sine of a number takes time and memory that grow with its exponent.
    static const numeric largest = GiNaC::ex_to<numeric>(pow(ex(10).evalf(), 10000));
    const ex value = e.evalf();
    if (GiNaC::is_a<numeric>(value) && abs(GiNaC::ex_to<numeric>(value)) <= largest)
      return GiNaC::ex_to<numeric>(value);
  } catch (const std::exception&) {
    return {};  // A pole or an overflow.
  }
  return {};
}

std::optional<double> as_double(const ex& e) {
  constexpr double largest_double = 1.7e308;  // A little below DBL_MAX, so that rounding cannot overflow.
  const auto value = approximate(e);
  if (!value || !value->imag().is_zero() || abs(*value) > numeric(largest_double)) return {};
  return value->real().to_double();
}

numeric exactly(double value) {
  // value = fraction * 2^exponent, and fraction * 2^53 is a whole number.
  constexpr int significand_bits = std::numeric_limits<double>::digits;
  int exponent = 0;
  const double fraction = std::frexp(value, &exponent);
  return numeric(static_cast<long>(std::ldexp(fraction, significand_bits))) *
         numeric(2).power(exponent - significand_bits);
}

long floor_of(const numeric& rational) {
  return cln::cl_I_to_long(cln::floor1(cln::the<cln::cl_R>(rational.to_cl_N())));
}

}  // namespace courant
