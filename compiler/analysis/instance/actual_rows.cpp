/// Modes that freezing cannot see, as they live where the rows change: at an end, at the face between two materials, or
/// beside an axis. Such a mode decays away from its place, so a window of the true matrix holds it:
///
///      end                         cut                cut         interface          cut
///       |X x x . . . . . . . . . . . :                  : . . . . . x x X|X x x . . . . . :
///
/// Across the window the rows are the actual ones, with zeros beyond a cut. Along the face they stand for a wave,
/// unless the coefficients jump in that direction too. For an operator that is symmetric in some norm, the eigenvalues
/// of a window lie between those of the whole matrix (Cauchy's interlacing theorem), and tend to its outliers as fast
/// as their modes decay. A mode that does not decay towards the cut is left to the frozen scheme, or at an end to the
/// test of reflections.

#include "compiler/analysis/instance/actual_rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/instance/reflection.hpp"
#include "compiler/analysis/tolerances.hpp"
#include "compiler/discretise/partition_domain.hpp"

namespace courant {
namespace {

class ActualRows {
 public:
  explicit ActualRows(LimitSearch& search)
      : search_(search),
        problem_(search.problem),
        scheme_(problem_.scheme),
        scan_(*problem_.scan),
        grid_(problem_.data.grid) {}

  void run() {
    for (int axis = 1; axis <= grid_.dimensions; ++axis) {
      for (const bool upper : {false, true}) {
        if (!search_.is_settled() && scheme_.couples_at_end(axis, upper)) examine_end(axis, upper);
      }
    }
    if (!search_.is_settled()) examine_jumps();
    examine_corners_of_domain();
  }

 private:
  /// Makes the window `length` points long along `dim`, round the index `middle`, but within the grid.
  void resolve(Neighbourhood& where, int dim, std::int64_t middle, std::int64_t length) const {
    const std::int64_t period = grid_.period()[dim];
    const Box& extent = scheme_.extent();
    length = std::min(length, period != 0 ? period : extent.size(dim));
    std::int64_t lower = middle - length / 2;
    if (period == 0) lower = std::clamp(lower, extent.lower[dim], extent.upper[dim] - length);
    where.window.lower[dim] = lower;
    where.window.upper[dim] = lower + length;
  }

  [[nodiscard]] Neighbourhood line(const GridPoint& centre, int dim, std::int64_t length) const {
    Neighbourhood where{.centre = centre, .linearisation = problem_.linearisations[0]};
    resolve(where, dim, centre.index[dim], length);
    return where;
  }

  /// As long as a matrix of the usual size allows, and longer than the rows reach.
  [[nodiscard]] std::int64_t window_length(int dim, int size) const {
    return std::max<std::int64_t>({size / problem_.state_size, 2 * scheme_.reach(dim) + 2, 8});
  }

  /// Of a window that resolves `count` axes at once.
  [[nodiscard]] std::int64_t side_of_corner(int count) const {
    return std::llround(std::pow(1.0 * budget::window_on_line / problem_.state_size, 1.0 / count));
  }

  /// Along the axes that a window leaves: the shortest wave first, as it is the worst for most schemes.
  [[nodiscard]] std::vector<Wave> tangential_waves(const Neighbourhood& where) const {
    std::vector<int> axes;
    for (int axis = 1; axis <= grid_.dimensions; ++axis) {
      if (where.window.size(grid_.dim(axis)) == 1) axes.push_back(axis);
    }
    std::vector<std::array<Real, 2>> angles = {{pi, pi}};
    if (!axes.empty()) angles.push_back({0, 0});
    if (axes.size() == 2) angles.insert(angles.end(), {{0, pi}, {pi, 0}});
    // The others need complex arithmetic.
    if (!axes.empty() && where.window.count() * problem_.state_size <= budget::complex_window)
      angles.insert(angles.end(), {{pi / 2, pi / 2}, {pi / 8, pi / 8}});
    std::vector<Wave> waves(angles.size());
    for (std::size_t k = 0; k < angles.size(); ++k) {
      for (std::size_t place = 0; place < std::min<std::size_t>(axes.size(), 2); ++place)
        waves[k][axes[place] - 1] = angles[k][place];
    }
    return waves;
  }

