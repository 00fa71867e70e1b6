/// Checks the claims of --require, such as "stable,order=2,proved", against the findings. A claim about a region holds
/// only if it holds for all values of the free quantities: a conditional or undecided verdict fails. "proved" is no
/// claim of its own, but makes numerical verdicts on regions fail too.
///
/// If --set gives dt, "stable" is about that step on the file's own grid, which settles a conditional verdict.

#include "compiler/report/requirements.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <memory>
#include <optional>
#include <system_error>

#include "compiler/report/phrases.hpp"
#include "grammar/diagnostics.hpp"

namespace courant::report {
namespace {

struct Requirement {
  /// As it was written, without spaces: "order=2".
  std::string text;
  std::string name;
  std::optional<double> order;
};

/// Each check returns why its claim fails, or an empty string if it holds.
class Judge {
 public:
  Judge(const Findings& findings, bool needs_proof) : findings_(findings), needs_proof_(needs_proof) {}

  [[nodiscard]] std::string judge(const std::string& name, const std::optional<double>& order) const {
    if (order || name == "consistent") return accuracy(name, order.value_or(0));
    const bool is_about_steady = name == "elliptic" || name == "maximum-principle";
    if (findings_.steady.has_value() != is_about_steady)
      return findings_.steady ? "the problem is steady" : "the problem is not steady";
    if (name == "stable") return stability();
    if (name == "elliptic")
      return everywhere(findings_.steady->scheme_elliptic, "the scheme is ", "elliptic", "not elliptic");
    if (name == "well-posed") {
      const Posedness& posedness = findings_.posedness;
      return posedness.kind == Posedness::Kind::well ? "" : std::string("the PDE is ") + word(posedness.kind);
    }
    const auto& region = name == "monotone" ? findings_.monotone : findings_.steady->maximum_principle;
    return region ? everywhere(*region, "it ", "holds", "fails") : "it is not decided for a scheme of this kind";
  }

 private:
  [[nodiscard]] std::string everywhere(const Region& region, const std::string& subject, const char* yes,
                                       const char* no) const {
    if (region.verdict == Verdict::always && (region.certainty.is_proved() || !needs_proof_)) return "";
    std::string reason = subject + plain(claim(region, yes, no));
    if (region.verdict != Verdict::conditional) return reason;
    const bool has_own_step = findings_.instance && findings_.instance->dt && !findings_.instance->is_dt_chosen;
    return reason + (has_own_step ? "; a claim is about all values that --set leaves free, and not just the file's own"
                                  : "; choose values with --set");
  }

  /// Nothing unless --set gives a step, and that was checked.
  [[nodiscard]] std::optional<std::string> own_step() const {
    const auto& instance = findings_.instance;
    if (!findings_.is_dt_set || !instance || !instance->is_stable.has_value()) return {};
    const bool is_proved = instance->limit && instance->limit->proved;
    if (*instance->is_stable && (is_proved || !needs_proof_)) return "";
    return fmt::format("with your values the step is {} ({})", *instance->is_stable ? "stable" : "unstable",
                       is_proved ? "proved" : "numerical");
  }

  [[nodiscard]] std::string stability() const {
    const auto own = own_step();
    const auto check = [&](const Region& region, const std::string& subject) {
      return own && region.verdict == Verdict::conditional ? *own : everywhere(region, subject, "stable", "unstable");
    };
    std::string reason = check(findings_.stability.region, "the scheme is ");
    for (const AxisFindings& axis : findings_.boundaries) {
      for (const EndFindings& end : axis.ends) {
        if (reason.empty()) reason = check(end.region, end.name + " is ");
      }
    }
    // The regions are those of small steps, so a step inside them may yet be too long for a stiff term.
    if (reason.empty() && own && findings_.instance->is_stable == false) return *own;
    if (reason.empty() && findings_.finite_grid)
      return everywhere(findings_.finite_grid->region, "the finite grid is ", "stable", "unstable");
    return reason;
  }

  [[nodiscard]] std::string accuracy(const std::string& name, double wanted) const {
    const Accuracy& accuracy = findings_.accuracy;
    if (!accuracy.reason.empty()) return "the order is undecided: " + accuracy.reason;
    if (!accuracy.consistent) return "the scheme is not consistent with the PDE";
    if (name == "time-order" && !accuracy.has_time) return "the problem is steady";
    std::optional<double> above = accuracy.above.overall;
    if (name == "time-order") above = accuracy.above.time;
    if (name == "space-order") above = accuracy.above.space;
    if (above && *above + 1 < wanted) return fmt::format("it is only known to be above {:g}", *above);
    // Otherwise an order that is missing is high enough.
    std::optional<double> order = accuracy.overall;
    if (name == "time-order") order = accuracy.time;
    if (name == "space-order") order = accuracy.space;
    if (order.value_or(HUGE_VAL) < wanted) return fmt::format("it is {:g}", *order);
    for (const AxisFindings& axis : findings_.boundaries) {
      for (const EndFindings& end : axis.ends) {
        for (const BoundaryEquation& equation : end.equations) {
          if (name == "order" && equation.lowers_order && equation.order < wanted)
            return fmt::format("the boundary on line {} lowers it to {:g}", equation.line, equation.order.value_or(0));
        }
      }
    }
    return "";
  }

  const Findings& findings_;
  bool needs_proof_;
};

std::vector<Requirement> parsed_claims(const std::string& claims) {
  const Lines known = {"stable", "consistent", "monotone",   "well-posed", "elliptic", "maximum-principle",
                       "proved", "order",      "time-order", "space-order"};
  const auto source = std::make_shared<const Source>(Source{"--require", claims});
  std::vector<Requirement> parsed;
  for (std::size_t from = 0; from <= claims.size();) {
    const Span place{source, from, std::min(claims.find(',', from), claims.size())};
    from = place.end + 1;
    std::string text = place.text();
    std::erase(text, ' ');
    const std::string name = text.substr(0, text.find('='));
    if (std::ranges::count(known, name) == 0)
      throw InputError(place, "this is not a claim", fmt::format("the claims are {}", fmt::join(known, ", ")));
    double order = 0;
    const char* end = text.data() + text.size();
    const auto read = std::from_chars(text.data() + std::min(name.size() + 1, text.size()), end, order);
    const bool has_order = read.ec == std::errc() && read.ptr == end && order >= 0;
    const bool needs_order = name.ends_with("order");
    if (needs_order && !has_order) throw InputError(place, "this claim needs a number, as in order=2");
    if (!needs_order && name != text) throw InputError(place, "this claim takes no value");
    parsed.push_back({text, name, has_order ? std::optional(order) : std::nullopt});
  }
  if (std::ranges::count(parsed, "proved", &Requirement::name) == std::ssize(parsed))
    throw InputError({source, 0, claims.size()}, "this needs a claim to prove, as in stable,proved");
  return parsed;
}

}  // namespace

void check_claims(const std::string& claims) { parsed_claims(claims); }

std::vector<std::string> unmet_claims(const Findings& findings, const std::string& claims) {
  std::vector<Requirement> parsed = parsed_claims(claims);
  const auto proofs_asked = std::erase_if(parsed, [](const Requirement& one) { return one.name == "proved"; });
  const Judge judge(findings, proofs_asked > 0);
  Lines unmet;
  for (const auto& [text, name, order] : parsed) {
    if (const std::string reason = judge.judge(name, order); !reason.empty())
      unmet.push_back(fmt::format("'{}' does not hold: {}", text, reason));
  }
  return unmet;
}

}  // namespace courant::report
