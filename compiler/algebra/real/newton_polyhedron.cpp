/// The facets and the bounded faces of a Newton polyhedron.
///
/// The half-spaces w.x >= c that hold the polyhedron form a cone in (w, -c), cut out by w >= 0 and by one inequality
/// for each point. Its extreme rays are the facets. They are found by the double description method, which adds one
/// inequality at a time, and joins each ray that it cuts off to each neighbouring ray that it keeps. The other faces
/// are the intersections of facets.
///
/// Reference: Fukuda and Prodon (1996), "Double description method revisited".

#include "compiler/algebra/real/newton_polyhedron.hpp"

#include <algorithm>
#include <bitset>
#include <cstddef>
#include <functional>
#include <numeric>
#include <unordered_set>
#include <vector>

#include "compiler/algebra/polynomial/work_budget.hpp"

namespace courant::algebra {
namespace {

/// The inequalities that hold with equality: first w_k >= 0 for each variable, then those of the points.
using Incidence = std::bitset<256>;

struct Ray {
  std::vector<long> normal;
  Incidence touches;
};

/// The work of comparing two rays.
constexpr double ray_charge = 20;

long height_above(const std::vector<long>& normal, const Exponents& point) {
  return std::inner_product(point.begin(), point.end(), normal.begin(), normal.back());
}

/// The points that are no multiple of another, in lexical order.
std::vector<Exponents> minimal_points(std::vector<Exponents> points) {
  std::ranges::sort(points);
  std::vector<Exponents> minimal;
  for (const Exponents& point : points) {
    const auto divides = [&](const Exponents& other) { return std::ranges::equal(other, point, std::less_equal()); };
    if (std::ranges::none_of(minimal, divides)) minimal.push_back(point);
  }
  return minimal;
}

/// The rays for one point: each variable has at least its power there; and 0 >= -1, which bounds nothing.
std::vector<Ray> rays_of_orthant(const Exponents& corner) {
  const std::size_t size = corner.size();
  std::vector<Ray> rays(size + 1, {std::vector<long>(size + 1)});
  for (std::size_t k = 0; k <= size; ++k) {
    rays[k].normal[k] = 1;
    if (k < size) rays[k].normal[size] = -corner[k];
    for (std::size_t other = 0; other <= size; ++other) rays[k].touches[other] = other != k;
  }
  return rays;
}

/// The rays once the inequality of one more point is added, with this index.
std::vector<Ray> cut_rays(const std::vector<Ray>& rays, const Exponents& point, std::size_t index) {
  std::vector<Ray> next;
  for (const Ray& kept : rays) {
    const long above = height_above(kept.normal, point);
    if (above >= 0) next.emplace_back(kept).touches[index] = above == 0;
    for (const Ray& lost : rays) {
      const long below = height_above(lost.normal, point);
      if (above <= 0 || below >= 0) continue;
      spend(ray_charge * static_cast<double>(rays.size()));
      // Two rays are neighbours if no third touches all that both touch.
      const Incidence common = kept.touches & lost.touches;
      if (std::ranges::count_if(rays, [&](const Ray& ray) { return (ray.touches & common) == common; }) > 2) continue;
      Ray& joined = next.emplace_back(Ray{kept.normal, common});
      joined.touches[index] = true;
      long divisor = 0;
      for (std::size_t k = 0; k < joined.normal.size(); ++k) {
        joined.normal[k] = above * lost.normal[k] - below * kept.normal[k];
        divisor = std::gcd(divisor, joined.normal[k]);
      }
      for (long& entry : joined.normal) entry /= divisor;
    }
  }
  return next;
}

}  // namespace

NewtonPolyhedron::NewtonPolyhedron(const std::vector<Exponents>& points) {
  const std::vector<Exponents> minimal = minimal_points(points);
  const std::size_t size = minimal.at(0).size();
  if (size + minimal.size() > Incidence().size()) throw OverBudget();
  std::vector<Ray> rays = rays_of_orthant(minimal[0]);
  for (std::size_t k = 1; k < minimal.size(); ++k) rays = cut_rays(rays, minimal[k], size + k);
  std::vector<Incidence> all;
  std::unordered_set<Incidence> seen;
  for (const Ray& ray : rays) {
    facets_.push_back(ray.normal);
    if (seen.insert(ray.touches).second) all.push_back(ray.touches);
  }
  for (std::size_t next = 0; next < all.size(); ++next) {
    spend(ray_charge * static_cast<double>(rays.size()));
    for (const Ray& ray : rays) {
      if (const Incidence common = all[next] & ray.touches; seen.insert(common).second) all.push_back(common);
    }
  }
  for (const Incidence& face : all) {
    // A face on which some weight is zero runs out along that variable.
    if ((face << (face.size() - size)).any() || face.none()) continue;
    std::vector<Exponents> own;
    for (std::size_t k = 0; k < minimal.size(); ++k) {
      if (face[size + k]) own.push_back(minimal[k]);
    }
    if (own.size() == 1) vertices_.push_back(own[0]);
    if (own.size() > 1) faces_.push_back(own);
  }
  // Without variables the one point lies on no facet.
  if (vertices_.empty()) vertices_ = minimal;
  std::ranges::stable_sort(faces_, {}, &std::vector<Exponents>::size);
}

bool NewtonPolyhedron::contains(const Exponents& point) const {
  return std::ranges::all_of(facets_, [&](const std::vector<long>& facet) { return height_above(facet, point) >= 0; });
}

NewtonPolyhedron NewtonPolyhedron::times(const NewtonPolyhedron& other, int power) const {
  std::vector<Exponents> sums;
  for (const Exponents& own : vertices_) {
    for (const Exponents& second : other.vertices_) {
      Exponents& sum = sums.emplace_back(own);
      for (std::size_t k = 0; k < sum.size(); ++k) sum[k] += power * second[k];
    }
  }
  return NewtonPolyhedron(sums);
}

}  // namespace courant::algebra
