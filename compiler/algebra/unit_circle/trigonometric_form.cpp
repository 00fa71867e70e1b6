/// Statements about all angles, turned into statements about real variables that the covering can decide.
///
/// On the unit circle kappa = cos + i sin. With sin^2 = 1 - cos^2, the real and the imaginary part of a polynomial in
/// kappa and 1/kappa each take the normal form a(cos) + b(cos) sin. An angle then gets one of three real coordinates:
///
///   cosine      c in [-1, 1]                      as long as no sign that is asked for depends on the sine
///   tangent     t = tan(angle/2), and angle = pi  always possible, but it doubles the degrees
///   generator   y = f(angle), in the range of f   if the angle enters only through one trigonometric polynomial f
///
/// For example, the amplification factor of a Runge-Kutta method on a wide central difference is a polynomial in the
/// symbol of that difference, and its degree in that symbol is only the number of stages.
///
/// A search begins with the cosine, unless there is a generator. If it meets a sine, it starts again with the tangent.
/// If it has a factor of high degree that vanishes for the constant wave, as 1 - |g|^2 does, several tangents are
/// searched along rays (t, k t), with t innermost. It then has a power of t as a factor, and what is left has a low
/// degree in t, with the condition for long waves as its lowest coefficient.

#include "compiler/algebra/unit_circle/trigonometric_form.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <iterator>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "compiler/algebra/polynomial/subresultants.hpp"
#include "runtime/support/invariant.hpp"

