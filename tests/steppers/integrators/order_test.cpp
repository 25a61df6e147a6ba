#include <gtest/gtest.h>

#include <cmath>
#include <ostream>

#include "tests/steppers/integrators/problems.hpp"

namespace ecell::test {
namespace {

struct Orders {
    std::string_view method;
    int at_end;
    int dense;  ///< Of the error between the points, which the local error of the polynomial caps

    explicit operator std::string() const { return std::string(method); }
};

std::ostream& operator<<(std::ostream& stream, const Orders& orders) {
    return stream << orders.method;
}

struct Errors {
    double at_end = 0.0;
    double dense = 0.0;
};

/// Takes even steps from 0 to 2. The tolerance is so loose that none is rejected, and each is
/// proposed, so an adaptive method shows its bare formula.
Errors errors_with(std::string_view method, const Problem& problem, int steps, double tolerance) {
    const double h = 2.0 / steps;
    Solver solver(method, problem, {.relative = tolerance, .absolute = tolerance, .step = h});
    Errors errors;
    for (int n = 1; n <= steps; ++n) {
        solver.integrator->propose(2.0 * h);
        EXPECT_EQ(solver.step(n * h).status, StepOutcome::accepted);
        EXPECT_EQ(solver.time(), n * h);
        const double inside = (n - 0.25) * h;
        for (std::size_t i = 0; i < problem.start.size(); ++i) {
            const double value = solver.integrator->interpolant().value(i, inside);
            errors.dense = std::max(errors.dense, std::abs(value - problem.exact(inside)[i]));
            errors.at_end =
                std::max(errors.at_end, std::abs(solver.y(i) - problem.exact(n * h)[i]));
        }
    }
    return errors;
}

class OrderTest : public testing::TestWithParam<Orders> {};

TEST_P(OrderTest, HalvingTheStepDividesTheErrorByTwoToTheOrder) {
    const auto [method, at_end, dense] = GetParam();
    // A fixed-step method uses the tolerance only to solve its equations.
    const double tolerance = find_method(method).is_fixed_step ? 1e-9 : method == "rk23" ? 1 : 1e-6;
    const int steps = at_end == 5 ? 64 : 128;
    const Errors coarse = errors_with(method, smooth_problem(), steps, tolerance);
    const Errors fine = errors_with(method, smooth_problem(), 2 * steps, tolerance);
    EXPECT_NEAR(std::log2(coarse.at_end / fine.at_end), at_end, 0.3);
    EXPECT_NEAR(std::log2(coarse.dense / fine.dense), dense, 0.3);
}

INSTANTIATE_TEST_SUITE_P(
    Methods, OrderTest,
    testing::Values(Orders{"dopri5", 5, 5}, Orders{"radau", 5, 4}, Orders{"rk23", 3, 3},
                    Orders{"rkf45", 5, 5}, Orders{"fehlberg", 5, 5}, Orders{"rkck", 5, 5},
                    Orders{"cash-karp", 5, 5}, Orders{"euler", 1, 1}, Orders{"rk4", 4, 4},
                    Orders{"ab1", 1, 1}, Orders{"ab2", 2, 2}, Orders{"ab3", 3, 3},
                    Orders{"ab4", 4, 4}, Orders{"adams-bashforth", 4, 4}, Orders{"am1", 1, 1},
                    Orders{"am2", 2, 2}, Orders{"am3", 3, 3}, Orders{"am4", 4, 4},
                    Orders{"adams-moulton", 4, 4}, Orders{"gear1", 1, 1}, Orders{"gear2", 2, 2},
                    Orders{"gear3", 3, 3}, Orders{"gear4", 4, 4}, Orders{"gear", 4, 4}),
    method_name);

TEST(GearTest, KeepsItsOrderUnderAConstraint) {
    for (int order = 1; order <= 4; ++order) {
        const std::string method = "gear" + std::to_string(order);
        const Errors coarse = errors_with(method, constrained_problem(), 128, 1e-10);
        const Errors fine = errors_with(method, constrained_problem(), 256, 1e-10);
        EXPECT_NEAR(std::log2(coarse.at_end / fine.at_end), order, 0.3) << method;
    }
}

TEST(GearTest, StartsStablyFarFromTheSlowSolution) {
    for (const char* method : {"gear1", "gear2", "gear3", "gear4", "am1"}) {
        Problem problem = prothero_robinson(1e8);
        problem.start = {1.0};
        Solver solver(method, problem, {.step = 0.1});
        for (int n = 0; n < 10; ++n) {
            ASSERT_EQ(solver.step().status, StepOutcome::accepted);
            // The offset of 1 is divided by about h rate = 1e7.
            EXPECT_NEAR(solver.y(0), std::sin(solver.time()), 2e-6) << method;
        }
    }
}

// The reference at t = 40 is from Hairer & Wanner's test set.
TEST(GearTest, SolvesRobertsonWithStepsFarBeyondItsFastScale) {
    for (const char* method : {"gear1", "gear4"}) {
        Solver solver(method, robertson(), {.absolute = 1e-12, .step = 0.1});
        ASSERT_EQ(solver.run_to(40.0).status, StepOutcome::accepted);
        EXPECT_NEAR(solver.y(0), 0.7158270687, 1e-3) << method;
    }
}

TEST(FixedStepTest, OneStepMethodsGiveTheirTextbookFactors) {
    const Problem decay{.start = {1.0},
                        .rates = [](double, const double* y, double* f) { f[0] = -y[0]; }};
    const std::pair<const char*, double> factors[] = {{"euler", 0.5},     {"ab1", 0.5},
                                                      {"am1", 1.0 / 1.5}, {"gear1", 1.0 / 1.5},
                                                      {"am2", 0.6},       {"rk4", 233.0 / 384}};
    for (const auto& [method, factor] : factors) {
        Solver solver(method, decay, {.step = 0.5});
        solver.run_to(2.0);
        EXPECT_NEAR(solver.y(0), std::pow(factor, 4), 1e-12) << method;
    }
}

TEST(FixedStepTest, TheGridDoesNotDrift) {
    Solver tenths("euler", harmonic_oscillator(), {.step = 0.1});
    Solver odd("euler", harmonic_oscillator(), {.step = 0.07});
    for (int n = 1; n <= 1000; ++n) {
        tenths.step();
        odd.step();
        ASSERT_EQ(tenths.time(), n / 10.0);
        ASSERT_EQ(odd.time(), n * 0.07);
    }
}

TEST(FixedStepTest, ReturnsToTheGridAfterARestartOrAStop) {
    for (const char* method : {"rk4", "ab4", "am4", "gear4"}) {
        Solver solver(method, harmonic_oscillator(), {.step = 0.01});
        solver.run_to(0.1);
        solver.integrator->restart(0.093, solver.problem.exact(0.093).data());
        solver.step();
        EXPECT_EQ(solver.time(), 0.1);
        solver.run_to(0.2037);
        solver.step();
        EXPECT_EQ(solver.time(), 0.21);
        // An error of order h^4; a history at the wrong spacing would give h^2.
        EXPECT_LT(solver.dense_error(1.0), 1e-8) << method;
    }
}

TEST(FixedStepTest, ACapDividesTheStep) {
    Solver solver("rk4", harmonic_oscillator(), {.step = 1.0, .max_step = 0.3});
    solver.step();
    EXPECT_EQ(solver.time(), 0.25);
}

TEST(FixedStepTest, ReportsAnImplicitEquationWithoutASolution) {
    // y = 1 + y^2 has no real root.
    Solver solver(
        "am1",
        {.start = {1.0}, .rates = [](double, const double* y, double* f) { f[0] = y[0] * y[0]; }},
        {.step = 1.0});
    EXPECT_NE(solver.step().status, StepOutcome::accepted);
    EXPECT_EQ(solver.y(0), 1.0);
}

}  // namespace
}  // namespace ecell::test
