#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

// Step sizes need powers to two digits only, and std::pow would take a third of a step of a small
// model. Both functions take the exponent from the bits, and fit the mantissa with a parabola.
namespace ecell::ode {

/// Within 0.01 of log2 x for x >= 0. Zero gives -1023 and infinity 1024.
inline double rough_log2(double x) {
    const auto bits = std::bit_cast<std::int64_t>(x);
    const double fraction = static_cast<double>(bits & ((std::int64_t{1} << 52) - 1)) * 0x1p-52;
    return static_cast<double>((bits >> 52) - 1023) + fraction * (1.3466 - 0.3466 * fraction);
}

/// Within 0.4% of 2^x for |x| < 1000.
inline double rough_exp2(double x) {
    const auto exponent = static_cast<std::int64_t>(x + 1023.0);
    const double fraction = x + 1023.0 - static_cast<double>(exponent);
    return std::bit_cast<double>(exponent << 52) * (1.0 + fraction * (0.6602 + 0.3398 * fraction));
}

/// The factor on h that brings an error proportional to h^order to 1.
inline double step_factor(double error, int order) {
    return rough_exp2(-rough_log2(error) / order);
}

/// The factor on h after a step was rejected with this error.
inline double retry_factor(double error, int order) {
    return std::max(0.1, 0.85 * step_factor(error, order));
}

}  // namespace ecell::ode
