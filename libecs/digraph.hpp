#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

// The graph algorithms that the kernel takes from Boost.Graph, which is slow to compile.
namespace ecell {

using Edge = std::pair<std::uint32_t, std::uint32_t>;

struct Component {
    std::vector<std::uint32_t> vertices;  ///< In ascending order
    bool is_cycle = false;                ///< It has several vertices, or one with a loop
};

/// The strongly connected components, each after all those that it has an edge to.
[[nodiscard]] std::vector<Component> strong_components(std::size_t vertices,
                                                       std::span<const Edge> edges);

/// A largest matching of a bipartite graph: the right partner of each left vertex.
[[nodiscard]] std::vector<std::optional<std::uint32_t>> maximum_matching(
    std::size_t left, std::size_t right, std::span<const Edge> edges);

}  // namespace ecell
