#include "steppers/differential/multirate/multirate.hpp"

#include <algorithm>
#include <string>

#include "steppers/differential/multirate/macro_step.hpp"

namespace ecell {
namespace {

using multirate::Member;

void add(IntegratorCounts& sum, const IntegratorCounts& part) {
    sum.steps += part.steps;
    sum.rejected_steps += part.rejected_steps;
    sum.implicit_steps += part.implicit_steps;
    sum.rate_evaluations += part.rate_evaluations;
    sum.jacobians += part.jacobians;
    sum.factorisations += part.factorisations;
    sum.method_switches += part.method_switches;
}

/// Hands out each macro step in pieces, within which no member ends a step.
class Multirate final : public Integrator {
public:
    Multirate(std::size_t size, std::span<const MultirateMember> terms)
        : macro_(size, terms), joint_settings_{.size = size}, y_(size), piece_{.size = size} {
        piece_.coefficients.resize((Interpolant::max_degree + 1) * size);
        for (const MultirateMember& term : terms) {
            joint_settings_.max_step = std::min(joint_settings_.max_step, term.settings.max_step);
        }
    }

    [[nodiscard]] std::unique_ptr<Integrator> clone() const override {
        return std::make_unique<Multirate>(*this);
    }

    void transfer(Archive& archive, OdeSystem& system) override {
        macro_.transfer(archive, system);
        archive(time_, y_, piece_, is_interpolated_);
        if (archive.copy(static_cast<bool>(joint_))) {
            if (archive.is_reading()) {
                joint_ = integration_methods().front().create(joint_settings_);
            }
            joint_->transfer(archive, system);
        } else if (!(time_ >= macro_.end() && is_interpolated_)) {
            for (const Member& member : macro_.members()) {
                archive.require(member.track().size() > 0);
            }
        }
    }

    void restart(double t, const double* y) override {
        if (joint_) {
            joint_->restart(t, y);
            return;
        }
        macro_.restart(t);
        time_ = t;
        if (y != y_.data()) {
            std::copy_n(y, y_.size(), y_.begin());
        }
    }

    void propose(double h) override { joint_ ? joint_->propose(h) : macro_.propose(h); }

    StepOutcome step(OdeSystem& system, const Tolerance& tolerance, double stop) override {
        if (!joint_ && time_ >= macro_.end() && !macro_.take(system, tolerance, time_, y_, stop)) {
            // A member may have failed only on a guess, so it is for this one to report a failure.
            joint_ = integration_methods().front().create(joint_settings_);
            joint_->restart(time_, y_.data());
        }
        if (joint_) {
            return joint_->step(system, tolerance, stop);
        }
        piece_.start = time_;
        time_ = std::min(macro_.knot_after(time_), stop);
        piece_.width = time_ - piece_.start;
        is_interpolated_ = false;
        macro_.values(time_, y_);
        return {};
    }

    [[nodiscard]] double time() const override { return joint_ ? joint_->time() : time_; }
    [[nodiscard]] std::span<const double> state() const override {
        return joint_ ? joint_->state() : y_;
    }

    [[nodiscard]] const Interpolant& interpolant() override {
        if (joint_) {
            return joint_->interpolant();
        }
        if (!is_interpolated_) {
            is_interpolated_ = true;
            piece_.degree = 0;
            std::ranges::fill(piece_.coefficients, 0.0);
            for (const Member& member : macro_.members()) {
                member.contribute(piece_);
            }
        }
        return piece_;
    }

    [[nodiscard]] const IntegratorCounts& counts() const override {
        counts_ = joint_ ? joint_->counts() : IntegratorCounts{};
        for (const Member& member : macro_.members()) {
            add(counts_, member.integrator().counts());
            counts_.rate_evaluations += member.probes();
        }
        return counts_;
    }

    [[nodiscard]] std::string_view method() const override {
        if (joint_) {
            return method_.assign("joint ").append(joint_->method());
        }
        method_ = "multirate";
        for (const Member& member : macro_.members()) {
            method_.append(&member == macro_.members().data() ? " " : "+");
            method_.append(member.integrator().method());
        }
        return method_;
    }

private:
    multirate::MacroStep macro_;
    IntegratorSettings joint_settings_;
    ClonePtr<Integrator> joint_;  ///< Once the members cannot go on apart

    double time_ = 0.0;
    std::vector<double> y_;
    Interpolant piece_;
    bool is_interpolated_ = true;
    mutable IntegratorCounts counts_;
    mutable std::string method_;
};

}  // namespace

std::unique_ptr<Integrator> make_multirate(std::size_t size,
                                           std::span<const MultirateMember> members) {
    return std::make_unique<Multirate>(size, members);
}

}  // namespace ecell
