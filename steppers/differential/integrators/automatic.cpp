#include "steppers/differential/integrators/automatic.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "libecs/clone_ptr.hpp"
#include "steppers/differential/integrators/bdf.hpp"
#include "steppers/differential/integrators/limits.hpp"
#include "steppers/differential/integrators/radau.hpp"
#include "steppers/differential/integrators/runge_kutta.hpp"

namespace ecell::ode {
namespace {

/// A step is stiff if h rho is this many times what accuracy would allow, or above the second.
constexpr double stiff_excess = 3.0;
constexpr double surely_stiff = 1.5;
/// The work of stiff explicit steps that earns a trial: in their own stages, and in steps of BDF.
constexpr double least_stiff_stages = 40;
constexpr double trial_steps = 8;
/// How much cheaper the explicit method must seem for a return to it.
constexpr double least_caution = 1.3;
/// Steps of BDF for one of the other methods, where accuracy alone limits them.
constexpr double bdf_steps = 3.0;
/// Restarts with fewer steps of Radau than this between them are frequent.
constexpr double brief_steps = 20;
/// The reviews with noisy differences after which BDF seems to be at its limit of stability.
constexpr double rough_limit = 6;

using Explicit = RungeKutta<dormand_prince>;

enum Method { dopri5, radau, bdf };

/// Costs are in the units of Evaluator::cost.
struct Profile {
    int window;          ///< Steps between two reviews of the choice
    double stage_fixed;  ///< The method's own operations for each evaluation of the rates
    double stage_per_unknown;
};
constexpr std::array<Profile, 3> profiles{{{4, 50.0, 6.0}, {4, 90.0, 12.0}, {10, 300.0, 22.0}}};

double stage_cost(Method method, const Workspace& work) {
    const Profile& profile = profiles[method];
    return work.system->rates_cost() + profile.stage_fixed +
           profile.stage_per_unknown * static_cast<double>(work.size);
}

/// Operations spent and time covered.
struct Account {
    double cost = 0.0;
    double time = 0.0;
    int steps = 0;

    [[nodiscard]] double pace() const { return cost / time; }
    void add(const Account& other) {
        cost += other.cost;
        time += other.time;
        steps += other.steps;
    }
    void transfer(Archive& archive) { archive(cost, time, steps); }
};

/// The cost of an implicit step is known only by taking some. So an implicit method gets a trial
/// once stiffness has cost the explicit one as much as that trial will. A change that does not pay
/// lengthens the wait for the next, which keeps all futile trials a small part of the run.
class Automatic final : public Scheme {
public:
    explicit Automatic(std::size_t size) {
        schemes_[dopri5] = ClonePtr<Scheme>(std::make_unique<Explicit>(size));
    }

    [[nodiscard]] std::unique_ptr<Scheme> clone() const override {
        return std::make_unique<Automatic>(*this);
    }
    [[nodiscard]] std::string_view name() const override { return scheme(latest_).name(); }

    void transfer(Archive& archive, const Workspace& work) override {
        for (const Method method : {dopri5, radau, bdf}) {
            if (archive.copy(static_cast<bool>(schemes_[method]))) {
                provide(method, work.size);
                scheme(method).transfer(archive, work);
            }
        }
        archive.within(method_, bdf);
        archive.within(latest_, bdf);
        archive.require(schemes_[method_] && schemes_[latest_]);
        archive(evaluations_, spent_, window_, closed_, previous_, stint_, stiff_cost_, commitment_,
                rival_pace_, patience_, caution_, calm_steps_, calm_time_, gap_, was_brief_,
                is_restarted_, was_bdf_futile_, rough_windows_, rough_patience_, unstable_pace_);
    }

    void restart(double undone) override {
        scheme(method_).restart(undone);
        window_.time -= undone;
        // The first restart only sets the initial values.
        was_brief_ = calm_steps_ > 0.0 ? calm_steps_ < brief_steps : was_brief_;
        calm_steps_ = 0.0;
        gap_ += 0.25 * (std::exchange(calm_time_, 0.0) - undone - gap_);
        is_restarted_ = true;
    }

