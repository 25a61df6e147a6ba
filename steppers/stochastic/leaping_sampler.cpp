// Tau-leaping with the step selection of Cao, Gillespie & Petzold (2006), J. Chem. Phys.
// 124:044109.
//
// Propensities are taken at the estimated midpoint of a leap (Gillespie 2001), which makes the mean
// accurate to second order in epsilon.

#include <algorithm>
#include <boost/random/poisson_distribution.hpp>
#include <cmath>

#include "steppers/stochastic/exact_sampler.hpp"

namespace ecell {
namespace {

/// A channel that can fire fewer times than this is critical, and fires one at a time.
constexpr double critical_firings = 10.0;

double poisson(double mean, RandomStream& random) {
    if (mean > 1e15) {
        return std::floor(mean);  // Near the end of the whole doubles; the noise is 3e-8 of it
    }
    using Poisson = boost::random::poisson_distribution<std::int64_t>;
    return mean > 0.0 ? static_cast<double>(Poisson(mean)(random)) : 0.0;
}

class LeapingSampler final : public Sampler {
public:
    LeapingSampler(const Channels& channels, double epsilon)
        : channels_(&channels),
          exact_(make_automatic_sampler(channels)),
          epsilon_(epsilon),
          reactions_(channels.size()),
          species_(channels.readers.starts.size()) {
        for (std::uint32_t j = 0; j < channels.size(); ++j) {
            const auto is_moved = [&](const Portion& change) {
                return std::ranges::binary_search(channels.moved, change.slot);
            };
            reactions_[j].may_leap = !channels.all[j].varies && !channels.all[j].sizes &&
                                     std::ranges::none_of(channels.changes[j], is_moved);
        }
    }

    [[nodiscard]] std::unique_ptr<Sampler> clone() const override {
        return std::make_unique<LeapingSampler>(*this);
    }
    [[nodiscard]] std::string_view name() const override { return "tau"; }

    void transfer(Archive& archive, const Mixture& mixture) override {
        exact_->transfer(archive, mixture);
        for (Reaction& reaction : reactions_) {
            archive(reaction.lead, reaction.firings, reaction.delivered);
        }
        for (const Slot slot : channels_->species) {
            archive(species_[slot].order);
        }
        archive(exact_firings_left_, is_leaping_, start_, end_, phase_, leaps_);
    }

    void reset(Mixture& mixture, double now, RandomStream& random) override {
        for (const Slot slot : channels_->species) {
            species_[slot].order = 1.0;
            for (const std::uint32_t j : channels_->readers[slot]) {
                const double order = mixture.law(j).shape.second == time_slot ? 1.0 : 2.0;
                species_[slot].order =
                    std::max(species_[slot].order, mixture.is_tabled(j) ? order : 3.0);
            }
        }
        if (is_exact()) {
            exact_->reset(mixture, now, random);
        }
    }
    void species_changed(Mixture& mixture, Slot slot, double now, RandomStream& random) override {
        if (is_exact()) {
            exact_->species_changed(mixture, slot, now, random);
        }
    }
    void factor_changed(Mixture& mixture, std::uint32_t channel, double now,
                        RandomStream& random) override {
        if (is_exact()) {
            exact_->factor_changed(mixture, channel, now, random);
        }
    }
    void consume(const Firing& firing, RandomStream& random) override {
        if (!firing.leaps) {
            exact_->consume(firing, random);
        }
    }
    void rewind(double now, RandomStream& random) override {
        is_leaping_ = false;
        if (is_exact()) {
            exact_->rewind(now, random);
        }
    }
    void run(Mixture& mixture, Burst& burst, double until, RandomStream& random) override {
        exact_->run(mixture, burst, until, random);
    }

    void review(Mixture& mixture, std::uint32_t firings, double now,
                RandomStream& random) override {
        if (is_exact()) {
            exact_->review(mixture, firings, now, random);
            exact_firings_left_ -= firings;
        }
    }

