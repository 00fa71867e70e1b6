/// The entry point of the analysis. It runs the parts in the order in which they need each other:
///
///   the PDE, declared or recognised --> linearised PDE ----> well-posedness         pde/
///   the scheme --> linearised scheme --> limit of small steps                       linear/
///              --> von Neumann stability, dissipation and dispersion                von_neumann/
///   the scheme against the PDE --> truncation error, modified equation              accuracy/
///   the stable region --> normal modes at each end, eigenvalues of a finite grid    boundary/
///
/// The heading comes first, with only what is found at little cost, and each later part is announced when it is final.
///
/// A steady problem has accuracy and ellipticity alone. A part that gives up, inside try_analysis(), leaves its
/// findings empty or undecided, and the parts that do not need them still run.

#include "compiler/analysis/analyse.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <utility>

#include "compiler/analysis/accuracy/conservation.hpp"
#include "compiler/analysis/accuracy/modified_equation.hpp"
#include "compiler/analysis/accuracy/order.hpp"
#include "compiler/analysis/accuracy/truncation_error.hpp"
#include "compiler/analysis/at_own_values.hpp"
#include "compiler/analysis/boundary/analyse_boundaries.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/describe_scheme.hpp"
#include "compiler/analysis/linear/dimensionless_groups.hpp"
#include "compiler/analysis/linear/linearise.hpp"
#include "compiler/analysis/pde/ellipticity.hpp"
#include "compiler/analysis/pde/well_posedness.hpp"
#include "compiler/analysis/sample_for_plots.hpp"
#include "compiler/analysis/von_neumann/dispersion.hpp"
#include "compiler/analysis/von_neumann/monotonicity.hpp"
#include "compiler/analysis/von_neumann/print_symbols.hpp"
#include "compiler/model/problem_queries.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "grammar/diagnostics.hpp"
#include "runtime/support/invariant.hpp"

namespace courant {
namespace {

/// Gives a second build of a problem the numbers that the first has gained since, and the values that they have.
void adopt_numbers(Problem& copy, const Problem& original) {
  const auto counterpart = [&](const ex& symbol) -> ex {
    if (const Jet* jet = original.symbols->jet(symbol)) return copy.symbols->symbol(*jet);
    for (int axis = 0; axis < axis_count; ++axis) {
      if (symbol.is_equal(original.symbols->step(axis))) return copy.symbols->step(axis);
    }
    const auto found = std::ranges::find(copy.quantities, name_of(symbol), name_of);
    return found == copy.quantities.end() ? symbol : *found;
  };
  for (std::size_t k = 0; k < original.numbers.size(); ++k) {
    const DimensionlessGroup& number = original.numbers[k];
    if (k == copy.numbers.size()) {
      copy.numbers.push_back({number.symbol, map_symbols(number.definition, counterpart), number.place});
      copy.quantities.push_back(number.symbol);
    }
    if (original.fixed.contains(number.symbol))
      copy.fixed[copy.numbers[k].symbol] = map_symbols(original.fixed.at(number.symbol), counterpart);
  }
}

/// The steps of the analysis, and what they share.
class Analyst {
 public:
  Analyst(Problem problem, const AnalysisOptions& options)
      : problem_(std::move(problem)), options_(options), own_(all_own_values(problem_, options.own_values)) {}

  Findings run() {
    check_options();
    describe_scheme();
    if (options_.are_numbers_found) let_numbers_vanish();
    describe_pde(Search::quick);
    count_points_quickly();
    announce(Progress::opening);
    if (problem_.steady) return study_steady();
    search_on();
    linearise();
    announce(Progress::pde);
    study_rounded();
    announce(Progress::rounded);
    try_stability();
    if (stability_ && stable_) study_amplification();
    announce(Progress::stability);
    study_pde();
    study_accuracy();
    study_symbols();
    if (stability_ && stable_) study_waves();
    analyse_boundaries(problem_, linear_pde_, stable_ ? &stability_.value() : nullptr, stable_.value_or(Decision()),
                       options_, findings_);
    announce(Progress::boundaries);
    if (!options_.mode.empty()) study_mode();
    try_analysis([&] { findings_.is_conservative = is_conservative(problem_); });
    announce(Progress::all);
    if (options_.plot_data != nullptr) sample_plots(*options_.plot_data);
    return findings_;
  }

 private:
  void announce(Progress progress) {
    trim_advice(findings_, own_);
    if (options_.on_progress) options_.on_progress(findings_, progress);
  }

