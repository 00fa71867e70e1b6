/// The condition on the steps under which a scheme is consistent (Strikwerda, 2004, section 1.4).
///
/// An error dt^a/dx^b vanishes if dt is small beside dx^(b/a), and an error dx^b/dt^a if dt is large beside that. The
/// term that asks most gives the condition: all others are then a power of its ratio times something small. No
/// condition helps against an error that has no positive power of any step, or if the two kinds contradict each other.
///
/// If the ratio stays fixed instead, the terms that are pure powers of it stay, and join the PDE. They are taken before
/// the PDE is used to rewrite them, since the scheme does not solve that PDE then.

#include "compiler/analysis/accuracy/conditional_consistency.hpp"

#include <algorithm>
#include <cstddef>

#include "compiler/analysis/budgets.hpp"
#include "compiler/symbolic/registered_functions.hpp"
#include "compiler/symbolic/size_limits.hpp"

namespace courant {
namespace {

using StepPowers = Truncation::Powers;

numeric space_power(const StepPowers& powers) { return powers[1] + powers[2] + powers[3]; }

/// At most like this power of dt does `e` grow for large dt. Nothing if that is not seen.
std::optional<numeric> growth_in(const ex& e, const ex& dt) {
  if (!e.has(dt)) return numeric(0);
  if (e.is_equal(dt)) return numeric(1);
  if (GiNaC::is_a<GiNaC::power>(e)) {
    const auto base = growth_in(e.op(0), dt);
    const auto exponent = as_rational(e.op(1));
    return base && exponent ? std::optional(*base * *exponent) : std::nullopt;
  }
  if (!GiNaC::is_a<GiNaC::add>(e) && !GiNaC::is_a<GiNaC::mul>(e)) return {};
  std::optional<numeric> whole;
  for (const ex& operand : e) {
    const auto own = growth_in(operand, dt);
    if (!own) return {};
    whole = GiNaC::is_a<GiNaC::add>(e) ? std::max(whole.value_or(*own), *own) : whole.value_or(0) + *own;
  }
  return whole;
}

class ConditionSearch {
 public:
  ConditionSearch(const Symbols& symbols, Truncation& truncation, const exmap& params)
      : symbols_(symbols), truncation_(truncation), params_(params), weights_(truncation.weights()) {}

  std::optional<StepCondition> run(int highest_weight) {
    for (int weight = truncation_.lowest_weight(); weight <= highest_weight; ++weight) {
      if (try_analysis([&] { gather(weight); })) break;
    }
    if (is_hopeless_) return {};
    if (small_step_ && large_step_) {
      if (exponent(*small_step_) >= exponent(*large_step_)) return {};
      return StepCondition{fn::max(ratio_of(*small_step_), ratio_of(*large_step_))};
    }
    if (!small_step_ && !large_step_ && !in_space_) return {};
    const StepPowers powers = small_step_.value_or(large_step_.value_or(in_space_.value_or(StepPowers())));
    StepCondition condition{ratio_of(powers), weight_of(powers) == 0};
    if (condition.is_held) {
      condition.equations = truncation_.raw(0);
    } else if (small_step_ || large_step_) {
      add_fixed_terms(powers, condition);
    }
    return condition;
  }

 private:
  /// The power of dx that dt is compared with.
  static numeric exponent(const StepPowers& powers) { return -space_power(powers) / powers[0]; }

  [[nodiscard]] int weight_of(const StepPowers& powers) const {
    return static_cast<int>(floor_of(powers[0] * weights_.time + space_power(powers) * weights_.space));
  }

  [[nodiscard]] ex ratio_of(const StepPowers& powers) const {
    numeric common = 0;
    for (const numeric& power : powers) common = gcd(common, power);
    ex ratio = 1;
    for (int axis = 0; axis < axis_count; ++axis) ratio *= pow(symbols_.step(axis), powers[axis] / common);
    return ratio;
  }

