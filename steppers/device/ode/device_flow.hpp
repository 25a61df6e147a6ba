#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "steppers/device/ode/integrator.hpp"
#include "steppers/differential/differential_flow.hpp"

namespace ecell::device {

/// A differential Stepper at work on a device. The host follows only the components that other
/// Steppers or its own switches use, and sees the rest when they are looked at.
class DeviceFlow final : public Flow {
public:
    DeviceFlow(const System& system, const Method& method, const FlowSettings& settings);

    [[nodiscard]] std::unique_ptr<Runner> clone() const override;
    void subscribe(std::uint32_t component) override;
    void start(Context& context) override;
    void transfer(Archive& archive, Context& context) override;
    void plan(Context& context) override;
    void step(Context& context) override;
    void interrupt(Context& context, std::span<const Slot> jumps) override;
    void reveal(const Context& context) override;

    [[nodiscard]] const Interpolant& interpolant() override { return interpolant_; }
    [[nodiscard]] double next_time() const override { return end_; }
    [[nodiscard]] std::string method() const override { return integrator_.method(); }
    void add_counts(Counts& counts) const override;

private:
    void attach(const Context& context);
    void start_watching();
    void set_scales(const Context& context);
    void observe();
    [[nodiscard]] bool allow_for_rounding();
    [[nodiscard]] bool is_struggling() const;
    void throw_switches(const Context& context);
    void resume(const Context& context);
    /// Takes one step and sets `end_`. Returns whether something has to be done there.
    [[nodiscard]] bool advance(const Context& context);
    [[nodiscard]] StepOutcome attempt(const Context& context, double stop);
    void fetch_step();
    void cut_at(double time);
    void stall(const Context& context, StepOutcome outcome);
    [[nodiscard]] std::size_t fastest_component();

    const Equations* equations_;
    FlowSettings settings_;
    Integrator integrator_;
    SwitchedSystem switched_;  ///< Holds the switches. Its own rates serve only to examine one
    Switchboard switchboard_;
    Scales scales_;

    std::vector<int> watched_;
    std::vector<double> watched_ends_;
    Interpolant interpolant_;  ///< NaN but for the watched components

    double start_time_ = 0.0;
    double end_ = 0.0;
    bool is_under_way_ = false;  ///< The device stands at the end of a step that is not yet taken
    bool is_switch_due_ = false;
    bool must_restart_ = true;
    std::uint64_t restarts_ = 0;
    std::optional<StepOutcome> failure_;
    std::vector<double> y_;
    std::vector<double> work_;
};

}  // namespace ecell::device
