#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <span>
#include <string>

#include "libecs/expr/graph.hpp"
#include "libecs/schedule/interpolant.hpp"

namespace ecell {

class Archive;
class Context;

inline constexpr double never = std::numeric_limits<double>::infinity();

/// Counts of work by name, such as "steps". A Runner adds its own.
using Counts = std::map<std::string, std::uint64_t>;

/// A Stepper at work: the state of its algorithm in one run.
///
/// Before each call the kernel brings the slots that the Stepper reads or writes to the present,
/// and after it reads `next_time`. No call allocates once a run is under way.
class Runner {
public:
    virtual ~Runner() = default;
    /// The copy goes on to give the same bits as the original.
    [[nodiscard]] virtual std::unique_ptr<Runner> clone() const = 0;

    /// Takes up the run where it stands. Called once, before any other call.
    virtual void start(Context& context) = 0;
    /// Passes all that it keeps. Restoring takes the place of `start`, and the Runner then goes on
    /// to give the same bits as the one that was stored.
    virtual void transfer(Archive& archive, Context& context) = 0;
    /// Acts at `next_time`. It may go on to act at later times: see Context::burst_to.
    virtual void step(Context& context) = 0;
    /// Another Stepper has stepped, or the user has written. `jumps` are the slots, among those
    /// that this one reads, that changed discontinuously; there may be none.
    virtual void interrupt(Context& context, std::span<const Slot> jumps) = 0;
    /// A Flow that this Stepper reads has published a new interpolant, from the present to at least
    /// Context::horizon. Whatever was derived from the old one about later times is void.
    virtual void look_ahead(Context& /*context*/) {}
    /// Of a stochastic Stepper: the committed time has moved without it, and slots that nothing
    /// follows are about to be looked at. How often this is called must change no result.
    virtual void catch_up(Context& /*context*/) {}

    /// When it next wants to step: `never` if that is not known to be before the horizon.
    [[nodiscard]] virtual double next_time() const = 0;
    /// Whether its times are multiples of a step, which a user cannot hit without rounding.
    [[nodiscard]] virtual bool is_on_grid() const { return false; }

    /// The algorithm in use now.
    [[nodiscard]] virtual std::string method() const = 0;
    virtual void add_counts(Counts& counts) const = 0;
};

/// A Runner that moves slots continuously. It alternates between `plan`, which computes a step
/// ahead, and `step`, which arrives at its end. A jump in what it reads cuts the step: the kernel
/// stores the values of that moment, calls `interrupt`, and has it plan again.
class Flow : public Runner {
public:
    /// Computes a tentative step from the present. Called only once time has to move on, after
    /// everything else that is due now.
    virtual void plan(Context& context) = 0;
    /// Holds from `plan` to `next_time`. Component i is StepperProgram::moves[i].
    [[nodiscard]] virtual const Interpolant& interpolant() = 0;

    /// Tells, before `start`, that another Stepper or a delay uses this component. A Flow whose
    /// state lies on a device stores and interpolates no others: it leaves them NaN until `reveal`.
    virtual void subscribe(std::uint32_t /*component*/) {}
    /// Writes those others at the committed time. How often this is called must change no result.
    virtual void reveal(const Context& /*context*/) {}
};

}  // namespace ecell
