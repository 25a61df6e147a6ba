// The exact methods all sample one process, so a run may change between them after any firing.
// Each is measured by the work that it counts, in trials of equal work.

#include <algorithm>

#include "steppers/stochastic/sampler.hpp"

namespace ecell {
namespace {

/// Up to this many channels, no state makes another method worth its upkeep.
constexpr std::uint32_t always_direct = 12;
constexpr std::uint32_t first_direct = 48;

class AutomaticSampler final : public Sampler {
public:
    explicit AutomaticSampler(const Channels& channels)
        : trial_work_(40000 + 40 * std::uint64_t{channels.size()}),
          in_use_(channels.size() <= first_direct ? 0 : 1) {
        methods_.reserve(3);
        methods_.push_back({SamplerPointer(make_direct_sampler(channels)), 14.0});
        methods_.push_back({SamplerPointer(make_rejection_sampler(channels)), 24.0});
        methods_.push_back({SamplerPointer(make_next_reaction_sampler(channels)), 60.0});
    }

    [[nodiscard]] std::unique_ptr<Sampler> clone() const override {
        return std::make_unique<AutomaticSampler>(*this);
    }
    [[nodiscard]] std::string_view name() const override { return current()->name(); }

    void transfer(Archive& archive, const Mixture& mixture) override {
        for (Method& method : methods_) {
            method.sampler->transfer(archive, mixture);
            archive(method.cost, method.tried_at, method.spent);
        }
        archive.index(in_use_, methods_.size());
        archive(firings_, work_before_, switches_);
    }

    void reset(Mixture& mixture, double now, RandomStream& random) override {
        current()->reset(mixture, now, random);
    }
    void species_changed(Mixture& mixture, Slot slot, double now, RandomStream& random) override {
        current()->species_changed(mixture, slot, now, random);
    }
    void factor_changed(Mixture& mixture, std::uint32_t channel, double now,
                        RandomStream& random) override {
        current()->factor_changed(mixture, channel, now, random);
    }
    Firing draw(Mixture& mixture, double now, double until, RandomStream& random) override {
        return current()->draw(mixture, now, until, random);
    }
    void consume(const Firing& firing, RandomStream& random) override {
        current()->consume(firing, random);
    }
    void rewind(double now, RandomStream& random) override { current()->rewind(now, random); }
    void run(Mixture& mixture, Burst& burst, double until, RandomStream& random) override {
        current()->run(mixture, burst, until, random);
    }

    void review(Mixture& mixture, std::uint32_t firings, double now,
                RandomStream& random) override {
        current()->review(mixture, firings, now, random);
        firings_ += firings;
        const std::uint64_t spent = current()->work() - work_before_;
        if (spent < trial_work_) {
            return;
        }
        Method& tried = methods_[in_use_];
        tried.cost = static_cast<double>(spent) / static_cast<double>(firings_);
        tried.tried_at = work();
        tried.spent = spent;
        const auto cheapest = std::ranges::min_element(
            methods_, {}, [&](const Method& method) { return expected_cost(method); });
        if (expected_cost(*cheapest) < 0.9 * tried.cost) {
            in_use_ = static_cast<std::size_t>(cheapest - methods_.begin());
            ++switches_;
            current()->reset(mixture, now, random);
        }
        firings_ = 0;
        work_before_ = current()->work();
    }

    [[nodiscard]] std::uint64_t work() const override {
        std::uint64_t sum = 0;
        for (const Method& method : methods_) {
            sum += method.sampler->work();
        }
        return sum;
    }

    void add_counts(Counts& counts) const override {
        counts["method_switches"] += switches_;
        for (const Method& method : methods_) {
            method.sampler->add_counts(counts);
        }
    }

private:
    struct Method {
        SamplerPointer sampler;
        double least_cost = 0.0;  ///< What it takes for a firing at best
        double cost = 0.0;        ///< What it took when last tried
        std::uint64_t tried_at = 0;
        /// The work that its last trial took, which may be well above `trial_work_`
        std::uint64_t spent = 0;
    };

    [[nodiscard]] const SamplerPointer& current() const { return methods_[in_use_].sampler; }

    /// A measurement expires when repeating it would add 1% to the work done since.
    [[nodiscard]] double expected_cost(const Method& method) const {
        return work() - method.tried_at < 100 * method.spent ? method.cost : method.least_cost;
    }

    std::vector<Method> methods_;
    std::uint64_t trial_work_;
    std::size_t in_use_;
    std::uint64_t firings_ = 0;
    std::uint64_t work_before_ = 0;
    std::uint64_t switches_ = 0;
};

}  // namespace

std::unique_ptr<Sampler> make_automatic_sampler(const Channels& channels) {
    if (channels.size() <= always_direct) {
        return make_direct_sampler(channels);
    }
    return std::make_unique<AutomaticSampler>(channels);
}

}  // namespace ecell
