/// Puts the findings of an analysis into words: the heading, and the sections Stability, Accuracy, Waves, Mode and PDE.
/// Formulas too long to read are left out, and --json has them all.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numbers>
#include <string>
#include <tuple>
#include <vector>

#include "compiler/report/phrases.hpp"
#include "compiler/report/report.hpp"
#include "grammar/diagnostics.hpp"

namespace courant::report {
namespace {

/// Names the wave with these phase angles: "the 2 dx wave grows first". The wavelength is 2 pi dx/theta.
std::string wave_text(const std::vector<double>& wave, const std::string& axis, const std::string& how) {
  double largest = 0;
  for (const double angle : wave) largest = std::max(largest, std::abs(angle));
  if (largest == 0) return "the constant wave grows " + how;
  // Below this angle a wave has over 20 points to its length, and only its direction is given.
  constexpr double long_wave_angle = 0.3;
  Lines parts;
  if (largest < long_wave_angle) {
    if (wave.size() == 1) return "long waves grow " + how;
    // Adding 0.0 turns -0 into 0.
    for (const double angle : wave)
      parts.push_back(fmt::format("{:.2g}", std::round(100 * angle / largest) / 100 + 0.0));
    return fmt::format("long waves along ({}) grow {}", fmt::join(parts, ", "), how);
  }
  for (const double angle : wave) parts.push_back(angle_text(angle));
  if (wave.size() > 1) return fmt::format("the wave with phase angles ({}) grows {}", fmt::join(parts, ", "), how);
  return fmt::format("the {:.3g} d{} wave grows {}", 2 * std::numbers::pi / largest, axis, how);
}

/// A matrix is one formula if it is to be typeset, and else a line for each row.
Lines amplification_lines(const Amplification& amplification, bool is_typeset) {
  // Each of these must fit on one line of the terminal.
  constexpr std::size_t longest_modulus = 90;
  constexpr std::size_t longest_row = 105;
  const std::string& g = amplification.root;
  if (!amplification.factor.empty()) {
    if (amplification.factor.size() > longest_formula / 2) return {};
    Lines lines = {equation(g, amplification.factor)};
    if (!amplification.squared_modulus.empty() && amplification.squared_modulus.size() < longest_modulus &&
        amplification.factor.find("I*") != std::string::npos) {
      lines.push_back(equation("|" + g + "|^2", amplification.squared_modulus));
    }
    return lines;
  }
  Lines lines;
  if (amplification.polynomial.size() <= longest_formula)
    lines.push_back(fmt::format("{} is a root of {}", math(g), math(amplification.polynomial)));
  Lines rows;
  for (const auto& row : amplification.matrix) rows.push_back(fmt::format("  [{}]", fmt::join(row, ", ")));
  if (!rows.empty() && std::ranges::all_of(rows, [](const std::string& row) { return row.size() <= longest_row; })) {
    lines.push_back(fmt::format("the amplification matrix, on ({}):",
                                math(fmt::format("{}", fmt::join(amplification.state, ", ")))));
    append(lines, is_typeset ? Lines{"  " + math(fmt::format("[{}]", fmt::join(rows, ",")))} : rows);
  }
  return lines;
}

Lines verdict_lines(const Stability& stability, const std::string& axis) {
  const Region& region = stability.region;
  Lines lines = {claim(region, "stable", "unstable")};
  if (!stability.worst_wave.empty()) {
    lines[0] += region.verdict == Verdict::conditional
                    ? "; past that, " + wave_text(stability.worst_wave, axis, "first")
                    : "; " + wave_text(stability.worst_wave, axis, "fastest");
  }
  append(lines, end_lines(region));
  if (!stability.table.empty())
    lines.emplace_back("no formula for the region was found; some of its limits, and --set gives any other:");
  if (region.verdict != Verdict::undecided && !region.reason.empty() && stability.table.empty())
    lines.push_back(region.reason);
  for (const CrossSection& row : stability.table)
    lines.push_back(fmt::format("  at {}: {}", equations(row.at), claim(row.region, "stable", "unstable")));
  if (stability.unconditional) lines.push_back(claim(*stability.unconditional, "unconditionally stable", ""));
  if (stability.eigenvalues)
    lines.push_back(claim(*stability.eigenvalues, "no eigenvalue is outside the unit circle", "") +
                    ", but repeated ones make the powers grow");
  return lines;
}

Lines stability_lines(const Findings& findings, bool is_typeset) {
  const Stability& stability = findings.stability;
  const Region& region = stability.region;
  Lines lines = verdict_lines(stability, findings.first_axis);
  if (findings.amplification) append(lines, amplification_lines(*findings.amplification, is_typeset));
  append(lines, stability.notes);
  if (!stability.norm.empty() && stability.norm != "L2") lines.push_back("the norm is " + stability.norm);
  // Monotonicity is a side remark, and is given only if its condition fits on a line.
  constexpr std::size_t longest_condition = 100;
  if (const auto& monotone = findings.monotone;
      monotone && region.verdict != Verdict::never && monotone->condition.size() < longest_condition &&
      (monotone->verdict != Verdict::conditional || !monotone->condition.empty())) {
    const bool is_never = monotone->verdict == Verdict::never && monotone->certainty.is_proved();
    lines.push_back(is_never ? "not monotone" : claim(*monotone, "monotone", "not monotone"));
  }
  return lines;
}

/// Recognised equations are residuals. The lines after them say what a name stands for.
std::string source_of(const Findings& findings, const std::string& line) {
  return findings.is_pde_recognised && line.ends_with(" = 0") ? " (recognised)" : "";
}

/// The orders at the file's own values, if they differ from the general ones.
Lines own_accuracy_lines(const Findings& findings) {
  if (!findings.instance || !findings.instance->accuracy) return {};
  const Accuracy& own = *findings.instance->accuracy;
  const auto orders = [](const Accuracy& one) { return std::tie(one.consistent, one.time, one.space, one.overall); };
  if (!own.reason.empty() || !own.consistent || orders(own) == orders(findings.accuracy)) return {};
  return {"with your values, " + orders_text(own)};
}

std::string power_of_dt(double order) {
  const std::string power = order_as_fraction(order);
  if (power == "1") return "dt";
  return power.find('/') == std::string::npos ? "dt^" + power : "dt^(" + power + ")";
}

Lines accuracy_lines(const Findings& findings) {
  const Accuracy& accuracy = findings.accuracy;
  if (!accuracy.reason.empty()) return {"undecided: " + accuracy.reason};
  const std::string held = findings.numbers.empty() ? "" : " with " + math(findings.numbers[0].first) + " held fixed";
  Lines lines = {accuracy.consistent ? orders_text(accuracy) : "not consistent with the PDE" + held};
  append(lines, own_accuracy_lines(findings));
  for (std::size_t k = 0; k < accuracy.leading.size(); ++k) {
    const std::string label =
        accuracy.leading.size() == 1 ? "truncation error" : fmt::format("truncation error {}", k + 1);
    // A term may take two lines, or in a large system one.
    const std::size_t longest_term = accuracy.leading.size() > 3 ? 85 : 200;
    const bool is_shown = accuracy.leading[k] != "0" && accuracy.leading[k].size() < longest_term;
    if (is_shown) lines.push_back(label + "  " + math(accuracy.leading[k] + " + ..."));
  }
  if (accuracy.conditional) {
    lines.push_back(fmt::format("conditionally consistent: {} must tend to 0{}", math(accuracy.must_vanish),
                                accuracy.otherwise_solves.empty() ? "" : "; if it stays fixed, the scheme solves"));
    for (const std::string& solved : accuracy.otherwise_solves) lines.push_back("  " + brief(solved));
  }
  if (const auto& modified = findings.modified_equation; modified && !modified->right.empty())
    lines.push_back("modified equation  " + equation(modified->left, modified->right));
  if (accuracy.start_order)
    lines.push_back(fmt::format("starting levels keep the overall order{} if their errors are O({})", held,
                                power_of_dt(*accuracy.start_order)));
  append(lines, accuracy.notes);
  if (findings.is_conservative && !findings.is_linear)
    lines.emplace_back(*findings.is_conservative ? "in conservation form" : "not in conservation form");
  return lines;
}

Lines root_lines(const Mode& mode) {
  Lines lines;
  for (const Root& root : mode.roots) {
    std::string line =
        fmt::format("  {} root: modulus {:.6g}", root.principal ? "principal" : "parasitic", std::abs(root.value));
    if (root.phase_speed) line += fmt::format(", phase speed {:.6g}", *root.phase_speed);
    if (root.group_velocity) line += fmt::format(", group velocity {:.6g}", *root.group_velocity);
    if (std::ranges::count(lines, line) == 0) lines.push_back(line);
  }
  return lines;
}

Lines resolution_lines(const Waves& waves) {
  const std::string at = waves.at.empty() ? "" : "at " + equations(waves.at) + ", ";
  const auto needs = [&](const Waves::Direction& direction) {
    const std::string goal = fmt::format("a phase error of {:g}%", 100 * waves.tolerance);
    return direction.points_per_wavelength
               ? fmt::format("{} needs {:.3g} points per wavelength", goal, *direction.points_per_wavelength)
               : "no resolution gives " + goal;
  };
  if (waves.directions[0].vector.size() == 1) {
    Lines lines = {at + needs(waves.directions[0]) + "; at 10, relative to the PDE:"};
    append(lines, root_lines(waves.sample));
    return lines;
  }
  Lines errors;
  for (const Waves::Direction& direction : waves.directions)
    errors.push_back(
        fmt::format("{:.2g}% along ({:g})", phase_error_percent(direction), fmt::join(direction.vector, ",")));
  return {at + needs(worst_direction(waves)), fmt::format("at 10 points it is {}", fmt::join(errors, ", "))};
}

Lines wave_lines(const Findings& findings) {
  Lines first;
  if (findings.dissipation) first.push_back(dissipation_text(findings));
  if (findings.modified_equation && !findings.modified_equation->phase_speed.empty() && findings.accuracy.consistent)
    first.push_back("relative phase speed " + brief(findings.modified_equation->phase_speed));
  Lines lines = {fmt::format("{}", fmt::join(first, "; "))};
  if (!findings.semi_discrete.empty())
    lines.push_back(
        (findings.semi_discrete[0].first == "symbol" ? "semi-discrete " : "semi-discrete modified wave number  ") +
        equations(findings.semi_discrete));
  if (findings.waves) append(lines, resolution_lines(*findings.waves));
  return lines;
}

std::string posedness_text(const Posedness& posedness, const std::string& axis) {
  if (posedness.kind == Posedness::Kind::undecided) return "well-posedness undecided: " + posedness.reason;
  std::string line = word(posedness.kind);
  if (!posedness.type.empty()) line += ", " + posedness.type;
  Lines speeds;
  for (const std::string& speed : posedness.speeds) speeds.push_back(brief(speed));
  if (!speeds.empty())
    line += fmt::format("; {} along {}: {}", posedness.speeds.size() == 1 ? "speed" : "speeds", axis, listed(speeds));
  return posedness.witness.empty() ? line : line + ": " + posedness.witness;
}

/// The general verdict, and that at the file's own values if it says more.
Lines pde_lines(const Findings& findings) {
  Lines lines = {posedness_text(findings.posedness, findings.first_axis)};
  if (!findings.instance || !findings.instance->posedness) return lines;
  const Posedness& own = *findings.instance->posedness;
  const std::string text = posedness_text(own, findings.first_axis);
  if (own.kind != Posedness::Kind::undecided && text != lines[0] &&
      (own.kind != findings.posedness.kind || own.speeds != findings.posedness.speeds))
    lines.push_back("with your values, " + text);
  return lines;
}

Lines rounded_lines(const Findings& findings) {
  if (!findings.rounded) return {};
  const Rounded& rounded = *findings.rounded;
  Lines lines = {"the decimals are those of a scheme of higher order, rounded; for that scheme:"};
  if (!findings.steady) {
    for (const std::string& line : verdict_lines(rounded.stability, findings.first_axis)) lines.push_back("  " + line);
  }
  lines.push_back("  " + orders_text(rounded.accuracy));
  Lines moves;
  for (const auto& [decimal, value] : rounded.values)
    moves.push_back(fmt::format("{} stands for {}", decimal, math(value)));
  const std::string all = fmt::format("{}", fmt::join(moves, ", "));
  lines.push_back("  " + (all.size() <= longest_formula ? all : "--json has its weights"));
  lines.emplace_back("a run, and the rest of this report, take the decimals exactly as they are written");
  return lines;
}

/// What was found after the heading was printed.
Lines late_lines(const Findings& findings) {
  Lines lines;
  if (findings.is_pde_late) {
    for (const std::string& pde : findings.written_pde) lines.push_back(brief(pde) + source_of(findings, pde));
  }
  const Bindings& numbers = findings.written_numbers;
  if (findings.late_numbers > 0) lines.push_back(equations({numbers.end() - findings.late_numbers, numbers.end()}));
  return lines;
}

Lines note_lines(const Findings& findings) {
  Lines lines = findings.notes;
  if (findings.instance && !findings.instance->missing.empty())
    lines.push_back("for the step on your own grid, add " + findings.instance->missing);
  return lines;
}

/// The findings as they were when the heading and the answer at the file's own values were printed.
Findings at_opening(Findings findings) {
  if (findings.is_pde_late) findings.written_pde.clear();
  if (findings.are_points_late) findings.points.reset();
  findings.written_numbers.resize(findings.written_numbers.size() - findings.late_numbers);
  if (findings.instance) {
    findings.instance->accuracy.reset();
    findings.instance->posedness.reset();
  }
  return findings;
}

/// The answer that leads the report, and then its details.
Lines leading_lines(const Findings& findings) {
  return findings.steady ? Lines{steady_summary(findings)} : instance_lines(at_opening(findings));
}

std::string facts_of(const Findings& findings) {
  std::string facts = findings.is_implicit ? "implicit" : "explicit";
  if (findings.steady) facts = "steady";
  if (!findings.is_linear) facts += ", nonlinear";
  if (!findings.integrator.empty()) facts += ", " + findings.integrator;
  if (!findings.steady) facts += ", " + counted(findings.levels, "level");
  if (findings.points) facts += ", " + counted(*findings.points, "point");
  if (!findings.written_numbers.empty())
    facts += "; " + equations(findings.written_numbers) + (findings.are_numbers_found ? " (found)" : "");
  if (!findings.settings.empty()) facts += "; with " + equations(findings.settings);
  return facts;
}

/// The title and the PDE, with the facts beside them in a second column if both fit on a line, and else below them.
std::string heading(const Findings& findings) {
  const std::string facts = plain(facts_of(findings));
  const std::string source = findings.is_pde_recognised ? " (recognised)" : "";
  const std::string first = findings.written_pde.size() == 1
                                ? fmt::format("{}: {}{}", findings.title, plain(brief(findings.written_pde[0])), source)
                                : findings.title;
  constexpr std::size_t facts_column = 51;
  constexpr std::size_t last_column = 119;
  const bool fits_one_line = first.size() + 3 < facts_column && first.size() + 4 + facts.size() < last_column;
  std::string text = fits_one_line
                         ? fmt::format("{:{}}{}\n", first, std::min(facts_column, last_column - facts.size()), facts)
                         : first + "\n" + facts + "\n";
  for (std::size_t k = 0; k < findings.written_pde.size() && findings.written_pde.size() > 1; ++k)
    text += "  " + plain(brief(findings.written_pde[k])) + source_of(findings, findings.written_pde[k]) + "\n";
  return text;
}

std::vector<Section> sections_of(const Findings& findings, bool is_typeset, Progress progress) {
  if (findings.steady) {
    std::vector<Section> sections = steady_sections(findings, progress);
    sections.insert(sections.begin(), {{"Found", late_lines(findings)},
                                       {"Rounded", rounded_lines(findings)},
                                       {"Accuracy", accuracy_lines(findings)}});
    return sections;
  }
  std::vector<Section> sections;
  if (progress >= Progress::pde) sections.push_back({"Found", late_lines(findings)});
  if (progress >= Progress::rounded) sections.push_back({"Rounded", rounded_lines(findings)});
  if (progress >= Progress::stability) sections.push_back({"Stability", stability_lines(findings, is_typeset)});
  if (progress >= Progress::boundaries) std::ranges::copy(boundary_sections(findings), std::back_inserter(sections));
  if (progress < Progress::all) return sections;
  Lines mode;
  if (findings.mode) {
    const std::string at = findings.mode->at.empty() ? "" : " and " + equations(findings.mode->at);
    mode.push_back(fmt::format("at theta = {:.6g}{} the largest modulus is {:.12g}; speeds are relative to the PDE's",
                               fmt::join(findings.mode->angles, ", "), at, findings.mode->modulus));
    append(mode, root_lines(*findings.mode));
  }
  sections.insert(sections.end(), {{"Accuracy", accuracy_lines(findings)},
                                   {"Waves", wave_lines(findings)},
                                   {"Mode", mode},
                                   {"PDE", pde_lines(findings)},
                                   {"Note", note_lines(findings)}});
  return sections;
}

/// Puts the scheme that rounded decimals stand for before the general verdict, and the file's own values before both.
void lead_verdict(const Findings& findings, Document& document) {
  Lines& verdict = document.verdict;
  if (findings.rounded) {
    const Region& region = findings.rounded->stability.region;
    const std::string stable = findings.steady ? "" : claim(region, "stable", "unstable") + "; ";
    verdict[0] = "as written, " + verdict[0];
    verdict.insert(verdict.begin(),
                   "but for its rounded decimals, " + stable + orders_text(findings.rounded->accuracy));
    if (findings.steady || region.verdict != Verdict::never) document.tone = Document::Tone::neutral;
  }
  const Lines own = leading_lines(findings);
  if (own.empty()) return;
  if (findings.steady && !findings.rounded) verdict.clear();
  verdict.insert(verdict.begin(), own[0]);
  document.has_lead = true;
  document.sections.insert(document.sections.begin(), {"Your values", {own.begin() + 1, own.end()}});
  if (findings.instance && findings.instance->is_stable == false) document.tone = Document::Tone::bad;
}

}  // namespace

std::string text(const Findings& findings, Progress progress) {
  if (findings.steady && progress < Progress::steady_summary) return heading(at_opening(findings)) + "\n";
  std::string own;
  for (const std::string& line : leading_lines(findings)) own += (own.empty() ? "" : "  ") + plain(line) + "\n";
  return heading(at_opening(findings)) + "\n" + own + (own.empty() ? "" : "\n") +
         text(sections_of(findings, false, progress));
}

Document document_of(const Findings& findings) {
  Document document{.title = findings.title, .sections = sections_of(findings, true, Progress::all)};
  // The subtitles have all that was found.
  std::erase_if(document.sections, [](const Section& section) { return section.heading == "Found"; });
  for (const std::string& pde : findings.written_pde)
    document.subtitles.push_back(brief(pde) + (findings.is_pde_recognised ? " (recognised)" : ""));
  document.subtitles.push_back(facts_of(findings));
  const Region& region = findings.steady ? findings.steady->scheme_elliptic : findings.stability.region;
  document.verdict = {findings.steady ? claim(region, "elliptic", "not elliptic")
                                      : claim(region, "stable", "unstable")};
  // The tone is that of the worst finding. An end is named only if it restricts the stable region further.
  bool is_bad = region.verdict == Verdict::never || (findings.accuracy.reason.empty() && !findings.accuracy.consistent);
  bool is_open = region.verdict == Verdict::undecided;
  for (const AxisFindings& axis : findings.boundaries) {
    for (const EndFindings& end : axis.ends) {
      if (end.costs_nothing || region.verdict == Verdict::never || region.verdict == Verdict::undecided) continue;
      if (document.verdict.size() == 1) document.verdict[0] = "away from the ends, " + document.verdict[0];
      const bool is_decided = end.region.verdict != Verdict::undecided;
      document.verdict.push_back(end.name + " is " +
                                 (is_decided ? claim(end.region, "stable", "unstable") : "undecided"));
      is_bad = is_bad || end.region.verdict == Verdict::never;
      is_open = is_open || end.region.verdict == Verdict::undecided;
    }
  }
  if (findings.accuracy.reason.empty()) document.verdict.push_back(accuracy_lines(findings)[0]);
  document.tone = is_open ? Document::Tone::neutral : Document::Tone::good;
  if (is_bad) document.tone = Document::Tone::bad;
  lead_verdict(findings, document);
  return document;
}

}  // namespace courant::report