namespace courant::algebra {
namespace {

/// The ends of a generator's range are narrowed to this precision, so that few samples need an exact comparison.
constexpr long range_bits = 40;

/// The leading term in an angle's cosine and sine, as its total degree and its power of the sine. Of two terms of one
/// degree, that with the sine leads.
std::pair<int, int> top_term(const Polynomial& p, const Angle& angle) {
  const int with_sine = p.has(angle.sine) ? p.coefficient(angle.sine, 1).degree(angle.cosine) + 1 : -1;
  const int without = p.coefficient(angle.sine, 0).degree(angle.cosine);
  return with_sine >= without ? std::pair(with_sine, 1) : std::pair(without, 0);
}

Polynomial coefficient_of(const Polynomial& p, const Angle& angle, const std::pair<int, int>& term) {
  return p.coefficient(angle.sine, term.second).coefficient(angle.cosine, term.first - term.second);
}

/// Among the combinations of the functions of an angle that `values` hold, one of the lowest degree above 0.
Polynomial lowest_function(const std::vector<Complex*>& values, const Angle& angle) {
  // Gaussian elimination on leading terms. Each coefficient of a monomial in the other variables is one function.
  std::map<std::pair<int, int>, Polynomial> basis = {{{0, 0}, 1}};
  for (const Complex* value : values) {
    for (const Polynomial* part : {&value->real, &value->imaginary}) {
      std::map<std::array<int, variable_count>, std::vector<Polynomial::Term>> functions;
      for (const Polynomial::Term& term : part->terms()) {
        Polynomial::Term own{term.coefficient};
        auto others = term.powers;
        for (const Variable x : {angle.cosine, angle.sine}) std::swap(own.powers[x], others[x]);
        functions[others].push_back(own);
      }
      for (const auto& entry : functions) {
        for (Polynomial f(entry.second); !f.is_zero();) {
          const auto top = top_term(f, angle);
          const Polynomial& known = basis.try_emplace(top, f).first->second;
          f = f - known * (coefficient_of(f, angle, top) / coefficient_of(known, angle, top));
        }
      }
    }
  }
  return basis.size() == 1 ? Polynomial() : std::next(basis.begin())->second;
}

/// Whether a polynomial in tangents vanishes for the constant wave, and is more than quadratic in some tangent.
bool suits_rays(const Polynomial& p, const std::vector<Angle>& angles) {
  Polynomial at_rest = p;
  for (const Angle& angle : angles) at_rest = at_rest.coefficient(angle.kappa, 0);
  return at_rest.is_zero() &&
         std::ranges::any_of(angles, [&](const Angle& angle) { return p.degree(angle.kappa) > 2; });
}

}  // namespace

Circle Circle::of_lines(const std::vector<Angle>& lines, Variable unit) {
  Circle circle({}, unit);
  circle.lines_ = lines;
  return circle;
}

Polynomial Circle::reduce(Polynomial p) const {
  for (const Angle& angle : angles_)
    p = pseudo_remainder(p, Polynomial::of(angle.sine, 2) + Polynomial::of(angle.cosine, 2) - 1, angle.sine);
  return p;
}

Complex Circle::times(const Complex& a, const Complex& b) const {
  return {reduce(a.real * b.real - a.imaginary * b.imaginary), reduce(a.real * b.imaginary + a.imaginary * b.real)};
}

Complex Circle::value(const Polynomial& p, const std::vector<int>& shifts) const {
  COURANT_ASSERT(shifts.size() == angles_.size(), "each angle has a shift");
  const Polynomial rest = pseudo_remainder(p, Polynomial::of(unit_, 2) + 1, unit_);
  Complex z{rest.coefficient(unit_, 0), rest.coefficient(unit_, 1)};
  for (std::size_t k = 0; k < angles_.size(); ++k) {
    const Angle& angle = angles_[k];
    const auto at = [&](int power) {
      return power < 0 ? Complex()
                       : Complex{z.real.coefficient(angle.kappa, power), z.imaginary.coefficient(angle.kappa, power)};
    };
    Complex sum = at(shifts[k]);
    Complex wave{1};
    const int degree = std::max(z.real.degree(angle.kappa), z.imaginary.degree(angle.kappa));
    // a kappa^j + b kappa^-j = (a + b) cos(j angle) + i (a - b) sin(j angle).
    for (int j = 1; j <= std::max(shifts[k], degree - shifts[k]); ++j) {
      wave = times(wave, {Polynomial::of(angle.cosine), Polynomial::of(angle.sine)});
      const Complex even = at(shifts[k] + j) + at(shifts[k] - j);
      const Complex odd = at(shifts[k] + j) - at(shifts[k] - j);
      sum = sum + Complex{even.real * wave.real - odd.imaginary * wave.imaginary,
                          even.imaginary * wave.real + odd.real * wave.imaginary};
    }
    z = sum;
  }
  return z;
}

Complex Circle::centred(const Polynomial& p) const {
  if (p.is_zero()) return {};
  std::vector<int> shifts;
  shifts.reserve(angles_.size());
  for (const Angle& angle : angles_) shifts.push_back((p.degree(angle.kappa) + p.valuation(angle.kappa)) / 2);
  return value(p, shifts);
}

Complex Circle::inner_product(const std::vector<Polynomial>& a, const std::vector<Polynomial>& b) const {
  // The conjugate of kappa is 1/kappa. So a polynomial is reversed, and the sum is shifted back.
  std::vector<int> shifts(angles_.size());
  for (std::size_t k = 0; k < angles_.size(); ++k) {
    for (const Polynomial& p : b) shifts[k] = std::max(shifts[k], p.degree(angles_[k].kappa));
  }
  Polynomial sum;
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (a[i].is_zero()) continue;
    std::vector<Polynomial::Term> terms = b[i].terms();
    for (Polynomial::Term& term : terms) {
      if (term.powers[unit_] % 2 != 0) term.coefficient = -term.coefficient;
      for (std::size_t k = 0; k < angles_.size(); ++k)
        term.powers[angles_[k].kappa] = shifts[k] - term.powers[angles_[k].kappa];
    }
    sum = sum + a[i] * Polynomial(terms);
  }
  return value(sum, shifts);
}

