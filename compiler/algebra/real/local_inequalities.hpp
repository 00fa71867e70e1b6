#pragma once

#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "compiler/algebra/real/cylindrical_covering.hpp"
#include "compiler/algebra/real/newton_polyhedron.hpp"

namespace courant::algebra {

/// A variable that is small: of either sign, or positive.
struct SmallVariable {
  Variable variable = 0;
  bool is_positive = false;
};
using Neighbourhood = std::vector<SmallVariable>;

/// The last variable that has no value and is in none of these.
std::optional<Variable> unused_variable(const CylindricalCovering& covering, const std::vector<Polynomial>& taken);

/// Inequalities between polynomials in some small variables, on a dense part of some neighbourhood of the origin. Their
/// other variables have the covering's current values. It remembers the polyhedra that it has met.
class LocalInequalities {
 public:
  /// Whether the product is positive, where it is not zero.
  Answer is_positive(CylindricalCovering& covering, const Neighbourhood& small, const Factors& product);
  /// Whether the quotient is bounded.
  Answer is_bounded(CylindricalCovering& covering, const Neighbourhood& small, const Polynomial& numerator,
                    const Factors& denominator);

 private:
  /// The coefficient of each monomial in the small variables.
  using Expansion = std::map<Exponents, Polynomial>;
  /// The terms of a polynomial that do not vanish at its vertices. It has no polyhedron if it is zero.
  struct Germ {
    const Expansion* terms = nullptr;
    const NewtonPolyhedron* polyhedron = nullptr;
  };
  /// New small variables round the curves on which the terms of a face cancel, and polynomials in them.
  struct BlowUp {
    Neighbourhood small;
    std::function<Polynomial(const Polynomial&)> image;
  };
  /// What to answer where the terms of a face have a sign, and where they cancel.
  struct FaceTest {
    std::function<Answer(int)> with_sign;
    std::function<Answer(const BlowUp&)> at_zero;
    /// The polynomials that `at_zero` uses, whose variables are taken.
    std::vector<Polynomial> involved;
  };

  const Expansion& expansion(const Neighbourhood& small, const Polynomial& p);
  Germ germ(const Neighbourhood& small, const Polynomial& p);
  /// The least answer on the bounded faces that are no vertices, for all values of their variables but zero.
  Answer on_faces(const Neighbourhood& small, const Germ& germ, const FaceTest& test);
  Answer on_face(const Neighbourhood& small, const Expansion& terms, const std::vector<Exponents>& face,
                 const FaceTest& test);
  /// Whether `p` has this sign.
  Answer keeps_sign(const Neighbourhood& small, const Polynomial& p, int sign, int depth);
  Answer is_dominated(const Neighbourhood& small, const Polynomial& numerator, const Factors& denominator, int depth);

  CylindricalCovering* covering_ = nullptr;
  std::map<std::pair<std::vector<Variable>, Polynomial>, Expansion> expansions_;
  std::map<std::vector<Exponents>, NewtonPolyhedron> polyhedra_;
};

}  // namespace courant::algebra
