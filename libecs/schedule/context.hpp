#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

#include "libecs/error.hpp"
#include "libecs/expr/graph.hpp"
#include "libecs/expr/host.hpp"

namespace ecell {

class History;
class RandomStream;
class Scheduler;
struct Network;
struct Agenda;

/// How the slots go on over some span of time.
class Course {
public:
    [[nodiscard]] virtual Interval bound(Slot slot, double from, double to) const = 0;

protected:
    ~Course() = default;
};

/// The run as one Stepper sees it during one call.
class Context final : public Course {
public:
    Context(Scheduler& scheduler, std::size_t stepper, double limit)
        : scheduler_(scheduler), stepper_(stepper), limit_(limit) {}

    [[nodiscard]] const Network& network() const;
    /// The committed time.
    [[nodiscard]] double time() const;
    /// Indexed by Slot. A Stepper writes its mutators here, and then calls `jumped`.
    [[nodiscard]] std::span<double> values() const;
    [[nodiscard]] Host& host() const;
    [[nodiscard]] RandomStream& random() const;
    [[nodiscard]] History& history() const;
    [[nodiscard]] Agenda& agenda() const;

    /// Tells the kernel that a slot changed at the committed time. Those who read it are
    /// interrupted when this call ends.
    void jumped(Slot slot) const;
    /// Nonzero for each slot of this Stepper that something else follows: another Stepper or a
    /// delay. Jumps in other slots need no telling. It stays the same for the life of a Runner.
    [[nodiscard]] std::span<const std::uint8_t> followed() const;

    /// Until this time, and not at it, the Stepper may go on acting within one `step` or `plan`, so
    /// long as it has nothing to tell. Results must not depend on where bursts end.
    [[nodiscard]] double limit() const { return limit_; }
    /// Commits a time below `limit` within a burst, before the Stepper acts there or returns.
    void burst_to(double time) const;
    /// Counts steps taken within a burst, at least once a millisecond, and only where the Runner is
    /// in a consistent state. Returns false if the burst has to end.
    [[nodiscard]] bool spend(std::uint64_t steps) const;

    /// Tells whoever may change the partition that this is a time to look, at which neither the
    /// outputs nor the bursts have any say. Returns true if the burst has to end for that.
    [[nodiscard]] bool offer_review(bool is_urgent) const;

    /// The time up to which every Flow that this Stepper reads has published: infinite if it reads
    /// none, and the present while one has yet to plan. Runner::look_ahead follows each advance.
    [[nodiscard]] double horizon() const;
    /// Sets time, and each moving slot that this Stepper reads or writes, to a moment between the
    /// present and the horizon. It commits nothing.
    void peek(double time) const;
    /// Encloses a slot, or time, between two such moments.
    [[nodiscard]] Interval bound(Slot slot, double from, double to) const override;

    /// An error of this Stepper at the committed time, to be thrown.
    [[nodiscard]] SimulationError error(std::string entity, std::string problem,
                                        std::string fix = {}) const;

private:
    Scheduler& scheduler_;
    std::size_t stepper_;
    double limit_;
};

}  // namespace ecell
