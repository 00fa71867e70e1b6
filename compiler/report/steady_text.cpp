/// Puts the findings on a steady problem into words: ellipticity, the maximum principle, and the predicted solver
/// rates.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <string>
#include <vector>

#include "compiler/report/phrases.hpp"

namespace courant::report {
namespace {

std::vector<Section> rates_sections(const IterationRates& rates) {
  std::string first =
      fmt::format("predicted from the symbol at N = {} (numerical): ", fmt::join(rates.intervals, " x "));
  if (rates.condition_number) first += fmt::format("condition number {:.4g}, ", *rates.condition_number);
  first += fmt::format("smoothing factor {:.3f}", rates.smoothing_factor);
  std::vector<Lines> rows = {{"solver", "factor", "iterations a digit", "omega"}};
  // An iteration that multiplies the error by rho gains a decimal digit in -1/log10(rho) iterations.
  for (const auto& [name, factor, omega] : rates.methods) {
    rows.push_back({name, factor < 1 ? rate_text(factor) : fmt::format("{:.3g}", factor),
                    factor < 1 ? fmt::format("{:.1f}", -1 / std::log10(factor)) : "does not converge",
                    omega ? fmt::format("{:.6g}", *omega) : "-"});
  }
  return {{"Solvers", {first}}, {"Rates of convergence", {}, rows}};
}

}  // namespace

std::string steady_summary(const Findings& findings) {
  const SteadyFindings& steady = findings.steady.value();
  const Region& region = steady.scheme_elliptic;
  Lines parts = {region.verdict == Verdict::undecided ? "ellipticity is undecided"
                                                      : "the scheme is " + claim(region, "elliptic", "not elliptic")};
  const bool has_own = findings.instance && findings.instance->accuracy && findings.instance->accuracy->reason.empty();
  const Accuracy& written = has_own ? *findings.instance->accuracy : findings.accuracy;
  const Accuracy& accuracy = findings.rounded ? findings.rounded->accuracy : written;
  if (!accuracy.reason.empty()) {
    parts.emplace_back("its order is undecided");
  } else if (!accuracy.consistent) {
    parts.emplace_back("it is not consistent with the PDE");
  } else {
    parts.push_back((accuracy.overall || accuracy.above.overall ? "it has " : "it is ") + orders_text(accuracy) +
                    (findings.rounded ? " but for rounded decimals" : ""));
  }
  if (!steady.solver.empty()) parts.push_back("by default a run uses " + steady.solver);
  return fmt::format("In short: {}", fmt::join(parts, "; "));
}

std::vector<Section> steady_sections(const Findings& findings, Progress progress) {
  if (progress < Progress::steady_scheme) return {};
  const SteadyFindings& steady = findings.steady.value();
  const auto lines_of = [](const Region& region, const std::string& symbol, const char* name) {
    Lines lines = {(region.verdict == Verdict::undecided ? "ellipticity " : "") +
                   claim(region, "elliptic", "not elliptic")};
    if (!symbol.empty()) lines.push_back(fmt::format("{}  {}", name, brief(symbol)));
    return lines;
  };
  const char* name = findings.pde.size() > 1 ? "determinant of the symbol" : "symbol";
  Lines scheme = lines_of(steady.scheme_elliptic, findings.scheme_symbol, name);
  if (const auto& region = steady.maximum_principle)
    scheme.push_back((region->verdict == Verdict::undecided ? "maximum principle " : "") +
                     claim(*region, "the weights give a maximum principle", "the weights give no maximum principle"));
  std::vector<Section> sections = {{"Scheme", scheme}};
  if (progress < Progress::steady_pde) return sections;
  sections.push_back({"PDE", lines_of(steady.pde_elliptic, findings.pde_symbol, name)});
  sections.push_back({"Note", findings.notes});
  if (steady.rates && progress == Progress::all)
    std::ranges::copy(rates_sections(*steady.rates), std::back_inserter(sections));
  return sections;
}

}  // namespace courant::report
