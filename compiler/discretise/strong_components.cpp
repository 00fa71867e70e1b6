#include "compiler/discretise/strong_components.hpp"

#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/strong_components.hpp>
#include <utility>

namespace courant {

std::vector<std::vector<int>> strong_components(const std::vector<std::vector<int>>& reads) {
  if (reads.size() == 1) return {{0}};
  std::vector<std::pair<std::size_t, std::size_t>> edges;
  for (std::size_t k = 0; k < reads.size(); ++k) {
    for (const int other : reads[k]) edges.emplace_back(k, other);
  }
  const boost::compressed_sparse_row_graph<> graph(boost::edges_are_sorted, edges.begin(), edges.end(), reads.size());
  std::vector<int> component_of(reads.size());
  const auto map = boost::make_iterator_property_map(component_of.begin(), get(boost::vertex_index, graph));
  std::vector<std::vector<int>> components(boost::strong_components(graph, map));
  for (int k = 0; k < std::ssize(reads); ++k) components[component_of[k]].push_back(k);
  return components;
}

}  // namespace courant
