#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

/// The results of the analysis, as plain data for the reports. Formulas are text in the scheme language.
///
/// A "number" is a dimensionless group, such as nu = a*dt/dx. The "free quantities" are the numbers, params and frozen
/// values that have not been given a value, and on which an answer depends. An "end" is one boundary of an axis.
namespace courant {

/// Pairs of a name and its formula or value, such as {"nu", "a*dt/dx"}.
using Bindings = std::vector<std::pair<std::string, std::string>>;

/// A finite end of an interval.
struct Endpoint {
  double value = 0;
  /// Whether the value itself belongs to the interval.
  bool closed = false;
  /// The value in closed form, such as "sqrt(2)/2". Empty if there is none, or if it was found numerically.
  std::string exact;
  /// For an exact value without a closed form, the irreducible polynomial of which it is a root.
  std::string polynomial;
};

/// An interval of the real line. A missing endpoint is infinite.
struct Interval {
  std::optional<Endpoint> lower;
  std::optional<Endpoint> upper;
};

/// Whether a property holds for all admitted values of the free quantities, for none, or for some; or is not known.
enum class Verdict : std::uint8_t { always, never, conditional, undecided };

/// Whether exact arithmetic established every link of a result. It starts as numerical. Only the exact decision of a
/// region can make a proof, and from there on it can only fall.
class Certainty {
 public:
  Certainty() = default;
  [[nodiscard]] bool is_proved() const { return is_proved_; }
  [[nodiscard]] const char* word() const { return is_proved_ ? "proved" : "numerical"; }
  /// That of a result that rests on both.
  friend Certainty operator&(Certainty a, Certainty b) { return a.is_proved_ ? b : a; }

 private:
  friend class RegionDecider;
  explicit Certainty(bool is_proved) : is_proved_(is_proved) {}

  bool is_proved_ = false;
};

/// The values of the free quantities at which a property, such as stability, holds.
struct Region {
  Verdict verdict = Verdict::undecided;
  Certainty certainty;
  /// The names of the free quantities.
  std::vector<std::string> free;
  /// The region as a formula in them, such as "0 <= nu <= 1". It may be empty.
  std::string condition;
  /// The region as disjoint intervals in increasing order, if just one quantity is free.
  std::optional<std::vector<Interval>> intervals;
  /// Why the answer is undecided, is numerical, or has no formula.
  std::string reason;
};

/// A region in one quantity, at some values of the others.
struct CrossSection {
  Bindings at;
  Region region;
};

/// Von Neumann stability: that of the scheme on a grid without boundaries.
struct Stability {
  Region region;
  /// The phase angles of the wave that grows first past the limit; with no limit, of the one that grows fastest.
  std::vector<double> worst_wave;
  /// The values of the other free quantities at which it is stable whatever the numbers are.
  std::optional<Region> unconditional;
  /// Where no eigenvalue lies outside the unit circle. It is given if the scheme is unstable there all the same,
  /// because the powers of its matrix grow.
  std::optional<Region> eigenvalues;
  /// What was frozen, dropped or assumed.
  std::vector<std::string> notes;
  /// In words, the norm in which the powers are bounded.
  std::string norm;
  /// If the region has no formula, the stable values of the first number at some values of the other quantities.
  std::vector<CrossSection> table;
};

/// How one step multiplies the Fourier mode exp(I*j*theta).
struct Amplification {
  /// The name that the formulas use for the amplification factor, usually "g".
  std::string root;
  /// The amplification polynomial, whose roots are the factors of one step.
  std::string polynomial;
  /// For a scalar one-step scheme, g(theta) and |g(theta)|^2.
  std::string factor;
  std::string squared_modulus;
  /// For a system, the amplification matrix by rows.
  std::vector<std::vector<std::string>> matrix;
  /// The value that each of its rows and columns stands for, such as "u[n]".
  std::vector<std::string> state;
};

/// The truncation error: what is left when a smooth solution of the PDE is put into the scheme.
struct Accuracy {
  /// A value of the first number at which the leading error cancels, so that the overall order is higher.
  struct Rise {
    /// The value, as in "nu = 1".
    std::string where;
    /// The order there. Missing if the scheme is then exact, or if the order is only known to be `above` some other.
    std::optional<double> order;
    std::optional<double> above;
  };
  /// For an order that was not found, though the error was not shown to vanish: how far the search went.
  struct Bounds {
    std::optional<double> time;
    std::optional<double> space;
    std::optional<double> overall;
  };

