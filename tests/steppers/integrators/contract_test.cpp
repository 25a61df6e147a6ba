#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <new>

#include "steppers/differential/integrators/step_control.hpp"
#include "tests/steppers/integrators/problems.hpp"

namespace {
thread_local std::size_t allocations = 0;
}

void* operator new(std::size_t size) {
    ++allocations;
    if (void* memory = std::malloc(size)) {
        return memory;
    }
    throw std::bad_alloc();
}
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
    ++allocations;
    return std::malloc(size);
}
void operator delete(void* memory) noexcept {
    std::free(memory);
}
void operator delete(void* memory, std::size_t /*size*/) noexcept {
    std::free(memory);
}

namespace ecell::test {

std::size_t allocation_count() {
    return allocations;
}

namespace {

std::vector<std::string_view> all_methods() {
    std::vector<std::string_view> names;
    for (const IntegrationMethod& method : integration_methods()) {
        names.push_back(method.name);
    }
    return names;
}

/// Stiff enough for "ode" to change its method back and forth, yet stable with the fixed step.
Solver relaxation(std::string_view method) {
    return {method, van_der_pol(100.0), {.step = 2e-4}};
}

void step_with_restarts(Solver& solver, int steps, bool looks) {
    for (int n = 1; n <= steps; ++n) {
        ASSERT_EQ(solver.step().status, StepOutcome::accepted);
        if (looks) {
            const Interpolant& interpolant = solver.integrator->interpolant();
            ASSERT_NEAR(interpolant.value(0, solver.time()), solver.y(0), 1e-12);
        }
        if (n % 97 == 0) {
            solver.integrator->restart(solver.time(), solver.integrator->state().data());
        }
    }
}

class ContractTest : public testing::TestWithParam<std::string_view> {};

TEST_P(ContractTest, SteppingAllocatesNothing) {
    Solver solver = relaxation(GetParam());
    step_with_restarts(solver, 1000, true);
    const std::size_t before = allocations;
    ASSERT_GT(before, 0);
    step_with_restarts(solver, 1000, true);
    EXPECT_EQ(allocations, before);
}

TEST_P(ContractTest, ACloneGivesTheSameBitsWhetherOrNotAnyoneLooks) {
    Solver original = relaxation(GetParam());
    Solver copy = relaxation(GetParam());
    for (const int steps : {1, 2, 30, 400, 700}) {
        copy.integrator = original.integrator->clone();
        step_with_restarts(original, steps, true);
        step_with_restarts(copy, steps, false);
        EXPECT_EQ(copy.time(), original.time());
        EXPECT_EQ(copy.y(0), original.y(0));
        EXPECT_EQ(copy.y(1), original.y(1));
    }
}

TEST_P(ContractTest, AnUndefinedRateIsAFailure) {
    Solver solver(GetParam(),
                  {.start = {1.0, 1.0, 1.0},
                   .rates =
                       [](double t, const double* y, double* f) {
                           f[0] = y[2];
                           f[1] = 0.0;
                           f[2] = t < 0.55 ? 1.0 : std::nan("");
                       }},
                  {.step = 0.1});
    const StepOutcome outcome = solver.run_to(1.0);
    EXPECT_EQ(outcome.status, StepOutcome::not_finite);
    EXPECT_EQ(outcome.culprit, 2);
    EXPECT_NEAR(solver.y(2), 1.0 + solver.time(), 1e-9);
}

INSTANTIATE_TEST_SUITE_P(Methods, ContractTest, testing::ValuesIn(all_methods()), method_name);

TEST(StepControlTest, RoughPowersAreNearTheExactOnes) {
    for (int k = -3000; k <= 3000; ++k) {
        const double x = 0.0137 * k;
        ASSERT_NEAR(ode::rough_exp2(x) / std::exp2(x), 1.03, 0.032);
        ASSERT_NEAR(ode::rough_log2(std::exp2(x)), x - 0.043, 0.044);
    }
}

}  // namespace
}  // namespace ecell::test
