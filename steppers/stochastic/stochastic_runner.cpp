#include "steppers/stochastic/stochastic_runner.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "libecs/text.hpp"
#include "steppers/stochastic/envelope.hpp"
#include "steppers/stochastic/inspection.hpp"

namespace ecell {
namespace {

/// Firings from one review to the next. Reviews fall by this count, wherever bursts end.
constexpr std::uint32_t batch = 256;
constexpr std::uint32_t most_batches_at_one_time = 100'000;
/// A search that has found no firing in so many windows and candidates rests, as a step.
constexpr int longest_search = 1024;
/// A search ends here, before powers of time can overflow.
constexpr double end_of_time = 1e30;

/// The next firing is always drawn ahead, from the present state, and kept until it is due or the
/// state changes. So where a burst ends has no effect on any draw.
class StochasticRunner final : public Runner {
public:
    StochasticRunner(const Channels& channels, std::unique_ptr<Sampler> sampler)
        : channels_(&channels),
          mixture_(channels),
          sampler_(std::move(sampler)),
          envelope_(channels),
          is_outgoing_(channels.size()),
          roles_(channels.readers.starts.size()) {}

    [[nodiscard]] std::unique_ptr<Runner> clone() const override {
        return std::make_unique<StochasticRunner>(*this);
    }

    void start(Context& context) override {
        guarded(context, [&] {
            assign_roles(context);
            mixture_.update_constants();
            mixture_.update_tables();
            require_counts(mixture_);
            require_finite_changes(context, mixture_);
            make_whole(context, mixture_, channels_->species, has_warned_);
            mixture_.update_tables();
            require_one_way_laws(mixture_);
            frozen([&] { sampler_->reset(mixture_, now_, context.random()); });
            restart(context);
        });
    }

    void transfer(Archive& archive, Context& context) override {
        mixture_.attach(context.values().data(), context.host());
        if (archive.is_reading()) {
            assign_roles(context);
        }
        archive(mixture_, envelope_);
        sampler_->transfer(archive, mixture_);
        archive(next_.time, next_.channel, next_.leaps, burst_.time, has_warned_,
                batches_at_one_time_, reviewed_at_, steps_, rejections_);
        archive.require(next_.channel < channels_->size() || next_.channel == Channel::none);
        archive.within(until_review_, batch, 1);
        if (BadPropensity* const fault = archive.present(fault_)) {
            fault->transfer(archive, *channels_);
        }
    }

    void step(Context& context) override {
        if (fault_) {
            throw context.error(
                channels_->name(fault_->channel),
                fmt::format("its propensity is {}", format_real(fault_->value)),
                "a propensity must be finite and not negative: check the rate law and its "
                "parameters, and write a reversible rate as forward - backward");
        }
        guarded(context, [&] {
            // The scheduler counts the first step itself.
            for (std::uint32_t counted = 1;; counted = 0) {
                const std::uint32_t steps = take_steps(context);
                const bool may_go_on = context.spend(steps - counted);
                if (std::exchange(is_under_review_, false) || !may_go_on || has_told_ || fault_ ||
                    !(next_.time < context.limit())) {
                    return;
                }
            }
        });
    }

    void interrupt(Context& context, std::span<const Slot> jumps) override {
        if (jumps.empty()) {
            return;
        }
        guarded(context, [&] {
            deliver(context);
            make_whole(context, mixture_, jumps, has_warned_);
            const auto is_news = [&](Slot slot) {
                return channels_->is_species(slot)
                           ? !mixture_.is_as_assumed(slot)
                           : std::ranges::binary_search(channels_->law_inputs, slot);
            };
            const auto is_constant = [&](Slot slot) {
                return std::ranges::binary_search(channels_->constants_read, slot);
            };
            RandomStream& random = context.random();
            sampler_->rewind(now_, random);
            if ((std::ranges::any_of(jumps, is_constant) && mixture_.update_constants()) ||
                std::ranges::any_of(jumps, is_news)) {
                require_finite_changes(context, mixture_);
                mixture_.update_tables();
                frozen([&] { sampler_->reset(mixture_, now_, random); });
            } else {
                std::ranges::for_each(jumps, [&](Slot slot) { take_in(slot, random); });
            }
            restart(context);
        });
    }

    void look_ahead(Context& context) override {
        if (channels_->bounds) {
            guarded(context, [&] {
                deliver(context);
                sampler_->rewind(now_, context.random());
                restart(context);
            });
        }
    }

    void catch_up(Context& context) override {
        if (next_.leaps && told_.empty()) {
            guarded(context, [&] { deliver(context); });
        }
    }

    [[nodiscard]] double next_time() const override { return next_.time; }
    [[nodiscard]] std::string method() const override { return std::string(sampler_->name()); }

