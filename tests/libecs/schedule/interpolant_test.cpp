#include "libecs/schedule/interpolant.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <cstddef>
#include <vector>

namespace ecell {
namespace {

TEST(Interpolant, AllValuesAtOnceHaveTheBitsOfEachAlone) {
    for (int degree = 0; degree <= Interpolant::max_degree; ++degree) {
        for (std::size_t size = 1; size <= 5; ++size) {
            Interpolant interpolant{.start = 1.0, .width = 0.3, .degree = degree, .size = size};
            while (interpolant.coefficients.size() < (degree + 1) * size) {
                interpolant.coefficients.push_back(std::cos(interpolant.coefficients.size()));
            }
            std::vector<double> y(size);
            interpolant.values(1.1, y.data());
            for (std::size_t i = 0; i < size; ++i) {
                EXPECT_EQ(y[i], interpolant.value(i, 1.1)) << degree << " " << size;
            }
        }
    }
}

}  // namespace
}  // namespace ecell
