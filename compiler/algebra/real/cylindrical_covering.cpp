/// Quantifiers over the real numbers, by cylindrical algebraic covering.
///
/// A statement is run at a sample, and the polynomials whose signs it asks for are recorded. It would run in the same
/// way wherever those signs are the same, so its answer holds up to their nearest roots on either side. The next sample
/// is taken in a gap that is left, until cells cover the line. The roots between the cells are tried last:
///
///   ----------(=====1=====)----------------       the first sample, and its cell
///   =====2====)           (===3===)(===4===       samples in the gaps
///             5           6       7               the ends of the cells
///
/// With nested quantifiers, the covering of the inner variable x is built over one sample of the outer variables. It
/// stays a covering as they move, as long as no root that matters appears, escapes to infinity or crosses the end of a
/// cell. Those events are zeros of discriminants, of leading coefficients and of resultants in x. These polynomials,
/// the projection, are recorded as sign conditions of the outer statement. Unlike a full cylindrical decomposition,
/// this projects only the polynomials that an answer depended on.
///
/// Invariant: the answer of a statement is the same on the connected set around its sample on which its recorded
/// polynomials keep their signs.
///
/// References: Abraham, Davenport, England and Kremer (2021), "Deciding the consistency of non-linear real arithmetic
/// constraints with a conflict driven search using cylindrical algebraic coverings"; McCallum (1998), "An improved
/// projection operation for cylindrical algebraic decomposition".

#include "compiler/algebra/real/cylindrical_covering.hpp"

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>
#include <numeric>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "compiler/algebra/polynomial/subresultants.hpp"
#include "runtime/support/invariant.hpp"

namespace courant::algebra {

/// The answer at a sample, and the cell around it.
struct CylindricalCovering::Trial {
  AlgebraicNumber sample;
  bool holds = false;
  /// The sign conditions that have the level's variable, and the others.
  SignConditions own;
  SignConditions outer;
  Bound lower;
  Bound upper;
  [[nodiscard]] bool is_point() const { return lower.root && lower.root == upper.root; }
};

/// The covering of the line of one variable, over the current values of the outer ones.
class CylindricalCovering::Level {
 public:
  Level(CylindricalCovering& covering, Variable x, const Predicate& predicate)
      : covering_(covering), base_(covering.point_), x_(x), predicate_(predicate) {}

  /// Tries a sample that stands for an interval, and finds that interval.
  Trial try_inside(const Rational& sample) {
    Trial trial = run(rational_number(x_, sample), {.varies = true});
    for (const Polynomial& p : trial.own) {
      for (const AlgebraicNumber& root : roots(p)) {
        const int side = base_.compare(root, trial.sample);
        if (side <= 0 && is_nearer({root, p}, trial.lower, 1)) trial.lower = {root, p};
        if (side >= 0 && is_nearer({root, p}, trial.upper, -1)) trial.upper = {root, p};
      }
    }
    if (trial.lower.root && base_.compare(trial.lower.root, trial.sample) == 0) trial.upper = trial.lower;
    return trial;
  }

  /// Tries the single point at an end of a cell.
  Trial try_at(const Bound& bound, std::vector<std::size_t> neighbours = {}) {
    // A rational root that does not move with the outer variables can be substituted, which simplifies the algebra.
    const bool is_fixed =
        bound.root->is_rational() && (!covering_.is_tracking() || bound.polynomial.variables().size() <= 1);
    Frame frame{.varies = covering_.is_tracking(), .neighbours = std::move(neighbours)};
    if (is_fixed) frame.pinned = bound.root->lower;
    Trial trial = run(bound.root, std::move(frame));
    trial.lower = trial.upper = bound;
    return trial;
  }

