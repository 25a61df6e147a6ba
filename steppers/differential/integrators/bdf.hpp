#pragma once

#include <array>

#include "steppers/differential/integrators/bdf_control.hpp"
#include "steppers/differential/integrators/newton.hpp"
#include "steppers/differential/integrators/scheme.hpp"

namespace ecell::ode {

/// Backward differentiation formulas: see BdfControl.
class Bdf final : public Scheme, private BdfControl {
public:
    explicit Bdf(std::size_t size);

    [[nodiscard]] std::unique_ptr<Scheme> clone() const override;
    void transfer(Archive& archive, const Workspace& work) override;
    [[nodiscard]] std::string_view name() const override { return "bdf"; }
    void restart(double undone) override;
    Attempt attempt(Workspace& work, const Span& span) override;
    void interpolate(const Workspace& work, Interpolant& result) const override;

    /// Takes the dense output of another method's step, which ended at y, as its history.
    void adopt(const Interpolant& step);
    /// Whether the highest differences are noise that does not fall with their order.
    [[nodiscard]] bool is_rough() const { return is_rough_; }

private:
    void begin(Workspace& work, const Span& span);
    void drop_previous_point(const Workspace& work);
    NewtonMonitor::Verdict solve(Workspace& work, const Span& span);
    void renew_jacobian(Workspace& work, double t);
    void predict(Workspace& work);
    double choose_shift(Workspace& work) const;
    NewtonMonitor::Verdict iterate(Workspace& work, const Span& span);
    double correct(Workspace& work, double t, double shift, double scale);
    double commit(const Workspace& work, double h);
    double lower_difference(const Workspace& work) const;

    std::array<Vector, max_order + 2> phi_;  ///< From index 1
    Vector slope_;                           ///< Predicted
    Vector correction_;                      ///< Of the predicted value
    Vector weights_;
    Vector rates_;
    Vector change_;
    Vector scratch_;
    DomainGuard guard_;
    double correction_norm_ = 0.0;

    double newton_rate_ = 1.0;
    bool is_staggered_ = false;  ///< Whether the system is a StaggeredSystem
    bool wants_jacobian_ = true;
    int unchecked_steps_ = 0;   ///< Since the Jacobian was last evaluated or tested
    int spare_iterations_ = 0;  ///< Beyond one in a step, since it was last evaluated
    int jacobian_age_ = 0;
    int measured_age_ = 0;  ///< Its age when `newton_rate_` was measured
    /// The costs of a factorisation, and of that with a Jacobian, in iterations.
    double factorise_ratio_ = 0.0;
    double renewal_ratio_ = 0.0;
};

}  // namespace ecell::ode
