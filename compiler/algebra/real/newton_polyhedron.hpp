#pragma once

#include <vector>

namespace courant::algebra {

/// The powers of some variables in a monomial.
using Exponents = std::vector<int>;

/// The convex hull of the exponents of some monomials and of all their multiples. Near the origin, any monomial in it
/// is at most a constant times the sum of the magnitudes of those at its vertices.
class NewtonPolyhedron {
 public:
  /// There is at least one point, and all have the same length.
  explicit NewtonPolyhedron(const std::vector<Exponents>& points);

  [[nodiscard]] bool contains(const Exponents& point) const;
  [[nodiscard]] const std::vector<Exponents>& vertices() const { return vertices_; }
  /// The given points on each bounded face that is no vertex, from the faces with fewest. Along a curve into the
  /// origin, the leading terms of a polynomial are those of one vertex or of one such face.
  [[nodiscard]] const std::vector<std::vector<Exponents>>& faces() const { return faces_; }

  /// The polyhedron of a product, in which the second factor has this power.
  [[nodiscard]] NewtonPolyhedron times(const NewtonPolyhedron& other, int power) const;

 private:
  /// Each is (w, -c), for the half-space w.point >= c.
  std::vector<std::vector<long>> facets_;
  std::vector<Exponents> vertices_;
  std::vector<std::vector<Exponents>> faces_;
};

}  // namespace courant::algebra
