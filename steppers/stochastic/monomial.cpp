#include "steppers/stochastic/monomial.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ecell {

void Monomial::multiply(const Graph& graph, NodeId node) {
    // Shared factors can make a product exponentially longer than its graph.
    constexpr int most_expansions = 64;
    int expansions = 0;
    std::vector<std::pair<NodeId, bool>> waiting{{node, false}};
    while (!waiting.empty()) {
        const auto [id, divides] = waiting.back();
        waiting.pop_back();
        const Node& next = graph[id];
        if (next.op == Op::neg) {
            is_negative = !is_negative;
            waiting.emplace_back(next.operands[0], divides);
        } else if ((next.op == Op::mul || next.op == Op::div) && ++expansions <= most_expansions) {
            waiting.emplace_back(next.operands[1], divides != (next.op == Op::div));
            waiting.emplace_back(next.operands[0], divides);
        } else if (auto& other = divides ? factors : divisors; std::ranges::count(other, id) > 0) {
            other.erase(std::ranges::find(other, id));
        } else if (id != Graph::one) {
            (divides ? divisors : factors).push_back(id);
        }
    }
}

NodeId Monomial::build(Graph& graph) const {
    NodeId product = Graph::one;
    for (const NodeId factor : factors) {
        product = graph.make(Op::mul, product, factor);
    }
    for (const NodeId divisor : divisors) {
        product = graph.make(Op::div, product, divisor);
    }
    return is_negative ? graph.make(Op::neg, product) : product;
}

Count as_count(const Graph& graph, NodeId node) {
    const Node& whole = graph[node];
    if (whole.op == Op::slot) {
        return {whole.index};
    }
    if (whole.op != Op::sub && whole.op != Op::add) {
        return {};
    }
    auto [slot, number, unused] = whole.operands;
    if (whole.op == Op::add && graph[slot].op != Op::slot) {
        std::swap(slot, number);
    }
    const double less = graph.constant_value(number).value_or(0.0) * (whole.op == Op::add ? -1 : 1);
    const bool fits = graph[slot].op == Op::slot && less > 0.0 && less == std::floor(less);
    return fits ? Count{graph[slot].index, less} : Count{};
}

}  // namespace ecell
