#include "steppers/differential/scales.hpp"

#include <gtest/gtest.h>

#include <array>

namespace ecell {
namespace {

constexpr double rtol = 1e-4;
constexpr double part = Scales::depth * rtol;
using Values = std::array<double, 3>;

/// The last component starts at zero, and can grow back.
Scales started(double first, double second) {
    Scales scales({false, false, true}, rtol, std::nullopt);
    scales.start(Values{1.0, 1.0, 1.0}, Values{first, second, 0.0}, Values{});
    return scales;
}

TEST(Scales, ANewcomerFollowsWhicheverReferenceIsSmallest) {
    Scales scales = started(1.0, 3.0);
    for (const auto& [first, second, smallest] :
         {Values{1.0, 5.0, 1.0}, Values{2.0, 4.0, 2.0}, Values{9.0, 1.0, 5.0}}) {
        scales.observe(Values{first, second, 0.0});
        EXPECT_DOUBLE_EQ(scales.allowance(2, 0.0), part * Scales::newcomer * smallest);
    }
}

TEST(Scales, ATraceIsFollowedOnlyOnceItHasRisenAboveItsTolerance) {
    Scales scales = started(1.0, 1.0);
    const double usual = part * Scales::newcomer;
    const auto after_a_fall_from = [&](double peak) {
        scales.observe(Values{1.0, 1.0, peak});
        scales.observe(Values{1.0, 1.0, 1e-30});
        return scales.allowance(2, 0.0);
    };
    EXPECT_DOUBLE_EQ(after_a_fall_from(0.5 * usual), usual);
    EXPECT_DOUBLE_EQ(after_a_fall_from(2.0 * usual), part * Scales::headroom * 1e-30);
}

}  // namespace
}  // namespace ecell