  /// Why there is no answer.
  std::string reason;
  /// Whether the error tends to zero as the grid is refined with the first number fixed.
  bool consistent = false;
  /// Whether the error has a negative power of a step, as Du Fort-Frankel's dt^2/dx^2 does, so that consistency depends
  /// on how the grid is refined.
  bool conditional = false;
  /// False for a steady problem.
  bool has_time = true;
  /// The orders p and q of an error O(dt^p) + O(dx^q). Each is missing if no such term was found.
  std::optional<double> time;
  std::optional<double> space;
  /// The order in dx when dt shrinks with it, keeping the first number fixed. Missing if no error was found.
  std::optional<double> overall;
  Bounds above;
  /// The leading terms of the error, for each equation of the scheme.
  std::vector<std::string> leading;
  std::vector<Rise> rises;
  /// If consistency is conditional, the ratio of steps that must tend to zero, such as "dt/dx".
  std::string must_vanish;
  /// The equations that the scheme solves instead if that ratio stays fixed.
  std::vector<std::string> otherwise_solves;
  /// For a multistep scheme, the power of dt that the error of each starting level must have to keep the overall order.
  std::optional<double> start_order;
  std::vector<std::string> notes;
};

/// The PDE that the scheme solves exactly, as a series: u_t = c1*u_x + c2*u_xx + ...
struct ModifiedEquation {
  /// The derivative in time on its left side, such as "u_t".
  std::string left;
  /// Each derivative on its right side, such as "u_xx", with its coefficient.
  Bindings coefficients;
  /// Its right side through the first two orders of error, or the first in several dimensions.
  std::string right;
  /// The scheme's phase speed divided by the PDE's, as a series in the phase angle. It may be empty.
  std::string phase_speed;
};

/// How the scheme damps waves. A dissipative scheme damps every wave but the constant one.
struct Dissipation {
  /// No wave is damped; or only some are; or all but the constant one are.
  enum class Kind : std::uint8_t { none, partial, dissipative };
  Kind kind = Kind::none;
  /// The k for which a long wave loses a fraction like theta^k in each step, if it is known.
  std::optional<int> order;
  bool operator==(const Dissipation&) const = default;
};

/// One root of the amplification polynomial at one wave.
struct Root {
  /// Whether it approximates a mode of the PDE. Other roots are parasitic, as leapfrog's near -1 is.
  bool principal = false;
  std::complex<double> value;
  /// Both speeds are divided by the PDE's, so that 1 is exact. They are missing where the PDE's is zero.
  std::optional<double> phase_speed;
  std::optional<double> group_velocity;
};

/// What a step does to one Fourier mode.
struct Mode {
  /// The phase angle theta, which is the wave number times the space step, along each axis.
  std::vector<double> angles;
  /// The largest modulus of a root.
  double modulus = 0;
  /// The first follows the PDE's fastest wave.
  std::vector<Root> roots;
  /// The file's own values of the free quantities, if there are any.
  Bindings at;
};

/// How waves travel, at stated values of the free quantities.
struct Waves {
  struct Direction {
    /// The direction of travel, with a component for each axis.
    std::vector<double> vector;
    /// The relative error in the phase speed at ten points per wavelength.
    double phase_error = 0;
    /// The resolution that keeps that error within `tolerance`, if one was found.
    std::optional<double> points_per_wavelength;
  };

