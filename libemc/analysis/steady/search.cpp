#include "libemc/analysis/steady/search.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "libemc/analysis/programs.hpp"
#include "libemc/analysis/seeds.hpp"
#include "libemc/analysis/sensitivity/sensitive_run.hpp"

namespace ecell {
namespace {

constexpr double default_rtol = 1e-8;
constexpr std::uint64_t default_steps = 200'000;
/// Each span of the run is this many times as long as the last.
constexpr double growth = 4.0;
constexpr std::size_t samples_per_span = 16;

/// A steady state is that of the rate equations, whatever runs the model otherwise.
Options deterministic(const Options& given) {
    const std::span<const IntegrationMethod> methods = integration_methods();
    const auto named =
        std::ranges::find(methods, given.method.value_or(""), &IntegrationMethod::name);
    const bool is_adaptive = named != methods.end() && !named->is_fixed_step;
    return {.method = is_adaptive ? given.method : "ode",
            .rtol = given.rtol.value_or(default_rtol),
            .max_step = given.max_step.value_or(never),
            .max_steps = given.max_steps.value_or(default_steps),
            .unset = {"assign", "step", "device"}};
}

/// Each component's own size, or else that of the smallest, so that no choice of units is favoured.
std::vector<double> initial_sizes(const Kinetics& kinetics, const std::vector<double>& values) {
    std::vector<double> sizes = kinetics.units(values);
    double smallest = HUGE_VAL;
    for (std::size_t i = 0; i < sizes.size(); ++i) {
        if (const double y = std::abs(values[kinetics.slots[i]]); std::isnormal(y)) {
            smallest = std::min(smallest, y / sizes[i]);
        }
    }
    for (std::size_t i = 0; i < sizes.size(); ++i) {
        const double y = std::abs(values[kinetics.slots[i]]);
        sizes[i] = std::isnormal(y) ? y : sizes[i] * (smallest == HUGE_VAL ? 1e-20 : smallest);
    }
    return sizes;
}

/// How one component went over the samples.
struct Trend {
    Slot slot = no_slot;
    double low = HUGE_VAL;
    double high = -HUGE_VAL;
    int reversals = 0;
};

Trend trend_of(Slot slot, const std::deque<std::vector<double>>& samples) {
    Trend trend{slot};
    double last_change = 0.0;
    for (std::size_t k = 0; k < samples.size(); ++k) {
        const double y = samples[k][slot];
        trend.low = std::min(trend.low, y);
        trend.high = std::max(trend.high, y);
        if (const double change = k == 0 ? 0.0 : y - samples[k - 1][slot]; change != 0.0) {
            trend.reversals += change * std::exchange(last_change, change) < 0.0 ? 1 : 0;
        }
    }
    return trend;
}

}  // namespace

SteadySearch::SteadySearch(Run run, const Progress& progress)
    : origin_(std::move(run)),
      kinetics_(origin_.structure().analysis_programs().kinetics()),
      progress_(progress) {
    require_differential(kinetics_.network, "steady states");
    origin_.configure(deterministic(origin_.options()));
    tolerance_ = std::max(1e-5, 100.0 * origin_.options().rtol.value_or(default_rtol));
    start_ = origin_.present().values;
    sizes_ = initial_sizes(kinetics_, start_);
}

ReducedSystem SteadySearch::reduce(const std::vector<double>& values,
                                   std::vector<bool> varied) const {
    varied.resize(values.size());
    return {kinetics_, kinetics_.laws(values, &varied), kinetics_.has_events ? values : start_,
            sizes_, [this] {
                if (progress_) {
                    progress_(0.0);
                }
            }};
}

double SteadySearch::distance(const std::vector<double>& a, const std::vector<double>& b) const {
    double largest = 0.0;
    for (Slot slot = time_slot + 1; slot < a.size(); ++slot) {
        const std::uint32_t i = kinetics_.components[slot];
        const double floor = i < sizes_.size() ? 1e-4 * sizes_[i] : 0.0;
        if (a[slot] != b[slot] && !(std::isnan(a[slot]) && std::isnan(b[slot]))) {
            const double ratio = std::abs(a[slot] - b[slot]) / (std::abs(b[slot]) + floor);
            largest = std::isnan(ratio) ? HUGE_VAL : std::max(largest, ratio);
        }
    }
    return largest;
}

/// The time of the fastest relaxation at the start.
double SteadySearch::first_span() const {
    const Linearisation::Point point = kinetics_.rates().at(start_);
    double fastest = 1.0;
    for (std::size_t i = 0; i < kinetics_.size(); ++i) {
        for (const Linearisation::Slope slope : kinetics_.rates().slopes(i)) {
            if (slope.slot == kinetics_.slots[i] && std::isfinite(point[slope])) {
                fastest = std::max(fastest, std::abs(point[slope]));
            }
        }
    }
    return std::max(1.0 / fastest, 1e-6 * origin_.time());
}

Watchdog SteadySearch::watchdog() const {
    return origin_.watchdog(progress_, never);
}

void SteadySearch::find(bool tries_newton) {
    tries_newton = tries_newton && is_autonomous();
    if (!(tries_newton && try_newton(start_)) && !integrate() &&
        !(tries_newton && try_newton_from_samples())) {
        throw diagnose();
    }
}

/// Of steady states that are not isolated, Newton's method would pick any.
bool SteadySearch::try_newton(std::vector<double> values) {
    const ReducedSystem system = reduce(values);
    if (!system.solve(values) || !system.is_regular(values)) {
        return false;
    }
    values_ = std::move(values);
    return true;
}

/// An orbit mostly has an unstable steady state within it. Of several, this takes that nearest to
/// the start, so that the choice hardly depends on where the run was stopped.
bool SteadySearch::try_newton_from_samples() {
    std::vector<double> mean = samples_.back();
    for (const Slot slot : kinetics_.slots) {
        mean[slot] = 0.0;
        for (const std::vector<double>& sample : samples_) {
            mean[slot] += sample[slot] / static_cast<double>(samples_.size());
        }
    }
    std::vector<double> nearest;
    double least = HUGE_VAL;
    for (std::size_t k = 0; k <= samples_.size(); k += 2) {
        if (!try_newton(k == 0 ? mean : samples_[k - 1])) {
            continue;
        }
        double gap = 0.0;
        for (std::size_t i = 0; i < sizes_.size(); ++i) {
            const Slot slot = kinetics_.slots[i];
            gap = std::hypot(gap, (values_[slot] - start_[slot]) / sizes_[i]);
        }
        if (gap < least) {
            least = gap;
            nearest = values_;
        }
    }
    values_ = std::move(nearest);
    return !values_.empty();
}

bool SteadySearch::integrate() {
    Run run = origin_;
    Watchdog dog = watchdog();
    samples_ = {start_};
    double calm_until = 0.0;
    try {
        for (double span = first_span(); run.time() < origin_.time() + 100.0 * end_of_time;
             span *= growth) {
            const std::vector<double> earlier = samples_.back();
            sample(run, run.time(), run.time() + span, dog);
            if (run.time() >= calm_until && polish(earlier, span) &&
                (is_autonomous() || (calm_until = next_disturbance(run.present())) == never)) {
                settling_time_ = run.time();
                return true;
            }
        }
    } catch (const SimulationError& error) {
        if (dog.attend(run.time())) {
            failure_ = error;
        }
    }
    return false;
}

/// The samples are unevenly spaced, so that no period can hide between them.
void SteadySearch::sample(Run& run, double from, double to, Watchdog& watchdog) {
    for (std::size_t k = 1; k <= samples_per_span; ++k) {
        const double part = std::pow(static_cast<double>(k) / samples_per_span, 1.3);
        run.advance_to(from + part * (to - from), watchdog);
        samples_.push_back(run.present().values);
        if (samples_.size() > 2 * samples_per_span) {
            samples_.pop_front();
        }
        for (std::size_t i = 0; i < sizes_.size(); ++i) {
            sizes_[i] = std::max(sizes_[i], std::abs(samples_.back()[kinetics_.slots[i]]));
        }
    }
}

/// Returns whether the run has stood still over the last span, beside a steady state.
bool SteadySearch::polish(const std::vector<double>& earlier, double span) {
    const std::vector<double>& now = samples_.back();
    const auto is_near = [&](const std::vector<double>& other) {
        return distance(other, now) <= tolerance_;
    };
    if (!is_near(earlier) ||
        !std::all_of(samples_.end() - samples_per_span, samples_.end(), is_near)) {
        return false;
    }
    const ReducedSystem system = reduce(now);
    if (values_ = now; !system.is_regular(now) && system.relax(values_, span)) {
        return true;
    }
    // A run that is slowly leaving a steady state has not settled in it.
    values_ = now;
    return system.solve(values_) && is_near(values_) &&
           distance(now, values_) <= std::max(distance(earlier, values_), 0.01 * tolerance_);
}

/// The first time by which an event or a function of time may have moved the steady state, or
/// never.
double SteadySearch::next_disturbance(const State& state) const {
    if (!state.agenda.events.empty()) {
        return std::ranges::max(state.agenda.events, {}, &PendingEvent::time).time;
    }
    const std::vector<double> allowed = reduce(values_).allowances(values_);
    const std::vector<Interval> now = kinetics_.outlook(state.values, {state.time, state.time});
    for (double time = state.time; time < end_of_time; time *= 2.0) {
        const std::vector<Interval> rates = kinetics_.outlook(values_, {time, 2.0 * time});
        const std::vector<Interval> triggers = kinetics_.outlook(state.values, {time, 2.0 * time});
        for (std::size_t i = 0; i < rates.size(); ++i) {
            if (i < allowed.size() ? !(std::max(-rates[i].lo, rates[i].hi) <= allowed[i])
                                   : triggers[i].lo != now[i].lo || triggers[i].hi != now[i].hi) {
                return 2.0 * time;
            }
        }
    }
    return never;
}

SimulationError SteadySearch::diagnose() const {
    const std::vector<double>& last = samples_.back();
    const auto error = [&](std::string entity, const std::string& problem, std::string fix) {
        return SimulationError({.time = failure_ ? failure_->details().time : last[time_slot],
                                .entity = std::move(entity),
                                .problem = "there is no steady state: " + problem,
                                .fix = std::move(fix)});
    };
    const std::vector<double> initial = initial_sizes(kinetics_, start_);
    Trend worst;
    double widest = tolerance_;
    double grown = 0.0;
    for (Slot slot = time_slot + 1; slot < last.size(); ++slot) {
        const std::uint32_t i = kinetics_.components[slot];
        const Trend trend = trend_of(slot, samples_);
        const double peak = std::max(-trend.low, trend.high);
        const double width = (trend.high - trend.low) / (i < sizes_.size() ? sizes_[i] : peak);
        // What runs away tells more than what swings with it.
        const bool runs_away = trend.reversals == 0 && std::abs(last[slot]) == peak && width > 1e-3;
        const double weight = width + (runs_away ? 2.0 : 0.0);
        if (weight > widest && kinetics_.network.slots[slot].kind != SlotInfo::hidden) {
            widest = weight;
            worst = trend;
            grown = runs_away ? (i < sizes_.size() ? peak / initial[i] : 1.0) : 0.0;
        }
    }
    if (failure_ && !(grown > 1e6)) {
        const SimulationError::Details& cause = failure_->details();
        return error(cause.entity, cause.problem, cause.fix);
    }
    const std::string longer = "look at a run with simulate; if it settles late, raise max_steps";
    if (worst.slot == no_slot) {
        return error({}, "the run comes to rest, but its rates or its events do not", longer);
    }
    const std::string entity = kinetics_.network.describe(worst.slot);
    // A run that only lacked steps may yet level off, and any growth from zero is manifold.
    const bool has_soared = grown > 1e6 && (failure_ || start_[worst.slot] != 0.0);
    if (has_soared || (grown > 0.0 && last[time_slot] > end_of_time)) {
        return error(entity, fmt::format("it diverges, and has reached {:.6g}", last[worst.slot]),
                     "look for something that is made and never removed");
    }
    return error(
        entity,
        fmt::format("it {} between {:.6g} and {:.6g}",
                    worst.reversals > 1 ? "oscillates" : "still drifts", worst.low, worst.high),
        longer);
}

Tangents SteadySearch::differentiate(const Seeds& seeds) {
    Tangents tangents = seed_tangents(origin_, seeds);
    std::vector<bool> varied = tangents.varied();
    for (Slot slot = 0; slot < varied.size() && kinetics_.has_events; ++slot) {
        varied[slot] = varied[slot] || kinetics_.network.slots[slot].is_written;
    }
    const ReducedSystem system = reduce(values_, varied);
    const bool is_regular = system.is_regular(values_);
    // Else the way there counts, or what is conserved has to be found by following it.
    if (!is_regular || kinetics_.has_events ||
        (kinetics_.has_varied_stoichiometry(varied) && !kinetics_.laws(values_, &varied).empty())) {
        tangents = integrate_tangents(seeds);
    }
    if (is_regular) {
        system.differentiate(values_, tangents);
    }
    for (const Slot slot : kinetics_.slots) {
        if (!std::ranges::all_of(tangents.find(slot), [](double x) { return std::isfinite(x); })) {
            throw ModelError({.entity = kinetics_.network.describe(slot),
                              .problem = "its steady state has no finite sensitivity",
                              .fix = "look for a root or a logarithm of 0 in the rates"});
        }
    }
    return tangents;
}

Tangents SteadySearch::integrate_tangents(const Seeds& seeds) {
    SensitiveRun run(origin_, seeds);
    Watchdog dog = watchdog();
    const Row scales = parameter_scales(origin_, seeds);
    const double start = origin_.time();
    std::optional<Tangents> earlier;
    std::pair<Slot, std::size_t> unsettled(kinetics_.slots.empty() ? 0 : kinetics_.slots[0], 0);
    const auto has_settled = [&](const Tangents& now) {
        for (std::size_t i = 0; i < sizes_.size(); ++i) {
            const Slot slot = kinetics_.slots[i];
            for (std::size_t j = 0; j < scales.size(); ++j) {
                const double s = now.find(slot)[j];
                if (!(std::abs(s - earlier->find(slot)[j]) <=
                      0.1 * tolerance_ * (std::abs(s) + 1e-2 * sizes_[i] * scales[j]))) {
                    unsettled = {slot, j};
                    return false;
                }
            }
        }
        return true;
    };
    int spans_at_rest = 0;
    for (double span = settling_time_.value_or(start + first_span()) - start;; span *= growth) {
        const Variation& now = run.advance_to(start + span, dog);
        if (distance(now.values, values_) <= 10.0 * tolerance_) {
            if (earlier && has_settled(now.tangents)) {
                return now.tangents;
            }
            earlier = now.tangents;
            ++spans_at_rest;
        }
        if (spans_at_rest > 12 || span > 100.0 * end_of_time) {
            throw now.error(unsettled.first, unsettled.second,
                            "the least change of that takes the run to another steady state");
        }
    }
}

}  // namespace ecell
