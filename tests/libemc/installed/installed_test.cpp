#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <ecell/simulator.hpp>
#include <fstream>
#include <sstream>

namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

/// S -> P at the rate k1 S, from S = 20, with k1 = 0.5.
ecell::Simulator decay() {
    auto model = ecell::Simulator::load(DECAY_FILE);
    model.configure({.rtol = 1e-10});
    return model;
}

// A thousand times rtol, for the error that accumulates.
constexpr double tolerance = 20 * 1e-7;

TEST(InstalledSimulator, SimulatesACopyOnTheGridAsked) {
    auto model = decay();
    const auto result =
        model.simulate({.duration = 2, .points = 3, .select = {"P", "S"}, .set = {{"k1", 1.5}}});
    EXPECT_THAT(result.time, ElementsAre(0, 1, 2));
    EXPECT_NEAR(result.column("S")[2], 20 * std::exp(-3.0), tolerance);
    EXPECT_NEAR(result.column("P")[1], 20 - 20 * std::exp(-1.5), tolerance);
    EXPECT_EQ(model.get("k1"), 0.5);
    EXPECT_EQ(model.simulate({.duration = 1}).time.size(), 101);
    EXPECT_THAT(model.simulate({.times = {0.25}}).columns, ElementsAre("[S]", "P"));
}

TEST(InstalledSimulator, RunsAndResetsApartFromItsCopies) {
    auto model = decay();
    model.run(2);
    auto copy = model;
    copy.set("k1", 1);
    copy.run(1);
    EXPECT_NEAR(copy.get("S"), 20 * std::exp(-2.0), tolerance);
    EXPECT_NEAR(model.get("S"), 20 * std::exp(-1.0), tolerance);
    EXPECT_THAT(model.simulate({.duration = 1, .points = 2}).time, ElementsAre(2, 3));
    copy.reset();
    EXPECT_EQ(copy.time(), 0);
    EXPECT_EQ(copy.get("k1"), 0.5);
    copy.configure({.method = "ssa", .seed = 1});
    copy.step(3);
    EXPECT_EQ(copy.get("S"), 17);
    EXPECT_THAT(copy.names(), testing::Contains("k1"));
}

TEST(InstalledSimulator, ReadsWhatItSaves) {
    auto model = decay();
    model.set("k1", 0.25);
    const std::string path = "installed_test.eml";
    model.save(path);
    std::ostringstream text;
    text << std::ifstream(path).rdbuf();
    std::filesystem::remove(path);
    EXPECT_EQ(ecell::Simulator::parse(text.str()).get("k1"), 0.25);
}

TEST(InstalledSimulator, ScansGiveOneRunForEachValue) {
    const auto runs =
        decay().ensemble({.times = {1}, .select = {"S"}}, {.scan = {{"k1", {1.0, 2.0, 3.0}}}});
    ASSERT_EQ(runs.runs, 3);
    for (int run = 0; run < 3; ++run) {
        EXPECT_NEAR(runs.values[run], 20 * std::exp(-1.0 - run), tolerance);
    }
}

TEST(InstalledSimulator, StochasticDecayIsBinomial) {
    const auto runs =
        decay().ensemble({.times = {2}, .select = {"S"}, .options = {.method = "ssa", .seed = 7}},
                         {.runs = 10'000, .keep = false});
    const double p = std::exp(-1.0);
    const double deviation = std::sqrt(20 * p * (1 - p));
    EXPECT_NEAR(runs.mean.values[0], 20 * p, 4 * deviation / 100);
    EXPECT_NEAR(runs.deviation.values[0], deviation, 0.03 * deviation);
    EXPECT_EQ(runs.mean.seed, 7);
    EXPECT_EQ(runs.values, nullptr);
}

TEST(InstalledSimulator, BadArgumentsAreModelErrors) {
    auto model = decay();
    const auto says = [](const char* words) {
        return ThrowsMessage<ecell::ModelError>(HasSubstr(words));
    };
    const auto simulating = [&](const ecell::Request& request) {
        return std::function<void()>([&model, request] { (void)model.simulate(request); });
    };
    EXPECT_THAT(simulating({}), says("no output grid"));
    EXPECT_THAT(simulating({.duration = -1}), says("duration cannot be -1"));
    EXPECT_THAT(simulating({.duration = 1, .points = 1}), says("points cannot be 1"));
    EXPECT_THAT(simulating({.duration = 1, .points = SIZE_MAX}), says("memory"));
    EXPECT_THAT(simulating({.points = 2, .times = {1}}), says("times cannot be given with"));
    EXPECT_THAT(simulating({.duration = 1, .select = {"k2"}}), says("k1"));
    EXPECT_THROW((void)model.ensemble({.duration = 1}, {}), ecell::ModelError);
    EXPECT_THROW((void)model.simulate({.duration = 1}).column("k1"), ecell::ModelError);
    EXPECT_THROW((void)ecell::Simulator::load("absent.xml"), ecell::ModelError);
}

TEST(InstalledSimulator, AFailureKeepsTheRowsBeforeIt) {
    try {
        (void)decay().simulate({.times = {0, 100}, .options = {.max_step = 1, .max_steps = 3}});
        FAIL() << "three steps of 1 reached 100";
    } catch (const ecell::SimulationError& error) {
        EXPECT_GT(error.time(), 0);
        EXPECT_THAT(error.result().time, ElementsAre(0));
    }
}

TEST(InstalledSimulator, ProgressMayStopARun) {
    struct Stop {};
    auto model = decay();
    model.configure({.max_step = 1e-9});
    EXPECT_THROW(model.run(1, [](double) { throw Stop{}; }), Stop);
    EXPECT_NEAR(model.get("S"), 20 * std::exp(-model.time() / 2), tolerance);
}

TEST(InstalledSimulator, WarningsGoWhereTheProgramSays) {
    std::string warnings;
    ecell::redirect_messages([&](ecell::Severity severity, std::string_view text) {
        warnings += severity == ecell::Severity::warning ? text : "";
    });
    const auto runs = decay().ensemble({.times = {100}, .options = {.max_steps = 1}}, {.runs = 2});
    ecell::redirect_messages({});
    EXPECT_EQ(runs.errors.size(), 2);
    EXPECT_THAT(warnings, HasSubstr("2 of 2 runs failed"));
}

}  // namespace
