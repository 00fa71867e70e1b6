#pragma once

#include <set>

#include "runtime/cluster/cluster.hpp"
#include "runtime/program.hpp"

namespace courant::runtime {

/// The part of a grid that this process computes; all of it, without a cluster. Every process lays out the whole grid
/// in its addresses, so that kernels and indices are the same in all, but touches only its part and a halo round it.
/// The first axis is split, and in three dimensions the second too once slabs would be thin.
class Share {
 public:
  explicit Share(const Program& program);

  [[nodiscard]] const Layout& layout() const { return layout_; }
  /// Along a periodic dimension it holds no images. It is empty if the grid is too small for this process to help.
  [[nodiscard]] const Box& owned() const { return owned_; }
  [[nodiscard]] Box owned_by(int rank) const;
  [[nodiscard]] int owner(const Point& point) const;
  /// The farthest that any one operation reads.
  [[nodiscard]] const Point& reach() const { return reach_; }
  /// Those that have a part.
  [[nodiscard]] int processes() const { return counts_[0] * counts_[1]; }
  [[nodiscard]] bool is_split(int dim) const { return direction(dim) >= 0; }
  [[nodiscard]] bool has_neighbour(int dim, bool is_above) const;
  /// Whether a halo is at most 1/`parts` of the thinnest part.
  [[nodiscard]] bool has_room(const Point& halo, int parts) const;
  /// Its own points and a halo, with all their periodic images.
  [[nodiscard]] std::vector<Box> held(const Point& halo) const;

  /// Fetches the halos of arrays from the neighbours, but for those that never change.
  void exchange(double* const* arrays, const std::set<int>& numbers, const Point& halo) const;

 private:
  [[nodiscard]] int direction(int dim) const;
  /// Calls `visit` with the parts of a box that may reach across periodic seams.
  void for_each_piece(const Box& box, const std::function<void(const Box&)>& visit) const;
  void swap_layers(double* array, const std::array<Box, 2>& sent, int dim, std::int64_t halo) const;

  const Layout& layout_;
  Point reach_;
  std::set<int> unchanging_;
  /// The dimension of each direction of the arrangement, and the processes along it.
  std::array<int, 2> dims_{};
  std::array<int, 2> counts_ = {1, 1};
  std::unique_ptr<Cluster::Arrangement> arrangement_;
  Box owned_;
};

/// How far along each dimension something reads.
Point reach_of(const Sweep& sweep);
Point reach_of(const Solve& solve);
Point farthest(const Point& a, const Point& b);

}  // namespace courant::runtime
