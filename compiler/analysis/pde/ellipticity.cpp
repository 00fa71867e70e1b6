/// Properties of a steady problem that follow from its symbol, with frozen coefficients.
///
///   The PDE is elliptic       if the terms of highest degree in its symbol p(xi) vanish at no real xi but 0.
///   The scheme is elliptic    if the terms of lowest order in h of its symbol vanish at no theta in [-pi, pi]^d but 0.
///   A maximum principle holds if, up to one common sign, the weights off the centre of the stencil are >= 0
///                             and the sum of all the weights is <= 0, as in the five-point Laplacian.
///
/// For a system the symbol is the determinant. Each property is decided for all admitted values of the quantities that
/// it depends on, and those include the coordinates within the domain.
///
/// Background: Strikwerda (2004), Finite Difference Schemes and Partial Differential Equations, chapter 12.

#include "compiler/analysis/pde/ellipticity.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <iterator>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/linear/linearise.hpp"
#include "compiler/analysis/linear/refinement_path.hpp"
#include "compiler/analysis/pde/iteration_rates.hpp"
#include "compiler/analysis/regions/decide_region.hpp"
#include "compiler/analysis/von_neumann/print_symbols.hpp"
#include "compiler/analysis/von_neumann/print_trigonometric.hpp"
#include "compiler/model/problem_queries.hpp"
#include "compiler/symbolic/print_expression.hpp"
#include "compiler/symbolic/registered_functions.hpp"

namespace courant {
namespace {

/// The symbol that acts on the unknowns, with the stages eliminated. For a system, its determinant up to the sign.
RationalFunction steady_symbol(const Pencil& pencil, std::size_t unknowns, RingMap& variables) {
  const algebra::Budget budget(budget::steady_symbol_work);
  algebra::Matrix<RationalFunction> rows;
  for (const auto& terms : pencil.rows) {
    auto& row = rows.emplace_back(pencil.fields.size());
    for (const Pencil::Term& term : terms) {
      RationalFunction value = variables.convert(term.coefficient);
      for (int axis = 1; axis <= pencil.dimensions; ++axis)
        value = value * RationalFunction(Polynomial::of(RingMap::angle(axis).kappa) *
                                         (pencil.is_differential ? Polynomial::of(RingMap::unit) : 1))
                            .pow(term.powers[axis - 1]);
      row[term.column] = row[term.column] + value;
    }
  }
  const std::size_t count = rows.size() - unknowns;
  algebra::Matrix<RationalFunction> stages(rows.begin(), rows.begin() + static_cast<long>(count));
  if (count > 0 && solve_in_place(stages).is_zero()) throw Unsupported("the equations do not determine the stages");
  // The Schur complement of the block of the stages, which come first.
  algebra::Matrix<RationalFunction> rest(unknowns);
  for (std::size_t i = count; i < rows.size(); ++i) {
    for (std::size_t j = count; j < rows.size(); ++j) {
      RationalFunction& entry = rest[i - count].emplace_back(rows[i][j]);
      for (std::size_t k = 0; k < count; ++k) entry = entry - rows[i][k] * stages[k][j];
    }
  }
  const RationalFunction symbol = unknowns == 1 ? rest[0][0] : solve_in_place(rest);
  return {variables.reduce(symbol.numerator()), variables.reduce(symbol.denominator())};
}

/// The symbol of one pencil, and the regions in which it has each property.
class SteadySymbol {
 public:
  /// With `in_the_limit`, functions of the steps are replaced by their series.
  SteadySymbol(const Problem& problem, const Pencil& pencil, bool in_the_limit = false)
      : problem_(problem),
        scaling_(scale(problem, pencil, RefinementPath::Preference::params)),
        variables_(RingMap::Atoms::analysed, in_the_limit ? std::optional(scaling_.h) : std::nullopt),
        symbol_(steady_symbol(pencil.substituted(scaling_.values), problem.unknowns().size(), variables_)),
        angles_(RingMap::angles(problem.dimensions())) {
    for (int axis = 1; axis <= std::ssize(problem.domain); ++axis) {
      const Extent& extent = problem.domain[axis - 1];
      const ex coordinate = problem.symbols->symbol(Jet{axis});
      for (const ex& inside : {fn::less_equal(extent.lower, coordinate), fn::less_equal(coordinate, extent.upper)})
        scaling_.conditions.push_back(substitute(inside, scaling_.values));
    }
  }