  [[nodiscard]] LocalConstraint constraint_of(const Neighbourhood& where) const {
    LocalConstraint constraint(scheme_, where, grid_.dimensions, tangential_waves(where), search_.tolerated);
    const double duration = problem_.duration;
    const double negligible = duration > 0 ? tolerance::row_growth_over_run / duration : 0;
    constraint.pde_rate = search_.pde_rate + negligible / tolerance::pde_growth_factor;
    return constraint;
  }

  /// A mode belongs to an end if its peak is among the rows of that end, or next to them.
  void attribute(Instability& mode, const Box& window) const {
    const Box& extent = scheme_.extent();
    for (int axis = 1; axis <= grid_.dimensions; ++axis) {
      const int dim = grid_.dim(axis);
      if (grid_.periodic[axis] || window.size(dim) == 1) continue;
      const std::int64_t from_lower = mode.point.index[dim] - extent.lower[dim];
      const std::int64_t from_upper = extent.upper[dim] - 1 - mode.point.index[dim];
      if (std::min(from_lower, from_upper) > 2 * scheme_.reach(dim) + 1) continue;
      mode.axis = axis;
      mode.is_upper = from_upper < from_lower;
    }
  }

  /// Returns whether a mode that reaches the cut grew. With an `axis`, all modes belong to one of its ends.
  bool examine(const Neighbourhood& where, int axis = 0) {
    LocalConstraint constraint = constraint_of(where);
    const double known_rate = constraint.pde_rate;
    auto found = search_.examine(constraint, true);
    if (constraint.pde_rate > known_rate)
      search_.pde_rate_in_rows = std::max(search_.pde_rate_in_rows, constraint.pde_rate);
    if (!found) return constraint.saw_wider_growth;
    Instability& mode = found->second;
    attribute(mode, where.window);
    if (axis != 0 && mode.axis == 0) {
      mode.axis = axis;
      mode.is_upper = 2 * mode.point.index[grid_.dim(axis)] >= grid_.intervals[axis];
    }
    search_.record(found->first, mode, true);
    return false;
  }

  /// The growth of a short window at its shortest wave, well past the limit so far. It only ranks places.
  double danger_of(const GridPoint& point, int dim, std::int64_t length) {
    const Neighbourhood where = line(point, dim, length);
    const double dt = tolerance::window_overstep * search_.trial_steps().front();
    return largest_growth(scheme_.step(where, dt), {tangential_waves(where).front()});
  }

  /// One point of a face for each of its most dangerous classes.
  std::vector<GridPoint> points_of_face(int axis, bool upper) {
    const int dim = grid_.dim(axis);
    Box face = scheme_.interior();
    face.lower[dim] = upper ? face.upper[dim] - 1 : face.lower[dim];
    face.upper[dim] = face.lower[dim] + 1;
    const CoefficientScan scan(problem_.data, scheme_.coefficients(axis), face, problem_.times,
                               problem_.unit_step.value_or(1), budget::classes_of_face);
    std::set<GridPoint> points(scan.extremes().begin(), scan.extremes().end());
    for (const CoefficientScan::Class& own : scan.classes()) points.insert(own.point);
    if (scan.classes().size() == 1) return {scan.classes()[0].point};
    std::vector<std::pair<double, GridPoint>> ranked;
    for (const GridPoint& point : points) ranked.emplace_back(danger_of(point, dim, 2 * scheme_.reach(dim) + 2), point);
    return {std::ranges::max_element(ranked, {}, [](const auto& entry) { return entry.first; })->second};
  }