  /// Covers the line, or stops at the first trial at which the predicate is false.
  std::vector<Trial> cover(Points wanted = Points::tried) {
    std::vector<Trial> trials;
    std::vector<Bound> points;
    std::vector<std::pair<Bound, Bound>> gaps(1);
    for (std::size_t next = 0; next < gaps.size(); ++next) {
      const auto [from, to] = gaps[next];
      Trial& trial = trials.emplace_back(try_inside(base_.between(from.root, to.root)));
      if (!trial.holds) return trials;
      const bool is_point = trial.is_point();
      for (const auto& [own, end, side] : {std::tuple(&trial.lower, &from, 1), std::tuple(&trial.upper, &to, -1)}) {
        // A cell that ends inside the gap leaves a smaller gap. One that reaches the end of the gap is cut off there.
        if (own->root && (!end->root || base_.compare(own->root, end->root) == side)) {
          gaps.push_back(side > 0 ? std::pair(from, *own) : std::pair(*own, to));
          if (!is_point) points.push_back(*own);
        } else if (end->root) {
          *own = *end;
          trial.own.insert(end->polynomial);
        }
      }
    }
    if (wanted == Points::skipped) return trials;
    // Rational points cost least.
    std::ranges::stable_partition(points, [](const Bound& bound) { return bound.root->is_rational(); });
    for (const Bound& point : points) {
      std::vector<std::size_t> neighbours;
      for (std::size_t k = 0; k < trials.size(); ++k) {
        if (trials[k].lower.root == point.root || trials[k].upper.root == point.root) neighbours.push_back(k);
      }
      trials.push_back(try_at(point, neighbours));
      if (!trials.back().holds) break;
    }
    return trials;
  }

  /// Records what keeps the cell of a trial, and the signs on it, as the outer variables change.
  void project(const Trial& trial) {
    if (!covering_.is_tracking()) return;
    pass_on(trial.outer);
    SignConditions own = trial.own;
    if (trial.is_point() && trial.lower.polynomial.has(x_)) own.insert(trial.lower.polynomial);
    // The resultant keeps the roots of p from crossing this end of the cell.
    const auto separate = [&](const Bound& bound, const Polynomial& p) {
      if (!bound.root || p == bound.polynomial || !bound.polynomial.has(x_)) return;
      for (const Polynomial& part : covering_.projection(bound.polynomial, p, x_)) covering_.record(part);
    };
    for (const Polynomial& p : own) {
      // The leading coefficients, down to the first that is not zero, keep the degree of p constant.
      for (int power = p.degree(x_); power >= 0; --power) {
        if (covering_.sign(p.coefficient(x_, power)) != 0) break;
      }
      if (is_nullified(p)) continue;
      // The discriminant keeps the number of its real roots constant.
      for (const Polynomial& part : covering_.projection(p, p, x_)) covering_.record(part);
      for (const AlgebraicNumber& root : roots(p)) {
        const bool is_below = trial.is_point() || base_.compare(root, trial.sample) < 0;
        separate(is_below ? trial.lower : trial.upper, p);
      }
    }
    if (trial.upper.root) separate(trial.lower, trial.upper.polynomial);
  }

  /// Hands sign conditions that lack this variable to the enclosing statement.
  void pass_on(const SignConditions& conditions) {
    if (covering_.is_tracking()) covering_.frames_.back().conditions.insert(conditions.begin(), conditions.end());
  }

  const std::vector<AlgebraicNumber>& roots(const Polynomial& p) {
    static const std::vector<AlgebraicNumber> none;
    const auto& found = all_roots(p);
    return found ? *found : none;
  }

 private:
  const std::optional<std::vector<AlgebraicNumber>>& all_roots(const Polynomial& p) {
    const auto found = roots_.find(p);
    if (found != roots_.end()) return found->second;
    return roots_.emplace(p, base_.roots(p, x_)).first->second;
  }

  /// Whether `p` vanishes for all x over the current point.
  bool is_nullified(const Polynomial& p) { return !all_roots(p); }

