#pragma once

#include <map>
#include <memory>
#include <string>

#include "libecs/schedule/scheduler.hpp"
#include "libemc/hybrid/arbiter.hpp"
#include "libemc/names.hpp"

namespace ecell {

/// Which Stepper runs what.
struct Partition {
    std::shared_ptr<const Plan> plan;
    Scheduler::Setups setups;  ///< With no options but their methods
    std::vector<Duty> duties;
    /// If reactions are on method "hybrid", it has the first while all are exact, else the second.
    std::shared_ptr<const Arbiter> arbiter;
    std::shared_ptr<const StepperClass> sentinel;
};

/// What the user has asked for in place of the model's own Steppers.
struct MethodChoice {
    std::string method;
    std::map<std::string, std::string> assign;
    Reactions continuous;  ///< Among those on method "hybrid"; the others are exact

    auto operator<=>(const MethodChoice&) const = default;
};

/// Puts each Process on the Stepper that `choice` or else the model gives it. Events, flux balance,
/// and the rules of a Stepper that cannot integrate go to Steppers made for them.
[[nodiscard]] Partition make_partition(const std::shared_ptr<const Network>& network,
                                       const Names& names, const MethodChoice& choice);

}  // namespace ecell
