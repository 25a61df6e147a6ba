#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "libecs/archive.hpp"

namespace ecell::ode {

/// Two doubles in one register, which every x86-64 and ARM64 processor has.
using Pack = double __attribute__((vector_size(16)));

inline Pack abs(Pack a) {
    using Bits = std::int64_t __attribute__((vector_size(16)));
    return __builtin_bit_cast(
        Pack, __builtin_bit_cast(Bits, a) & std::numeric_limits<std::int64_t>::max());
}

inline Pack max(Pack a, Pack b) {
    return a > b ? a : b;
}

inline Pack min(Pack a, Pack b) {
    return a < b ? a : b;
}

/// One value for each unknown, in whole Packs so that loops have no remainder.
class Vector {
public:
    Vector() = default;
    explicit Vector(std::size_t size, double value = 0.0)
        : packs_((size + 1) / 2, Pack{value, value}) {}

    Pack& operator[](std::size_t i) { return packs_[i]; }
    const Pack& operator[](std::size_t i) const { return packs_[i]; }
    /// Reads a Pack whose halves were just written one by one. A processor passes such values on
    /// from its store buffer only to loads of the same width, and makes a wider one wait.
    [[nodiscard]] Pack fresh(std::size_t i) const {
        const volatile double* halves = values() + 2 * i;
        return Pack{halves[0], halves[1]};
    }
    [[nodiscard]] std::size_t packs() const { return packs_.size(); }
    [[nodiscard]] double* values() { return reinterpret_cast<double*>(packs_.data()); }
    [[nodiscard]] const double* values() const {
        return reinterpret_cast<const double*>(packs_.data());
    }
    void swap(Vector& other) noexcept { packs_.swap(other.packs_); }
    void transfer(Archive& archive) { archive(std::span(values(), 2 * packs())); }

private:
    std::vector<Pack> packs_;
};

/// The largest magnitude of many values. It is infinite if one of them is NaN.
class MaxNorm {
public:
    void add(Pack values) {
        const Pack sizes = abs(values);
        largest_ = max(largest_, sizes);
        sum_ += sizes;
    }
    [[nodiscard]] double value() const {
        return std::isnan(sum_[0] + sum_[1]) ? std::numeric_limits<double>::infinity()
                                             : std::max(largest_[0], largest_[1]);
    }

private:
    Pack largest_{};
    Pack sum_{};  ///< Keeps a NaN, which a comparison drops
};

inline bool is_finite(const Vector& vector) {
    Pack sum{};
    for (std::size_t i = 0; i < vector.packs(); ++i) {
        sum += 0.0 * vector[i];
    }
    return sum[0] + sum[1] == 0.0;
}

}  // namespace ecell::ode