  void examine_end(int axis, bool upper) {
    const int dim = grid_.dim(axis);
    const std::int64_t length =
        window_length(dim, grid_.dimensions == 1 ? budget::window_on_line : budget::window_on_face);
    if (length * problem_.state_size > budget::largest_window) {
      problem_.notes.insert(fmt::format("{} is left out, as its rows are too many", end_text(grid_, axis, upper)));
      return;
    }
    for (const GridPoint& point : points_of_face(axis, upper)) {
      const auto window = [&](std::int64_t own_length) {
        Neighbourhood where = line(point, dim, own_length);
        resolve(where, dim, upper ? scheme_.extent().upper[dim] : scheme_.extent().lower[dim], own_length);
        return where;
      };
      // Whether reflections add up depends on the parity of the grid, so both are tried.
      const auto shows_growth = [&](double dt) {
        const std::int64_t half = std::min(length / 2, scheme_.extent().size(dim) - 3);
        return std::ranges::any_of(std::array{half, half + 1}, [&](std::int64_t own_length) {
          LocalConstraint constraint = constraint_of(window(std::max<std::int64_t>(own_length, 2)));
          return constraint.at(dt) || constraint.saw_wider_growth;
        });
      };
      const auto examine_reflections = [&] {
        if (scan_.is_rough(point)) return;
        ReflectionConstraint constraint(problem_.data, axis, upper, point, problem_.unit_step.value_or(0) / 2,
                                        shows_growth);
        if (const auto found = search_.examine(constraint, true)) search_.record(found->first, found->second, true);
      };
      // On a line the test of reflections is cheap, and it comes first as it describes a mode best.
      if (grid_.dimensions == 1) examine_reflections();
      const Neighbourhood where = window(length);
      const bool is_known = grid_.dimensions == 1 && std::ranges::count(examined_, where.window) > 0;
      if (!is_known && examine(where, axis) && grid_.dimensions > 1) examine_reflections();
      examined_.push_back(where.window);
    }
  }

  /// `sides` has -1 or 1 for each axis whose lower or upper end meets the others, and 0 for the rest. The window is
  /// small, so growth at every step may come from its cuts, and does not count.
  void examine_corner_of_domain(const PerAxis<int>& sides, int count) {
    const Box& interior = scheme_.interior();
    GridPoint centre = search_.cause() ? search_.cause()->point : scan_.extremes().front();
    const std::int64_t length = side_of_corner(count);
    for (int axis = 1; axis <= grid_.dimensions; ++axis) {
      const int dim = grid_.dim(axis);
      centre.index[dim] = std::clamp(centre.index[dim], interior.lower[dim], interior.upper[dim] - 1);
      if (sides[axis] == 0) continue;
      if (!scheme_.couples_at_end(axis, sides[axis] > 0)) return;
      if (length < 2 * scheme_.reach(dim) + 2) return;
      centre.index[dim] = sides[axis] > 0 ? interior.upper[dim] - 1 : interior.lower[dim];
    }
    Neighbourhood where{.centre = centre, .linearisation = problem_.linearisations[0]};
    for (int axis = 1; axis <= grid_.dimensions; ++axis) {
      const int dim = grid_.dim(axis);
      if (sides[axis] != 0)
        resolve(where, dim, sides[axis] > 0 ? scheme_.extent().upper[dim] : scheme_.extent().lower[dim], length);
    }
    LocalConstraint constraint = constraint_of(where);
    auto found = search_.examine(constraint, true, true);
    if (!found || found->first == 0) return;
    attribute(found->second, where.window);
    search_.record(found->first, found->second, true);
  }

  /// Where two ends each hold a mode, their corner holds a faster one. In 3-D the edges follow the corners.
  void examine_corners_of_domain() {
    const double deadline = algebra::work_spent() + 1e9 * budget::searching_corners;
    for (int count = grid_.dimensions; count > 1; --count) {
      for (int code = 0; code < (grid_.dimensions == 2 ? 9 : 27); ++code) {
        const PerAxis<int> sides = {0, code % 3 - 1, code / 3 % 3 - 1, grid_.dimensions == 2 ? 0 : code / 9 - 1};
        if (search_.is_settled() || algebra::work_spent() > deadline) return;
        if (std::ranges::count(sides, 0) == axis_count - count) examine_corner_of_domain(sides, count);
      }
    }
  }

