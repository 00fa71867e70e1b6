/// Von Neumann analysis: for which values of the free quantities a scheme with frozen coefficients is stable.
///
/// exact_stability.hpp decides that at one point of a covering, sampled_stability.hpp does so in floating point, and
/// regions/decide_region.hpp finds the region from them. A system is first tried in characteristic variables.
///
/// The free quantities are at first those of the limit. The others are hidden, and a scheme counts as stable only if it
/// is for all their admitted values. If it is for some and not for others, beyond the edge of the region, they are
/// freed.
///
/// Reference: Strikwerda (2004), Finite Difference Schemes and Partial Differential Equations, sections 2.2, 4.2, 7.1
/// and 8.2.

#include "compiler/analysis/von_neumann/stability.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <numbers>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "compiler/analysis/accuracy/nearby_solution.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/characteristic_variables.hpp"
#include "compiler/analysis/linear/linearise.hpp"
#include "compiler/analysis/regions/cross_sections.hpp"
#include "compiler/analysis/tolerances.hpp"
#include "compiler/analysis/von_neumann/dissipation.hpp"
#include "compiler/analysis/von_neumann/stability_notes.hpp"
#include "grammar/diagnostics.hpp"

namespace courant {
namespace {

using enum ParameterSpace::Quantifier;

/// Values just past the first end of a stable interval that is not zero.
std::optional<exmap> past_the_limit(ParameterSpace& space, const Region& region) {
  std::optional<exmap> found;
  for (const Interval& interval : region.intervals.value_or(std::vector<Interval>())) {
    if (interval.lower && interval.upper && interval.lower->value == interval.upper->value) continue;
    for (const auto& [end, side] : {std::pair(interval.lower, -1), std::pair(interval.upper, 1)}) {
      if (!end || end->value == 0) continue;
      const exmap values = {
          {space.free()[0], exactly(end->value + side * tolerance::past_stability_limit * std::abs(end->value))}};
      if (space.admits(values)) found = values;
      if (found && end->value > 0) return found;
    }
  }
  return found;
}

/// A formula in quantities whose names are formulas that end in a bracket, without the second brackets of abs((q/h)).
std::string without_double_brackets(std::string text, const std::vector<ex>& quantities) {
  for (const ex& quantity : quantities) {
    const std::string name = name_of(quantity);
    const std::string doubled = "(" + name + ")";
    for (auto at = text.find(doubled); name.back() == ')' && at != std::string::npos; at = text.find(doubled))
      text.replace(at, doubled.size(), name);
  }
  return text;
}

}  // namespace

StabilityAnalysis::StabilityAnalysis(const Problem& problem, const Pencil& scheme, const std::vector<ex>& pde,
                                     exmap own)
    : problem_(problem),
      scheme_(scheme),
      pde_(pde),
      limit_(take_limit(problem, scheme)),
      orders_(find_orders()),
      own_(std::move(own)),
      space_(problem, limit_.variables, limit_.free, limit_.scaling.conditions, limit_.reach()),
      exact_(problem, limit_, orders_),
      sampled_(problem, limit_, exact_, multiplicity(), own_) {}

std::vector<int> StabilityAnalysis::find_orders() {
  std::vector<int> orders = orders_in_time(problem_, limit_, pde_);
  if (!problem_.pde.empty()) return orders;
  // Recognising a PDE may test for zero by samples, so a proof can use only the orders that the step itself shows.
  std::vector<int> shown = orders_in_time(problem_, limit_, {});
  const auto obstacle = try_analysis([&] {
    const algebra::Budget budget(budget::structure_of_step);
    raise_by_constant_wave(limit_, shown);
  });
  for (std::size_t k = 0; k < orders.size(); ++k) orders[k] = std::max(orders[k], shown[k]);
  if (orders != shown) why_unproved_ = "the order in time is that of a recognised PDE; state it with 'pde' for a proof";
  if (obstacle) why_unproved_ = *obstacle;
  return orders;
}

int StabilityAnalysis::multiplicity() const { return std::ranges::max(orders_); }

exmap StabilityAnalysis::own_values(const std::vector<ex>& quantities) const {
  exmap values;
  const exmap& ratios = limit_.scaling.meanings;
  for (const ex& symbol : quantities) {
    const ex value = substitute(ratios.contains(symbol) ? ratios.at(symbol) : symbol, own_);
    if (const auto real = as_double(value))
      values[symbol] =
          simplest_fraction(exactly(*real), abs(exactly(*real)) / numeric(10).power(tolerance::own_value_digits));
  }
  return values;
}

RegionQuery StabilityAnalysis::query(Bound bound, ParameterSpace::Quantifier quantifier) {
  RegionQuery made{.budget = budget::stable_interval_work, .region_budget = budget::stable_region_work};
  made.obstacle = "the amplification matrix is too large to work with exactly";
  if (!why_unproved_.empty()) made.obstacle = why_unproved_;
  made.own_values = own_values(space_.free());
  if (limit_.is_whole && why_unproved_.empty())
    made.exact = [=, this](CylindricalCovering& covering) { return exact_.holds(covering, space_, bound, quantifier); };
  made.numerical = [=, this](const exmap& values) {
    return sampled_.holds(space_, values, bound, quantifier, search_);
  };
  made.has_time = [this] { return search_.work() + sampled_.work() < budget::sampling_work; };
  made.is_closed = [this] { return exact_.is_closed(); };
  made.sampling.uncertainty = [this](double end, int outward) { return uncertainty_at(end, outward); };
  return made;
}

/// Past a limit the growth is like a power of the distance, so it is too small to see for some way.
double StabilityAnalysis::uncertainty_at(double end, int outward) {
  const auto growth = [&](double distance) {
    Real found = 0;
    const exmap values = {{space_.free()[0], exactly(end + outward * distance * std::abs(end))}};
    try_analysis([&] { found = sampled_.fastest(space_, values).growth; });
    return found;
  };
  constexpr double distance = tolerance::past_stability_limit;
  const Real near = growth(distance);
  const Real far = growth(tolerance::growth_distance_factor * distance);
  // What sets in at once, as a singular equation does, is not missed.
  if (near <= 0 || !(far > 2 * near) || !std::isfinite(far)) return near <= 0 && far > 0 ? distance : 0;
  const Real power = std::log(far / near) / std::log(tolerance::growth_distance_factor);
  return distance * static_cast<double>(std::min(Real(1), std::pow(tolerance::unseen_growth / near, 1 / power)));
}

std::optional<Region> StabilityAnalysis::by_characteristics() {
  if (limit_.free.size() <= 2 || pde_.size() < 2 || !why_unproved_.empty()) return {};
  std::optional<Region> found;
  try_analysis([&] {
    std::optional<CharacteristicForm> form;
    {
      const algebra::Budget budget(budget::characteristic_variables);
      form = in_characteristic_variables(problem_, scheme_, linearise_pde(problem_, pde_));
    }
    if (!form) return;
    StabilityAnalysis scalar(form->problem, form->scheme, {});
    // A proviso rules the other states out, which is right only if their ill-posedness shows in the limit.
    if (!form->proviso.empty() && scalar.exact_.depends_on_grid()) return;
    auto region = decide_exactly(scalar.space_, scalar.is_stable());
    if (!region || (region->verdict == Verdict::conditional && region->condition.empty())) return;
    if (!scalar.exact_.suspects().empty()) {
      const Region mixed = scalar.where_hidden_matter();
      if (mixed.verdict != Verdict::never || !mixed.certainty.is_proved()) return;
    }
    std::string condition = without_double_brackets(region->condition, form->problem.quantities);
    if (!form->proviso.empty() && region->verdict != Verdict::never) {
      if (condition.find(" or ") != std::string::npos) condition = "(" + condition + ")";
      condition = region->verdict == Verdict::always ? form->proviso : form->proviso + " and " + condition;
      region->verdict = Verdict::conditional;
    }
    found = {.verdict = region->verdict, .certainty = region->certainty};
    if (region->verdict == Verdict::conditional) found->condition = condition;
    for (const ex& symbol : limit_.free) found->free.push_back(name_of(symbol));
    for (const ex& symbol : form->state) {
      if (std::ranges::count(found->free, name_of(symbol)) == 0) found->free.push_back(name_of(symbol));
    }
    characteristic_note_ = fmt::format("decided in characteristic variables, where the speeds {} are real and distinct",
                                       fmt::join(form->speeds, ", "));
  });
  return found;
}

Region StabilityAnalysis::where_hidden_matter() {
  const RegionQuery all = query(Bound::powers, every);
  const RegionQuery any = query(Bound::powers, some);
  RegionQuery mixed = all;
  mixed.budget = mixed.region_budget = budget::hidden_work;
  mixed.numerical = [&](const exmap& values) { return !all.numerical(values) && any.numerical(values); };
  if (all.exact) {
    mixed.exact = [&](CylindricalCovering& covering) {
      const Answer always = all.exact(covering);
      if (always == Answer::yes) return Answer::no;
      if (any.exact(covering) == Answer::no) return Answer::no;
      // It does no harm to free a quantity that may not matter.
      return always == Answer::no ? Answer::yes : Answer::unknown;
    };
  }
  return decide_existence(space_, mixed);
}

void StabilityAnalysis::set_free(std::vector<ex> free) {
  limit_.free = std::move(free);
  space_ = ParameterSpace(problem_, limit_.variables, limit_.free, limit_.scaling.conditions, limit_.reach());
}

/// A failure on the edge of the region does not count. The test runs alike all over a cell, so one value of each tells.
bool StabilityAnalysis::may_depend_on_hidden(const Decision& stable) {
  if (stable.region.verdict == Verdict::always) return false;
  if (exact_.suspects().empty() || !stable.failing_cells)
    return !exact_.suspects().empty() || sampled_.has_failed_with_hidden();
  exact_.clear_suspects();
  const auto obstacle = try_analysis([&] {
    const algebra::Budget budget(budget::hidden_work);
    CylindricalCovering covering;
    for (const exmap& values : *stable.failing_cells)
      space_.at<Answer>(covering, values, [&] { return exact_.holds(covering, space_, Bound::powers, every); });
  });
  return obstacle || !exact_.suspects().empty();
}

Certainty StabilityAnalysis::free_hidden() {
  const std::vector<ex> first = limit_.free;
  // The ratios of steps go last, as an answer in params is easier to use.
  std::vector<ex> params;
  std::vector<ex> all;
  const std::set<Variable> known = limit_.reach();
  std::set<Variable> suspects = exact_.suspects();
  if (sampled_.has_failed_with_hidden() || suspects.empty())
    suspects.insert(exact_.variables().begin(), exact_.variables().end());
  for (const Variable x : suspects) {
    if (!limit_.variables.is_symbol(x) || known.contains(x)) continue;
    all.push_back(limit_.variables.meaning(x));
    if (!limit_.scaling.meanings.contains(all.back())) params.push_back(all.back());
  }
  std::vector<std::vector<ex>> choices = {{}};
  for (const ex& param : params) {
    if (params.size() > 1 && params.size() <= budget::hidden_tried_alone) choices.push_back({param});
  }
  if (!params.empty()) choices.push_back(params);
  if (all.size() > params.size()) choices.push_back(all);
  for (std::vector<ex>& choice : choices) {
    choice.insert(choice.begin(), first.begin(), first.end());
    set_free(choice);
    if (const Region mixed = where_hidden_matter(); mixed.verdict == Verdict::never) return mixed.certainty;
  }
  throw Unsupported("it depends on the values in terms that vanish with the steps; fix them with --set");
}

Decision StabilityAnalysis::stable_set() {
  const auto reduced = by_characteristics();
  RegionQuery wanted = is_stable();
  // Then samples serve for the examples.
  if (reduced) wanted.exact = nullptr;
  Decision decision = decide(space_, wanted);
  if (!decision.is_admitted) {
    auto place = problem_.place;
    if (!problem_.numbers.empty()) place = problem_.numbers[0].place;
    if (!problem_.assumptions.empty()) place = problem_.assumptions[0].place;
    throw InputError(place,
                     problem_.fixed.empty()
                         ? "no values satisfy the assumptions"
                         : "the values that are set contradict the assumptions, or the signs that the numbers inherit");
  }
  if (reduced) decision.region = *reduced;
  if (reduced || !may_depend_on_hidden(decision)) return decision;
  const std::size_t count = limit_.free.size();
  const Certainty others_are_idle = free_hidden();
  if (limit_.free.size() > count) decision = decide(space_, is_stable());
  Region& region = decision.region;
  if (region.reason.empty() && !others_are_idle.is_proved())
    region.reason = "only samples show that no value in the small terms makes it stable elsewhere";
  region.certainty = region.certainty & others_are_idle;
  return decision;
}

Stability StabilityAnalysis::explain(const Decision& stable) {
  Stability stability{stable.region};
  stability.notes = limit_.scaling.notes;
  if (!characteristic_note_.empty()) stability.notes.push_back(characteristic_note_);
  std::ranges::copy(small_term_notes(problem_, limit_, exact_.depends_on_grid()), std::back_inserter(stability.notes));
  if (stability.region.verdict == Verdict::undecided) return stability;
  stability.norm = norm_text(problem_, limit_, orders_);
  stability.worst_wave = worst_wave(stable);
  stability.eigenvalues = eigenvalues(stable);
  stability.unconditional = unconditional(stable);
  stability.table = table(stable);
  return stability;
}

std::vector<double> StabilityAnalysis::worst_wave(const Decision& stable) {
  const auto beyond =
      stable.region.verdict == Verdict::conditional ? past_the_limit(space_, stable.region) : stable.outside;
  if (!beyond) return {};
  std::vector<double> angles;
  try_analysis([&] {
    const Growth worst = sampled_.fastest(space_, *beyond);
    for (int axis = 0; axis < problem_.dimensions() && worst.growth > 0; ++axis)
      angles.push_back(static_cast<double>(std::remainder(worst.wave[axis], 2 * std::numbers::pi_v<Real>)));
  });
  return angles;
}

/// A scheme that is never stable may still meet von Neumann's necessary condition, and fail only by a multiple root.
std::optional<Region> StabilityAnalysis::eigenvalues(const Decision& stable) {
  if (stable.region.verdict != Verdict::never || limit_.pencil.state().size() <= 1) return {};
  RegionQuery weaker = query(Bound::eigenvalues, every);
  weaker.budget = weaker.region_budget = budget::side_result_work;
  const auto region = decide_exactly(space_, weaker);
  return region && region->verdict != Verdict::never ? region : std::nullopt;
}

/// For example, the theta method for the heat equation is stable at every step if its weight is at least 1/2.
std::optional<Region> StabilityAnalysis::unconditional(const Decision& stable) {
  ParameterSpace others = space_.for_all_numbers();
  const auto is_param = [&](const ex& symbol) { return problem_.symbols->jet(symbol) == nullptr; };
  const bool has_both_kinds = !others.free().empty() && others.free().size() < space_.free().size();
  if (stable.region.verdict != Verdict::conditional || !has_both_kinds || !characteristic_note_.empty() ||
      !std::ranges::all_of(others.free(), is_param))
    return {};
  RegionQuery always = is_stable();
  // The numbers that are admitted may change abruptly with the other quantities.
  always.is_closed = nullptr;
  always.region_budget = space_.free().size() > 2 ? 2 * always.region_budget : budget::side_result_work;
  always.budget = always.region_budget;
  const auto region = decide_exactly(others, always);
  return region && !region->condition.empty() && region->verdict == Verdict::conditional ? region : std::nullopt;
}

std::vector<CrossSection> StabilityAnalysis::table(const Decision& stable) {
  if (stable.region.verdict != Verdict::conditional || !stable.region.condition.empty() || limit_.free.size() < 2)
    return {};
  WaveSearch search(WaveSearch::Effort::quick);
  const auto holds = [&](const exmap& values) { return sampled_.holds(space_, values, Bound::powers, every, search); };
  std::vector<exmap> wanted = {own_values(limit_.free)};
  if (!stable.inside.empty()) wanted.push_back(stable.inside[0]);
  // The first number, or failing that the first param.
  const auto rank = [&](const ex& symbol) {
    return std::pair(!space_.is_number(limit_.variables.of(symbol)), problem_.symbols->jet(symbol) != nullptr);
  };
  return cross_sections(space_, holds, std::ranges::min(limit_.free, {}, rank), wanted, [&, before = sampled_.work()] {
    return search.work() + sampled_.work() - before < budget::table_work;
  });
}

std::optional<Dissipation> StabilityAnalysis::dissipation(const Decision& stable) {
  if (stable.inside.empty() || !limit_.is_whole || limit_.grows || !space_.is_algebraic()) return {};
  std::optional<Dissipation> found;
  try_analysis([&] {
    const algebra::Budget budget(space_.free().empty() ? budget::dissipation_work : budget::side_result_work);
    DissipationTest test(limit_, problem_.dimensions());
    algebra::VonNeumannCondition roots(
        RingMap::waves(problem_.dimensions()),
        characteristic_polynomial(limit_.rescaled, RingMap::root, limit_.variables.relations()), RingMap::root, {});
    CylindricalCovering covering;
    using Kind = Dissipation::Kind;
    // Values at which some wave grows are left out.
    const auto kind_here = [&]() -> std::optional<Kind> {
      if (!space_.free().empty() && !roots.holds_in_the_limit(covering)) return {};
      if (roots.damps_no_wave(covering)) return Kind::none;
      return test.damps_all_but_constants(covering) ? Kind::dissipative : Kind::partial;
    };
    const auto nodes = space_.decompose<Kind>(covering, kind_here, ParameterSpace::Points::skipped);
    std::vector<Dissipation> kinds;
    for (const ParameterSpace::Leaf<Kind>& leaf : space_.leaves(nodes)) {
      if (!leaf.is_open) continue;
      Dissipation& here = kinds.emplace_back(Dissipation{leaf.answer});
      if (here.kind == Kind::dissipative)
        here.order = space_.at<int>(covering, space_.values(leaf.point), [&] { return test.order(covering); });
    }
    if (!kinds.empty() && std::ranges::count(kinds, kinds[0]) == std::ssize(kinds)) found = kinds[0];
  });
  return found;
}

}  // namespace courant
