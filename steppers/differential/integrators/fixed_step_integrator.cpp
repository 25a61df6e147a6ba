#include <algorithm>
#include <cmath>

#include "steppers/differential/integrators/scheme_integrator.hpp"

namespace ecell::ode {
namespace {

/// The multiples of a step, each worked out from its index so that none drifts.
class Grid {
public:
    explicit Grid(double step) : step_(step), per_unit_(std::round(1.0 / step)) {
        if (!(per_unit_ > 1.0 && 1.0 / per_unit_ == step)) {
            per_unit_ = 0.0;
        }
    }

    /// 3 / 10 is the double nearest to 0.3, which 3 * 0.1 is not.
    [[nodiscard]] double point(double index) const {
        return per_unit_ > 0.0 ? index / per_unit_ : index * step_;
    }

    [[nodiscard]] double index_after(double t) const {
        const double nearest = std::round(t / step_);
        return point(nearest) > t ? nearest : nearest + 1.0;
    }

private:
    double step_;
    double per_unit_;  ///< Steps in a unit of time if that is a whole number, else 0
};

/// The longest step within `max_step` whose grid holds that of `step`.
double capped_step(const IntegratorSettings& settings) {
    return settings.step / std::max(1.0, std::ceil(settings.step / settings.max_step));
}

class FixedStepIntegrator final : public SchemeIntegrator {
public:
    FixedStepIntegrator(const IntegratorSettings& settings, std::unique_ptr<Scheme> given)
        : SchemeIntegrator(settings, std::move(given)),
          grid_(capped_step(settings)),
          reads_tolerance_(scheme->reads_tolerance()) {}

    [[nodiscard]] std::unique_ptr<Integrator> clone() const override {
        return std::make_unique<FixedStepIntegrator>(*this);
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