  /// Those that the scan found, and those at the seam of a periodic axis.
  [[nodiscard]] std::vector<CoefficientScan::Jump> all_jumps() const {
    std::vector<CoefficientScan::Jump> jumps;
    for (int dim = 0; dim < 3; ++dim) {
      std::set<GridPoint> seam;
      for (GridPoint point : grid_.period()[dim] != 0 ? scan_.extremes() : std::vector<GridPoint>()) {
        point.index[dim] = 0;
        if (seam.insert(point).second && scan_.jumps_at(point, dim)) jumps.push_back({point, dim});
      }
    }
    jumps.insert(jumps.end(), scan_.jumps().begin(), scan_.jumps().end());
    return jumps;
  }

  /// At the corner of a material, a cell has unlike neighbours along several axes at once.
  void examine_corner(const CoefficientScan::Jump& jump) {
    std::vector<int> dims = {jump.dim};
    for (int dim = 0; dim < 3; ++dim) {
      bool jumps = false;
      for (int neighbour = 0; neighbour < 4 && dim != jump.dim; ++neighbour) {
        GridPoint point = jump.point;
        point.index[dim] += neighbour % 2;
        point.index[jump.dim] -= neighbour / 2;
        jumps = jumps || scan_.jumps_at(point, dim);
      }
      if (jumps) dims.push_back(dim);
    }
    const std::int64_t length = side_of_corner(static_cast<int>(dims.size()));
    if (dims.size() == 1 || length < 3) return;
    Neighbourhood where = line(jump.point, jump.dim, length);
    for (const int dim : dims) resolve(where, dim, jump.point.index[dim], length);
    examine(where);
  }

  void examine_jumps() {
    const std::vector<CoefficientScan::Jump> jumps = all_jumps();
    std::vector<std::pair<double, CoefficientScan::Jump>> ranked;
    double deadline = algebra::work_spent() + 1e9 * budget::comparing_points;
    for (const CoefficientScan::Jump& jump : jumps) {
      if (algebra::work_spent() > deadline) {
        if (jump.contrast > 0.5)
          problem_.notes.insert(
              "the coefficients jump at very many places, and the actual rows were tested at the sharpest");
        break;
      }
      ranked.emplace_back(danger_of(jump.point, jump.dim, 4), jump);
    }
    std::ranges::stable_sort(ranked, std::greater<>(), [](const auto& entry) { return entry.first; });
    deadline = algebra::work_spent() + 1e9 * budget::searching_jumps;
    for (std::size_t k = 0; k < ranked.size() && !search_.is_settled(); ++k) {
      const auto& [danger, jump] = ranked[k];
      if (k >= budget::fewest_jumps && (algebra::work_spent() > deadline || danger <= 0)) break;
      const std::int64_t length =
          window_length(jump.dim, grid_.dimensions == 1 ? budget::window_on_face : budget::window_at_jump);
      const Neighbourhood where = line(jump.point, jump.dim, length);
      // A window that was searched already holds the modes near its middle, and near an end of the grid.
      const Box near = line(jump.point, jump.dim, length / 2).window;
      const auto holds = [&](const Box& window) { return intersection(window, near) == near; };
      if (length * problem_.state_size > budget::largest_window || std::ranges::any_of(examined_, holds)) continue;
      if (!scan_.varies_in_time()) examined_.push_back(where.window);
      examine(where);
      examine_corner(jump);
    }
  }

  LimitSearch& search_;
  StudiedProblem& problem_;
  LinearisedScheme& scheme_;
  const CoefficientScan& scan_;
  const Grid& grid_;
  std::vector<Box> examined_;
};

}  // namespace

void search_actual_rows(LimitSearch& search) { ActualRows(search).run(); }

}  // namespace courant
