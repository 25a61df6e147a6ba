#pragma once

#include <algorithm>
#include <memory>
#include <utility>

#include "libecs/clone_ptr.hpp"
#include "steppers/differential/integrators/scheme.hpp"

namespace ecell::ode {

/// An Integrator that runs a Scheme. Its subclasses choose the steps.
class SchemeIntegrator : public Integrator {
public:
    SchemeIntegrator(const IntegratorSettings& settings, std::unique_ptr<Scheme> scheme)
        : work(settings), scheme(std::move(scheme)), max_step(settings.max_step) {
        interpolant_.size = settings.size;
        interpolant_.coefficients.resize((Interpolant::max_degree + 1) * settings.size);
    }

    void transfer(Archive& archive, OdeSystem& system) override {
        work.system = &system;
        archive(work.relative, work.absolute, work.y, work.next, work.error, work.counts);
        work.matrix.transfer(archive, work);
        scheme->transfer(archive, work);
        archive(time_, interpolant_, is_interpolated_, is_mass_stale_);
    }

    void restart(double t, const double* y) override {
        scheme->restart(std::max(0.0, time_ - t));
        time_ = t;
        is_mass_stale_ = work.has_mass;
        if (y != work.y.values()) {
            std::copy_n(y, work.size, work.y.values());
        }
    }

    [[nodiscard]] double time() const final { return time_; }
    [[nodiscard]] std::span<const double> state() const final {
        return {work.y.values(), work.size};
    }
    [[nodiscard]] const Interpolant& interpolant() final {
        if (!is_interpolated_) {
            scheme->interpolate(work, interpolant_);
            is_interpolated_ = true;
        }
        return interpolant_;
    }
    [[nodiscard]] const IntegratorCounts& counts() const final { return work.counts; }
    [[nodiscard]] std::string_view method() const final { return scheme->name(); }

protected:
    void attach(OdeSystem& system) {
        work.system = &system;
        if (std::exchange(is_mass_stale_, false)) {
            work.matrix.reload_mass(system);
        }
    }

    /// Makes `work.next` the state at the end of `span`.
    void accept(const Span& span) {
        work.y.swap(work.next);
        ++work.counts.steps;
        time_ = span.end;
        interpolant_.start = span.start;
        interpolant_.width = span.width;
        is_interpolated_ = false;
    }

    /// Makes the dense output of the step just accepted a straight line.
    void interpolate_linearly() {
        CoefficientWriter writer(interpolant_, 1);
        for (std::size_t i = 0; i < work.packs; ++i) {
            writer.set(0, i, work.next[i]);
            writer.set(1, i, work.y[i] - work.next[i]);
        }
        is_interpolated_ = true;
    }

    Workspace work;
    ClonePtr<Scheme> scheme;
    double max_step;

private:
    double time_ = 0.0;
    Interpolant interpolant_;
    bool is_interpolated_ = true;
    bool is_mass_stale_ = work.has_mass;
};

/// Chooses steps by the Scheme's estimates of error.
[[nodiscard]] std::unique_ptr<Integrator> make_adaptive_integrator(
    const IntegratorSettings& settings, std::unique_ptr<Scheme> scheme);

/// Steps along the multiples of `settings.step`.
[[nodiscard]] std::unique_ptr<Integrator> make_fixed_step_integrator(
    const IntegratorSettings& settings, std::unique_ptr<Scheme> scheme);

}  // namespace ecell::ode
