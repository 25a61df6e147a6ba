#include "steppers/differential/multirate/multirate.hpp"

#include <gtest/gtest.h>

#include <array>
#include <cmath>

#include "tests/steppers/integrators/problems.hpp"

namespace ecell::test {
namespace {

/// A fast x that follows a slow s, which reads it back if `feedback` is not 0:
///
///     x' = s - x + 100 cos 100t + sin 100t + S',    s' = S' + feedback (x - sin 100t - S)
///
/// With S = 2 + sin(t / 10), the solution is s = S and x = S + sin 100t.
class FastAndSlow final : public OdeSystem {
public:
    explicit FastAndSlow(double feedback)
        : fast("dopri5", {.start = {2.0}, .rates = fast_rates}),
          slow("dopri5",
               {.start = {2.0}, .rates = [feedback](double t, const double* y, double* f) {
                    const double miss = feedback != 0.0 ? y[1] - exact_x(t) : 0.0;
                    f[0] = 0.1 * std::cos(0.1 * t) + feedback * miss;
                }}) {
        const IntegrationMethod* method = &find_method("dopri5");
        std::array<MultirateMember, 2> members{
            {{0, {0}, {1}, method, {.size = 1}}, {1, {1}, {}, method, {.size = 1}}}};
        members[1].read.resize(feedback != 0.0 ? 1 : 0);
        integrator = make_multirate(2, members);
        integrator->restart(0.0, std::array{2.0, 2.0}.data());
    }

    static double exact_s(double t) { return 2.0 + std::sin(0.1 * t); }
    static double exact_x(double t) { return exact_s(t) + std::sin(100.0 * t); }

    void step(double stop = infinity) {
        ASSERT_EQ(integrator->step(*this, {1e-6, absolute_}, stop).status, StepOutcome::accepted);
    }

    void rates(double /*t*/, const double* /*y*/, double* /*f*/) override { FAIL(); }
    void jacobian(double /*t*/, const double* /*y*/, double* /*values*/) override { FAIL(); }
    std::span<const double> mass() override { return {}; }
    const LinearAnalysis& analysis() override { return fast.analysis(); }
    double rates_cost() override { return 1.0; }
    double jacobian_cost() override { return 1.0; }
    OdeSystem& member(std::size_t index) override { return index == 0 ? fast : slow; }

    Solver fast;
    Solver slow;
    std::unique_ptr<Integrator> integrator;

private:
    static void fast_rates(double t, const double* y, double* f) {
        f[0] = y[1] - y[0] + 100.0 * std::cos(100.0 * t) + std::sin(100.0 * t) +
               0.1 * std::cos(0.1 * t);
    }

    std::array<double, 2> absolute_{1e-9, 1e-9};
};

/// Counts the calls of a member's rates.
void count_calls(Solver& member, double& calls) {
    member.problem.rates = [&calls, rates = member.problem.rates](double t, const double* y,
                                                                  double* f) {
        ++calls;
        rates(t, y, f);
    };
}

class MultirateTest : public testing::TestWithParam<double> {};

TEST_P(MultirateTest, TheSlowMemberTakesFarFewerStepsAndTheDenseOutputIsRight) {
    FastAndSlow system(GetParam());
    double fast_calls = 0.0;
    double slow_calls = 0.0;
    count_calls(system.fast, fast_calls);
    count_calls(system.slow, slow_calls);
    double pieces = 0.0;
    for (; system.integrator->time() < 30.0; ++pieces) {
        const double from = system.integrator->time();
        system.step();
        const double middle = 0.5 * (from + system.integrator->time());
        const Interpolant& interpolant = system.integrator->interpolant();
        ASSERT_NEAR(interpolant.value(0, middle), FastAndSlow::exact_x(middle), 3e-5);
        ASSERT_NEAR(interpolant.value(1, middle), FastAndSlow::exact_s(middle), 3e-5);
    }
    // A step takes six calls, and each member is tried once at the end of each step of the other.
    // With feedback, the slow member's first run has only a guess of x to cancel sin 100t with.
    EXPECT_LT(slow_calls, (GetParam() == 0.0 ? 1.3 : 3.0) * pieces);
    EXPECT_GT(fast_calls, 6 * 0.9 * pieces);
    if (GetParam() == 0.0) {
        const IntegratorCounts& counts = system.integrator->counts();
        EXPECT_LT(static_cast<double>(counts.steps), 1.05 * pieces) << "no step is taken twice";
    }
}

TEST_P(MultirateTest, AStepEndsAtAStopAndARestartMayGoBack) {
    FastAndSlow system(GetParam());
    while (system.integrator->time() < 3.0) {
        system.step();
    }
    const double stop = std::nextafter(system.integrator->time(), infinity);
    system.step(stop);
    EXPECT_EQ(system.integrator->time(), stop);

    const std::array earlier{FastAndSlow::exact_x(1.0), FastAndSlow::exact_s(1.0)};
    system.integrator->restart(1.0, earlier.data());
    system.integrator->propose(1e-5);
    system.step();
    EXPECT_NEAR(system.integrator->time(), 1.0 + 1e-5, 1e-12);
    while (system.integrator->time() < 2.0) {
        system.step(2.0);
    }
    EXPECT_EQ(system.integrator->time(), 2.0);
    EXPECT_NEAR(system.integrator->state()[0], FastAndSlow::exact_x(2.0), 3e-5);
}

TEST_P(MultirateTest, ACloneGivesTheSameBits) {
    FastAndSlow original(GetParam());
    FastAndSlow copy(GetParam());
    for (const int steps : {1, 2, 30, 400, 700}) {
        copy.integrator = original.integrator->clone();
        for (int n = 0; n < steps; ++n) {
            original.step();
            static_cast<void>(original.integrator->interpolant());
            copy.step();
        }
        EXPECT_EQ(copy.integrator->time(), original.integrator->time());
        EXPECT_EQ(copy.integrator->state()[0], original.integrator->state()[0]);
    }
}

TEST_P(MultirateTest, SteadySteppingAllocatesNothing) {
    FastAndSlow system(GetParam());
    const auto run_to = [&](double end) {
        while (system.integrator->time() < end) {
            system.step();
            static_cast<void>(system.integrator->interpolant());
        }
    };
    run_to(130.0);
    const std::size_t before = allocation_count();
    run_to(190.0);
    EXPECT_EQ(allocation_count(), before);
}

INSTANTIATE_TEST_SUITE_P(Feedback, MultirateTest, testing::Values(0.0, 0.01));

}  // namespace
}  // namespace ecell::test
