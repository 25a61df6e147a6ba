#pragma once

#include "steppers/device/ode/gmres.hpp"
#include "steppers/differential/integrators/bdf_control.hpp"
#include "steppers/differential/integrators/newton.hpp"

namespace ecell::device {

/// Backward differentiation formulas with their history on the device: see BdfControl.
class Bdf : private ode::BdfControl {
public:
    explicit Bdf(Work& work) : gmres_(work) {}

    void restart();
    void transfer(Archive& archive) {
        transfer_control(archive);
        archive(gmres_, norms_, turns_negative_, is_wary_, factorised_shift_, jacobian_age_,
                newton_rate_, measured_age_);
    }
    [[nodiscard]] ode::Attempt attempt(Work& work, const ode::Span& span);
    /// Of the dense output of the step just accepted.
    [[nodiscard]] int degree() const { return accepted_order_; }
    [[nodiscard]] const Gmres& gmres() const { return gmres_; }

private:
    using Verdict = ode::NewtonMonitor::Verdict;

    [[nodiscard]] Verdict solve(Work& work, double t);
    [[nodiscard]] Verdict iterate(Work& work, double shift);
    [[nodiscard]] double correct(Work& work, double shift);
    [[nodiscard]] bool ends_where_defined(Work& work) const;
    void commit(Work& work);

    Gmres gmres_;
    std::array<double, 3> norms_{};  ///< Of phi_k, phi_(k+1) and phi_(k+2) after this attempt
    bool turns_negative_ = false;
    bool is_wary_ = false;  ///< The model has shown a place where its rates are undefined

    double factorised_shift_ = 0.0;  ///< 0 if a new Jacobian is due
    int jacobian_age_ = 0;           ///< In steps
    double newton_rate_ = 1.0;
    int measured_age_ = 0;  ///< The Jacobian's, when that rate was measured
};

}  // namespace ecell::device
