#include "libecs/model/stepper_class.hpp"

namespace ecell {
namespace {

/// Whether a reaction gives back as much of a slot as it takes, whatever the parameters.
bool is_catalyst(const Graph& graph, const Flux& flux, Slot slot) {
    double net = 0.0;
    for (const Term& term : flux.terms) {
        net += term.slot == slot ? graph.constant_value(term.coefficient).value_or(never) : 0.0;
    }
    return net == 0.0;
}

}  // namespace

std::vector<Slot> accessors(const Network& network, const Share& share) {
    std::vector<NodeId> roots;
    for (const std::uint32_t i : share.fluxes) {
        roots.push_back(network.fluxes[i].rate);
        for (const Term& term : network.fluxes[i].terms) {
            roots.push_back(term.coefficient);
        }
    }
    for (const std::uint32_t i : share.assignments) {
        const Update& update = network.assignments[i].update;
        roots.insert(roots.end(), {update.value, update.scale});
    }
    for (const std::uint32_t i : share.equations) {
        roots.push_back(network.equations[i].residual);
    }
    for (const std::uint32_t i : share.events) {
        const Event& event = network.events[i];
        roots.insert(roots.end(), {event.trigger, event.delay, event.priority});
        for (const Update& update : event.updates) {
            roots.insert(roots.end(), {update.value, update.scale});
        }
    }
    std::erase_if(roots, [](NodeId id) { return id == no_node || id == Graph::one; });
    return network.graph.slots_read(roots);
}

std::vector<Slot> mutators(const Network& network, const Share& share) {
    std::vector<bool> is_changed(network.slots.size());
    for (const std::uint32_t i : share.fluxes) {
        const Flux& flux = network.fluxes[i];
        for (const Term& term : flux.terms) {
            if (flux.is_fast || !is_catalyst(network.graph, flux, term.slot)) {
                is_changed[term.slot] = true;
            }
        }
    }
    for (const std::uint32_t i : share.assignments) {
        is_changed[network.assignments[i].update.slot] = true;
    }
    for (const std::uint32_t i : share.equations) {
        is_changed[network.equations[i].unknown] = true;
    }
    for (const std::uint32_t i : share.events) {
        for (const Update& update : network.events[i].updates) {
            is_changed[update.slot] = true;
        }
    }
    std::vector<Slot> slots;
    for (Slot slot = 0; slot < is_changed.size(); ++slot) {
        if (is_changed[slot]) {
            slots.push_back(slot);
        }
    }
    return slots;
}

}  // namespace ecell
