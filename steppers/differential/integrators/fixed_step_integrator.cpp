#include <algorithm>

#include "steppers/differential/integrators/grid.hpp"
#include "steppers/differential/integrators/scheme_integrator.hpp"

namespace ecell::ode {
namespace {

class FixedStepIntegrator final : public SchemeIntegrator {
public:
    FixedStepIntegrator(const IntegratorSettings& settings, std::unique_ptr<Scheme> given)
        : SchemeIntegrator(settings, std::move(given)),
          grid_(capped_step(settings)),
          reads_tolerance_(scheme->reads_tolerance()) {}

    [[nodiscard]] std::unique_ptr<Integrator> clone() const override {
        return std::make_unique<FixedStepIntegrator>(*this);
    }

    void transfer(Archive& archive, OdeSystem& system) override {
        SchemeIntegrator::transfer(archive, system);
        archive(index_);
    }

    void restart(double t, const double* y) override {
        SchemeIntegrator::restart(t, y);
        index_ = grid_.index_after(t);
    }

    void propose(double /*h*/) override {}

    StepOutcome step(OdeSystem& system, const Tolerance& tolerance, double stop) override {
        attach(system);
        if (reads_tolerance_) {
            work.set_tolerance(tolerance);
        }
        const double point = grid_.point(index_);
        const double end = std::min(point, stop);
        const Span span{time(), end - time(), end};
        const StepOutcome::Status status =
            span.width > 0.0 ? scheme->attempt(work, span).status : StepOutcome::collapsed;
        if (status != StepOutcome::accepted) {
            scheme->restart(0.0);
            return {status, work.culprit()};
        }
        if (end == point) {
            index_ += 1.0;
        }
        accept(span);
        return {};
    }

private:
    Grid grid_;
    bool reads_tolerance_;
    double index_ = 1.0;  ///< Of the first point after time()
};

}  // namespace

std::unique_ptr<Integrator> make_fixed_step_integrator(const IntegratorSettings& settings,
                                                       std::unique_ptr<Scheme> scheme) {
    return std::make_unique<FixedStepIntegrator>(settings, std::move(scheme));
}

}  // namespace ecell::ode
