#include "steppers/stochastic/bins.hpp"

#include <algorithm>
#include <utility>

namespace ecell {
namespace {

constexpr std::size_t exponent_count = 2048;
constexpr std::uint32_t least_capacity = 4;

}  // namespace

// Just after repacking, a bin of n members takes 2 n + 4 places, and a new bin must still fit.
Bins::Bins(std::uint32_t channels)
    : exponents_(channels),
      places_(channels),
      members_(4 * channels +
               least_capacity * (std::min<std::size_t>(channels, exponent_count) + 16)),
      bins_(exponent_count),
      used_(std::min<std::size_t>(exponent_count, members_.size() / least_capacity + 1)) {}

void Bins::transfer(Archive& archive) {
    archive.within(used_count_, used_.size());
    archive.within(free_, static_cast<std::uint32_t>(members_.size()));
    archive(is_stale_, work_);
    std::vector<bool> is_taken(free_);
    for (std::size_t k = 0; k < used_count_; ++k) {
        std::uint16_t& exponent = used_[k].exponent;
        archive.within(exponent, exponent_count - 1, 1);
        Bin& bin = bins_[exponent];
        archive.require(bin.capacity == 0);
        archive.within(bin.first, free_);
        archive.within(bin.capacity, free_ - bin.first, least_capacity);
        archive.within(bin.size, bin.capacity);
        for (std::uint32_t place = bin.first; place < bin.first + bin.capacity; ++place) {
            archive.require(!is_taken[place]);
            is_taken[place] = true;
        }
        for (std::uint32_t place = bin.first; place < bin.first + bin.size; ++place) {
            archive.index(members_[place], exponents_.size());
            archive.require(std::exchange(exponents_[members_[place]], exponent) == 0);
            places_[members_[place]] = place;
        }
    }
    sum_weights();
}

void Bins::move(std::uint32_t channel, std::uint16_t exponent) {
    if (exponents_[channel] != 0) {
        Bin& old = bins_[exponents_[channel]];
        const std::uint32_t last = members_[old.first + --old.size];
        members_[places_[channel]] = last;
        places_[last] = places_[channel];
        exponents_[channel] = 0;
    }
    if (exponent != 0) {
        Bin& bin = bins_[exponent];
        if (bin.size == bin.capacity) {
            grow(exponent);
        }
        places_[channel] = bin.first + bin.size++;
        members_[places_[channel]] = channel;
        exponents_[channel] = exponent;
    }
    is_stale_ = true;
    work_ += 3;
}

void Bins::grow(std::uint16_t exponent) {
    Bin& bin = bins_[exponent];
    const std::uint32_t capacity = 2 * bin.size + least_capacity;
    if (free_ + capacity > members_.size()) {
        repack();
    }
    if (bin.size < bin.capacity) {
        return;
    }
    if (bin.capacity == 0) {
        used_[used_count_++].exponent = exponent;
    }
    for (std::uint32_t i = 0; i < bin.size; ++i) {
        members_[free_ + i] = members_[bin.first + i];
        places_[members_[free_ + i]] = free_ + i;
    }
    bin = {free_, bin.size, capacity};
    free_ += capacity;
}

/// Takes back the stretches that bins have left, and gives each bin room to double.
void Bins::repack() {
    free_ = 0;
    std::size_t kept = 0;
    for (std::size_t k = 0; k < used_count_; ++k) {
        Bin& bin = bins_[used_[k].exponent];
        bin = {free_, 0, bin.size == 0 ? 0 : 2 * bin.size + least_capacity};
        free_ += bin.capacity;
        if (bin.capacity > 0) {
            used_[kept++] = used_[k];
        }
    }
    used_count_ = kept;
    for (std::uint32_t channel = 0; channel < exponents_.size(); ++channel) {
        if (exponents_[channel] != 0) {
            Bin& bin = bins_[exponents_[channel]];
            places_[channel] = bin.first + bin.size++;
            members_[places_[channel]] = channel;
        }
    }
}

void Bins::add_up() {
    // One comparison each time keeps up with the slow drift of the weights.
    if (const std::size_t k = work_ % std::max<std::size_t>(used_count_, 1);
        k > 0 && weight(k) > weight(k - 1)) {
        std::swap(used_[k], used_[k - 1]);
    }
    sum_weights();
    is_stale_ = false;
    work_ += used_count_ / 2;
}

void Bins::sum_weights() {
    double total = 0.0;
    for (std::size_t k = 0; k < used_count_; ++k) {
        used_[k].running_total = total += weight(k);
    }
    total_ = total;
}

}  // namespace ecell
