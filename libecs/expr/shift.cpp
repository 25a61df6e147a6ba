#include "libecs/expr/shift.hpp"

#include <vector>

#include "libecs/expr/derivative.hpp"

namespace ecell {

Expr at_time(Expr x, Expr when) {
    Graph& graph = *x.graph;
    std::unordered_map<NodeId, NodeId> replacements;
    for (const NodeId id : graph.reachable({&x.id, 1})) {
        const Node node = graph[id];
        if (node.op == Op::slot) {
            replacements[id] = node.index == time_slot
                                   ? when.id
                                   : graph.make(Op::past, when.id, graph.make(Op::epoch, when.id),
                                                Graph::zero, node.index);
        }
    }
    return {&graph, graph.substitute({&x.id, 1}, std::move(replacements)).front()};
}

Expr delayed(Expr x, Expr delay) {
    return at_time(x, Expr{x.graph, x.graph->slot(time_slot)} - delay);
}

Expr time_derivative(Expr x, const std::function<Expr(Slot)>& rate_of_slot) {
    Graph& graph = *x.graph;
    std::vector<NodeId> leaves;
    std::unordered_map<NodeId, std::uint32_t> numbers;
    for (const NodeId id : graph.reachable({&x.id, 1})) {
        if (graph[id].op == Op::slot || graph[id].op == Op::past) {
            numbers.emplace(id, leaves.size());
            leaves.push_back(id);
        }
    }
    const std::vector<Gradient> gradient = differentiate(graph, {&x.id, 1}, numbers);
    Expr sum = x.constant(0.0);
    for (const auto& [number, slope] : gradient.front()) {
        const Node leaf = graph[leaves[number]];
        Expr rate = leaf.index == time_slot ? x.constant(1.0) : rate_of_slot(leaf.index);
        if (rate.id == Graph::zero) {
            continue;
        }
        if (leaf.op == Op::past) {
            const Expr when{&graph, leaf.operands[0]};
            rate = at_time(rate, when) * time_derivative(when, rate_of_slot);
        }
        sum = sum + Expr{&graph, slope} * rate;
    }
    return sum;
}

}  // namespace ecell
