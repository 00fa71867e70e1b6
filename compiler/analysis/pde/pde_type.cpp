/// What the report says of a PDE beside its verdict: its speeds, its type, and a mode that grows. The last two come
/// from the exponents of short waves in a few directions, in floating point, and no verdict rests on them.

#include "compiler/analysis/pde/pde_type.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "compiler/analysis/tolerances.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "compiler/symbolic/simplify_for_print.hpp"

namespace courant {
namespace {

std::vector<Wave> trial_directions(int dimensions) {
  std::vector<Wave> all;
  for (const Wave& wave : {Wave{1}, Wave{-1}, Wave{0, 1}, Wave{1, 1}, Wave{1, -1}, Wave{2, 1}, Wave{1, 2}, Wave{2, -1},
                           Wave{1, -2}, Wave{0, 0, 1}, Wave{1, 0, 1}, Wave{0, 1, 1}, Wave{1, 1, 1}}) {
    if (std::all_of(wave.begin() + dimensions, wave.end(), [](Real entry) { return entry == 0; })) all.push_back(wave);
  }
  return all;
}

/// The exponent with the largest real part, and the least real part.
std::pair<Scalar, Real> extremes(const Spectrum& spectrum, const Wave& direction, Real size) {
  const auto exponents = spectrum.eigenvalues({direction[0] * size, direction[1] * size, direction[2] * size});
  if (exponents.empty()) return {};
  const auto real = [](const Scalar& z) { return z.real(); };
  return {std::ranges::max(exponents, {}, real), std::ranges::min(exponents, {}, real).real()};
}

}  // namespace

std::vector<std::string> speeds_of(const algebra::Quotient& principal, const RingMap& variables) {
  Polynomial p = characteristic_polynomial(principal, RingMap::root, variables.relations());
  for (int axis = 1; axis <= 3; ++axis) p = p.substitute(RingMap::angle(axis).kappa, axis == 1 ? 1 : 0);
  p = variables.reduce(p.substitute(RingMap::root, -Polynomial::of(RingMap::unit) * Polynomial::of(RingMap::root)));
  std::vector<std::string> speeds;
  for (const auto& entry : factor(p)) {
    const auto at = [&](int power) { return variables.expression(entry.first.coefficient(RingMap::root, power)); };
    const int degree = entry.first.degree(RingMap::root);
    if (degree == 1) speeds.push_back(to_text(simplify_for_print(-at(0) / at(1))));
    if (degree > 2)
      speeds.push_back("the roots s of " +
                       to_text(variables.expression(entry.first, {{RingMap::root, GiNaC::symbol("s")}})));
    for (int side = -1; degree == 2 && side <= 1; side += 2)
      speeds.push_back(to_text(simplify_for_print(-at(1) / at(2) / 2) +
                               side * sqrt(simplify_for_print(pow(at(1) / at(2) / 2, 2) - at(0) / at(2)))));
  }
  std::ranges::sort(speeds);
  return speeds;
}

/// The wave numbers 1e3 and 1e6 are those that the message quotes.
std::string witness_of(const Spectrum& spectrum, const Symbols& symbols) {
  const auto all = trial_directions(spectrum.dimensions());
  const Wave worst = std::ranges::max(all, {}, [&](const Wave& wave) {
    return extremes(spectrum, wave, 1e6 / std::hypot(wave[0], wave[1], wave[2])).first.real() *
           (1 - tolerance::oblique_mode_bias * std::abs(wave[0] * wave[1]));
  });
  const auto rate = [&](Real size) { return static_cast<double>(extremes(spectrum, worst, size).first.real()); };
  if (rate(1e6) <= 0 || rate(1e6) <= tolerance::unbounded_rate_ratio * rate(1e3)) return "";
  ex phase = 0;
  for (int axis = 1; axis <= spectrum.dimensions(); ++axis)
    phase += static_cast<int>(worst[axis - 1]) * GiNaC::symbol(symbols.axis_name(axis));
  return fmt::format("the mode exp(I*k*({})) grows like exp({:.3g}*t) at k = 1e3, and like exp({:.3g}*t) at k = 1e6",
                     to_text(phase), rate(1e3), rate(1e6));
}

std::string type_of(const Spectrum& spectrum, const numeric& order, Posedness::Kind kind) {
  if (order.is_zero()) return "without derivatives in space";
  if (order == 1) return kind == Posedness::Kind::weak ? "weakly hyperbolic" : "hyperbolic";
  constexpr Real size = tolerance::pde_type_wave_number;
  const Real threshold = tolerance::principal_exponent_fraction * std::pow(size, static_cast<Real>(order.to_double()));
  const auto all = trial_directions(spectrum.dimensions());
  // In u_t = v, v_t = u_xx the exponents grow more slowly than the symbol.
  const auto is_large = [&](const Scalar& exponent) { return std::abs(exponent) > threshold; };
  if (std::ranges::none_of(spectrum.eigenvalues({size, size * 7 / 10, size * 3 / 10}), is_large)) return "";
  const auto damps_all = [&](const Wave& wave) { return extremes(spectrum, wave, size).first.real() < -threshold; };
  const auto damps_none = [&](const Wave& wave) { return extremes(spectrum, wave, size).second > -threshold; };
  if (std::ranges::all_of(all, damps_all)) return "parabolic";
  return std::ranges::all_of(all, damps_none) ? "dispersive" : "partly parabolic";
}

}  // namespace courant
