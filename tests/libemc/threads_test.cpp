// Each way in which threads meet. The results must have the bits that one thread gives, and
// scripts/sanitize runs the same under ThreadSanitizer.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <latch>
#include <numeric>

#include "libecs/log/diagnostics.hpp"
#include "libecs/parallel.hpp"
#include "libemc/analysis/analysis.hpp"
#include "libemc/simulator.hpp"

namespace ecell {
namespace {

constexpr int thread_count = 4;
using Values = std::vector<double>;

/// A ring of conversions, in which every species also meets its neighbour.
std::string ring(int size) {
    std::string species;
    std::string reactions;
    for (int i = 1; i <= size; ++i) {
        species += fmt::format("{0} X{0}() {1}\n", i, 10 + 7 * (i % 5));
        reactions += fmt::format("{} {} {} k\n", 2 * i - 1, i, i % size + 1);
        reactions += fmt::format("{0} {1},{2} {1},{1} 0.01\n", 2 * i, i, i % size + 1);
    }
    return fmt::format(
        "begin parameters\n1 k 0.5\nend parameters\nbegin species\n{}end species\n"
        "begin reactions\n{}end reactions\n",
        species, reactions);
}

Request request(const std::string& method, int threads = 1) {
    return {.times = {0.0, 0.1, 0.3}, .options = {.method = method, .seed = 5, .threads = threads}};
}

/// Calls `work` with each thread's number, on threads that start together.
template <class Work>
std::vector<Values> on_threads(Work work) {
    std::latch start(thread_count);
    std::vector<std::future<Values>> futures(thread_count);
    for (int i = 0; i < thread_count; ++i) {
        futures[i] = std::async(std::launch::async, [&, i] {
            start.arrive_and_wait();
            return work(i);
        });
    }
    std::vector<Values> results(thread_count);
    std::ranges::transform(futures, results.begin(), &std::future<Values>::get);
    return results;
}

class EnsembleThreadsTest : public testing::TestWithParam<const char*> {};

TEST_P(EnsembleThreadsTest, ThreadsChangeNoBit) {
    for (const bool lanes : {false, true}) {
        Batch batch{.runs = lanes ? 300U : 40U, .lanes = lanes};
        Values constants(batch.runs);
        std::iota(constants.begin(), constants.end(), 1.0);
        std::ranges::for_each(constants, [](double& k) { k /= 100; });
        batch.scan = {{"k", constants}};
        const auto run = [&](int threads) {
            const Ensemble runs =
                Simulator::parse(ring(3)).ensemble(request(GetParam(), threads), batch);
            EXPECT_TRUE(runs.errors.empty());
            const double* values = runs.values.get();
            return std::pair(Values(values, values + runs.runs * runs.mean.values.size()),
                             runs.deviation.values);
        };
        EXPECT_EQ(run(thread_count), run(1));
    }
}

INSTANTIATE_TEST_SUITE_P(Methods, EnsembleThreadsTest,
                         testing::Values("ode", "bdf", "ssa", "rssa", "tau", "hybrid"));

TEST(ThreadsTest, AnInterruptedEnsembleEndsItsThreads) {
    struct Interrupt {};
    Simulator model = Simulator::parse(ring(3));
    Request endless = request("ssa", thread_count);
    endless.times.back() = 1e12;
    endless.progress = [](double /*done*/) { throw Interrupt{}; };
    EXPECT_THROW(static_cast<void>(model.ensemble(endless, {.runs = 64})), Interrupt);
    EXPECT_EQ(model.ensemble(request("ssa", thread_count), {.runs = 8}).runs, 8U);
}

// Nothing is compiled beforehand, so the copies race to fill the caches that they share.
TEST(ThreadsTest, CopiesOfOneModelCompileAndRunTogether) {
    const auto work = [](Simulator model) {
        Values all;
        const auto keep = [&](const Values& more) {
            all.insert(all.end(), more.begin(), more.end());
        };
        for (const char* method :
             {"ode", "radau", "bdf", "direct", "nrm", "rssa", "tau", "hybrid"}) {
            keep(model.simulate(request(method)).values);
            keep(model.ensemble(request(method), {.runs = 2}).mean.values);
        }
        const Analysis analysis(model, request("ode"));
        keep(analysis.jacobian().values);
        Seeds seeds{{"k"}, {"k"}, Matrix(1, 1)};
        seeds.rows.values = {1.0};
        keep(analysis.simulate(seeds, {}).sensitivities.values);
        model.set("k", 2.0);
        model.add_logger("S1");
        model.run(0.2);
        keep(model.logged("S1").values);
        model = Simulator::from_bytes(model.to_bytes());
        keep(model.simulate({.times = {1.0}}).values);
        return all;
    };
    const std::vector copies(thread_count, Simulator::parse(ring(4)));
    EXPECT_EQ(on_threads([&](int i) { return work(copies[i]); }),
              std::vector(thread_count, work(Simulator::parse(ring(4)))));
}

TEST(ThreadsTest, CopiesOfARunUnderWayGoOnAlike) {
    for (const char* path : {"/examples/four_steppers.eml", "/tests/cases/constant_delay.xml"}) {
        Simulator model = Simulator::load(ECELL_SOURCE_DIR + std::string(path));
        model.configure({.seed = 1});
        model.run(1.5);
        std::vector copies(thread_count, model);
        const std::vector found = on_threads([&](int i) {
            return copies[i].record({.times = {2.0, 3.0}}).values;
        });
        EXPECT_EQ(found, std::vector(thread_count, model.record({.times = {2.0, 3.0}}).values));
    }
}

TEST(ThreadsTest, ModelsLoadTogether) {
    const auto work = [](int /*thread*/) {
        Values all;
        for (const char* path : {"/examples/four_steppers.eml", "/examples/repressilator.xml",
                                 "/tests/fuzz/models/level2.xml"}) {
            Simulator model = Simulator::load(ECELL_SOURCE_DIR + std::string(path));
            all.push_back(model.simulate({.times = {0.5}, .options = {.seed = 1}}).values.back());
        }
        return all;
    };
    const std::vector<Values> found = on_threads(work);
    EXPECT_EQ(found, std::vector(thread_count, work(0)));
}

TEST(ThreadsTest, ReportsOfAllThreadsArrive) {
    std::atomic<int> count = 0;
    on_threads([&](int /*thread*/) {
        redirect_reports([&](Severity /*severity*/, std::string_view /*message*/) { ++count; });
        report(Severity::notice, "here");
        return Values();
    });
    redirect_reports({});
    EXPECT_EQ(count, thread_count);
}

TEST(ThreadsTest, TeamsCoverEachItemOnce) {
    constexpr std::size_t count = 5 * Team::least_count + 3;
    const std::vector<Values> found = on_threads([&](int i) {
        const Team team(i + 1);
        Values visits(count);
        const double largest = largest_over_ranges(count, [&](std::size_t first, std::size_t last) {
            for (std::size_t k = first; k < last; ++k) {
                ++visits[k];
            }
            return static_cast<double>(last);
        });
        EXPECT_EQ(largest, count);
        return visits;
    });
    EXPECT_EQ(found, std::vector(thread_count, Values(count, 1.0)));
}

TEST(ThreadsTest, ALargeModelHasTheSameBitsOnATeam) {
    Simulator model = Simulator::parse(ring(Team::least_count + 5));
    for (const char* method : {"dopri5", "bdf"}) {
        Request brief = request(method, thread_count);
        brief.times = {1e-3};
        const Values shared = model.simulate(brief).values;
        brief.options.threads = 1;
        EXPECT_EQ(shared, model.simulate(brief).values) << method;
    }
}

}  // namespace
}  // namespace ecell