  /// Whether `bound` is a tighter lower end (side 1) or upper end (side -1) than `best`. Of two bounds at one place,
  /// the shorter polynomial is the better.
  [[nodiscard]] bool is_nearer(const Bound& bound, const Bound& best, int side) const {
    if (!best.root) return true;
    const int order = base_.compare(bound.root, best.root);
    return order == side || (order == 0 && bound.polynomial.size() < best.polynomial.size());
  }

  /// Runs the predicate at a sample, and sorts the sign conditions that it leaves.
  Trial run(const AlgebraicNumber& sample, Frame frame) {
    COURANT_ASSERT(covering_.frames_.size() == base_.numbers().size(), "each coordinate has one frame");
    spend(5000);
    struct Restore {
      Level& level;
      ~Restore() {
        level.covering_.frames_.pop_back();
        level.covering_.point_ = level.base_;
      }
    };
    Trial trial{sample};
    SignConditions conditions;
    {
      covering_.frames_.push_back(std::move(frame));
      covering_.point_ = base_.with(sample);
      const Restore restore{*this};
      trial.holds = predicate_();
      conditions = std::move(covering_.frames_.back().conditions);
    }
    std::vector<Polynomial> open(conditions.begin(), conditions.end());
    while (!open.empty()) {
      const Polynomial p = open.back();
      open.pop_back();
      SignConditions& kept = p.has(x_) ? trial.own : trial.outer;
      const bool is_new = kept.insert(p).second;
      if (!is_new || !p.has(x_) || !covering_.is_tracking() || !is_nullified(p)) continue;
      // Where a polynomial vanishes for all x, its derivatives keep its order constant, as the projection needs.
      for (const Variable variable : p.variables()) {
        for (const auto& entry : covering_.factors(p.derivative(variable))) open.push_back(entry.first);
      }
    }
    return trial;
  }

