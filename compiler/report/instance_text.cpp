/// The answer to "what step may I take, on my grid, with my values?", in words.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "compiler/report/phrases.hpp"
#include "compiler/report/report.hpp"

namespace courant::report {
namespace {

std::string limiting_place_text(const Instance::Limit& limit) {
  return "the " + limit.set_by + near_text(limit.where, limit.set_by != "interior");
}

std::string stable_steps_text(const Instance::Limit& limit) {
  if (!limit.dt) return "stable at every step";
  if (*limit.dt == 0) return "no step is stable, because of " + limiting_place_text(limit);
  const std::string number =
      limit.number ? fmt::format(" ({})", equation(limit.number->first, limit_text(limit.number->second))) : "";
  return fmt::format("stable for {}{}, set by {}", math((limit.is_open ? "dt < " : "dt <= ") + limit_text(*limit.dt)),
                     number, limiting_place_text(limit));
}

std::string own_step(const Instance& instance) {
  if (!instance.dt) return "";
  const std::string step = equation("dt", fmt::format("{:.4g}", *instance.dt));
  const double limit = instance.limit.value().dt.value_or(0);
  if (instance.is_dt_chosen) return "; a run takes " + step;
  if (limit == 0) return instance.is_stable == true && instance.limit->dt ? "; but yours, " + step + ", is" : "";
  // The ratio is rounded away from the side of 1 that it is not on.
  const double ratio = *instance.dt / limit;
  if (instance.is_stable != false && ratio <= 1 + 1e-9)
    return ratio < 0.01 ? fmt::format("; your step is {:.2g} of that", ratio)
                        : fmt::format("; your step is {:.2f} of that", ratio < 1 - 1e-9 ? std::min(ratio, 0.99) : 1);
  if (instance.limit->is_open && ratio <= 1 + 1e-9) return "; your step is that limit, and unstable";
  return fmt::format("; your step is {:.3g} times that, {}", std::max(ratio, 1.01),
                     instance.is_stable == true ? "yet no mode was found to grow at it" : "and unstable");
}

}  // namespace

std::string limit_text(double limit) {
  if (limit == 0) return "0";
  const double unit = std::pow(10.0, std::floor(std::log10(std::abs(limit))) - 3);
  // A limit such as 0.01 is known to ten digits, and may lie just below its true value.
  return fmt::format("{:.4g}", std::trunc(limit / unit * (1 + 1e-10)) * unit);
}

std::string near_text(const std::vector<std::pair<std::string, double>>& coordinates, bool is_end) {
  // On a line, the name of an end says where it is.
  if (coordinates.empty() || (is_end && coordinates.size() == 1)) return "";
  Lines parts;
  for (const auto& [name, value] : coordinates) parts.push_back(fmt::format("{} = {:.4g}", name, value));
  return fmt::format(" near {}", fmt::join(parts, ", "));
}

Lines instance_lines(const Findings& findings) {
  if (!findings.instance) return {};
  const Instance& instance = *findings.instance;
  if (!instance.limit)
    return instance.reason.empty() ? Lines() : Lines{"With your values: the step is unchecked, as " + instance.reason};
  const Instance::Limit& limit = *instance.limit;
  Lines lines = {fmt::format("With your values: {}{} ({})", stable_steps_text(limit), own_step(instance),
                             limit.proved ? "proved" : "numerical")};
  if (!instance.growth.empty()) lines.push_back(instance.growth);
  if (limit.dt == 0.0 && limit.usable)
    lines.push_back(fmt::format("apart from that growth, the limit is {}", equation("dt", limit_text(*limit.usable))));
  append(lines, instance.notes);
  return lines;
}

}  // namespace courant::report
