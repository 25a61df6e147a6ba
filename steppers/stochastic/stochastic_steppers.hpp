#pragma once

#include "libecs/plugin/registry.hpp"

namespace ecell {

/// Adds DiscreteEventStepper, its alias NRStepper, and TauLeapStepper.
void add_stochastic_steppers(Registry& registry);

}  // namespace ecell
