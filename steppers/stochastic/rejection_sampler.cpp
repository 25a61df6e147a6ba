// Rejection with composition, RSSA-CR (Thanh, Zunino & Priami 2017).
//
// Candidates are drawn against each propensity's value at an upper limit of its counts, and taken
// if they fall under its true value, so a count that stays below its limit costs no update at all.
// Each limit adapts: it tightens once the candidates lost to it have cost as much as an update
// would, and loosens when it is passed before that. So rejection never costs much more than
// updating would have, even where a species of one molecule feeds a fast reaction.

#include <algorithm>
#include <cmath>
#include <utility>

#include "steppers/stochastic/bins.hpp"
#include "steppers/stochastic/exact_sampler.hpp"

namespace ecell {
namespace {

class RejectionSampler final : public ExactSampler<RejectionSampler> {
public:
    explicit RejectionSampler(const Channels& channels)
        : channels_(&channels),
          bins_(channels.size()),
          limits_(channels.readers.starts.size(), never),
          species_(limits_.size()) {
        limits_[time_slot] = 1.0;
    }

    [[nodiscard]] std::string_view name() const override { return "rssa"; }

    void transfer(Archive& archive, const Mixture& mixture) override {
        ExactSampler::transfer(archive, mixture);
        for (const Slot slot : channels_->species) {
            archive(limits_[slot], species_[slot].margin, species_[slot].lost,
                    species_[slot].is_pinned);
        }
        archive(bins_, rejections_, counted_bin_work_);
    }

    void reset(Mixture& mixture, double /*now*/, RandomStream& /*random*/) override {
        for (const Slot slot : channels_->species) {
            species_[slot].is_pinned = !std::ranges::all_of(
                channels_->readers[slot], [&](std::uint32_t j) { return mixture.is_tabled(j); });
            set_limit(mixture, slot);
        }
        for (std::uint32_t channel = 0; channel < channels_->size(); ++channel) {
            update(mixture, channel);
        }
    }

    void species_changed(Mixture& mixture, Slot slot, double /*now*/,
                         RandomStream& /*random*/) override {
        if (mixture.counts()[slot] > limits_[slot] || species_[slot].is_pinned) {
            loosen(mixture, slot);
        }
    }

    void factor_changed(Mixture& mixture, std::uint32_t channel, double /*now*/,
                        RandomStream& /*random*/) override {
        update(mixture, channel);
    }

    Firing draw(Mixture& mixture, double now, double until, RandomStream& random) override {
        while (bins_.total() > 0.0) {
            now += unit_wait(random) / bins_.total();
            if (now >= until) {
                break;
            }
            const auto [channel, height] = bins_.draw(random);
            count(work_of_a_candidate);
            if (height < mixture.propensity(channel)) {
                return {now, channel};
            }
            ++rejections_;
            if (height < mixture.law(channel).at(limits_.data())) {
                blame(mixture, mixture.law(channel).shape);
            }
        }
        return {};
    }

    void review(Mixture& /*mixture*/, std::uint32_t /*firings*/, double /*now*/,
                RandomStream& /*random*/) override {
        count(bins_.work() - std::exchange(counted_bin_work_, bins_.work()));
    }

    void add_counts(Counts& counts) const override { counts["rejected_candidates"] += rejections_; }

private:
    static constexpr std::uint64_t work_of_a_candidate = 16;
    /// A limit is at least this share above its count.
    static constexpr double least_margin = 0.0625;

    struct Species {
        double margin = 0.0;
        std::uint32_t lost = 0;  ///< Candidates lost to its limit since that was set
        bool is_pinned = false;  ///< A law without a table reads it, and is updated at each change
    };

    void update(Mixture& mixture, std::uint32_t channel) {
        const double upper = mixture.law(channel).at(limits_.data());
        bins_.set(channel, upper >= 0.0 ? upper : mixture.propensity(channel));
    }

    void set_limit(const Mixture& mixture, Slot slot) {
        Species& species = species_[slot];
        const double x = mixture.counts()[slot];
        species.lost = 0;
        limits_[slot] =
            species.is_pinned ? x : x + std::max(species.margin, std::floor(least_margin * x));
    }

    void renew(Mixture& mixture, Slot slot) {
        set_limit(mixture, slot);
        for (const std::uint32_t channel : channels_->readers[slot]) {
            update(mixture, channel);
        }
        count(work_of_a_candidate + channels_->readers[slot].size());
    }

    /// How many lost candidates cost as much as renewing a limit.
    [[nodiscard]] std::size_t patience(Slot slot) const {
        return 2 + channels_->readers[slot].size() / 8;
    }

    [[gnu::noinline]] void loosen(Mixture& mixture, Slot slot) {
        Species& species = species_[slot];
        if (2 * species.lost < patience(slot)) {
            species.margin = std::min(2.0 * species.margin + 1.0, 4.0 + mixture.counts()[slot] / 4);
            species.margin = std::floor(species.margin);
        }
        renew(mixture, slot);
    }

    /// Charges a lost candidate to the count that is furthest below its limit.
    [[gnu::noinline]] void blame(Mixture& mixture, const Shape& shape) {
        const double* const x = mixture.counts();
        const bool is_first =
            x[shape.first] * limits_[shape.second] <= x[shape.second] * limits_[shape.first];
        const Slot slot = is_first ? shape.first : shape.second;
        Species& species = species_[slot];
        const bool is_slack = limits_[slot] - x[slot] > 2.0 * least_margin * x[slot];
        if (is_slack && ++species.lost >= patience(slot)) {
            species.margin = std::floor(species.margin / 2.0);
            renew(mixture, slot);
        }
    }

    const Channels* channels_;
    Bins bins_;
    std::vector<double> limits_;  ///< By slot
    std::vector<Species> species_;
    std::uint64_t rejections_ = 0;
    std::uint64_t counted_bin_work_ = 0;
};

}  // namespace

std::unique_ptr<Sampler> make_rejection_sampler(const Channels& channels) {
    return std::make_unique<RejectionSampler>(channels);
}

}  // namespace ecell
