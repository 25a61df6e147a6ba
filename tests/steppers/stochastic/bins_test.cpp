#include "steppers/stochastic/bins.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace ecell {
namespace {

double ceiling_of(double weight) {
    return weight > 0.0 ? std::exp2(std::ceil(std::log2(weight))) : 0.0;
}

TEST(BinsTest, TheTotalIsTheSumOfTheCeilingsWhateverTheMoves) {
    RandomStream random(1);
    for (const std::uint32_t size : {1U, 2U, 7U, 300U, 3000U}) {
        Bins bins(size);
        std::vector<double> weights(size);
        for (int round = 0; round < 60; ++round) {
            // The weights crowd into one bin, or scatter over the whole range of doubles.
            const double spread = std::array{0.0, 5.0, 900.0}[round % 3];
            const double centre = 50.0 * random.uniform();
            for (std::uint32_t i = 0; i < 2 * size; ++i) {
                const auto channel = static_cast<std::uint32_t>(random() % size);
                const double exponent = centre + spread * (2.0 * random.uniform() - 1.0);
                weights[channel] = random() % 8 == 0 ? -0.0 : std::exp2(exponent);
                bins.set(channel, weights[channel]);
            }
            double expected = 0.0;
            for (const double weight : weights) {
                expected += ceiling_of(weight);
            }
            ASSERT_NEAR(bins.total(), expected, 1e-12 * expected);
            for (int i = 0; i < 20 && expected > 0.0; ++i) {
                const auto [channel, height] = bins.draw(random);
                ASSERT_LT(height, ceiling_of(weights[channel]));
            }
        }
    }
}

TEST(BinsTest, PointsFallUnderEachWeightInProportionToIt) {
    const std::vector weights{4.0, 0.0, 3.0, 2.5, 0.1, 9.0};
    Bins bins(6);
    for (std::uint32_t channel = 0; channel < weights.size(); ++channel) {
        bins.set(channel, weights[channel]);
    }
    ASSERT_EQ(bins.total(), 4 + 4 + 4 + 0.125 + 16);
    constexpr int draws = 200000;
    RandomStream random(2);
    std::vector<int> hits(weights.size());
    for (int i = 0; i < draws; ++i) {
        const auto [channel, height] = bins.draw(random);
        hits[channel] += height < weights[channel] ? 1 : 0;
    }
    for (std::size_t channel = 0; channel < weights.size(); ++channel) {
        const double expected = draws * weights[channel] / bins.total();
        EXPECT_NEAR(hits[channel], expected, 4.0 * std::sqrt(expected));
    }
}

}  // namespace
}  // namespace ecell
