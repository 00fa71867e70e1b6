#include "compiler/report/phrases.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace courant::report {

std::string brief(const std::string& formula) {
  return formula.size() <= longest_formula ? formula : "(long; see --json)";
}

std::string equations(const Bindings& bindings) {
  Lines parts;
  for (const auto& [name, value] : bindings) parts.push_back(fmt::format("{} = {}", name, brief(value)));
  return fmt::format("{}", fmt::join(parts, ", "));
}

void append(Lines& lines, const Lines& more) { lines.insert(lines.end(), more.begin(), more.end()); }

std::string claim(const Region& region, const std::string& yes, const std::string& no) {
  if (region.verdict == Verdict::undecided) return "undecided: " + region.reason;
  const std::string certainty = region.proved ? "proved" : "numerical";
  if (region.free.empty()) return fmt::format("{} ({})", region.verdict == Verdict::stable ? yes : no, certainty);
  const std::string names = listed(region.free);
  if (region.verdict == Verdict::unstable) return fmt::format("{} for all {} ({})", no, names, certainty);
  if (region.verdict == Verdict::stable)
    return fmt::format(
        "{} for all {} ({})", yes,
        region.condition.empty() ? (region.free.size() > 1 ? "admitted " : "") + names : region.condition, certainty);
  if (region.condition.empty()) return fmt::format("{} for some {}, and not for others ({})", yes, names, certainty);
  std::string condition = region.condition;
  for (std::size_t at = condition.find("=="); at != std::string::npos; at = condition.find("=="))
    condition.erase(at, 1);
  return fmt::format("{} for {} ({})", yes, condition, certainty);
}

Lines end_lines(const Region& region) {
  Lines lines;
  std::vector<double> seen;
  const auto intervals = region.intervals.value_or(std::vector<Interval>());
  for (auto interval = intervals.rbegin(); interval != intervals.rend(); ++interval) {
    for (const auto& end : {interval->upper, interval->lower}) {
      if (!end || std::ranges::count(seen, std::abs(end->value)) > 0) continue;
      seen.push_back(std::abs(end->value));
      if (end->exact.find('(') != std::string::npos)
        lines.push_back(fmt::format("{} = {:.12g}", end->exact, end->value));
      if (!end->polynomial.empty())
        lines.push_back(fmt::format(
            "{:.12g} is a root of {}", end->value,
            end->polynomial.size() > longest_formula ? "a long polynomial, which --json gives" : end->polynomial));
    }
  }
  return lines;
}

std::string angle_text(double angle) {
  for (const int parts : {1, 2, 3, 4}) {
    const long count = std::lround(angle * parts / std::numbers::pi);
    if (std::abs(angle - static_cast<double>(count) * std::numbers::pi / parts) > 2e-3) continue;
    if (count == 0) return "0";
    return fmt::format("{}{}pi{}", count < 0 && parts != 1 ? "-" : "",
                       std::abs(count) == 1 ? "" : fmt::format("{}*", std::abs(count)),
                       parts == 1 ? "" : fmt::format("/{}", parts));
  }
  return fmt::format("{:.3g}", angle);
}

}  // namespace courant::report
