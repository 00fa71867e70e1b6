#pragma once

#include <array>
#include <limits>

/// The floating-point tolerances of the analysis.
///
/// Proofs use exact arithmetic and need none of these. They serve the numerical searches, the checks before a run, and
/// the plots. Most are margins that were chosen, not bounds that were derived. For scale, the unit roundoff is about
/// 1e-16 in double and 5e-20 in the long double of x86-64, and rounding moves a root of multiplicity m by about the
/// m-th root of that. The type of a constant matters: it sets the precision of the arithmetic that it enters.
namespace courant::tolerance {

// ---- Accuracy (accuracy/) ----

/// An inconsistency whose coefficients are all below 1 over this is likely to come from rounded decimals in the file.
constexpr int rounded_coefficient_inverse = 10000;

/// The search for the values that rounded decimals stand for works with the first number of digits. Its normal
/// equations are damped at the second at least, and it has converged when the residual is zero to the third.
constexpr int rounded_working_digits = 150;
constexpr int rounded_damping_digits = 120;
constexpr int rounded_residual_digits = 100;
/// Far from convergence, the damping is the square of the residual, moved this many digits down.
constexpr int rounded_damping_shift = 8;
/// A value that it finds is trusted to so many digits, counted from its last printed one. That leaves room for a
/// condition number of 1e20.
constexpr int rounded_value_digits = 80;
/// A pivot of the normal equations, or an error of a scheme with such values, that is zero to so many digits is zero.
constexpr int negligible_error_digits = 60;
/// A value that no condition fixes, and that must move, gets this many more digits than it was printed with.
constexpr int rounded_extra_digits = 3;
/// A fraction p/q is simple if an interval of this width times 1/q^2 is around it: few such intervals have one.
constexpr double simple_fraction_width = 0.1;
/// The digits to which the leading error of a scheme with approximate coefficients is shown.
constexpr int approximate_error_digits = 6;
/// The digits to which one of the file's own values is taken, as the simplest fraction that has them.
constexpr int own_value_digits = 12;

// ---- Regions that are found by sampling ----

/// The relative width at which bisection for the end of an interval stops, unless a query sets its own. It leaves the
/// twelve digits that are printed.
constexpr double sampled_endpoint = 1e-13;
/// A sample lies this far inside each end of a range, relative to that end, to find a failure that is confined to it.
constexpr double sample_beside_endpoint = 1e-6;
/// Growth that vanishes at zero is too slow to see close to it, so bisection would misplace an end at zero. The end is
/// put there if the answer of the next sample is also that at the sample divided by one of these.
constexpr double fails_near_zero_divisor = 16;
constexpr double holds_near_zero_divisor = 1024;
/// An end is taken to be a decimal of three digits if it lies within this many times the bisection's tolerance of one.
constexpr double three_digit_endpoint_factor = 20;
/// Or of five digits, within this relative distance. Few ends come so close to one by chance.
constexpr double five_digit_endpoint = 2e-9;
/// But not if the property fails this far inside it, relative to it.
constexpr double beside_decimal_endpoint = 2e-7;
/// A round sample is moved to this percentage of itself, to be clear of the edge of a region.
constexpr int off_round_percent = 93;
/// The relative width of the ends in the table that stands for a formula.
constexpr double table_endpoint = 2e-4;
/// An algebraic value is replaced by a rational within 2^-this, far below the rounding error of a long double.
constexpr long algebraic_value_bits = 160;

// ---- Eigenvalues of the amplification matrix ----

/// The relative error of the entries of the matrix, after the elimination of the stages.
constexpr long double amplification_rounding = 64 * std::numeric_limits<long double>::epsilon();
/// An entry of the equations is summed again with more digits if it is smaller than its terms by this factor.
constexpr long double cancellation = 256;
/// With a field that enters only through its differences, no phase angle is taken smaller than the first. On a fine
/// grid the least is that of the space step, or the second, whose fourth power the longer sums still resolve.
constexpr long double least_angle_with_potential = 0.01L;
constexpr long double least_angle_on_grid = 1e-5L;
/// Eigenvalues that are closer than this make each other more sensitive to rounding.
constexpr double eigenvalue_cluster_distance = 0.5;
/// Only eigenvalues of a larger modulus are watched for collisions, as only they could then leave the unit disc.
constexpr double colliding_eigenvalue_modulus = 0.99;
/// Eigenvalues that are closer than this count as one multiple eigenvalue, and not as two about to collide.
constexpr double distinct_eigenvalue_distance = 1e-12;
/// However ill-conditioned an eigenvalue is, no more than its modulus over this is put down to rounding.
constexpr long double eigenvalue_error_divisor = 1000;
/// Powers of the matrix whose norm exceeds this count as unbounded.
constexpr long double largest_bounded_power = 1e5;
/// Squaring stops at this norm, which is well past that bound.
constexpr double plainly_unbounded_power = 1e12;
/// Squaring also stops below this norm, since further squares only shrink.
constexpr double decayed_power = 0.5;

// ---- The search for the wave that grows fastest ----

/// A wave's score falls by the gap between its eigenvalues over this, which leads the search to collisions where
/// nothing grows yet.
constexpr long double eigenvalue_gap_divisor = 1000;
/// A climb moves only if it gains more than these, so that it does not wander on rounding noise.
constexpr long double climb_gain_absolute = 1e-18L;
constexpr long double climb_gain_relative = 1e-9L;
/// A later wave replaces the worst so far only if it grows faster by this fraction, so that ties keep the first.
constexpr long double worse_wave_margin = 1e-12L;
/// A wave of the grid is a peak if no neighbour scores higher by more than this.
constexpr long double wave_peak_tie = 1e-15L;
/// Long waves are followed down to this phase angle, which is that of the finest grid of any numerical test.
constexpr double least_long_wave_angle = 1e-8;
/// Directions are compared at this phase angle, where the leading power of theta rules but is far above rounding.
constexpr long double long_wave_angle = 0.03L;
/// Powers are tested at these distances from a suspect wave, since they may be bounded at it but not near it.
constexpr std::array<long double, 3> suspect_wave_distances = {0.0L, 1e-3L, 1e-7L};

// ---- Stability in the limit of small steps ----

/// In floating point, h = 10^-this stands for the limit: the terms that vanish with h are lost in rounding.
constexpr int vanishing_step_digits = 30;
/// If some group grows like a power of 1/h, so small an h would lose the other terms too. Then h = 10^-this.
constexpr int small_step_digits = 4;
/// Growth is like exp(C t) if the growth in a step, over dt, stays bounded as dt shrinks. That rate is compared at
/// dt = 10^-coarse and 10^-fine. The fine step leaves growth of size dt well above rounding. If some group grows, both
/// are larger, since the waves that matter shrink with h.
constexpr int coarse_rate_digits = 8;
constexpr int fine_rate_digits = 13;
constexpr int coarse_rate_digits_if_growing = 4;
constexpr int fine_rate_digits_if_growing = 8;
/// The rate, or the largest power, counts as unbounded if it rises by more than this factor between the two.
constexpr long double unbounded_rate_factor = 4;
/// A smaller growth in a step may go unseen. Where it grows like a power of the distance from a stability limit, that
/// says how far out the limit may be misplaced. The power is read from two distances, which differ by this factor.
constexpr long double unseen_growth = 1e-15L;
constexpr double growth_distance_factor = 10;
/// The wave that grows first is sought this far past a stability limit, relative to the limit.
constexpr double past_stability_limit = 1e-4;
/// A weight that is negative by no more than this is a rounded zero, and leaves a scheme monotone.
constexpr double negative_weight = 1e-40;
/// The order of dissipation is read at tan(theta/2) = 2^-this, where the leading power of theta outweighs the rest.
constexpr int dissipation_angle_bits = 64;

// ---- Dispersion. A ray of waves has the parameter t, from 0 to 1 ----

/// A ray starts at this t, over the size of the PDE's exponents. There each principal root is close to exp(exponent).
constexpr long double ray_start = 1e-3L;
/// It starts later, up to the first of these, until its exponents are this fraction of that size and show above
/// rounding. Roots that lie close together lose half their digits, so several exponents must be larger.
constexpr long double latest_ray_start = 0.05L;
constexpr long double visible_exponent = 1e-11L;
constexpr long double visible_close_exponents = 1e-6L;
/// A step along a ray multiplies t by at most the first, and adds at most the second, so that roots can be followed.
constexpr long double ray_step_ratio = 1.1L;
constexpr long double ray_step = 1.0L / 200;
/// Half the width of the central difference in t that gives the group velocity.
constexpr long double group_velocity_step = 1e-6L;
/// A root of smaller modulus has no meaningful phase: at the constant wave, and at the wave that is reported.
constexpr double phaseless_root_at_rest = 1e-9;
constexpr double phaseless_root = 1e-12;
/// Of two waves of the PDE with opposite speeds, this bias puts the one that moves forward first.
constexpr long double wave_order_bias = 1e-9L;
/// A wave of the PDE travels if its frequency exceeds these, the first relative to the exponent of the fastest wave.
constexpr long double travelling_frequency_relative = 1e-12L;
constexpr long double travelling_frequency_absolute = 1e-25L;
/// A smaller relative change in the PDE's frequency is rounding, and gives no group velocity to compare with.
constexpr long double frequency_change = 1e-15L;

// ---- The PDE ----

/// The type of a PDE is read from its exponents at this wave number, where the principal part outweighs the rest.
constexpr long double pde_type_wave_number = 1e9L;
/// There, an exponent or its real part counts if it exceeds this fraction of the size of the principal part.
constexpr long double principal_exponent_fraction = 1e-7L;
/// Of modes that grow equally fast, this bias reports one along an axis.
constexpr long double oblique_mode_bias = 1e-9L;
/// A mode shows that growth has no bound if its rate rises by this factor while its wave number rises a thousandfold.
constexpr double unbounded_rate_ratio = 1.5;
/// A boundary condition fixes the value if the sum of its weights exceeds this fraction of the largest. A Neumann
/// condition has the sum 0, and a Robin condition one of size dx.
constexpr double fixed_end_weight_sum = 0.02;

// ---- Regions of GKS stability ----

/// The relative width at which bisection stops for the end of a numerical region, which is good to about seven digits.
constexpr double gks_region_endpoint = 1e-8;
/// A round value in a gap between regions is a multiple of 1/s, for a power of ten s below this.
constexpr double finest_round_value_scale = 1e12;

// ---- The Kreiss-Lopatinskii determinant (boundary/kreiss_lopatinskii.hpp) ----

/// Inner and outer roots are told apart if their moduli differ by so many machine epsilons, divided by the determinant
/// of the interior equations. The second is a floor for that divisor, which vanishes for a static field.
constexpr int root_split_epsilons = 100;
constexpr double least_interior_determinant = 1e-6;
/// A smaller pivot is replaced by this, so that a singular matrix gets a huge inverse, and not an infinite one.
constexpr double least_pivot = 1e-40;
constexpr double least_pivot_squared = 1e-80;
/// A larger root kappa is taken as infinite, and stands as this value, which can be squared and sorted.
constexpr double infinite_root = 1e30;
constexpr double infinite_root_inverse_squared = 1e-60;

// ---- Finding normal modes (boundary/mode_search.cpp). D is that determinant, and distances are in w = 1/z ----

/// Where the determinant winds but no dip led to a zero, Newton's method starts this far inside the circle.
constexpr double guessed_mode_distance = 1e-2;
/// How far a point of the unit circle is moved inward, so that no root has |kappa| = 1: in double, and in long double.
constexpr double coarse_circle_margin = 1e-11;
constexpr long double fine_circle_margin = 1e-16L;
/// The margin stops growing once it is this many times its first value, even if the roots have not parted.
constexpr double widest_circle_margin = 1e7;
/// Nearer to w = 0 than this, "towards the centre" is no reliable direction, and a fixed one is taken.
constexpr double disc_centre = 1e-3;
/// Neighbours on the circle are alike if log D changes by less than the first, which is well below the pi that could
/// hide a winding, and if their decaying subspaces overlap by more than the second.
constexpr double contour_log_change = 0.7;
constexpr double contour_overlap = 0.98;
/// No shorter arc is halved. At a zero on the circle, neighbours never become alike.
constexpr double least_contour_arc = 1e-7;
/// A minimum of |D| must be below this fraction of its higher neighbour. On a plateau, rounding alone makes dips.
constexpr double contour_dip = 0.9999;
/// A Newton step is accepted if it brings |D| below this fraction of its value, so that a plateau ends the descent.
constexpr double newton_decrease = 0.98;
/// Steps are cut to the first, as the disc has radius 1. One as long as the second means that D is flat.
constexpr double longest_newton_step = 0.7;
constexpr double hopeless_newton_step = 1e6;
/// The slope of D is a difference over a small part of the distance to the zero, so that it stays accurate near a
/// multiple zero or a branch point. The distance counts for no more than the first, and is divided by the second.
constexpr double newton_difference_reach = 0.1;
constexpr int newton_difference_divisor = 300;
/// Newton's method stops at a step this short: in double, and in long double. Each is near its margin from the circle.
constexpr double coarse_newton = 1e-10;
constexpr long double fine_newton = 1e-17L;
/// A descent in double is refined if its last step or |D| is below these. They are loose, as multiple zeros stall it.
constexpr double candidate_distance = 1e-4;
constexpr double candidate_determinant = 1e-10;
/// Descents in double that end this close have found one zero. It is also the error that the refinement assumes.
constexpr long double same_zero = 1e-7L;
/// A zero this near to the circle, the real axis or +-1 moves there if D vanishes there too. Rounding moves a multiple
/// zero far.
constexpr long double zero_snap = 1e-3L;
/// D vanishes at a point if |D| there is at most the first times |D| close by: so many margins further in, and no less
/// than the third. At a branch point D grows like a square root, which still gives a factor of 100.
constexpr long double zero_depth = 0.05L;
constexpr long double zero_probe_margins = 1e4L;
constexpr long double least_zero_probe = 1e-12L;
/// At a multiple zero, D close by is all rounding. It vanishes if |D| is below the first, and at most the second times
/// its value at the distance of the third.
constexpr long double multiple_zero_determinant = 1e-16L;
constexpr long double multiple_zero_depth = 1e-6L;
constexpr long double distant_zero_probe = 1e-2L;
/// An inner and an outer root cross if, at the first distance, they are still within the second. Roots that branch like
/// a square root would be some 3e-4 apart.
constexpr long double crossing_probe = 1e-7L;
constexpr long double crossing_gap = 5e-5L;
/// Where roots cross, half the digits are lost. D vanishes there if |D| is below the first, and smaller by the second
/// factor than at the distant probe.
constexpr long double crossing_determinant = 1e-8L;
constexpr long double crossing_contrast = 1e3L;
/// Modes are sorted by |z| rounded to 1 over this, so that rounding does not order those on the circle.
constexpr long double mode_order_scale = 1e7L;
/// The plotted curve is divided by D(0), unless that is zero but for rounding.
constexpr double curve_normaliser = 1e-12;

// ---- Classifying normal modes (boundary/mode_search.cpp, gks_numeric.cpp) ----

/// How near to 1 a modulus counts as 1. That of kappa is looser, since at a double root its error is the square root of
/// the error in z.
constexpr long double z_on_circle = 1e-9L;
constexpr long double kappa_on_circle = 1e-5L;
/// A smaller |w| is zero: the equations do not determine the newest level.
constexpr long double infinite_z = 1e-15L;
/// A zero is classified by how things change between these two distances from it. Their ratio is 1000, so what is
/// linear in the distance changes by 1000, and what goes like its square root by about 32.
constexpr long double near_mode_probe = 1e-8L;
constexpr long double far_mode_probe = 1e-5L;
/// The gap between inner and outer roots closes at the zero if it changes by more than the first factor between the
/// probes. The roots branch (32) if it changes by less than the second, and otherwise they cross (1000).
constexpr int meeting_gap_ratio = 4;
constexpr int crossing_gap_ratio = 100;
/// The interior equations are singular at the zero if their determinant falls to the first fraction between the probes.
/// The end makes that no worse if the inverse of its matrix grows by less than the second: a simple pole gives 1000.
constexpr long double static_interior_ratio = 0.1L;
constexpr long double static_inverse_ratio = 4e3L;
/// Roots this close are one multiple root, and one this close to the real axis is real. Rounding splits such a root.
constexpr long double same_kappa = 3e-4L;
/// A root takes part in a mode if its share of the null vector is larger than this.
constexpr long double root_share = 1e-4L;
/// The test for a marginal mode moves in from the first distance until the roots are this far apart: where two meet,
/// and where more do, which rounding splits further.
constexpr long double marginal_first_probe = 1e-14L;
constexpr long double marginal_double_gap = 5e-4L;
constexpr long double marginal_multiple_gap = 4e-3L;
/// It compares that gap with one wider by the first factor. A bounded quantity changes by less than the second, which
/// lies about midway, in the logarithm, between no change and a change like 1/gap.
constexpr int marginal_gap_ratio = 20;
constexpr int marginal_growth = 4;
/// A smaller sine is zero, so that the coefficients stay real at a tangential angle of pi.
constexpr long double tangential_sine = 1e-15L;
/// In a reported z or kappa, a part below the first is zero, and others are rounded to 1 over the second, to hide
/// noise.
constexpr long double reported_mode_zero = 1e-9L;
constexpr long double reported_mode_scale = 1e12L;
/// A mode replaces the worst so far only if its |z| is larger by this, so that ties go to the first.
constexpr double faster_mode = 1e-7;
/// A mode this near to z = 1 may come from dropping small terms.
constexpr double mode_near_one = 1e-4;

// ---- The other analyses of boundaries (boundary/) ----

/// In the test of the PDE's own conditions, a smaller entry of a scaled row is zero. Terms of lower order leave some
/// 1e-4.
constexpr long double pde_boundary_pivot = 1e-3;
/// Its spatial exponents are one if they agree to this relative error, for the same reason.
constexpr long double pde_boundary_same_root = 1e-4L;
/// A speed below this is zero but for rounding, and gives no exponent.
constexpr long double pde_boundary_zero_speed = 1e-12L;
/// The relative error of a stability limit on a finite grid, which is well below the digits that are printed.
constexpr double finite_grid_limit = 1e-10;
/// Limits on N and N + 1 intervals that differ by more than this fraction are put down to the parity of N.
constexpr double parity_difference = 0.3;
/// A closure is suggested if its stable region is longer by the first. Lengths are rounded to 1 over the second for
/// sorting, so that the error of a bisection does not break ties.
constexpr double closure_gain = 1e-6;
constexpr double closure_order_scale = 1e5;
/// A closure is dissipative if its sampled |g| stays below 1 by the first, and stable if it exceeds 1 by less than the
/// second.
constexpr long double closure_dissipative = 1e-9L;
constexpr long double closure_stable = 1e-12L;
/// A determinant that varies less than this round the circle is not worth a plot.
constexpr double constant_curve = 1e-6;

// ---- One problem at its own values (instance/) ----

/// Weights are moved by this, some 500 times their rounding error, to see whether a root's growth is real.
constexpr double weight_jitter = 1e-13;
/// Less growth in a step is never reported: for one wave, and for a window of rows, whose matrix is larger and far from
/// normal. The second would need ten million steps to triple a mode.
constexpr double least_wave_growth = 1e-13;
constexpr double least_row_growth = 1e-7;
/// Rounding cannot explain more growth than this in an explicit scheme, unless eight roots coincide.
constexpr double certain_growth = 0.02;
/// Inverse iteration needs a shift that is close to the root, but leaves the matrix regular.
constexpr double inverse_iteration_shift = 1e-9;
/// A mode is local if its share of the points near a cut is below this fraction of an even share.
constexpr double share_near_cut = 0.3;
/// The relative accuracy of a limit: of the frozen scheme, of a limiter's branch, and of a window of rows.
constexpr double limit_of_waves = 1e-11;
constexpr double limit_of_branch = 1e-5;
constexpr double limit_of_rows = 2e-7;
/// A step within this of a limit is that limit.
constexpr double step_at_limit = 2 * limit_of_waves;
/// This far past a limit, a root that was repeated has left the unit circle far sooner than any simple one.
constexpr double past_repeated_root = 1e-6;
/// The order of a defective root is read from how far it moves when the weights move by each of these. Both are far
/// above the error of a limit.
constexpr std::array<double, 2> defect_probes = {1e-9, 1e-7};
/// Those move a root of order 5 by less than this. Roots that are nearer to each other are taken together.
constexpr double reach_of_defect = 0.05;
/// At this share of a step, terms of lower order are lost beside those probes.
constexpr double step_without_lower_terms = 1e-7;
/// A wave that still grows at this fraction of a failing step grows at all steps.
constexpr double least_step_ratio = 1e-15;
/// Growth below the first may be a power of dt that has just risen above rounding. It is one if half as long a step
/// again raises it by less than the second, which allows for the tenth power.
constexpr double faint_growth = 1e-4;
constexpr double power_law_rise = 60;
/// A limit is real only if half as long a step again gives at least this growth.
constexpr double least_growth_past_limit = 1e-10;
/// A mode may grow this many times as fast as the PDE's. That covers the error of a step in following the PDE's growth:
/// backward Euler's until rate*dt = 0.94, and leapfrog's until 0.94 of its limit.
constexpr double pde_growth_factor = 3;
/// Any other wave may grow this many times as fast as that mode does, whose rate is known only to a tenth.
constexpr double growth_beside_pde_wave = 1.25;
/// In unit steps. At a shorter step, rounding would hide that the rates of an ill-posed PDE have no bound.
constexpr double least_rate_probe = 1.0 / 64;
/// But no step follows a growth of more than e to this power.
constexpr double most_pde_growth = 3;
/// A window only approximates its part of the grid, so a mode there is let grow by this share over the whole run.
constexpr double row_growth_over_run = 0.05;
/// A wave counts as resolved below this phase angle. Two refinements agree on a rate within this ratio; a rate that is
/// an error of the scheme changes by 4 or more.
constexpr double resolved_angle = 0.4;
constexpr double pde_rate_agreement = 1.6;
/// The relative size of the profile that selects a limiter's branch: far above rounding and the guards in denominators,
/// and far below any effect on the weights. The second bounds the growth that it causes.
constexpr double limiter_profile = 1e-7;
constexpr double growth_from_profile = 1e-5;
/// Two linearisations are one if the sums of their roots differ by less than this.
constexpr double distinct_branches = 1e-4;
/// The weights of a stage sum to zero, as a pressure's do, if their sum is below this share of their magnitudes.
constexpr double potential_weight_sum = 1e-12;
/// The steps that are considered at all. Their fourth powers are within the range of a double.
constexpr std::array<double, 2> step_range = {1e-40, 1e40};
/// In unit steps: a scheme that is stable this far has no limit. For waves it covers an explicit reaction beside
/// implicit diffusion on a fine grid.
constexpr double longest_step_of_waves = 2e9;
constexpr double longest_step_of_rows = 5e3;
/// Points are ranked at a step this much past the limit so far, which is more than a class is wide; and short windows
/// at this one, as their cuts slow their modes.
constexpr double ranking_overstep = 1.15;
constexpr double window_overstep = 1.5;
/// A coefficient jumps where it changes by this share of itself within a cell. One that comes near zero must also
/// change by the second share of its largest magnitude.
constexpr double jump_in_coefficient = 0.2;
constexpr double jump_beside_range = 0.02;
/// Growth in a step that counts as fast, for a scheme that always has some. The least that works is taken.
constexpr std::array<double, 3> fast_growth = {0.02, 0.1, 0.4};

}  // namespace courant::tolerance
