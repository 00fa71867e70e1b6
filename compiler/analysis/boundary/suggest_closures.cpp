/// Advice about an end of u_t = c u_x: closures that would be stable, and the known reason why a stable one is.
///
/// At inflow the solution must be given. At outflow the PDE takes no condition, but a centred stencil needs a value,
/// and the usual closures are upwind, the box scheme, and extrapolation in space or along a diagonal in space and time.
/// Each is written into the file's text, and analysed like the user's own.
///
/// The criteria are those for translatory closures, which have the same coefficients at each boundary point (Goldberg
/// and Tadmor, 1985, section 3). Such a closure is one polynomial in the inward shift kappa and in w = 1/z:
///
///   (1 - kappa)^p      extrapolation in space
///   (1 - kappa w)^p    extrapolation in space and time

#include "compiler/analysis/boundary/suggest_closures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <iterator>
#include <optional>
#include <utility>

#include "compiler/analysis/boundary/gks_exact.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/linearise.hpp"
#include "compiler/analysis/tolerances.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "grammar/diagnostics.hpp"

namespace courant {
namespace {

/// Writes the closures for one point, with indices that count inward from it.
class ClosureWriter {
 public:
  ClosureWriter(const Problem& problem, Sample point, bool upper, ex speed)
      : problem_(problem), point_(std::move(point)), inward_(upper ? -1 : 1), speed_(std::move(speed)) {}

  [[nodiscard]] Bindings inflow() const {
    return {{"data", value(0, 0) + (problem_.exact.empty() ? " = 0" : " = exact(" + value(0, 0) + ")")}};
  }

  [[nodiscard]] Bindings outflow() const {
    const auto equation = [&](const char* pattern) {
      return fmt::format(fmt::runtime(pattern), value(0, 0), value(0, 1), value(0, 2), value(1, 0), value(1, 1),
                         value(2, 2));
    };
    const char* one_sided = inward_ > 0 ? "Dpx" : "Dmx";
    const bool is_negative = to_text(speed_).starts_with('-');
    const ex size = is_negative ? -speed_ : speed_;
    std::string factor;
    if (!size.is_equal(1)) factor = GiNaC::is_a<GiNaC::add>(size) ? "(" + to_text(size) + ")*" : to_text(size) + "*";
    const std::string slope = fmt::format("{}{}{}", is_negative ? "-" : "", factor, one_sided);
    Bindings all;
    if (problem_.semi_discrete) {
      all.emplace_back("upwind", fmt::format("ddt({0}) = {1}({0})", value(0, 0), slope));
    } else {
      all.emplace_back("upwind", fmt::format("Dpt({0}) = {1}({0})", value(1, 0), slope));
      all.emplace_back("box",
                       fmt::format("Dpt({0} + {1}) = {2}({3} + {0})", value(1, 0), value(1, 1), slope, value(0, 0)));
      all.emplace_back("linear extrapolation in space and time", equation("{0} = 2*{4} - {5}"));
    }
    all.emplace_back("linear extrapolation in space", equation("{0} = 2*{1} - {2}"));
    if (!problem_.semi_discrete) all.emplace_back("extrapolation in space and time", equation("{0} = {4}"));
    all.emplace_back("extrapolation in space", equation("{0} = {1}"));
    return all;
  }

 private:
  /// The text of the value that is `age` levels before the newest, and `distance` points inward.
  [[nodiscard]] std::string value(int age, int distance) const {
    Sample sample = point_;
    sample.rate = false;
    sample.at[0].offset = problem_.semi_discrete ? 0 : problem_.symbols->field(sample.field).newest() - age;
    sample.at[1].offset += inward_ * distance;
    return name_of(problem_.symbols->symbol(sample));
  }

