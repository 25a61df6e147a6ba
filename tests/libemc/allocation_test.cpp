// Counts calls of operator new while a model with every kind of Stepper runs.

#include <gtest/gtest.h>

#include <cstdlib>
#include <new>
#include <string>

#include "libemc/simulator.hpp"

namespace {
std::size_t allocations = 0;
}

// A sanitizer has its own of each form, whose memory must not reach our operator delete.
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
    ++allocations;
    return std::malloc(size);
}
void* operator new(std::size_t size) {
    if (void* memory = operator new(size, std::nothrow)) {
        return memory;
    }
    throw std::bad_alloc();
}
void operator delete(void* memory) noexcept {
    std::free(memory);
}
void operator delete(void* memory, std::size_t /*size*/) noexcept {
    std::free(memory);
}

namespace ecell {
namespace {

using List = Polymorph::List;

Edit process(const std::string& class_name, const std::string& id, const std::string& target,
             const std::string& expression, const std::string& stepper) {
    List references;
    for (const std::string name : {"x", "v", "n", "ticks", "peak"}) {
        references.emplace_back(List{name, ":.:" + name, name == target ? 1 : 0});
    }
    return {Edit::create,
            "Process:/:" + id,
            class_name,
            {{"VariableReferenceList", references},
             {"Expression", expression},
             {"StepperID", stepper}}};
}

/// An oscillator with a switch, a delay and an event, and one Stepper of each other kind.
Simulator mixed_model() {
    std::vector<Edit> edits{
        {Edit::create, "Stepper::ode", "ODEStepper"},
        {Edit::create, "Stepper::ssa", "DiscreteEventStepper"},
        {Edit::create, "Stepper::clock", "DiscreteTimeStepper", {{"StepInterval", 0.5}}},
        {Edit::create, "Stepper::passive", "PassiveStepper"},
        {Edit::update, "System::/", "", {{"StepperID", "ode"}}}};
    for (const std::string name : {"x", "v", "n", "ticks", "peak"}) {
        edits.push_back({Edit::create, "Variable:/:" + name, "Variable", {{"Value", 1.0}}});
    }
    edits.push_back(process("ExpressionFluxProcess", "dx", "x", "v", "ode"));
    edits.push_back(process(
        "ExpressionFluxProcess", "dv", "v",
        "3 * (1 - x * x) * v - delay(x, 0.01) + 0.1 * abs(x) + 0.1 * sin(n + ticks)", "ode"));
    edits.push_back(process("ExpressionFluxProcess", "birth", "n", "1 + x * x", "ssa"));
    edits.push_back(process("ExpressionAssignmentProcess", "tick", "ticks", "ticks + 1", "clock"));
    edits.push_back(
        process("ExpressionAssignmentProcess", "top", "peak", "max(peak, x)", "passive"));
    edits.push_back({Edit::create,
                     "Process:/:reset",
                     "EventProcess",
                     {{"VariableReferenceList", List{List{"n", ":.:n"}, List{"x", ":.:x"}}},
                      {"Trigger", "x > 1"},
                      {"Delay", "0.1"},
                      {"AssignmentList", List{Polymorph(List{"n", "0"})}}}});
    return Simulator::build(edits);
}

class AllocationTest : public testing::TestWithParam<const char*> {};

TEST_P(AllocationTest, ARunUnderWayAllocatesNothing) {
    Simulator simulator = mixed_model();
    Options options{.step = std::string(GetParam()) == "rk4" ? std::optional(0.01) : std::nullopt,
                    .seed = 1};
    options.assign = {{"dx", GetParam()}, {"dv", GetParam()}};
    simulator.configure(options);
    simulator.run(300.0);
    const std::uint64_t events = simulator.stats().counts.at("events");

    const std::size_t before = allocations;
    simulator.run(100.0);
    EXPECT_EQ(allocations, before);
    EXPECT_GT(simulator.stats().counts.at("events"), events);
}

INSTANTIATE_TEST_SUITE_P(Methods, AllocationTest, testing::Values("dopri5", "radau", "rk4"));

}  // namespace
}  // namespace ecell
