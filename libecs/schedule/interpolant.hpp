#pragma once

#include <cstddef>
#include <vector>

#include "libecs/expr/interval.hpp"

namespace ecell {

class Archive;

/// One component of an Interpolant, whose coefficients lie `stride` apart.
struct Polynomial {
    double start = 0.0;
    double width = 1.0;
    int degree = 0;
    const double* coefficients = nullptr;
    std::size_t stride = 1;

    [[nodiscard]] double value(double time) const {
        const double theta = (time - start) / width;
        double sum = coefficients[degree * stride];
        for (int k = degree - 1; k >= 0; --k) {
            sum = sum * theta + coefficients[k * stride];
        }
        return sum;
    }
    /// Encloses it from `from` to `to`, exactly for a monotone stretch and for a single point.
    [[nodiscard]] Interval bound(double from, double to) const;
};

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

    [[nodiscard]] Polynomial component(std::size_t i) const {
        return {start, width, degree, coefficients.data() + i, size};
    }
    [[nodiscard]] double value(std::size_t i, double time) const {
        return component(i).value(time);
    }
    /// Writes all `size` values, each with the same bits as `value` gives.
    void values(double time, double* y) const;
    /// `size` is its owner's to set.
    void transfer(Archive& archive);
};

}  // namespace ecell