std::array<AlgebraicNumber, 2> Circle::range_of(const Polynomial& function, const Angle& angle) const {
  // (y - a)^2 = b^2 (1 - c^2) holds for some c in [-1, 1] exactly where y is a value of a(c) + b(c) sin.
  const Polynomial c = Polynomial::of(angle.cosine);
  const Polynomial gap = Polynomial::of(angle.kappa) - function.coefficient(angle.sine, 0);
  const Polynomial graph =
      function.has(angle.sine) ? gap * gap - function.coefficient(angle.sine, 1).pow(2) * (1 - c * c) : gap;
  CylindricalCovering covering;
  const auto is_attained = [&] {
    return covering.exists(angle.cosine, [&] { return covering.sign(1 - c * c) >= 0 && covering.sign(graph) == 0; });
  };
  auto cells = covering.cells(angle.kappa, is_attained);
  std::erase_if(cells, [](const auto& entry) { return !entry.answer; });
  COURANT_ASSERT(!cells.empty(), "a function of an angle takes some value");
  std::array<AlgebraicNumber, 2> range = {cells.front().cell.lower, cells.back().cell.upper};
  for (const AlgebraicNumber& end : range) SamplePoint().narrow(*end, range_bits);
  return range;
}

void Circle::use_generators(const std::vector<Complex*>& values) {
  for (std::size_t k = 0; k < angles_.size(); ++k) {
    const Angle& angle = angles_[k];
    const Polynomial generator = lowest_function(values, angle).primitive();
    if (generator.is_zero()) continue;
    const int degree = top_term(generator, angle).first;
    std::vector<Polynomial> powers = {1};
    // Writes p as a polynomial in the generator, by taking off one leading term at a time. It fails if there is none.
    const auto rewrite = [&](Polynomial& p) {
      Polynomial rewritten;
      while (!p.is_zero()) {
        const auto top = top_term(p, angle);
        while (std::ssize(powers) <= top.first / degree) powers.push_back(reduce(powers.back() * generator));
        const Polynomial& power = powers[top.first / degree];
        if (top_term(power, angle) != top) return false;
        const Polynomial multiple = coefficient_of(p, angle, top) / coefficient_of(power, angle, top);
        rewritten = rewritten + multiple * Polynomial::of(angle.kappa, top.first / degree);
        p = p - multiple * power;
      }
      p = rewritten;
      return true;
    };
    std::vector<Complex> copies;
    copies.reserve(values.size());
    for (const Complex* value : values) copies.push_back(*value);
    if (!std::ranges::all_of(copies, [&](Complex& z) { return rewrite(z.real) && rewrite(z.imaginary); })) continue;
    charts_[k] = {Chart::Kind::generator, range_of(generator, angle)};
    for (std::size_t j = 0; j < values.size(); ++j) *values[j] = copies[j];
  }
}

int Circle::side_of(Variable x, const AlgebraicNumber& end) {
  const int below = covering_->sign(Polynomial::of(x) - end->lower);
  if (end->is_rational()) return below;
  if (below <= 0) return -1;
  if (covering_->sign(Polynomial::of(x) - end->upper) >= 0) return 1;
  // Within the isolating interval, the defining polynomial changes sign at the number and nowhere else.
  return -end->sign_below * covering_->sign(end->definition);
}

bool Circle::for_all_lines(std::size_t k, const CylindricalCovering::Predicate& predicate) {
  if (k == lines_.size()) return predicate();
  return covering_->for_all(lines_[k].kappa, [&] { return for_all_lines(k + 1, predicate); });
}

