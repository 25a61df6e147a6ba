#include "steppers/discrete/event_program.hpp"

#include <algorithm>

#include "libecs/expr/expr.hpp"
#include "libecs/sorted.hpp"

namespace ecell {
namespace {

/// The equalities among `nodes` whose sides move, and do so without jumps of their own.
std::vector<NodeId> continuous_equalities(const Graph& graph, const std::vector<NodeId>& nodes,
                                          const std::vector<bool>& moving) {
    const std::vector<bool> moves = graph.dependents(moving);
    std::vector<bool> jumps(graph.size());
    std::vector<NodeId> found;
    for (const NodeId id : nodes) {
        const Node& node = graph[id];
        const bool inherits =
            std::ranges::any_of(node.children(), [&](NodeId child) { return jumps[child]; });
        const bool is_step = node.op == Op::floor || node.op == Op::ceil || is_hosted(node.op) ||
                             (node.op >= Op::less && node.op <= Op::logical_or) ||
                             node.op == Op::logical_not;
        jumps[id] = inherits || (is_step && moves[id]);
        if ((node.op == Op::equal || node.op == Op::not_equal) && moves[id] && !inherits) {
            found.push_back(id);
        }
    }
    return found;
}

/// For a slot, the Variables whose values follow from a size that reads it, by their index.
using Dilutions = std::unordered_map<Slot, std::vector<std::size_t>>;

Dilutions find_dilutions(const Network& network) {
    Dilutions dilutions;
    for (std::size_t index = 0; index < network.variables.size(); ++index) {
        const VariableInfo& variable = network.variables[index];
        if (variable.slot != no_slot && network.slots[variable.slot].basis != Basis::value) {
            for (const Slot slot : network.graph.slots_read({&variable.size, 1})) {
                dilutions[slot].push_back(index);
            }
        }
    }
    return dilutions;
}

std::vector<Slot> diluted_slots(const Network& network, const Dilutions& dilutions,
                                const Event& event) {
    std::vector<std::size_t> indices;
    for (const Update& update : event.updates) {
        if (const auto found = dilutions.find(update.slot); found != dilutions.end()) {
            indices.insert(indices.end(), found->second.begin(), found->second.end());
        }
    }
    sort_unique(indices);
    std::vector<Slot> diluted;
    diluted.reserve(indices.size());
    for (const std::size_t index : indices) {
        diluted.push_back(network.variables[index].slot);
    }
    return diluted;
}

}  // namespace

EventProgram::EventProgram(const Network& network, const Share& share,
                           const std::vector<bool>& moving) {
    reads = accessors(network, share);
    writes = mutators(network, share);

    Graph graph = network.graph;
    std::vector<NodeId> triggers;
    triggers.reserve(network.events.size());
    for (const Event& event : network.events) {
        triggers.push_back(graph.make(Op::not_equal, event.trigger, Graph::zero));
    }
    std::unordered_map<NodeId, NodeId> replacements;
    std::unordered_map<NodeId, std::uint32_t> signs;
    for (const NodeId id : continuous_equalities(graph, graph.reachable(triggers), moving)) {
        const Node node = graph[id];
        const NodeId sign = graph.make(Op::compare, node.operands[0], node.operands[1]);
        replacements[id] = graph.make(node.op, sign, Graph::zero);
        if (signs.emplace(sign, conditions.size()).second) {
            conditions.emplace_back(graph, sign, moving);
        }
    }
    first_trigger = conditions.size();
    for (const NodeId trigger : graph.substitute(triggers, std::move(replacements))) {
        conditions.emplace_back(graph, trigger, moving, signs);
    }

    // Algebraic Variables are put back on their equations after an event, by up to their tolerance.
    const bool has_constraints =
        !network.equations.empty() || std::ranges::any_of(network.fluxes, &Flux::is_fast);
    for (Condition& condition : conditions) {
        condition.blindness = has_constraints ? 1e-4 : condition.blindness;
    }

    const auto compile = [&](std::span<const NodeId> roots) -> std::shared_ptr<const Evaluator> {
        if (roots.empty() || roots.front() == no_node) {
            return nullptr;
        }
        auto evaluator = make_evaluator(graph, roots, {}, EvaluatorKind::stack);
        scratch_size = std::max(scratch_size, evaluator->scratch_size());
        return evaluator;
    };
    const Dilutions dilutions = find_dilutions(network);
    for (const Event& event : network.events) {
        std::vector<NodeId> values;
        std::vector<NodeId> scales;
        for (const Update& update : event.updates) {
            values.push_back(update.value);
            scales.push_back(update.scale);
        }
        std::vector<Slot> diluted = diluted_slots(network, dilutions, event);
        std::vector<NodeId> sizes;
        for (const Slot slot : diluted) {
            sizes.push_back(network.variables[network.slots[slot].owner].size);
        }
        std::ranges::copy(graph.slots_read(sizes), std::back_inserter(reads));
        std::ranges::copy(diluted, std::back_inserter(writes));
        most_updates = std::max({most_updates, values.size(), sizes.size()});
        actions.push_back({compile({&event.delay, 1}), compile({&event.priority, 1}),
                           compile(values), compile(scales), std::move(diluted), compile(sizes)});
    }
    sort_unique(reads);
    sort_unique(writes);
}

}  // namespace ecell
