// Each equation determines one Variable that nothing else does: a bipartite matching, as in the
// appendix on overdetermined models of the SBML Level 3 specification.

#include <algorithm>
#include <cmath>

#include "libecs/digraph.hpp"
#include "libecs/model/compile/draft.hpp"
#include "libecs/text.hpp"

namespace ecell {
namespace {

using Matching = std::vector<std::optional<std::uint32_t>>;

/// How plainly the model leaves each slot to the equations. Lower is plainer.
enum Claim : std::uint8_t { untouched, assigned, taken };

std::vector<Claim> find_claims(const Network& network, const std::vector<bool>& is_candidate) {
    std::vector<Claim> claims(network.slots.size(), taken);
    for (Slot slot = 0; slot < is_candidate.size(); ++slot) {
        if (is_candidate[slot]) {
            claims[slot] = network.slots[slot].is_written ? assigned : untouched;
        }
    }
    for (const Flux& flux : network.fluxes) {
        for (const Term& term : flux.terms) {
            claims[term.slot] = taken;
        }
    }
    return claims;
}

ModelError overdetermined(const Network& network, const Matching& matching,
                          const std::vector<Edge>& edges, std::uint32_t spare) {
    std::vector<std::string> rivals;
    for (std::uint32_t i = 0; i < matching.size(); ++i) {
        if (matching[i] && std::ranges::find(edges, Edge{spare, *matching[i]}) != edges.end()) {
            rivals.push_back(network.process(network.equations[i].process).full_id.str());
        }
    }
    std::vector<std::string> read;
    for (const Slot slot : network.graph.slots_read({&network.equations[spare].residual, 1})) {
        read.push_back(network.describe(slot));
    }
    return network.process(network.equations[spare].process)
        .error("the model is overdetermined: all that this equation reads (" + join_names(read) +
                   ") is constant or determined by " +
                   (rivals.empty() ? "reactions and rules" : join_names(rivals)),
               "remove an equation, or free a Variable for it to determine");
}

}  // namespace

void match_equations(Network& network, const std::vector<bool>& is_candidate) {
    if (network.equations.empty()) {
        return;
    }
    const std::vector<Claim> claims = find_claims(network, is_candidate);
    std::vector<Edge> edges;
    Matching matching;
    // A Variable that events assign is an input of the equations, unless they cannot do without it.
    for (const Claim admitted : {untouched, assigned}) {
        for (std::uint32_t i = 0; i < network.equations.size(); ++i) {
            for (const Slot slot : network.graph.slots_read({&network.equations[i].residual, 1})) {
                if (claims[slot] == admitted) {
                    edges.emplace_back(i, slot);
                }
            }
        }
        matching = maximum_matching(network.equations.size(), network.slots.size(), edges);
        if (std::ranges::count(matching, std::optional<std::uint32_t>{}) == 0) {
            break;
        }
    }
    std::vector<bool> is_matched(network.slots.size());
    for (std::uint32_t i = 0; i < matching.size(); ++i) {
        if (!matching[i]) {
            throw overdetermined(network, matching, edges, i);
        }
        const Slot unknown = network.equations[i].unknown = *matching[i];
        network.slots[unknown].is_written = is_matched[unknown] = true;
    }
    for (const auto& [i, slot] : edges) {
        const Equation& equation = network.equations[i];
        if (!is_matched[slot] && claims[slot] <= claims[equation.unknown]) {
            throw network.process(equation.process)
                .error("the model is underdetermined: this equation could determine either " +
                           network.describe(equation.unknown) + " or " + network.describe(slot),
                       "make one of them constant, or add an equation");
        }
    }
}

}  // namespace ecell
