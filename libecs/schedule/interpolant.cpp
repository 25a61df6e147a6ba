#include "libecs/schedule/interpolant.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "libecs/archive.hpp"

namespace ecell {

void Interpolant::values(double time, double* y) const {
    const double theta = (time - start) / width;
    const double* highest = coefficients.data() + degree * size;
    for (std::size_t i = 0; i < size; ++i) {
        const double* c = highest + i;
        double sum = *c;
        for (int k = 0; k < degree; ++k) {
            c -= size;
            sum = sum * theta + *c;
        }
        y[i] = sum;
    }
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
