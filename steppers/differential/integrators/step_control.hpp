#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

// Step sizes need only rough powers, and std::pow would take a third of a step of a small model.
// The bits of a positive double, read as an integer, are its logarithm with straight lines between
// the powers of two.

#include "libecs/archive.hpp"

namespace ecell::ode {

inline constexpr std::int64_t bits_of_one = std::bit_cast<std::int64_t>(1.0);

/// At most 0.09 below log2 x for x > 0. Zero gives -1023 and infinity 1024.
inline double rough_log2(double x) {
    return 0x1p-52 * static_cast<double>(std::bit_cast<std::int64_t>(x) - bits_of_one);
}

/// The inverse of rough_log2, for |x| < 1000.
inline double rough_exp2(double x) {
    return std::bit_cast<double>(static_cast<std::int64_t>(0x1p52 * x) + bits_of_one);
}

/// The factor on h that brings an error proportional to h^order to 1.
inline double step_factor(double error, int order) {
    return rough_exp2(rough_log2(error) * (-1.0 / order));
}

/// The factor on h after a step was rejected with this error.
inline double retry_factor(double error, int order) {
    return std::max(0.1, 0.8 * step_factor(error, order));
}

/// Proportional-integral control, which keeps an explicit method's h steady at the limit of
/// stability. Gustafsson (1991), ACM Trans. Math. Softw. 17:533.
class ExplicitControl {
public:
    /// The factor on h after an attempt, which is rejected if its error is above 1.
    double factor(double error, int order) {
        if (error > 1.0) {
            was_rejected_ = true;
            return retry_factor(error, order);
        }
        const double proportional = 0.85 / order;
        const double integral = 0.2 / order;
        const double log_error = rough_log2(error * (1.0 / aimed_error));
        const double factor = rough_exp2(integral * log_error_ - proportional * log_error);
        const double limit = was_rejected_ ? 1.0 : 10.0;
        log_error_ = std::max(log_error, least_log_error);
        was_rejected_ = false;
        return std::min(factor, limit);
    }

    void transfer(Archive& archive) { archive(log_error_, was_rejected_); }

private:
    static constexpr double aimed_error = 0.35;  ///< As a part of the tolerance
    static constexpr double least_log_error = -8.0;

    double log_error_ = least_log_error;  ///< Of the latest accepted step
    bool was_rejected_ = false;
};

}  // namespace ecell::ode
