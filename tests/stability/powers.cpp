// The arithmetic of the stability oracle: the largest norm of G^n on one grid, over all waves and all n up to N.
//
// It reads questions from standard input, as oracle.py writes them, and answers each with a line: the logarithm of that
// norm to the base 2, and the phase angles of the wave that has it.
//
// The waves are a lattice, and rays whose distances from the multiples of pi/2 fall geometrically to below the space
// step. From the best local maxima among them a compass search climbs until its surroundings are flat. It does so for
// the largest norm, which has a peak where roots meet; for the last one, which has a peak where damping is weakest; and
// in 1-D for the inverse of the implicit operator, near whose poles a narrow band of waves may grow.
#include <gmpxx.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <iostream>
#include <istream>
#include <map>
#include <numbers>
#include <ostream>
#include <utility>
#include <vector>

#include "amplification.hpp"
#include "growth.hpp"

namespace oracle {
namespace {

// At an effort of 1. More effort multiplies the counts and divides the strides.
constexpr int kGuardBits = 40;
constexpr int kLinePoints = 48;
constexpr int kPlanePoints = 12;
constexpr int kRayDirections = 8;
constexpr int kRingDirections = 24;
constexpr int kClimbs = 2;
constexpr double kLineStrideBits = 3;
constexpr double kPlaneStridesToSpaceStep = 6;

// Distances are in tan(theta/4), and are given as d for 2^-d.
constexpr double kRayStartBits = 4;
constexpr int kBitsPastStep = 6;
constexpr std::array<double, 2> kRingBits{5, 9};
constexpr double kSharpPeakBits = 16;

constexpr int kMovesPerHalving = 4;
constexpr double kFlatBits = 0.5;
constexpr double kFlatPeakShare = 0.01;
constexpr double kFlatLastShare = 0.25;
// The norm of a neutral wave's last power varies by this much with its phase.
constexpr double kPhaseNoiseBits = 8;
// A wave that loses this many bits in each step has only damped neighbours.
constexpr double kDampedBitsPerStep = 0.125;
// A potential's operator vanishes at the constant wave to at most this order.
constexpr int kPotentialOrder = 4;

struct Question {
  int axes = 1;
  int fineness = 0;   // the space step is 2^-fineness
  int squarings = 0;  // N = 2^squarings
  bool allowance = false;
  bool potential = false;  // leaves out the constant wave
  int effort = 1;
  double enough = 0;  // the search ends at a peak above this
  Equations equations;
};

std::istream& operator>>(std::istream& in, Question& question) {
  in >> question.axes >> question.fineness >> question.squarings >> question.allowance >> question.potential;
  return in >> question.effort >> question.enough >> question.equations;
}

using Move = std::array<double, 2>;
using Measure = double Growth::*;
constexpr std::array<Measure, 3> kMeasures{&Growth::raw_peak, &Growth::last, &Growth::pole};

struct Sample {
  Wave wave;
  Growth growth;
};

// A local maximum of a measure, and the moves by which to leave it.
struct Start {
  Sample sample;
  Measure measure = nullptr;
  std::vector<Move> moves;
};

bool is_flat(Measure measure, const Growth& top, const Growth& side) {
  const double height = measure == &Growth::pole ? 0 : std::abs(top.*measure);
  const double drop = top.*measure - side.*measure;
  if (measure == &Growth::last) return top.last > 0 || drop < kPhaseNoiseBits + kFlatLastShare * height;
  return drop < kFlatBits + kFlatPeakShare * height;
}

Move towards(int k, int directions, double distance) {
  const double angle = 2 * std::numbers::pi * k / directions;
  if (4 * k % directions == 0) return {distance * std::round(std::cos(angle)), distance * std::round(std::sin(angle))};
  return {distance * std::cos(angle), distance * std::sin(angle)};
}

void consider(std::vector<Start>& starts, const Sample& sample, const std::vector<Growth>& sides,
              const std::vector<Move>& moves) {
  for (const Measure measure : kMeasures) {
    const auto is_below = [&](const Growth& side) { return side.*measure <= sample.growth.*measure; };
    const auto is_level = [&](const Growth& side) { return is_flat(measure, sample.growth, side); };
    if (std::ranges::all_of(sides, is_below) && !std::ranges::all_of(sides, is_level)) {
      starts.push_back({sample, measure, moves});
    }
  }
}

// How many bits the elimination may lose.
long conditioning_bits(const Question& question) {
  long longest = 0;
  for (const Term& term : question.equations.terms) longest = std::max(longest, term.weight.bits());
  const int near_constant = question.potential ? kPotentialOrder * (question.fineness + 2 * kBitsPastStep) : 0;
  return 2 * longest + near_constant + kGuardBits;
}

class Search {
 public:
  explicit Search(const Question& question)
      : question_(question),
        is_real_(std::ranges::all_of(question.equations.terms, [](const Term& t) { return sgn(t.weight.im) == 0; })),
        bits_(conditioning_bits(question) + question.effort * kGuardBits + 2 * question.squarings),
        amplification_(question.equations, bits_, conditioning_bits(question)),
        powers_(question.equations.size, question.squarings, question.allowance, question.effort * kGuardBits),
        matrix_(question.equations.size * question.equations.size),
        quarter_turn_(sqrt(mpz_class(2) << (2 * bits_)) - fixed(1)),
        constant_radius_(fixed(std::exp2(-question.fineness - 2 * kBitsPastStep))) {}

