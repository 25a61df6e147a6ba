#include <gtest/gtest.h>

#include <cmath>
#include <random>
#include <set>

#include "steppers/differential/integrators/iteration_matrix.hpp"
#include "tests/steppers/integrators/problems.hpp"

namespace ecell::test {
namespace {

class AccuracyTest : public testing::TestWithParam<const char*> {};

// The solutions are of size 1, and a run may gather ten times the error of a step.
TEST_P(AccuracyTest, DenseErrorsFollowTheTolerance) {
    for (const double tolerance : {1e-4, 1e-6, 1e-9, 1e-12}) {
        for (const Problem& problem : {smooth_problem(), harmonic_oscillator()}) {
            Solver solver(GetParam(), problem,
                          {.relative = tolerance, .absolute = 1e-3 * tolerance});
            EXPECT_LT(solver.dense_error(5.0), 10.0 * tolerance) << tolerance;
        }
    }
}

TEST_P(AccuracyTest, DoesNotDependOnTheUnitOfTime) {
    for (const double unit : {1e-9, 1e9}) {
        const Problem problem{
            .start = {0.0, 1.0},
            .rates =
                [unit](double t, const double* y, double* f) {
                    f[0] = std::sin(t / unit) / unit;
                    f[1] = -y[1] * std::sin(t / unit) / unit;
                },
            .exact =
                [unit](double t) {
                    return Values{1.0 - std::cos(t / unit), std::exp(std::cos(t / unit) - 1.0)};
                }};
        Solver solver(GetParam(), problem);
        EXPECT_LT(solver.dense_error(5.0 * unit), 2e-5) << unit;
        EXPECT_LT(solver.counts().steps, 2000);
    }
}

TEST_P(AccuracyTest, ATinyAmountIsAsAccurateAsALargeOne) {
    Solver solver(GetParam(),
                  {.start = {1e-24, 1e3}, .rates = [](double, const double* y, double* f) {
                       f[0] = -5e24 * y[0] * y[0];
                       f[1] = -1e-3 * y[1];
                   }});
    solver.absolute = {1e-33, 1e-6};
    solver.run_to(10.0);
    EXPECT_NEAR(solver.y(0) * 51e24, 1.0, 1e-5);
}

TEST_P(AccuracyTest, IdleComponentsDoNotHideABusyOne) {
    Problem crowd = harmonic_oscillator();
    crowd.start.resize(60, 1.0);
    crowd.rates = [busy = crowd.rates](double t, const double* y, double* f) {
        std::fill_n(f, 60, 0.0);
        busy(t, y, f);
    };
    Solver alone(GetParam(), harmonic_oscillator());
    Solver crowded(GetParam(), crowd);
    EXPECT_LT(crowded.dense_error(3.0), 1.5 * alone.dense_error(3.0));
}

INSTANTIATE_TEST_SUITE_P(Adaptive, AccuracyTest,
                         testing::Values("ode", "dopri5", "radau", "bdf", "rk23", "rkf45", "rkck"),
                         method_name);

class StiffTest : public testing::TestWithParam<const char*> {};

TEST_P(StiffTest, DenseOutputFollowsASlowForcing) {
    for (const double tolerance : {1e-4, 1e-6, 1e-9, 1e-12}) {
        for (const double rate : {1e2, 1e4, 1e6, 1e12}) {
            Solver solver(GetParam(), prothero_robinson(rate),
                          {.relative = tolerance, .absolute = tolerance});
            EXPECT_LT(solver.dense_error(10.0), 5.0 * tolerance) << tolerance << " " << rate;
            // A cubic needs about tolerance^(-1/4) steps for six units of time.
            EXPECT_LT(solver.counts().steps, 100 + 10 * std::pow(tolerance, -0.25)) << rate;
        }
    }
}

TEST_P(StiffTest, DenseOutputFollowsAConstraint) {
    for (const double tolerance : {1e-4, 1e-6, 1e-9, 1e-12}) {
        Solver solver(GetParam(), constrained_problem(),
                      {.relative = tolerance, .absolute = tolerance});
        EXPECT_LT(solver.dense_error(3.0), 10.0 * tolerance) << tolerance;
    }
}

// (a + b)' = -b with 0 = a - 2 b, and the rows in an order that leaves a zero on the diagonal.
TEST_P(StiffTest, TakesAMassMatrixThatIsNotDiagonal) {
    const Problem problem{.start = {2.0, 1.0, 2.0},
                          .rates =
                              [](double, const double* y, double* f) {
                                  f[0] = y[2] - 2.0 * y[1];
                                  f[1] = -y[1];
                                  f[2] = y[0] - y[2];
                              },
                          .mass = {0, 1, 0, 0, 1, 0, 0, 0, 0},
                          .exact =
                              [](double t) {
                                  const double b = std::exp(-t / 3.0);
                                  return Values{2.0 * b, b, 2.0 * b};
                              }};
    EXPECT_LT(Solver(GetParam(), problem).dense_error(10.0), 1e-5);
}

TEST_P(StiffTest, ReadsTheMassMatrixAgainAfterARestart) {
    Solver solver(GetParam(), {.start = {1.0},
                               .rates = [](double, const double* y, double* f) { f[0] = -y[0]; },
                               .mass = {1.0}});
    solver.run_to(1.0);
    solver.problem.mass = {2.0};
    solver.integrator->restart(1.0, solver.integrator->state().data());
    solver.run_to(2.0);
    EXPECT_NEAR(solver.y(0), std::exp(-1.5), 1e-5);
}

// The values at 1e11 are from the Test Set for IVP Solvers (Mazzia & Magherini, 2008).
TEST_P(StiffTest, SolvesRobertson) {
    Solver solver(GetParam(), robertson(), {.absolute = 1e-20});
    ASSERT_EQ(solver.run_to(1e11).status, StepOutcome::accepted);
    EXPECT_NEAR(solver.y(0) / 0.2083340149701255e-7, 1.0, 1e-5);
    EXPECT_NEAR(solver.y(1) / 0.8333360770334713e-13, 1.0, 1e-5);
    EXPECT_LT(solver.counts().steps, 2500);
}

// The values at 2000 are from the same set.
TEST_P(StiffTest, SolvesVanDerPol) {
    Solver solver(GetParam(), van_der_pol(1000.0));
    ASSERT_EQ(solver.run_to(2000.0).status, StepOutcome::accepted);
    EXPECT_NEAR(solver.y(0), 1.706167732170469, 2e-5);
    EXPECT_LT(solver.counts().steps, 4000);
}

// With the old Jacobian, the corrections to y[0] would be 1e-12 of what they should be, and those
// to y[1] would make the iteration look convergent.
TEST_P(StiffTest, NoticesStiffnessThatEndsAtARestart) {
    double rate = 1e12;
    Solver solver(GetParam(),
                  {.start = {1.0, 1.0}, .rates = [&](double t, const double* y, double* f) {
                       f[0] = -rate * (y[0] - 1.0) + 0.01;
                       f[1] = y[1] * std::cos(t);
                   }});
    solver.run_to(1.0);
    rate = 0.0;
    solver.integrator->restart(1.0, solver.integrator->state().data());
    solver.run_to(2.0);
    EXPECT_NEAR(solver.y(0), 1.01, 1e-5);
}

// y[0] = 2 + sin t whatever the rate, which falls by twenty orders.
TEST_P(StiffTest, NoticesStiffnessThatFades) {
    const Problem problem{
        .start = {2.0},
        .rates =
            [](double t, const double* y, double* f) {
                f[0] = -1e12 * std::exp(-10.0 * t * t) * (y[0] - 2.0 - std::sin(t)) + std::cos(t);
            },
        .exact = [](double t) { return Values{2.0 + std::sin(t)}; }};
    EXPECT_LT(Solver(GetParam(), problem).dense_error(5.0), 3e-5);
}

INSTANTIATE_TEST_SUITE_P(Implicit, StiffTest, testing::Values("ode", "radau", "bdf"), method_name);

/// y' = A (y - g) + g' with g_i = 2 + sin(t + i), where A moves matter along a random graph at
/// rates from 1 to 1e6. Its factors fill in.
Problem random_network(int size) {
    std::mt19937 random(1);
    SparsePattern pattern;
    Values matrix;
    for (int j = 0; j < size; ++j) {
        std::set<int> rows{j};
        while (rows.size() < 9) {
            rows.insert(static_cast<int>(random() % size));
        }
        const double rate = std::pow(10.0, random() % 7);
        for (const int i : rows) {
            pattern.rows.push_back(i);
            matrix.push_back(i == j ? -8.0 * rate : rate);
        }
        pattern.column_starts.push_back(9 * (j + 1));
    }
    const auto exact = [size](double t) {
        Values g(size);
        std::ranges::generate(g, [&] { return 2.0 + std::sin(t++); });
        return g;
    };
    const auto rates = [=](double t, const double* y, double* f) {
        const Values g = exact(t);
        std::generate_n(f, size, [&] { return std::cos(t++); });
        for (std::size_t e = 0; e < matrix.size(); ++e) {
            f[pattern.rows[e]] += matrix[e] * (y[e / 9] - g[e / 9]);
        }
    };
    return {.start = exact(0.0),
            .rates = rates,
            .jacobian = [=](double, const double*, double* j) { std::ranges::copy(matrix, j); },
            .exact = exact,
            .pattern = pattern};
}

TEST(IterativeTest, ANetworkThatFillsInIsAsAccurateAsAny) {
    for (const char* method : {"bdf", "ode"}) {
        Solver solver(method, random_network(700));
        ASSERT_TRUE(ode::IterationMatrix::favours_iteration(solver));
        EXPECT_LT(solver.dense_error(1.0), 1e-5) << method;
        EXPECT_LT(solver.counts().steps, 500) << method;
    }
}

TEST(AutomaticTest, NeverDifferentiatesAProblemThatIsNotStiff) {
    for (const double tolerance : {1e-3, 1e-6, 1e-10}) {
        Solver solver("ode", harmonic_oscillator(), {.relative = tolerance, .absolute = tolerance});
        solver.run_to(1000.0);
        EXPECT_EQ(solver.linear, nullptr) << tolerance;
    }
}

TEST(AutomaticTest, FollowsStiffnessThatComesAndGoes) {
    Solver solver("ode", {.start = {0.0}, .rates = [](double t, const double* y, double* f) {
                              const double rate = 1e7 * std::exp(-0.02 * (t - 50.0) * (t - 50.0));
                              f[0] = -rate * (y[0] - std::sin(t)) + std::cos(t);
                          }});
    solver.run_to(10.0);
    EXPECT_EQ(solver.counts().implicit_steps, 0);
    solver.run_to(50.0);
    EXPECT_NE(solver.integrator->method(), "dopri5");
    solver.run_to(100.0);
    EXPECT_EQ(solver.integrator->method(), "dopri5");
    EXPECT_NEAR(solver.y(0), std::sin(100.0), 1e-5);
}

// The eigenvalues -10 +- 1000 i are where BDF of orders 3 to 5 is unstable for long steps.
TEST(AutomaticTest, IsNotHeldUpByAFastOscillationThatHasDiedAway) {
    Solver solver("ode",
                  {.start = {1.0, 0.0},
                   .rates =
                       [](double t, const double* y, double* f) {
                           f[0] = -10.0 * (y[0] - std::sin(t)) + 1000.0 * (y[1] - 1.0);
                           f[1] = -1000.0 * (y[0] - std::sin(t)) - 10.0 * (y[1] - 1.0);
                       }},
                  {.absolute = 1e-6});
    solver.run_to(20.0);
    const std::uint64_t before = solver.counts().steps;
    solver.run_to(100.0);
    // An explicit method would take 24,000 steps.
    EXPECT_LT(solver.counts().steps - before, 2000);
}

TEST(AutomaticTest, TakesAOneStepMethodOnlyWhileRestartsAreFrequent) {
    Solver solver("ode", prothero_robinson(1e6), {.absolute = 1e-6});
    for (int n = 1; n <= 100; ++n) {
        solver.run_to(0.1 * n);
        solver.integrator->restart(solver.time(), solver.integrator->state().data());
    }
    EXPECT_EQ(solver.integrator->method(), "radau");
    solver.run_to(30.0);
    EXPECT_EQ(solver.integrator->method(), "bdf");
    EXPECT_NEAR(solver.y(0), std::sin(30.0), 1e-5);
}

// Stability limits the explicit step to 0.03, but the cap keeps an implicit one from being longer,
// and a full matrix makes that the dearer.
TEST(AutomaticTest, SpendsLittleOnTrialsThatDoNotPay) {
    const Problem problem{
        .start = Values(40, 0.0), .rates = [](double t, const double* y, double* f) {
            std::transform(y, y + 40, f,
                           [t](double value) { return 100.0 * (std::sin(t) - value); });
        }};
    Solver solver("ode", problem, {.relative = 1e-3, .absolute = 1e-3, .max_step = 0.03});
    solver.run_to(300.0);
    EXPECT_GT(solver.counts().implicit_steps, 0);
    EXPECT_LT(solver.counts().implicit_steps, solver.counts().steps / 20);
}

}  // namespace
}  // namespace ecell::test