  void gather(int weight) {
    // A bounded function of the number, such as nu^2/(1 + nu^2), has powers of dt in its series that it never reaches.
    GiNaC::exvector rows = truncation_.raw(weight);
    std::erase_if(rows, [](const ex& row) { return row.is_zero(); });
    std::optional<numeric> growth;
    if (weight > 0 && !rows.empty()) growth = greatest_growth(rows);
    for (const auto& [powers, terms] : truncation_.split(weight)) {
      const bool is_negative = std::ranges::any_of(powers, &numeric::is_negative);
      if ((weight > 0 && !is_negative) || (growth && powers[0] > *growth)) continue;
      if (!Truncation::is_zero(truncation_.on_solutions(terms, params_))) note(powers);
    }
  }

  [[nodiscard]] std::optional<numeric> greatest_growth(const GiNaC::exvector& rows) const {
    std::optional<numeric> greatest;
    for (const ex& row : rows) {
      const auto own = growth_in(row, symbols_.step(0));
      if (!own) return {};
      greatest = std::max(greatest.value_or(*own), *own);
    }
    return greatest;
  }

  void note(const StepPowers& powers) {
    const numeric space = space_power(powers);
    if (powers[0] > 0 && space < 0) {
      if (!small_step_ || exponent(powers) > exponent(*small_step_)) small_step_ = powers;
    } else if (powers[0] < 0 && space > 0) {
      const bool asks_more = !large_step_ || exponent(powers) < exponent(*large_step_);
      // Of equals, the one in dx is named.
      if (asks_more || (exponent(powers) == exponent(*large_step_) && space == powers[1])) large_step_ = powers;
    } else if (powers[0] <= 0 && space <= 0) {
      is_hopeless_ = true;
    } else if (!in_space_) {
      in_space_ = powers;
    }
  }

  /// The terms of one weight that are pure powers of a ratio.
  Truncation::Terms powers_of(const StepPowers& ratio, int weight) {
    Truncation::Terms sum = truncation_.raw(weight);
    for (ex& row : sum) {
      const auto is_in_powers = [&](const ex& e) {
        return std::ranges::all_of(summands(e),
                                   [&](const ex& term) { return step_powers(symbols_, term).has_value(); });
      };
      // A divisor may cancel, as that of a scheme which was solved for its new value does.
      const bool is_small = !larger_than(row, budget::largest_quick_scheme);
      if (!is_in_powers(row) && !(is_small && is_in_powers(row.normal().expand())))
        throw Unsupported("a series in dt does not hold where that ratio is fixed");
      row = 0;
    }
    for (const auto& [powers, terms] : truncation_.split(weight)) {
      if (powers[0] * ratio[0] <= 0 || exponent(powers) != exponent(ratio)) continue;
      for (std::size_t k = 0; k < terms.size(); ++k) sum[k] += terms[k];
    }
    return sum;
  }

  /// The terms through the first error. Those as far again show whether more follow.
  void add_fixed_terms(const StepPowers& first, StepCondition& condition) {
    Truncation::Terms equations = truncation_.matched_pde();
    const int own = weight_of(first);
    const auto obstacle = try_analysis([&] {
      for (int weight = truncation_.lowest_weight(); weight <= own; ++weight) {
        const Truncation::Terms terms = powers_of(first, weight);
        for (std::size_t k = 0; k < terms.size(); ++k) equations[k] += terms[k];
      }
    });
    if (obstacle) return;
    condition.equations = equations;
    const auto unknown = try_analysis([&] {
      for (int weight = own + 1; weight <= 2 * own && !condition.is_cut; ++weight)
        condition.is_cut = !Truncation::is_zero(powers_of(first, weight));
    });
    condition.is_cut = condition.is_cut || unknown;
  }

  const Symbols& symbols_;
  Truncation& truncation_;
  const exmap& params_;
  Weights weights_;
  /// The term of each kind that asks most, and one that only compares the space steps.
  std::optional<StepPowers> small_step_;
  std::optional<StepPowers> large_step_;
  std::optional<StepPowers> in_space_;
  bool is_hopeless_ = false;
};

}  // namespace

std::optional<StepCondition> step_condition(const Symbols& symbols, Truncation& truncation, const exmap& params,
                                            int highest_weight) {
  return ConditionSearch(symbols, truncation, params).run(highest_weight);
}

}  // namespace courant
