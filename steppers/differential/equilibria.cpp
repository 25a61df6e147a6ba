#include "steppers/differential/equilibria.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "libecs/expr/evaluator.hpp"
#include "libecs/expr/expr.hpp"

namespace ecell {
namespace {

/// A coefficient, and its value at arbitrary parameters, which shows whether it is identically 0.
struct Entry {
    NodeId node = Graph::zero;
    double probe = 0.0;
};
using SparseRow = std::map<std::uint32_t, Entry>;

/// row += factor * other
void add_multiple(Graph& graph, SparseRow& row, Entry factor, const SparseRow& other) {
    for (const auto& [column, entry] : other) {
        Entry& sum = row[column];
        const double change = factor.probe * entry.probe;
        sum = {graph.make(Op::add, sum.node, graph.make(Op::mul, factor.node, entry.node)),
               sum.probe + change};
        if (std::abs(sum.probe) <= 1e-10 * std::abs(change)) {
            row.erase(column);
        }
    }
}

struct Species {
    SparseRow stoichiometry;  ///< By fast reaction
    SparseRow original;       ///< The same, before elimination
    SparseRow combination;    ///< The original rows that it is made of
    bool is_pivot = false;
};

std::map<std::uint32_t, Species> fast_species(const Network& network,
                                              std::span<const Flux* const> fast,
                                              std::span<const Slot> moves, Graph& graph) {
    std::vector<double> arbitrary(network.slots.size());
    for (std::size_t slot = 0; slot < arbitrary.size(); ++slot) {
        arbitrary[slot] = 1.5 + 0.4 * std::sin(static_cast<double>(slot));
    }
    std::map<std::uint32_t, Species> species;
    for (std::uint32_t j = 0; j < fast.size(); ++j) {
        for (const auto& [slot, coefficient] : fast[j]->terms) {
            for (const Slot read : graph.slots_read({&coefficient, 1})) {
                if (read == time_slot || std::ranges::binary_search(moves, read)) {
                    throw network.process(fast[j]->process)
                        .error(
                            "a fast reaction whose stoichiometry changes continuously is not "
                            "supported",
                            "give it an ordinary, large rate instead");
                }
            }
            const auto evaluator =
                make_evaluator(graph, {&coefficient, 1}, {}, EvaluatorKind::stack);
            std::vector<double> scratch(evaluator->scratch_size());
            Entry entry{coefficient};
            evaluator->run({nullptr, arbitrary.data(), &entry.probe, scratch.data()});
            const auto row =
                static_cast<std::uint32_t>(std::ranges::lower_bound(moves, slot) - moves.begin());
            species[row].combination[row] = {Graph::one, 1.0};
            add_multiple(graph, species[row].stoichiometry, {Graph::one, 1.0}, {{j, entry}});
            species[row].original = species[row].stoichiometry;
        }
    }
    return species;
}

}  // namespace

void hold_at_equilibrium(const Network& network, std::span<const Flux* const> fast,
                         std::span<const Slot> moves, Graph& graph, Rows& rows) {
    std::map<std::uint32_t, Species> species = fast_species(network, fast, moves, graph);
    for (std::uint32_t j = 0; j < fast.size(); ++j) {
        Species* pivot = nullptr;
        for (auto& [row, each] : species) {
            if (each.is_pivot || !each.stoichiometry.contains(j)) {
                continue;
            }
            if (pivot == nullptr) {
                pivot = &each;
                continue;
            }
            const Entry own = each.stoichiometry[j];
            const Entry leading = pivot->stoichiometry[j];
            const Entry factor{(-(Expr{&graph, own.node} / Expr{&graph, leading.node})).id,
                               -own.probe / leading.probe};
            add_multiple(graph, each.stoichiometry, factor, pivot->stoichiometry);
            add_multiple(graph, each.combination, factor, pivot->combination);
        }
        if (pivot != nullptr) {
            pivot->is_pivot = true;
        }
    }

    const std::vector<NodeId> slow = rows.rates;
    const NodeId epsilon = graph.constant(1e-100);
    for (const auto& [row, each] : species) {
        NodeId sum = Graph::zero;
        for (const auto& [column, entry] : each.is_pivot ? each.original : each.combination) {
            const NodeId rate = each.is_pivot ? fast[column]->rate : slow[column];
            sum = graph.make(Op::add, sum, graph.make(Op::mul, entry.node, rate));
            if (!each.is_pivot && column != row) {
                rows.masses.push_back({row, column, entry.node});
            }
        }
        if (each.is_pivot) {
            sum = graph.make(Op::add, sum, graph.make(Op::mul, epsilon, slow[row]));
            rows.masses.push_back({row, row, epsilon});
        }
        rows.rates[row] = sum;
        rows.is_algebraic[row] = each.is_pivot;
    }
}

}  // namespace ecell
