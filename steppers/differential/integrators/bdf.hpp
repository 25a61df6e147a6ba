#pragma once

#include <array>

#include "steppers/differential/integrators/newton.hpp"
#include "steppers/differential/integrators/scheme.hpp"

namespace ecell::ode {

/// Backward differentiation formulas of orders 1 to 5 on an uneven grid. The history is held as
///
///     phi_j = psi_1 ... psi_j y[t_n, ..., t_(n-j)],        psi_j = t_n - t_(n-j)
///
/// which on an even grid are the backward differences. Brenan, Campbell & Petzold (1996), Numerical
/// Solution of Initial-Value Problems in Differential-Algebraic Equations, section 5.2.
class Bdf final : public Scheme {
public:
    explicit Bdf(std::size_t size);

    [[nodiscard]] std::unique_ptr<Scheme> clone() const override;
    [[nodiscard]] std::string_view name() const override { return "bdf"; }
    void restart(double undone) override;
    Attempt attempt(Workspace& work, const Span& span) override;
    void interpolate(const Workspace& work, Interpolant& result) const override;

    /// Takes the dense output of another method's step, which ended at y, as its history.
    void adopt(const Interpolant& step);
    /// Whether the highest differences are noise that does not fall with their order.
    [[nodiscard]] bool is_rough() const { return is_rough_; }

private:
    static constexpr int max_order = 5;
    using Scalars = std::array<double, max_order + 3>;

    /// What depends only on the order and on the times of a step.
    struct Formula {
        Scalars psi{};    ///< From the end of the step
        Scalars beta{};   ///< The weights of phi in the predicted value
        Scalars slope{};  ///< And in the predicted derivative
        Scalars even{};   ///< Turns phi_j into the difference on an even grid of this step
        double gamma = 0.0;
        double room = 0.0;  ///< 1 / psi_(k+1); the local error is h times this times the correction
    };

    void begin(Workspace& work, const Span& span);
    void drop_previous_point(const Workspace& work);
    void set_formula(double h);
    NewtonMonitor::Verdict solve(Workspace& work, const Span& span);
    void renew_jacobian(Workspace& work, double t);
    void predict(Workspace& work);
    double choose_shift(Workspace& work) const;
    NewtonMonitor::Verdict iterate(Workspace& work, const Span& span);
    double correct(Workspace& work, double t, double shift, double scale);
    double commit(const Workspace& work, double h);
    double choose_step(double h, const std::array<double, 3>& differences);
    double retry_width(const Workspace& work, double h, double error);

    std::array<Vector, max_order + 2> phi_;  ///< From index 1
    Scalars psi_{};
    int known_ = 0;  ///< How many of phi and psi are valid; 0 after a restart
    int order_ = 1;
    int accepted_order_ = 1;
    int steps_at_order_ = 0;
    int rejections_ = 0;  ///< In a row

    bool is_starting_ = true;
    bool is_rough_ = false;

    double relative_ = 0.0;
    double share_ = 1.0;  ///< Of the tolerance, at `relative_`
    Formula formula_;
    Vector slope_;       ///< Predicted
    Vector correction_;  ///< Of the predicted value
    Vector weights_;
    Vector rates_;
    Vector change_;
    Vector scratch_;
    DomainGuard guard_;
    double correction_norm_ = 0.0;

    double newton_rate_ = 1.0;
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