    Attempt attempt(Workspace& work, const Span& span) override {
        if (is_restarted_) {
            is_restarted_ = false;
            if (method_ == bdf && implicit_method(work) == radau) {
                change(work, radau);
            }
        }
        latest_ = method_;
        Attempt result = scheme(method_).attempt(work, span);
        if (result.status == StepOutcome::accepted) {
            window_.time += span.width;
            calm_time_ += span.width;
            // A stiff explicit step is short of what an implicit one would be.
            calm_steps_ += method_ == bdf ? 1.0 / bdf_steps : stiff_cost_ > 0.0 ? 0.25 : 1.0;
            if (++window_.steps == profiles[method_].window) {
                review(work, span, result.next_width);
            }
        }
        return result;
    }

    void interpolate(const Workspace& work, Interpolant& result) const override {
        scheme(latest_).interpolate(work, result);
    }

private:
    [[nodiscard]] Scheme& scheme(Method method) { return *schemes_[method]; }
    [[nodiscard]] const Scheme& scheme(Method method) const { return *schemes_[method]; }
    [[nodiscard]] Explicit& explicit_scheme() { return static_cast<Explicit&>(scheme(dopri5)); }
    [[nodiscard]] Bdf& bdf_scheme() { return static_cast<Bdf&>(scheme(bdf)); }

    [[nodiscard]] bool is_interrupted() const { return was_brief_ && calm_steps_ < brief_steps; }

    /// BDF is the cheaper, but after a restart it has to climb from order 1. Radau needs complete
    /// factors.
    [[nodiscard]] Method implicit_method(const Workspace& work) const {
        return is_interrupted() && !IterationMatrix::favours_iteration(*work.system) ? radau : bdf;
    }

    void close_window(const Workspace& work) {
        const auto evaluations = static_cast<double>(work.counts.rate_evaluations - evaluations_);
        window_.cost = evaluations * stage_cost(method_, work) + work.matrix.spent() - spent_;
        window_.time = std::max(window_.time, 0.0);
        evaluations_ = work.counts.rate_evaluations;
        spent_ = work.matrix.spent();
        stint_.add(window_);
        previous_ = closed_;
        closed_ = window_;
        window_ = {};
    }

    void review(Workspace& work, const Span& span, double& next_width) {
        close_window(work);
        const Method choice = method_ == dopri5 ? review_explicit(work, span.width)
                                                : review_implicit(work, span.width);
        if (choice == method_) {
            return;
        }
        change(work, choice);
        if (choice == bdf) {
            handover_.width = span.width;
            work.y.swap(work.next);
            scheme(latest_).interpolate(work, handover_);
            work.y.swap(work.next);
            bdf_scheme().adopt(handover_);
            next_width = std::min(next_width, 0.5 * span.width);
        }
    }

    Method review_explicit(Workspace& work, double h) {
        // Accuracy alone would keep h rho near this for a mode that is still alive.
        const double resolved = 4.0 * step_factor(1.0 / work.relative, 5);
        const bool is_stiff = h * explicit_scheme().spectral_radius(work) >
                              std::min(surely_stiff, stiff_excess * resolved);
        stiff_cost_ = is_stiff ? stiff_cost_ + closed_.cost : 0.75 * stiff_cost_;
        // The first test needs no Jacobian, which a run that is never stiff should not pay for.
        const double budget = stiff_cost_ / patience_;
        if (budget < least_stiff_stages * stage_cost(dopri5, work)) {
            return dopri5;
        }
        const IterationMatrix::Costs costs = IterationMatrix::expected_costs(*work.system);
        const double trial =
            trial_steps * (stage_cost(bdf, work) + costs.solve + costs.factorise) + costs.jacobian;
        if (budget < trial) {
            return dopri5;
        }
        // The explicit method keeps a fast oscillation alive at the level of the tolerance, and
        // only an L-stable step gets past it.
        if (was_bdf_futile_ && !IterationMatrix::favours_iteration(*work.system)) {
            unstable_pace_ = closed_.pace();
            return radau;
        }
        return implicit_method(work);
    }

