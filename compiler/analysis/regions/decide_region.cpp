/// For which values of the free quantities a property holds.
///
/// The exact test is tried first, on a cylindrical decomposition of the parameter space. That gives the verdict, and
/// intervals with algebraic ends in one quantity or a formula in several. If there is no exact test, or if it outgrows
/// its budget, the numerical test takes over:
///
///   at most one quantity   samples along the admitted intervals, with bisection where the answer changes
///   more                   scattered samples; then an exact test of one sample of each kind proves "conditional", or
///                          an exact search for a counterexample, far cheaper than a decomposition, may prove "always"
///
/// Invariant: a region is marked as proved only if no numerical test took part in its verdict.

#include "compiler/analysis/regions/decide_region.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <optional>
#include <string>
#include <vector>

#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/regions/point_sampler.hpp"
#include "compiler/analysis/regions/region_formula.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "compiler/symbolic/simplify_for_print.hpp"

namespace courant {
namespace {

using TruthNode = ParameterSpace::Node<bool>;
using TruthLeaf = ParameterSpace::Leaf<bool>;

Endpoint end_at(const ParameterSpace& space, const algebra::AlgebraicNumber& number, bool closed) {
  const algebra::SamplePoint point = algebra::SamplePoint().with(number);
  Endpoint end{point.last_value(), closed};
  if (const auto exact = closed_form(point)) {
    end.exact = to_text(*exact);
  } else {
    end.polynomial = to_text(space.variables().expression(point.last_polynomial()));
  }
  return end;
}

/// The maximal runs of cells on which the property holds.
std::vector<Interval> intervals_of(const ParameterSpace& space, const std::vector<TruthNode>& nodes) {
  const auto holds = [](const TruthNode& node) { return node.answer.value_or(false); };
  std::vector<Interval> intervals;
  for (auto first = std::ranges::find_if(nodes, holds); first != nodes.end();
       first = std::find_if(first, nodes.end(), holds)) {
    const auto stop = std::find_if_not(first, nodes.end(), holds);
    const CylindricalCovering::Cell& last = std::prev(stop)->cell;
    Interval& interval = intervals.emplace_back();
    if (first->cell.lower) interval.lower = end_at(space, first->cell.lower, first->cell.is_point());
    if (last.upper) interval.upper = end_at(space, last.upper, last.is_point());
    first = stop;
  }
  return intervals;
}

Verdict verdict_from(bool holds_somewhere, bool fails_somewhere) {
  if (!fails_somewhere) return Verdict::always;
  return holds_somewhere ? Verdict::conditional : Verdict::never;
}

}  // namespace

class RegionDecider {
 public:
  RegionDecider(ParameterSpace& space, const RegionQuery& query) : space_(space), query_(query) {
    for (const ex& symbol : space.free()) region_.free.push_back(name_of(symbol));
  }

  enum class Fallback : std::uint8_t { sampling, none };

  Decision run(Fallback fallback) {
    const bool is_exact = query_.exact && space_.is_algebraic();
    const bool is_line = space_.free().size() <= 1;
    std::optional<std::string> obstacle;
    if (is_exact) {
      obstacle = try_analysis([&] { decompose(is_line ? query_.budget : query_.region_budget); });
    } else {
      obstacle = query_.exact ? "the coefficients are not algebraic" : query_.obstacle;
    }
    if (obstacle) {
      if (fallback == Fallback::none) return {};
      region_.reason = *obstacle;
      if (is_line) {
        scan_line();
      } else {
        sample_space(is_exact);
      }
    }
    if (region_.intervals) describe_intervals(region_);
    if (!obstacle && used_numerical_test_)
      region_.reason = "at some values the exact test gave no answer, and the powers were sampled";
    if (!is_line && region_.verdict == Verdict::conditional && region_.condition.empty()) {
      const auto number = std::ranges::find_if(space_.axes(), [&](Variable x) { return space_.is_number(x); });
      const std::string kept =
          number == space_.axes().end() ? region_.free[0] : name_of(space_.variables().meaning(*number));
      std::vector<std::string> others = region_.free;
      std::erase(others, kept);
      region_.reason = fmt::format("no formula for the region was found; for the interval in {}, fix {} with --set",
                                   kept, fmt::join(others, ", "));
    }
    decision_.region = region_;
    return decision_;
  }

  Region find_example() {
    bool is_found = false;
    const bool is_exact =
        query_.exact && space_.is_algebraic() && !try_analysis([&] {
          const algebra::Budget budget(space_.free().size() <= 1 ? query_.budget : query_.region_budget);
          is_found = !space_.for_all(covering_, [&] { return !holds_here(); }, ParameterSpace::Points::skipped);
          region_.certainty = proof();
        });
    PointSampler sampler(space_);
    for (std::size_t count = 0; !is_exact && !is_found && count < budget::existence_samples; ++count) {
      auto values = sampler.next();
      if (!values) break;
      // Round values are often on the edge of a region.
      for (auto& entry : *values) entry.second *= numeric(tolerance::off_round_percent, 100);
      if (!space_.admits(*values)) continue;
      // One value is far cheaper to decide exactly than a cell, and floating point may miss what a small term does.
      const bool is_decided = query_.exact && space_.is_algebraic() && !try_analysis([&] {
                                const algebra::Budget budget(query_.budget / budget::existence_samples);
                                is_found = space_.at<bool>(covering_, *values, [&] { return holds_here(); }) == true;
                              });
      if (!is_decided) is_found = query_.numerical(*values);
    }
    region_.verdict = is_found ? Verdict::conditional : Verdict::never;
    return region_;
  }

