/// Finding the limit of the step at one point takes milliseconds, and a grid has millions. But the limit depends on
/// the point only through a few coefficients. So the range of each is cut into bins, every point is visited once, and
/// one point is kept for each combination of bins that occurs:
///
///      density ^  . . . o .        o  a class: some points have such values
///              |  . o o . .
///              |  o . . . o        A layer one cell thick has a class of its own, however large the grid.
///              +------------> speed
///
/// The extremes of each coefficient are kept exactly, and so is one place for each pair of classes that are neighbours
/// across a jump. Nothing of the grid's size is stored. On a large grid a row is only summarised, by its extremes and
/// its variation along and across it; its points are sorted only if no earlier row had nearly the same summary.

#include "compiler/analysis/instance/coefficient_scan.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>
#include <unordered_map>
#include <unordered_set>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/tolerances.hpp"
#include "compiler/symbolic/unsupported.hpp"
#include "runtime/cpu/cpu_info.hpp"

namespace courant {
namespace {

/// Rows are cut into parts of this length, whose values stay in the first cache.
constexpr std::int64_t part_length = 512;
/// The bins are chosen from a sample of about this many points.
constexpr std::int64_t sampled_points = 8192;
/// A coefficient of one sign whose range lies between these ratios is binned by its logarithm, as densities should be.
/// One of a wider range is the tail of a pulse, whose small values do not matter.
constexpr std::array<double, 2> logarithmic_ratios = {8, 1e7};

/// The bits of a float grow like the logarithm of its magnitude.
double rough_logarithm(double value) { return std::bit_cast<std::int32_t>(static_cast<float>(value)); }

/// By value, so that loops with it are vectorised. It is `b` if `a` is not a number.
double larger_of(double a, double b) { return a > b ? a : b; }

bool is_jump(double a, double b, double least) {
  return std::abs(a - b) > larger_of(tolerance::jump_in_coefficient * larger_of(std::abs(a), std::abs(b)), least);
}

struct RowRange {
  double least;
  double most;
};

COURANT_FOR_EACH_CPU RowRange range_of_row(std::span<const double> row) {
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
#pragma omp simd reduction(min : least) reduction(max : most) simdlen(16)
  for (std::size_t k = 0; k < row.size(); ++k) {
    least = row[k] < least ? row[k] : least;
    most = row[k] > most ? row[k] : most;
  }
  return {least, most};
}

/// The sum of the differences that exceed `least`.
COURANT_FOR_EACH_CPU double variation_between(std::span<const double> a, const double* b, double least) {
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
  for (std::size_t k = 0; k < a.size(); ++k) {
    const double difference = std::abs(a[k] - b[k]);
    sum += difference > least ? difference : 0;
  }
  return sum;
}

/// Raises each contrast to that of the jump between `a` and `b` at its place, if there is one.
COURANT_FOR_EACH_CPU void raise_contrasts(const double* a, const double* b, double least, double size,
                                          std::span<double> contrasts) {
#pragma omp simd
  for (std::size_t k = 0; k < contrasts.size(); ++k) {
    const double difference = std::abs(a[k] - b[k]);
    const double larger = larger_of(std::abs(a[k]), std::abs(b[k]));
    const double jump = is_jump(a[k], b[k], least) ? difference : 0;
    contrasts[k] = larger_of(jump / larger_of(larger, size), contrasts[k]);
  }
}

COURANT_FOR_EACH_CPU void add_bins(std::span<const double> measures, double lowest, double density, double weight,
                                   double* keys) {
  constexpr double farthest_bin = 1e6;
#pragma omp simd
  for (std::size_t k = 0; k < measures.size(); ++k) {
    const double place = (measures[k] - lowest) * density + farthest_bin + 0.5;
    const double bin = std::floor(larger_of(place, 0));
    keys[k] += weight * (bin < 2 * farthest_bin ? bin : 2 * farthest_bin);
  }
}

/// Values that differ by less than about 5% of themselves, or of `unit`, have one level.
std::uint64_t level_of(double value, double unit) {
  constexpr unsigned dropped_bits = 48;
  return (std::bit_cast<std::uint64_t>(std::abs(value) + unit) >> dropped_bits) * 2 + (value < 0 ? 1 : 0);
}

void add_to_hash(std::uint64_t& hash, std::uint64_t value) {
  hash = (std::rotl(hash, 23) ^ value) * 0x9E3779B97F4A7C15U;
}

}  // namespace

std::vector<double> scattered_times(double duration, double count) {
  const int parts = static_cast<int>(count) - 1;
  std::vector<double> times = {0};
  for (int k = 1; k < parts; ++k)
    times.push_back(duration * (k + std::remainder(k * k * std::numbers::phi, 1.0)) / parts);
  times.push_back(duration);
  return times;
}

/// Compares each row with itself one point back, with the row before, and with that of the plane before.
class CoefficientScan::JumpFinder {
 public:
  explicit JumpFinder(const CoefficientScan& scan)
      : scan_(scan),
        may_jump_(std::ranges::any_of(scan.scales_, &Scale::may_jump)),
        earlier_(scan.box_.size(0) > 1 ? scan.box_.size(1) : std::min<std::int64_t>(2, scan.box_.size(1))) {}

