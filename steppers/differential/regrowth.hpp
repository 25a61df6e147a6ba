#pragma once

#include <span>
#include <vector>

#include "libecs/expr/graph.hpp"

namespace ecell {

/// Marks the components that can all but die out and then grow back from what is left, as a virus
/// or a prey does. The error of that trace grows with it, so it needs its relative accuracy.
///
/// They are those on a cycle that makes more than it consumes, among the components that nothing
/// makes once they are all gone: a siphon, in Petri nets' terms. `state` is the node of each
/// component. `sizes` are factors that only change units.
[[nodiscard]] std::vector<bool> find_regrowth(const Graph& graph, std::span<const NodeId> rates,
                                              std::span<const NodeId> state,
                                              std::span<const NodeId> sizes);

}  // namespace ecell
