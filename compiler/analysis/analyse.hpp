/// The analysis of a whole problem, and the few quick questions that other commands ask of it.

#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "compiler/analysis/accuracy/rounded_decimals.hpp"
#include "compiler/analysis/plot_data.hpp"
#include "compiler/model/problem.hpp"

namespace courant {

struct AnalysisOptions {
  /// The phase angles of one Fourier mode, and where they were given.
  std::vector<double> mode;
  Span mode_place;
  /// The relative error in the phase speed for which the points per wavelength are given.
  double phase_error = 0.01;
  /// The intervals of a finite grid, and where they were given.
  std::optional<std::int64_t> grid;
  Span grid_place;
  /// Builds the problem again from a changed text, to try other boundaries. Throws InputError.
  std::function<Problem(const std::string& text)> reread;
  /// If it is not null, the analysis fills it with samples to plot.
  PlotData* plot_data = nullptr;
  /// What is known of the problem's own step. The analysis adds the order and the well-posedness at its values.
  std::optional<Instance> instance;
  /// Those values: of params and space steps, of dt and the numbers at the step that a run would take, and of frozen
  /// givens and unknowns at the point that limits the step. Any may be missing.
  exmap own_values;
  /// Whether Courant supplied the problem's numbers; and whether its quick search for them gave up, so that the
  /// analysis has to search on.
  bool are_numbers_found = false;
  bool lacks_numbers = false;
  /// Builds the problem again with its long decimals as symbols. Nothing if it has none.
  std::function<std::optional<DecimalScheme>()> with_decimals;
  /// Called as soon as each part of the report is final.
  std::function<void(const Findings&, Progress)> on_progress;
};

/// Everything that the report says. What cannot be found is left out, or undecided with a reason. Throws InputError.
Findings analyse(const Problem& problem, const AnalysisOptions& options = {});

/// The work on a search: a few hundredths of a second, which is enough for most schemes; or a second or two.
enum class Search : std::uint8_t { quick, thorough };

/// The PDE as residuals: the declared one, or else the one that the scheme approximates. Empty if there is none.
std::vector<ex> pde_of(const Problem& problem, Search search = Search::thorough);
/// The same, but throws TooLarge if the search is not enough, and Unsupported if there is none.
std::vector<ex> declared_or_recognised(const Problem& problem, Search search);
struct RecognisedPde {
  /// In the file's unknowns, with an equation for each that only follows the others.
  std::vector<ex> residuals;
  /// For print: the equations of the slow fields alone, and what their names stand for.
  std::vector<std::string> lines;
};
/// Throws likewise.
RecognisedPde recognised_pde(const Problem& problem, Search search);
/// Throws an InputError if the declared PDE leaves out an unknown that does not follow the others.
void check_pde_count(const Problem& problem);
/// Dimensionless groups, such as nu = a*dt/dx, for a file that declares none that ties dt to a space step. Nothing if a
/// quick search is not enough.
std::optional<std::vector<DimensionlessGroup>> suggested_numbers(const Problem& problem, Search search);
/// The same, given what pde_of() says. If that gives none, they come from the scheme's own weights.
std::optional<std::vector<DimensionlessGroup>> suggested_numbers(const Problem& problem, const std::vector<ex>& pde,
                                                                 Search search);
/// Whether the equations are small enough to linearise while the user waits.
bool is_small_scheme(const Problem& problem);
/// Whether the scheme is seen, at little cost, not to tend to its declared PDE.
bool is_inconsistent(const Problem& problem);

}  // namespace courant