  /// The values of the free quantities.
  Bindings at;
  /// The relative phase error that `points_per_wavelength` keeps to.
  double tolerance = 0;
  std::vector<Direction> directions;
  /// The mode that has ten points per wavelength along x.
  Mode sample;
};

/// Whether the PDE, apart from any scheme, is well-posed.
struct Posedness {
  /// A weakly well-posed problem bounds its solution only by derivatives of the data. The first three are in order
  /// from worst to best, and are compared.
  enum class Kind : std::uint8_t { ill, weak, well, undecided };
  Kind kind = Kind::undecided;
  /// Why it is undecided, or at an end why it is not well-posed.
  std::string reason;
  /// Such as "hyperbolic", "parabolic" or "dispersive". It may be empty.
  std::string type;
  /// The characteristic speeds along x, for a PDE of first order.
  std::vector<std::string> speeds;
  /// For an ill-posed PDE, a description of a mode that grows without bound.
  std::string witness;
};

/// Why an end is unstable. Mostly this is a solution z^n kappa^j with |z| >= 1, where n counts steps and j counts
/// points inward from the end.
struct NormalMode {
  /// - interior: the scheme is unstable even without the end.
  /// - count: the end has too many conditions or too few.
  /// - eigenvalue: the mode decays inward, with |kappa| < 1.
  /// - generalized: |z| = |kappa| = 1, so that the end sends in a wave although none arrives.
  /// - marginal: a borderline mode at a double root kappa, as under a Neumann condition. It counts as stable.
  enum class Kind : std::uint8_t { interior, count, eigenvalue, generalized, marginal };
  Kind kind = Kind::interior;
  /// The factor by which the mode grows in a step.
  std::complex<double> z;
  /// The factor from one point to the next, for the part of the mode that decays most slowly.
  std::complex<double> kappa;
  /// If |kappa| = 1, the speed at which the mode carries energy inward, in points a step.
  std::optional<double> group_velocity;
  /// Whether it is such a borderline mode, even if the PDE is not of the second order for which those count as stable.
  bool is_standing = false;
  /// In several dimensions, its phase angles along the boundary.
  std::vector<double> tangential;
  /// With the wrong count, the number of conditions that there are, less the number that are needed.
  int surplus = 0;
  /// The values of the free quantities that it was found at.
  Bindings at;
};

/// The accuracy of one `boundary` statement.
struct BoundaryEquation {
  /// Its line in the file.
  int line = 0;
  /// Whether it tends to a boundary condition on the PDE. Otherwise it is a numerical closure, such as extrapolation.
  bool is_physical = false;
  /// The combination of derivatives that such a condition prescribes, such as "u_x". Empty unless it is simple.
  std::string imposes;
  /// The highest overall order that it allows. Missing if no error was found.
  std::optional<double> order;
  /// The same, counting only errors that the data of the physical conditions do not determine.
  std::optional<double> order_with_data;
  /// Whether `order_with_data` is below the order of the interior scheme.
  bool lowers_order = false;
};

/// The stability and accuracy of one end, taken alone on a half-line.
struct EndFindings {
  /// A standard closure that is stable for more values than the end's own.
  struct SuggestedClosure {
    /// Such as "upwind".
    std::string name;
    /// The `boundary` statements to write in place of the end's own.
    std::vector<std::string> lines;
    /// Where the end would then be stable.
    Region region;
  };

  /// Such as "the left end (x = 0)".
  std::string name;
  /// Where both the scheme and this end are stable, in the sense of Gustafsson, Kreiss and Sundstrom (GKS).
  Region region;
  /// Whether the end is stable wherever the scheme is.
  bool costs_nothing = false;
  /// A mode that makes it unstable at some values, or else a marginal one.
  std::optional<NormalMode> mode;
  /// A known sufficient condition that explains why it is stable, in words. It may be empty.
  std::string criterion;
  std::vector<SuggestedClosure> closures;
  std::vector<BoundaryEquation> equations;
  /// Whether the PDE is well-posed with the physical conditions at this end.
  std::optional<Posedness> posedness;
};

struct AxisFindings {
  /// 1 for x, 2 for y and 3 for z.
  int axis = 1;
  /// The lower end and the upper.
  std::array<EndFindings, 2> ends;
  /// Where the scheme and both ends are stable.
  Region both;
};

/// P-stability on one grid: both ends are stable, and no eigenvalue of the whole step lies outside the unit circle.
struct FiniteGrid {
  std::int64_t intervals = 0;
  Region region;
  /// The largest modulus of an eigenvalue, if no quantity is free.
  std::optional<double> spectral_radius;
  /// The region with one more interval, if it is much different.
  std::optional<Region> other_parity;
  /// Values at which the scheme or an end is unstable although no eigenvalue of this grid grows.
  std::optional<Bindings> misleads_at;
};

/// What the symbol predicts of the iterative methods, on one grid.
struct IterationRates {
  struct Method {
    std::string name;
    /// The factor by which one iteration shrinks the error.
    double factor = 0;
    /// The relaxation parameter, for a method that has one.
    std::optional<double> omega;
  };

  /// The size of the grid along each axis.
  std::vector<std::int64_t> intervals;
  std::vector<Method> methods;
  /// That of the matrix of the scheme.
  std::optional<double> condition_number;
  /// The most that a sweep of Gauss-Seidel leaves of a wave that is too short for the next coarser grid.
  double smoothing_factor = 0;
};

/// The findings for a problem without time.
struct SteadyFindings {
  /// Where the PDE is elliptic, and where the scheme is: its symbol vanishes for no wave but the constant one.
  Region pde_elliptic;
  Region scheme_elliptic;
  /// Where a real scalar scheme has a discrete maximum principle.
  std::optional<Region> maximum_principle;
  std::optional<IterationRates> rates;
  /// In words, how a run on the file's grid solves the equations by default. Empty if there is no grid.
  std::string solver;
};

/// The findings with the file's own params, grid and data, and with no term dropped.
struct Instance {
  /// How long a step may be.
  struct Limit {
    /// The end of the stable interval that starts at dt = 0: nothing if it has no end, and 0 if no step is stable.
    std::optional<double> dt;
    /// The first number at that step; of one that varies, its largest magnitude.
    std::optional<std::pair<std::string, double>> number;
    /// "interior", or an end: "left end (x = 0)".
    std::string set_by;
    /// The coordinates of the point that sets it. Empty where all points are alike.
    std::vector<std::pair<std::string, double>> where;
    /// If no step is stable: the one at which fast growth sets in, or the limit but for an end that is always unstable.
    std::optional<double> usable;
    bool proved = false;
    /// Whether the limit itself is unstable, as a root is repeated there.
    bool is_open = false;
  };

