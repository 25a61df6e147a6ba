#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "libemc/analysis/sensitivity/variational_system.hpp"
#include "steppers/differential/switched_system.hpp"

namespace ecell {

/// Shows a DifferentialFlow an Integrator of y, and advances dy/dp along with it by the same
/// method. Each restart goes through a Variation, where events and switches have their effect.
class SensitiveIntegrator final : public Integrator {
public:
    /// The Variation outlives it. `scales` are those of `parameter_scales`.
    SensitiveIntegrator(Variation& variation, const IntegrationMethod& method,
                        IntegratorSettings settings, Row scales);

    /// Names the Flow's system, whose switches it follows. Call it before any other.
    void watch(const SwitchedSystem& system) { switched_ = &system; }
    /// Sets the Variation to a time within the latest step, unless it stands there.
    void bring(double time);
    /// If the Flow has thrown switches, does the same to the Variation at this time.
    void follow_switches(double time);
    /// Takes the switches as the Flow has them, at the start or after an event.
    void adopt_switches();
    /// Tells that an event has changed the Variation.
    void invalidate() { is_stale_ = true; }
    /// Why the latest step failed, if the derivatives were to blame and y was not.
    [[nodiscard]] std::optional<SimulationError> failure();

    [[nodiscard]] std::unique_ptr<Integrator> clone() const override;
    void transfer(Archive& archive, OdeSystem& system) override;
    void restart(double t, const double* y) override;
    void propose(double h) override { joint_->propose(h); }
    [[nodiscard]] StepOutcome step(OdeSystem& system, const Tolerance& tolerance,
                                   double stop) override;
    [[nodiscard]] double time() const override { return joint_->time(); }
    [[nodiscard]] std::span<const double> state() const override {
        return joint_->state().first(interpolant_.size);
    }
    [[nodiscard]] const Interpolant& interpolant() override;
    [[nodiscard]] const IntegratorCounts& counts() const override { return joint_->counts(); }
    [[nodiscard]] std::string_view method() const override { return joint_->method(); }

private:
    void reload();
    void set_tolerance(const Tolerance& tolerance);

    Variation& variation_;
    VariationalSystem system_;
    const SwitchedSystem* switched_ = nullptr;
    std::unique_ptr<Integrator> joint_;
    Row scales_;
    std::vector<double> absolute_;
    std::vector<double> work_;
    Interpolant interpolant_;
    std::uint64_t steps_since_restart_ = 0;
    bool is_interpolated_ = false;
    bool is_stale_ = true;
    std::optional<StepOutcome> failure_;
};

}  // namespace ecell
