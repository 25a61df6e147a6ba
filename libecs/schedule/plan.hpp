#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "libecs/expr/interval_evaluator.hpp"
#include "libecs/model/stepper_class.hpp"

namespace ecell {

/// One Stepper's part of a partition.
struct Duty {
    const StepperClass* stepper_class = nullptr;
    Share share;

    auto operator<=>(const Duty&) const = default;
};

/// A slot that a Flow moves.
struct MovingSlot {
    Slot slot = no_slot;
    std::uint32_t flow = 0;
    std::uint32_t component = 0;
};

/// A place in the schedule: one Stepper, or several continuous ones that run as one.
struct Post {
    const StepperClass* stepper_class = nullptr;
    std::vector<std::uint32_t> duties;
    std::shared_ptr<const StepperProgram> program;

    std::vector<MovingSlot> inputs;         ///< What it reads or writes of other Flows
    std::vector<std::uint32_t> flows_read;  ///< The posts whose interpolants it follows
    std::vector<std::uint32_t> watchers;    ///< The posts that follow its interpolant
    std::vector<std::uint32_t> dependants;  ///< The posts that read a mutator of this one
    std::vector<std::uint32_t> passives;    ///< The passive ones among those
    std::vector<MovingSlot> remembered;     ///< What it moves of that which delays read
    std::vector<std::uint8_t> followed;     ///< See Context::followed

    [[nodiscard]] bool is_flow() const {
        return stepper_class->kind() == StepperClass::Kind::continuous;
    }
};

/// A Network compiled for one partition: each Stepper's program, and the graph of who reads whom.
/// It is immutable, and all runs with that partition share it.
struct Plan {
    Plan(std::shared_ptr<const Network> network, std::span<const Duty> duties);

    std::shared_ptr<const Network> network;
    std::vector<Post> posts;
    std::vector<std::uint32_t> stochastic;  ///< The posts of that kind
    std::vector<MovingSlot> movers;         ///< By slot; its `slot` is none if no Flow moves it
    std::vector<std::vector<std::uint32_t>> readers;  ///< By slot, the posts that a jump interrupts
    std::vector<Slot> remembered;                     ///< The slots that delays read
    /// Bounds Network::delays, given the range of time and that of anything that a Process writes.
    std::optional<IntervalEvaluator> reach;
};

}  // namespace ecell
