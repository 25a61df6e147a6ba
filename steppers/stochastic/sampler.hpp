#pragma once

#include <cstdint>
#include <memory>
#include <string_view>

#include "libecs/schedule/random_stream.hpp"
#include "steppers/stochastic/mixture.hpp"

namespace ecell {

/// What is to happen next.
struct Firing {
    double time = never;
    std::uint32_t channel = Channel::none;
    bool leaps = false;  ///< A leap ends then, before `channel` fires, if there is one
};

/// A stretch of firings that need nothing from outside the Sampler.
struct Burst {
    double limit = never;                       ///< It ends before this time,
    const std::uint8_t* is_outgoing = nullptr;  ///< or before a channel marked here,
    std::uint32_t budget = 0;                   ///< or when this has been counted down to 0
    double time = 0.0;                          ///< Of the last firing
    Firing next;                                ///< Yet to be drawn if the budget has run out
};

/// An algorithm that draws the firings of a Mixture whose factors are constant. All calls are made
/// under a Mixture::Frozen.
class Sampler {
public:
    virtual ~Sampler() = default;
    [[nodiscard]] virtual std::unique_ptr<Sampler> clone() const = 0;
    /// `mixture` has been passed already.
    virtual void transfer(Archive& archive, const Mixture& mixture) = 0;
    [[nodiscard]] virtual std::string_view name() const = 0;

    /// Takes all propensities afresh.
    virtual void reset(Mixture& mixture, double now, RandomStream& random) = 0;
    /// Takes in a change that was made from outside.
    virtual void species_changed(Mixture& mixture, Slot slot, double now, RandomStream& random) = 0;
    virtual void factor_changed(Mixture& mixture, std::uint32_t channel, double now,
                                RandomStream& random) = 0;

    /// The first firing after `now`. One from `until` on is of no interest, and may be any.
    [[nodiscard]] virtual Firing draw(Mixture& mixture, double now, double until,
                                      RandomStream& random) = 0;
    /// Notes that the firing last drawn has been made from outside, or turned down.
    virtual void consume(const Firing& /*firing*/, RandomStream& /*random*/) {}
    /// Forgets whatever has been drawn about times after `now`.
    virtual void rewind(double /*now*/, RandomStream& /*random*/) {}

    /// Fires `burst.next`, and draws and fires on until the burst ends.
    virtual void run(Mixture& mixture, Burst& burst, double until, RandomStream& random) = 0;
    /// Makes those firings of the leap under way, if any, that are due by `time`.
    virtual void deliver(Mixture& /*mixture*/, double /*time*/) {}
    /// Called after each so many firings, while nothing is drawn.
    virtual void review(Mixture& /*mixture*/, std::uint32_t /*firings*/, double /*now*/,
                        RandomStream& /*random*/) {}

    /// The operations done so far, in units of about one update of a propensity.
    [[nodiscard]] virtual std::uint64_t work() const = 0;
    virtual void add_counts(Counts& /*counts*/) const {}
};

[[nodiscard]] std::unique_ptr<Sampler> make_direct_sampler(const Channels& channels);
[[nodiscard]] std::unique_ptr<Sampler> make_next_reaction_sampler(const Channels& channels);
[[nodiscard]] std::unique_ptr<Sampler> make_rejection_sampler(const Channels& channels);
/// Uses whichever of those three takes the least work for each firing.
[[nodiscard]] std::unique_ptr<Sampler> make_automatic_sampler(const Channels& channels);
[[nodiscard]] std::unique_ptr<Sampler> make_leaping_sampler(const Channels& channels,
                                                            double epsilon);

/// Owns a Sampler, and clones it when copied.
class SamplerPointer {
public:
    explicit SamplerPointer(std::unique_ptr<Sampler> sampler) : sampler_(std::move(sampler)) {}
    SamplerPointer(const SamplerPointer& other) : sampler_(other->clone()) {}
    SamplerPointer& operator=(const SamplerPointer&) = delete;

    Sampler* operator->() const { return sampler_.get(); }

private:
    std::unique_ptr<Sampler> sampler_;
};

}  // namespace ecell
