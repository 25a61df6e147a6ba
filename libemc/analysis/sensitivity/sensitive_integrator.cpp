#include "libemc/analysis/sensitivity/sensitive_integrator.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "libemc/analysis/seeds.hpp"

namespace ecell {
namespace {

/// A derivative keeps its relative accuracy until p dy/dp has fallen to this fraction of y. Many
/// pass through zero, or are the rounding error of terms that cancel.
constexpr double depth = 1e-2;

}  // namespace

SensitiveIntegrator::SensitiveIntegrator(Variation& variation, const IntegrationMethod& method,
                                         IntegratorSettings settings, Row scales)
    : variation_(variation),
      system_(variation),
      scales_(std::move(scales)),
      absolute_(system_.size()),
      work_(system_.size()) {
    interpolant_.size = variation.equations()->size();
    interpolant_.coefficients.resize((Interpolant::max_degree + 1) * interpolant_.size);
    settings.size = system_.size();
    settings.has_mass = variation.equations()->has_mass;
    joint_ = method.create(settings);
}

void SensitiveIntegrator::transfer(Archive& /*archive*/, OdeSystem& /*system*/) {
    throw Error("a run with sensitivities cannot be stored");
}

std::unique_ptr<Integrator> SensitiveIntegrator::clone() const {
    throw std::logic_error("a run with sensitivities lasts for one call, and is never copied");
}

void SensitiveIntegrator::bring(double time) {
    if (time == variation_.time() || steps_since_restart_ == 0) {
        variation_.values[time_slot] = time;
        return;
    }
    if (time == joint_->time()) {
        variation_.unpack(time, joint_->state());
    } else {
        joint_->interpolant().values(time, work_.data());
        variation_.unpack(time, work_);
    }
    constrain(variation_.structure(), variation_.values, variation_.tangents);
}

void SensitiveIntegrator::follow_switches(double time) {
    if (!switched_->slides().empty()) {
        const Equations& equations = *variation_.equations();
        const std::size_t k = switched_->slides().front().switches.front().index;
        const std::vector<Slot>& read = equations.switches.conditions[k].reads;
        const auto moved = std::ranges::find_first_of(read, equations.moves);
        throw SimulationError(
            {.time = time,
             .entity = variation_.structure().network().describe(*moved),
             .problem = "it slides along a switch, where sensitivities are not supported",
             .fix = "smooth the switch, or give it a dead band"});
    }
    if (!std::ranges::equal(switched_->held(), variation_.held)) {
        bring(time);
        variation_.approach = steps_since_restart_ > 0 ? &interpolant() : nullptr;
        variation_.throw_switches(switched_->held());
    }
}

void SensitiveIntegrator::adopt_switches() {
    variation_.held.assign(switched_->held().begin(), switched_->held().end());
}

void SensitiveIntegrator::restart(double t, const double* y) {
    bring(t);
    follow_switches(t);
    for (const Slot slot : variation_.equations()->moves) {
        variation_.values[slot] = *y++;
    }
    reload();
}

void SensitiveIntegrator::reload() {
    constrain(variation_.structure(), variation_.values, variation_.tangents);
    if (std::exchange(is_stale_, false)) {
        system_.refresh();
    }
    variation_.pack(work_);
    joint_->restart(variation_.time(), work_.data());
    steps_since_restart_ = 0;
    variation_.approach = nullptr;
}

void SensitiveIntegrator::set_tolerance(const Tolerance& tolerance) {
    const std::span<const double> y = state();
    double* next = std::ranges::copy(tolerance.absolute, absolute_.data()).out;
    for (std::size_t i = 0; i < y.size(); ++i) {
        const double allowed =
            tolerance.absolute[i] + std::max(depth * tolerance.relative, 1e-14) * std::abs(y[i]);
        // The derivatives of an algebraic unknown lag an iteration behind, however short the step.
        // They are worked out from the others when they are read.
        const double least = variation_.equations()->is_algebraic[i] ? 1e100 : 1e-290;
        for (const double scale : scales_) {
            *next++ = std::max(allowed * scale, least);
        }
    }
}

StepOutcome SensitiveIntegrator::step(OdeSystem& system, const Tolerance& tolerance, double stop) {
    if (is_stale_) {
        reload();
    }
    if (steps_since_restart_ < 8 || steps_since_restart_ % 4 == 0 || failure_) {
        set_tolerance(tolerance);
    }
    system_.attach(system, tolerance.absolute);
    StepOutcome outcome = joint_->step(system_, {tolerance.relative, absolute_}, stop);
    failure_.reset();
    if (outcome.status == StepOutcome::accepted) {
        ++steps_since_restart_;
        is_interpolated_ = false;
    } else if (failure_ = outcome; outcome.culprit >= interpolant_.size) {
        outcome.culprit = (outcome.culprit - interpolant_.size) / scales_.size();
    }
    return outcome;
}

std::optional<SimulationError> SensitiveIntegrator::failure() {
    if (!failure_ || failure_->culprit < interpolant_.size) {
        return std::nullopt;
    }
    bring(time());
    const std::size_t place = failure_->culprit - interpolant_.size;
    return variation_.error(variation_.equations()->moves[place / scales_.size()],
                            place % scales_.size(),
                            "the solution diverges, or a rate has an infinite or undefined slope");
}

const Interpolant& SensitiveIntegrator::interpolant() {
    if (!std::exchange(is_interpolated_, true)) {
        const Interpolant& whole = joint_->interpolant();
        interpolant_.start = whole.start;
        interpolant_.width = whole.width;
        interpolant_.degree = whole.degree;
        for (int k = 0; k <= whole.degree; ++k) {
            std::copy_n(whole.coefficients.data() + k * whole.size, interpolant_.size,
                        interpolant_.coefficients.data() + k * interpolant_.size);
        }
    }
    return interpolant_;
}

}  // namespace ecell