  /// The terms of highest degree vanish at no real wave vector but zero. It is enough to look at the faces of a cube.
  Region is_pde_elliptic() {
    const auto degree = [&](const Polynomial::Term& term) {
      int sum = 0;
      for (const auto& angle : angles_) sum += term.powers[angle.kappa];
      return sum;
    };
    std::vector<Polynomial::Term> terms = symbol_.numerator().terms();
    const int order = terms.empty() ? 0 : degree(std::ranges::max(terms, {}, degree));
    std::erase_if(terms, [&](const auto& term) { return degree(term) < order; });
    const Polynomial principal = variables_.sign_part(Polynomial(terms));
    // The principal part is homogeneous. On a face one component is 1, and the cosines run over [-1, 1] for the others.
    std::vector<algebra::Complex> faces;
    for (const auto& face : angles_) {
      Polynomial value = principal.substitute(face.kappa, 1);
      for (const auto& angle : angles_) value = value.substitute(angle.kappa, Polynomial::of(angle.cosine));
      faces.push_back({value.coefficient(RingMap::unit, 0), value.coefficient(RingMap::unit, 1)});
    }
    algebra::Circle circle(angles_, RingMap::unit);
    return region_where({principal}, [&](CylindricalCovering& covering) {
      return std::ranges::all_of(faces, [&](const algebra::Complex& value) {
        return !circle.exists(covering, [&] { return circle.is_zero(value); });
      });
    });
  }

  /// The terms of lowest order in the step vanish at no wave on the grid but the constant one.
  Region is_scheme_elliptic() {
    const Polynomial principal =
        symbol_.is_zero() ? 0 : variables_.sign_part(symbol_.leading(variables_.of(scaling_.h)).numerator());
    algebra::Circle circle(angles_, RingMap::unit);
    const algebra::Complex value = circle.centred(principal);
    return region_where({principal}, [&](CylindricalCovering& covering) {
      return circle.for_all(covering, [&] { return !circle.is_zero(value) || circle.is_at_rest(); });
    });
  }

  /// The weights that are not zero, each with whether it is the centre's. Empty unless the scheme is real and scalar,
  /// with a finite stencil.
  [[nodiscard]] std::vector<std::pair<Polynomial, bool>> stencil() const {
    if (problem_.unknowns().size() > 1 || problem_.complex || symbol_.is_zero()) return {};
    std::vector<std::pair<Polynomial, bool>> weights = {{symbol_.numerator(), true}};
    for (const auto& angle : angles_) {
      const int zero = symbol_.denominator().degree(angle.kappa);
      if (zero != symbol_.denominator().valuation(angle.kappa)) return {};
      const int from = symbol_.numerator().valuation(angle.kappa);
      const int to = symbol_.numerator().degree(angle.kappa);
      // The centre is the equation's own point, unless that lies outside the stencil, or at the edge of one that has a
      // middle point.
      const bool is_interior = from < zero && zero < to;
      const bool has_no_middle = (to - from) % 2 == 1;
      const int centre = is_interior || (has_no_middle && from <= zero && zero <= to) ? zero : (from + to) / 2;
      for (const auto& [weight, is_central] : std::exchange(weights, {})) {
        for (int power = from; power <= to; ++power)
          weights.emplace_back(weight.coefficient(angle.kappa, power), is_central && power == centre);
      }
    }
    std::erase_if(weights, [](const auto& entry) { return entry.first.is_zero(); });
    return weights;
  }

  /// The neighbours' weights have one sign, and the sum of all the weights does not have that sign.
  std::optional<Region> has_maximum_principle(std::optional<int>& points) {
    const auto weights = stencil();
    if (weights.empty()) return {};
    points = static_cast<int>(weights.size());
    Polynomial sum = symbol_.numerator();
    for (const auto& angle : angles_) sum = sum.substitute(angle.kappa, 1);
    std::vector<Polynomial> signs = {variables_.sign_part(-sum)};
    for (const auto& [weight, is_central] : weights) {
      if (!is_central) signs.push_back(variables_.sign_part(weight));
    }
    const auto agree = [&](const std::function<int(const Polynomial&)>& sign) {
      std::set<int> seen;
      for (const Polynomial& one : signs) {
        if (const int own = sign(one); own != 0) seen.insert(own);
        if (seen.size() > 1) break;
      }
      return seen.size() == 1;
    };
    return region_where(
        signs,
        [&](CylindricalCovering& covering) { return agree([&](const Polynomial& p) { return covering.sign(p); }); },
        [&](const exmap& values) {
          bool holds = false;
          try_analysis([&] {
            holds = agree([&](const Polynomial& p) {
              const double value = as_double(substitute(variables_.expression(p), values)).value_or(0);
              return int{value > 0} - int{value < 0};
            });
          });
          return holds;
        });
  }

