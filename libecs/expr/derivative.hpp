#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "libecs/expr/graph.hpp"

namespace ecell {

struct Partial {
    std::uint32_t variable = 0;
    NodeId node = Graph::zero;
};

/// The derivatives that are not identically zero, in ascending order of variable.
using Gradient = std::vector<Partial>;

/// Differentiates `roots` symbolically. `variables` numbers the nodes to differentiate by.
///
/// Steps (floor, relations) and hosted operations count as constant, so the result holds between
/// discontinuities. The mode is forward, in which a piecewise branch that is not taken cannot leak
/// a NaN into the one that is.
[[nodiscard]] std::vector<Gradient> differentiate(
    Graph& graph, std::span<const NodeId> roots,
    const std::unordered_map<NodeId, std::uint32_t>& variables);

}  // namespace ecell
