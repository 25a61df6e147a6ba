#pragma once

namespace ecell {

class Registry;

/// Adds ODEStepper and the classes that stand for one of its methods.
void add_differential_steppers(Registry& registry);

}  // namespace ecell
