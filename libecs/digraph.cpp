#include "libecs/digraph.hpp"

#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/max_cardinality_matching.hpp>
#include <boost/graph/strong_components.hpp>

namespace ecell {

std::vector<Component> strong_components(std::size_t vertices, std::span<const Edge> edges) {
    if (vertices == 0) {
        return {};
    }
    const boost::adjacency_list<> graph(edges.begin(), edges.end(), vertices);
    std::vector<std::size_t> component_of(vertices);
    // Tarjan's algorithm finishes the components in the order that we promise.
    std::vector<Component> components(boost::strong_components(graph, component_of.data()));
    for (std::uint32_t vertex = 0; vertex < vertices; ++vertex) {
        components[component_of[vertex]].vertices.push_back(vertex);
    }
    for (const auto& [from, to] : edges) {
        if (component_of[from] == component_of[to]) {
            components[component_of[from]].is_cycle = true;
        }
    }
    return components;
}

std::vector<std::optional<std::uint32_t>> maximum_matching(std::size_t left, std::size_t right,
                                                           std::span<const Edge> edges) {
    boost::adjacency_list<boost::vecS, boost::vecS, boost::undirectedS> graph(left + right);
    for (const auto& [from, to] : edges) {
        boost::add_edge(from, left + to, graph);
    }
    std::vector<std::size_t> mates(left + right);
    boost::edmonds_maximum_cardinality_matching(graph, mates.data());
    std::vector<std::optional<std::uint32_t>> partners(left);
    for (std::size_t vertex = 0; vertex < left; ++vertex) {
        if (mates[vertex] != decltype(graph)::null_vertex()) {
            partners[vertex] = mates[vertex] - left;
        }
    }
    return partners;
}

}  // namespace ecell
