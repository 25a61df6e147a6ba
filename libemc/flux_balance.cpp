#include <algorithm>
#include <cmath>
#include <limits>

#include "libemc/simulator_impl.hpp"
#include "steppers/flux/flux_balance_stepper.hpp"

namespace ecell {

std::vector<std::pair<std::string, double>> Simulator::flux_balance() {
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
    const auto add = [&](std::uint32_t process) {
        names.push_back(structure.names().short_name(network.process(process)));
        activities.push_back(network.activities[process]);
    };
    std::ranges::for_each(balance.fluxes, add, &BalancedFlux::process);
    if (balance.objective) {
        add(balance.objective->process);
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
}

}  // namespace ecell
