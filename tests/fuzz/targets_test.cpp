#include "tests/fuzz/targets.hpp"

#include <gtest/gtest.h>

namespace ecell::fuzz {
namespace {

class FuzzTargetTest : public testing::TestWithParam<Target> {};

// A target that refused its examples would keep the fuzzer from all that lies behind the refusal.
TEST_P(FuzzTargetTest, TakesMostOfItsExamples) {
    const std::vector<std::string> examples = GetParam().examples();
    std::size_t taken = 0;
    for (const std::string& input : examples) {
        taken += accepts(GetParam(), input) ? 1 : 0;
    }
    // Some of the cases must fail, and some do not suit the method that they get.
    EXPECT_GT(3 * taken, 2 * examples.size());
}

INSTANTIATE_TEST_SUITE_P(Targets, FuzzTargetTest,
                         testing::ValuesIn(targets().begin(), targets().end()),
                         [](const auto& each) { return std::string(each.param.name); });

}  // namespace
}  // namespace ecell::fuzz