    void add_counts(Counts& counts) const override {
        counts["steps"] += steps_;
        sampler_->add_counts(counts);
        if (channels_->bounds) {
            counts["rejected_candidates"] += rejections_;
        }
    }

private:
    struct Role {
        bool is_told = false;     ///< The scheduler has to hear of its jumps
        bool is_watched = false;  ///< A varying factor reads it
    };

    /// A bad propensity leaves the sampler half updated, and is reported only by the next step: the
    /// user, or another Stepper, may yet put it right before time moves on.
    template <class Action>
    void guarded(Context& context, const Action& action) {
        mixture_.attach(context.values().data(), context.host());
        now_ = context.time();
        has_told_ = false;
        try {
            action();
        } catch (const BadPropensity& fault) {
            commit(context, std::max(now_, burst_.time));
            fail_at(now_, fault);
        }
    }

    template <class Action>
    void frozen(const Action& action) {
        const Mixture::Frozen frozen(mixture_);
        action();
    }

    void commit(Context& context, double time) {
        if (time > context.time()) {
            context.burst_to(time);
        }
        now_ = time;
    }

    void fail_at(double time, const BadPropensity& fault) {
        next_ = {time};
        fault_ = fault;
    }

    void assign_roles(const Context& context) {
        const std::span<const std::uint8_t> followed = context.followed();
        for (const Slot slot : channels_->writes) {
            roles_[slot] = {followed[slot] != 0 || !channels_->is_species(slot),
                            std::ranges::binary_search(channels_->watched, slot)};
            if (roles_[slot].is_told || roles_[slot].is_watched) {
                told_.push_back({slot});
            }
        }
        for (std::uint32_t j = 0; j < channels_->size(); ++j) {
            const auto has_role = [&](const Portion& change) {
                return roles_[change.slot].is_told || roles_[change.slot].is_watched;
            };
            const Channel& channel = channels_->all[j];
            is_outgoing_[j] = channel.varies || channel.sizes ||
                              std::ranges::any_of(channels_->changes[j], has_role);
        }
    }

    /// Does what is due, and then draws what follows. Returns how many steps that was.
    std::uint32_t take_steps(Context& context) {
        std::uint32_t steps = 1;
        bool is_drawn = false;
        if (next_.leaps || next_.channel == Channel::none || is_outgoing_[next_.channel] != 0 ||
            envelope_.hides_fault()) {
            fire_outgoing(context);
        } else {
            const double end = envelope_.end();
            burst_ = {std::min(context.limit(), end), is_outgoing_.data(), until_review_, now_,
                      next_};
            frozen([&] { sampler_->run(mixture_, burst_, end, context.random()); });
            commit(context, burst_.time);
            steps = until_review_ - burst_.budget;
            next_ = burst_.next;
            is_drawn = burst_.budget > 0;
        }
        steps_ += steps;
        if ((until_review_ -= steps) == 0) {
            review(context);
        }
        if (has_told_ && channels_->reads_past) {
            next_ = {now_};  // The history has this jump only once the call has ended
        } else {
            seek(context, is_drawn);
        }
        return steps;
    }

    void review(Context& context) {
        until_review_ = batch;
        batches_at_one_time_ =
            now_ > std::exchange(reviewed_at_, now_) ? 0 : batches_at_one_time_ + 1;
        if (batches_at_one_time_ > most_batches_at_one_time) {
            throw context.error(
                next_.channel == Channel::none ? "" : channels_->name(next_.channel),
                "reactions fire so fast that time stands still",
                "check for a count that grows without bound, or use method \"ode\"");
        }
        frozen([&] { sampler_->review(mixture_, batch, now_, context.random()); });
        is_under_review_ = context.offer_review(false);
    }

    /// Makes a firing, or ends a leap, that others than the sampler may have to hear of.
    void fire_outgoing(Context& context) {
        commit(context, next_.time);
        deliver(context);
        const std::uint32_t channel = next_.channel;
        if (envelope_.hides_fault()) {
            envelope_.close(now_);
        }
        if (channel == Channel::none || !mixture_.has_reactants(channel)) {
            return;
        }
        if (channels_->all[channel].sizes || !channels_->moved.empty()) {
            context.peek(now_);
        }
        const std::span<const Slot> slots = channels_->computed_changes[channel];
        const std::span<const double> sizes = mixture_.computed_sizes(channel);
        for (std::size_t i = 0; i < slots.size(); ++i) {
            require_finite(context, *channels_, channel, slots[i], sizes[i]);
            change(context, slots[i], sizes[i]);
        }
        for (const auto& [slot, size] : mixture_.changes(channel)) {
            change(context, slot, size);
        }
        RandomStream& random = context.random();
        sampler_->consume(next_, random);
        std::ranges::for_each(slots, [&](Slot slot) { take_in(slot, random); });
        for (const Mixture::Change& made : mixture_.changes(channel)) {
            take_in(made.slot, random);
        }
    }

