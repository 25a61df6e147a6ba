#pragma once

#include <memory>
#include <vector>

#include "libecs/model/stepper_class.hpp"
#include "libecs/schedule/locator.hpp"

namespace ecell {

/// A model's events, compiled.
struct EventProgram final : StepperProgram {
    EventProgram(const Network& network, const Share& share, const std::vector<bool>& moving);

    /// The programs of one event, which read the state's values. One that it lacks is null.
    struct Actions {
        std::shared_ptr<const Evaluator> delay;
        std::shared_ptr<const Evaluator> priority;
        std::shared_ptr<const Evaluator> values;
        std::shared_ptr<const Evaluator> scales;
        /// The slots that hold a concentration in a System which the event resizes, and its sizes.
        std::vector<Slot> diluted;
        std::shared_ptr<const Evaluator> sizes;
    };

    /// First the signs that tell when two moving quantities pass through equality, which no double
    /// need hit; then the trigger of each event.
    std::vector<Condition> conditions;
    std::size_t first_trigger = 0;
    std::vector<Actions> actions;  ///< As Network::events
    std::size_t scratch_size = 0;
    std::size_t most_updates = 0;
};

}  // namespace ecell
