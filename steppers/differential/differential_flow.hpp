#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "steppers/differential/consistency.hpp"
#include "steppers/differential/euler_strider.hpp"
#include "steppers/differential/scales.hpp"
#include "steppers/differential/switchboard.hpp"

namespace ecell {

struct FlowSettings {
    double rtol = 1e-6;
    std::optional<double> atol;
    double min_step = 0.0;
    double max_step = never;
    bool is_adaptive = true;
    double euler_step = 0.0;  ///< The step of the Integrator if that is Euler's, else 0
};

/// Says why no step could be taken, given the value and rate of the Variable most to blame.
[[nodiscard]] SimulationError step_failure(const Context& context, const std::string& entity,
                                           StepOutcome::Status status, double value, double rate,
                                           bool is_adaptive);

void add_integrator_counts(const IntegratorCounts& work, Counts& counts);

/// A differential Stepper at work: an Integrator, and all that has to happen between its steps.
class DifferentialFlow final : public Flow {
public:
    DifferentialFlow(const Equations& equations, std::unique_ptr<Integrator> integrator,
                     const FlowSettings& settings);

    [[nodiscard]] std::unique_ptr<Runner> clone() const override;
    void start(Context& context) override;
    void transfer(Archive& archive, Context& context) override;
    void plan(Context& context) override;
    void step(Context& context) override;
    void interrupt(Context& context, std::span<const Slot> jumps) override;

    [[nodiscard]] const Interpolant& interpolant() override;
    [[nodiscard]] double next_time() const override { return end_; }
    [[nodiscard]] bool is_on_grid() const override { return !settings_.is_adaptive; }
    [[nodiscard]] std::string method() const override;
    void add_counts(Counts& counts) const override;
    [[nodiscard]] const SwitchedSystem& system() const { return system_; }

private:
    void load(const Context& context);
    void store(const Context& context, std::span<const double> y) const;
    void set_scales(const Context& context);
    void make_consistent(const Context& context, bool is_first);
    void resume(const Context& context);
    void join_members();
    /// Takes one step and sets `end_`. Returns whether something has to be done there.
    [[nodiscard]] bool advance(const Context& context);
    [[nodiscard]] std::size_t fastest_component();
    void cut_at(double time);
    [[nodiscard]] StepOutcome attempt(const Context& context, double stop);
    [[nodiscard]] StepOutcome avoid_poles(const Context& context, double stop);
    [[nodiscard]] StepOutcome redo(double from, double stop);
    [[nodiscard]] StepOutcome iterate_over_delay(const Context& context, double from);
    void publish_past(const Context& context, double from);
    [[nodiscard]] bool allow_for_rounding();
    [[nodiscard]] bool is_struggling() const;
    void stall(const Context& context, StepOutcome outcome);
    [[nodiscard]] SimulationError failure(const Context& context);

    const Equations* equations_;
    FlowSettings settings_;
    ClonePtr<Integrator> integrator_;
    SwitchedSystem system_;
    Switchboard switchboard_;
    Scales scales_;
    ConsistencySolver consistency_;
    std::optional<EulerStrider> strider_;

    double start_time_ = 0.0;
    double end_ = 0.0;
    bool must_restart_ = true;
    bool is_joint_ = false;  ///< A coupled group has gone over to one Integrator
    std::uint64_t steps_ = 0;
    std::uint64_t restarts_ = 0;
    std::optional<StepOutcome> failure_;
    Interpolant standstill_;  ///< Published in place of a step that failed
    std::vector<double> y_;
    std::vector<double> work_;
    std::vector<double> denominators_;  ///< Where the integrator stands; none for a fixed step
    std::vector<double> next_denominators_;
    int pole_pressure_ = 0;  ///< Rises when a step meets a pole, and ebbs with each step
};

}  // namespace ecell
