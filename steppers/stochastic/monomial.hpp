#pragma once

#include <vector>

#include "libecs/expr/graph.hpp"

namespace ecell {

/// An expression as a signed product of factors over a product of divisors. Nothing is in both.
struct Monomial {
    Monomial() = default;
    Monomial(const Graph& graph, NodeId node) { multiply(graph, node); }

    void multiply(const Graph& graph, NodeId node);
    [[nodiscard]] NodeId build(Graph& graph) const;

    std::vector<NodeId> factors;
    std::vector<NodeId> divisors;
    bool is_negative = false;
};

/// A slot less a whole number, which may be 0: a factor of x (x - 1) (x - 2) ...
struct Count {
    Slot slot = no_slot;
    double less = 0.0;
};

/// Returns no slot if `node` has another form.
[[nodiscard]] Count as_count(const Graph& graph, NodeId node);

}  // namespace ecell