  /// Adds how much a row varies in each direction to its summary.
  void summarise(const GridPoint& first, const Rows& rows, std::uint64_t& summary) {
    for (int dim = 0; dim < 3; ++dim) {
      suspects_[dim].clear();
      for (std::size_t k = 0; k < rows.size() && has_neighbour(first, dim); ++k) {
        const Scale& scale = scan_.scales_[k];
        if (!scale.may_jump) continue;
        const double variation =
            variation_between(rows[k].subspan(dim / 2), before(first, rows, dim, k), scale.least_jump);
        if (variation > 0) suspects_[dim].push_back(k);
        add_to_hash(summary, level_of(variation, scale.least_jump));
      }
    }
  }

  /// Keeps the jumps of the row that was last summarised.
  void collect(const GridPoint& first, const Rows& rows) {
    for (int dim = 0; dim < 3; ++dim) {
      if (!suspects_[dim].empty()) collect_along(first, rows, dim);
    }
  }

  void remember(const GridPoint& first, const Rows& rows) {
    if (!may_jump_) return;
    auto& own = earlier_[(first.index[1] - scan_.box_.lower[1]) % std::ssize(earlier_)];
    own.resize(rows.size());
    for (std::size_t k = 0; k < rows.size(); ++k) own[k].assign(rows[k].begin(), rows[k].end());
  }

  [[nodiscard]] std::vector<Jump> sharpest_first() const {
    std::vector<Jump> jumps;
    for (const auto& entry : sorted()) jumps.push_back(entry.second);
    return jumps;
  }

 private:
  struct Candidate {
    std::size_t at = 0;
    std::uint64_t kind = 0;
  };

  [[nodiscard]] bool has_neighbour(const GridPoint& first, int dim) const {
    return may_jump_ && (dim == 2 || first.index[dim] > scan_.box_.lower[dim]);
  }

  /// The values of a coefficient one point back along `dim`. Along the row they belong to its points from the second
  /// on.
  [[nodiscard]] const double* before(const GridPoint& first, const Rows& rows, int dim, std::size_t k) const {
    if (dim == 2) return rows[k].data();
    return earlier_[(first.index[1] - scan_.box_.lower[1] - dim) % std::ssize(earlier_)][k].data();
  }

  void collect_along(const GridPoint& first, const Rows& rows, int dim) {
    const std::size_t skipped = dim / 2;
    contrasts_.assign(rows[0].size() - skipped, 0);
    for (const std::size_t k : suspects_[dim]) {
      const Scale& scale = scan_.scales_[k];
      raise_contrasts(&rows[k][skipped], before(first, rows, dim, k), scale.least_jump, scale.size, contrasts_);
    }
    candidates_.clear();
    for (std::size_t at = 0; at < contrasts_.size(); ++at) {
      if (contrasts_[at] > weakest_kept_) candidates_.push_back({at, static_cast<std::uint64_t>(dim)});
    }
    // Jumps are of one kind if all coefficients have the same levels on their two sides.
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const double size = scan_.scales_[k].size;
      const double* earlier = before(first, rows, dim, k);
      for (auto& [at, kind] : candidates_) {
        add_to_hash(kind, level_of(rows[k][at + skipped], size));
        add_to_hash(kind, level_of(earlier[at], size));
      }
    }
    for (const auto& [at, kind] : candidates_) {
      GridPoint point = first;
      point.index[2] += static_cast<std::int64_t>(at + skipped);
      keep(kind, {point, dim, contrasts_[at]});
    }
  }

