#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "compiler/report/document.hpp"
#include "compiler/report/words.hpp"

/// Findings in words.
namespace courant::report {

/// In characters: about three lines of a terminal.
constexpr std::size_t longest_formula = 300;

/// The formula, marked as one, unless it is too long to read.
std::string brief(const std::string& formula);
std::string equation(const std::string& left, const std::string& right);
std::string equations(const Bindings& bindings);
void append(Lines& lines, const Lines& more);
/// "stable for -1 <= nu <= 1 (proved)".
std::string claim(const Region& region, const std::string& yes, const std::string& no);
/// Explains the irrational endpoints of a region's intervals: their digits, or the polynomials that they are roots of.
Lines end_lines(const Region& region);
/// A convergence factor, with three digits of its distance from 1: 0.99876.
std::string rate_text(double factor);
/// "3*pi/4" if the angle is close to a multiple of pi/3 or pi/4, and else its digits.
std::string angle_text(double angle);
/// The direction that needs the most points per wavelength.
Waves::Direction worst_direction(const Waves& waves);
double phase_error_percent(const Waves::Direction& direction);

/// Over all fields: the largest magnitude, and the l2 error if any has one.
std::pair<double, std::optional<double>> overall_size(const RunResult& run);

/// The answer at the file's own values, which begins "With your values:"; and then its details. Empty without one.
Lines instance_lines(const Findings& findings);
/// The sections on the ends and the finite grid.
std::vector<Section> boundary_sections(const Findings& findings);
/// A steady problem in one line: whether it is elliptic, its order, and how a run solves it.
std::string steady_summary(const Findings& findings);
/// Those of a steady problem, but for its accuracy, as far as they are final.
std::vector<Section> steady_sections(const Findings& findings, Progress progress);
/// An order as a whole number or a fraction: "2", "2/3".
std::string order_as_fraction(double order);
/// "order 2 in time and 2 in space".
std::string orders_text(const Accuracy& accuracy);
/// Empty if it is not known.
std::string dissipation_text(const Findings& findings);

}  // namespace courant::report
