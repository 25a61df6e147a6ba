#include "steppers/builtin_steppers.hpp"

#include "steppers/differential/differential_steppers.hpp"
#include "steppers/discrete/discrete_steppers.hpp"
#include "steppers/flux/flux_balance_stepper.hpp"
#include "steppers/stochastic/stochastic_steppers.hpp"

namespace ecell {

void add_builtin_steppers(Registry& registry) {
    add_differential_steppers(registry);
    add_stochastic_steppers(registry);
    add_assignment_steppers(registry);
    add_event_stepper(registry);
    add_flux_balance_stepper(registry);
}

}  // namespace ecell