bool Circle::for_all_tangents(std::vector<std::size_t> open, const CylindricalCovering::Predicate& predicate) {
  if (open.empty()) return for_all_lines(0, predicate);
  const std::size_t first = open.front();
  open.erase(open.begin());
  const Variable t = angles_[first].kappa;
  const bool has_rays = uses_rays_ && !open.empty();
  charts_[first].place = Chart::Place::upper_end;
  if (has_rays && !for_all_tangents(open, predicate)) return false;
  charts_[first].place = Chart::Place::inside;
  if (!has_rays) return covering_->for_all(t, [&] { return for_all_tangents(open, predicate); });
  const std::function<bool(std::size_t)> from_ratio = [&](std::size_t i) {
    if (i == open.size())
      return covering_->for_all(t,
                                [&] { return covering_->sign(Polynomial::of(t)) == 0 || for_all_lines(0, predicate); });
    charts_[open[i]].place = Chart::Place::on_ray;
    charts_[open[i]].ray = first;
    return covering_->for_all(angles_[open[i]].kappa, [&] { return from_ratio(i + 1); });
  };
  return from_ratio(0);
}

bool Circle::for_all_from(std::size_t k, std::vector<std::size_t> open,
                          const CylindricalCovering::Predicate& predicate) {
  if (k == angles_.size()) return for_all_tangents(open, predicate);
  const Angle& angle = angles_[k];
  Chart& chart = charts_[k];
  const auto deeper = [&] { return for_all_from(k + 1, open, predicate); };
  // The ends go first: many stability limits are set there, and a single point is cheap to test.
  chart.place = Chart::Place::lower_end;
  if (chart.kind == Chart::Kind::tangent) {
    if (!deeper()) return false;
    open.push_back(k);
    return deeper();
  }
  const Variable x = chart.kind == Chart::Kind::cosine ? angle.cosine : angle.kappa;
  const auto range =
      chart.kind == Chart::Kind::cosine ? std::array{rational_number(x, -1), rational_number(x, 1)} : chart.range;
  for (const AlgebraicNumber& end : range) {
    if (!covering_->at(std::make_shared<Coordinate>(*end), deeper)) return false;
    chart.place = Chart::Place::upper_end;
  }
  chart.place = Chart::Place::inside;
  return covering_->for_all(x, [&] {
    const bool is_inside = side_of(x, range[0]) > 0 && side_of(x, range[1]) < 0;
    return !is_inside || deeper();
  });
}

bool Circle::for_all(CylindricalCovering& covering, const CylindricalCovering::Predicate& predicate) {
  covering_ = &covering;
  while (true) {
    try {
      return for_all_from(0, {}, predicate);
    } catch (const NeedsTangent& need) {
      charts_[need.angle].kind = Chart::Kind::tangent;
      Polynomial cause = need.cause;
      for (const Angle& angle : angles_) cause = in_tangent(cause, angle);
      uses_rays_ = angles_.size() > 1 && std::ranges::any_of(factor(cause), [&](const auto& entry) {
                     return suits_rays(entry.first, angles_);
                   });
    }
  }
}

bool Circle::exists(CylindricalCovering& covering, const CylindricalCovering::Predicate& predicate) {
  return !for_all(covering, [&] { return !predicate(); });
}

Answer Circle::least(CylindricalCovering& covering, const std::function<Answer()>& statement) {
  return least_answer([&](const CylindricalCovering::Predicate& predicate) { return for_all(covering, predicate); },
                      statement);
}

const Polynomial& Circle::in_tangent(const Polynomial& p, const Angle& angle) {
  if (const auto known = in_tangents_.find({p, angle.kappa}); known != in_tangents_.end()) return known->second;
  // The cosine is (1 - t^2)/(1 + t^2), and the sine 2t/(1 + t^2).
  const Polynomial square = Polynomial::of(angle.kappa, 2);
  const int degree = top_term(p, angle).first;
  Polynomial sum;
  for (int sine = 0; sine < 2; ++sine) {
    for (int total = sine; total <= degree; ++total) {
      const Polynomial image = (1 - square).pow(total - sine) * (2 * Polynomial::of(angle.kappa)).pow(sine) *
                               (1 + square).pow(degree - total);
      sum = sum + coefficient_of(p, angle, {total, sine}) * image;
    }
  }
  return in_tangents_[{p, angle.kappa}] = sum;
}