  void keep(std::uint64_t kind, const Jump& jump) {
    if (jump.contrast <= weakest_kept_) return;
    Jump& kept = found_[kind];
    if (jump.contrast > kept.contrast) kept = jump;
    if (found_.size() >= 2 * budget::kinds_of_jump) forget_weakest();
  }

  [[nodiscard]] std::vector<std::pair<std::uint64_t, Jump>> sorted() const {
    std::vector<std::pair<std::uint64_t, Jump>> all(found_.begin(), found_.end());
    std::ranges::sort(all, {}, [](const auto& entry) { return std::pair(-entry.second.contrast, entry.first); });
    return all;
  }

  void forget_weakest() {
    auto all = sorted();
    all.resize(budget::kinds_of_jump);
    weakest_kept_ = all.back().second.contrast;
    found_ = {all.begin(), all.end()};
  }

  const CoefficientScan& scan_;
  bool may_jump_;
  /// The rows of one plane, or in a single plane the last two.
  std::vector<std::vector<std::vector<double>>> earlier_;
  /// By dimension: the coefficients that may jump along it in the present row.
  std::array<std::vector<std::size_t>, 3> suspects_;
  /// At each point of that row that has one before it.
  std::vector<double> contrasts_;
  std::vector<Candidate> candidates_;
  std::unordered_map<std::uint64_t, Jump> found_;
  double weakest_kept_ = 0;
};

CoefficientScan::CoefficientScan(GridValues& data, const std::vector<Coefficient>& coefficients, const Box& box,
                                 std::vector<double> times, double dt, std::size_t most_classes)
    : data_(data),
      formula_(data.grid.values, data.problem.complex),
      box_(box),
      times_(std::move(times)),
      most_classes_(most_classes) {
  for (const Coefficient& coefficient : coefficients) {
    const ex formula = data.resolved(coefficient.formula);
    if (data.problem.symbols->samples(formula).empty()) continue;
    outputs_.push_back(formula_.add(formula));
    scales_.push_back(
        {coefficient.kind != Coefficient::Kind::state, coefficient.kind == Coefficient::Kind::written_out});
  }
  leaves_ = data.leaves_of(formula_);
  evaluator_.emplace(data, formula_, leaves_, outputs_, dt);
  const auto is_stored = [](const GridValues::Leaf& leaf) { return leaf.field >= axis_count; };
  const bool reads_files = std::ranges::any_of(leaves_, is_stored);
  has_time_ = std::ranges::count(leaves_, 0, &GridValues::Leaf::field) > 0;
  if (!has_time_) times_.resize(1);
  for (int axis = 1; axis <= data.grid.dimensions; ++axis) {
    if (reads_files || std::ranges::count(leaves_, axis, &GridValues::Leaf::field) > 0) continue;
    const int dim = data.grid.dim(axis);
    box_.lower[dim] += box_.size(dim) / 2;
    box_.upper[dim] = box_.lower[dim] + 1;
  }
  const auto points = static_cast<double>(box_.count());
  if (points > budget::scanned_points)
    throw Unsupported("the coefficients vary over too many points to visit them all");
  // On a large grid, fewer times are looked at, and a formula without a jump is taken to be resolved.
  if (times_.size() > 1)
    times_ = scattered_times(times_.back(), std::clamp(budget::points_at_all_times / points, 3.0, budget::most_times));
  const bool is_continuous = std::ranges::none_of(formula_.nodes(), [](const NumericFormula::Node& node) {
    return fn::function(node.function).regularity == fn::Regularity::jump;
  });
  for (Scale& scale : scales_)
    scale.may_jump &= reads_files || !is_continuous || points <= budget::points_scanned_twice;
  choose_scales();
  while (!classify()) bins_ /= 2;
}