  void run() {
    const std::vector<Sample> anchors = scan_lattice();
    climb_from(lattice_starts_);
    for (const Sample& anchor : anchors) {
      if (question_.axes == 1 || !is_damped(anchor)) scan_round(anchor);
    }
    climb_from(ray_starts_);
    climb_from(ring_starts_);
    for (const Sample& peak : sharp_peaks_) scan_round(peak);
  }

  void print(std::ostream& out) const {
    out << worst_.growth.peak;
    for (const mpz_class& t : worst_.wave) out << ' ' << 4 * std::atan(mpq_class(t, fixed(1)).get_d());
    out << '\n' << std::flush;
  }

 private:
  bool is_done() const { return worst_.growth.peak > question_.enough; }

  bool is_damped(const Sample& sample) const {
    return std::ldexp(sample.growth.last, -question_.squarings) < -kDampedBitsPerStep;
  }

  mpz_class fixed(double value) const {
    constexpr int kMantissaBits = 53;
    int exponent = 0;
    const mpz_class mantissa(std::ldexp(std::frexp(value, &exponent), kMantissaBits));
    return (mantissa << bits_) >> (kMantissaBits - exponent);
  }

  Sample sample_at(Wave wave) {
    Sample sample{std::move(wave), {}};
    const auto is_long = [&](const mpz_class& t) { return abs(t) < constant_radius_; };
    if (is_done() || (question_.potential && std::ranges::all_of(sample.wave, is_long))) return sample;
    const bool is_regular = amplification_.evaluate(sample.wave, matrix_);
    sample.growth = is_regular ? powers_.growth(matrix_, bits_) : Growth{kBoundless, kBoundless, kBoundless};
    if (is_regular && question_.axes == 1 && !question_.potential) sample.growth.pole = amplification_.pole_bits();
    if (sample.growth.peak > worst_.growth.peak) worst_ = sample;
    return sample;
  }

  Sample sample_beside(const Sample& from, const Move& move) {
    return sample_at({from.wave[0] + fixed(move[0]), from.wave[1] + fixed(move[1])});
  }

  // For theta = 2*pi*k/points, with k from 0 to points - 1.
  mpz_class coordinate(int k, int points) const {
    if (2 * k > points) return -coordinate(points - k, points);
    if (2 * k == points) return fixed(1);
    if (4 * k == points) return quarter_turn_;
    return fixed(std::tan(std::numbers::pi / 2 * k / points));
  }

  std::vector<Move> compass(double distance) const {
    if (question_.axes == 1) return {{distance, 0}, {-distance, 0}};
    std::vector<Move> moves;
    for (int k = 0; k < kRayDirections; ++k) moves.push_back(towards(k, kRayDirections, distance));
    return moves;
  }

  // Real weights give the wave -theta the conjugate matrix, so of the two only the lesser index is used.
  std::pair<int, int> lattice_index(int i, int j, int points) const {
    const auto wrapped = [&](int a, int b) {
      return std::pair((a + points) % points, question_.axes == 1 ? 0 : (b + points) % points);
    };
    return is_real_ ? std::min(wrapped(i, j), wrapped(-i, -j)) : wrapped(i, j);
  }

  // Returns the samples at the multiples of pi/2.
  std::vector<Sample> scan_lattice() {
    const int effort = question_.effort;
    const int points = question_.axes == 1 ? kLinePoints * effort * effort : kPlanePoints * effort;
    std::map<std::pair<int, int>, Sample> lattice;
    for (int i = 0; i < points; ++i) {
      for (int j = 0; j < (question_.axes == 1 ? 1 : points); ++j) {
        if (lattice_index(i, j, points) != std::pair(i, j)) continue;
        lattice[{i, j}] = sample_at({coordinate(i, points), coordinate(j, points)});
      }
    }
    std::vector<Sample> anchors;
    for (const auto& [index, sample] : lattice) {
      const auto [i, j] = index;
      if (4 * i % points == 0 && 4 * j % points == 0) {
        anchors.push_back(sample);
        continue;
      }
      std::vector<Growth> sides;
      for (const int di : {-1, 0, 1}) {
        for (const int dj : {-1, 0, 1}) sides.push_back(lattice.at(lattice_index(i + di, j + dj, points)).growth);
      }
      consider(lattice_starts_, sample, sides, compass(1.0 / points));
    }
    return anchors;
  }

  // Whether the waves on opposite sides of this one have conjugate matrices.
  bool is_mirror(const Wave& wave) const {
    return is_real_ && std::ranges::all_of(wave, [&](const mpz_class& t) { return t == 0 || t == fixed(1); });
  }