 private:
  /// For a verdict that the covering has just established.
  [[nodiscard]] Certainty proof() const { return Certainty(!used_numerical_test_); }

  /// At the covering's current point.
  bool holds_here() {
    const Answer exact = query_.exact(covering_);
    if (exact != Answer::unknown) return exact == Answer::yes;
    used_numerical_test_ = true;
    algebra::spend(budget::numerical_test_charge);
    return query_.numerical(space_.values(covering_.point()));
  }

  void decompose(double units) {
    const auto predicate = [&] { return holds_here(); };
    std::vector<TruthNode> nodes;
    ParameterSpace::Statement<bool> at_edge;
    {
      const algebra::Budget budget(units);
      if (query_.is_closed && query_.is_closed()) at_edge = [] { return true; };
      // Open cells of both kinds settle the verdict, and leave their edges to the search for a formula.
      if (space_.free().size() > 1)
        nodes = space_.decompose<bool>(covering_, predicate, ParameterSpace::Points::skipped);
      const auto open = space_.leaves(nodes);
      if (std::ranges::all_of(open, &TruthLeaf::answer) || std::ranges::none_of(open, &TruthLeaf::answer))
        nodes = space_.decompose<bool>(covering_, predicate, ParameterSpace::Points::tried, at_edge);
    }
    auto leaves = space_.leaves(nodes);
    std::ranges::stable_partition(leaves, &TruthLeaf::is_open);
    decision_.is_admitted = !leaves.empty();
    // Where all the numbers are zero a scheme does nothing, so holding there alone does not count.
    decision_.failing_cells.emplace();
    for (const TruthLeaf& leaf : leaves) {
      if (!leaf.answer && leaf.is_open) decision_.failing_cells->push_back(space_.values(leaf.point));
      if (!leaf.answer && !decision_.outside) decision_.outside = space_.values(leaf.point);
      if (leaf.answer && !leaf.is_at_rest && (leaf.is_open || decision_.inside.empty()))
        decision_.inside.push_back(space_.values(leaf.point));
    }
    region_.verdict = verdict_from(!decision_.inside.empty(), decision_.outside.has_value());
    region_.certainty = proof();
    if (space_.free().size() == 1) region_.intervals = intervals_of(space_, nodes);
    if (space_.free().size() < 2 || region_.verdict != Verdict::conditional) return;
    try_analysis([&] {
      const double factor = space_.free().size() == 2 ? budget::formula_factor_in_two_quantities
                                                      : budget::formula_factor_in_more_quantities;
      const algebra::Budget budget(factor * units);
      region_.condition = region_formula(space_, covering_, {predicate, at_edge != nullptr}, nodes);
      region_.certainty = proof();
    });
  }

  void record(const exmap& values, bool holds) {
    if (holds) decision_.inside.push_back(values);
    if (!holds && !decision_.outside) decision_.outside = values;
  }

  void scan_line() {
    const auto admitted = space_.decompose<bool>(covering_, [] { return true; });
    decision_.is_admitted = !space_.leaves(admitted).empty();
    if (space_.free().empty()) {
      record({}, query_.numerical({}));
    } else {
      const ex& symbol = space_.free()[0];
      region_.intervals.emplace();
      const auto holds = [&](double value) { return query_.numerical({{symbol, exactly(value)}}); };
      const std::vector<Interval> ranges =
          query_.within ? query_.within->intervals.value() : intervals_of(space_, admitted);
      for (const Interval& range : ranges) {
        const Scan found = scan_interval(range, holds, query_.sampling);
        region_.intervals->insert(region_.intervals->end(), found.intervals.begin(), found.intervals.end());
        for (const double value : found.inside) {
          if (value != 0 || !space_.is_number(space_.axes()[0])) record({{symbol, exactly(value)}}, true);
        }
        if (found.outside) record({{symbol, exactly(*found.outside)}}, false);
      }
    }
    const bool is_cut = query_.within && query_.within->verdict != Verdict::always;
    region_.verdict = verdict_from(!decision_.inside.empty(), decision_.outside || is_cut);
  }