 private:
  /// `read` has the polynomials whose signs the tests ask for. Their symbols are the free quantities.
  Region region_where(const std::vector<Polynomial>& read, const std::function<bool(CylindricalCovering&)>& exact,
                      const std::function<bool(const exmap&)>& numerical = {}) {
    const std::set<Variable> reach = variables_.reach(read);
    std::vector<ex> free;
    for (const Variable x : reach) {
      if (variables_.is_symbol(x)) free.push_back(variables_.meaning(x));
    }
    std::ranges::sort(free, {}, [](const ex& symbol) { return name_of(symbol); });
    ParameterSpace space(problem_, variables_, free, scaling_.conditions, reach);
    const auto answer = [&](CylindricalCovering& covering) { return to_answer(exact(covering)); };
    const RegionQuery query{answer, numerical, budget::steady_symbol_work, budget::steady_symbol_work};
    if (numerical) return decide(space, query).region;
    const Region region =
        decide_exactly(space, query)
            .value_or(Region{.reason = "the symbol is beyond exact algebra; fix some of its quantities with --set"});
    // A verdict that holds for all steps need not name them as free quantities.
    const bool are_steps =
        std::ranges::all_of(free, [&](const ex& symbol) { return scaling_.meanings.contains(symbol); });
    return are_steps && region.verdict != Verdict::conditional
               ? Region{.verdict = region.verdict, .certainty = region.certainty, .reason = region.reason}
               : region;
  }

  const Problem& problem_;
  RefinementPath scaling_;
  RingMap variables_;
  RationalFunction symbol_;
  std::vector<algebra::Angle> angles_;
};

std::string write_steady_symbol(const Problem& problem, const Pencil& pencil) {
  RingMap variables(RingMap::Atoms::opaque);
  const RationalFunction symbol =
      steady_symbol(pencil.substituted(set_params(problem)), problem.unknowns().size(), variables);
  const algebra::Budget budget(budget::steady_symbol_work);
  if (!pencil.is_differential) {
    const TrigonometricPrinter printer(problem, variables, {});
    // The terms of each axis read best apart, as they do in the scheme.
    const ex whole = printer.quotient(symbol);
    return to_text(shortest({whole, whole.expand()}));
  }
  std::map<Variable, ex> names;
  for (int axis = 1; axis <= problem.dimensions(); ++axis)
    names[RingMap::angle(axis).kappa] = wave_number(problem, axis);
  return to_text((simplify_for_print(variables, symbol.numerator(), names) /
                  simplify_for_print(variables, symbol.denominator(), names))
                     .expand());
}

}  // namespace

std::optional<int> count_steady_points(const Problem& problem) {
  const auto weights = SteadySymbol(problem, linearise_scheme(problem)).stencil();
  return weights.empty() ? std::nullopt : std::optional(static_cast<int>(weights.size()));
}

void analyse_steady(const Problem& problem, const std::optional<Pencil>& pde, Findings& findings,
                    const std::function<void(Progress)>& announce) {
  SteadyFindings& steady = findings.steady.emplace();
  steady.solver = default_solver(problem);
  const auto fill = [](Region& region, const std::function<Region()>& find) {
    if (const auto obstacle = try_analysis([&] { region = find(); })) region = {.reason = *obstacle};
  };
  std::optional<Pencil> scheme;
  fill(steady.scheme_elliptic, [&] {
    const Pencil linear = linearise_scheme(problem);
    const auto is_frozen = [&](const ex& symbol) { return problem.symbols->jet(symbol) != nullptr; };
    if (!findings.is_linear) findings.notes.emplace_back("the equations are linearised about a constant state");
    if (findings.is_linear && std::ranges::any_of(linear.symbols(), is_frozen))
      findings.notes.emplace_back("variable coefficients are frozen");
    if (!pde && !findings.is_linear && !problem.pde.empty()) throw Unsupported(findings.posedness.reason);
    scheme = linear;
    return SteadySymbol(problem, linear, true).is_scheme_elliptic();
  });
  announce(Progress::steady_summary);
  if (scheme) {
    try_analysis([&] { findings.scheme_symbol = write_steady_symbol(problem, scheme.value()); });
    try_analysis([&] {
      steady.maximum_principle = SteadySymbol(problem, scheme.value()).has_maximum_principle(findings.points);
    });
  }
  announce(Progress::steady_scheme);
  steady.pde_elliptic.reason = findings.posedness.reason;
  if (pde) {
    fill(steady.pde_elliptic, [&] { return SteadySymbol(problem, *pde).is_pde_elliptic(); });
    try_analysis([&] { findings.pde_symbol = write_steady_symbol(problem, *pde); });
  }
  announce(Progress::steady_pde);
  if (scheme) try_analysis([&] { steady.rates = iteration_rates(problem, scheme.value()); });
}

}  // namespace courant
