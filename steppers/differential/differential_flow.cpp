#include "steppers/differential/differential_flow.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "libecs/schedule/history.hpp"

namespace ecell {

DifferentialFlow::DifferentialFlow(const Equations& equations,
                                   std::unique_ptr<Integrator> integrator,
                                   const FlowSettings& settings)
    : equations_(&equations),
      settings_(settings),
      integrator_(std::move(integrator)),
      system_(equations),
      switchboard_(equations),
      scales_(equations.regrows, settings.rtol, settings.atol),
      y_(equations.size()),
      work_(2 * equations.size() + equations.units->scratch_size()),
      denominators_(settings.is_adaptive ? equations.denominators.size() : 0),
      next_denominators_(denominators_.size()) {
    if (settings.euler_step > 0.0 && equations.can_fuse_steps()) {
        strider_.emplace(equations, settings.euler_step);
    }
}

std::unique_ptr<Runner> DifferentialFlow::clone() const {
    return std::make_unique<DifferentialFlow>(*this);
}

void DifferentialFlow::load(const Context& context) {
    const std::span<const double> values = context.values();
    std::ranges::transform(equations_->moves, y_.begin(), [&](Slot slot) { return values[slot]; });
}

void DifferentialFlow::store(const Context& context, std::span<const double> y) const {
    const std::span<double> values = context.values();
    for (std::size_t i = 0; i < y.size(); ++i) {
        values[equations_->moves[i]] = y[i];
    }
}

void DifferentialFlow::start(Context& context) {
    system_.attach(context);
    start_time_ = end_ = context.time();
    switchboard_.start(context, system_);
    make_consistent(context, true);
    set_scales(context);
}

void DifferentialFlow::transfer(Archive& archive, Context& context) {
    system_.attach(context);
    if (archive.copy(is_joint_) && !is_joint_) {
        join_members();
    }
    integrator_->transfer(archive, system_);
    archive(system_, switchboard_, scales_, start_time_, end_, must_restart_, steps_, restarts_, y_,
            denominators_, pole_pressure_);
    if (strider_) {
        archive(*strider_);
    }
    if (StepOutcome* const failure = archive.present(failure_)) {
        failure->transfer(archive, y_.size());
        standstill_.size = y_.size();
        archive(standstill_);
    }
}

void DifferentialFlow::set_scales(const Context& context) {
    const std::size_t n = y_.size();
    load(context);
    const std::span rates(work_.data(), n);
    const std::span units(work_.data() + n, n);
    system_.rates(context.time(), y_.data(), rates.data());
    for (std::size_t i = 0; i < n && equations_->has_mass; ++i) {
        rates[i] = equations_->is_algebraic[i] ? 0.0 : rates[i];
    }
    equations_->units->run(
        {nullptr, context.values().data(), units.data(), units.data() + n, &context.host()});
    scales_.start(units, y_, rates);
}

void DifferentialFlow::make_consistent(const Context& context, bool is_first) {
    // The solution may lie beyond a switch, where other equations hold.
    for (int round = 0; equations_->has_mass; ++round) {
        load(context);
        const std::optional<std::size_t> culprit =
            consistency_.solve(*equations_, system_, context.time(), y_);
        if (culprit || round == 100) {
            throw context.error(context.network().describe(equations_->moves[culprit.value_or(0)]),
                                "the algebraic equations have no isolated solution near its value",
                                "give a better initial guess; an equation has to determine its "
                                "Variable without being differentiated");
        }
        bool has_jumped = false;
        for (std::size_t i = 0; i < y_.size(); ++i) {
            const Slot slot = equations_->moves[i];
            const double before = std::exchange(context.values()[slot], y_[i]);
            // A correction of the interpolant's own error is no jump, and must not undo a trigger.
            const double slack =
                is_first ? 1e-12 * std::abs(y_[i]) * round : 10.0 * scales_.allowance(i, y_[i]);
            if (!(std::abs(y_[i] - before) <= slack) &&
                (equations_->is_algebraic[i] || equations_->is_equilibrated[i])) {
                context.jumped(slot);
                switchboard_.update(context, system_, {&slot, 1});
                has_jumped = true;
            }
        }
        if (!has_jumped || equations_->switches.size() == 0) {
            return;
        }
    }
}

void DifferentialFlow::interrupt(Context& context, std::span<const Slot> jumps) {
    system_.attach(context);
    if (!std::ranges::all_of(jumps,
                             [&](Slot slot) { return equations_->components[slot] < y_.size(); })) {
        system_.invalidate();
        if (strider_) {
            strider_->invalidate();
        }
    }
    if (!must_restart_ && !failure_) {
        cut_at(context.time());
    }
    end_ = context.time();
    must_restart_ = true;
    failure_.reset();
    if (equations_->switches.size() > 0) {
        switchboard_.update(context, system_, jumps);
    }
    make_consistent(context, false);
}

void DifferentialFlow::step(Context& context) {
    system_.attach(context);
    if (failure_) {
        return;
    }
    if (end_ == integrator_->time()) {
        std::ranges::copy(integrator_->state(), y_.begin());
    } else {
        integrator_->interpolant().values(end_, y_.data());
        must_restart_ = true;
    }
    store(context, y_);
    if (equations_->switches.size() > 0 && switchboard_.throw_due(context, system_, y_.data())) {
        must_restart_ = true;
        make_consistent(context, false);
    }
}

void DifferentialFlow::join_members() {
    is_joint_ = true;
    integrator_ =
        integration_methods().front().create({.size = y_.size(), .max_step = settings_.max_step});
}

void DifferentialFlow::resume(const Context& context) {
    load(context);
    // An interrupt may have come at the very time of a switch.
    while (equations_->switches.size() > 0 &&
           switchboard_.next_stop(context, context.time()) <= context.time()) {
        switchboard_.throw_due(context, system_, y_.data());
    }
    if (scales_.is_blank()) {
        set_scales(context);
    }
    if (!system_.slides().empty() && !equations_->members.empty() && !is_joint_) {
        join_members();  // The mixture of flows along a switch belongs to no single member.
    }
    scales_.observe(y_);
    integrator_->restart(context.time(), y_.data());
    ++restarts_;
    if (!denominators_.empty()) {
        system_.denominators(context.time(), y_.data(), denominators_.data());
    }
}

void DifferentialFlow::plan(Context& context) {
    system_.attach(context);
    if (failure_) {
        throw failure(context);
    }
    if (must_restart_) {
        resume(context);
    } else if (!equations_->remembered.empty()) {
        // The last step, carried on, is the first guess of what a short delay will read.
        publish_past(context, context.time());
    }
    must_restart_ = false;
    while (!advance(context) && end_ < context.limit() && context.spend(1)) {
        context.burst_to(end_);
        // A short run would not repay compiling the strider's program.
        if (strider_ && steps_ > 256) {
            strider_->stride(context, *integrator_);
        }
    }
}

bool DifferentialFlow::advance(const Context& context) {
    const double from = integrator_->time();
    const bool has_switches = equations_->switches.size() > 0;
    const double stop = has_switches ? switchboard_.next_stop(context, from) : never;
    StepOutcome outcome = avoid_poles(context, stop);
    if (outcome.status == StepOutcome::collapsed && allow_for_rounding()) {
        outcome = avoid_poles(context, stop);
    }
    if (outcome.status != StepOutcome::accepted) {
        stall(context, outcome);
        return true;
    }
    end_ = integrator_->time();
    // Near t = 0 a step can be resolved however short it is, so a collapse there shows only as a
    // crawl.
    const bool is_crawling = steps_ > 10'000 && end_ < 1e-30;
    const bool is_too_short = end_ - from < settings_.min_step && end_ < stop && steps_ > 16;
    if ((is_crawling || is_too_short) && settings_.is_adaptive) {
        stall(context, {StepOutcome::collapsed, fastest_component()});
        return true;
    }
    // Sizes change fastest at first. A stale one only makes a tolerance tighter.
    if (++steps_ < 32 || steps_ % (settings_.is_adaptive ? 4 : 64) == 0) {
        scales_.observe(integrator_->state());
    }
    if (steps_ % 128 == 0 && (steps_ % 1024 == 0 || is_struggling()) && settings_.is_adaptive &&
        y_.size() <= steps_) {
        static_cast<void>(allow_for_rounding());
    }
    if (!has_switches) {
        return false;
    }
    const double change =
        switchboard_.first_change(context, system_, integrator_->interpolant(), from, end_);
    cut_at(std::min(change, end_));
    return change <= end_ || stop <= end_;
}

/// The component whose rate is largest against its tolerance.
std::size_t DifferentialFlow::fastest_component() {
    const std::span<const double> y = integrator_->state();
    system_.rates(integrator_->time(), y.data(), work_.data());
    for (std::size_t i = 0; i < y.size(); ++i) {
        work_[i] = std::abs(work_[i]) / scales_.allowance(i, y[i]);
    }
    return std::ranges::max_element(std::span(work_).first(y.size())) - std::span(work_).begin();
}

/// What was not used of a step is no reason for a longer one.
void DifferentialFlow::cut_at(double time) {
    if (time < integrator_->time()) {
        integrator_->propose(integrator_->interpolant().width);
    }
    end_ = time;
}

/// Beyond its pole at S = -Km, a saturated rate V S / (Km + S) is as smooth as before it, so no
/// error estimate notices a step that leaps past the exhaustion of S. Such a step is halved. One
/// that has become next to nothing is let through, for the pole may be a removable one.
///
/// A solution that keeps meeting a pole runs closer to it than the tolerance can resolve, and is
/// followed far faster under a tighter one.
StepOutcome DifferentialFlow::avoid_poles(const Context& context, double stop) {
    const double from = integrator_->time();
    if (pole_pressure_ > 400) {
        scales_.tighten();
        pole_pressure_ = 0;
    }
    pole_pressure_ = std::max(pole_pressure_ - 1, 0);
    StepOutcome outcome = attempt(context, stop);
    while (!denominators_.empty() && outcome.status == StepOutcome::accepted) {
        const double width = integrator_->time() - from;
        system_.denominators(integrator_->time(), integrator_->state().data(),
                             next_denominators_.data());
        const auto agree = [](double before, double after) { return !(before * after < 0.0); };
        if (width < 1e-10 * from || std::ranges::equal(denominators_, next_denominators_, agree)) {
            denominators_.swap(next_denominators_);
            break;
        }
        pole_pressure_ += 4;
        integrator_->interpolant().values(from, y_.data());
        integrator_->restart(from, y_.data());
        integrator_->propose(0.5 * width);
        outcome = attempt(context, from + 0.5 * width);
    }
    return outcome;
}

StepOutcome DifferentialFlow::attempt(const Context& context, double stop) {
    const bool has_forcings = !equations_->forcings.empty() && settings_.is_adaptive;
    if (!has_forcings && equations_->remembered.empty()) {
        return integrator_->step(system_, scales_.tolerance(), stop);
    }
    const double from = integrator_->time();
    std::ranges::copy(integrator_->state(), y_.begin());
    static_cast<void>(context.history().take_latest_lookup());
    StepOutcome outcome = integrator_->step(system_, scales_.tolerance(), stop);
    while (has_forcings && outcome.status == StepOutcome::accepted) {
        const double peak = switchboard_.hidden_peak(context, integrator_->interpolant(), from,
                                                     integrator_->time());
        if (!(from < peak && peak < integrator_->time())) {
            break;
        }
        outcome = redo(from, peak);
    }
    if (outcome.status == StepOutcome::accepted && !equations_->remembered.empty() &&
        context.history().take_latest_lookup() > from) {
        return iterate_over_delay(context, from);
    }
    return outcome;
}

StepOutcome DifferentialFlow::redo(double from, double stop) {
    integrator_->restart(from, y_.data());
    integrator_->propose(stop - from);
    return integrator_->step(system_, scales_.tolerance(), stop);
}

void DifferentialFlow::publish_past(const Context& context, double from) {
    for (const std::uint32_t i : equations_->remembered) {
        context.history().record(equations_->moves[i], from, integrator_->interpolant(), i);
    }
}

/// A delay shorter than the step reads the step itself, so the step is repeated on its own dense
/// output until that no longer changes it (Bellen and Zennaro 2003).
StepOutcome DifferentialFlow::iterate_over_delay(const Context& context, double from) {
    const std::span previous(work_.data(), y_.size());
    for (int iteration = 1;; ++iteration) {
        const double end = integrator_->time();
        const double stop = iteration % 8 == 0 ? from + 0.25 * (end - from) : end;
        if (!(stop > from)) {
            integrator_->restart(from, y_.data());
            return {StepOutcome::collapsed, equations_->remembered.front()};
        }
        std::ranges::copy(integrator_->state(), previous.begin());
        publish_past(context, from);
        const StepOutcome outcome = redo(from, stop);
        if (outcome.status != StepOutcome::accepted ||
            (integrator_->time() == end &&
             scales_.distance(previous, integrator_->state()) < 0.05)) {
            return outcome;
        }
    }
}

bool DifferentialFlow::is_struggling() const {
    return 8 * integrator_->counts().rejected_steps > std::max<std::uint64_t>(steps_, 128);
}

bool DifferentialFlow::allow_for_rounding() {
    const std::span gross(work_.data(), y_.size());
    system_.gross_rates(integrator_->time(), integrator_->state().data(), gross.data());
    return scales_.allow_for_rounding(gross, integrator_->time() - start_time_, steps_,
                                      is_struggling());
}

/// The user may want no more than the very time that steps cannot quite reach, as t = 1 for the
/// rate sqrt(1 - t). So the values stand for a rounding error's time, and only the next plan fails.
void DifferentialFlow::stall(const Context& context, StepOutcome outcome) {
    failure_ = outcome;
    const double now = context.time();
    if (integrator_->time() == now) {
        std::ranges::copy(integrator_->state(), y_.begin());
    } else {
        integrator_->interpolant().values(now, y_.data());
    }
    store(context, y_);
    standstill_ = {.start = now, .size = y_.size(), .coefficients = y_};
    end_ = now + 1e-12 * std::abs(now);
}

SimulationError DifferentialFlow::failure(const Context& context) {
    const StepOutcome outcome = failure_.value_or(StepOutcome{});
    const double value = y_[outcome.culprit];
    system_.rates(context.time(), y_.data(), work_.data());
    const double rate = work_[outcome.culprit];
    const std::string entity = context.network().describe(equations_->moves[outcome.culprit]);
    return step_failure(context, entity, outcome.status, value, rate, settings_.is_adaptive);
}

SimulationError step_failure(const Context& context, const std::string& entity,
                             StepOutcome::Status status, double value, double rate,
                             bool is_adaptive) {
    const std::string state = fmt::format("its value is {:.6g} and its rate {:.6g}", value, rate);
    if (status == StepOutcome::not_finite && !is_adaptive && std::isfinite(rate)) {
        return context.error(entity, "the next step is not a finite number; " + state,
                             "shorten the fixed step, or use method=\"ode\"");
    }
    if (std::abs(rate) * std::abs(context.time()) > 1e6 * std::abs(value) && rate * value > 0.0) {
        return context.error(entity, "it diverges; " + state,
                             "check the signs and exponents of the rate laws that change it");
    }
    if (status == StepOutcome::not_finite) {
        return context.error(
            entity, "it or its rate is about to be NaN or infinite; " + state,
            "look for a division by zero, or a root or logarithm of a negative number");
    }
    return context.error(
        entity, "no step is short enough to meet the tolerance; " + state,
        "look for a singularity in the rate laws, or loosen rtol, atol or MinStepInterval");
}

const Interpolant& DifferentialFlow::interpolant() {
    return failure_ ? standstill_ : integrator_->interpolant();
}

std::string DifferentialFlow::method() const {
    return std::string(integrator_->method());
}

void add_integrator_counts(const IntegratorCounts& work, Counts& counts) {
    counts["steps"] += work.steps;
    counts["rejected_steps"] += work.rejected_steps;
    counts["implicit_steps"] += work.implicit_steps;
    counts["rate_evaluations"] += work.rate_evaluations;
    counts["jacobians"] += work.jacobians;
    counts["factorisations"] += work.factorisations;
    counts["method_switches"] += work.method_switches;
}

void DifferentialFlow::add_counts(Counts& counts) const {
    add_integrator_counts(integrator_->counts(), counts);
    const std::uint64_t fused = strider_ ? strider_->steps() : 0;
    counts["steps"] += fused;
    counts["rate_evaluations"] += fused;
    counts["restarts"] += restarts_ - std::min<std::uint64_t>(restarts_, 1);
    counts["discontinuities"] += switchboard_.crossings();
}

}  // namespace ecell
