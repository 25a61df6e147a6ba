// The next-reaction method (Gibson & Bruck 2000, J. Phys. Chem. A 104:1876).

#include "steppers/stochastic/exact_sampler.hpp"

namespace ecell {
namespace {

class NextReactionSampler final : public ExactSampler<NextReactionSampler> {
public:
    explicit NextReactionSampler(const Channels& channels)
        : channels_(&channels),
          propensities_(channels.size()),
          heap_(channels.size()),
          places_(channels.size()) {
        for (std::uint32_t channel = 0; channel < channels.size(); ++channel) {
            put(channel, {never, channel});
        }
    }

    [[nodiscard]] std::string_view name() const override { return "nrm"; }

    void transfer(Archive& archive, const Mixture& mixture) override {
        ExactSampler::transfer(archive, mixture);
        archive(propensities_);
        for (std::size_t place = 0; place < heap_.size(); ++place) {
            Entry entry = heap_[place];
            archive(entry.time);
            archive.index(entry.channel, heap_.size());
            put(place, entry);
        }
        for (std::uint32_t channel = 0; channel < heap_.size(); ++channel) {
            archive.require(heap_[places_[channel]].channel == channel);
        }
    }

    void reset(Mixture& mixture, double now, RandomStream& random) override {
        for (std::uint32_t channel = 0; channel < heap_.size(); ++channel) {
            propensities_[channel] = mixture.propensity(channel);
            redraw(channel, now, random);
        }
    }

    void species_changed(Mixture& mixture, Slot slot, double now, RandomStream& random) override {
        for (const std::uint32_t channel : channels_->readers[slot]) {
            factor_changed(mixture, channel, now, random);
        }
    }

    /// The remaining wait is exponential, so stretching it by old / new is exact, and saves a draw.
    void factor_changed(Mixture& mixture, std::uint32_t channel, double now,
                        RandomStream& random) override {
        const double old = propensities_[channel];
        const double fresh = propensities_[channel] = mixture.propensity(channel);
        count(1);
        if (fresh == old) {
            return;
        }
        const double time = heap_[places_[channel]].time;
        // After a large fall, stretching would magnify the rounding of the old time. The test must
        // not look at the wait itself, which would bias it.
        if (fresh > 1e-4 * old && time < never) {
            move(channel, now + old / fresh * (time - now));
        } else {
            redraw(channel, now, random);
        }
    }

    Firing draw(Mixture& /*mixture*/, double /*now*/, double /*until*/,
                RandomStream& /*random*/) override {
        return heap_.empty() ? Firing{} : Firing{heap_[0].time, heap_[0].channel};
    }

    void consume(const Firing& firing, RandomStream& random) override {
        redraw(firing.channel, firing.time, random);
    }

    /// Without varying channels nothing is ever drawn on condition that time has passed.
    void rewind(double now, RandomStream& random) override {
        for (std::uint32_t channel = 0; channel < heap_.size() && channels_->bounds; ++channel) {
            redraw(channel, now, random);
        }
    }

private:
    struct Entry {
        double time = never;
        std::uint32_t channel = 0;
    };

    void redraw(std::uint32_t channel, double now, RandomStream& random) {
        const double propensity = propensities_[channel];
        move(channel, propensity > 0.0 ? now + unit_wait(random) / propensity : never);
        count(4);
    }

    void put(std::size_t place, const Entry& entry) {
        heap_[place] = entry;
        places_[entry.channel] = static_cast<std::uint32_t>(place);
    }

    void move(std::uint32_t channel, double time) {
        std::size_t place = places_[channel];
        std::uint64_t levels = 1;
        for (; place > 0 && time < heap_[(place - 1) / 2].time; place = (place - 1) / 2, ++levels) {
            put(place, heap_[(place - 1) / 2]);
        }
        for (std::size_t child = 2 * place + 1; child < heap_.size(); child = 2 * place + 1) {
            child += child + 1 < heap_.size() && heap_[child + 1].time < heap_[child].time ? 1 : 0;
            if (!(heap_[child].time < time)) {
                break;
            }
            put(place, heap_[child]);
            place = child;
            ++levels;
        }
        put(place, {time, channel});
        count(4 * levels);
    }

    const Channels* channels_;
    std::vector<double> propensities_;
    std::vector<Entry> heap_;
    std::vector<std::uint32_t> places_;
};

}  // namespace

std::unique_ptr<Sampler> make_next_reaction_sampler(const Channels& channels) {
    return std::make_unique<NextReactionSampler>(channels);
}

}  // namespace ecell
