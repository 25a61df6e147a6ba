#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "libecs/archive.hpp"
#include "libecs/schedule/random_stream.hpp"

namespace ecell {

/// Channels in bins by their ceiling, the least power of two that covers their weight, from which
/// one is drawn in a time that does not grow with their number (Slepoy, Thompson & Plimpton 2008).
class Bins {
public:
    /// A point drawn uniformly from under the ceilings of all channels.
    struct Point {
        std::uint32_t channel = 0;
        double height = 0.0;
    };

    explicit Bins(std::uint32_t channels);
    void transfer(Archive& archive);

    /// A channel of weight 0 is in no bin.
    void set(std::uint32_t channel, double weight) {
        // Filling the mantissa carries into the exponent, unless the weight is a power of two or 0.
        const std::uint64_t rounded_up = std::bit_cast<std::uint64_t>(weight) + (1ULL << 52U) - 1;
        const auto exponent = static_cast<std::uint16_t>(rounded_up >> 52U & 0x7ffU);
        if (exponent != exponents_[channel]) {
            move(channel, exponent);
        }
    }

    /// The sum of the ceilings.
    [[nodiscard]] double total() {
        if (is_stale_) {
            add_up();
        }
        return total_;
    }

    /// @pre `total` has just been found positive.
    [[nodiscard]] Point draw(RandomStream& random) const {
        const double target = random.uniform() * total_;
        std::size_t k = 0;
        while (used_[k].running_total < target) {
            ++k;
        }
        const Bin& bin = bins_[used_[k].exponent];
        // The high word of the product picks a member, and the low word is uniform still.
        const auto product = __extension__ static_cast<unsigned __int128>(random()) * bin.size;
        const auto low = static_cast<std::int64_t>(static_cast<std::uint64_t>(product) >> 11U);
        return {members_[bin.first + static_cast<std::uint32_t>(product >> 64U)],
                static_cast<double>(low) * 0x1p-53 * ceiling(used_[k].exponent)};
    }

    /// The moves between bins and the bins added up so far.
    [[nodiscard]] std::uint64_t work() const { return work_; }

private:
    /// A stretch of `members_`. Only a bin that is in `used_` has any capacity.
    struct Bin {
        std::uint32_t first = 0;
        std::uint32_t size = 0;
        std::uint32_t capacity = 0;
    };

    struct Used {
        double running_total = 0.0;
        std::uint16_t exponent = 0;
    };

    [[nodiscard]] static double ceiling(std::uint64_t exponent) {
        return std::bit_cast<double>(exponent << 52U);
    }

    void move(std::uint32_t channel, std::uint16_t exponent);
    void grow(std::uint16_t exponent);
    void repack();
    void add_up();
    void sum_weights();
    [[nodiscard]] double weight(std::size_t k) const {
        return bins_[used_[k].exponent].size * ceiling(used_[k].exponent);
    }

    std::vector<std::uint16_t> exponents_;  ///< By channel: its bin, or 0
    std::vector<std::uint32_t> places_;     ///< By channel
    std::vector<std::uint32_t> members_;
    std::vector<Bin> bins_;
    std::vector<Used> used_;  ///< The first `used_count_` count, and are kept about heaviest first
    std::size_t used_count_ = 0;
    std::uint32_t free_ = 0;  ///< Where the unassigned part of `members_` starts
    double total_ = 0.0;
    bool is_stale_ = false;
    std::uint64_t work_ = 0;
};

}  // namespace ecell