  /// Faults in the flags are reported before anything is printed.
  void check_options() const {
    if (problem_.steady && (!options_.mode.empty() || options_.grid))
      throw InputError(options_.mode.empty() ? options_.grid_place : options_.mode_place,
                       "this is about steps in time, and the problem is steady");
    if (!options_.mode.empty() && std::ssize(options_.mode) != problem_.dimensions())
      throw InputError(options_.mode_place,
                       fmt::format("the mode needs {}", counted(problem_.dimensions(), "phase angle")),
                       "give one for each space axis");
    if (options_.grid && problem_.domain.empty())
      throw InputError(options_.grid_place, "a finite grid needs a domain",
                       "add one, as in: domain x in [0, 1] periodic");
  }

  Findings study_steady() {
    if (findings_.is_pde_late) describe_pde(Search::thorough);
    linearise();
    study_rounded();
    study_accuracy();
    analyse_steady(problem_, linear_pde_, findings_, [this](Progress progress) { announce(progress); });
    announce(Progress::all);
    if (options_.plot_data != nullptr) sample_stencil(problem_, *options_.plot_data);
    return findings_;
  }

  void sample_plots(PlotData& plot_data) {
    sample_stencil(problem_, plot_data);
    if (!stable_ || findings_.stability.region.verdict == Verdict::undecided) return;
    const auto pde = findings_.accuracy.consistent ? linear_pde_ : std::nullopt;
    try_analysis([&] { sample_waves(problem_, stability_.value(), pde, *stable_, plot_data); });
  }

  /// Looks again, with more work, for the numbers and the PDE that a quick search did not find.
  void search_on() {
    if (findings_.is_pde_late) describe_pde(Search::thorough);
    const auto numbers = options_.lacks_numbers ? suggested_numbers(problem_, pde_, Search::thorough) : std::nullopt;
    for (const DimensionlessGroup& number : numbers.value_or(std::vector<DimensionlessGroup>())) {
      problem_.numbers.push_back(number);
      problem_.quantities.push_back(number.symbol);
      problem_.names.push_back(name_of(number.symbol));
      describe_number(number, findings_);
      ++findings_.late_numbers;
    }
    own_ = all_own_values(problem_, own_);
    if (findings_.late_numbers == std::ssize(problem_.numbers)) let_numbers_vanish();
    // Which terms lead depends on how the numbers tie dt to dx.
    const Weights weights = refinement_weights(problem_);
    if (findings_.is_pde_late && findings_.late_numbers > 0 && weights.time != weights.space)
      describe_pde(Search::thorough);
  }

  /// To hold a found number of lower order fixed would make a param grow, and so change the PDE.
  void let_numbers_vanish() {
    for (const DimensionlessGroup& number : remove_vanishing_numbers(problem_))
      findings_.notes.push_back(fmt::format(
          "{0} vanishes as the grid is refined with {1} fixed; to hold it fixed too, declare both with 'number'",
          name_of(number.symbol), name_of(problem_.numbers[0].symbol)));
  }

  void describe_scheme() {
    describe(problem_, findings_);
    findings_.are_numbers_found = options_.are_numbers_found;
    findings_.instance = options_.instance;
    if (problem_.steady) findings_.steady.emplace();
  }

  void count_points_quickly() {
    try_analysis([&] {
      if (!is_small_scheme(problem_)) return;
      const algebra::Budget budget(budget::heading_points);
      if (problem_.steady) {
        findings_.points = count_steady_points(problem_);
        return;
      }
      const Pencil scheme = linearise_scheme(problem_);
      if (!scheme.state().empty() && scheme.is_scalar()) findings_.points = count_points(take_limit(problem_, scheme));
    });
    findings_.are_points_late = !findings_.points;
  }

  void describe_pde(Search search) {
    findings_.is_pde_recognised = problem_.pde.empty();
    if (!findings_.is_pde_recognised) {
      pde_ = pde_of(problem_);
      return;
    }
    RecognisedPde found;
    const auto obstacle = try_analysis([&] {
      try {
        found = recognised_pde(problem_, search);
      } catch (const TooLarge&) {
        findings_.is_pde_late = true;
        throw Unsupported("the scheme is too large to recognise its PDE; state one with 'pde'");
      }
    });
    findings_.accuracy.reason = obstacle.value_or("");
    pde_ = found.residuals;
    findings_.pde = found.lines;
    findings_.written_pde = findings_.pde;
  }

