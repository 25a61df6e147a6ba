#include "steppers/differential/equations.hpp"

#include <algorithm>
#include <numeric>

#include "libecs/expr/derivative.hpp"
#include "libecs/expr/expr.hpp"
#include "libecs/sorted.hpp"
#include "steppers/differential/forcings.hpp"
#include "steppers/differential/regrowth.hpp"

namespace ecell {
namespace {

constexpr std::uint32_t no_component = ~0U;

std::unordered_map<NodeId, std::uint32_t> numbered(std::span<const NodeId> nodes) {
    std::unordered_map<NodeId, std::uint32_t> numbers;
    for (const NodeId node : nodes) {
        numbers.emplace(node, numbers.size());
    }
    return numbers;
}

}  // namespace

Equations::Equations(const Network& network, const Share& share, const std::vector<bool>& moving)
    : graph_(network.graph), moving_(moving) {
    reads = accessors(network, share);
    moves = mutators(network, share);
    components.assign(network.slots.size(), no_component);
    std::vector<NodeId> unit_nodes;
    for (const Slot slot : moves) {
        components[slot] = state_nodes_.size();
        whole.moved.push_back(state_nodes_.size());
        state_nodes_.push_back(graph_.slot(slot));
        unit_nodes.push_back(network.slots[slot].unit);
    }
    units = make_evaluator(graph_, unit_nodes, {}, EvaluatorKind::stack);

    Rows rows{sum_fluxes(network, share.fluxes), std::vector<bool>(size())};
    regrows = find_regrowth(graph_, rows.rates, state_nodes_, network.sizes);
    is_equilibrated.resize(size());
    std::vector<const Flux*> fast;
    for (const std::uint32_t index : share.fluxes) {
        if (const Flux& flux = network.fluxes[index]; flux.is_fast) {
            fast.push_back(&flux);
            for (const Term& term : flux.terms) {
                is_equilibrated[components[term.slot]] = true;
            }
        }
    }
    if (!fast.empty()) {
        hold_at_equilibrium(network, fast, moves, graph_, rows);
    }
    for (const std::uint32_t index : share.equations) {
        const Equation& equation = network.equations[index];
        rows.rates[components[equation.unknown]] = equation.residual;
        rows.is_algebraic[components[equation.unknown]] = true;
    }
    whole.rates = std::move(rows.rates);
    is_algebraic = std::move(rows.is_algebraic);
    masses_ = std::move(rows.masses);
    has_mass = std::ranges::count(is_algebraic, true) > 0;

    add_members(network, share);
    prepare_rates();
}

std::vector<NodeId> Equations::sum_fluxes(const Network& network,
                                          std::span<const std::uint32_t> fluxes) {
    std::vector<NodeId> sums(size(), Graph::zero);
    std::vector<NodeId> net(size(), Graph::zero);
    for (const std::uint32_t index : fluxes) {
        const Flux& flux = network.fluxes[index];
        if (flux.is_fast) {
            continue;
        }
        // Netting first keeps a catalyst exactly constant.
        for (const auto& [slot, coefficient] : flux.terms) {
            if (const std::uint32_t i = components[slot]; i != no_component) {
                net[i] = graph_.make(Op::add, net[i], coefficient);
            }
        }
        for (const Term& term : flux.terms) {
            const std::uint32_t i = components[term.slot];
            const NodeId coefficient =
                i == no_component ? Graph::zero : std::exchange(net[i], Graph::zero);
            if (coefficient != Graph::zero) {
                sums[i] =
                    graph_.make(Op::add, sums[i], graph_.make(Op::mul, coefficient, flux.rate));
            }
        }
    }
    return sums;
}

void Equations::add_members(const Network& network, const Share& share) {
    if (share.members.empty()) {
        return;
    }
    std::vector<Share> shares(std::ranges::max(share.members) + 1);
    for (std::size_t j = 0; j < share.fluxes.size(); ++j) {
        shares[share.members[j]].fluxes.push_back(share.fluxes[j]);
    }
    for (const Share& own : shares) {
        Block& block = members.emplace_back();
        const std::vector<NodeId> sums = sum_fluxes(network, own.fluxes);
        for (const Slot slot : mutators(network, own)) {
            block.moved.push_back(components[slot]);
            block.rates.push_back(sums[components[slot]]);
        }
        for (const Slot slot : accessors(network, own)) {
            if (components[slot] != no_component &&
                !std::ranges::binary_search(block.moved, components[slot])) {
                block.read.push_back(components[slot]);
            }
        }
    }
}

void Equations::prepare_rates() {
    std::vector<NodeId> roots = whole.rates;
    for (const Block& member : members) {
        roots.insert(roots.end(), member.rates.begin(), member.rates.end());
    }
    share_waves(graph_, roots, varying_nodes(graph_, moving_, {}));
    switches = extract_switches(graph_, roots, moving_);

    const std::vector<bool> varies = varying_nodes(graph_, moving_, switches);
    std::vector<bool> is_clock(moving_.size());
    is_clock[time_slot] = true;
    bool has_clock = !reads.empty() && reads.front() == time_slot;
    for (std::size_t i = 0; i < size(); ++i) {
        is_clock[moves[i]] = !varies[roots[i]] && roots[i] != Graph::zero && !is_algebraic[i];
        has_clock = has_clock || is_clock[moves[i]];
    }
    if (has_clock) {
        forcings = find_forcings(graph_, roots, moving_, is_clock, switches);
    }
    for (NodeId id = 0; id < graph_.size(); ++id) {
        const Node& node = graph_[id];
        if (node.op == Op::past && components[node.index] != no_component) {
            remembered.push_back(components[node.index]);
        }
    }
    sort_unique(remembered);

    share_reciprocals(roots);
    denominators = find_denominators(graph_, roots, varying_nodes(graph_, moving_, switches));
    auto next = std::ranges::copy_n(roots.begin(), std::ssize(whole.rates), whole.rates.begin()).in;
    for (Block& member : members) {
        next = std::ranges::copy_n(next, std::ssize(member.rates), member.rates.begin()).in;
    }
}

/// Turns x / c into x (1 / c) where c is constant during a step, as a volume mostly is, and
/// (x c) d into x (c d).
void Equations::share_reciprocals(std::vector<NodeId>& roots) {
    const std::vector<bool> varies = varying_nodes(graph_, moving_, switches);
    std::vector<NodeId> images(graph_.size());
    std::iota(images.begin(), images.end(), NodeId{0});
    std::unordered_map<NodeId, std::pair<NodeId, NodeId>> multiples;  // x and c
    const auto scale = [&](NodeId id, NodeId x, NodeId factor) {
        const auto inner = multiples.find(x);
        const auto [base, product] =
            inner == multiples.end()
                ? std::pair(images[x], factor)
                : std::pair(inner->second.first,
                            graph_.make(Op::mul, inner->second.second, factor));
        multiples[id] = {base, product};
        images[id] = graph_.make(Op::mul, base, product);
    };
    // A plain number stays apart, since a large sum takes it as a coefficient of a shared term.
    const auto is_parameter = [&](NodeId id) { return graph_[id].op != Op::constant; };
    for (const NodeId id : graph_.reachable(roots, [&](NodeId id) { return !varies[id]; })) {
        const Node node = graph_[id];
        if (!varies[id] || arity(node.op) == 0 || is_hosted(node.op)) {
            continue;
        }
        const auto [a, b, c] = node.operands;
        if (node.op == Op::div && !varies[b]) {
            scale(id, a, graph_.make(Op::div, Graph::one, b));
        } else if (node.op == Op::mul && varies[a] != varies[b] &&
                   is_parameter(varies[a] ? b : a)) {
            scale(id, varies[a] ? a : b, varies[a] ? b : a);
        } else if (images[a] != a || images[b] != b || images[c] != c) {
            images[id] = graph_.make(node.op, images[a], images[b], images[c]);
        }
    }
    std::ranges::transform(roots, roots.begin(), [&](NodeId root) { return images[root]; });
}

std::vector<NodeId> Equations::inputs(const Block& block) const {
    std::vector<NodeId> nodes;
    for (const auto* list : {&block.moved, &block.read}) {
        for (const std::uint32_t i : *list) {
            nodes.push_back(state_nodes_[i]);
        }
    }
    return nodes;
}

const Routine& Equations::rates(const Block& block) const {
    return block.routine.get(
        [&] { return Routine(graph_, block.rates, inputs(block), moving_, switches); });
}

const Routine& Equations::live_rates(const Block& block) const {
    return block.live_routine.get(
        [&] { return Routine(graph_, block.rates, inputs(block), moving_, {}); });
}

const Jacobian& Equations::jacobian(const Block& block) const {
    return block.jacobian.get([&] {
        struct Entry {
            int row = 0;
            NodeId slope = Graph::zero;
            NodeId mass = Graph::zero;
        };
        Graph graph = graph_;
        const std::vector<NodeId> nodes = inputs(block);
        const std::size_t n = block.moved.size();
        const std::vector<Gradient> gradients =
            differentiate(graph, block.rates, numbered(std::span(nodes).first(n)));
        std::vector<std::vector<Entry>> columns(n);
        const auto entry = [&](std::size_t row, std::size_t column) -> Entry& {
            std::vector<Entry>& list = columns[column];
            const auto place =
                std::ranges::lower_bound(list, static_cast<int>(row), {}, &Entry::row);
            const bool exists = place != list.end() && place->row == static_cast<int>(row);
            return exists ? *place : *list.insert(place, {static_cast<int>(row)});
        };
        for (std::size_t row = 0; row < n; ++row) {
            entry(row, row).mass = is_algebraic[block.moved[row]] ? Graph::zero : Graph::one;
            for (const auto& [column, slope] : gradients[row]) {
                entry(row, column).slope = slope;
            }
        }
        for (const auto& [row, column, value] : masses_) {
            entry(row, column).mass = value;
        }
        SparsePattern pattern;
        std::vector<NodeId> slopes;
        std::vector<NodeId> masses;
        for (const std::vector<Entry>& column : columns) {
            for (const auto& [row, slope, mass] : column) {
                pattern.rows.push_back(row);
                slopes.push_back(slope);
                masses.push_back(mass);
            }
            pattern.column_starts.push_back(static_cast<int>(pattern.rows.size()));
        }
        return Jacobian{
            analyse(std::move(pattern)), Routine(graph, slopes, nodes, moving_, switches),
            has_mass ? make_evaluator(graph, masses, {}, EvaluatorKind::stack) : nullptr};
    });
}

const Routine& Equations::denominator_values() const {
    return denominator_values_.get(
        [&] { return Routine(graph_, denominators, state_nodes_, moving_, switches); });
}

const Routine& Equations::level_rates() const {
    return level_rates_.get([&] {
        Graph graph = graph_;
        std::vector<NodeId> variables = state_nodes_;
        std::vector<NodeId> nodes = state_nodes_;
        for (std::uint32_t i = 0; i < size(); ++i) {
            nodes.push_back(graph.symbol(i));
        }
        variables.push_back(graph.slot(time_slot));
        std::vector<NodeId> roots;
        for (const Gradient& gradient :
             differentiate(graph, switches.levels, numbered(variables))) {
            NodeId sum = Graph::zero;
            for (const auto& [i, slope] : gradient) {
                sum = graph.make(
                    Op::add, sum,
                    graph.make(Op::mul, slope, i < size() ? nodes[size() + i] : Graph::one));
            }
            roots.push_back(sum);
        }
        return Routine(graph, roots, nodes, moving_, switches);
    });
}

bool Equations::can_fuse_steps() const {
    return can_fuse_steps_.get([&] {
        constexpr double most_cost = 300.0;
        return !has_mass && members.empty() && switches.size() == 0 &&
               rates(whole).body->cost() <= most_cost &&
               std::ranges::none_of(graph_.reachable(whole.rates),
                                    [&](NodeId id) { return is_hosted(graph_[id].op); });
    });
}

const Routine& Equations::euler_steps() const {
    return euler_steps_.get([&] {
        Graph graph = graph_;
        std::vector<NodeId> nodes = state_nodes_;
        std::vector<NodeId> y = state_nodes_;
        const NodeId time = graph.slot(time_slot);
        NodeId start = time;
        for (int k = 0; k < fused_steps; ++k) {
            std::unordered_map<NodeId, NodeId> present{{time, start}};
            for (std::size_t i = 0; i < size(); ++i) {
                present[state_nodes_[i]] = y[i];
            }
            const std::vector<NodeId> f = graph.substitute(whole.rates, std::move(present));
            const NodeId end = nodes.emplace_back(graph.symbol(k));
            const NodeId width = graph.make(Op::sub, end, std::exchange(start, end));
            for (std::size_t i = 0; i < size(); ++i) {
                const bool falls = graph[f[i]].op == Op::neg;
                const NodeId rate = falls ? graph[f[i]].operands[0] : f[i];
                y[i] =
                    graph.make(falls ? Op::sub : Op::add, y[i], graph.make(Op::mul, width, rate));
            }
        }
        return Routine(graph, y, nodes, moving_, switches);
    });
}

std::vector<NodeId> gross_sizes(Graph& graph, std::span<const NodeId> nodes) {
    const auto is_end = [&](NodeId id) {
        const Op op = graph[id].op;
        return op != Op::add && op != Op::sub && op != Op::mul && op != Op::neg && op != Op::div &&
               op != Op::select;
    };
    std::vector<NodeId> gross(graph.size());
    for (const NodeId id : graph.reachable(nodes, is_end)) {
        const Node node = graph[id];
        const auto [a, b, c] = node.operands;
        if (is_end(id)) {
            gross[id] = graph.make(Op::abs, id);
        } else if (node.op == Op::select) {
            gross[id] = graph.make(Op::select, a, gross[b], gross[c]);
        } else if (node.op == Op::div) {
            gross[id] = graph.make(Op::div, gross[a], graph.make(Op::abs, b));
        } else {
            gross[id] = graph.make(node.op == Op::mul ? Op::mul : Op::add, gross[a], gross[b]);
        }
    }
    std::vector<NodeId> roots(nodes.size());
    std::ranges::transform(nodes, roots.begin(), [&](NodeId rate) { return gross[rate]; });
    return roots;
}

const Routine& Equations::gross_rates() const {
    return gross_rates_.get([&] {
        Graph graph = graph_;
        const std::vector<NodeId> roots = gross_sizes(graph, whole.rates);
        return Routine(graph, roots, state_nodes_, moving_, switches, EvaluatorKind::stack);
    });
}

}  // namespace ecell
