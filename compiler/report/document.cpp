#include "compiler/report/document.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "compiler/report/words.hpp"

namespace courant::report {
namespace {

/// No scheme file can hold it outside a title, and titles are never searched for it.
constexpr char mark = '\x1f';

}  // namespace

std::string math(const std::string& formula) { return mark + plain(formula) + mark; }

std::string rendered(const std::string& line, Rewrite prose, Rewrite formula) {
  std::string text;
  std::istringstream parts(line);
  bool is_formula = false;
  for (std::string part; std::getline(parts, part, mark); is_formula = !is_formula)
    text += (is_formula ? formula : prose)(part);
  return text;
}

std::string plain(const std::string& line) {
  std::string text = line;
  std::erase(text, mark);
  return text;
}

Section& Document::section(const std::string& heading) {
  const auto found = std::ranges::find(sections, heading, &Section::heading);
  return found != sections.end() ? *found : sections.emplace_back(Section{heading});
}

std::string text(const std::vector<Section>& sections) {
  std::string whole;
  bool follows_table = false;
  for (Section one : sections) {
    for (Lines& row : one.table) std::ranges::transform(row, row.begin(), plain);
    std::ranges::transform(one.lines, one.lines.begin(), plain);
    const std::string own = table(one.table) + section(one.heading, one.lines);
    if (own.empty()) continue;
    if (!whole.empty() && (follows_table || !one.table.empty())) whole += '\n';
    whole += own;
    follows_table = !one.table.empty();
  }
  return whole;
}

std::string coloured(const std::string& text) {
  static const std::vector<std::pair<std::string, int>> colours = {
      {"stable", 32}, {"unstable", 31}, {"ill-posed", 31}, {"undecided", 33}, {"warning", 33}};
  std::string whole;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    const std::size_t gap = line.find(' ');
    const bool has_heading = gap > 0 && gap < 12 && line.find_first_not_of(' ', gap) == 13;
    for (const auto& [word, colour] : colours) {
      for (std::size_t at = line.find(" " + word); at != std::string::npos; at = line.find(" " + word, at + 1))
        line.replace(at + 1, word.size(), fmt::format("\033[{}m{}\033[0m", colour, word));
    }
    whole += (has_heading ? fmt::format("\033[1m{}\033[0m{}", line.substr(0, gap), line.substr(gap)) : line) + '\n';
  }
  return whole;
}

}  // namespace courant::report
