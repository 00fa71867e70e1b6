#pragma once

#include "compiler/report/document.hpp"
#include "compiler/report/words.hpp"

/// Findings in words.
namespace courant::report {

constexpr std::size_t longest_formula = 300;

/// The formula, marked as one, unless it is too long to read.
std::string brief(const std::string& formula);
std::string equation(const std::string& left, const std::string& right);
std::string equations(const Bindings& bindings);
void append(Lines& lines, const Lines& more);
/// "stable for -1 <= nu <= 1 (proved)".
std::string claim(const Region& region, const std::string& yes, const std::string& no);
/// The digits of ends that are not plain numbers, and their polynomials.
Lines end_lines(const Region& region);
/// With three digits of its distance from 1.
std::string rate_text(double factor);
std::string angle_text(double angle);

/// Over all fields: the largest magnitude, and the l2 error if any has one.
std::pair<double, std::optional<double>> overall_size(const RunResult& run);

/// The sections on the ends and the finite grid.
std::vector<Section> boundary_sections(const Findings& findings);
/// Those of a steady problem, but for its accuracy.
std::vector<Section> steady_sections(const Findings& findings);
/// "order 2 in time and 2 in space".
std::string orders_text(const Accuracy& accuracy);
/// Empty if it is not known.
std::string dissipation_text(const Findings& findings);

}  // namespace courant::report
