/// A stage that solves an elliptic equation, such as a stream function, becomes an unknown of the PDE. A stage has no
/// level in time, and a wrong one would show as an error of first order. If the equation is
///
///   L s = sum_k w_k G(u[n + k]),
///
/// with L linear and the same at all times, then s = sum_k w_k S[n + k] exactly, where L S = G(u). So S is taken as the
/// unknown. Its row has no error in time, and all stages with the same L and G share it.

#include "compiler/analysis/accuracy/elliptic_stages.hpp"

#include <algorithm>
#include <functional>
#include <map>

#include "compiler/analysis/accuracy/counted_expansion.hpp"
#include "compiler/analysis/linear/refinement_path.hpp"
#include "compiler/model/problem_queries.hpp"
#include "compiler/symbolic/simplify_for_print.hpp"

namespace courant {
namespace {

using ByLevel = std::map<ex, ex, GiNaC::ex_is_less>;

/// The least weight among the terms of `e`. Nothing if it is zero, or a term has none.
std::optional<numeric> least_weight(const Problem& problem, const ex& e) {
  const Symbols& symbols = *problem.symbols;
  const Weights weights = refinement_weights(problem);
  const GiNaC::possymbol h;
  exmap refined;
  for (int axis = 0; axis < axis_count; ++axis)
    refined[symbols.step(axis)] = symbols.step(axis) * pow(h, axis == 0 ? weights.time : weights.space);
  const ex expanded = counted_expand(e);
  if (expanded.is_zero()) return {};
  std::optional<numeric> least;
  for (const ex& term : summands(expanded)) {
    const auto weight = degree_in(substitute(term, refined), h);
    if (!weight) return {};
    least = std::min(least.value_or(*weight), *weight);
  }
  return least;
}

/// Puts `image` for the grid values of a field.
void replace_field(const Symbols& symbols, Equation& equation, int field, const std::function<ex(Sample)>& image) {
  const auto own = [&](const Sample& sample) { return sample.field == field ? image(sample) : symbols.symbol(sample); };
  equation.left = symbols.map_samples(equation.left, own);
  equation.right = symbols.map_samples(equation.right, own);
}

ex on_level(const Symbols& symbols, Sample sample, int field, const ex& level) {
  sample.field = field;
  sample.at[0] = {Anchor::running, level};
  return symbols.symbol(sample);
}

/// The equation L S = G(u) of a potential, and the weight w_k of each level.
struct PlacedPotential {
  ex residual;
  ByLevel weights;
};

class PotentialPlacer {
 public:
  PotentialPlacer(const Problem& problem, int field) : problem_(problem), symbols_(*problem.symbols), field_(field) {}

  /// Nothing unless the equation has the form above.
  [[nodiscard]] std::optional<PlacedPotential> run(const ex& written) const {
    ex own = 0;
    ByLevel sources;
    const ex residual = with_stages_put_in(written);
    if (residual.has(symbols_.step(0))) return {};
    const GiNaC::exset all_levels = levels_in(residual);
    if (all_levels.contains(unknown_level())) return {};
    if (all_levels.size() <= 1) {
      const ex level = all_levels.empty() ? 0 : *all_levels.begin();
      return PlacedPotential{moved_to_n(residual, level), {{level, 1}}};
    }
    for (const ex& term : summands(counted_expand(residual))) {
      const GiNaC::exset levels = levels_in(term);
      const bool is_own = std::ranges::count(symbols_.samples(term), field_, &Sample::field) > 0;
      if (levels.size() != (is_own ? 0 : 1)) return {};
      if (is_own) {
        own += term;
      } else {
        sources[*levels.begin()] += moved_to_n(term, *levels.begin());
      }
    }
    if (!linear_parts(own, [&](const ex& symbol) { return symbols_.is_computed(symbol); })) return {};
    return combined(own, sources);
  }

 private:
  /// Stands for the level of a stage that could not be put in.
  [[nodiscard]] ex unknown_level() const { return symbols_.step(0); }

  [[nodiscard]] std::optional<PlacedPotential> combined(const ex& own, const ByLevel& sources) const {
    ex whole = 0;
    for (const auto& entry : sources) whole += entry.second;
    if (whole.is_zero()) return {};
    PlacedPotential placed{own + whole, {}};
    for (const auto& [level, source] : sources) {
      const ex weight = in_lowest_terms(source / whole);
      if (!symbols_.samples(weight).empty()) return {};
      placed.weights[level] = weight;
    }
    return placed;
  }

  /// Those at which `e` reads other fields that change in time.
  [[nodiscard]] GiNaC::exset levels_in(const ex& e) const {
    GiNaC::exset levels;
    for (const Sample& sample : symbols_.samples(e)) {
      if (sample.field == field_) continue;
      const Field& field = symbols_.field(sample.field);
      if (field.role == Role::stage) levels.insert(unknown_level());
      if (field.depends[0]) levels.insert(sample.at[0].offset);
    }
    return levels;
  }

