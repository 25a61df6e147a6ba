#pragma once

namespace ecell {

class Registry;

/// Adds DiscreteTimeStepper and PassiveStepper.
void add_assignment_steppers(Registry& registry);

/// Adds EventStepper.
void add_event_stepper(Registry& registry);

}  // namespace ecell
