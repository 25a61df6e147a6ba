#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <vector>

#include "libecs/schedule/event_queue.hpp"
#include "libecs/schedule/history.hpp"
#include "libecs/schedule/random_stream.hpp"

namespace ecell {
namespace {

TEST(EventQueueTest, GivesTheTwoEarliestAfterAnyMoves) {
    constexpr std::size_t size = 11;
    std::mt19937 random(1);
    EventQueue queue(size);
    std::vector<EventQueue::Key> keys(size);
    for (std::size_t round = 0; round < 2000; ++round) {
        const std::size_t stepper = round < size ? round : random() % size;
        keys[stepper] = {static_cast<double>(random() % 8), stepper};
        queue.move(stepper, keys[stepper]);
        std::vector<EventQueue::Key> sorted = keys;
        std::sort(sorted.begin(), sorted.end());
        ASSERT_EQ(queue.first(), sorted[0].rank);
        ASSERT_EQ(queue.second_time(), sorted[1].time);
    }
}

TEST(InterpolantTest, ABoundHoldsEveryValue) {
    std::mt19937 random(2);
    std::uniform_real_distribution<double> uniform(-1.0, 1.0);
    for (int round = 0; round < 500; ++round) {
        Interpolant curve{
            .start = 3.0, .width = 2.0, .degree = 1 + round % Interpolant::max_degree, .size = 1};
        std::generate_n(std::back_inserter(curve.coefficients), curve.degree + 1,
                        [&] { return uniform(random); });
        const auto [from, to] = std::minmax({4.0 + uniform(random), 4.0 + uniform(random)});
        const Interval bound = curve.component(0).bound(from, to);
        for (int i = 1; i < 50; ++i) {
            const double value = curve.value(0, from + (to - from) * i / 50.0);
            ASSERT_GE(value, bound.lo - 1e-14);
            ASSERT_LE(value, bound.hi + 1e-14);
        }
    }
}

TEST(HistoryTest, AnEpochKeepsALookUpOnItsOwnSideOfAJump) {
    History history;
    history.follow(1, 10.0);
    history.record(1, 5.0, 20.0);
    history.add_break(5.0, 0);
    EXPECT_EQ(history.value(1, 5.0, history.epoch(5.0)), 20.0);
    EXPECT_EQ(history.value(1, 5.1, history.epoch(4.0)), 10.0);
    EXPECT_EQ(history.value(1, 4.9, history.epoch(6.0)), 20.0);
}

TEST(HistoryTest, ForgettingBoundsItsSizeAndKeepsWhatIsInReach) {
    History history;
    history.follow(1, 0.0);
    for (int time = 0; time < 10'000; ++time) {
        history.record(1, time, time);
        history.forget_before(time - 10.0);
        ASSERT_EQ(history.value(1, time - 10.0, 0.0), std::max(0, time - 10));
    }
    EXPECT_LE(history.pieces(), 22U);
    EXPECT_EQ(history.take_fault(), no_slot);
    static_cast<void>(history.value(1, 0.0, 0.0));
    EXPECT_EQ(history.take_fault(), 1U);
}

// The first known answer for Philox4x64-10 that Random123 publishes.
TEST(RandomStreamTest, IsPhilox) {
    RandomStream stream(0, 0);
    EXPECT_EQ(stream(), 0x16554d9eca36314cU);
    EXPECT_EQ(stream(), 0xdb20fe9d672d0fdcU);
    EXPECT_NE(RandomStream(0, 1)(), RandomStream(1, 0)());
}

}  // namespace
}  // namespace ecell