    Method review_implicit(Workspace& work, double h) {
        const bool is_speeding_up =
            closed_.time > 1.5 * previous_.time || h * closed_.steps > 2.0 * closed_.time;
        if (!is_speeding_up && stint_.cost > commitment_) {
            const double frequency = work.matrix.spectral_radius(work) / dormand_prince_limit;
            const double steps = std::max(closed_.time * frequency,
                                          closed_.steps / (method_ == bdf ? bdf_steps : 1.0));
            // The transient after each jump suits the explicit method, but is too short to repay
            // two changes if stiffness comes back before the next.
            const bool is_transient = is_interrupted() && gap_ * frequency > brief_steps;
            if (!is_transient && 6.0 * stage_cost(dopri5, work) * steps * caution_ < closed_.cost) {
                return dopri5;
            }
        }
        if (method_ == radau) {
            const bool is_winning = stint_.steps < 12 || stint_.cost < commitment_ ||
                                    is_speeding_up || closed_.pace() < 0.8 * unstable_pace_;
            return unstable_pace_ > 0.0 && is_winning ? radau : implicit_method(work);
        }
        // Modes that oscillate fast and decay slowly hold BDF at its limit of stability.
        rough_windows_ = !is_speeding_up && bdf_scheme().is_rough() ? rough_windows_ + 1.0
                                                                    : 0.8 * rough_windows_;
        if (rough_windows_ > rough_limit * rough_patience_ && !work.matrix.is_iterative()) {
            rough_patience_ *= 2.0;
            unstable_pace_ = closed_.pace();
            return radau;
        }
        return bdf;
    }

    void provide(Method method, std::size_t size) {
        if (method == radau && !schemes_[radau]) {
            schemes_[radau] = ClonePtr<Scheme>(std::make_unique<Radau>(size));
        }
        if (method == bdf && !schemes_[bdf]) {
            schemes_[bdf] = ClonePtr<Scheme>(std::make_unique<Bdf>(size));
            handover_.size = size;
            handover_.coefficients.resize(5 * size);
        }
    }

    void change(Workspace& work, Method method) {
        const Account last = closed_;
        close_window(work);
        if (method == dopri5 || method_ == dopri5) {
            // Judges the stint that ends by the pace of the method before it.
            const bool was_futile = stint_.pace() > rival_pace_;
            if (method == dopri5) {
                was_bdf_futile_ = was_futile && method_ == bdf;
                patience_ = was_futile ? 3.0 * patience_ : std::max(1.0, 0.5 * patience_);
            } else {
                caution_ = was_futile ? 1.5 * caution_ : std::max(least_caution, caution_ / 1.5);
            }
            rival_pace_ = last.pace();
        }
        stint_ = {};
        // The longer the wait was, the longer a trial can afford to be.
        commitment_ = 0.05 * stiff_cost_;
        stiff_cost_ = 0.0;
        rough_windows_ = 0.0;
        unstable_pace_ = method == radau ? unstable_pace_ : 0.0;
        provide(method, work.size);
        method_ = method;
        scheme(method).restart(0.0);
        ++work.counts.method_switches;
    }

    std::array<ClonePtr<Scheme>, 3> schemes_;  ///< Each made when first needed
    Interpolant handover_;  ///< The last step before BDF, which becomes its history
    Method method_ = dopri5;
    Method latest_ = dopri5;  ///< Of the latest attempt

    std::uint64_t evaluations_ = 0;  ///< At the latest review
    double spent_ = 0.0;             ///< By the iteration matrix, then
    Account window_;                 ///< Since then
    Account closed_;                 ///< The window before
    Account previous_;               ///< And the one before that
    Account stint_;                  ///< Since the latest change

    double stiff_cost_ = 0.0;         ///< Of the recent explicit steps that stability limited
    double commitment_ = 0.0;         ///< The least to spend on this stint
    double rival_pace_ = HUGE_VAL;    ///< Of the method before this stint, when it ended
    double patience_ = 1.0;           ///< Multiplies the wait for an implicit trial
    double caution_ = least_caution;  ///< Multiplies the cost expected of the explicit method

    double calm_steps_ = 0.0;  ///< Since the latest restart, as Radau would count them
    double calm_time_ = 0.0;
    double gap_ = 0.0;        ///< The mean time between recent restarts
    bool was_brief_ = false;  ///< Whether few came between the two latest restarts
    bool is_restarted_ = false;

    bool was_bdf_futile_ = false;
    double rough_windows_ = 0.0;
    double rough_patience_ = 1.0;
    double unstable_pace_ = 0.0;  ///< Of BDF, while Radau stands in for it on that account
};

}  // namespace

std::unique_ptr<Scheme> make_automatic_scheme(std::size_t size) {
    return std::make_unique<Automatic>(size);
}

}  // namespace ecell::ode
