#include "libemc/flux_balance.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "libemc/simulator_impl.hpp"
#include "steppers/flux/flux_balance_stepper.hpp"

namespace ecell {
namespace {

/// The Processes of the balanced fluxes, then that of the objective.
std::vector<std::uint32_t> processes_of(const Balance& balance) {
    std::vector<std::uint32_t> processes(balance.fluxes.size());
    std::ranges::transform(balance.fluxes, processes.begin(), &BalancedFlux::process);
    if (balance.objective) {
        processes.push_back(balance.objective->process);
    }
    return processes;
}

}  // namespace

std::vector<std::string> default_outputs(const Network& network, const Names& names) {
    std::vector<std::string> outputs = names.default_outputs();
    if (network.balance.fluxes.empty()) {
        return outputs;
    }
    std::vector<bool> is_steady(network.slots.size());
    for (const BalancedFlux& flux : network.balance.fluxes) {
        for (const Term& term : flux.terms) {
            is_steady[term.slot] = !network.slots[term.slot].is_written;
        }
    }
    std::erase_if(outputs, [&](const std::string& name) {
        const PropertyAddress address = names.property(name);
        const Slot slot =
            address.type == EntityType::variable ? network.variables[address.index].slot : no_slot;
        return slot != no_slot && is_steady[slot];
    });
    if (outputs.empty()) {
        for (const std::uint32_t process : processes_of(network.balance)) {
            outputs.push_back(names.short_name(network.process(process)));
        }
    }
    return outputs;
}

std::vector<std::pair<std::string, double>> Simulator::flux_balance() {
    return impl_->learning(false, [&] {
        Run& run = impl_->run;
        const Structure& structure = run.structure();
        const Network& network = structure.network();
        const Balance& balance = network.balance;
        if (balance.fluxes.empty()) {
            throw structure.model().root().error(
                "the model has no reactions for flux balance to set",
                "give reactions bounds in place of rate laws, or use simulate or steady_state");
        }
        std::vector<std::string> names;
        std::vector<NodeId> activities;
        for (const std::uint32_t process : processes_of(balance)) {
            names.push_back(structure.names().short_name(network.process(process)));
            activities.push_back(network.activities[process]);
        }

        // The Stepper has the answer, so this agrees with what a run reads.
        State& state = run.present();
        const auto evaluator = make_evaluator(network.graph, activities, {}, EvaluatorKind::stack);
        std::vector<double> values(names.size());
        std::vector<double> scratch(evaluator->scratch_size());
        evaluator->run({nullptr, state.values.data(), values.data(), scratch.data(), &state});
        if (std::isnan(values.front())) {
            require_solvable_balance(network, state);
        }
        if (balance.objective && state.values[balance.objective->is_feasible] == 0.0) {
            std::ranges::fill(values, std::numeric_limits<double>::quiet_NaN());
        }
        std::vector<std::pair<std::string, double>> result;
        result.reserve(names.size());
        for (std::size_t i = 0; i < names.size(); ++i) {
            result.emplace_back(std::move(names[i]), values[i]);
        }
        return result;
    });
}

}  // namespace ecell