  void linearise() {
    for (const ex& residual : pde_) {
      for (const Jet& jet : problem_.symbols->jets(residual))
        time_order_ =
            std::max(time_order_, problem_.symbols->field(jet.field).role == Role::unknown ? jet.orders[0] : 0);
    }
    findings_.posedness.reason = "no PDE was recognised; state one with 'pde'";
    if (pde_.empty()) return;
    findings_.posedness.reason = try_analysis([&] { linearise_pdes(); }).value_or("");
  }

  /// Only a PDE in the file's own unknowns can be compared with the scheme wave by wave.
  void linearise_pdes() {
    const ReducedScheme scheme(problem_);
    const std::vector<ex> slow = scheme.has_own_unknowns() ? scheme.slow_pde(pde_) : std::vector<ex>();
    if (slow.size() == scheme.problem().unknowns().size()) {
      if (SolutionRules(*scheme.problem().symbols, slow).pressure())
        throw Unsupported("a constraint that a pressure enforces is not analysed");
      slow_pde_.emplace(scheme.problem(), linearise_pde(scheme.problem(), slow));
      if (scheme.has_moments() || pde_.size() != problem_.unknowns().size()) return;
    }
    linear_pde_ = linearise_pde(problem_, pde_);
  }

  void study_pde() {
    if (slow_pde_) {
      const auto& [slow, pde] = *slow_pde_;
      findings_.posedness = analyse_posedness(slow, pde);
      if (findings_.instance) findings_.instance->posedness = own_posedness(slow, pde, own_, findings_.posedness);
      return;
    }
    if (linear_pde_) {
      findings_.posedness = analyse_posedness(problem_, *linear_pde_);
      try_analysis([&] { findings_.pde_symbol = write_pde_symbol(problem_, *linear_pde_); });
    }
    if (!findings_.instance) return;
    findings_.instance->posedness =
        linear_pde_ ? own_posedness(problem_, *linear_pde_, own_, findings_.posedness) : findings_.posedness;
  }

  /// The scheme that the file's decimals stand for gets an analysis of its own.
  void study_rounded() {
    auto decimals = options_.with_decimals ? options_.with_decimals() : std::nullopt;
    if (!decimals) return;
    adopt_numbers(decimals->problem, problem_);
    const auto meant = unround(*decimals);
    if (!meant) return;
    const AnalysisOptions plain;
    Analyst other(meant->problem, plain);
    other.coefficients_ = meant->coefficients;
    describe(other.problem_, other.findings_);
    if (options_.are_numbers_found) other.let_numbers_vanish();
    other.describe_pde(Search::thorough);
    other.linearise();
    if (!problem_.steady) other.try_stability();
    other.study_accuracy();
    findings_.rounded = {other.findings_.accuracy, other.findings_.stability, meant->values};
  }

  void try_stability() {
    if (const auto obstacle = try_analysis([&] { study_stability(); }))
      findings_.stability.region = {.reason = *obstacle};
  }

  void study_stability() {
    scheme_ = linearise_scheme(problem_);
    if (scheme_->state().empty()) throw Unsupported("the scheme reads no earlier level");
    stability_.emplace(problem_, *scheme_, pde_, own_);
    if (coefficients_ == Coefficients::approximate)
      stability_->forgo_proofs("the weights are known only approximately");
    const Decision stable = stability_->stable_set();
    findings_.stability = stability_->explain(stable);
    stable_ = stable;
    auto& notes = findings_.stability.notes;
    if (!findings_.is_linear) notes.insert(notes.begin(), "the scheme is linearised about a constant state");
    if (findings_.is_linear && !has_constant_coefficients())
      notes.insert(notes.begin(), "variable coefficients are frozen");
  }

  [[nodiscard]] bool has_constant_coefficients() const {
    return scheme_ && std::ranges::none_of(scheme_->symbols(),
                                           [&](const ex& symbol) { return problem_.symbols->jet(symbol) != nullptr; });
  }

  /// Whether the file's assumptions let the first dimensionless number take this value.
  bool admits(double value) {
    if (!stability_) return true;
    COURANT_ASSERT(!problem_.numbers.empty(), "the problem has a dimensionless number");
    const ex& number = problem_.numbers[0].symbol;
    SmallStepLimit& limit = stability_->limit();
    return ParameterSpace(problem_, limit.variables, {number}, limit.scaling.conditions, {})
        .admits({{number, exactly(value)}});
  }