template <class Visit>
bool CoefficientScan::for_each_row(std::int64_t stride, const Visit& visit) const {
  std::int64_t count = 0;
  for (const double time : times_) {
    // Parts overlap by a point, so that no jump falls between two.
    for (std::int64_t start = box_.lower[2]; start == box_.lower[2] || start + 1 < box_.upper[2];
         start += part_length - 1) {
      const std::int64_t length = std::min(part_length, box_.upper[2] - start);
      for (std::int64_t plane = box_.lower[0]; plane < box_.upper[0]; ++plane) {
        algebra::check_interrupt();
        for (std::int64_t row = box_.lower[1]; row < box_.upper[1]; ++row) {
          const GridPoint first{{plane, row, start}, time};
          if (count++ % stride == 0 && !visit(first, evaluator_->evaluate(first, length))) return false;
        }
      }
    }
  }
  return true;
}

/// The key of a point is the sum of its bins, each times a weight that no small whole numbers relate to the others.
void CoefficientScan::compute_keys(const Rows& rows, double bins, std::vector<double>& keys) const {
  keys.assign(rows.empty() ? 1 : rows[0].size(), 0);
  std::vector<double> logarithms;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const double weight = std::log(static_cast<double>(k) + std::numbers::pi);
    const Scale& scale = scales_[k];
    logarithms.resize(scale.is_logarithmic ? keys.size() : 0);
    for (std::size_t at = 0; at < logarithms.size(); ++at) logarithms[at] = rough_logarithm(rows[k][at]);
    add_bins(scale.is_logarithmic ? logarithms : rows[k], scale.lowest, bins / scale.width, weight, keys.data());
  }
}

void CoefficientScan::choose_scales() {
  std::vector<std::vector<double>> sample(scales_.size());
  // An odd stride that shares no factor with usual sizes meets all parts of the grid.
  std::int64_t stride = box_.count() * std::ssize(times_) / sampled_points | 1;
  while (std::gcd(stride, box_.size(1)) > 1) stride += 2;
  for_each_row(stride, [&](const GridPoint& /*first*/, const Rows& rows) {
    for (std::size_t k = 0; k < rows.size(); ++k) sample[k].insert(sample[k].end(), rows[k].begin(), rows[k].end());
    return true;
  });
  for (std::size_t k = 0; k < scales_.size(); ++k) {
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
    for (const double value : sample[k]) {
      if (value == RowEvaluator::singular) continue;
      least = std::min(least, value);
      most = std::max(most, value);
    }
    if (least > most) continue;
    Scale& scale = scales_[k];
    const double largest = std::max(most, -least);
    const double smallest = std::max({least, -most, 0.0});
    const bool keeps_its_size = largest < logarithmic_ratios[1] * smallest;
    scale.is_logarithmic = keeps_its_size && largest > logarithmic_ratios[0] * smallest;
    scale.lowest = scale.is_logarithmic ? rough_logarithm(least) : least;
    scale.width = std::abs((scale.is_logarithmic ? rough_logarithm(most) : most) - scale.lowest);
    scale.least_jump =
        keeps_its_size ? tolerance::jump_in_coefficient * smallest : tolerance::jump_beside_range * largest;
    scale.size = keeps_its_size ? 0 : largest;
    // Where the sample shows one value, the few points that differ are told apart by their ratios.
    if (scale.width > 0) continue;
    scale.is_logarithmic = true;
    scale.lowest = rough_logarithm(least);
    scale.width = rough_logarithm(1e3) - rough_logarithm(1);
  }
  const Rows rows(sample.begin(), sample.end());
  std::vector<double> keys;
  for (bins_ = 4096; bins_ > 2; bins_ /= 2) {
    compute_keys(rows, bins_, keys);
    std::unordered_set<double> distinct;
    for (std::size_t at = 0; at < keys.size() && distinct.size() <= most_classes_; ++at) distinct.insert(keys[at]);
    if (distinct.size() <= most_classes_) break;
  }
}

