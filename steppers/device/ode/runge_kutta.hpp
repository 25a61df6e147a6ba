#pragma once

#include "steppers/device/ode/work.hpp"
#include "steppers/differential/integrators/scheme.hpp"
#include "steppers/differential/integrators/step_control.hpp"
#include "steppers/differential/integrators/tableaus.hpp"

namespace ecell::device {

/// The explicit method of a Tableau that has an embedded one.
class RungeKutta {
public:
    static constexpr int degree = 4;  ///< Of the dense output

    RungeKutta(Work& work, const ode::Tableau& table);

    [[nodiscard]] const ode::Tableau& table() const { return *table_; }
    /// The state or the rates have changed, or something else has used them.
    void restart() { first_stage_ = FirstStage::unknown; }
    void transfer(Archive& archive) {
        archive.within(first_stage_, FirstStage::kept);
        archive(control_, spectral_radius_);
    }
    [[nodiscard]] ode::Attempt attempt(Work& work, const ode::Span& span);
    /// Of df/dy, from the last two stages of Dormand-Prince. Hairer & Wanner (1996), Solving
    /// Ordinary Differential Equations II, section IV.2.
    [[nodiscard]] double spectral_radius() const { return spectral_radius_; }

private:
    enum class FirstStage { unknown, in_output, kept };

    void launch_stages(Work& work, const ode::Span& span);

    const ode::Tableau* table_;
    RunBuffer numbers_;
    FirstStage first_stage_ = FirstStage::unknown;
    ode::ExplicitControl control_;
    double spectral_radius_ = 0.0;
};

}  // namespace ecell::device
