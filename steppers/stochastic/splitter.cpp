#include "steppers/stochastic/splitter.hpp"

#include <algorithm>
#include <unordered_set>
#include <utility>

namespace ecell {
namespace {

constexpr int deepest_nesting = 3;

bool is_sum(const Graph& graph, NodeId node) {
    return graph[node].op == Op::add || graph[node].op == Op::sub;
}

bool has_minus_sign(const Graph& graph, const Monomial& term) {
    const auto is_negative = [&](NodeId id) {
        return graph.constant_value(id).value_or(0.0) < 0.0;
    };
    const auto numbers = std::ranges::count_if(term.factors, is_negative) +
                         std::ranges::count_if(term.divisors, is_negative);
    return term.is_negative != (numbers % 2 == 1);
}

/// Whether `root` is zero whenever all of `slots` are.
bool vanishes(const Graph& graph, NodeId root, const std::vector<Slot>& slots) {
    std::unordered_set<NodeId> zeros{Graph::zero};
    const auto is_zero = [&](const Node& node) {
        const bool a = zeros.contains(node.operands[0]);
        const bool b = zeros.contains(node.operands[1]);
        switch (node.op) {
            case Op::slot:
            case Op::past: return std::ranges::count(slots, node.index) > 0;
            case Op::neg:
            case Op::abs:
            case Op::sqrt:
            case Op::tanh:
            case Op::div:
            case Op::pow: return a;
            case Op::mul:
            case Op::min: return a || b;
            case Op::add:
            case Op::sub:
            case Op::max: return a && b;
            case Op::select: return b && zeros.contains(node.operands[2]);
            default: return false;
        }
    };
    for (const NodeId id : graph.reachable({&root, 1})) {
        if (is_zero(graph[id])) {
            zeros.insert(id);
        }
    }
    return zeros.contains(root);
}

/// The species on one side of a reaction.
struct Side {
    std::vector<Slot> net;   ///< Those of which this side has more
    std::vector<Slot> only;  ///< Those that the other side lacks
};

/// A coefficient that is not a number counts as 1, with the sign that it is written with.
double nominal(const Graph& graph, NodeId coefficient) {
    return graph.constant_value(coefficient)
        .value_or(has_minus_sign(graph, Monomial(graph, coefficient)) ? -1.0 : 1.0);
}

/// `sign` is -1 for the reactants and 1 for the products.
Side side_of(const Graph& graph, const Flux& flux, double sign) {
    Side side;
    for (const Term& term : flux.terms) {
        double net = 0.0;
        bool is_opposed = false;
        for (const Term& other : flux.terms) {
            const double share =
                other.slot == term.slot ? sign * nominal(graph, other.coefficient) : 0.0;
            net += share;
            is_opposed = is_opposed || share < 0.0;
        }
        if (net > 0.0) {
            side.net.push_back(term.slot);
        }
        if (net > 0.0 && !is_opposed) {
            side.only.push_back(term.slot);
        }
    }
    return side;
}

}  // namespace

Splitter::Splitter(const Network& network, Graph& graph)
    : network_(network), graph_(graph), sizes_(network.sizes) {
    sizes_.push_back(graph.constant(avogadro));
    std::ranges::sort(sizes_);
}

std::optional<Difference> Splitter::split(const Flux& flux) {
    return split(flux, flux.propensity, 0);
}

std::optional<Difference> Splitter::split(const Flux& flux, NodeId law, int depth) {
    const Monomial whole(graph_, law);
    std::optional<Difference> one_way;
    for (std::size_t i = 0; i < whole.factors.size(); ++i) {
        const NodeId sum = whole.factors[i];
        if (!is_sum(graph_, sum) || as_count(graph_, sum).slot != no_slot ||
            std::ranges::count(whole.factors, sum) > 1) {
            continue;
        }
        Difference sides = by_sign(flux, sum, depth);
        if (sides.forward == Graph::zero || sides.backward == Graph::zero) {
            continue;
        }
        Monomial common = whole;
        common.factors.erase(common.factors.begin() + static_cast<std::ptrdiff_t>(i));
        if (has_minus_sign(graph_, common)) {
            common.is_negative = !common.is_negative;
            std::swap(sides.forward, sides.backward);
        }
        const auto times_common = [&](NodeId side) {
            Monomial product = common;
            product.multiply(graph_, side);
            return product.build(graph_);
        };
        const Difference difference{times_common(sides.forward), times_common(sides.backward),
                                    is_two_way(flux, common, sides)};
        if (fits(flux, difference)) {
            if (difference.is_two_way) {
                return difference;
            }
            one_way = difference;
        }
    }
    return one_way;
}

/// Gathers the positive and the negative terms of a sum. A term may be a difference itself.
Difference Splitter::by_sign(const Flux& flux, NodeId sum, int depth) {
    constexpr int most_expansions = 1000;
    int expansions = 0;
    Difference sides{Graph::zero, Graph::zero};
    const auto add_to = [&](NodeId& side, NodeId term) { side = graph_.make(Op::add, side, term); };
    std::vector<std::pair<NodeId, bool>> waiting{{sum, false}};
    while (!waiting.empty()) {
        const auto [id, is_subtracted] = waiting.back();
        waiting.pop_back();
        if (const Node node = graph_[id]; is_sum(graph_, id) && ++expansions <= most_expansions) {
            waiting.emplace_back(node.operands[1], is_subtracted != (node.op == Op::sub));
            waiting.emplace_back(node.operands[0], is_subtracted);
            continue;
        }
        const NodeId term = is_subtracted ? graph_.make(Op::neg, id) : id;
        const std::optional<Difference> inner = depth < deepest_nesting && !is_sum(graph_, id)
                                                    ? split(flux, term, depth + 1)
                                                    : std::nullopt;
        if (inner && inner->is_two_way) {
            add_to(sides.forward, inner->forward);
            add_to(sides.backward, inner->backward);
        } else if (has_minus_sign(graph_, Monomial(graph_, term))) {
            add_to(sides.backward, graph_.make(Op::neg, term));
        } else {
            add_to(sides.forward, term);
        }
    }
    return sides;
}

bool Splitter::fits(const Flux& flux, const Difference& difference) const {
    const auto runs_from = [&](NodeId law, const Side& from, const Side& to) {
        return (from.net.empty() || vanishes(graph_, law, from.net)) &&
               (to.only.empty() || !vanishes(graph_, law, to.only));
    };
    const Side reactants = side_of(graph_, flux, -1.0);
    const Side products = side_of(graph_, flux, 1.0);
    return runs_from(difference.forward, reactants, products) &&
           runs_from(difference.backward, products, reactants);
}

bool Splitter::is_two_way(const Flux& flux, const Monomial& common, const Difference& sides) const {
    const bool shares_rate_constant = std::ranges::any_of(common.factors, [&](NodeId factor) {
        return !std::ranges::binary_search(sizes_, factor) && !reads_species(factor);
    });
    const bool has_both_sides =
        !side_of(graph_, flux, -1.0).net.empty() && !side_of(graph_, flux, 1.0).net.empty();
    if (!flux.is_reversible) {
        return has_both_sides && !shares_rate_constant;
    }
    return has_both_sides || !shares_rate_constant ||
           (reads_species(sides.forward) && reads_species(sides.backward));
}

bool Splitter::has_threshold(const Flux& flux) const {
    const auto is_fixed = [&](NodeId id) {
        return std::ranges::none_of(graph_.slots_read({&id, 1}), [&](Slot slot) {
            return slot == time_slot || network_.slots[slot].is_written;
        });
    };
    return std::ranges::any_of(Monomial(graph_, flux.propensity).factors, [&](NodeId factor) {
        for (NodeId rest = factor; graph_[rest].op == Op::sub; rest = graph_[rest].operands[0]) {
            if (std::ranges::any_of(graph_[rest].children(), is_fixed)) {
                return true;
            }
        }
        return false;
    });
}

bool Splitter::is_species(Slot slot) const {
    const SlotInfo& info = network_.slots[slot];
    if (info.kind != SlotInfo::variable) {
        return false;
    }
    const Entity& variable = network_.model->variables()[info.owner];
    return variable.text("Quantity") != "number" && variable.full_id.id != "SIZE";
}

bool Splitter::reads_species(NodeId node) const {
    return std::ranges::any_of(graph_.slots_read({&node, 1}),
                               [&](Slot slot) { return is_species(slot); });
}

}  // namespace ecell
