/// Decides whether an expression is identically zero, by samples or by proof.
///
/// vanishes() evaluates it at pseudo-random points. An analytic function that is not zero is almost nowhere zero, so
/// one point serves for a smooth expression. One with abs, min or max may vanish on a whole region, so it is tried at
/// many points, of both signs and of several sizes. A sum counts as zero at a point if
///
///   |sum of its terms| <= tolerance * (sum of |terms|).
///
/// is_surely_zero() uses that as a quick filter, and then asks for a proof: the expression must be zero as a rational
/// function of its symbols and of the roots and calls in it. is_surely_nonzero() takes the same points exactly, and
/// encloses the value in a ball.

#include "compiler/symbolic/zero_test.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <exception>
#include <optional>
#include <stdexcept>

#include "compiler/symbolic/decide_constants.hpp"
#include "compiler/symbolic/polynomial_ring_map.hpp"
#include "compiler/symbolic/registered_functions.hpp"

namespace courant {
namespace {

using GiNaC::is_a;

/// The trials for an expression with a kink or a jump. The first few use values near 1; the others, larger ones too.
constexpr unsigned piecewise_trials = 20;
constexpr unsigned trials_near_one = 12;

bool is_kinked(const ex& e) { return fn::is_piecewise(e) || std::any_of(e.begin(), e.end(), is_kinked); }

/// The value of a symbol in a trial. It is a hash of the name, so it is the same in every run. It is positive in trial
/// 0.
numeric trial_value(const ex& symbol, unsigned trial) {
  // The multipliers and shifts only mix the bits.
  std::uint64_t state = 0x9e3779b97f4a7c15ULL * (trial + 1);
  for (const char letter : name_of(symbol) + "!")
    state = (state ^ static_cast<unsigned char>(letter) ^ (state >> 29)) * 0xbf58476d1ce4e5b9ULL;
  const bool is_negative = trial > 0 && (state >> 63) == 1 && !symbol.info(GiNaC::info_flags::positive);
  // Late trials look past thresholds such as that of max(0, a - 2).
  constexpr std::array scales = {1, 6, 40};
  const long scale = trial < trials_near_one ? 1 : scales[(state >> 50) % scales.size()];
  // The quotient is between 0.43 and 1.86. Its large denominator keeps it off special values such as 1/2.
  constexpr long least_numerator = 300000;
  constexpr long numerator_range = 1000003;
  constexpr long denominator = 700001;
  const long numerator = static_cast<long>((state >> 20) % numerator_range + least_numerator);
  return {scale * numerator, is_negative ? -denominator : denominator};
}

}  // namespace

bool vanishes(const ex& e) {
  // Of the 60 digits, cancellation within a term may cost 15, or 35 where the symbols have large values.
  constexpr double tolerance_near_one = 1e-45;
  constexpr double tolerance_far_out = 1e-25;
  if (is_a<numeric>(e) || is_a<GiNaC::symbol>(e)) return e.is_zero();
  const auto symbols = symbols_of(e);
  const unsigned trials = is_kinked(e) ? piecewise_trials : 1;
  unsigned evaluated = 0;
  for (unsigned trial = 0; trial < trials; ++trial) {
    exmap values;
    for (const ex& symbol : symbols) values[symbol] = approximate(trial_value(symbol, trial)).value();
    std::optional<numeric> value;
    numeric size = 0;
    try {
      ex sum = 0;
      for (const ex& term : summands(e)) {
        const auto part = approximate(substitute(term, values));
        if (!part) throw std::domain_error("no value");
        sum += *part;
        size += abs(*part);
      }
      value = approximate(sum);
    } catch (const std::exception&) {
      continue;  // This point is a pole.
    }
    const numeric tolerance(trial < trials_near_one ? tolerance_near_one : tolerance_far_out);
    const numeric scale = is_a<GiNaC::add>(e) ? size : numeric(1);
    if (value && abs(*value) > tolerance * scale) return false;
    ++evaluated;
  }
  if (is_laurent(e)) return e.expand().is_zero();
  // A product is zero only through a factor, and a small constant factor says nothing.
  if (is_a<GiNaC::mul>(e) && !is_kinked(e)) return std::any_of(e.begin(), e.end(), vanishes);
  return evaluated > 0;
}

bool is_surely_zero(const ex& e) {
  constexpr double work_limit = 0.05;  // For each attempt. Without a proof the answer is "no", which is safe.
  if (!vanishes(e)) return false;
  bool is_zero = is_laurent(e);  // vanishes() has expanded it.
  for (const auto atoms : {RingMap::Atoms::opaque, RingMap::Atoms::analysed}) {
    try_analysis([&] {
      const algebra::Budget budget(work_limit);
      is_zero = is_zero || RingMap(atoms).convert(e).is_zero();
    });
  }
  return is_zero;
}

bool is_surely_nonzero(const ex& e) {
  const auto symbols = symbols_of(e);
  bool is_nonzero = false;
  for (unsigned trial = 0; trial < (is_kinked(e) ? piecewise_trials : 1) && !is_nonzero; ++trial) {
    exmap values;
    for (const ex& symbol : symbols) values[symbol] = trial_value(symbol, trial);
    try_analysis([&] { is_nonzero = is_proved_nonzero(substitute(e, values)); });
  }
  return is_nonzero;
}

}  // namespace courant