/// False if there are far more classes than the sample led to expect.
bool CoefficientScan::classify() {
  classes_.clear();
  std::unordered_set<double> known;
  std::unordered_set<std::uint64_t> summaries;
  const bool is_large = static_cast<double>(box_.count()) > budget::points_scanned_twice;
  std::vector<double> keys;
  std::vector<std::pair<double, GridPoint>> records(2 * scales_.size(), {-HUGE_VAL, {}});
  JumpFinder finder(*this);
  const bool is_complete = for_each_row(1, [&](const GridPoint& first, const Rows& rows) {
    const auto point_at = [&](std::int64_t at) {
      return GridPoint{{first.index[0], first.index[1], first.index[2] + at}, first.time};
    };
    std::uint64_t summary = 0;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      const auto [least, most] = range_of_row(rows[k]);
      for (const std::size_t side : {0, 1}) {
        const double extreme = side == 0 ? most : least;
        const double height = side == 0 ? most : -least;
        auto& record = records[2 * k + side];
        if (height > record.first) record = {height, point_at(std::ranges::find(rows[k], extreme) - rows[k].begin())};
        add_to_hash(summary, level_of(extreme, scales_[k].size));
      }
    }
    finder.summarise(first, rows, summary);
    if (!is_large || summaries.insert(summary).second) {
      compute_keys(rows, bins_, keys);
      for (std::int64_t at = 0; at < std::ssize(keys); ++at) {
        if ((at == 0 || keys[at] != keys[at - 1]) && known.insert(keys[at]).second)
          classes_.push_back({point_at(at), keys[at]});
      }
      finder.collect(first, rows);
    }
    finder.remember(first, rows);
    return classes_.size() <= 3 * most_classes_ || bins_ < 1;
  });
  extremes_.clear();
  for (const auto& record : records) {
    if (std::ranges::count(extremes_, record.second) == 0) extremes_.push_back(record.second);
  }
  if (extremes_.empty()) extremes_ = {classes_.at(0).point};
  jumps_ = finder.sharpest_first();
  return is_complete;
}

std::vector<GridPoint> CoefficientScan::members(const std::set<double>& wanted) const {
  std::vector<GridPoint> points;
  if (scales_.empty() || static_cast<double>(box_.count() * std::ssize(times_)) > budget::points_scanned_twice)
    return points;
  std::vector<double> keys;
  std::vector<double> finer_keys;
  for (const double finer : {1024, 16, 4, 2}) {
    std::unordered_set<double> known;
    points.clear();
    const bool is_complete = for_each_row(1, [&](const GridPoint& first, const Rows& rows) {
      compute_keys(rows, bins_, keys);
      finer_keys.clear();
      for (std::int64_t at = 0; at < std::ssize(keys); ++at) {
        if (!wanted.contains(keys[at])) continue;
        if (finer_keys.empty()) compute_keys(rows, std::min(finer * bins_, 1e5), finer_keys);
        if (known.insert(finer_keys[at]).second)
          points.push_back({{first.index[0], first.index[1], first.index[2] + at}, first.time});
      }
      return points.size() <= most_classes_;
    });
    if (is_complete) break;
  }
  return points;
}

bool CoefficientScan::jumps_at(const GridPoint& point, int dim, bool is_written_out_only) const {
  if (!varies_along(dim)) return false;
  GridPoint before = point;
  before.index[dim] -= 1;
  if (before.index[dim] < 0) before.index[dim] += data_.grid.period()[dim];
  const std::vector<double> here = evaluator_->at(point);
  const std::vector<double> there = evaluator_->at(before);
  for (std::size_t k = 0; k < scales_.size(); ++k) {
    const bool counts = scales_[k].may_jump && (scales_[k].is_written_out || !is_written_out_only);
    if (counts && is_jump(here[k], there[k], scales_[k].least_jump)) return true;
  }
  return false;
}

bool CoefficientScan::is_rough(const GridPoint& point) const {
  for (int dim = 0; dim < 3 && std::ranges::any_of(scales_, &Scale::is_written_out); ++dim) {
    GridPoint next = point;
    ++next.index[dim];
    if (point.index[dim] > box_.lower[dim] && jumps_at(point, dim, true)) return true;
    if (next.index[dim] < box_.upper[dim] && jumps_at(next, dim, true)) return true;
  }
  return false;
}

}  // namespace courant
