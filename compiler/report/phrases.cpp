/// Phrases that several sections of a report share: formulas, verdicts with their regions, orders, rates and angles.

#include "compiler/report/phrases.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

namespace courant::report {

std::string brief(const std::string& formula) {
  return formula.size() <= longest_formula ? math(formula) : "(long; see --json)";
}

std::string equation(const std::string& left, const std::string& right) {
  return right.size() <= longest_formula ? math(left + " = " + right) : math(left) + " = " + brief(right);
}

std::string equations(const Bindings& bindings) {
  Lines parts;
  for (const auto& [name, value] : bindings) parts.push_back(equation(name, value));
  return fmt::format("{}", fmt::join(parts, ", "));
}

void append(Lines& lines, const Lines& more) { lines.insert(lines.end(), more.begin(), more.end()); }

std::string claim(const Region& region, const std::string& yes, const std::string& no) {
  if (region.verdict == Verdict::undecided) return "undecided: " + region.reason;
  const std::string certainty = region.certainty.word();
  if (region.free.empty()) return fmt::format("{} ({})", region.verdict == Verdict::always ? yes : no, certainty);
  Lines marked;
  for (const std::string& name : region.free) marked.push_back(math(name));
  const std::string names = listed(marked);
  if (region.verdict == Verdict::never) return fmt::format("{} for all {} ({})", no, names, certainty);
  if (region.verdict == Verdict::always) {
    if (!region.condition.empty()) return fmt::format("{} for all {} ({})", yes, math(region.condition), certainty);
    return fmt::format("{} for all {}{} ({})", yes, region.free.size() > 1 ? "admitted " : "", names, certainty);
  }
  if (region.condition.empty()) return fmt::format("{} for some values of {} ({})", yes, names, certainty);
  std::string condition = region.condition;
  for (std::size_t at = condition.find("=="); at != std::string::npos; at = condition.find("=="))
    condition.erase(at, 1);
  return fmt::format("{} for {} ({})", yes, math(condition), certainty);
}

Lines end_lines(const Region& region) {
  Lines lines;
  // Of the endpoints a and -a, only the upper is explained.
  std::vector<double> seen;
  const auto intervals = region.intervals.value_or(std::vector<Interval>());
  for (auto interval = intervals.rbegin(); interval != intervals.rend(); ++interval) {
    for (const auto& end : {interval->upper, interval->lower}) {
      if (!end || std::ranges::count(seen, std::abs(end->value)) > 0) continue;
      seen.push_back(std::abs(end->value));
      if (end->exact.find('(') != std::string::npos)
        lines.push_back(math(fmt::format("{} = {:.12g}", end->exact, end->value)));
      if (!end->polynomial.empty())
        lines.push_back(fmt::format("{:.12g} is a root of {}", end->value,
                                    end->polynomial.size() > longest_formula ? "a long polynomial, which --json gives"
                                                                             : math(end->polynomial)));
    }
  }
  return lines;
}

std::string order_as_fraction(double order) {
  constexpr int largest_denominator = 64;
  constexpr double rounding = 1e-9;
  for (int denominator = 1; denominator <= largest_denominator; ++denominator) {
    const long numerator = std::lround(order * denominator);
    if (std::abs(order * denominator - static_cast<double>(numerator)) > rounding) continue;
    return denominator == 1 ? fmt::format("{}", numerator) : fmt::format("{}/{}", numerator, denominator);
  }
  return fmt::format("{:g}", order);
}

std::string orders_text(const Accuracy& accuracy) {
  const auto size = [](const std::optional<double>& order, const std::optional<double>& above) {
    return order ? order_as_fraction(*order) : "above " + order_as_fraction(above.value_or(0));
  };
  const Accuracy::Bounds& above = accuracy.above;
  const bool is_exact = !accuracy.overall && !above.overall;
  if (!accuracy.has_time) return is_exact ? "exact" : "order " + size(accuracy.overall, above.overall);
  const bool has_time = accuracy.time || above.time;
  const bool has_space = accuracy.space || above.space;
  if (is_exact && !has_time && !has_space) return "exact";
  std::string text = has_time ? fmt::format("order {} in time", size(accuracy.time, above.time)) : "no error in time";
  text += has_space ? fmt::format(" and {}{} in space", has_time ? "" : "order ", size(accuracy.space, above.space))
                    : " and no error in space";
  if (is_exact) return text + "; exact with these numbers";
  if (has_space && (accuracy.overall != accuracy.time || accuracy.overall != accuracy.space))
    text += fmt::format(", {} overall", size(accuracy.overall, above.overall));
  std::map<std::pair<double, std::string>, Lines> rises;
  for (const Accuracy::Rise& rise : accuracy.rises) {
    const std::string order = rise.order || rise.above ? "order " + size(rise.order, rise.above) : "exact";
    rises[{rise.order.value_or(HUGE_VAL), order}].push_back(math(rise.where));
  }
  for (const auto& [order, places] : rises) text += fmt::format("; {} at {}", order.second, listed(places));
  return text;
}

std::string dissipation_text(const Findings& findings) {
  const auto& dissipation = findings.dissipation;
  if (!dissipation) return "";
  if (dissipation->kind == Dissipation::Kind::none) return "not dissipative";
  if (dissipation->kind == Dissipation::Kind::partial) return "partly dissipative: some short wave is undamped";
  return dissipation->order ? fmt::format("dissipative of order {}", *dissipation->order) : "dissipative";
}

std::pair<double, std::optional<double>> overall_size(const RunResult& run) {
  double largest = 0;
  std::optional<double> error;
  for (const FieldResult& field : run.fields) {
    largest = std::max({largest, std::abs(field.min), std::abs(field.max)});
    if (field.error) error = std::hypot(error.value_or(0), field.error->l2);
  }
  return {largest, error};
}

std::string rate_text(double factor) {
  // The distance is bounded so that there are from 3 to 12 decimals.
  constexpr double least_distance = 1e-10;
  const double distance = std::clamp(std::abs(1 - factor), least_distance, 0.9);
  const int decimals = 2 + static_cast<int>(std::ceil(-std::log10(distance)));
  return fmt::format("{:.{}f}", factor, decimals);
}

Waves::Direction worst_direction(const Waves& waves) {
  const auto points = [](const Waves::Direction& one) { return one.points_per_wavelength.value_or(HUGE_VAL); };
  return std::ranges::max(waves.directions, {}, points);
}

double phase_error_percent(const Waves::Direction& direction) {
  // A smaller error is the rounding of a scheme that is exact in this direction.
  constexpr double rounding_error = 1e-12;
  return std::abs(direction.phase_error) < rounding_error ? 0 : 100 * direction.phase_error;
}

std::string angle_text(double angle) {
  // Angles come from numerical searches, and are otherwise printed to three digits.
  constexpr double angle_tolerance = 2e-3;
  for (const int denominator : {1, 2, 3, 4}) {
    const long numerator = std::lround(angle * denominator / std::numbers::pi);
    if (std::abs(angle - static_cast<double>(numerator) * std::numbers::pi / denominator) > angle_tolerance) continue;
    if (numerator == 0) return "0";
    // The angles -pi and pi are the same wave.
    std::string text = numerator < 0 && denominator != 1 ? "-" : "";
    if (std::abs(numerator) != 1) text += fmt::format("{}*", std::abs(numerator));
    text += "pi";
    if (denominator != 1) text += fmt::format("/{}", denominator);
    return text;
  }
  return fmt::format("{:.3g}", angle);
}

}  // namespace courant::report
