#include "compiler/analysis/scan.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace courant {
namespace {

std::vector<double> samples_in(const Interval& range) {
  std::set<double> all = {0};
  for (const double size : {1. / 64, 1. / 16, .125, .25, .375, .5, .625, .75, .875, 1.,  1.25, 1.5,
                            1.75,    2.,      2.5,  3.,  4.,   6., 10.,  30., 100., 1e3, 1e4})
    all.insert({-size, size});
  if (range.lower && range.upper) {
    for (int k = 1; k < 8; ++k) all.insert(range.lower->value + (range.upper->value - range.lower->value) * k / 8);
  }
  for (const auto& [end, side] : {std::pair(range.lower, 1), std::pair(range.upper, -1)}) {
    if (!end) continue;
    all.insert({end->value + side * std::abs(end->value) * 1e-6, end->value + side * std::abs(end->value)});
    std::erase_if(all, [value = end->value, sign = side](double sample) { return sign * (sample - value) <= 0; });
  }
  std::erase_if(all, [&](double sample) { return range.lower && sample <= range.lower->value; });
  for (const auto& end : {range.lower, range.upper}) {
    if (end && end->closed) all.insert(end->value);
  }
  return {all.begin(), all.end()};
}

/// The end between two samples. It is closed if the shortest decimal near it is inside.
End locate(double inside, double outside, const std::function<bool(double)>& holds) {
  // Growth that vanishes at zero is too slow to see there, and would move the end away from it.
  if (inside == 0 && !holds(outside / 16)) return {0, true};
  if (outside == 0 && holds(inside / 1024)) return {0, false};
  const double last = bisect(inside, outside, holds, 1e-13);
  if (last == 0) return {0, true};
  const double scale = std::pow(10.0, 5 - std::ceil(std::log10(std::abs(last))));
  const double round = std::round(last * scale) / scale;
  if (std::abs(round - last) < 2e-9 * std::abs(last)) return {round, holds(round)};
  return {last, true};
}

}  // namespace

double bisect(double inside, double outside, const std::function<bool(double)>& holds, double tolerance) {
  for (int round = 0; round < 60 && std::abs(inside - outside) > tolerance * std::abs(outside); ++round) {
    const double middle = (inside + outside) / 2;
    (holds(middle) ? inside : outside) = middle;
  }
  return inside;
}

Scan scan_interval(const Interval& range, const std::function<bool(double)>& holds) {
  const std::vector<double> samples = samples_in(range);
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
    const Interval found{first == 0 ? range.lower : locate(samples[first], samples[first - 1], holds),
                         last + 1 == samples.size() ? range.upper : locate(samples[last], samples[last + 1], holds)};
    scan.intervals.push_back(found);
    const double middle = samples[(first + last + 1) / 2];
    scan.inside.push_back(middle != 0    ? middle
                          : first < last ? samples[first]
                                         : (found.lower.value_or(End{}).value + found.upper.value_or(End{}).value) / 2);
    first = last;
  }
  return scan;
}

}  // namespace courant
