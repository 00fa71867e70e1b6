#pragma once

#include <cstddef>
#include <cstdint>

/// The limits on the work of the analysis, and on the sizes that it accepts.
///
/// Exact algebra can take any time, so each calculation has a limit. Past it, the analysis falls back on a cheaper
/// method, or leaves the result out, or calls it undecided and says why. Work is counted and never timed, so that every
/// computer gives the same report. A limit of type double is in the units of algebra::Budget, each roughly a second.
namespace courant::budget {

// ---- Linearisation and the limit of small steps (linear/) ----

/// Each old value at a point is a row of the amplification matrix, whose characteristic polynomial is formed exactly.
constexpr int most_old_levels = 24;
constexpr std::size_t largest_amplification_matrix = 48;
/// In nodes. The constant value of a stage is multiplied out, in search of a shorter form, only up to this size.
constexpr long largest_expanded_stage_value = 200;
/// To solve for the amplification matrix; as much for a second try along one curve of waves; and again for its limit.
constexpr double amplification_matrix = 1.5;
/// For the Newton polygon of a PDE. It only improves a suggested dimensionless group, so it gets little.
constexpr double newton_polygon = 0.1;
/// To find a number in the scheme's own weights: before anything is printed or run, and when one is needed.
constexpr double quick_scheme_numbers = 0.01;
constexpr double scheme_numbers = 0.5;
/// To count the points of the stencil for the heading, which must not keep the user waiting.
constexpr double heading_points = 0.1;
/// In nodes. Larger equations are not linearised for a quick answer.
constexpr long largest_quick_scheme = 4000;
/// A coefficient of a system goes into a suggested group only if it is this short, so that the group is easy to read.
constexpr std::size_t most_group_factors = 3;
constexpr long most_group_nodes = 8;
/// The largest p and q in a refinement with dt like dx^(p/q). The depth of the Taylor series grows with them.
constexpr int largest_refinement_weight = 12;

// ---- Accuracy (accuracy/) ----

/// The terms that one Taylor expansion of a scheme may form. A nonlinear scheme gets fewer, as it can fall back on its
/// linearisation.
constexpr long linear_series_terms = 3000000;
constexpr long nonlinear_series_terms = 600000;
/// The same, for the expansion that finds the PDE of a scheme that declares none.
constexpr long recognition_series_terms = 1000000;
/// The same, for the quick test of consistency, which must not keep the user waiting.
constexpr long consistency_series_terms = 10000;
/// Terms differ in size, so the work on them is limited too: on a linear scheme, a nonlinear one, and its
/// linearisation.
constexpr double linear_series_work = 10;
constexpr double nonlinear_series_work = 2;
constexpr double linearised_series_work = 1;
/// The same for recognition, and for its quick attempt. A nonlinear scheme that needs more than this seldom succeeds.
constexpr double recognition_work = 1;
constexpr double quick_recognition_work = 0.05;
constexpr double quick_nonlinear_recognition_work = 0.015;
constexpr double consistency_work = 0.1;
/// To find the orders again with the file's values put in. The expansion is there already, as a rule.
constexpr double own_order_work = 1;
/// Tidying a recognised PDE for print may take this multiple of the work of finding it.
constexpr double recognised_pde_print_factor = 4;
/// In billionths of a unit, for each node of a formula: to visit it, to form it in a product, and to evaluate it.
constexpr double node_visit_charge = 60;
constexpr double node_product_charge = 100;
constexpr double node_evaluation_charge = 1000;
/// To find the scheme that rounded decimals stand for; and before a run, only a consistent one.
constexpr double rounded_scheme_work = 5;
constexpr double rounded_consistency_work = 0.3;
/// In billionths of a unit: one operation on the long floating-point numbers of that search.
constexpr double long_float_charge = 500;
/// Its Newton steps, each of which doubles the digits; and its changes of weights, to bring a solution into the box.
constexpr int rounded_newton_steps = 30;
constexpr int rounded_reweightings = 40;
/// That PDE is sought among terms no smaller than this power of dt*dx.
constexpr int recognition_depth = 6;
/// The leading derivatives of a PDE are sought in its scheme through this many orders of dx beyond their own.
constexpr int leading_derivative_orders = 10;
/// To find which branches a scheme takes, or which of its fields follow others; and the switches that are tried.
constexpr double reduction_work = 1;
constexpr std::size_t most_switches = 6;
/// If no error is found, and none is shown to be absent, the search goes on so many times as far, with this work.
constexpr int deeper_search_factor = 3;
constexpr double deeper_search_work = 1;
/// To show by its symbol that a scheme is exact.
constexpr double exactness_work = 0.3;
/// Errors are first sought through these orders. A wide stencil raises the second.
constexpr int highest_time_order = 8;
constexpr int highest_space_order = 12;
/// A scheme with no error through this order is likely to be exact, so the rest is expanded in one go.
constexpr int usual_time_order = 6;
/// The room that is left for an error term to grow when it is multiplied out, as a factor.
constexpr int expansion_growth = 10;
/// A longer truncation error is printed as it is, since simplifying it is slow.
constexpr std::size_t most_simplified_error_terms = 200;
/// To find the values of a dimensionless number at which the order rises. The report can do without them.
constexpr double order_rises = 0.3;
/// For the whole modified equation.
constexpr double modified_equation = 1;
/// A modified equation with no error term through this many derivatives beyond the stencil's width counts as exact.
constexpr int modified_equation_degrees = 6;
/// With nonlinear terms, variable coefficients or sources: for its first order of error, for the second, and the terms
/// that each expansion may form.
constexpr double nonlinear_modified_equation = 0.2;
constexpr double nonlinear_modified_equation_more = 0.05;
constexpr long nonlinear_modified_equation_terms = 200000;
/// The order that one boundary or start allows: its work, its terms, and how far to look if the interior sets no limit.
constexpr double allowed_order_work = 0.5;
constexpr long allowed_order_terms = 200000;
constexpr int highest_allowed_order = 6;
/// In nodes. The test of conservation differentiates a residual once for each grid value that it reads.
constexpr long largest_conservation_residual = 20000;

// ---- Regions ----

/// A numerical test inside an exact decomposition is charged this, in billionths of a unit, so that those count too.
constexpr double numerical_test_charge = 2e7;
/// A formula for a region may take this multiple of the work allowed for its verdict. With more than two quantities
/// one is seldom found, so less is spent on it.
constexpr double formula_factor_in_two_quantities = 2.5;
constexpr double formula_factor_in_more_quantities = 1;
/// The attempts at a formula. Each adds derivatives of its polynomials, which make it longer.
constexpr int formula_rounds = 5;
/// With several quantities and no exact answer: the admitted samples that are tested while none fails, and while none
/// holds; and the draws to find them.
constexpr std::size_t region_samples = 40;
constexpr std::size_t region_search_samples = 10 * region_samples;
constexpr std::size_t region_draws = 50 * region_samples;
/// They end after this much work, of which one node of a coefficient takes the second.
constexpr double sampling_work = 1;
constexpr double coefficient_node_work = 1e-6;
/// The samples that look for values at which a property holds, where it is expected to hold nowhere.
constexpr std::size_t existence_samples = 12;
/// The rows of the table that stands for a region without a formula, and the samples from which they are chosen.
constexpr std::size_t table_rows = 4;
constexpr std::size_t table_samples = 12;
/// No row is begun after this much work.
constexpr double table_work = 0.3;
/// To write one comparison with roots.
constexpr double radical_form_work = 0.05;
/// More halvings than a double has bits. It ends a bisection towards zero, which no relative tolerance would.
constexpr int interval_bisections = 60;

// ---- Von Neumann analysis ----

/// The stable set in at most one quantity. It is the main result, and so has the most.
constexpr double stable_interval_work = 3;
/// The stable set in more quantities.
constexpr double stable_region_work = 0.8;
/// A result that a report can do without, such as monotonicity, or one that is unlikely to be reached.
constexpr double side_result_work = 0.3;
/// All the work on monotonicity; and on whether stability depends on a quantity that is not free.
constexpr double monotone_work = 4 * side_result_work;
constexpr double hidden_work = 0.5;
/// Dissipation, with no quantity free.
constexpr double dissipation_work = stable_interval_work / 2;
/// The search for the order of dissipation ends here, so that it ends for a wave that is not damped at all.
constexpr int highest_dissipation_order = 24;
/// The values of the quantities in vanishing terms that a numerical test tries: one for each combination of signs.
constexpr std::size_t hidden_samples = 8;
/// With no more of those quantities than this, each is tried alone as the one on which stability depends.
constexpr std::size_t hidden_tried_alone = 3;
/// To find the orders in time of a step from its constant wave; and again to split it into parts.
constexpr double structure_of_step = 0.2;
/// To change a system to characteristic variables.
constexpr double characteristic_variables = 0.3;
/// Dropped terms are quoted if their text is shorter than this, so that the note fits a line or two.
constexpr std::size_t dropped_term_characters = 70;
/// Writing out a symbol, the amplification matrix, and |g|^2. A formula that takes longer is too long to read.
constexpr double print_symbol_work = 0.5;
constexpr double print_amplification_work = 2 * print_symbol_work;
constexpr double print_squared_modulus_work = 0.05;

// ---- The numerical search over waves ----

/// Sweeps of Osborne's balancing. It need only be rough.
constexpr int amplification_balancing_sweeps = 8;
/// Powers are formed up to G^(2^this), beyond which rounding errors would show as growth. A double root on the unit
/// circle magnifies them much more than a simple one.
constexpr int squarings_with_simple_roots = 44;
constexpr int squarings_with_multiple_roots = 24;
/// The waves of the grid in 1-D: so many for each point that the stencil reaches, within these bounds.
constexpr int waves_per_stencil_point = 16;
constexpr int fewest_waves_1d = 64;
constexpr int most_waves_1d = 512;
/// The work at one wave, for each (size + 1)^2.5 of the matrix.
constexpr double wave_work = 2e-7;
/// The moves of one climb, which ends a slow walk along a ridge.
constexpr int wave_climb_moves = 200;

/// The sizes that depend on the effort of a search.
struct WaveSearchSizes {
  /// The waves of the grid along each axis.
  int waves_2d;
  int waves_3d;
  /// The highest peaks of the grid, from which climbs start.
  std::size_t climbs;
  /// How often a climb halves its step.
  int halvings;
  /// The directions of long waves come from a grid with this many points along each axis.
  int directions;
  int directions_3d;
};
constexpr WaveSearchSizes quick_wave_search = {
    .waves_2d = 12, .waves_3d = 4, .climbs = 4, .halvings = 10, .directions = 5, .directions_3d = 3};
/// Its halvings place a smooth peak to about 1e-9, and so find its height to about the rounding error.
constexpr WaveSearchSizes thorough_wave_search = {
    .waves_2d = 24, .waves_3d = 8, .climbs = 8, .halvings = 26, .directions = 5, .directions_3d = 5};

// ---- The PDE ----

/// Well-posedness. With more than `posedness_few_symbols` that are not set, success is less likely, and less is spent.
constexpr double posedness_work = 0.8;
constexpr double posedness_many_symbols_work = 0.25;
constexpr std::size_t posedness_few_symbols = 2;
/// With more symbols than this, the principal part is tested before the energy estimate, which involves them all.
constexpr std::size_t energy_first_symbols = 3;
/// Each step of the analysis of a steady problem: forming a symbol, writing it, or deciding a property of it.
constexpr double steady_symbol_work = 1.5;

// ---- Regions of GKS stability ----

/// Forming the equations at the two ends of an axis.
constexpr double half_line_work = 3;
/// The resultants of an end; and again its exact region in at most one quantity, or in more.
constexpr double exact_gks_work = 1.5;
constexpr double exact_gks_region_work = exact_gks_work / 3;
/// All the algebra for one region, with that of its numerical samples.
constexpr double gks_region_total_work = 20;
/// The same with several quantities free beyond 1-D, where it takes many samples of many waves, and gives no formula.
constexpr double gks_sampled_face_work = 1.5;
/// An end with more free quantities is not analysed, as a few samples would say little about it.
constexpr std::size_t gks_free_quantities = 3;
/// The equal parts into which a stable interval is cut for sampling. Beyond 1-D a sample takes many waves.
constexpr int gks_interval_parts_1d = 24;
constexpr int gks_interval_parts_multidimensional = 1;
/// The steps from 0 to pi in each angle along a face. A face in 3-D has two such angles.
constexpr int tangential_steps_2d = 6;
constexpr int tangential_steps_3d = 2;

// ---- Boundaries (boundary/) ----

/// The grid on which the two ends are told apart is doubled while it is smaller than this.
constexpr std::int64_t most_half_line_intervals = 600;
/// The values that the interior equations read at a point. Each boundary determinant costs the cube of this.
constexpr int largest_boundary_window = 48;
/// The unit circle is subdivided no further once it has so many points: rounding can keep neighbours unlike for ever.
constexpr std::size_t most_contour_points = 3000;
/// Newton's method for a normal mode. It needs many steps at a multiple zero, where it converges only linearly.
constexpr int mode_newton_steps = 100;
constexpr int mode_newton_halvings = 5;
/// The starts of Newton's method inside the disc: many if a zero is known to be there or all are wanted, and else few.
constexpr std::size_t many_mode_seeds = 16;
constexpr std::size_t few_mode_seeds = 3;
/// How often the distance from a double root is doubled to part its roots. From 1e-14, this reaches about 0.2.
constexpr int root_gap_doublings = 45;
/// The degree of the Taylor polynomials of boundary statements. Errors of higher order go unseen.
constexpr int boundary_taylor_degree = 7;
/// To expand the statements at one end; and as much to test the PDE with the conditions that they impose.
constexpr double boundary_conditions = 0.5;
/// To analyse one closure that might replace an unstable one. Up to six are tried.
constexpr double suggested_closure = 3;
/// The angles in (0, pi] at which a closure's own amplification factor is sampled. No verdict rests on them.
constexpr int closure_waves = 32;
/// For the eigenvalues of a whole grid. It is large because the user has asked for them.
constexpr double finite_grid = 40;

// ---- One problem at its own values (instance/) ----

/// For one whole search. The parts below keep the usual cost near a tenth of a unit.
constexpr double step_limit = 20;
/// To rank all classes of points, or all jumps; to search the extremes in full; and to search the rows at jumps.
constexpr double comparing_points = 0.02;
constexpr double searching_extremes = 0.02;
constexpr double searching_jumps = 0.04;
/// To search the rows at the corners of the domain. It is enough for the four of a scalar problem, with their limits.
constexpr double searching_corners = 0.2;
/// The jumps whose rows are searched, whatever that costs; and those that a scan remembers.
constexpr std::size_t fewest_jumps = 2;
constexpr std::size_t kinds_of_jump = 2000;
/// The worst classes that are split further, and the further points that are searched in full.
constexpr std::size_t split_classes = 3;
constexpr int further_points = 4;
constexpr std::size_t classes_of_face = 12;
/// The points that a scan visits at most, in some seconds; and those that it may visit more than once.
constexpr double scanned_points = 2e9;
constexpr double points_scanned_twice = 1.1e6;
/// Coefficients that depend on t are scanned at so many points and times in all, and at no more times than the second.
constexpr double points_at_all_times = 3e5;
constexpr double most_times = 1e4;
/// The times at which the values that an end imposes are looked at.
constexpr double times_at_ends = 33;
/// A file whose values are coefficients is held whole, by each process, if it takes at most this share of the memory.
constexpr double stored_share_of_memory = 0.125;
/// The usual size of a window's matrix, whose eigenvalues cost its cube: at the end of a line, at a face or a jump on a
/// line, and at a jump in more dimensions. Then the largest for which waves with complex weights are tried, and the
/// largest of all.
constexpr int window_on_line = 80;
constexpr int window_on_face = 40;
constexpr int window_at_jump = 24;
constexpr int complex_window = 48;
constexpr int largest_window = 240;
/// The fastest roots of a matrix whose growth is looked into.
constexpr std::size_t growing_roots = 4;
/// The turns between the search for a wave and the bisection for its limit. Each at least halves the error.
constexpr int limit_turns = 40;
/// For the value of an implicit stage at a constant state.
constexpr int stage_newton_steps = 12;
/// The operations that are traced in search of the one that left its range. They take about a second.
constexpr long traced_operations = 300000;
/// To confirm a limit by exact algebra. The first line of the report waits for it.
constexpr double proving_limit = 0.05;
/// For the normal modes of one end at one step.
constexpr double reflection_search = 0.1;

// ---- Plots (sample_for_plots.cpp, boundary/) ----

/// A larger stencil cannot be read in a picture.
constexpr std::size_t most_plotted_stencil_points = 2000;
/// The rows of an amplification matrix. Beyond it, following the roots takes too long.
constexpr int largest_plotted_state = 16;
/// In intervals. The eigenvalues come from an exact determinant, so a larger grid is shown by the default one.
constexpr std::int64_t largest_plotted_grid = 64;
constexpr std::int64_t default_plotted_grid = 30;
/// For those eigenvalues.
constexpr double plotted_eigenvalues = 2;

}  // namespace courant::budget