    Firing draw(Mixture& mixture, double now, double until, RandomStream& random) override {
        if (!is_exact()) {
            if (const Firing leap = plan_leap(mixture, now, until, random); leap.leaps) {
                return leap;
            }
            exact_firings_left_ = 100 + 4 * std::int64_t{channels_->size()};
            exact_->reset(mixture, now, random);
        }
        return exact_->draw(mixture, now, until, random);
    }

    /// A channel's firings are spread over the leap at a rate that changes linearly, so that a look
    /// or an interrupt within it finds whole numbers and no lag.
    void deliver(Mixture& mixture, double time) override {
        if (!is_leaping_) {
            return;
        }
        const bool is_over = time >= end_;
        const double theta = (time - start_) / (end_ - start_);
        for (std::uint32_t j = 0; j < reactions_.size(); ++j) {
            Reaction& reaction = reactions_[j];
            const double share = theta * (reaction.lead + (1.0 - reaction.lead) * theta);
            const double due =
                is_over ? reaction.firings : std::floor(reaction.firings * share + phase_);
            if (due > reaction.delivered) {
                fire(mixture, j, due - reaction.delivered);
                reaction.delivered = due;
            }
        }
        is_leaping_ = !is_over;
        leaps_ += is_over ? 1 : 0;
    }

    [[nodiscard]] std::uint64_t work() const override { return exact_->work(); }

    void add_counts(Counts& counts) const override {
        counts["leaps"] += leaps_;
        exact_->add_counts(counts);
    }

private:
    struct Reaction {
        bool may_leap = false;
        bool leaps = false;
        double propensity = 0.0;
        double lead = 1.0;  ///< The propensity at the start over that at the midpoint
        double firings = 0.0;
        double delivered = 0.0;
    };

    struct Species {
        double order = 1.0;  ///< g: how many times faster than this count a propensity can change
        double start = 0.0;
        double drift = 0.0;
        double variance = 0.0;
        double loss = 0.0;  ///< The rate at which it is consumed, or the amount in a leap
    };

    [[nodiscard]] bool is_exact() const { return exact_firings_left_ > 0; }

    /// Fires `times` times, or as often as the reactants allow: another Stepper may have taken
    /// some.
    static void fire(Mixture& mixture, std::uint32_t channel, double times) {
        double* const x = mixture.counts();
        for (const auto& [slot, size] : mixture.changes(channel)) {
            if (size < 0.0 && x[slot] + times * size < 0.0) {
                times = std::max(std::floor(x[slot] / -size), 0.0);
            }
        }
        for (const auto& [slot, size] : mixture.changes(channel)) {
            x[slot] += times * size;
        }
    }

    /// Sorts the channels, and returns the propensities of those that leap and of the critical
    /// ones.
    std::pair<double, double> survey(Mixture& mixture) {
        const double* const x = mixture.counts();
        for (const Slot slot : channels_->species) {
            species_[slot] = {species_[slot].order, x[slot]};
        }
        std::pair totals{0.0, 0.0};
        for (std::uint32_t j = 0; j < reactions_.size(); ++j) {
            const auto is_scarce = [&](const Mixture::Change& change) {
                return change.size < 0.0 && x[change.slot] < -change.size * critical_firings;
            };
            // Leaps can take counts so far that a propensity from a table overflows.
            const double a = mixture.checked_propensity(j);
            const bool may_leap = reactions_[j].may_leap;
            const bool leaps =
                a > 0.0 && may_leap && std::ranges::none_of(mixture.changes(j), is_scarce);
            reactions_[j] = {may_leap, leaps, a};
            (leaps ? totals.first : totals.second) += a;
            for (const auto& [slot, size] :
                 mixture.changes(j).first(leaps ? mixture.changes(j).size() : 0)) {
                species_[slot].drift += size * a;
                species_[slot].variance += size * size * a;
                species_[slot].loss += std::max(-size, 0.0) * a;
            }
        }
        return totals;
    }

