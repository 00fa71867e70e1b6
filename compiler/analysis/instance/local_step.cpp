/// The modes of a linearised step, in double precision and in any units.
///
/// The equations are A(theta) v + B(theta) s = 0, for the new values v, stages included, and the old ones s. Solving
/// them in block triangular order gives the amplification matrix G, which is then split into its irreducible blocks. So
/// a field that does not act back costs nothing, and cannot spoil the other roots. Each block is balanced before its
/// eigenvalues are found, which makes fields of sizes 1e-12 and 1e8 alike.
///
/// Rounding moves a root of multiplicity m by the m-th root of the error, and a wave equation has double roots on the
/// unit circle. No one tolerance suits all m. So a root that grows is found again with each weight moved a little, by
/// far more than rounding does. It counts only if it moves by less than half of its growth.
///
/// The same law tells a defective root, in any units: one of a Jordan block of size m moves like the m-th root of a
/// change in the weights, and any other in proportion to it.

#include "compiler/analysis/instance/local_step.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <span>

#include "compiler/algebra/polynomial/work_budget.hpp"
#include "compiler/analysis/budgets.hpp"
#include "compiler/analysis/instance/dense_eigenvalues.hpp"
#include "compiler/analysis/tolerances.hpp"
#include "compiler/discretise/strong_components.hpp"

// NOLINTBEGIN(readability-identifier-naming): LAPACK's name.
extern "C" {
void zgesv_(const int* size, const int* columns, std::complex<double>* matrix, const int* stride, int* pivots,
            std::complex<double>* right, const int* right_stride, int* status);
}
// NOLINTEND(readability-identifier-naming)

