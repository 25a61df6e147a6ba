#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "steppers/differential/switched_system.hpp"

namespace ecell {

/// Keeps the switches of a SwitchedSystem true to the state: says where a step has to end for one,
/// and throws it there.
class Switchboard {
public:
    explicit Switchboard(const Equations& equations);

    void start(const Context& context, SwitchedSystem& system);
    void transfer(Archive& archive) {
        archive(locator_, step_width_, slide_end_, crossings_, chatter_start_);
    }
    /// Follows jumps in the state, which end all sliding.
    void update(const Context& context, SwitchedSystem& system, std::span<const Slot> jumps);

    /// The time after `from` that no step may pass, for a switch that depends on time alone.
    [[nodiscard]] double next_stop(const Context& context, double from) {
        return locator_.next_known_change(context, from);
    }
    /// A time in the step at which a forcing stands far outside what the step's ends saw, or
    /// `never`.
    [[nodiscard]] double hidden_peak(const Context& context, const Interpolant& step, double from,
                                     double to);
    /// The first time in the step at which a switch has to be thrown, or `never`.
    [[nodiscard]] double first_change(const Context& context, SwitchedSystem& system,
                                      const Interpolant& step, double from, double to);
    /// Throws the switches that are due at the committed time, where the state is y. Returns
    /// whether there were any.
    bool throw_due(const Context& context, SwitchedSystem& system, const double* y);

    [[nodiscard]] std::uint64_t crossings() const { return crossings_; }

private:
    [[nodiscard]] double end_of_slide(SwitchedSystem& system, const Interpolant& step, double from,
                                      double to);
    bool leave_slides(const Context& context, SwitchedSystem& system, const double* y);
    void enter_slides(const Context& context, SwitchedSystem& system, const double* y);
    void refuse_chatter(const Context& context);

    const Equations* equations_;
    Locator locator_;
    std::vector<IntervalEvaluator::Memory> forcing_memories_;
    double step_width_ = 0.0;
    double slide_end_ = never;
    SwitchedSystem::Slide crossed_;  ///< The switches just thrown that follow the state
    SwitchedSystem::Slide single_;
    std::vector<double> y_;
    std::vector<double> f_;
    std::uint64_t crossings_ = 0;
    double chatter_start_ = 0.0;
};

}  // namespace ecell
