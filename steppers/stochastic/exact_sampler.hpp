#pragma once

#include <boost/random/exponential_distribution.hpp>

#include "steppers/stochastic/sampler.hpp"

namespace ecell {

/// An exponential variate of mean 1, by the ziggurat method.
[[nodiscard]] [[gnu::flatten]] inline double unit_wait(RandomStream& random) {
    return boost::random::exponential_distribution<double>()(random);
}

/// The loop that the exact methods share. `Method` is final, so that its calls are inlined.
template <class Method>
class ExactSampler : public Sampler {
public:
    [[nodiscard]] std::unique_ptr<Sampler> clone() const final {
        return std::make_unique<Method>(static_cast<const Method&>(*this));
    }

    [[gnu::flatten]] void run(Mixture& mixture, Burst& burst, double until,
                              RandomStream& random) final {
        auto& method = static_cast<Method&>(*this);
        double* const x = mixture.counts();
        Firing next = burst.next;
        do {
            burst.time = next.time;
            const std::span<const Mixture::Change> changes = mixture.changes(next.channel);
            // A propensity is never taken in a state between two changes, where it might be
            // invalid.
            for (const auto& [slot, size] : changes) {
                x[slot] += size;
            }
            method.fired(mixture, next, changes, random);
            if (--burst.budget == 0) {
                return;
            }
            next = method.draw(mixture, next.time, until, random);
        } while (next.time < burst.limit && burst.is_outgoing[next.channel] == 0);
        burst.next = next;
    }

    void transfer(Archive& archive, const Mixture& /*mixture*/) override { archive(work_); }
    [[nodiscard]] std::uint64_t work() const final { return work_; }

protected:
    void count(std::uint64_t operations) { work_ += operations; }

    /// Takes in a firing that `run` has made. A method may have a faster way.
    void fired(Mixture& mixture, const Firing& firing, std::span<const Mixture::Change> changes,
               RandomStream& random) {
        auto& method = static_cast<Method&>(*this);
        method.consume(firing, random);
        for (const Mixture::Change& change : changes) {
            method.species_changed(mixture, change.slot, firing.time, random);
        }
    }

private:
    std::uint64_t work_ = 0;
};

}  // namespace ecell
