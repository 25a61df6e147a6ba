#include "steppers/device/ode/device_flow.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "libecs/sorted.hpp"

namespace ecell::device {
namespace {

/// The tolerances follow the sizes of the components after the steps 1, 2, 4, ... and then at this
/// interval. A stale size only makes a tolerance tighter.
constexpr std::uint64_t observation_interval = 256;
/// More jumps than this cross as one vector.
constexpr std::size_t most_single_writes = 16;

}  // namespace

DeviceFlow::DeviceFlow(const System& system, const Method& method, const FlowSettings& settings)
    : equations_(&system.equations()),
      settings_(settings),
      integrator_(system, method, settings.rtol, settings.max_step),
      switched_(*equations_),
      switchboard_(*equations_),
      scales_(equations_->regrows, settings.rtol, settings.atol),
      interpolant_{.size = equations_->size(),
                   .coefficients = std::vector((Interpolant::max_degree + 1) * equations_->size(),
                                               std::numeric_limits<double>::quiet_NaN())},
      y_(equations_->size()),
      work_(2 * y_.size() + equations_->units->scratch_size()) {
    for (const auto* conditions : {&equations_->switches.conditions, &equations_->forcings}) {
        for (const Condition& condition : *conditions) {
            for (const Slot slot : condition.moving_inputs) {
                if (equations_->components[slot] < y_.size()) {
                    subscribe(equations_->components[slot]);
                }
            }
        }
    }
}

std::unique_ptr<Runner> DeviceFlow::clone() const {
    return std::make_unique<DeviceFlow>(*this);
}

void DeviceFlow::subscribe(std::uint32_t component) {
    watched_.push_back(static_cast<int>(component));
}

void DeviceFlow::attach(const Context& context) {
    switched_.attach(context);
    integrator_.parameters().values = context.values();
    integrator_.parameters().switches = switched_.held();
}

void DeviceFlow::start_watching() {
    sort_unique(watched_);
    watched_ends_.resize(watched_.size());
    integrator_.watch(watched_);
}

void DeviceFlow::transfer(Archive& archive, Context& context) {
    attach(context);
    if (archive.is_reading()) {
        start_watching();
    }
    archive(integrator_, switched_, switchboard_, scales_, watched_ends_, interpolant_, start_time_,
            end_, is_under_way_, is_switch_due_, must_restart_, restarts_, y_);
    if (StepOutcome* const failure = archive.present(failure_)) {
        failure->transfer(archive, y_.size());
    }
}

void DeviceFlow::start(Context& context) {
    attach(context);
    start_watching();
    start_time_ = end_ = context.time();
    switchboard_.start(context, switched_);
    std::ranges::transform(equations_->moves, y_.begin(),
                           [&](Slot slot) { return context.values()[slot]; });
    integrator_.write_state(y_);
    integrator_.restart(context.time());
    set_scales(context);
}

void DeviceFlow::reveal(const Context& context) {
    integrator_.queue().without_effort([&] {
        if (is_under_way_) {
            integrator_.read_state_at(context.time(), y_);
        } else {
            integrator_.read_state(y_);
        }
    });
    for (std::size_t i = 0; i < y_.size(); ++i) {
        context.values()[equations_->moves[i]] = y_[i];
    }
}

void DeviceFlow::set_scales(const Context& context) {
    const std::span rates(work_.data(), y_.size());
    const std::span units(work_.data() + y_.size(), y_.size());
    reveal(context);
    integrator_.read_rates(rates);
    equations_->units->run({nullptr, context.values().data(), units.data(),
                            units.data() + units.size(), &context.host()});
    scales_.start(units, y_, rates);
    integrator_.write_tolerance(scales_.tolerance().absolute);
}

void DeviceFlow::observe() {
    if (!settings_.atol) {
        integrator_.read_state(y_);
        scales_.observe(y_);
        integrator_.write_tolerance(scales_.tolerance().absolute);
    }
}

bool DeviceFlow::is_struggling() const {
    const IntegratorCounts& counts = integrator_.counts();
    return 8 * counts.rejected_steps > std::max<std::uint64_t>(counts.steps, 128);
}

bool DeviceFlow::allow_for_rounding() {
    if (settings_.atol) {
        return false;
    }
    observe();
    const std::span gross(work_.data(), y_.size());
    switched_.gross_rates(integrator_.time(), y_.data(), gross.data());
    const bool has_changed = scales_.allow_for_rounding(
        gross, integrator_.time() - start_time_, integrator_.counts().steps, is_struggling());
    integrator_.write_tolerance(scales_.tolerance().absolute);
    return has_changed;
}

void DeviceFlow::interrupt(Context& context, std::span<const Slot> jumps) {
    attach(context);
    if (std::exchange(is_under_way_, false)) {
        cut_at(context.time());
        integrator_.rewind(context.time());
    }
    const bool are_many = jumps.size() > most_single_writes;
    if (are_many) {
        integrator_.read_state(y_);
    }
    bool has_new_parameters = equations_->switches.size() > 0;
    for (const Slot slot : jumps) {
        if (const std::uint32_t i = equations_->components[slot]; i >= y_.size()) {
            has_new_parameters = true;
        } else if (y_[i] = context.values()[slot]; !are_many) {
            integrator_.write_state({&y_[i], 1}, i);
        }
    }
    if (are_many) {
        integrator_.write_state(y_);
    }
    if (has_new_parameters) {
        switched_.invalidate();
        ++integrator_.parameters().version;
    }
    if (equations_->switches.size() > 0) {
        switchboard_.update(context, switched_, jumps);
    }
    end_ = context.time();
    must_restart_ = true;
    failure_.reset();
}

void DeviceFlow::step(Context& context) {
    attach(context);
    if (!std::exchange(is_under_way_, false)) {
        return;  // It has stalled
    }
    const bool is_whole = end_ == integrator_.time();
    if (!is_whole) {
        integrator_.rewind(end_);
        must_restart_ = true;
    }
    for (std::size_t j = 0; j < watched_.size(); ++j) {
        context.values()[equations_->moves[watched_[j]]] =
            is_whole ? watched_ends_[j] : interpolant_.value(watched_[j], end_);
    }
    if (is_switch_due_) {
        throw_switches(context);
    }
}

void DeviceFlow::throw_switches(const Context& context) {
    reveal(context);
    if (!switchboard_.throw_due(context, switched_, y_.data())) {
        return;
    }
    must_restart_ = true;
    ++integrator_.parameters().version;
    if (!switched_.slides().empty()) {
        const std::size_t k = switched_.slides().front().switches.front().index;
        const Slot slot = std::ranges::max(equations_->switches.conditions[k].moving_inputs);
        throw context.error(context.network().describe(slot),
                            "it slides along a switch in the rates, which a device cannot follow",
                            "smooth the switch, or use device=\"cpu\"");
    }
}

void DeviceFlow::resume(const Context& context) {
    // An interrupt may have come at the very time of a switch.
    while (equations_->switches.size() > 0 &&
           switchboard_.next_stop(context, context.time()) <= context.time()) {
        throw_switches(context);
    }
    integrator_.restart(context.time());
    ++restarts_;
    if (scales_.is_blank()) {
        set_scales(context);
    }
    static_cast<void>(integrator_.denominators_change());
    integrator_.keep_denominators();
}

void DeviceFlow::plan(Context& context) {
    attach(context);
    if (failure_) {
        const std::size_t i = failure_->culprit;
        integrator_.read_state(y_);
        integrator_.read_rates(std::span(work_).first(y_.size()));
        throw step_failure(context, context.network().describe(equations_->moves[i]),
                           failure_->status, y_[i], work_[i], true);
    }
    if (must_restart_) {
        resume(context);
    }
    must_restart_ = false;
    while (!advance(context) && end_ < context.limit() && context.spend(1)) {
        context.burst_to(end_);
    }
    is_under_way_ = !failure_;
}

bool DeviceFlow::advance(const Context& context) {
    const double from = integrator_.time();
    const bool has_switches = equations_->switches.size() > 0;
    const double stop = has_switches ? switchboard_.next_stop(context, from) : never;
    StepOutcome outcome = attempt(context, stop);
    if (outcome.status == StepOutcome::collapsed && allow_for_rounding()) {
        outcome = attempt(context, stop);
    }
    const std::uint64_t steps = integrator_.counts().steps;
    end_ = integrator_.time();
    const bool is_crawling = steps > 10'000 && end_ < 1e-30;
    const bool is_too_short = end_ - from < settings_.min_step && end_ < stop && steps > 16;
    if (outcome.status == StepOutcome::accepted && (is_crawling || is_too_short)) {
        integrator_.rewind(from);
        outcome.status = StepOutcome::collapsed;
    }
    if (outcome.status != StepOutcome::accepted) {
        stall(context, outcome);
        return true;
    }
    if (steps % 128 == 0 && (steps % 1024 == 0 || is_struggling()) && y_.size() <= steps) {
        static_cast<void>(allow_for_rounding());
    } else if (std::has_single_bit(steps) || steps % observation_interval == 0) {
        observe();
    }
    const double change =
        has_switches ? switchboard_.first_change(context, switched_, interpolant_, from, end_)
                     : never;
    is_switch_due_ = std::min(change, stop) <= end_;
    cut_at(std::min(change, end_));
    return is_switch_due_;
}

/// Takes a step that neither passes over a peak of a forcing nor leaps a pole of a saturated rate:
/// see DifferentialFlow.
StepOutcome DeviceFlow::attempt(const Context& context, double stop) {
    const double from = integrator_.time();
    while (true) {
        const StepOutcome outcome = integrator_.step(stop);
        if (outcome.status != StepOutcome::accepted) {
            return outcome;
        }
        fetch_step();
        const double to = integrator_.time();
        if (const double peak = switchboard_.hidden_peak(context, interpolant_, from, to);
            from < peak && peak < to) {
            stop = peak;
        } else if (integrator_.denominators_change() && to - from >= 1e-10 * from) {
            stop = from + 0.5 * (to - from);
        } else {
            integrator_.keep_denominators();
            return outcome;
        }
        integrator_.rewind(from);
        integrator_.propose(stop - from);
    }
}

void DeviceFlow::fetch_step() {
    const std::span<const double> numbers = integrator_.read_watched();
    const std::size_t count = watched_.size();
    interpolant_.start = integrator_.span().start;
    interpolant_.width = integrator_.span().width;
    interpolant_.degree = integrator_.degree();
    for (std::size_t j = 0; j < count; ++j) {
        watched_ends_[j] = numbers[j];
        for (int k = 0; k <= interpolant_.degree; ++k) {
            interpolant_.coefficients[k * y_.size() + watched_[j]] = numbers[(k + 1) * count + j];
        }
    }
}

/// What was not used of a step is no reason for a longer one.
void DeviceFlow::cut_at(double time) {
    if (time < integrator_.time()) {
        integrator_.propose(interpolant_.width);
    }
    end_ = time;
}

/// The values stand for a rounding error's time, in case the user wants no more than that.
void DeviceFlow::stall(const Context& context, StepOutcome outcome) {
    failure_ = outcome;
    if (outcome.status == StepOutcome::collapsed) {
        failure_->culprit = fastest_component();
    }
    reveal(context);
    interpolant_.degree = 0;
    std::ranges::copy(y_, interpolant_.coefficients.begin());
    end_ = context.time() + 1e-12 * std::abs(context.time());
}

/// The component whose rate is largest against its tolerance.
std::size_t DeviceFlow::fastest_component() {
    const std::span rates(work_.data(), y_.size());
    integrator_.read_state(y_);
    integrator_.read_rates(rates);
    for (std::size_t i = 0; i < y_.size(); ++i) {
        rates[i] = std::abs(rates[i]) / scales_.allowance(i, y_[i]);
    }
    return std::ranges::max_element(rates) - rates.begin();
}

void DeviceFlow::add_counts(Counts& counts) const {
    integrator_.add_counts(counts);
    counts["restarts"] += restarts_ - std::min<std::uint64_t>(restarts_, 1);
    counts["discontinuities"] += switchboard_.crossings();
}

}  // namespace ecell::device
