#include "steppers/stochastic/mixture.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

namespace ecell {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

bool is_count(double value) {
    return value >= 0.0 && value <= 0x1p53 && value == std::floor(value);
}

}  // namespace

Mixture::Mixture(const Channels& channels)
    : channels_(&channels),
      laws_(channels.size()),
      changes_(channels.changes.items.size()),
      factors_(channels.size()),
      fits_table_(channels.size()),
      steps_whole_(channels.readers.starts.size()),
      is_whole_(steps_whole_.size()),
      constants_(channels.constant_count),
      results_(std::max<std::size_t>(constants_.size(), channels.computed_changes.items.size())),
      scratch_(channels.scratch_size) {}

bool Mixture::update_constants() {
    channels_->constants->run({nullptr, x_, results_.data(), scratch_.data(), host_});
    const std::size_t bytes = constants_.size() * sizeof(double);
    if (bytes == 0 || std::memcmp(constants_.data(), results_.data(), bytes) == 0) {
        return false;
    }
    std::copy_n(results_.begin(), constants_.size(), constants_.begin());
    return true;
}

void Mixture::update_tables() {
    std::ranges::fill(steps_whole_, 1);
    for (const Slot slot : channels_->computed_changes.items) {
        steps_whole_[slot] = 0;
    }
    for (std::size_t i = 0; i < changes_.size(); ++i) {
        const auto [slot, size] = channels_->changes.items[i];
        changes_[i] = {slot, constants_[size]};
        steps_whole_[slot] &= is_count(std::abs(constants_[size])) ? 1 : 0;
    }
    is_whole_[time_slot] = 1;
    for (const Slot slot : channels_->species) {
        is_whole_[slot] = steps_whole_[slot] != 0 && is_count(x_[slot]) ? 1 : 0;
    }
    for (std::uint32_t j = 0; j < laws_.size(); ++j) {
        const Channel& channel = channels_->all[j];
        laws_[j].shape = channel.shape;
        const bool has_factor = channel.varies || factor_holds(channel);
        fits_table_[j] = has_factor && shape_implies_reactants(j) ? 1 : 0;
        set_factor(j, factor_holds(channel) ? constants_[channel.factor] : factors_[j]);
    }
}

void Mixture::transfer(Archive& archive) {
    if (archive.is_reading()) {
        update_tables();  // For the slots in them
    }
    for (Law& law : laws_) {
        archive(law.factor);
    }
    for (Change& change : changes_) {
        archive(change.size);
    }
    archive(factors_, fits_table_, steps_whole_, is_whole_, constants_);
}

bool Mixture::is_as_assumed(Slot slot) const {
    return (is_whole_[slot] != 0) == (steps_whole_[slot] != 0 && is_count(x_[slot]));
}

bool Mixture::factor_holds(const Channel& channel) const {
    return channel.factor != Channel::none &&
           (channel.remainder == Channel::none || constants_[channel.remainder] == 0.0);
}

bool Mixture::shape_implies_reactants(std::uint32_t channel) const {
    const Shape& shape = laws_[channel].shape;
    const auto is_implied = [&](const Portion& need) {
        const bool is_factor = need.slot == shape.first || need.slot == shape.second;
        return constants_[need.constant] <= (is_factor ? 1.0 + shape.less : 0.0);
    };
    return is_whole_[shape.first] != 0 && is_whole_[shape.second] != 0 &&
           std::ranges::all_of(channels_->needs[channel], is_implied);
}

void Mixture::set_factor(std::uint32_t channel, double factor) {
    factors_[channel] = factor;
    const bool fits = fits_table_[channel] != 0 && factor >= 0.0 && factor <= largest_factor;
    laws_[channel].factor = fits ? factor : not_a_number;
}

void Mixture::set_bound(std::uint32_t channel, double bound) {
    set_factor(channel, bound > 0.0 ? std::min(bound, largest_factor) : 0.0);
}

std::span<const double> Mixture::computed_sizes(std::uint32_t channel) {
    if (const Evaluator* const sizes = channels_->all[channel].sizes.get()) {
        sizes->run({nullptr, x_, results_.data(), scratch_.data(), host_});
    }
    return {results_.data(), channels_->computed_changes[channel].size()};
}

bool Mixture::has_reactants(std::uint32_t channel) const {
    return std::ranges::none_of(channels_->needs[channel], [&](const Portion& need) {
        return constants_[need.constant] > std::max(x_[need.slot], 0.0);
    });
}

double Mixture::weight(std::uint32_t channel) const {
    const auto count = [&](Slot slot) { return slot == time_slot ? 1.0 : x_[slot]; };
    const Shape& shape = laws_[channel].shape;
    return has_reactants(channel) ? count(shape.first) * (count(shape.second) - shape.less) : 0.0;
}

double Mixture::evaluate(std::uint32_t channel) {
    double value = 0.0;
    channels_->all[channel].law->run({nullptr, x_, &value, scratch_.data(), host_});
    return value;
}

double Mixture::unchecked_propensity(std::uint32_t channel) {
    if (!has_reactants(channel)) {
        return 0.0;
    }
    const Channel& own = channels_->all[channel];
    return own.varies || factor_holds(own) ? Law{factors_[channel], own.shape}.at(x_)
                                           : evaluate(channel);
}

double Mixture::checked_propensity(std::uint32_t channel) {
    const double value = unchecked_propensity(channel);
    if (!is_propensity(value)) {
        throw BadPropensity{channel, value};
    }
    return value;
}

}  // namespace ecell