Polynomial Circle::on_rays(Polynomial p) const {
  for (std::size_t k = 0; k < angles_.size(); ++k) {
    if (charts_[k].place != Chart::Place::on_ray) continue;
    const Variable ratio = angles_[k].kappa;
    p = p.substitute(ratio, Polynomial::of(ratio) * Polynomial::of(angles_[charts_[k].ray].kappa));
  }
  return p;
}

int Circle::sign(const Polynomial& p) {
  COURANT_ASSERT(covering_ != nullptr, "signs are asked for within a search over the angles");
  using enum Chart::Place;
  Polynomial charted = p;
  for (std::size_t k = 0; k < angles_.size(); ++k) {
    const Chart::Place place = charts_[k].place;
    if (charts_[k].kind != Chart::Kind::generator && (place == lower_end || place == upper_end))
      charted = charted.substitute(angles_[k].sine, 0).substitute(angles_[k].cosine, place == lower_end ? -1 : 1);
  }
  for (std::size_t k = 0; k < angles_.size(); ++k) {
    const Angle& angle = angles_[k];
    if (charts_[k].kind != Chart::Kind::tangent) {
      if (charted.has(angle.sine)) throw NeedsTangent{k, p};
    } else if (charted.has(angle.sine) || charted.has(angle.cosine)) {
      charted = in_tangent(charted, angle);
    }
  }
  return covering_->sign(on_rays(charted));
}

Neighbourhood Circle::distances() const {
  Neighbourhood small;
  for (std::size_t k = 0; k < angles_.size(); ++k)
    small.push_back(
        {angles_[k].sine, charts_[k].kind == Chart::Kind::generator && charts_[k].place != Chart::Place::inside});
  for (const Angle& line : lines_) small.push_back({line.sine});
  return small;
}

Polynomial Circle::around_wave(const Polynomial& p) {
  using enum Chart::Place;
  Polynomial local = p;
  // Puts centre + direction times the angle's distance for x.
  const auto shift = [&](Variable x, const Polynomial& centre, int direction, const Angle& angle) {
    local = local.substitute(x, covering_->pin(centre) + direction * Polynomial::of(angle.sine));
  };
  std::vector<std::size_t> open;
  for (std::size_t k = 0; k < angles_.size(); ++k) {
    const Angle& angle = angles_[k];
    const Chart& chart = charts_[k];
    if (chart.kind == Chart::Kind::generator) {
      shift(angle.kappa, Polynomial::of(angle.kappa), chart.place == upper_end ? -1 : 1, angle);
    } else if (chart.place == lower_end || chart.place == upper_end) {
      for (const Variable x : {angle.cosine, angle.sine}) {
        if (chart.place == lower_end) local = local.substitute(x, -Polynomial::of(x));
      }
      local = in_tangent(local, angle).substitute(angle.kappa, Polynomial::of(angle.sine));
    } else if (chart.kind == Chart::Kind::cosine) {
      if (local.has(angle.sine)) throw NeedsTangent{k, p};
      shift(angle.cosine, Polynomial::of(angle.cosine), 1, angle);
    } else {
      local = in_tangent(local, angle);
      open.push_back(k);
    }
  }
  // The first tangent is shifted first, as the centres of those on its ray mention it.
  for (const std::size_t k : open) shift(angles_[k].kappa, on_rays(Polynomial::of(angles_[k].kappa)), 1, angles_[k]);
  for (const Angle& line : lines_) shift(line.kappa, Polynomial::of(line.kappa), 1, line);
  return covering_->pin(local);
}

bool Circle::is_zero(const Polynomial& p) {
  for (const Angle& angle : angles_) {
    // b(cos) sin vanishes where either factor does, and neither test needs the tangent.
    if (p.has(angle.sine) && p.valuation(angle.sine) > 0)
      return sign(1 - Polynomial::of(angle.cosine, 2)) == 0 || is_zero(p.coefficient(angle.sine, 1));
  }
  return sign(p) == 0;
}

}  // namespace courant::algebra
