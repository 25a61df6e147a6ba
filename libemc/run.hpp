#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "libemc/simulator.hpp"
#include "libemc/structure.hpp"

namespace ecell {

/// One run of a model: its state, and the options that it runs under. A copy is independent.
/// The Steppers start only when they are needed, so until then a change costs next to nothing.
class Run {
public:
    /// All of a run but what its Steppers keep.
    struct Standing {
        Options options;
        std::uint64_t seed = 0;
        std::uint64_t number = 0;
        Pins pins;
        Counts counts;
        std::optional<State> state;  ///< Once it has advanced
    };

    explicit Run(std::shared_ptr<const Structure> structure);
    Run(std::shared_ptr<const Structure> structure, Standing standing);

    /// As it would be after all that is due at the present time.
    [[nodiscard]] Standing standing() const;
    /// A copy whose Steppers start anew.
    [[nodiscard]] Run anew() const { return {structure_, standing()}; }
    /// Whether there is more to it than its Standing.
    [[nodiscard]] bool has_steppers_at_work() const {
        return has_advanced_ && (scheduler_ || regime_);
    }
    /// Passes that. It restores into a Run that was made from `raw_state` and `earlier_counts`.
    void transfer(Archive& archive);
    [[nodiscard]] const State& raw_state() const {
        return scheduler_ ? scheduler_->state() : state_;
    }
    [[nodiscard]] const Counts& earlier_counts() const { return earlier_counts_; }

    [[nodiscard]] const Structure& structure() const { return *structure_; }
    [[nodiscard]] const std::shared_ptr<const Structure>& shared_structure() const {
        return structure_;
    }
    /// All that `configure` has been given.
    [[nodiscard]] const Options& options() const { return options_; }
    [[nodiscard]] double time() const { return scheduler_ ? scheduler_->time() : state_.time; }
    [[nodiscard]] bool has_advanced() const { return has_advanced_; }
    /// What the user has set: initial values, and parameters at any time.
    [[nodiscard]] const Pins& pins() const { return pins_; }
    [[nodiscard]] std::uint64_t seed() const { return seed_; }

    /// Throws ModelError if a copy would not be independent, for want of an opaque Process's help.
    void require_copyable() const;

    /// Checks `options` and merges them in. If it throws, nothing has changed.
    void configure(const Options& options);
    /// Goes on with the stream of run number `run` of this seed.
    void reseed(std::uint64_t seed, std::uint64_t run = 0);
    /// A seed from the operating system.
    [[nodiscard]] static std::uint64_t fresh_seed();

    /// Whether `set` takes this property, which it does without recompiling.
    [[nodiscard]] bool holds(const PropertyAddress& address) const;
    /// Throws ModelError if the property is not in the state, or a rule determines it.
    void set(const PropertyAddress& address, double value);
    /// Goes back to time 0 in `structure`, with these pins and the same options.
    void restart(std::shared_ptr<const Structure> structure, Pins pins);
    /// Goes on in `structure` from `state`, in which the pins of `carried` hold and the other slots
    /// take their initial values.
    void move_to(std::shared_ptr<const Structure> structure, Pins pins, const Pins& carried,
                 State state);

    /// The state at the committed time, on its algebraic equations.
    [[nodiscard]] State& present();
    void read(const PropertyProxy& proxy, double* out);
    /// With its Steppers started.
    [[nodiscard]] Scheduler& scheduler();
    [[nodiscard]] const Partition& partition();

    void advance_to(double time, Watchdog& watchdog, Observer* observer = nullptr);
    /// Returns false if nothing is left to happen up to `until`.
    bool step(Watchdog& watchdog, Observer* observer = nullptr, double until = never);
    /// See Scheduler::interrupt.
    void interrupt(Watchdog& watchdog, Observer* observer);
    /// Writes a row for each of `times` from number `rows` on, and counts that up as it goes.
    void record(const PropertyProxy& proxy, std::span<const double> times, double* out,
                std::size_t& rows, Watchdog& watchdog, Observer* observer = nullptr);

    /// Counts against max_steps, and tells `progress` how far time has come towards `end`.
    [[nodiscard]] Watchdog watchdog(const Progress& progress, double end) const;
    void add_counts(Counts& counts) const;
    [[nodiscard]] Stats stats() const;
    void start_profile();
    [[nodiscard]] Profile profile() const;

private:
    /// Where the method "hybrid" stands.
    struct Regime {
        std::shared_ptr<const Arbiter> arbiter;
        Reactions continuous;
        Reactions former;            ///< Those that have left fractions, until the Steppers start
        std::uint64_t interval = 1;  ///< Offers of a review for each that is taken up
        std::uint64_t changes = 0;
    };

    [[nodiscard]] MethodChoice choice() const;
    [[nodiscard]] State& stored_state();
    /// Takes the state back from the Steppers, which will start anew.
    void stop();
    void start();
    void settle_initial_values();
    void drop_partition();
    void start_regime();
    void resume_regime(Regime regime, const Archive& archive);
    void repartition(Regime& regime, Reactions continuous);
    /// Returns false unless the Scheduler had paused for it.
    bool review();
    /// Throws what has gone wrong in an opaque Process, if anything has.
    void raise_opaque(bool has_failed);
    template <class Action>
    void guarded(const Action& action);

    std::shared_ptr<const Structure> structure_;
    Options options_;
    std::uint64_t seed_;
    std::uint64_t number_ = 0;
    Pins pins_;
    bool has_advanced_ = false;

    std::shared_ptr<const Partition> partition_;
    std::shared_ptr<const Scheduler::Setups> setups_;
    std::optional<Regime> regime_;
    std::optional<Scheduler> scheduler_;
    State state_;  ///< While there is no Scheduler. It has no values until they are evaluated
    Counts earlier_counts_;           ///< Of the Steppers that have been stopped
    std::optional<Profile> profile_;  ///< Of those too, if one is being taken
    std::vector<double> scratch_;
};

/// Throws ModelError unless `times` are finite, in ascending order and not before `now`.
void check_times(std::span<const double> times, double now);

}  // namespace ecell
