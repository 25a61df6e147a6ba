#include <gtest/gtest.h>

#include <cmath>

#include "tests/steppers/integrators/problems.hpp"

namespace ecell::test {
namespace {

class RobustnessTest : public testing::TestWithParam<const char*> {};

TEST_P(RobustnessTest, AtRestStepsGrowButStayFinite) {
    Solver solver(GetParam(),
                  {.start = {0.0, 1.0}, .rates = [](double, const double* y, double* f) {
                       f[0] = -y[0];
                       f[1] = 0.0;
                   }});
    for (int n = 0; n < 2000; ++n) {
        ASSERT_EQ(solver.step().status, StepOutcome::accepted);
    }
    EXPECT_GT(solver.time(), 1e100);
    EXPECT_LT(solver.time(), infinity);
    EXPECT_EQ(solver.integrator->interpolant().value(1, solver.time()), 1.0);
}

TEST_P(RobustnessTest, AStopOneUlpAheadIsMetAndCostsNothingLater) {
    Solver free(GetParam(), harmonic_oscillator());
    Solver stopped(GetParam(), harmonic_oscillator());
    free.run_to(10.0);
    int stops = 0;
    for (; stopped.time() < 10.0; ++stops) {
        const double stop = std::nextafter(stopped.time(), infinity);
        ASSERT_EQ(stopped.step(stop).status, StepOutcome::accepted);
        ASSERT_EQ(stopped.time(), stop);
        ASSERT_EQ(stopped.step().status, StepOutcome::accepted);
    }
    EXPECT_LT(stops, 1.5 * free.counts().steps);
    EXPECT_NEAR(stopped.y(0), std::sin(stopped.time()), 1e-5);
}

// At t = 1e9 the times are 1.2e-7 apart.
TEST_P(RobustnessTest, CarriesATransientNearOrBelowTheResolutionOfTime) {
    for (const double rate : {1e5, 1e7, 1e9}) {
        constexpr double start = 1e9;
        Solver solver(GetParam(),
                      {.start = {1.0, 0.0}, .rates = [rate](double, const double* y, double* f) {
                           f[0] = -rate * y[0];
                           f[1] = rate * y[0] * y[0];
                       }});
        solver.integrator->restart(start, solver.problem.start.data());
        for (int n = 0; n < 30; ++n) {
            ASSERT_EQ(solver.step().status, StepOutcome::accepted) << rate;
            const double left = std::exp(-rate * (solver.time() - start));
            ASSERT_NEAR(solver.y(0), left, 1e-5) << rate;
            ASSERT_NEAR(solver.y(1), 0.5 - 0.5 * left * left, 1e-5) << rate;
        }
    }
}

TEST_P(RobustnessTest, ABlowUpEndsPromptlyAndNamesItsSource) {
    Solver solver(GetParam(),
                  {.start = {1.0, 1.0, 1.0}, .rates = [](double, const double* y, double* f) {
                       f[0] = -y[0];
                       f[1] = y[1] * y[1];
                       f[2] = y[0];
                   }});
    const StepOutcome outcome = solver.run_to(2.0);
    EXPECT_NE(outcome.status, StepOutcome::accepted);
    EXPECT_EQ(outcome.culprit, 1);
    EXPECT_NEAR(solver.time(), 1.0, 1e-4);
    EXPECT_LT(solver.counts().rate_evaluations, 100'000);
}

TEST_P(RobustnessTest, ARateThatTurnsUndefinedIsNamed) {
    Solver solver(GetParam(),
                  {.start = {0.0, 0.0}, .rates = [](double t, const double* y, double* f) {
                       f[0] = y[1];
                       f[1] = std::sqrt(1.0 - t);
                   }});
    const StepOutcome outcome = solver.run_to(2.0);
    EXPECT_EQ(outcome.status, StepOutcome::not_finite);
    EXPECT_EQ(outcome.culprit, 1);
    EXPECT_NEAR(solver.time(), 1.0, 1e-9);
    EXPECT_NEAR(solver.y(1), 2.0 / 3.0, 2e-5);
}

TEST_P(RobustnessTest, AFailureAtTheStartLeavesTheStateAndAllowsARestart) {
    Solver solver(GetParam(),
                  {.start = {1.0, -1.0}, .rates = [](double, const double* y, double* f) {
                       f[0] = y[1];
                       f[1] = std::sqrt(y[1]);
                   }});
    const StepOutcome outcome = solver.step();
    EXPECT_EQ(outcome.status, StepOutcome::not_finite);
    EXPECT_EQ(outcome.culprit, 1);
    EXPECT_EQ(solver.time(), 0.0);
    EXPECT_EQ(solver.y(1), -1.0);

    solver.integrator->restart(0.0, Values{1.0, 1.0}.data());
    ASSERT_EQ(solver.run_to(2.0).status, StepOutcome::accepted);
    EXPECT_NEAR(solver.y(1), 4.0, 4e-5);
}

// Long steps overshoot zero, where the power is undefined. Its integral is 1 / (1.5 * 50).
TEST_P(RobustnessTest, StaysWhereAFractionalPowerIsDefined) {
    Solver solver(GetParam(),
                  {.start = {1.0, 0.0}, .rates = [](double, const double* y, double* f) {
                       f[0] = -50.0 * y[0];
                       f[1] = std::pow(y[0], 1.5);
                   }});
    ASSERT_EQ(solver.run_to(100.0).status, StepOutcome::accepted);
    EXPECT_NEAR(solver.y(1) * 75.0, 1.0, 2e-5);
    EXPECT_LT(solver.counts().rate_evaluations, 100'000);
}

// y_k = t^(k + 1) / (k + 1)!, and the later ones start too flat for any relative accuracy.
TEST_P(RobustnessTest, StartsAChainFromZero) {
    Solver solver(GetParam(),
                  {.start = Values(8, 0.0),
                   .rates =
                       [](double, const double* y, double* f) {
                           f[0] = 1.0;
                           std::copy_n(y, 7, f + 1);
                       }},
                  {.absolute = 1e-30});
    ASSERT_EQ(solver.run_to(1.0).status, StepOutcome::accepted);
    EXPECT_NEAR(solver.y(7) * 40320.0, 1.0, 3e-5);
}

TEST_P(RobustnessTest, StepsGrowAgainAfterAShortProposal) {
    Solver solver(GetParam(), harmonic_oscillator());
    solver.run_to(1.0);
    solver.integrator->propose(1e-7);
    const std::uint64_t before = solver.counts().steps;
    solver.run_to(2.0);
    EXPECT_LT(solver.counts().steps - before, 150);
    EXPECT_NEAR(solver.y(0), std::sin(2.0), 1e-5);
}

// The rate is 1 until t = 1.01 and 0 from then on, which is before any stage of the long step.
TEST_P(RobustnessTest, SeesARateThatFallsEarlyInAStep) {
    for (const bool restarts : {false, true}) {
        Solver solver(GetParam(), {.start = {0.0}, .rates = [](double t, const double*, double* f) {
                                       f[0] = 0.5 - 0.5 * std::tanh(1e4 * (t - 1.01));
                                   }});
        solver.run_to(1.0);
        if (restarts) {
            solver.integrator->restart(1.0, solver.integrator->state().data());
        }
        solver.integrator->propose(1.0);
        solver.run_to(3.0);
        EXPECT_NEAR(solver.y(0), 1.01, 1e-4);
    }
}

TEST_P(RobustnessTest, KeepsToTheLongestStep) {
    Solver solver(GetParam(), harmonic_oscillator(), {.relative = 1e-2, .max_step = 0.01});
    for (int n = 0; n < 100; ++n) {
        const double before = solver.time();
        solver.step();
        ASSERT_LE(solver.time(), before + 0.01);
    }
}

INSTANTIATE_TEST_SUITE_P(Adaptive, RobustnessTest,
                         testing::Values("ode", "dopri5", "radau", "bdf", "rkck"), method_name);

TEST(RestartTest, RadauKeepsItsJacobianAndFactors) {
    Solver solver("radau", prothero_robinson(1e4), {.max_step = 0.01});
    solver.run_to(1.0);
    solver.step();
    const IntegratorCounts before = solver.counts();
    for (int n = 0; n < 20; ++n) {
        const double t = solver.time() - 0.004;
        const double y = solver.integrator->interpolant().value(0, t);
        solver.integrator->restart(t, &y);
        solver.step();
    }
    EXPECT_EQ(solver.counts().jacobians, before.jacobians);
    EXPECT_EQ(solver.counts().factorisations, before.factorisations);
    EXPECT_EQ(solver.counts().rejected_steps, before.rejected_steps);
}

}  // namespace
}  // namespace ecell::test
