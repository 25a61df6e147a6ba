#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "libecs/archive.hpp"
#include "steppers/stochastic/channels.hpp"

namespace ecell {

/// Thrown within a stochastic Stepper, which turns it into a SimulationError.
struct BadPropensity {
    std::uint32_t channel = 0;
    double value = 0.0;

    void transfer(Archive& archive, const Channels& channels) {
        archive.index(channel, channels.size());
        archive(value);
    }
};

/// The Channels with the numbers of one run: what every sampler asks for propensities, and changes.
///
/// The counts are the run's own values, not a copy. A varying channel has for its factor an upper
/// bound, so that samplers need not tell it from the rest.
class Mixture {
public:
    /// factor x[first] (x[second] - less). The factor is NaN unless this is the whole truth, the
    /// need for reactants included, and stays so while only these reactions fire.
    struct Law {
        double factor = 0.0;
        Shape shape;

        [[nodiscard]] double at(const double* x) const {
            return factor * x[shape.first] * (x[shape.second] - shape.less);
        }
    };

    struct Change {
        Slot slot = no_slot;
        double size = 0.0;
    };

    /// Puts 1 in the slot of time while it lives, which spares every Law a branch for a missing
    /// count. Propensities may be taken only under one; varying factors only outside one.
    class Frozen {
    public:
        explicit Frozen(Mixture& mixture) : slot_(mixture.x_[time_slot]), time_(slot_) {
            slot_ = 1.0;
        }
        Frozen(const Frozen&) = delete;
        Frozen& operator=(const Frozen&) = delete;
        ~Frozen() { slot_ = time_; }

    private:
        double& slot_;
        double time_;
    };

    /// No factor, and no bound on one, is larger. A propensity from a table then never overflows.
    static constexpr double largest_factor = 1e200;

    explicit Mixture(const Channels& channels);

    /// Points to a run, which may have been copied or moved since the last call.
    void attach(double* values, Host& host) {
        x_ = values;
        host_ = &host;
    }

    /// Computes the constants, and returns whether any has changed.
    bool update_constants();
    /// Fills all tables from the constants and the counts.
    void update_tables();
    /// Whether a count is as whole and non-negative as the tables assume.
    [[nodiscard]] bool is_as_assumed(Slot slot) const;
    void set_bound(std::uint32_t channel, double bound);
    void transfer(Archive& archive);

    [[nodiscard]] const Channels& channels() const { return *channels_; }
    [[nodiscard]] double* counts() const { return x_; }
    [[nodiscard]] const Law& law(std::uint32_t channel) const { return laws_[channel]; }
    [[nodiscard]] bool is_tabled(std::uint32_t channel) const { return law(channel).factor >= 0.0; }
    /// Whether a channel's propensity is now a constant times its shape.
    [[nodiscard]] bool factor_holds(const Channel& channel) const;
    [[nodiscard]] bool changes_by_whole_numbers(Slot slot) const { return steps_whole_[slot] != 0; }
    [[nodiscard]] double constant(std::uint32_t index) const { return constants_[index]; }
    [[nodiscard]] std::span<const Change> changes(std::uint32_t channel) const {
        const std::uint32_t* const start = &channels_->changes.starts[channel];
        return {changes_.data() + start[0], changes_.data() + start[1]};
    }
    /// Computes the changes of a channel's `sizes`. They hold until the next call.
    [[nodiscard]] std::span<const double> computed_sizes(std::uint32_t channel);

    /// Throws BadPropensity unless it is finite and not negative.
    [[nodiscard]] double propensity(std::uint32_t channel) {
        const double tabled = laws_[channel].at(x_);
        if (tabled >= 0.0) [[likely]] {
            return tabled;
        }
        return checked_propensity(channel);
    }
    /// The same without the table.
    [[nodiscard]] double checked_propensity(std::uint32_t channel);
    [[nodiscard]] double unchecked_propensity(std::uint32_t channel);
    [[nodiscard]] bool has_reactants(std::uint32_t channel) const;
    /// The value of a channel's shape, or 0 if it lacks reactants. It needs no Frozen.
    [[nodiscard]] double weight(std::uint32_t channel) const;
    /// Runs a channel's `law` on the values as they stand.
    [[nodiscard]] double evaluate(std::uint32_t channel);

private:
    [[nodiscard]] bool shape_implies_reactants(std::uint32_t channel) const;
    void set_factor(std::uint32_t channel, double factor);

    const Channels* channels_;
    double* x_ = nullptr;
    Host* host_ = nullptr;
    std::vector<Law> laws_;
    std::vector<Change> changes_;
    std::vector<double> factors_;
    std::vector<std::uint8_t> fits_table_;   ///< By channel
    std::vector<std::uint8_t> steps_whole_;  ///< By slot
    std::vector<std::uint8_t> is_whole_;     ///< By slot
    std::vector<double> constants_;
    std::vector<double> results_;
    std::vector<double> scratch_;
};

/// One so large that a sum of them could overflow counts as infinite.
[[nodiscard]] inline bool is_propensity(double value) {
    return value >= 0.0 && value < 1e290;
}

}  // namespace ecell
