#include "steppers/differential/integrators/automatic.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "steppers/differential/integrators/radau.hpp"
#include "steppers/differential/integrators/runge_kutta.hpp"

namespace ecell::ode {
namespace {

/// Where Dormand-Prince's region of stability ends on the negative axis.
constexpr double stability_limit = 3.3;
/// Steps between two reviews of the choice.
constexpr int window_steps = 6;

/// Operations spent and time covered.
struct Account {
    double cost = 0.0;
    double time = 0.0;

    [[nodiscard]] bool is_dearer_than(double cost_per_time) const {
        return cost > cost_per_time * time;
    }
};

/// The cost of an implicit step is known only by taking some. So the implicit method gets a trial
/// once stiffness has cost the explicit one as much as that trial will. A change that does not pay
/// doubles the wait for the next, which keeps all futile trials a small part of the run.
class Automatic final : public Scheme {
public:
    explicit Automatic(std::size_t size) : explicit_(size) {}

    [[nodiscard]] std::unique_ptr<Scheme> clone() const override {
        return std::make_unique<Automatic>(*this);
    }
    [[nodiscard]] std::string_view name() const override { return current().name(); }

    void restart(double undone) override {
        explicit_.restart(undone);
        if (implicit_) {
            implicit_->restart(undone);
        }
        window_.time = std::max(0.0, window_.time - undone);
    }

    Attempt attempt(Workspace& work, const Span& span) override {
        if (is_changing_) {
            change(work);
        }
        Attempt result =
            is_implicit_ ? implicit_->attempt(work, span) : explicit_.attempt(work, span);
        if (result.status != StepOutcome::accepted) {
            return result;
        }
        window_.time += span.width;
        if (++steps_ == window_steps) {
            window_.cost = cost_since_review(work);
            stint_.cost += window_.cost;
            stint_.time += window_.time;
            is_changing_ = is_implicit_ ? prefers_explicit(work, result.next_width)
                                        : prefers_implicit(work, span.width);
            latest_ = window_;
            window_ = {};
            steps_ = 0;
            reviewed_ = work.counts;
        }
        return result;
    }

    void interpolate(const Workspace& work, Interpolant& result) const override {
        current().interpolate(work, result);
    }

private:
    [[nodiscard]] const Scheme& current() const {
        return is_implicit_ ? static_cast<const Scheme&>(*implicit_) : explicit_;
    }

    static double explicit_stage_cost(const Workspace& work) {
        return work.system->rates_cost() + 5.0 * work.size + 60.0;
    }

    static double implicit_stage_cost(const Workspace& work, double solve_cost) {
        return work.system->rates_cost() + 1.15 * solve_cost + 14.0 * work.size + 100.0;
    }

    [[nodiscard]] double cost_since_review(const Workspace& work) const {
        const auto since = [&](std::uint64_t IntegratorCounts::*count) {
            return static_cast<double>(work.counts.*count - reviewed_.*count);
        };
        const double evaluations = since(&IntegratorCounts::rate_evaluations);
        if (!is_implicit_) {
            return evaluations * explicit_stage_cost(work);
        }
        const IterationMatrix::Costs& costs = work.matrix.costs();
        return evaluations * implicit_stage_cost(work, costs.solve) +
               since(&IntegratorCounts::jacobians) * costs.jacobian +
               since(&IntegratorCounts::factorisations) * 3.5 * costs.factorise;
    }

    bool prefers_implicit(Workspace& work, double h) {
        // Accuracy alone would keep h rho near this for a mode that is still alive.
        const double resolved = 4.0 * step_factor(1.0 / work.relative, 5);
        const bool is_stiff = h * explicit_.spectral_radius(work) > std::min(1.5, 3.0 * resolved);
        stiff_cost_ = is_stiff ? stiff_cost_ + window_.cost : 0.75 * stiff_cost_;
        // The first test needs no Jacobian, which a run that is never stiff should not pay for.
        const double budget = stiff_cost_ / patience_;
        if (budget < 100.0 * explicit_stage_cost(work)) {
            return false;
        }
        const LinearAnalysis& analysis = work.system->analysis();
        const double step = 7.0 * implicit_stage_cost(work, analysis.solve_cost()) +
                            3.5 * analysis.factorise_cost() + work.system->jacobian_cost();
        return budget >= window_steps * step;
    }

    bool prefers_explicit(Workspace& work, double next_width) {
        const double mean_width = window_.time / window_steps;
        const bool is_speeding_up = next_width > 2.0 * mean_width && next_width > 2.0 * next_width_;
        next_width_ = next_width;
        if (is_speeding_up) {
            return false;
        }
        const double steps = std::max(
            window_.time * work.matrix.spectral_radius(work) / stability_limit, 1.0 * window_steps);
        return 6.0 * explicit_stage_cost(work) * steps * caution_ < window_.cost;
    }

    /// Judges the stint that ends by the pace of the method before it, and starts the other method.
    void change(Workspace& work) {
        const bool was_futile = rival_pace_ > 0.0 && stint_.is_dearer_than(rival_pace_);
        if (is_implicit_) {
            patience_ = was_futile ? 3.0 * patience_ : std::max(1.0, 0.5 * patience_);
        } else {
            caution_ = was_futile ? 1.5 * caution_ : std::max(least_caution, caution_ / 1.5);
        }
        rival_pace_ = latest_.time > 0.0 ? latest_.cost / latest_.time : 0.0;
        stint_ = {};
        stiff_cost_ = 0.0;
        next_width_ = 0.0;
        is_changing_ = false;
        is_implicit_ = !is_implicit_;
        ++work.counts.method_switches;
        if (!implicit_) {
            implicit_.emplace(work.size);
        }
        restart(0.0);
    }

    static constexpr double least_caution = 1.3;

    RungeKutta<dormand_prince> explicit_;
    std::optional<Radau> implicit_;
    bool is_implicit_ = false;
    bool is_changing_ = false;  ///< Put off until the dense output of the last step has served

    int steps_ = 0;
    IntegratorCounts reviewed_;
    Account window_;  ///< Since the latest review
    Account latest_;  ///< The window before that
    Account stint_;   ///< Since the latest change
    double rival_pace_ = 0.0;
    double stiff_cost_ = 0.0;
    double next_width_ = 0.0;
    double patience_ = 1.0;
    double caution_ = least_caution;
};

}  // namespace

std::unique_ptr<Scheme> make_automatic_scheme(std::size_t size) {
    return std::make_unique<Automatic>(size);
}

}  // namespace ecell::ode