  void scan_round(const Sample& centre) {
    if (is_done()) return;
    const bool mirror = is_mirror(centre.wave);
    const int in_plane = (mirror ? kRayDirections : kRayDirections / 2) * question_.effort;
    const int directions = question_.axes == 1 ? 2 : in_plane;
    for (int k = 0; k < (mirror ? directions / 2 : directions); ++k) scan_ray(centre, k, directions);
    if (question_.axes == 1 || !mirror) return;
    for (const double bits : kRingBits) scan_ring(centre, std::exp2(-bits));
  }

  // Past the space step the strides double, as far as the time step.
  std::vector<double> ray_distances() const {
    const double first_stride = question_.axes == 1 ? kLineStrideBits : question_.fineness / kPlaneStridesToSpaceStep;
    const int dense = question_.fineness + kBitsPastStep;
    const int deepest = question_.potential ? dense : std::max(dense, question_.squarings + kBitsPastStep);
    std::vector<double> distances;
    double stride = first_stride / question_.effort;
    double bits = kRayStartBits;
    while (bits <= deepest) {
      distances.push_back(std::exp2(-bits));
      if (bits > dense) stride *= 2;
      bits += stride;
    }
    return distances;
  }

  void scan_ray(const Sample& centre, int k, int directions) {
    const std::vector<double> distances = ray_distances();
    std::vector<Sample> ray;
    for (const double distance : distances) ray.push_back(sample_beside(centre, towards(k, directions, distance)));
    for (std::size_t i = 1; i + 1 < ray.size(); ++i) {
      const std::vector<Move> moves{towards(k, directions, distances[i] / 2),
                                    towards(k, directions, -distances[i] / 2)};
      consider(ray_starts_, ray[i], {ray[i - 1].growth, ray[i + 1].growth}, moves);
    }
  }

  // Long waves may grow only in a narrow cone of directions. Half of the ring mirrors the other half.
  void scan_ring(const Sample& centre, double radius) {
    const int directions = kRingDirections * question_.effort;
    const int half = directions / 2;
    std::vector<Sample> ring;
    for (int k = 0; k < half; ++k) ring.push_back(sample_beside(centre, towards(k, directions, radius)));
    const double step = std::numbers::pi * radius / directions;
    for (int k = 0; k < half; ++k) {
      const std::vector<Move> moves{towards(k + half / 2, directions, step), towards(k + half / 2, directions, -step)};
      consider(ring_starts_, ring[k], {ring[(k + half - 1) % half].growth, ring[(k + 1) % half].growth}, moves);
    }
  }

  void climb_from(const std::vector<Start>& all_starts) {
    for (const Measure measure : kMeasures) {
      std::vector<Start> starts = all_starts;
      std::erase_if(starts, [&](const Start& start) { return start.measure != measure; });
      std::ranges::sort(starts, std::greater{}, [&](const Start& start) { return start.sample.growth.*measure; });
      starts.resize(std::min<std::size_t>(starts.size(), kClimbs * question_.effort));
      for (const Start& start : starts) climb(start);
    }
  }

  // Moves to the best neighbour, a few times at most. True if the last one's surroundings are flat.
  bool ascend(Start& state) {
    for (int count = 0; count < kMovesPerHalving; ++count) {
      std::vector<Sample> sides;
      for (const Move& move : state.moves) sides.push_back(sample_beside(state.sample, move));
      const auto height = [&](const Sample& sample) { return sample.growth.*state.measure; };
      const auto [lowest, highest] = std::ranges::minmax_element(sides, {}, height);
      const bool rises = height(*highest) > height(state.sample);
      if (rises) state.sample = *highest;
      if (is_flat(state.measure, state.sample.growth, lowest->growth)) return true;
      if (!rises) break;
    }
    return false;
  }

  void climb(Start state) {
    // A true pole is followed until the operator counts as singular.
    const long most_halvings = state.measure == &Growth::pole
                                   ? conditioning_bits(question_) + kBitsPastStep
                                   : std::max(question_.fineness, question_.squarings) + kBitsPastStep;
    int halvings = 0;
    while (halvings < most_halvings && !is_done() && !ascend(state)) {
      for (Move& move : state.moves) move = {move[0] / 2, move[1] / 2};
      ++halvings;
    }
    if (halvings > kSharpPeakBits) sharp_peaks_.push_back(state.sample);
  }

  const Question& question_;
  bool is_real_;
  long bits_;
  Amplification amplification_;
  Powers powers_;
  Matrix matrix_;
  mpz_class quarter_turn_;  // tan(pi/8)
  mpz_class constant_radius_;
  Sample worst_;
  std::vector<Start> lattice_starts_;
  std::vector<Start> ray_starts_;
  std::vector<Start> ring_starts_;
  std::vector<Sample> sharp_peaks_;
};

}  // namespace
}  // namespace oracle

int main() {
  constexpr int kDigits = 12;
  std::ios::sync_with_stdio(false);
  std::cout.precision(kDigits);
  oracle::Question question;
  while (std::cin >> question) {
    oracle::Search search(question);
    search.run();
    search.print(std::cout);
  }
  return std::cin.eof() ? 0 : 1;
}