  CylindricalCovering& covering_;
  SamplePoint base_;
  Variable x_;
  const Predicate& predicate_;
  std::map<Polynomial, std::optional<std::vector<AlgebraicNumber>>> roots_;
};

Polynomial CylindricalCovering::pin(Polynomial p) const {
  for (std::size_t k = 0; k < frames_.size(); ++k) {
    const Variable variable = point_.numbers()[k]->variable;
    if (const auto& value = frames_[k].pinned; value && p.has(variable)) p = p.substitute(variable, *value);
  }
  return p;
}

const Factors& CylindricalCovering::factors(const Polynomial& p) {
  const auto found = factors_.find(p);
  if (found != factors_.end()) return found->second;
  const auto& all = factors_[p] = factor(p);
  for (const auto& entry : all) factors_.try_emplace(entry.first, std::vector{std::pair(entry.first, 1)});
  return all;
}

void CylindricalCovering::record(const Polynomial& p) {
  for (const auto& entry : factors(pin(p))) frames_.back().conditions.insert(entry.first);
}

int CylindricalCovering::sign(const Polynomial& p) {
  // At an irrational point the factors are known to vanish, where the product would need a costly test.
  if (p.is_constant() || (!is_tracking() && std::ranges::all_of(point_.numbers(), &Coordinate::is_rational)))
    return point_.sign(p);
  const Polynomial pinned = pin(p);
  int product = sgn(pinned.leading_number());
  const auto& parts = factors(pinned);
  // One factor that vanishes explains a zero by itself. Any other sign depends on all the factors.
  for (const auto& [base, power] : parts) {
    const int own = point_.sign(base);
    if (own == 0) {
      frames_.back().conditions.insert(base);
      return 0;
    }
    product *= power % 2 == 0 ? 1 : own;
  }
  for (const auto& entry : parts) frames_.back().conditions.insert(entry.first);
  return product;
}

const std::vector<Polynomial>& CylindricalCovering::projection(const Polynomial& a, const Polynomial& b, Variable x) {
  const auto key = std::tuple(x, std::min(a, b), std::max(a, b));
  if (const auto found = projections_.find(key); found != projections_.end()) return found->second;
  // For polynomials in x^k, these have the same factors as the true discriminant and resultant.
  const int power = std::gcd(common_power(a, x), common_power(b, x));
  std::vector<Polynomial> parts;
  if (a.variables().size() > 1 || b.variables().size() > 1) {
    parts.push_back(a == b ? discriminant(deflate(a, x, power), x)
                           : resultant(deflate(a, x, power), deflate(b, x, power), x));
    if (a == b && power > 1) parts.insert(parts.end(), {a.coefficient(x, 0), a.coefficient(x, a.degree(x))});
  }
  return projections_[key] = parts;
}

bool CylindricalCovering::for_all(Variable x, const Predicate& predicate, Points points) {
  Level level(*this, x, predicate);
  const std::vector<Trial> trials = level.cover(points);
  // A counterexample needs only its own cell to persist as the outer variables move. A proof needs all the cells.
  if (!trials.back().holds) {
    level.project(trials.back());
    return false;
  }
  for (const Trial& trial : trials) level.project(trial);
  return true;
}

bool CylindricalCovering::exists(Variable x, const Predicate& predicate) {
  return !for_all(x, [&] { return !predicate(); });
}

Answer CylindricalCovering::least(Variable x, const std::function<Answer()>& statement) {
  return least_answer([&](const Predicate& predicate) { return for_all(x, predicate); }, statement);
}

void CylindricalCovering::approach(End end, Variable x, const Predicate& visit) {
  // The first sample is this far towards the end, and each later one this many times beyond the last root.
  constexpr long first_step = 1000;
  constexpr long next_step = 16;
  Level level(*this, x, visit);
  const AlgebraicNumber zero = rational_number(x, 0);
  Trial trial = level.try_inside(end == End::zero ? Rational(1, first_step) : Rational(first_step));
  while (end == End::zero && trial.lower.root && point_.compare(trial.lower.root, zero) > 0)
    trial = level.try_inside(point_.between(zero, trial.lower.root) / next_step);
  while (end == End::infinity && trial.upper.root)
    trial = level.try_inside(point_.between(trial.upper.root, nullptr) * next_step);
  level.pass_on(trial.outer);
  // Near an end, a polynomial has the sign of its lowest or its highest coefficient that is not zero.
  for (const Polynomial& p : trial.own) {
    for (int k = 0; k <= p.degree(x); ++k) {
      if (sign(p.coefficient(x, end == End::zero ? k : p.degree(x) - k)) != 0) break;
    }
  }
}

bool CylindricalCovering::at(const AlgebraicNumber& x, const Predicate& predicate) {
  Level level(*this, x->variable, predicate);
  const Trial trial = level.try_at({x, x->definition});
  level.project(trial);
  return trial.holds;
}

bool CylindricalCovering::at_largest_root(Variable x, const Polynomial& p, bool otherwise, const Predicate& predicate) {
  Level level(*this, x, predicate);
  Trial whole{rational_number(x, 0)};
  Bound largest;
  for (const auto& [base, power] : factors(pin(p))) {
    (base.has(x) ? whole.own : whole.outer).insert(base);
    for (const AlgebraicNumber& root : level.roots(base)) {
      if (!largest.root || point_.compare(root, largest.root) > 0) largest = {root, base};
    }
  }
  if (!largest.root) {
    level.project(whole);
    return otherwise;
  }
  Trial trial = level.try_at(largest);
  trial.own.merge(whole.own);
  trial.outer.merge(whole.outer);
  level.project(trial);
  return trial.holds;
}

std::vector<CylindricalCovering::Cell> CylindricalCovering::cover_line(Variable x, const Predicate& visit,
                                                                       Points points) {
  Level level(*this, x, visit);
  std::vector<Cell> found;
  for (const Trial& trial : level.cover(points)) {
    level.project(trial);
    found.push_back({trial.lower.root, trial.upper.root, trial.lower.polynomial, trial.sample});
  }
  return found;
}

}  // namespace courant::algebra
