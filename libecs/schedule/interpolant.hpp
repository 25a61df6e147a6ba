#pragma once

#include <cstddef>
#include <vector>

#include "libecs/expr/interval.hpp"

namespace ecell {

/// A continuous Stepper's dense output over one step:
///
///     y_i(t) = sum over k = 0..degree of coefficients[k size + i] theta^k,
///     theta = (t - start) / width
struct Interpolant {
    static constexpr int max_degree = 7;

    double start = 0.0;
    double width = 1.0;
    int degree = 0;
    std::size_t size = 0;
    std::vector<double> coefficients;

    [[nodiscard]] double value(std::size_t i, double time) const;
    /// Writes all `size` values, each with the same bits as `value` gives.
    void values(double time, double* y) const;
    /// Encloses y_i from `from` to `to`. It is exact for a monotone stretch and for a single point.
    [[nodiscard]] Interval bound(std::size_t i, double from, double to) const;
};

}  // namespace ecell
