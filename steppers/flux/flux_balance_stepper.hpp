#pragma once

#include "libecs/plugin/registry.hpp"

namespace ecell {

struct Network;
struct State;

void add_flux_balance_stepper(Registry& registry);

/// Throws the ModelError that says why the Stepper has left the balanced fluxes NaN, if it has
/// reason to.
void require_solvable_balance(const Network& network, State& state);

}  // namespace ecell
