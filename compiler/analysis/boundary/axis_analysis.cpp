/// The values of the free quantities for which the ends of one axis are stable.
///
/// In the theory of Gustafsson, Kreiss and Sundstrom (1972), a problem on an interval is stable if the scheme is stable
/// on the whole line and each end is stable on its own half-line. So each end gets a region, which is the interior's
/// less the values at which that end has a normal mode, and the region of the axis is the intersection of the two.
///
/// gks_exact decides an end where it can, and gks_numeric samples it otherwise. Both assume a stable interior, so that
/// is tested first.

#include "compiler/analysis/boundary/axis_analysis.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <optional>
#include <set>
#include <vector>

#include "compiler/analysis/boundary/gks_exact.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/tolerances.hpp"
#include "runtime/support/invariant.hpp"

namespace courant {
namespace {

constexpr const char* too_free = "too many quantities are free; fix all but one or two with --set";

/// The boundary equations are read in the same limit, and in the same variables, as the interior.
CoefficientValues reading_for(const Problem& problem, SmallStepLimit& limit) {
  if (limit.free.size() > budget::gks_free_quantities && !limit.pencil.is_scalar()) throw Unsupported(too_free);
  if (limit.grows) throw Unsupported("a group grows without bound as the steps shrink; declare a number for it");
  CoefficientValues reading{&limit.variables, limit.scaling.values, limit.scaling.h, limit.free, limit.balance.weights};
  for (const DimensionlessGroup& number : problem.numbers) reading.kept.push_back(number.symbol);
  return reading;
}

std::array<HalfLine, 2> ends_of(const Problem& problem, int axis, AxisEquations& line,
                                const CoefficientValues& reading) {
  const algebra::Budget budget(budget::half_line_work);
  return problem.domain[axis - 1].periodic ? std::array<HalfLine, 2>() : line.ends(reading);
}

/// Whether two regions are the same, apart from the value zero itself.
bool same_set(const Region& a, const Region& b) {
  const auto same_end = [](const std::optional<Endpoint>& x, const std::optional<Endpoint>& y) {
    return x && y ? x->value == y->value && (x->closed == y->closed || x->value == 0) : x.has_value() == y.has_value();
  };
  if (a.verdict != b.verdict || a.verdict == Verdict::undecided) return false;
  if (a.verdict != Verdict::conditional) return true;
  if (!a.intervals || !b.intervals) return a.free == b.free && !a.condition.empty() && a.condition == b.condition;
  return std::ranges::equal(*a.intervals, *b.intervals, [&](const Interval& x, const Interval& y) {
    return same_end(x.lower, y.lower) && same_end(x.upper, y.upper);
  });
}

/// A round value strictly between two, either of which may be infinite.
double round_between(double lower, double upper) {
  const double middle = [&] {
    if (std::isinf(lower) && std::isinf(upper)) return 1.0;
    if (std::isinf(lower)) return upper - std::max(0.5, std::abs(upper) / 2);
    if (std::isinf(upper)) return lower + std::max(0.5, std::abs(lower) / 2);
    return (lower + upper) / 2;
  }();
  for (double scale = 1; scale < tolerance::finest_round_value_scale; scale *= 10) {
    const double round = std::round(middle * scale) / scale;
    if (std::abs(round - middle) <= std::min(upper - middle, middle - lower) / 3 && round != 0) return round;
  }
  return middle == 0 ? upper / 2 : middle;
}

bool contains(const Region& region, double value) {
  return std::ranges::any_of(region.intervals.value(), [&](const Interval& interval) {
    const auto& [lower, upper] = interval;
    return (!lower || lower->value < value || (lower->closed && lower->value == value)) &&
           (!upper || upper->value > value || (upper->closed && upper->value == value));
  });
}

/// A value in `whole` that is not in `part`: the least positive one that is tried, and inside a gap if there is one.
std::optional<double> left_out(const Region& whole, const Region& part) {
  std::set<double> ends = {-HUGE_VAL, 0, HUGE_VAL};
  for (const Region* region : {&whole, &part}) {
    for (const auto& [lower, upper] : region->intervals.value())
      ends.insert({lower.value_or(Endpoint()).value, upper.value_or(Endpoint()).value});
  }
  std::vector<double> trials;
  for (auto end = ends.begin(); std::next(end) != ends.end(); ++end)
    trials.push_back(round_between(*end, *std::next(end)));
  std::ranges::stable_partition(trials, [](double value) { return value > 0; });
  std::ranges::copy_if(ends, std::back_inserter(trials), [](double end) { return std::isnormal(end); });
  const auto found =
      std::ranges::find_if(trials, [&](double value) { return contains(whole, value) && !contains(part, value); });
  return found == trials.end() ? std::nullopt : std::optional(*found);
}

}  // namespace

MarginalModePolicy marginal_mode_policy(const std::optional<Pencil>& pde) {
  for (const auto& row : pde ? pde->rows : std::vector<std::vector<Pencil::Term>>()) {
    for (const Pencil::Term& term : row) {
      // An unknown with no derivative in time, such as a flux, may stand for a derivative itself.
      const int order = term.powers[0] + term.powers[1] + term.powers[2] + (pde->oldest(term.column) == 0 ? 1 : 0);
      if (term.age > 1 || order > 1) return MarginalModePolicy::marginal;
    }
  }
  return MarginalModePolicy::none;
}

AxisAnalysis::AxisAnalysis(const Problem& problem, int axis, StabilityAnalysis& interior, const Region& stable,
                           MarginalModePolicy policy)
    : problem_(problem),
      interior_(interior),
      stable_(stable),
      policy_(policy),
      line_(problem, axis),
      reading_(reading_for(problem, interior.limit())),
      ends_(ends_of(problem, axis, line_, reading_)),
      spaces_{make_space(0), make_space(1), make_space(either)} {}

ParameterSpace AxisAnalysis::make_space(int side) const {
  SmallStepLimit& limit = interior_.limit();
  std::set<Variable> reach = limit.reach();
  for (const int one : sides_of(side)) reach.merge(limit.variables.reach(ends_[one].entries()));
  std::vector<ex> free;
  for (const Variable x : reach) {
    if (limit.variables.is_symbol(x)) free.push_back(limit.variables.meaning(x));
  }
  std::ranges::stable_sort(free, {}, [&](const ex& symbol) {
    return std::ranges::find_if(problem_.quantities, [&](const ex& other) { return other.is_equal(symbol); });
  });
  return {problem_, limit.variables, free, limit.scaling.conditions, reach};
}

std::optional<NormalMode> AxisAnalysis::sample(int side, const exmap& values, bool finds_worst) const {
  const int steps = problem_.dimensions() < 3 ? budget::tangential_steps_2d : budget::tangential_steps_3d;
  return find_worst_mode(ends_[side], *reading_.variables, values, {policy_, finds_worst, steps});
}

Decision AxisAnalysis::decide_ends(int which) {
  const std::vector<int> sides = sides_of(which);
  ParameterSpace& space = spaces_[which];
  if (space.free().size() > budget::gks_free_quantities) throw Unsupported(too_free);
  const RegionQuery interior = interior_.is_stable();
  RegionQuery query{.budget = budget::exact_gks_work, .region_budget = budget::exact_gks_region_work};
  const int parts =
      problem_.dimensions() == 1 ? budget::gks_interval_parts_1d : budget::gks_interval_parts_multidimensional;
  query.sampling = {.parts = parts, .tolerance = tolerance::gks_region_endpoint, .is_open = true};
  if (!adds_quantities(which) && stable_.intervals) query.within = stable_;
  query.own_values = interior_.own_values(space.free());
  query.numerical = [&](const exmap& values) {
    const bool is_interior_stable = query.within || stable_.verdict == Verdict::always || interior.numerical(values);
    return is_interior_stable &&
           std::ranges::all_of(sides, [&](int side) { return is_harmless(sample(side, values, false)); });
  };
  std::vector<ExactGks> exact;
  try_analysis([&] {
    const algebra::Budget budget(budget::exact_gks_work);
    for (const int side : sides) {
      if (const auto end = ExactGks::of(ends_[side], *reading_.variables, policy_)) exact.push_back(*end);
    }
  });
  if (exact.size() == sides.size() && interior.exact && stable_.certainty.is_proved()) {
    query.exact = [&](CylindricalCovering& covering) {
      Answer answer = stable_.verdict == Verdict::always ? Answer::yes : interior.exact(covering);
      for (const ExactGks& end : exact) {
        if (answer != Answer::yes) break;
        answer = end.is_stable(covering);
      }
      return answer;
    };
  }
  const bool samples_face = problem_.dimensions() > 1 && space.free().size() > 1 && !query.exact;
  const algebra::Budget budget(samples_face ? budget::gks_sampled_face_work : budget::gks_region_total_work);
  Decision decision;
  try {
    decision = decide(space, query);
  } catch (const algebra::OverBudget&) {
    if (samples_face)
      throw Unsupported("with several quantities free, the samples take too much work; fix all but one with --set");
    throw;
  }
  Region& region = decision.region;
  if (region.free.size() < 2 || region.verdict != Verdict::conditional) region.reason.clear();
  // A scan may not see that the interior's region has an open end.
  if (query.within && region.verdict != Verdict::never)
    region = intersection(region, stable_, space.is_number(space.axes()[0]));
  return decision;
}

const Decision& AxisAnalysis::end(int side) {
  COURANT_ASSERT(side == 0 || side == 1, "an axis has two ends");
  auto& decision = decisions_[side];
  if (decision) return *decision;
  decision = Decision{stable_};
  if (stable_.verdict == Verdict::never || stable_.verdict == Verdict::undecided || is_plainly_stable(ends_[side]))
    return *decision;
  const auto obstacle = try_analysis([&] {
    decision = decide_ends(side);
    if (decision->region.verdict != Verdict::never || !ends_[side].has_lost_terms) return;
    if (const auto values = unstable_at(side); values && is_doubtful(ends_[side], policy_, sample(side, *values, true)))
      throw Unsupported(
          "at z = 1 the answer depends on small terms of the boundary, which drop out; declare a number for them");
  });
  if (obstacle) decision->region = {.free = stable_.free, .reason = *obstacle};
  return *decision;
}

bool AxisAnalysis::costs_nothing(int side) {
  return is_plainly_stable(ends_[side]) || same_set(end(side).region, stable_);
}

Region AxisAnalysis::both() {
  const std::array regions = {end(0).region, end(1).region};
  for (const int side : {0, 1}) {
    if (!costs_nothing(side) || regions[side].verdict == Verdict::undecided) continue;
    Region other = regions[1 - side];
    if (other.verdict != Verdict::never) other.certainty = other.certainty & regions[side].certainty;
    return other;
  }
  // Formulas in several quantities cannot be intersected, so then both ends are decided together.
  const bool are_conditional = std::ranges::count(regions, Verdict::conditional, &Region::verdict) == 2;
  if (space().free().size() < 2 || !are_conditional)
    return intersection(regions[0], regions[1], space().axes().size() == 1 && space().is_number(space().axes()[0]));
  Region region;
  if (const auto obstacle = try_analysis([&] { region = decide_ends(either).region; })) region.reason = *obstacle;
  return region;
}

std::optional<exmap> AxisAnalysis::own_values_if(int side, bool is_stable) {
  const exmap own = interior_.own_values(space(side).free());
  const Region& region = end(side).region;
  if (own.empty() || own.size() < space(side).free().size() || region.verdict == Verdict::undecided) return {};
  bool is_so = false;
  try_analysis([&] {
    if (!space(side).admits(own)) return;
    if (!adds_quantities(side) && stable_.intervals && region.intervals) {
      const double value = as_double(own.begin()->second).value();
      is_so = contains(stable_, value) && contains(region, value) == is_stable;
    } else if (interior_.is_stable().numerical(own)) {
      is_so = (costs_nothing(side) || is_harmless(sample(side, own, false))) == is_stable;
    }
  });
  return is_so ? std::optional(own) : std::nullopt;
}

std::optional<exmap> AxisAnalysis::unstable_at(int side) {
  const Decision& decision = end(side);
  if (costs_nothing(side) || decision.region.verdict == Verdict::undecided) return {};
  if (space(side).free().empty()) return exmap();
  if (const auto own = own_values_if(side, /*is_stable=*/false)) return own;
  if (!adds_quantities(side) && stable_.intervals) {
    const auto value = left_out(stable_, decision.region);
    return value ? std::optional(exmap{{space(side).free()[0], exactly(*value)}}) : std::nullopt;
  }
  return decision.outside && interior_.is_stable().numerical(*decision.outside) ? decision.outside : std::nullopt;
}

std::optional<NormalMode> AxisAnalysis::mode(int side) {
  if (stable_.verdict == Verdict::never) return NormalMode();
  const bool is_set = space(side).free().empty() && end(side).region.verdict != Verdict::undecided;
  const auto values = is_set ? exmap() : unstable_at(side);
  if (!values || is_plainly_stable(ends_[side])) return {};
  std::optional<NormalMode> found;
  try_analysis([&] { found = sample(side, *values, true); });
  // Floating point explains a verdict, and never overrules it.
  if (is_harmless(found) != costs_nothing(side)) return {};
  if (found) found->at = describe_values(space(side), *values);
  return found;
}

}  // namespace courant