    void change(Context& context, Slot slot, double size) {
        mixture_.counts()[slot] += size;
        announce(context, slot);
    }

    void announce(Context& context, Slot slot) {
        if (roles_[slot].is_told) {
            context.jumped(slot);
            has_told_ = true;
        }
        if (roles_[slot].is_watched) {
            envelope_.close(now_);
        }
    }

    void take_in(Slot slot, RandomStream& random) {
        if (slot + 1 < roles_.size() && !channels_->readers[slot].empty()) {
            frozen([&] { sampler_->species_changed(mixture_, slot, now_, random); });
        }
    }

    /// Makes the firings of a leap that are due by now.
    void deliver(Context& context) {
        if (!next_.leaps) {
            return;
        }
        const double* const x = mixture_.counts();
        for (auto& [slot, before] : told_) {
            before = x[slot];
        }
        sampler_->deliver(mixture_, now_);
        for (const auto& [slot, before] : told_) {
            if (x[slot] != before) {
                announce(context, slot);
            }
        }
    }

    void restart(Context& context) {
        if (fault_ && next_.time <= now_) {
            frozen([&] { sampler_->reset(mixture_, now_, context.random()); });
        }
        envelope_.close(now_);
        seek(context, false);
    }

    /// Finds the next firing, starting from the candidate in `next_` if that `is_drawn`.
    void seek(Context& context, bool is_drawn) {
        fault_.reset();
        RandomStream& random = context.random();
        double clock = now_;
        for (int tries = 0; tries < longest_search; ++tries, is_drawn = false) {
            if (!is_drawn && clock >= envelope_.end() && !open_window(context, clock)) {
                return;
            }
            const double end = envelope_.end();
            if (!is_drawn) {
                frozen([&] {
                    next_ = clock < end ? sampler_->draw(mixture_, clock, end, random) : Firing{};
                });
            }
            if (next_.time >= end && !next_.leaps) {
                clock = end;
                if (end == never) {
                    return;
                }
            } else if (survives_thinning(context)) {
                return;
            } else {
                clock = next_.time;
            }
        }
        next_ = {clock};
    }

    bool survives_thinning(Context& context) {
        if (next_.channel == Channel::none || !channels_->all[next_.channel].varies) {
            return true;
        }
        RandomStream& random = context.random();
        if (envelope_.admits(context, mixture_, next_.channel, next_.time, random.uniform())) {
            return true;
        }
        ++rejections_;
        sampler_->consume(next_, random);
        next_.channel = Channel::none;
        return next_.leaps;
    }

    /// Returns false, with `next_` set, if the search ends at `clock`.
    bool open_window(Context& context, double clock) {
        if (const auto& fault = envelope_.fault(); fault && mixture_.weight(fault->channel) > 0.0) {
            fail_at(clock, *fault);
            return false;
        }
        const double horizon = std::min(context.horizon(), end_of_time);
        if (clock >= horizon) {
            next_ = {};
            return false;
        }
        envelope_.open(context, mixture_, clock, horizon);
        frozen([&] {
            for (const std::uint32_t channel : channels_->varying) {
                sampler_->factor_changed(mixture_, channel, clock, context.random());
            }
        });
        return true;
    }

    struct Told {
        Slot slot = no_slot;
        double before = 0.0;
    };

    const Channels* channels_;
    Mixture mixture_;
    SamplerPointer sampler_;
    Envelope envelope_;
    std::vector<std::uint8_t> is_outgoing_;  ///< By channel
    std::vector<Role> roles_;                ///< By slot
    std::vector<Told> told_;                 ///< The slots that have a role

    double now_ = 0.0;
    Firing next_;  ///< With no channel and no leap, it only resumes the search
    std::optional<BadPropensity> fault_;  ///< What happens at `next_.time` instead
    Burst burst_{.time = -never};
    bool has_told_ = false;
    bool is_under_review_ = false;
    bool has_warned_ = false;
    std::uint32_t until_review_ = batch;
    std::uint32_t batches_at_one_time_ = 0;
    double reviewed_at_ = -never;
    std::uint64_t steps_ = 0;
    std::uint64_t rejections_ = 0;
};

}  // namespace

std::unique_ptr<Runner> make_stochastic_runner(const Channels& channels,
                                               std::unique_ptr<Sampler> sampler) {
    return std::make_unique<StochasticRunner>(channels, std::move(sampler));
}

}  // namespace ecell
