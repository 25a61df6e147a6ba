#include "libecs/schedule/interpolant.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "libecs/archive.hpp"

namespace ecell {
namespace {

/// Horner's rule for two components at a time, with the loop over the powers unrolled.
template <int degree>
void evaluate(const double* coefficients, std::size_t size, double theta, double* y) {
    using Pair = double __attribute__((vector_size(16)));
    const auto at = [&](int k, std::size_t i) { return coefficients + k * size + i; };
    // Copied, since a row need not be aligned as a Pair is.
    const auto pair_at = [&](int k, std::size_t i) {
        Pair pair{};
        std::memcpy(&pair, at(k, i), sizeof pair);
        return pair;
    };
    std::size_t i = 0;
    for (; i + 1 < size; i += 2) {
        Pair sum = pair_at(degree, i);
#pragma GCC unroll 7
        for (int k = degree - 1; k >= 0; --k) {
            sum = sum * theta + pair_at(k, i);
        }
        std::memcpy(y + i, &sum, sizeof sum);
    }
    if (i < size) {
        double sum = *at(degree, i);
#pragma GCC unroll 7
        for (int k = degree - 1; k >= 0; --k) {
            sum = sum * theta + *at(k, i);
        }
        y[i] = sum;
    }
}

}  // namespace

void Interpolant::values(double time, double* y) const {
    static constexpr std::array by_degree{evaluate<0>, evaluate<1>, evaluate<2>, evaluate<3>,
                                          evaluate<4>, evaluate<5>, evaluate<6>, evaluate<7>};
    static_assert(by_degree.size() == max_degree + 1);
    by_degree[degree](coefficients.data(), size, (time - start) / width, y);
}

Interval Polynomial::bound(double from, double to) const {
    const double first = value(from);
    if (from == to || degree == 0) {
        return {first, first};
    }
    const double last = value(to);
    Interval hull{std::min(first, last), std::max(first, last)};

    // Re-expand about the middle: y = sum a_k u^k with |u| <= 1.
    const double middle = (0.5 * (from + to) - start) / width;
    const double radius = 0.5 * (to - from) / width;
    std::array<double, Interpolant::max_degree + 1> a{};
    for (int k = 0; k <= degree; ++k) {
        a[k] = coefficients[k * stride];
    }
    double power = 1.0;
    for (int k = 0; k <= degree; ++k) {
        for (int j = degree - 1; j >= k; --j) {
            a[j] += middle * a[j + 1];
        }
        a[k] *= power;
        power *= radius;
    }
    double slope_spread = 0.0;
    double curvature = 0.0;
    for (int k = 2; k <= degree; ++k) {
        slope_spread += k * std::abs(a[k]);
        curvature += k * (k - 1) * std::abs(a[k]);
    }
    if (std::abs(a[1]) >= slope_spread) {
        return hull;
    }
    // A curve leaves its chord by at most max |y''| (1 - u^2) / 2.
    return {hull.lo - 0.5 * curvature, hull.hi + 0.5 * curvature};
}

void Interpolant::transfer(Archive& archive) {
    archive(start, width);
    archive.within(degree, max_degree);
    const std::size_t used = (degree + 1) * size;
    coefficients.resize(std::max(coefficients.size(), used));
    archive(std::span(coefficients).first(used));
}

}  // namespace ecell