namespace courant {
namespace {

using StepValue = LocalStep::Value;

/// Special to no scheme, so that an entry of G vanishes there only if it always does.
constexpr Wave generic_wave = {1.1L, 0.7L, 1.9L};

bool is_finite_value(const StepValue& value) { return std::isfinite(value.real()) && std::isfinite(value.imag()); }
double magnitude_of(const StepValue& value) { return std::abs(value.real()) + std::abs(value.imag()); }

/// exp(I angle), exactly at 0 and pi, where real weights then give a real matrix.
StepValue phase_factor(Real angle) {
  const StepValue factor = std::polar(1.0, static_cast<double>(angle));
  return std::abs(factor.imag()) < 1e-15 ? StepValue(factor.real()) : factor;
}

/// Solves in place, for a matrix and right sides that are stored by columns. Rows and columns are first scaled to one
/// size, as the choice of pivots would otherwise depend on the units. False if it is singular.
bool solve_scaled(std::vector<StepValue> matrix, int size, std::vector<StepValue>& right) {
  const int columns = static_cast<int>(right.size()) / size;
  std::vector<double> column_scales(size, 1);
  for (int pass = 0; pass < 5; ++pass) {
    const bool is_by_rows = pass % 2 == 0;
    for (int line = 0; line < size; ++line) {
      const auto entry = [&](int k) -> StepValue& { return matrix[is_by_rows ? line + k * size : k + line * size]; };
      double largest = 0;
      for (int k = 0; k < size; ++k) largest = std::max(largest, magnitude_of(entry(k)));
      if (!std::isnormal(largest)) return false;
      const double scale = std::ldexp(1.0, -std::ilogb(largest));
      for (int k = 0; k < size; ++k) entry(k) *= scale;
      for (int k = 0; k < columns && is_by_rows; ++k) right[line + k * size] *= scale;
      if (!is_by_rows) column_scales[line] *= scale;
    }
  }
  std::vector<int> pivots(size);
  int status = 0;
  zgesv_(&size, &columns, matrix.data(), &size, pivots.data(), right.data(), &size, &status);
  for (std::size_t k = 0; k < right.size(); ++k) right[k] *= column_scales[k % size];
  return status == 0;
}

/// The next of a fixed sequence of factors within `jitter` of 1.
double jitter_factor(std::uint32_t& noise, double jitter) {
  noise = noise * 1664525U + 1013904223U;
  return 1 + jitter * (0x1p-31 * noise - 1);
}

/// The largest entry in the solution of one block of a matrix, for a right side that is special to no scheme.
double gain_of_block(const std::vector<StepValue>& matrix, std::size_t size, const std::vector<int>& block) {
  std::vector<StepValue> own;
  std::vector<StepValue> right;
  for (const int column : block) {
    for (const int row : block) own.push_back(matrix[column * size + row]);
    right.emplace_back(std::sin(column * column + 1));
  }
  if (!solve_scaled(own, static_cast<int>(block.size()), right)) return HUGE_VAL;
  return magnitude_of(std::ranges::max(right, {}, magnitude_of));
}

/// How far those of `roots` that lie near `z` have gone, to become some of `moved`.
double displacement_near(StepValue z, const std::vector<StepValue>& roots, const std::vector<StepValue>& moved) {
  double farthest = 0;
  for (const StepValue& own : moved) {
    const StepValue origin = std::ranges::min(roots, {}, [&](const StepValue& root) { return std::norm(root - own); });
    if (std::abs(origin - z) < tolerance::reach_of_defect) farthest = std::max(farthest, std::abs(origin - own));
  }
  return farthest;
}

/// The m for which the roots near `z` move like the m-th root of a change, or 1 if they follow no such law.
template <class MovedBy>
int order_of_motion(StepValue z, const std::vector<StepValue>& roots, const MovedBy& moved_by) {
  const auto [slight, strong] = tolerance::defect_probes;
  const double near = displacement_near(z, roots, moved_by(slight));
  const double far = displacement_near(z, roots, moved_by(strong));
  if (near < strong || far < 2 * near || far > tolerance::reach_of_defect) return 1;
  return std::max(1, static_cast<int>(std::lround(std::log(strong / slight) / std::log(far / near))));
}

}  // namespace

LocalStep::LocalStep(std::vector<Unknown> unknowns, std::vector<Term> terms)
    : unknowns_(std::move(unknowns)), terms_(std::move(terms)), starts_(unknowns_.size() + 1) {
  std::vector<int> oldest(unknowns_.size());
  std::vector<std::vector<int>> reads(unknowns_.size());
  for (const Term& term : terms_) {
    ++starts_[term.row + 1];
    for (const int shift : term.shift) width_ = std::max(width_, std::abs(shift));
    oldest[term.column] = std::max(oldest[term.column], term.age);
    if (term.age == 0 && term.column != term.row) reads[term.row].push_back(term.column);
  }
  for (int unknown = 0; unknown < std::ssize(unknowns_); ++unknown) {
    starts_[unknown + 1] += starts_[unknown];
    first_source_.push_back(size());
    for (int age = 1; age <= oldest[unknown]; ++age) sources_.emplace_back(unknown, age);
  }
  row_blocks_ = strong_components(reads);

  // Two roots have a formula, so a smaller matrix is not worth splitting.
  state_blocks_ = size() == 2 ? std::vector<std::vector<int>>{{0, 1}} : irreducible_blocks();
}

std::vector<std::vector<int>> LocalStep::irreducible_blocks() const {
  const Matrix pattern = size() > 1 ? matrix(generic_wave, tolerance::weight_jitter) : Matrix();
  std::vector<std::vector<int>> acts(size());
  for (int row = 0; row < size(); ++row) {
    for (int column = 0; column < size(); ++column) {
      if (pattern.empty() || pattern[row * size() + column] != 0.0) acts[row].push_back(column);
    }
  }
  return strong_components(acts);
}

bool LocalStep::is_one_point() const { return unknowns_.empty() || unknowns_.front().point == unknowns_.back().point; }

LocalStep::Matrix LocalStep::constant_weights(double jitter) const {
  Matrix sums(unknowns_.size() * unknowns_.size());
  std::uint32_t noise = 1;
  for (const Term& term : terms_) {
    if (term.age == 0) sums[term.column * unknowns_.size() + term.row] += term.weight * jitter_factor(noise, jitter);
  }
  return sums;
}

/// Rounding keeps weights from cancelling exactly. So a sum counts as zero, and a block as singular, if a slight change
/// of the weights changes it wholly.
std::vector<int> LocalStep::potentials() const {
  const std::size_t count = unknowns_.size();
  const Matrix sums = constant_weights(0);
  const Matrix moved = constant_weights(tolerance::potential_weight_sum);
  std::vector<std::vector<int>> reads(count);
  for (std::size_t k = 0; k < sums.size(); ++k) {
    if (magnitude_of(sums[k]) > magnitude_of(moved[k] - sums[k]))
      reads[k % count].push_back(static_cast<int>(k / count));
  }
  std::vector<int> fields;
  for (const std::vector<int>& block : strong_components(reads)) {
    if (gain_of_block(sums, count, block) < 2 * gain_of_block(moved, count, block)) continue;
    for (const int unknown : block) fields.push_back(unknowns_[unknown].field);
  }
  return fields;
}

void LocalStep::keep_to(const HeldWaves& waves) {
  held_ = waves;
  if (is_one_point()) potentials_ = potentials();
}

bool LocalStep::is_real() const {
  return std::ranges::all_of(terms_, [](const Term& term) { return term.weight.imag() == 0; });
}

double LocalStep::cost() const {
  double total = 400 + static_cast<double>(terms_.size()) * (10 + size());
  for (const auto& block : state_blocks_) {
    const auto own = static_cast<double>(block.size());
    if (own > 2) total += 1000 + own * own * (250 + 4 * own);
  }
  for (const auto& block : row_blocks_) {
    const auto own = static_cast<double>(block.size());
    if (own > 1) total += own * own * (50 + own + 2 * size());
  }
  return total;
}

/// Fills in the rows of `solved`, which give each new value in terms of the old ones.
bool LocalStep::solve_block(const std::vector<int>& block, const std::vector<Value>& weights, bool is_constant,
                            Matrix& solved) const {
  const auto count = static_cast<int>(block.size());
  const int states = size();
  std::vector<Value> own(count > 1 ? count * count : 0);
  Value diagonal = 0;
  for (int local = 0; local < count; ++local) {
    if (is_constant && std::ranges::count(potentials_, unknowns_[block[local]].field) > 0) {
      (count == 1 ? diagonal : own[local + local * count]) = 1;
      continue;
    }
    Value* row = &solved[block[local] * states];
    for (int k = starts_[block[local]]; k < starts_[block[local] + 1]; ++k) {
      const Term& term = terms_[k];
      if (term.age > 0) {
        row[first_source_[term.column] + term.age - 1] -= weights[k];
      } else if (const auto place = std::ranges::lower_bound(block, term.column);
                 place != block.end() && *place == term.column) {
        (count == 1 ? diagonal : own[local + (place - block.begin()) * count]) += weights[k];
      } else {
        const Value* earlier = &solved[term.column * states];
        for (int state = 0; state < states; ++state) row[state] -= weights[k] * earlier[state];
      }
    }
  }
  if (count == 1) {
    const Value inverse = diagonal.imag() == 0 ? 1 / diagonal.real() : 1.0 / diagonal;
    for (int state = 0; state < states; ++state) solved[block[0] * states + state] *= inverse;
    return true;
  }
  std::vector<Value> right(count * states);
  for (int k = 0; k < count * states; ++k) right[k] = solved[block[k % count] * states + k / count];
  if (!solve_scaled(own, count, right)) return false;
  for (int k = 0; k < count * states; ++k) solved[block[k % count] * states + k / count] = right[k];
  return true;
}

LocalStep::Matrix LocalStep::matrix(const Wave& wave, double jitter) const {
  if (size() == 0) return {};
  const Wave held = held_.nearest(wave);
  const bool is_constant = !potentials_.empty() && held == Wave{};
  const int reach = width();
  std::vector<Value> factors;
  factors.reserve(wave.size() * (2 * reach + 1));
  for (const Real angle : held) {
    const Value base = phase_factor(angle);
    const auto centre = std::ssize(factors) + reach;
    factors.resize(centre + reach + 1, 1);
    for (int shift = 1; shift <= reach; ++shift) {
      factors[centre + shift] = factors[centre + shift - 1] * base;
      factors[centre - shift] = std::conj(factors[centre + shift]);
    }
  }
  std::vector<Value> weights;
  weights.reserve(terms_.size());
  std::uint32_t noise = 1;
  for (const Term& term : terms_) {
    Value weight = term.weight * jitter_factor(noise, jitter);
    for (int axis = 0; axis < 3; ++axis) {
      if (term.shift[axis] != 0) weight *= factors[axis * (2 * reach + 1) + reach + term.shift[axis]];
    }
    weights.push_back(weight);
  }
  Matrix solved(unknowns_.size() * size());
  for (const std::vector<int>& block : row_blocks_) {
    if (!solve_block(block, weights, is_constant, solved)) return {};
  }
  Matrix whole(size() * size());
  for (int row = 0; row < size(); ++row) {
    const auto [unknown, age] = sources_[row];
    if (age == 1) std::copy_n(&solved[unknown * size()], size(), &whole[row * size()]);
    if (age > 1) whole[row * size() + row - 1] = 1;
  }
  if (!std::ranges::all_of(whole, is_finite_value)) whole.clear();
  return whole;
}

LocalStep::Matrix LocalStep::block_of(const Matrix& whole, int block) const {
  Matrix own;
  own.reserve(state_blocks_[block].size() * state_blocks_[block].size());
  for (const int column : state_blocks_[block]) {
    for (const int row : state_blocks_[block]) own.push_back(whole[row * size() + column]);
  }
  return own;
}

std::vector<LocalStep::Root> LocalStep::roots_of(const Matrix& whole) const {
  algebra::spend(cost());
  std::vector<Root> found;
  found.reserve(size());
  for (int block = 0; block < std::ssize(state_blocks_) && !whole.empty(); ++block) {
    for (const Value& z : dense_eigenvalues(block_of(whole, block), static_cast<int>(state_blocks_[block].size())))
      found.push_back({z, block});
  }
  return found;
}

std::vector<StepValue> LocalStep::roots(const Wave& wave) const {
  std::vector<Value> values;
  for (const Root& root : roots_of(matrix(wave, 0))) values.push_back(root.z);
  return values;
}

std::vector<StepValue> LocalStep::roots_with_feedback(const Wave& wave, double strength) const {
  const Matrix whole = matrix(wave, 0);
  const Matrix moved = matrix(wave, tolerance::weight_jitter);
  if (moved.empty()) return {};
  const auto parts = irreducible_blocks();
  std::vector<int> blocks(size());
  for (int block = 0; block < std::ssize(parts); ++block) {
    for (const int state : parts[block]) blocks[state] = block;
  }
  Matrix closed = whole;
  for (int row = 0; row < size(); ++row) {
    for (int column = 0; column < size(); ++column) {
      const int place = row * size() + column;
      if (blocks[row] == blocks[column] || whole[place] == 0.0) continue;
      // What is left of weights that cancel is no coupling.
      constexpr double sure_share = 1e-4;
      const bool is_sure = std::abs(moved[place] - whole[place]) < sure_share * std::abs(whole[place]);
      if (is_sure) closed[column * size() + row] = strength / whole[place];
      if (!is_sure) closed[place] = 0;
    }
  }
  return dense_eigenvalues(closed, size());
}

LocalStep::Defect LocalStep::defect(const Wave& wave, Value z) const {
  const std::vector<Value> found = roots(wave);
  if (found.empty()) return {};
  const int mutual = order_of_motion(z, found, [&](double jitter) {
    std::vector<Value> moved;
    for (const Root& root : roots_of(matrix(wave, jitter))) moved.push_back(root.z);
    return moved;
  });
  const int driven = order_of_motion(z, found, [&](double strength) { return roots_with_feedback(wave, strength); });
  return {mutual, std::max(mutual, driven)};
}

/// The mode comes from inverse iteration. Each field is measured against its own size, so units do not matter.
std::optional<runtime::Index3> LocalStep::peak_of(const Matrix& whole, const Root& root) const {
  const std::vector<int>& block = state_blocks_[root.block];
  const auto count = static_cast<int>(block.size());
  const auto unknown = [&](int k) -> const Unknown& { return unknowns_[sources_[block[k]].first]; };
  Matrix shifted = block_of(whole, root.block);
  for (int k = 0; k < count; ++k) shifted[k * count + k] -= root.z * (1 + tolerance::inverse_iteration_shift);
  std::vector<Value> mode;
  for (int k = 0; k < count; ++k) mode.emplace_back(std::sin(k * k + 1));
  if (!solve_scaled(shifted, count, mode) || !solve_scaled(shifted, count, mode)) return unknown(0).point;

  std::map<int, double> sums;
  for (int k = 0; k < count; ++k) sums[unknown(k).field] += std::norm(mode[k]);
  std::map<runtime::Index3, double> shares;
  double near_cut = 0;
  for (int k = 0; k < count; ++k) {
    const double share = std::norm(mode[k]) / sums[unknown(k).field] / static_cast<double>(sums.size());
    shares[unknown(k).point] += share;
    near_cut += unknown(k).is_near_cut ? share : 0;
  }
  const auto even_share = static_cast<double>(std::ranges::count(unknowns_, true, &Unknown::is_near_cut)) /
                          static_cast<double>(unknowns_.size());
  if (near_cut > tolerance::share_near_cut * even_share) return {};
  return std::ranges::max_element(shares, {}, [](const auto& entry) { return entry.second; })->first;
}

LocalStep::Mode LocalStep::fastest(const Wave& wave, const Allowance& allowance) const {
  const Matrix whole = matrix(wave, 0);
  const std::vector<Root> found = roots_of(whole);
  const double least_growth =
      std::max(allowance.least_excess, is_one_point() ? tolerance::least_wave_growth : tolerance::least_row_growth);
  Mode mode;
  std::vector<std::pair<double, Root>> growing;
  for (const Root& root : found) {
    if (allowance.is_principal_only && std::norm(root.z - 1.0) > 0.25) continue;
    const bool alternates = root.z.real() < 0 && std::abs(root.z.imag()) < -1e-6 * root.z.real();
    const double excess = std::log(std::norm(root.z)) / 2 - allowance.for_all - (alternates ? 0 : allowance.of_pde);
    mode.excess = std::max(mode.excess, std::min(excess, 0.0));
    if (excess > least_growth) growing.emplace_back(excess, root);
    for (const Root& other : is_one_point() && std::norm(root.z) > 0.98 ? std::span(found) : std::span<const Root>()) {
      const double distance = std::sqrt(std::norm(root.z - other.z));
      if (distance > 1e-6 && other.block == root.block) mode.gap = std::min(mode.gap, distance);
    }
  }
  std::ranges::stable_sort(growing, std::greater<>(), [](const auto& entry) { return entry.first; });
  growing.resize(std::min(growing.size(), budget::growing_roots));

  const bool is_explicit = row_blocks_.size() == unknowns_.size() && is_one_point();
  std::vector<std::vector<Root>> moved;
  for (const auto& [excess, root] : growing) {
    if (moved.empty() && (excess < tolerance::certain_growth || !is_explicit)) {
      for (const double sign : {1, -1}) moved.push_back(roots_of(matrix(wave, sign * tolerance::weight_jitter)));
    }
    const auto stays = [&, reach = excess / 2 * std::abs(root.z), z = root.z](const std::vector<Root>& others) {
      return std::ranges::any_of(others, [&](const Root& other) { return std::abs(other.z - z) < reach; });
    };
    if (!std::ranges::all_of(moved, stays)) continue;
    const auto peak = is_one_point() ? std::optional(unknowns_[0].point) : peak_of(whole, root);
    if (peak) return {excess, root.z, *peak, mode.gap, mode.has_wider_growth};
    mode.has_wider_growth = true;
  }
  return mode;
}

}  // namespace courant