  /// One value of each kind proves that the answer is conditional; with none that fails, all may still be provable.
  void sample_space(bool is_exact) {
    const exmap& own = query_.own_values;
    if (own.size() == space_.free().size() && space_.admits(own)) record(own, query_.numerical(own));
    PointSampler sampler(space_);
    // Values that fail are quick to test, so the search for one that holds is the longer.
    for (std::size_t count = 0; decision_.inside.empty() || !decision_.outside; ++count) {
      const auto values = sampler.next();
      if (!values || count == (decision_.outside ? budget::region_search_samples : budget::region_samples)) break;
      if (count >= budget::existence_samples && query_.has_time && !query_.has_time()) break;
      record(*values, query_.numerical(*values));
    }
    if (decision_.inside.empty() && !decision_.outside) return;
    region_.verdict = verdict_from(!decision_.inside.empty(), decision_.outside.has_value());
    if (!is_exact || region_.verdict == Verdict::never) return;
    used_numerical_test_ = false;
    try_analysis([&] {
      const algebra::Budget budget(query_.region_budget);
      const auto predicate = [&] { return holds_here(); };
      if (decision_.outside) {
        const bool agrees = space_.at<bool>(covering_, decision_.inside[0], predicate) == true &&
                            space_.at<bool>(covering_, *decision_.outside, predicate) == false;
        if (agrees) region_.certainty = proof();
      } else if (!space_.for_all(covering_, predicate)) {
        region_.verdict = Verdict::conditional;
      } else {
        region_.certainty = proof();
      }
    });
    if (region_.certainty.is_proved()) region_.reason.clear();
  }

  ParameterSpace& space_;
  const RegionQuery& query_;
  CylindricalCovering covering_;
  Decision decision_;
  Region region_;
  bool used_numerical_test_ = false;
};

Decision decide(ParameterSpace& space, const RegionQuery& query) {
  return RegionDecider(space, query).run(RegionDecider::Fallback::sampling);
}

std::optional<Region> decide_exactly(ParameterSpace& space, const RegionQuery& query) {
  const Region region = RegionDecider(space, query).run(RegionDecider::Fallback::none).region;
  return region.certainty.is_proved() ? std::optional(region) : std::nullopt;
}

Region decide_existence(ParameterSpace& space, const RegionQuery& query) {
  return RegionDecider(space, query).find_example();
}

Bindings describe_values(const ParameterSpace& space, const exmap& values) {
  Bindings all;
  for (const ex& symbol : space.free())
    all.emplace_back(name_of(symbol), fmt::format("{:.6g}", as_double(values.at(symbol)).value()));
  return all;
}

Region intersection(const Region& a, const Region& b, bool is_number) {
  for (const Verdict verdict : {Verdict::never, Verdict::undecided}) {
    if (a.verdict == verdict && (a.certainty.is_proved() || b.verdict != verdict)) return a;
    if (b.verdict == verdict) return b;
  }
  Region both{a.verdict == b.verdict ? a.verdict : Verdict::conditional, a.certainty & b.certainty, a.free};
  both.reason = a.reason.empty() ? b.reason : a.reason;
  if (!a.intervals || !b.intervals) return both;
  // Of two lower ends (side -1) or two upper ends (side 1), the one that admits less.
  const auto tighter = [](const std::optional<Endpoint>& x, const std::optional<Endpoint>& y, int side) {
    if (!x || !y) return x ? x : y;
    if (x->value != y->value) return side * (x->value - y->value) < 0 ? x : y;
    return x->closed ? y : x;
  };
  both.intervals.emplace();
  bool holds_somewhere = false;
  for (const Interval& first : *a.intervals) {
    for (const Interval& second : *b.intervals) {
      const auto [lower, upper] =
          Interval{tighter(first.lower, second.lower, -1), tighter(first.upper, second.upper, 1)};
      const Endpoint from = lower.value_or(Endpoint{-HUGE_VAL});
      const Endpoint to = upper.value_or(Endpoint{HUGE_VAL});
      const bool is_empty = from.value == to.value ? !from.closed || !to.closed : from.value > to.value;
      if (is_empty) continue;
      both.intervals->push_back({lower, upper});
      holds_somewhere = holds_somewhere || !is_number || from.value != 0 || to.value != 0;
    }
  }
  if (!holds_somewhere) both.verdict = Verdict::never;
  describe_intervals(both);
  return both;
}

void describe_intervals(Region& region) {
  const auto text = [](const Endpoint& end) {
    return end.exact.empty() ? fmt::format("{:.12g}", end.value) : end.exact;
  };
  const std::string& name = region.free.at(0);
  std::vector<std::string> parts;
  for (const auto& [lower, upper] : region.intervals.value()) {
    if (lower && upper && lower->value == upper->value) {
      parts.push_back(fmt::format("{} == {}", name, text(*lower)));
    } else if (upper) {
      std::string from;
      if (lower) from = text(*lower) + (lower->closed ? " <= " : " < ");
      parts.push_back(fmt::format("{}{} {} {}", from, name, upper->closed ? "<=" : "<", text(*upper)));
    } else if (lower) {
      parts.push_back(fmt::format("{} {} {}", name, lower->closed ? ">=" : ">", text(*lower)));
    }
  }
  region.condition = fmt::format("{}", fmt::join(parts, " or "));
}

}  // namespace courant
