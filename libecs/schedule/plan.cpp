#include "libecs/schedule/plan.hpp"

#include <algorithm>
#include <utility>

#include "libecs/digraph.hpp"
#include "libecs/sorted.hpp"

namespace ecell {
namespace {

bool is_continuous(const Duty& duty) {
    return duty.stepper_class->kind() == StepperClass::Kind::continuous;
}

/// Groups the continuous Steppers of which one reads or moves what another moves.
std::vector<Component> coupled_groups(const Network& network, std::span<const Duty> duties) {
    std::vector<Edge> edges;
    if (std::ranges::count_if(duties, is_continuous) > 1) {
        std::vector<std::vector<Slot>> touched(duties.size());
        std::vector<std::optional<std::uint32_t>> mover(network.slots.size());
        for (std::uint32_t i = 0; i < duties.size(); ++i) {
            if (is_continuous(duties[i])) {
                const std::vector<Slot> moved = mutators(network, duties[i].share);
                touched[i] = united(accessors(network, duties[i].share), moved);
                for (const Slot slot : moved) {
                    mover[slot] = i;
                }
            }
        }
        for (std::uint32_t i = 0; i < duties.size(); ++i) {
            for (const Slot slot : touched[i]) {
                if (const std::optional<std::uint32_t> other = mover[slot]) {
                    edges.insert(edges.end(), {{i, *other}, {*other, i}});
                }
            }
        }
        sort_unique(edges);
    }
    return strong_components(duties.size(), edges);
}

Share merged_share(std::span<const Duty> duties, std::span<const std::uint32_t> group) {
    if (group.size() == 1) {
        return duties[group.front()].share;
    }
    Share merged;
    for (std::uint32_t member = 0; member < group.size(); ++member) {
        const Share& share = duties[group[member]].share;
        merged.fluxes.insert(merged.fluxes.end(), share.fluxes.begin(), share.fluxes.end());
        merged.members.resize(merged.fluxes.size(), member);
        merged.equations = united(merged.equations, share.equations);
    }
    return merged;
}

std::vector<bool> moving_slots(const Network& network, std::span<const Duty> duties) {
    std::vector<bool> moving(network.slots.size());
    moving[time_slot] = true;
    for (const Duty& duty : duties) {
        if (is_continuous(duty)) {
            for (const Slot slot : mutators(network, duty.share)) {
                moving[slot] = true;
            }
        }
    }
    return moving;
}

void plan_history(Plan& plan) {
    const Network& network = *plan.network;
    if (network.delays.empty()) {
        return;
    }
    Bindings bindings;
    for (NodeId id = 0; id < network.graph.size(); ++id) {
        const Node& node = network.graph[id];
        if (node.op == Op::past) {
            plan.remembered.push_back(node.index);
        }
        if (node.op == Op::slot && node.index == time_slot) {
            bindings[id] = {Input::x, 0};
        } else if (is_hosted(node.op) ||
                   (node.op == Op::slot && network.slots[node.index].is_written)) {
            bindings[id] = {Input::x, 1};
        }
    }
    sort_unique(plan.remembered);
    plan.reach.emplace(network.graph, network.delays, bindings);
}

/// Fills in what post `index` takes from the Flows.
void link_inputs(Plan& plan, std::uint32_t index) {
    Post& post = plan.posts[index];
    for (const Slot slot : united(post.program->reads, post.program->writes)) {
        const MovingSlot& moved = plan.movers[slot];
        if (moved.slot == no_slot || moved.flow == index) {
            continue;
        }
        post.inputs.push_back(moved);
        if (std::ranges::binary_search(post.program->reads, slot)) {
            post.flows_read.push_back(moved.flow);
        }
    }
    sort_unique(post.flows_read);
    for (const std::uint32_t flow : post.flows_read) {
        plan.posts[flow].watchers.push_back(index);
    }
}

/// Fills in who follows the mutators of post `index`.
void link_outputs(Plan& plan, std::uint32_t index) {
    Post& post = plan.posts[index];
    const std::vector<Slot> changed = united(post.program->writes, post.program->moves);
    post.followed.resize(plan.readers.size());
    for (const Slot slot : changed) {
        for (const std::uint32_t reader : plan.readers[slot]) {
            if (reader != index) {
                post.dependants.push_back(reader);
                post.followed[slot] = 1;
            }
        }
        if (std::ranges::binary_search(plan.remembered, slot)) {
            post.followed[slot] = 1;
            if (post.is_flow()) {
                post.remembered.push_back(plan.movers[slot]);
            }
        }
    }
    sort_unique(post.dependants);
    for (const std::uint32_t other : post.dependants) {
        if (plan.posts[other].stepper_class->kind() == StepperClass::Kind::passive) {
            post.passives.push_back(other);
        }
    }
    // A passive Stepper fires after every step, whatever that step changed.
    for (const Slot slot : changed) {
        post.followed[slot] |= post.passives.empty() ? 0 : 1;
    }
}

}  // namespace

Plan::Plan(std::shared_ptr<const Network> compiled, std::span<const Duty> duties)
    : network(std::move(compiled)), movers(network->slots.size()), readers(network->slots.size()) {
    const std::vector<bool> moving = moving_slots(*network, duties);
    for (Component& group : coupled_groups(*network, duties)) {
        const auto index = static_cast<std::uint32_t>(posts.size());
        const StepperClass* stepper_class = duties[group.vertices.front()].stepper_class;
        auto program =
            stepper_class->compile(*network, merged_share(duties, group.vertices), moving);
        for (std::uint32_t i = 0; i < program->moves.size(); ++i) {
            movers[program->moves[i]] = {program->moves[i], index, i};
        }
        for (const Slot slot : united(program->reads, program->moves)) {
            readers[slot].push_back(index);
        }
        posts.push_back({stepper_class, std::move(group.vertices), std::move(program)});
    }
    plan_history(*this);
    for (std::uint32_t index = 0; index < posts.size(); ++index) {
        link_inputs(*this, index);
        link_outputs(*this, index);
        if (posts[index].stepper_class->kind() == StepperClass::Kind::stochastic) {
            stochastic.push_back(index);
        }
    }
}

}  // namespace ecell
