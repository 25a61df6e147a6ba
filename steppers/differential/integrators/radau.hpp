#pragma once

#include <array>
#include <complex>
#include <vector>

#include "steppers/differential/integrators/newton.hpp"
#include "steppers/differential/integrators/scheme.hpp"

namespace ecell::ode {

/// Radau IIA of order 5: the cubic through y that satisfies the equations at three points.
/// Hairer & Wanner (1996), Solving Ordinary Differential Equations II, section IV.8.
class Radau final : public Scheme {
public:
    explicit Radau(std::size_t size);

    [[nodiscard]] std::unique_ptr<Scheme> clone() const override;
    void transfer(Archive& archive, const Workspace& work) override;
    [[nodiscard]] std::string_view name() const override { return "radau"; }
    void restart(double undone) override;
    Attempt attempt(Workspace& work, const Span& span) override;
    void interpolate(const Workspace& work, Interpolant& result) const override;

private:
    using Stages = std::array<Vector, 3>;

    NewtonMonitor::Verdict solve_stages(Workspace& work, const Span& span);
    void predict(Workspace& work, double h, bool extrapolates);
    void renew_jacobian(Workspace& work, const Span& span);
    NewtonMonitor::Verdict iterate(Workspace& work, const Span& span);
    double correct(Workspace& work, const Span& span);
    double measure_error(Workspace& work, const Span& span);
    void find_first_defect(Workspace& work, const Span& span, Vector& defect);
    double next_width(const Workspace& work, double h, double error);

    Stages z_;         ///< The stage values less y
    Stages w_;         ///< The same in the basis that decouples the iteration
    Stages f_;         ///< The rates at the stages
    Stages accepted_;  ///< z of the latest accepted step
    Stages scratch_;
    Vector real_;
    std::vector<std::complex<double>> complex_;
    DomainGuard guard_;

    double accepted_width_ = 0.0;  ///< 0 if y does not continue that step
    double accepted_error_ = 0.0;
    bool was_rejected_ = false;
    int iterations_ = 0;
    double newton_rate_ = 0.0;
    bool wants_jacobian_ = true;
    int unchecked_steps_ = 0;   ///< Since the Jacobian was last evaluated or tested
    int spare_iterations_ = 0;  ///< Beyond two in a step, since it was last evaluated
};

}  // namespace ecell::ode