    /// tau = min over species of b / |drift| and b^2 / variance, with b = max(epsilon x / g, 1).
    /// Near a steady state that can exceed a molecule's lifetime, and inflate the variance without
    /// limit, so a leap may also consume no more than 2 b.
    [[nodiscard]] double longest_leap() const {
        double tau = never;
        for (const Slot slot : channels_->species) {
            const Species& s = species_[slot];
            const double b = std::max(epsilon_ * s.start / s.order, 1.0);
            tau = std::min({tau, b / std::abs(s.drift), b * b / s.variance, 2.0 * b / s.loss});
        }
        return tau;
    }

    Firing plan_leap(Mixture& mixture, double now, double until, RandomStream& random) {
        const auto [leaping, critical] = survey(mixture);
        const double worthwhile = std::max(10.0, 0.25 * static_cast<double>(reactions_.size()));
        for (double tau = longest_leap();
             tau < never && leaping * std::min(tau, 1.0 / critical) >= worthwhile; tau /= 2.0) {
            const double wait = critical > 0.0 ? unit_wait(random) / critical : never;
            const double end = std::min(now + std::min(tau, wait), until);
            if (draw_firings(mixture, std::min({tau, wait, until - now}), random)) {
                start_ = now;
                end_ = end;
                phase_ = random.uniform();
                is_leaping_ = true;
                const bool is_critical = wait < tau && end < until;
                return {end, is_critical ? pick_critical(critical, random) : Channel::none, true};
            }
        }
        return {};
    }

    /// Returns false if the leap would consume more than there is, or end where a law is invalid.
    bool draw_firings(Mixture& mixture, double tau, RandomStream& random) {
        double* const x = mixture.counts();
        for (const Slot slot : channels_->species) {
            x[slot] += 0.5 * tau * species_[slot].drift;
            species_[slot].loss = 0.0;
        }
        for (std::uint32_t j = 0; j < reactions_.size(); ++j) {
            if (Reaction& reaction = reactions_[j]; reaction.leaps) {
                const double a =
                    mixture.is_tabled(j) ? mixture.law(j).at(x) : mixture.unchecked_propensity(j);
                const double midway = is_propensity(a) && a > 0.0 ? a : reaction.propensity;
                reaction.lead = std::min(reaction.propensity / midway, 2.0);
                reaction.firings = poisson(midway * tau, random);
            }
        }
        restore(x);
        bool is_valid = true;
        for (std::uint32_t j = 0; j < reactions_.size(); ++j) {
            for (const auto& [slot, size] :
                 mixture.changes(j).first(reactions_[j].leaps ? mixture.changes(j).size() : 0)) {
                x[slot] += reactions_[j].firings * size;
                species_[slot].loss += reactions_[j].firings * std::max(-size, 0.0);
                is_valid = is_valid && species_[slot].loss <= std::max(species_[slot].start, 0.0);
            }
        }
        for (std::uint32_t j = 0; j < reactions_.size() && is_valid; ++j) {
            is_valid = mixture.is_tabled(j) || is_propensity(mixture.unchecked_propensity(j));
        }
        restore(x);
        return is_valid;
    }

    void restore(double* x) const {
        for (const Slot slot : channels_->species) {
            x[slot] = species_[slot].start;
        }
    }

    std::uint32_t pick_critical(double total, RandomStream& random) const {
        double rest = random.uniform() * total;
        std::uint32_t picked = Channel::none;
        for (std::uint32_t j = 0; j < reactions_.size() && rest >= 0.0; ++j) {
            if (!reactions_[j].leaps && reactions_[j].propensity > 0.0) {
                picked = j;
                rest -= reactions_[j].propensity;
            }
        }
        return picked;
    }

    const Channels* channels_;
    SamplerPointer exact_;
    double epsilon_;
    std::vector<Reaction> reactions_;
    std::vector<Species> species_;  ///< By slot
    std::int64_t exact_firings_left_ = 0;
    bool is_leaping_ = false;
    double start_ = 0.0;
    double end_ = 0.0;
    double phase_ = 0.0;  ///< Makes the rounding of a share of the firings unbiased
    std::uint64_t leaps_ = 0;
};

}  // namespace

std::unique_ptr<Sampler> make_leaping_sampler(const Channels& channels, double epsilon) {
    return std::make_unique<LeapingSampler>(channels, epsilon);
}

}  // namespace ecell
