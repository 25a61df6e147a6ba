// The direct method (Gillespie 1977), searching the channels that fire most often first (McCollum
// et al. 2006).

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "steppers/stochastic/exact_sampler.hpp"

namespace ecell {
namespace {

class DirectSampler final : public ExactSampler<DirectSampler> {
public:
    explicit DirectSampler(const Channels& channels)
        : channels_(&channels),
          propensities_(channels.size() + 1, never),
          order_(channels.size() + 1),
          firings_(channels.size()) {
        std::iota(order_.begin(), order_.end(), 0);
        std::size_t dependencies = 0;
        for (const Portion& change : channels.changes.items) {
            dependencies += channels.readers[change.slot].size();
        }
        if (dependencies <= most_listed_dependencies) {
            updates_.items.resize(dependencies);
            updates_.starts.resize(channels.size() + 1);
        }
    }

    [[nodiscard]] std::string_view name() const override { return "direct"; }

    void transfer(Archive& archive, const Mixture& mixture) override {
        ExactSampler::transfer(archive, mixture);
        std::vector<bool> is_ordered(firings_.size());
        for (std::size_t i = 0; i < firings_.size(); ++i) {
            archive.index(order_[i], firings_.size());
            archive.require(!is_ordered[order_[i]]);
            is_ordered[order_[i]] = true;
            archive(propensities_[i]);
            // One that has never been taken is infinite, as is the sentinel.
            archive.require(is_propensity(propensities_[i]) || propensities_[i] == never);
        }
        archive(firings_, unsorted_firings_, total_, turnover_);
        archive.require(total_ < never);
        if (archive.copy(is_listed_) && !updates_.items.empty()) {
            list_updates(mixture);
        }
    }

    void reset(Mixture& mixture, double /*now*/, RandomStream& /*random*/) override {
        for (std::uint32_t channel = 0; channel < channels_->size(); ++channel) {
            propensities_[channel] = mixture.propensity(channel);
        }
        add_up();
        is_listed_ = false;
    }

    void species_changed(Mixture& mixture, Slot slot, double now, RandomStream& random) override {
        for (const std::uint32_t channel : channels_->readers[slot]) {
            factor_changed(mixture, channel, now, random);
        }
    }

    void factor_changed(Mixture& mixture, std::uint32_t channel, double /*now*/,
                        RandomStream& /*random*/) override {
        const double fresh = mixture.propensity(channel);
        turnover_ += total_;
        total_ += fresh - std::exchange(propensities_[channel], fresh);
        count(2);
    }

    void fired(Mixture& mixture, const Firing& firing, std::span<const Mixture::Change> changes,
               RandomStream& random) {
        if (!is_listed_) {
            ExactSampler::fired(mixture, firing, changes, random);
            return;
        }
        const double* const x = mixture.counts();
        double* const propensities = propensities_.data();
        const std::span<const Update> updates = updates_[firing.channel];
        double growth = 0.0;
        for (const auto& [law, channel] : updates) {
            double fresh = law.at(x);
            if (std::isnan(fresh)) [[unlikely]] {
                fresh = mixture.propensity(channel);
            }
            growth += fresh - std::exchange(propensities[channel], fresh);
        }
        turnover_ += total_;
        total_ += growth;
        count(updates.size());
    }

    Firing draw(Mixture& /*mixture*/, double now, double /*until*/, RandomStream& random) override {
        if (!(total_ > least_trusted_share * turnover_)) [[unlikely]] {
            add_up();
        }
        while (total_ > 0.0) {
            // All that does not depend on the search comes first, where no missed branch undoes it.
            const double time = now + unit_wait(random) / total_;
            const double target = random.uniform() * total_;
            std::size_t place = 0;
            for (double sum = propensities_[order_[0]]; sum <= target;) {
                sum += propensities_[order_[++place]];
            }
            count(work_of_a_draw + place / 2);
            if (const std::uint32_t channel = order_[place]; channel < firings_.size()) [[likely]] {
                ++firings_[channel];
                return {time, channel};
            }
            add_up();
        }
        return {};
    }

    void review(Mixture& mixture, std::uint32_t firings, double /*now*/,
                RandomStream& /*random*/) override {
        if (!is_listed_ && !updates_.items.empty()) {
            list_updates(mixture);
        }
        unsorted_firings_ += firings;
        if (unsorted_firings_ < 128 * order_.size()) {
            return;
        }
        unsorted_firings_ = 0;
        std::sort(order_.begin(), order_.end() - 1, [&](std::uint32_t a, std::uint32_t b) {
            return firings_[a] != firings_[b] ? firings_[a] > firings_[b] : a < b;
        });
        for (std::uint32_t& count : firings_) {
            count /= 2;
        }
    }

private:
    static constexpr std::uint64_t work_of_a_draw = 12;
    /// A list from reactions to reactions can grow with the square of their number.
    static constexpr std::size_t most_listed_dependencies = 4096;
    /// Each update rounds the total by up to 2^-53 of its size then. It is added up anew before
    /// those errors can reach 1e-10 of it, which is at once if it collapses.
    static constexpr double least_trusted_share = 1e-6;

    /// A propensity that a firing changes. The law is a copy, so that no load waits for another.
    struct Update {
        Mixture::Law law;
        std::uint32_t channel = 0;
    };

    void list_updates(const Mixture& mixture) {
        auto end = updates_.items.begin();
        for (std::uint32_t fired = 0; fired < channels_->size(); ++fired) {
            const auto first = end;
            for (const Mixture::Change& change : mixture.changes(fired)) {
                for (const std::uint32_t channel : channels_->readers[change.slot]) {
                    Mixture::Law law = mixture.law(channel);
                    if (channels_->all[channel].varies) {
                        law.factor = std::numeric_limits<double>::quiet_NaN();
                    }
                    if (law.factor != 0.0 &&
                        std::ranges::find(first, end, channel, &Update::channel) == end) {
                        *end++ = {law, channel};
                    }
                }
            }
            updates_.starts[fired + 1] = static_cast<std::uint32_t>(end - updates_.items.begin());
        }
        is_listed_ = true;
    }

    [[gnu::noinline]] void add_up() {
        total_ = std::accumulate(propensities_.begin(), propensities_.end() - 1, 0.0);
        turnover_ = 0.0;
    }

    const Channels* channels_;
    std::vector<double> propensities_;  ///< With one more, which stops every search
    std::vector<std::uint32_t> order_;
    std::vector<std::uint32_t> firings_;  ///< By channel, with old ones fading
    Lists<Update> updates_;               ///< By the channel that fires; made once a run is long
    bool is_listed_ = false;
    std::size_t unsorted_firings_ = 0;
    double total_ = 0.0;
    double turnover_ = 0.0;  ///< The sum of all totals since the last exact one
};

}  // namespace

std::unique_ptr<Sampler> make_direct_sampler(const Channels& channels) {
    return std::make_unique<DirectSampler>(channels);
}

}  // namespace ecell