  const Problem& problem_;
  Sample point_;
  int inward_;
  ex speed_;
};

/// The c of u_t = c u_x + ..., if the PDE has that form and c is a constant.
std::optional<ex> speed_of(const Problem& problem, const Pencil& pde) {
  ex in_time = 0;
  ex in_space = 0;
  for (const Pencil::Term& term : pde.rows[0]) {
    if (term.age == 0) in_time += term.coefficient;
    if (term.age == 1 && term.powers[0] == 1) in_space += term.coefficient;
  }
  const ex speed = -in_space / in_time;
  return problem.symbols->jets(speed).empty() ? std::optional(speed) : std::nullopt;
}

/// The length of a region after the map x -> atan(x), so that unbounded regions can be compared.
double extent(const Region& region) {
  if (region.verdict == Verdict::never || region.verdict == Verdict::undecided) return 0;
  if (!region.intervals) return region.verdict == Verdict::always ? 2 : 1;
  double sum = 0;
  for (const auto& [lower, upper] : *region.intervals)
    sum += std::atan(upper ? upper->value : HUGE_VAL) - std::atan(lower ? lower->value : -HUGE_VAL);
  return sum;
}

Region region_of_end(const Problem& problem, bool upper) {
  const algebra::Budget budget(budget::suggested_closure);
  StabilityAnalysis interior(problem, linearise_scheme(problem), {});
  return AxisAnalysis(problem, 1, interior, interior.stable_set().region, MarginalModePolicy::none)
      .end(upper ? 1 : 0)
      .region;
}

/// The one equation that each row of a scalar end is a shift of, with kappa for a shift inward.
std::optional<Polynomial> translatory_closure(const HalfLine& end) {
  std::optional<Polynomial> closure;
  for (int k = 0; k < std::ssize(end.boundary); ++k) {
    const Variable kappa = RingMap::angle(1).kappa;
    const Polynomial row = Polynomial::from_coefficients(end.boundary[k], kappa);
    const Polynomial shifted = row.is_zero() ? row : (row / Polynomial::of(kappa, row.valuation(kappa))).primitive();
    if (k >= end.behind) break;
    if (row.is_zero() || row.valuation(kappa) != k || (closure && shifted != *closure)) return {};
    closure = shifted;
  }
  return closure;
}

}  // namespace

std::vector<EndFindings::SuggestedClosure> suggest_closures(const Problem& problem, const Pencil& pde,
                                                            const Region& own, bool upper, bool is_inflow,
                                                            const Reread& reread) {
  const auto speed = speed_of(problem, pde);
  // The place and the candidates of each statement. The last comes first, so that replacing it moves no other place.
  std::vector<std::pair<Span, Bindings>> statements;
  for (const Boundary& boundary : problem.written_boundaries()) {
    if (boundary.upper != upper || boundary.equation.stage) continue;
    auto samples = computed_samples(*problem.symbols, boundary.equation.left);
    if (samples.empty()) samples = computed_samples(*problem.symbols, boundary.equation.right);
    // The statement is taken to be for the outermost value that it names.
    const Sample point = std::ranges::min(
        samples, {}, [&](const Sample& sample) { return (upper ? -1 : 1) * sample.at[1].rational().to_double(); });
    const ClosureWriter writer(problem, point, upper, speed.value_or(1));
    Bindings candidates = is_inflow ? writer.inflow() : writer.outflow();
    std::erase_if(candidates,
                  [&](const auto& closure) { return !speed && (closure.first == "upwind" || closure.first == "box"); });
    statements.emplace(statements.begin(), boundary.equation.place, candidates);
  }
  std::vector<EndFindings::SuggestedClosure> closures;
  for (std::size_t k = 0; !statements.empty() && k < statements[0].second.size(); ++k) {
    EndFindings::SuggestedClosure closure{statements[0].second[k].first};
    std::string text = statements[0].first.source->text;
    for (const auto& [place, candidates] : statements) {
      text.replace(place.begin, place.end - place.begin, candidates[k].second);
      closure.lines.insert(closure.lines.begin(), "boundary " + candidates[k].second);
    }
    try {
      try_analysis([&] { closure.region = region_of_end(reread(text), upper); });
    } catch (const InputError&) {
      continue;  // It does not fit this scheme.
    }
    if (extent(closure.region) > extent(own) + tolerance::closure_gain) closures.push_back(closure);
  }
  std::ranges::stable_sort(closures, std::greater<>(), [](const EndFindings::SuggestedClosure& closure) {
    return std::round(tolerance::closure_order_scale * extent(closure.region));
  });
  return closures;
}

std::string criterion_for(const HalfLine& end, const RingMap& variables, const exmap& values, const Findings& scheme) {
  if (end.fields > 1 || end.boundary.empty()) return "";
  if (gives_data(end)) return "data alone never make a stable scalar scheme unstable";
  const auto closure = translatory_closure(end);
  if (!closure) return "";
  const Variable kappa = RingMap::angle(1).kappa;
  const Variable w = RingMap::root;
  const Polynomial shift = Polynomial::of(kappa);
  const bool is_dissipative = scheme.dissipation && scheme.dissipation->kind == Dissipation::Kind::dissipative;
  const int order = closure->degree(kappa);
  if (*closure == (1 - shift).pow(order).primitive() && scheme.levels == 2)
    return "at outflow, extrapolation in space suits every scheme of two levels";
  if (*closure == (1 - shift * Polynomial::of(w)).pow(order).primitive() && is_dissipative)
    return "at outflow, extrapolation in space and time suits every dissipative scheme";
  if (closure->degree(w) != 1 || !closure->substitute(kappa, 1).substitute(w, 1).is_zero()) return "";
  // A closure of two levels is a scheme itself, with an amplification factor, and must be solvable towards the end.
  Evaluation value(variables, values);
  Real largest = 0;
  for (int k = 1; k <= budget::closure_waves; ++k) {
    value.set(kappa, std::polar(1.0L, k * M_PIl / budget::closure_waves));
    largest = std::max(largest, std::abs(value(closure->coefficient(w, 1)) / value(closure->coefficient(w, 0))));
  }
  // It is solvable if the coefficient of its own point outweighs the others at the newest level.
  const auto newest = closure->coefficient(w, 0).coefficients(kappa);
  Real margin = std::abs(value(newest[0]));
  for (std::size_t k = 1; k < newest.size(); ++k) margin -= std::abs(value(newest[k]));
  if (margin <= 0) return "";
  if (largest < 1 - tolerance::closure_dissipative)
    return "at outflow, a dissipative closure of two levels suits every stable scheme";
  return largest < 1 + tolerance::closure_stable && is_dissipative
             ? "at outflow, a closure of two levels that is stable by itself suits every dissipative scheme"
             : "";
}

}  // namespace courant
