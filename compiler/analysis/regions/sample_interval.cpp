/// The set on which a property of one real value holds, from a yes-or-no test in floating point.
///
///   samples   n   n   y   y   y   n
///                   [-----------]        each change of answer is located by bisection
///
/// An interval or a gap that lies between two neighbouring samples is missed, so the result is never a proof. The
/// samples are densest from 1/8 to 2, where most limits on a Courant number lie.

#include "compiler/analysis/regions/sample_interval.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "compiler/analysis/budgets.hpp"

namespace courant {
namespace {

/// A report prints no more, and would round the rest to either side.
constexpr int printed_digits = 12;

/// In increasing order, with the ends of the range if they are closed.
std::vector<double> samples_in(const Interval& range, const Sampling& sampling) {
  std::set<double> all = {0};
  for (const double size : {1. / 64, .125, .5, 1., 2., 10., 1e4}) all.insert({-size, size});
  for (const double size : {1. / 16, .25, .375, .625, .75, .875, 1.25, 1.5, 1.75, 2.5, 3., 4., 6., 30., 100., 1e3}) {
    if (!sampling.is_sparse) all.insert({-size, size});
  }
  for (int k = -sampling.per_decade; k <= 6 * sampling.per_decade && sampling.per_decade > 0; ++k) {
    // Short numbers keep exact tests quick.
    const double size = static_cast<float>(std::pow(10.0, static_cast<double>(k) / sampling.per_decade));
    all.insert({-size, size});
  }
  for (int k = 1; k < sampling.parts && range.lower && range.upper; ++k)
    all.insert(range.lower->value + (range.upper->value - range.lower->value) * k / sampling.parts);
  for (const auto& [end, side] : {std::pair(range.lower, 1), std::pair(range.upper, -1)}) {
    if (!end) continue;
    all.insert({end->value + side * std::abs(end->value) * tolerance::sample_beside_endpoint,
                end->value + side * std::abs(end->value)});
    std::erase_if(all, [value = end->value, sign = side](double sample) { return sign * (sample - value) <= 0; });
  }
  std::erase_if(all, [&](double sample) { return range.lower && sample <= range.lower->value; });
  for (const auto& end : {range.lower, range.upper}) {
    if (end && end->closed) all.insert(end->value);
  }
  return {all.begin(), all.end()};
}

/// The end between two samples. It is a short decimal if one is near, and is otherwise rounded inwards.
Endpoint locate(double inside, double outside, const std::function<bool(double)>& holds, const Sampling& sampling) {
  // Growth that vanishes at zero is too slow to see there, and would move the end away from it.
  if (inside == 0 && !holds(outside / tolerance::fails_near_zero_divisor)) return {0, true};
  if (outside == 0 && holds(inside / tolerance::holds_near_zero_divisor)) return {0, false};
  const double last = bisect(inside, outside, holds, sampling.tolerance);
  if (last == 0) return {0, true};
  const int outward = outside > inside ? 1 : -1;
  const double doubt = sampling.uncertainty ? sampling.uncertainty(last, outward) : 0;
  const double three_digit_reach = std::max(tolerance::three_digit_endpoint_factor * sampling.tolerance, doubt);
  for (const auto& [digits, reach] : {std::pair(3, three_digit_reach), std::pair(5, tolerance::five_digit_endpoint)}) {
    const double round = with_digits(last, digits);
    if (std::abs(round - last) >= reach * std::abs(last)) continue;
    // A decimal further out must not claim too much.
    const double just_inside = round - outward * tolerance::beside_decimal_endpoint * std::abs(round);
    if (outward * (just_inside - last) <= 0 || holds(just_inside)) return {round, !sampling.is_open && holds(round)};
  }
  const int digits = 1 - static_cast<int>(std::log10(2 * std::max(sampling.tolerance, doubt)));
  return {with_digits(last - outward * doubt * std::abs(last), std::min(digits, printed_digits), -outward),
          !sampling.is_open};
}

}  // namespace

double with_digits(double value, int digits, int direction) {
  if (value == 0) return 0;
  const double scale = std::pow(10.0, digits - std::ceil(std::log10(std::abs(value))));
  return (direction == 0 ? std::round(value * scale) : direction * std::ceil(direction * value * scale)) / scale;
}

double bisect(double inside, double outside, const std::function<bool(double)>& holds, double tolerance) {
  for (int round = 0; round < budget::interval_bisections && std::abs(inside - outside) > tolerance * std::abs(outside);
       ++round) {
    const double middle = (inside + outside) / 2;
    if (holds(middle)) {
      inside = middle;
    } else {
      outside = middle;
    }
  }
  return inside;
}

Scan scan_interval(const Interval& range, const std::function<bool(double)>& holds, const Sampling& sampling) {
  const std::vector<double> samples = samples_in(range, sampling);
  std::vector<bool> answers(samples.size());
  std::transform(samples.begin(), samples.end(), answers.begin(), holds);
  Scan scan;
  for (std::size_t first = 0; first < samples.size(); ++first) {
    if (!answers[first]) {
      scan.outside = samples[first];
      continue;
    }
    std::size_t last = first;
    while (last + 1 < samples.size() && answers[last + 1]) ++last;
    const Interval found{
        first == 0 ? range.lower : locate(samples[first], samples[first - 1], holds, sampling),
        last + 1 == samples.size() ? range.upper : locate(samples[last], samples[last + 1], holds, sampling)};
    scan.intervals.push_back(found);
    // The example avoids zero if it can, since most properties hold there trivially.
    double example = samples[(first + last + 1) / 2];
    if (example == 0) {
      const double midpoint = (found.lower.value_or(Endpoint{}).value + found.upper.value_or(Endpoint{}).value) / 2;
      example = first < last ? samples[first] : midpoint;
    }
    scan.inside.push_back(example);
    first = last;
  }
  return scan;
}

}  // namespace courant
