/// Puts the analysis of the boundaries into words. A normal mode u[n, j] = z^n kappa^j, with j counted inward from the
/// end, is described as it would look in a run:
///
///   arg kappa   its wavelength, 2 pi/|arg kappa| points        |kappa|   how fast it decays away from the end
///   arg z       its period, 2 pi/|arg z| steps                 |z|       its growth in a step
///
/// The thresholds here choose words only. They decide no verdict.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <numbers>
#include <string>
#include <vector>

#include "compiler/report/phrases.hpp"
#include "compiler/report/report.hpp"
#include "grammar/diagnostics.hpp"

namespace courant::report {
namespace {

/// The most stable closures that are suggested for one end.
constexpr std::size_t most_cures = 3;
/// A period of 2, in points or in steps, is a change of sign each time; the excess allows for the error in the mode.
constexpr double sawtooth_period = 2.01;
/// A longer period than this is not seen as an oscillation.
constexpr double longest_period = 1000;

std::string complex_text(const std::complex<double>& value) {
  // A difference this small does not show in six digits of a number near the unit circle.
  constexpr double negligible = 1e-7;
  if (std::abs(value.imag()) < negligible) return fmt::format("{:.6g}", value.real());
  const std::string imaginary =
      std::abs(std::abs(value.imag()) - 1) < negligible ? "I" : fmt::format("{:.6g}*I", std::abs(value.imag()));
  if (std::abs(value.real()) < negligible) return (value.imag() < 0 ? "-" : "") + imaginary;
  return fmt::format("{:.6g} {} {}", value.real(), value.imag() < 0 ? '-' : '+', imaginary);
}

std::string spatial_shape_text(const std::complex<double>& kappa) {
  // The mode shrinks by |kappa| from each point to the next: at once, or within a few points.
  constexpr double local_decay = 1e-3;
  constexpr double layer_decay = 0.5;
  if (std::abs(kappa) < local_decay) return "an error in the last points";
  const double period = 2 * std::numbers::pi / std::abs(std::arg(kappa));
  if (period < sawtooth_period) return "a sawtooth";
  if (period > longest_period) return std::abs(kappa) < layer_decay ? "a thin layer" : "a smooth wave";
  return fmt::format("a wave {:.3g} points long", period);
}

std::string shape_text(const NormalMode& mode) {
  const double steps = 2 * std::numbers::pi / std::abs(std::arg(mode.z));
  std::string text = spatial_shape_text(mode.kappa);
  if (steps < longest_period)
    text += steps < sawtooth_period ? " that flips sign at each step"
                                    : fmt::format(" with a period of {:.3g} steps", steps);
  return text;
}

/// A factor above 1, with enough digits to show that it is.
std::string factor_text(double factor) {
  constexpr double least_plain_growth = 1e-4;
  return factor - 1 < least_plain_growth ? rate_text(factor) : fmt::format("{:.6g}", factor);
}

std::string fate_text(const NormalMode& mode) {
  if (std::isinf(mode.z.real())) return "is not determined by a step";
  // A computed z on the unit circle may lie this far outside it.
  constexpr double circle_tolerance = 1e-9;
  if (std::abs(mode.z) > 1 + circle_tolerance)
    return fmt::format("clings to the end and grows by a factor of {} a step", factor_text(std::abs(mode.z)));
  if (mode.kind == NormalMode::Kind::marginal) return "meets the conditions, which counts as stable";
  if (!mode.group_velocity) return "clings to the end undamped, so that errors there pile up linearly";
  if (mode.is_standing)
    return "stands at the end; it does not grow by itself, but data at the end can resonate with it";
  if (*mode.group_velocity == 0) return "stands at the end, with group velocity 0, so that errors there pile up";
  return fmt::format("leaves the end at a group velocity of {:.3g} cells a step, so that its energy grows linearly",
                     *mode.group_velocity);
}

/// The description of a mode, with its formulas marked for typesetting.
std::string marked_text(const NormalMode& mode) {
  const std::string at = mode.at.empty() ? "" : "at " + equations(mode.at) + ", ";
  if (mode.kind == NormalMode::Kind::interior) return "the scheme itself is unstable";
  if (mode.kind == NormalMode::Kind::count)
    return fmt::format("{}it has {} too {}, and the solution of a step grows away from {}", at,
                       counted(std::abs(mode.surplus), "condition"), mode.surplus > 0 ? "many" : "few",
                       mode.surplus > 0 ? "it" : "the other end");
  Lines angles;
  for (const double angle : mode.tangential) angles.push_back(angle_text(angle));
  return fmt::format(
      "{}{} {}{}: {} {}", at, mode.kind == NormalMode::Kind::marginal ? "marginal mode" : word(mode.kind),
      equations({{"z", complex_text(mode.z)}, {"kappa", complex_text(mode.kappa)}}),
      angles.empty() ? "" : ", at " + listed(angles) + " along the face", shape_text(mode), fate_text(mode));
}

std::string order_text(const BoundaryEquation& equation, const Accuracy& accuracy) {
  std::string text = fmt::format("line {}", equation.line);
  if (equation.is_physical)
    text += equation.imposes.empty() ? " is a physical condition," : " gives " + math(equation.imposes);
  if (!equation.order) return text + (equation.is_physical ? " exactly" : " shows no error");
  text += fmt::format("{} order {:g}", equation.is_physical ? " to" : " allows", *equation.order);
  if (equation.order_with_data != equation.order && equation.order < accuracy.overall)
    text += ", or more if its data make up for the error";
  if (equation.lowers_order)
    text += accuracy.overall ? fmt::format("; warning: that lowers the overall order from {:g}", *accuracy.overall)
                             : "; warning: the scheme alone is exact";
  return text;
}

Lines end_section(const EndFindings& end, const Findings& findings) {
  // If the end restricts nothing, its condition would only repeat the scheme's.
  const bool repeats = end.costs_nothing && end.region.verdict == Verdict::conditional;
  Lines details = repeats ? Lines() : end_lines(end.region);
  if (end.region.verdict != Verdict::undecided && !end.region.reason.empty() && !repeats)
    details.push_back(end.region.reason);
  if (!end.criterion.empty()) details.push_back(end.criterion + " (Goldberg and Tadmor)");
  if (end.mode) details.push_back(marked_text(*end.mode));
  for (std::size_t k = 0; k < std::min(most_cures, end.closures.size()); ++k) {
    details.push_back(
        fmt::format("{} would be {}:", end.closures[k].name, claim(end.closures[k].region, "stable", "")));
    for (const std::string& line : end.closures[k].lines) details.push_back("  " + line);
  }
  for (const BoundaryEquation& equation : end.equations) {
    const std::string line = order_text(equation, findings.accuracy);
    if (std::ranges::count(details, line) == 0) details.push_back(line);
  }
  if (end.posedness && end.posedness->kind != Posedness::Kind::well)
    details.push_back(fmt::format("the PDE is {} with these conditions (numerical): {}", word(end.posedness->kind),
                                  end.posedness->reason));
  const char* certainty = end.region.certainty.word();
  const std::string verdict =
      repeats ? fmt::format("stable wherever the scheme is ({})", certainty) : claim(end.region, "stable", "unstable");
  Lines lines = {end.name + " is " + verdict};
  for (const std::string& line : details) lines.push_back("  " + line);
  return lines;
}

Lines axis_section(const AxisFindings& axis, const Findings& findings) {
  const auto& [lower, upper] = axis.ends;
  const auto warns = [](const EndFindings& end) {
    return std::ranges::any_of(end.equations, &BoundaryEquation::lowers_order);
  };
  if (lower.region.verdict == Verdict::undecided && upper.region.verdict == Verdict::undecided &&
      std::ranges::none_of(axis.ends, warns))
    return {fmt::format(
        "{} and {} are undecided{}", lower.name, upper.name,
        findings.stability.region.verdict == Verdict::undecided ? ", as the scheme is" : ": " + axis.both.reason)};
  Lines lines;
  if (!lower.costs_nothing && !upper.costs_nothing && axis.both.verdict == Verdict::conditional)
    lines.push_back("both ends are " + claim(axis.both, "stable", "unstable"));
  for (const EndFindings& end : axis.ends) append(lines, end_section(end, findings));
  const auto is_well_posed = [](const EndFindings& end) {
    return end.posedness && end.posedness->kind == Posedness::Kind::well;
  };
  if (std::ranges::all_of(axis.ends, is_well_posed))
    lines.emplace_back("the PDE is well-posed with these conditions (numerical)");
  return lines;
}

Lines grid_section(const FiniteGrid& grid) {
  const auto on = [](std::int64_t intervals, const Region& region) {
    return fmt::format("on {}, {}", counted(intervals, "interval"), claim(region, "P-stable", "not P-stable"));
  };
  Lines lines = {on(grid.intervals, grid.region)};
  if (grid.spectral_radius)
    lines[0] += std::isinf(*grid.spectral_radius)
                    ? "; the step is singular"
                    : fmt::format("; the spectral radius is {:.10g}", *grid.spectral_radius);
  if (grid.other_parity) lines.push_back("the parity of N matters: " + on(grid.intervals + 1, *grid.other_parity));
  if (grid.misleads_at)
    lines.push_back(
        fmt::format("warning: the eigenvalues alone mislead. {} grows on this grid, yet the scheme or an end is "
                    "unstable, so errors can grow for a time that lengthens with N",
                    grid.misleads_at->empty() ? "None" : "At " + equations(*grid.misleads_at) + " none"));
  return lines;
}

}  // namespace

std::string text(const NormalMode& mode) { return plain(marked_text(mode)); }

std::vector<Section> boundary_sections(const Findings& findings) {
  Lines lines;
  for (const AxisFindings& axis : findings.boundaries) append(lines, axis_section(axis, findings));
  return {{"Boundaries", lines}, {"Grid", findings.finite_grid ? grid_section(*findings.finite_grid) : Lines()}};
}

}  // namespace courant::report
