#include "libemc/run.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "libecs/log/diagnostics.hpp"
#include "libecs/plugin/instances.hpp"
#include "libecs/text.hpp"
#include "libemc/devices.hpp"
#include "libemc/options.hpp"

namespace ecell {
namespace {

MethodChoice choice_of(const Options& options) {
    return {options.method.value_or(""),
            options.assign.value_or(std::map<std::string, std::string>{})};
}

auto stepper_options(const Options& options) {
    return std::tie(options.rtol, options.atol, options.step, options.max_step, options.device);
}

}  // namespace

/// A Stepper that fails may be left half way, so the run keeps only its state.
template <class Action>
void Run::guarded(const Action& action) {
    static_cast<void>(scheduler());
    try {
        try {
            action();
        } catch (const Error&) {
            raise_opaque(true);
            throw;
        }
        raise_opaque(false);
    } catch (const Error&) {
        has_advanced_ = time() > 0.0;
        stop();
        throw;
    }
}

MethodChoice Run::choice() const {
    return choice_of(options_);
}

void Run::raise_opaque(bool has_failed) {
    if (Instances* instances = scheduler_ ? scheduler_->instances() : nullptr) {
        instances->raise(time(), has_failed);
    }
}

void Run::require_copyable() const {
    if (const Instances* instances =
            scheduler_ ? scheduler_->instances() : state_.instances.get()) {
        instances->require_copyable();
    }
}

Run::Run(std::shared_ptr<const Structure> structure)
    : structure_(std::move(structure)), seed_(fresh_seed()) {}

std::uint64_t Run::fresh_seed() {
    std::uint64_t seed = 0;
    if (::getentropy(&seed, sizeof seed) != 0) {
        throw Error("the operating system gave no random seed\n  fix: give one with seed=");
    }
    // It has to survive being written as a double, as in JSON.
    return seed >> 11U;
}

void Run::configure(const Options& options) {
    Options merged = merge_options(options_, options);
    const bool repartitions = choice_of(merged) != choice();
    if (repartitions) {
        auto partition = structure_->partition(choice_of(merged));
        stop();
        drop_partition();
        partition_ = std::move(partition);
    }
    if (repartitions || stepper_options(merged) != stepper_options(options_)) {
        stop();
        setups_ = nullptr;
    }
    options_ = std::move(merged);
    if (options.seed) {
        reseed(*options.seed);
    }
}

void Run::reseed(std::uint64_t seed, std::uint64_t run) {
    seed_ = seed;
    number_ = run;
    // Waiting times that were drawn from the old stream have to be drawn again.
    const std::shared_ptr<const Opaque>& opaque = structure_->network().opaque;
    const auto hazards =
        opaque && has_advanced_ ? std::span(opaque->hazards) : std::span<const Slot>{};
    if (scheduler_ &&
        (!has_advanced_ || !scheduler_->plan().stochastic.empty() || !hazards.empty())) {
        stop();
    }
    if (!has_advanced_ && structure_->initial_values().is_random()) {
        state_.values.clear();
    }
    (scheduler_ ? scheduler_->present() : state_).random = RandomStream(seed_, number_);
    for (const Slot slot : hazards) {
        state_.values[slot] = -std::log(state_.random.uniform());
    }
}

bool Run::holds(const PropertyAddress& address) const {
    return is_dynamic(structure_->network(), address);
}

void Run::set(const PropertyAddress& address, double value) {
    const Network& network = structure_->network();
    const auto& [type, index, property] = address;
    if (property.empty()) {
        throw ModelError({.problem = "time cannot be set", .fix = "use run or reset"});
    }
    const Entity& entity = network.model->entities(type)[index];
    if (!holds(address)) {
        throw entity.error(fmt::format("{} is part of the model's structure", property),
                           "set it on the model itself");
    }
    Entity{entity.entity_class, entity.full_id}.set(property, value);
    const Slot slot = type == EntityType::variable
                          ? std::min(network.variables[index].slot, network.variables[index].memory)
                          : network.property_slot(index, property).value_or(no_slot);
    const auto equation = std::ranges::find(network.equations, slot, &Equation::unknown);
    if (slot == no_slot || equation != network.equations.end()) {
        const std::uint32_t rule =
            slot == no_slot ? network.variables[index].rule : equation->process;
        throw entity.error(fmt::format("it cannot be set, because the rule {} determines it",
                                       network.process(rule).full_id.str()),
                           "set what that rule reads instead");
    }
    const Pin pin{value, type == EntityType::variable ? basis_named(property).value_or(Basis::value)
                                                      : Basis::value};
    if (has_advanced_ && network.opaque) {
        State& state = scheduler_ ? scheduler_->present() : state_;
        state.instances->set(state, slot, value);
    }
    if (!has_advanced_) {
        stop();
        state_.values.clear();
    } else if (scheduler_) {
        guarded([&] {
            scheduler_->write(
                slot, structure_->initial_values().convert(slot, pin, scheduler_->present()));
        });
    } else {
        state_.values[slot] = structure_->initial_values().convert(slot, pin, state_);
    }
    if (!has_advanced_ || !network.slots[slot].is_written) {
        pins_[slot] = pin;
    }
}

void Run::restart(std::shared_ptr<const Structure> structure, Pins pins) {
    scheduler_.reset();
    if (structure != structure_ || regime_) {
        drop_partition();
    }
    structure_ = std::move(structure);
    pins_ = std::move(pins);
    state_ = {};
    earlier_counts_.clear();
    if (profile_) {
        profile_->clear();
    }
    has_advanced_ = false;
}

void Run::move_to(std::shared_ptr<const Structure> structure, Pins pins, const Pins& carried,
                  State state) {
    structure->initial_values().evaluate(carried, state);
    Counts counts = stats().counts;
    std::optional<Profile> work = profile_ ? std::optional(profile()) : std::nullopt;
    restart(std::move(structure), std::move(pins));
    profile_ = std::move(work);
    earlier_counts_ = std::move(counts);
    state_ = std::move(state);
    has_advanced_ = true;
}

State& Run::stored_state() {
    if (state_.values.empty()) {
        State state;
        state.random = RandomStream(seed_, number_);
        structure_->initial_values().evaluate(pins_, state);
        state_ = std::move(state);
        if (regime_) {
            drop_partition();  // It was chosen for other initial values
        }
    }
    return state_;
}

void Run::stop() {
    if (!scheduler_) {
        return;
    }
    if (profile_) {
        profile_ = profile();
    }
    if (has_advanced_) {
        for (std::size_t post = 0; post < scheduler_->plan().posts.size(); ++post) {
            scheduler_->runner(post).add_counts(earlier_counts_);
        }
        state_ = std::move(scheduler_->present());
    }
    scheduler_.reset();
}

void Run::drop_partition() {
    partition_ = nullptr;
    setups_ = nullptr;
    regime_.reset();
}

const Partition& Run::partition() {
    if (regime_ && !scheduler_) {
        static_cast<void>(stored_state());
    }
    if (!partition_) {
        partition_ = structure_->partition(choice());
    }
    if (partition_->arbiter && !regime_) {
        start_regime();
    }
    if (!setups_) {
        auto setups = std::make_shared<Scheduler::Setups>(partition_->setups);
        for (auto& [stepper, options] : *setups) {
            std::optional<std::string> device;
            std::tie(options.rtol, options.atol, options.step, options.max_step, device) =
                stepper_options(options_);
            options.device = device.value_or("");
        }
        setups_ = std::move(setups);
    }
    return *partition_;
}

void Run::start() {
    const std::shared_ptr<const Plan>& plan = partition().plan;
    check_device_use(options_.device.value_or("cpu"), *plan, regime_.has_value());
    if (regime_ && !regime_->former.empty()) {
        regime_->arbiter->make_whole(std::exchange(regime_->former, {}), *plan, state_, scratch_);
    }
    try {
        scheduler_.emplace(plan, setups_, stored_state());
    } catch (const Error&) {
        // What an opaque Process had to say is gone with the Scheduler's state, so it is asked
        // again.
        if (state_.instances && !state_.values.empty()) {
            state_.instances->look_at_all(state_);
        }
        throw;
    }
    if (!has_advanced_ && !structure_->network().equations.empty()) {
        settle_initial_values();
    }
    if (profile_) {
        scheduler().start_meter();
    }
    if (regime_) {
        scheduler().pause_after(regime_->interval);
    }
    bool has_fixed_step = false;
    for (std::size_t post = 0; post < plan->posts.size() && options_.step; ++post) {
        has_fixed_step = has_fixed_step ||
                         (plan->posts[post].stepper_class->kind() != StepperClass::Kind::clocked &&
                          scheduler_->runner(post).is_on_grid()) ||
                         plan->posts[post].duties.size() > 1;
    }
    if (options_.step && !has_fixed_step && !(regime_ && regime_->changes > 0)) {
        report(Severity::warning,
               "step has no effect, as no method with a fixed step is in use; max_step caps the "
               "others");
    }
}

/// Initial assignments may read what the algebraic equations determine, and the other way round, so
/// the two take turns until they agree.
void Run::settle_initial_values() {
    const Network& network = structure_->network();
    State state = stored_state();
    for (int round = 0; scheduler_ && round < 1000; ++round) {
        Pins pins = pins_;
        for (const Equation& equation : network.equations) {
            const Slot slot = equation.unknown;
            state.values[slot] = scheduler_->present().values[slot];
            pins[slot] = {state.values[slot], network.slots[slot].basis};
        }
        const std::vector<double> before = state.values;
        state.random = RandomStream(seed_, number_);
        structure_->initial_values().evaluate(pins, state);
        if (std::ranges::equal(before, state.values, [](double a, double b) {
                return a == b || std::abs(a - b) <= 1e-13 * std::abs(a) ||
                       (std::isnan(a) && std::isnan(b));
            })) {
            return;
        }
        scheduler_.emplace(partition_->plan, setups_, state);
    }
    scheduler_.reset();
    throw network.process(network.equations.front().process)
        .error(
            "the algebraic rules and the initial assignments depend on each other, and do not "
            "settle",
            "give the initial values as numbers");
}

Scheduler& Run::scheduler() {
    if (!scheduler_) {
        start();
    }
    return *scheduler_;  // NOLINT(bugprone-unchecked-optional-access): start has made it
}

State& Run::present() {
    const Network& network = structure_->network();
    if (scheduler_ || !network.equations.empty() || !network.balance.fluxes.empty() ||
        std::ranges::any_of(network.fluxes, &Flux::is_fast)) {
        return scheduler().present();
    }
    return stored_state();
}

void Run::read(const PropertyProxy& proxy, double* out) {
    State& state = present();
    proxy.read(state, out, scratch_);
    state.check_history(structure_->network());
}

void Run::advance_to(double time, Watchdog& watchdog, Observer* observer) {
    guarded([&] {
        has_advanced_ = true;
        do {
            scheduler_->advance_to(time, watchdog, observer);
        } while (review());
    });
}

bool Run::step(Watchdog& watchdog, Observer* observer, double until) {
    bool has_stepped = false;
    guarded([&] {
        has_advanced_ = true;
        has_stepped = scheduler_->step(watchdog, observer, until);
        review();
    });
    return has_stepped;
}

void Run::interrupt(Watchdog& watchdog, Observer* observer) {
    guarded([&] { scheduler_->interrupt(watchdog, observer); });
}

void Run::record(const PropertyProxy& proxy, std::span<const double> times, double* out,
                 std::size_t& rows, Watchdog& watchdog, Observer* observer) {
    for (; rows < times.size(); ++rows) {
        advance_to(times[rows], watchdog, observer);
        read(proxy, out + rows * proxy.size());
        if (rows % 256 == 255) {
            watchdog.poll(times[rows]);
        }
    }
}

Watchdog Run::watchdog(const Progress& progress, double end) const {
    const std::uint64_t most = options_.max_steps.value_or(Watchdog::unlimited);
    if (!progress) {
        return Watchdog(most);
    }
    return Watchdog(most, [&progress, start = time(), end](double now) {
        progress(end > start ? std::min(1.0, (now - start) / (end - start)) : 0.0);
    });
}

void Run::add_counts(Counts& counts) const {
    for (const auto& [name, count] : earlier_counts_) {
        counts[name] += count;
    }
    if (regime_) {
        counts["repartitions"] += 0;
    }
    for (std::size_t post = 0; scheduler_ && post < scheduler_->plan().posts.size(); ++post) {
        scheduler_->runner(post).add_counts(counts);
    }
}

Stats Run::stats() const {
    Stats stats{.seed = seed_};
    add_counts(stats.counts);
    for (std::size_t post = 0; scheduler_ && post < scheduler_->plan().posts.size(); ++post) {
        const Runner& runner = scheduler_->runner(post);
        for (const std::uint32_t duty : scheduler_->plan().posts[post].duties) {
            stats.methods[scheduler_->setups()[duty].stepper.full_id.id] = runner.method();
        }
    }
    if (regime_) {
        const Network& network = structure_->network();

        for (const std::uint32_t flux : regime_->arbiter->reactions()) {
            const Entity& reaction = network.process(network.fluxes[flux].process);
            stats.partition[structure_->names().short_name(reaction)] =
                std::ranges::binary_search(regime_->continuous, flux) ? "ode" : "ssa";
        }
    }
    return stats;
}

void check_times(std::span<const double> times, double now) {
    for (const double time : times) {
        if (!(time >= now && std::isfinite(time))) {
            throw ModelError(
                {.problem = fmt::format("the time {} cannot follow {}", format_real(time),
                                        format_real(now)),
                 .fix = "give finite times in ascending order, from the model's time on"});
        }
        now = time;
    }
}

}  // namespace ecell