  std::optional<Limit> limit;
  /// The step that a run would take, and whether Courant would choose it.
  std::optional<double> dt;
  bool is_dt_chosen = false;
  std::optional<bool> is_stable;
  /// In words, what grows at that step.
  std::string growth;
  std::optional<Accuracy> accuracy;
  std::optional<Posedness> posedness;
  /// If there is no limit: what the file would have to give, or else why there is none.
  std::string missing;
  std::string reason;
  /// What was frozen, and what was not looked at.
  std::vector<std::string> notes;
};

/// The findings for a scheme whose decimals differ from the file's by no more than their rounding, and which has a
/// higher order.
struct Rounded {
  Accuracy accuracy;
  Stability stability;
  /// Each decimal that moved, and the value that it stands for.
  Bindings values;
};

/// How far an analysis has come. At each stage, the part of the report up to there is final.
enum class Progress : std::uint8_t {
  opening,
  // Of a problem in time.
  pde,
  rounded,
  stability,
  boundaries,
  // Of a steady problem.
  steady_summary,
  steady_scheme,
  steady_pde,
  all
};

/// Everything that is known of one problem.
struct Findings {
  std::string title;
  /// The name of the first axis in space.
  std::string first_axis = "x";
  /// The equations of the PDE.
  std::vector<std::string> pde;
  /// Whether the file declares no PDE, so that it was derived from the scheme.
  bool is_pde_recognised = false;
  /// The dimensionless numbers, with their definitions.
  Bindings numbers;
  /// The PDE and the numbers as the file writes them, abbreviations and all.
  std::vector<std::string> written_pde;
  Bindings written_numbers;
  /// Whether Courant supplied numbers that the file lacks.
  bool are_numbers_found = false;
  /// The quantities that were given a value, as by --set.
  Bindings settings;
  /// Whether --set gives dt.
  bool is_dt_set = false;
  /// What took too long to find for the heading to wait: the PDE, so many of the last numbers, and the points.
  bool is_pde_late = false;
  int late_numbers = 0;
  bool are_points_late = false;

  /// Whether a step has to solve for several values at once.
  bool is_implicit = false;
  bool is_linear = true;
  /// The time levels that a step spans: 2 for a one-step scheme, 3 for leapfrog, and 1 for a steady scheme.
  int levels = 0;
  /// The points in space that a scalar scheme reads, with its stages eliminated. Missing if they cannot be.
  std::optional<int> points;
  /// The name of the time integrator, for the method of lines.
  std::string integrator;
  /// The modified wave number, or failing that the symbol, of the method of lines.
  Bindings semi_discrete;
  /// Whether the scheme keeps the sum of each unknown over a periodic grid. Missing if that is not known.
  std::optional<bool> is_conservative;

  /// What the linearised PDE, and the scheme, make of exp(s*t + I*xi*x).
  std::string pde_symbol;
  std::string scheme_symbol;
  std::optional<Amplification> amplification;
  Stability stability;
  /// Where an explicit scalar one-step scheme has no negative weight, and so makes no new extrema.
  std::optional<Region> monotone;
  Accuracy accuracy;
  std::optional<ModifiedEquation> modified_equation;
  std::optional<Dissipation> dissipation;
  std::optional<Waves> waves;
  /// The Fourier mode that --mode asks about.
  std::optional<Mode> mode;
  Posedness posedness;
  /// One entry for each axis that has boundary statements.
  std::vector<AxisFindings> boundaries;
  std::optional<FiniteGrid> finite_grid;
  std::optional<Instance> instance;
  std::optional<Rounded> rounded;
  /// For a steady problem, this takes the place of all that concerns time.
  std::optional<SteadyFindings> steady;
  /// Parts of the file that the analysis does not cover.
  std::vector<std::string> notes;
};

}  // namespace courant
