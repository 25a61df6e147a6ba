#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "libecs/expr/op.hpp"

namespace ecell {

using NodeId = std::uint32_t;
inline constexpr NodeId no_node = ~NodeId{0};

/// A position in the state's array of values: time, Variables, parameters and hidden state.
using Slot = std::uint32_t;
inline constexpr Slot no_slot = ~Slot{0};
inline constexpr Slot time_slot = 0;

struct Node {
    Op op = Op::constant;
    std::uint32_t index = 0;                  ///< Of a slot, a symbol or a hosted operation
    std::array<NodeId, 3> operands{0, 0, 0};  ///< The first `arity(op)` count
    double value = 0.0;                       ///< Of a constant

    [[nodiscard]] std::span<const NodeId> children() const {
        return {operands.data(), static_cast<std::size_t>(arity(op))};
    }
};

/// Expressions as one hash-consed graph: equal subexpressions are one node, and an operand's id is
/// below its user's, so a walk is a loop over ids. Whoever needs more nodes than a shared graph
/// has works on a copy, in which the old ids still hold.
class Graph {
public:
    static constexpr NodeId zero = 0;
    static constexpr NodeId one = 1;

    Graph();

    NodeId constant(double value);
    NodeId slot(Slot slot);
    NodeId symbol(std::uint32_t index);
    /// The node for `op`, after constant folding and simplification.
    NodeId make(Op op, NodeId a, NodeId b = zero, NodeId c = zero, std::uint32_t index = 0);

    /// The reference holds until the next node is made.
    [[nodiscard]] const Node& operator[](NodeId id) const { return nodes_[id]; }
    [[nodiscard]] std::size_t size() const { return nodes_.size(); }
    [[nodiscard]] std::optional<double> constant_value(NodeId id) const;

    /// The nodes that `roots` need, in ascending order, in time that grows with their number alone.
    /// The walk lists a node for which `stop` holds, but does not go below it.
    [[nodiscard]] std::vector<NodeId> reachable(std::span<const NodeId> roots,
                                                const std::function<bool(NodeId)>& stop = {}) const;
    /// The slots whose present or past `roots` read, in ascending order. Reading the past counts as
    /// reading time.
    [[nodiscard]] std::vector<Slot> slots_read(std::span<const NodeId> roots) const;
    /// For each node, whether it reads a slot for which `marked` holds, or anything hosted.
    [[nodiscard]] std::vector<bool> dependents(const std::vector<bool>& marked) const;

    /// Rebuilds `roots` with each key of `replacements` exchanged for its value.
    [[nodiscard]] std::vector<NodeId> substitute(std::span<const NodeId> roots,
                                                 std::unordered_map<NodeId, NodeId> replacements);

private:
    NodeId intern(const Node& node);
    [[nodiscard]] NodeId simplify(Op op, NodeId a, NodeId b, NodeId c);

    std::vector<Node> nodes_;
    std::vector<NodeId> table_;  ///< Open addressing; its size is a power of two
};

}  // namespace ecell
