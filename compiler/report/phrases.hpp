#pragma once

#include "compiler/report/words.hpp"

/// Findings in words.
namespace courant::report {

using Lines = std::vector<std::string>;

constexpr std::size_t longest_formula = 300;

/// The formula, unless it is too long to read.
std::string brief(const std::string& formula);
std::string equations(const Bindings& bindings);
void append(Lines& lines, const Lines& more);
/// "stable for -1 <= nu <= 1 (proved)".
std::string claim(const Region& region, const std::string& yes, const std::string& no);
/// The digits of ends that are not plain numbers, and their polynomials.
Lines end_lines(const Region& region);
std::string angle_text(double angle);

/// The sections on the ends and the finite grid.
std::string boundary_sections(const Findings& findings);

}  // namespace courant::report