  void study_accuracy() {
    Accuracies found{findings_.accuracy, findings_.accuracy};
    const AccuracyQuery query{[&](double value) { return !problem_.steady && admits(value); }, coefficients_,
                              findings_.instance ? own_params(problem_, own_) : exmap()};
    if (!pde_.empty()) found = analyse_accuracy(problem_, pde_, query);
    for (Accuracy* accuracy : {&found.general, &found.at_values}) {
      accuracy->has_time = !problem_.steady;
      if (!accuracy->consistent || !accuracy->overall || findings_.levels <= 2) continue;
      // An error of dt^q in the starting levels of a PDE of order m in time grows to dt^(q - m + 1). That must be no
      // larger than the scheme's own error, dx^overall.
      const Weights weights = refinement_weights(problem_);
      accuracy->start_order = *accuracy->overall * weights.space / weights.time + time_order_ - 1;
    }
    findings_.accuracy = found.general;
    if (findings_.instance) findings_.instance->accuracy = found.at_values;
  }

  void study_symbols() {
    if (pde_.empty() || problem_.unknowns().size() > 1) return;
    if (problem_.semi_discrete)
      try_analysis([&] { findings_.semi_discrete = write_semi_discrete(problem_, linear_pde_); });
    if (scheme_) try_analysis([&] { findings_.scheme_symbol = write_scheme_symbol(problem_, *scheme_, time_order_); });
    findings_.modified_equation = modified_equation(problem_, pde_, scheme_, time_order_);
  }

  /// What follows from the amplification matrix, beside stability.
  void study_amplification() {
    StabilityAnalysis& analysis = stability_.value();
    const SmallStepLimit& limit = analysis.limit();
    if (!findings_.points) findings_.points = count_points(limit);
    try_analysis([&] { findings_.amplification = write_amplification(problem_, limit); });
    if (findings_.amplification) findings_.scheme_symbol = findings_.amplification->polynomial;
    try_analysis([&] { findings_.monotone = monotone_region(problem_, analysis.limit(), analysis.space()); });
  }

  void study_waves() {
    StabilityAnalysis& analysis = stability_.value();
    const SmallStepLimit& limit = analysis.limit();
    const Region& region = findings_.stability.region;
    if (region.verdict == Verdict::undecided) return;
    const bool is_described =
        limit.free.size() < 2 || !stable_.value().region.condition.empty() || region.verdict == Verdict::always;
    if (region.certainty.is_proved() && is_described) findings_.dissipation = analysis.dissipation(stable_.value());
    try_analysis([&] {
      const auto values = typical_values(problem_, analysis, *stable_);
      // Waves on an arbitrary state would say nothing about this problem.
      const exmap own = analysis.own_values(limit.free);
      const auto is_arbitrary_state = [&](const ex& symbol) {
        return problem_.symbols->jet(symbol) != nullptr &&
               !(own.contains(symbol) && own.at(symbol).is_equal(values->at(symbol)));
      };
      if (!values || !findings_.accuracy.consistent || limit.grows ||
          std::ranges::any_of(limit.free, is_arbitrary_state))
        return;
      findings_.waves = Dispersion(problem_, analysis, linear_pde_, *values).waves(options_.phase_error);
      if (findings_.waves) findings_.waves->at = describe_values(analysis.space(), *values);
    });
  }

  void study_mode() {
    if (!stability_)
      throw InputError(options_.mode_place, "this scheme has no Fourier modes: " + findings_.stability.region.reason);
    const exmap own = stability_->own_values(stability_->limit().free);
    std::vector<std::string> names;
    for (const ex& symbol : stability_->limit().free) {
      if (!own.contains(symbol)) names.push_back(name_of(symbol));
    }
    if (!names.empty()) {
      findings_.notes.push_back(
          fmt::format("--mode needs a value for {}; give one with --set", fmt::join(names, ", ")));
      return;
    }
    const auto obstacle = try_analysis([&] {
      findings_.mode = Dispersion(problem_, *stability_, linear_pde_, own).mode(options_.mode);
      findings_.mode->at = describe_values(stability_->space(), own);
    });
    if (obstacle) findings_.notes.push_back("the mode is undecided: " + *obstacle);
  }

  Problem problem_;
  const AnalysisOptions& options_;
  exmap own_;
  Coefficients coefficients_ = Coefficients::exact;
  Findings findings_;
  std::vector<ex> pde_;
  /// The order of the PDE in time.
  int time_order_ = 1;
  std::optional<Pencil> linear_pde_;
  /// If some fields only follow the others, or a stage is a pressure: the problem in the slow fields, and its PDE.
  std::optional<std::pair<Problem, Pencil>> slow_pde_;
  std::optional<Pencil> scheme_;
  std::optional<StabilityAnalysis> stability_;
  std::optional<Decision> stable_;
};

}  // namespace

Findings analyse(const Problem& problem, const AnalysisOptions& options) { return Analyst(problem, options).run(); }

}  // namespace courant
