#include <algorithm>
#include <cmath>
#include <limits>

#include "steppers/differential/integrators/limits.hpp"
#include "steppers/differential/integrators/scheme_integrator.hpp"

namespace ecell::ode {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();
/// Enough attempts for a transient at the tightest tolerance. A run that needs more in a row near
/// the resolution of time is going nowhere.
constexpr int unresolved_attempt_limit = 20000;

class AdaptiveIntegrator final : public SchemeIntegrator {
public:
    AdaptiveIntegrator(const IntegratorSettings& settings, std::unique_ptr<Scheme> scheme)
        : SchemeIntegrator(settings, std::move(scheme)), spare_(settings.size) {}

    [[nodiscard]] std::unique_ptr<Integrator> clone() const override {
        return std::make_unique<AdaptiveIntegrator>(*this);
    }

    void transfer(Archive& archive, OdeSystem& system) override {
        SchemeIntegrator::transfer(archive, system);
        archive(h_, opening_step_, is_opening_, is_shaken_, unresolved_attempts_);
        failure_.transfer(archive, work.size);
    }

    void restart(double t, const double* y) override {
        SchemeIntegrator::restart(t, y);
        is_opening_ = h_ > 0.0;
        is_shaken_ = opening_step_ < h_;
        h_ = std::min(h_, opening_step_);
    }

    void propose(double h) override {
        h_ = h;
        is_opening_ = false;
    }

    StepOutcome step(OdeSystem& system, const Tolerance& tolerance, double stop) override {
        attach(system);
        work.set_tolerance(tolerance);
        if (!(h_ > 0.0)) {
            h_ = first_step();
        }
        const double t = time();
        while (true) {
            const double h = std::min({h_, max_step, longest_step});
            if (h < shortest_step || t + 0.5 * h == t) {
                return creep();
            }
            const bool is_resolved = h > 16.0 * epsilon * std::abs(t);
            if (!is_resolved && ++unresolved_attempts_ > unresolved_attempt_limit) {
                return fail();
            }
            const double end = std::min(t + h, stop);
            const Span span{t, end - t, end};
            if (span.width < shortest_step) {
                return stand_still(span);
            }
            if (attempt(span, h, end < t + h)) {
                if (is_resolved) {
                    unresolved_attempts_ = 0;
                    failure_ = {};
                }
                accept(span);
                return {};
            }
            if (failure_.status == StepOutcome::not_finite && !starts_finite()) {
                return fail();
            }
        }
    }

private:
    /// Tries `span`, which is the wanted step h after rounding or cutting, and sets the next step.
    bool attempt(const Span& span, double h, bool is_cut) {
        const auto [status, next_width] = scheme->attempt(work, span);
        if (status == StepOutcome::accepted) {
            h_ = is_cut ? std::max(h_, next_width) : next_width;
            if (std::exchange(is_opening_, false)) {
                opening_step_ = is_shaken_ ? h_ : longest_step;
            }
            return true;
        }
        is_shaken_ = true;
        ++work.counts.rejected_steps;
        h_ = std::min(next_width, 0.9 * h);
        failure_ = {status, work.culprit()};
        return false;
    }

    /// A step in which no value changes by more than a small part of itself. The cap keeps a
    /// system near rest from leaping over what a forcing does later.
    double first_step() {
        work.rates(time(), work.y, spare_);
        double h = 1e-4;
        for (std::size_t i = 0; i < work.size; ++i) {
            const double size = std::abs(work.y.values()[i]);
            const double rate = std::abs(spare_.values()[i]);
            if (size > work.absolute.values()[i] && 0.01 * size < h * rate) {
                h = 0.01 * size / rate;
            }
        }
        return std::max({h, 100.0 * epsilon * std::abs(time()), 100.0 * shortest_step});
    }

    bool starts_finite() {
        work.error = work.y;
        if (is_finite(work.y)) {
            work.rates(time(), work.y, work.error);
        }
        if (is_finite(work.error)) {
            return true;
        }
        failure_.culprit = work.culprit();
        return false;
    }

    /// Crosses a span too short for anything to happen in.
    StepOutcome stand_still(const Span& span) {
        work.next = work.y;
        accept(span);
        interpolate_linearly();
        scheme->restart(0.0);
        return {};
    }

    /// Goes to the next representable time in steps that t cannot resolve, on a clock of their own.
    /// This carries a fast transient at a late time, and soon runs out at a singularity.
    StepOutcome creep() {
        const double t = time();
        const double end = std::nextafter(t, std::numeric_limits<double>::infinity());
        const double width = end - t;
        // The rates see time stand still, and then jump.
        scheme->restart(0.0);
        spare_ = work.y;
        for (double done = 0.0; done < width;) {
            const double h = std::min(h_, max_step);
            if (h < std::max(4.0 * epsilon * done, shortest_step) ||
                ++unresolved_attempts_ > unresolved_attempt_limit) {
                work.y = spare_;
                return fail();
            }
            const double reach = std::min(done + h, width);
            if (attempt({t, reach - done, t}, h, reach < done + h)) {
                done = reach;
                work.y.swap(work.next);
            }
        }
        work.next = work.y;
        work.y = spare_;
        accept({t, width, end});
        interpolate_linearly();
        scheme->restart(0.0);
        return {};
    }

    StepOutcome fail() {
        const StepOutcome outcome = failure_.status == StepOutcome::not_finite
                                        ? failure_
                                        : StepOutcome{StepOutcome::collapsed, work.culprit()};
        failure_ = {};
        h_ = 0.0;
        unresolved_attempts_ = 0;
        scheme->restart(0.0);
        return outcome;
    }

    double h_ = 0.0;  ///< The next step to try; 0 before the first
    /// Jumps tend to be alike. If the latest needed a shorter step, the next starts from that.
    double opening_step_ = longest_step;
    bool is_opening_ = false;  ///< No step has been accepted since a jump
    bool is_shaken_ = false;   ///< The step after it is shorter than the one before
    int unresolved_attempts_ = 0;
    StepOutcome failure_;  ///< Of the latest rejection since time last moved freely
    Vector spare_;
};

}  // namespace

std::unique_ptr<Integrator> make_adaptive_integrator(const IntegratorSettings& settings,
                                                     std::unique_ptr<Scheme> scheme) {
    return std::make_unique<AdaptiveIntegrator>(settings, std::move(scheme));
}

}  // namespace ecell::ode
