#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "compiler/algebra/unit_circle/matrix_quotient.hpp"
#include "compiler/symbolic/expression_queries.hpp"
#include "compiler/symbolic/unsupported.hpp"

namespace courant {

using algebra::Answer;
using algebra::CylindricalCovering;
using algebra::Polynomial;
using algebra::RationalFunction;
using algebra::to_answer;
using algebra::Variable;

algebra::Rational to_rational(const numeric& value);
numeric to_numeric(const algebra::Rational& value);

/// Carries expressions into exact algebra and back. Each symbol is a variable, and so is each atom: a root, a sign, or
/// a transcendental function of other variables.
class RingMap {
 public:
  /// The unknown of characteristic polynomials, such as the amplification factor g, and the imaginary unit.
  static constexpr Variable root = 0;
  static constexpr Variable unit = 1;
  /// The variables of the phase angle along an axis. Axes count from 1.
  static algebra::Angle angle(int axis) { return {3 * axis - 1, 3 * axis, 3 * axis + 1}; }
  static std::vector<algebra::Angle> angles(int dimensions);
  static algebra::Circle waves(int dimensions) { return {angles(dimensions), unit}; }

  enum class Atoms : std::uint8_t { analysed, opaque };

  /// Analysed atoms are expanded in `small`, a positive symbol that tends to zero. Opaque ones stay as they are
  /// written.
  explicit RingMap(Atoms atoms = Atoms::analysed, std::optional<ex> small = {});

  /// The variable of a symbol, which is added if it is new.
  Variable of(const ex& symbol);
  /// Throws Unsupported if there are too many variables, or if an atom has no limit.
  RationalFunction convert(const ex& e);
  /// Lowers the powers of roots, signs and the unit by their relations.
  [[nodiscard]] Polynomial reduce(const Polynomial& p) const;
  [[nodiscard]] algebra::Relations relations() const;
  /// A polynomial with the sign of `value`, and without the factors that are positive symbols.
  [[nodiscard]] Polynomial sign_part(const RationalFunction& value) const;

  /// `names` overrides what variables stand for.
  [[nodiscard]] ex expression(const Polynomial& p, const std::map<Variable, ex>& names = {}) const;
  [[nodiscard]] const ex& meaning(Variable x) const { return entries_[x].meaning; }

  /// The variables of these polynomials and of their atoms, but for the root, the unit and the angles.
  [[nodiscard]] std::set<Variable> reach(const std::vector<Polynomial>& polynomials) const;
  [[nodiscard]] bool is_symbol(Variable x) const { return entries_[x].kind == Kind::symbol; }
  [[nodiscard]] bool is_transcendental(Variable x) const { return entries_[x].kind == Kind::other; }
  /// Whether the predicate holds with each atom among `needed` at its value; `otherwise` if a root is not real.
  bool with_atoms(CylindricalCovering& covering, const std::set<Variable>& needed, bool otherwise,
                  const CylindricalCovering::Predicate& predicate) const;

 private:
  enum class Kind : std::uint8_t { reserved, symbol, root, sign, other };
  struct Entry {
    Kind kind = Kind::reserved;
    ex meaning;
    /// For a root or a sign: what it is taken of, and the degree of its relation.
    Polynomial argument;
    int degree = 0;
  };

  /// The variable of an entry, which is added if it is new.
  Polynomial intern(const Entry& entry);
  RationalFunction convert_anew(const ex& e);
  RationalFunction sign_of(const RationalFunction& value);
  RationalFunction root_of(const RationalFunction& base, int degree);
  RationalFunction root_of_number(const algebra::Rational& base, int degree);
  RationalFunction piecewise(const ex& e);
  /// f(argument), where `e` is f(dummy).
  RationalFunction compose(const ex& e, const ex& dummy, const RationalFunction& argument);
  [[nodiscard]] bool has_small(const RationalFunction& value) const { return small_ && value.has(*small_); }
  [[nodiscard]] ex expression(const RationalFunction& value) const {
    return expression(value.numerator()) / expression(value.denominator());
  }

  Atoms atoms_;
  std::vector<Entry> entries_;
  std::optional<Variable> small_;
  std::map<ex, RationalFunction, GiNaC::ex_is_less> converted_;
};

/// The powers of the kappas in the terms of `p`.
std::set<std::array<int, 3>> shifts_in(const Polynomial& p);
/// The value of `p` for the constant wave, at which every kappa is 1.
Polynomial at_rest(Polynomial p);

}  // namespace courant