  [[nodiscard]] ex moved_to_n(const ex& e, const ex& level) const {
    return symbols_.map_samples(e, [&](Sample sample) {
      if (sample.field != field_) sample.at[0].offset -= level;
      return symbols_.symbol(sample);
    });
  }

  /// Explicit stages are replaced by their right sides, the last first.
  [[nodiscard]] ex with_stages_put_in(const ex& e) const {
    Equation result{e, 0};
    for (auto equation = problem_.equations.rbegin(); equation != problem_.equations.rend(); ++equation) {
      const Sample* subject = symbols_.sample(equation->left);
      if (subject == nullptr || equation->stage != subject->field) continue;
      if (symbols_.field(subject->field).role != Role::stage) continue;
      replace_field(symbols_, result, subject->field, [&](const Sample& sample) {
        ex value = equation->right;
        for (int axis = 1; axis <= problem_.dimensions(); ++axis)
          value = symbols_.shift(value, axis, sample.at[axis].offset - subject->at[axis].offset);
        return value;
      });
      if (result.left.has(symbols_.step(0))) break;
      if (larger_than(result.left, most_nodes)) throw TooLarge();
    }
    return result.left;
  }

  const Problem& problem_;
  const Symbols& symbols_;
  int field_;
};

/// The field among those `kept` that this residual defines too.
std::optional<int> same_potential(const Symbols& symbols, const std::map<int, ex>& kept, int field,
                                  const ex& residual) {
  for (const auto& entry : kept) {
    Equation renamed{residual, 0};
    replace_field(symbols, renamed, field, [&](const Sample& one) { return on_level(symbols, one, entry.first, 0); });
    if (counted_vanishes(renamed.left - entry.second) || counted_vanishes(renamed.left + entry.second))
      return entry.first;
  }
  return {};
}

}  // namespace

bool is_elliptic_in(const Problem& problem, const Equation& equation, const std::vector<Sample>& own) {
  if (own.size() < 2) return false;
  const Symbols& symbols = *problem.symbols;
  // What multiplies the field, and its second derivatives.
  ex slope = 0;
  ex curvature = 0;
  for (const Sample& sample : own) {
    const ex coefficient = equation.residual().diff(GiNaC::ex_to<GiNaC::symbol>(symbols.symbol(sample)));
    slope += coefficient;
    for (int axis = 1; axis <= problem.dimensions(); ++axis)
      curvature += coefficient * pow(sample.at[axis].offset * symbols.step(axis), 2);
  }
  if (counted_vanishes(slope)) return true;
  if (curvature.has(symbols.step(0))) return false;
  if (mentions_any(curvature, [&](const ex& symbol) { return symbols.is_computed(symbol); })) return false;
  const auto first = least_weight(problem, slope);
  const auto second = least_weight(problem, curvature);
  return first && second && *second <= *first;
}

bool is_elliptic_stage(const Problem& problem, const Equation& equation) {
  if (!equation.stage) return false;
  std::vector<Sample> own = problem.symbols->samples(equation.residual());
  std::erase_if(own, [&](const Sample& sample) { return sample.field != equation.stage; });
  return is_elliptic_in(problem, equation, own);
}

std::vector<int> place_potentials(Problem& problem, std::vector<int>& potentials) {
  Symbols& symbols = *problem.symbols;
  std::vector<int> unplaced;
  std::map<int, ex> kept;
  for (const int field : std::vector(potentials)) {
    const auto row = std::ranges::find(problem.equations, std::optional(field), &Equation::stage);
    // One that reads an unplaced potential has no known level either.
    const auto reads = [&](int other) {
      return std::ranges::count(symbols.samples(row->residual()), other, &Sample::field) > 0;
    };
    const auto placed =
        std::ranges::any_of(unplaced, reads) ? std::nullopt : PotentialPlacer(problem, field).run(row->residual());
    if (!placed) {
      unplaced.push_back(field);
      continue;
    }
    const int shared = same_potential(symbols, kept, field, placed->residual).value_or(field);
    const auto image = [&](const Sample& sample) {
      ex sum = 0;
      for (const auto& [level, weight] : placed.value().weights)
        sum += weight * on_level(symbols, sample, shared, level);
      return sum;
    };
    for (Equation& equation : problem.equations) replace_field(symbols, equation, field, image);
    if (shared == field) {
      row->left = kept[field] = placed->residual;
      row->right = 0;
      continue;
    }
    problem.equations.erase(row);
    std::erase(potentials, field);
    symbols.field(field).role = Role::stage;
  }
  return unplaced;
}

}  // namespace courant
