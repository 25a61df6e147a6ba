"""How Steppers take turns and interrupt one another."""

import math

import numpy as np
import pytest
from pytest import approx

from ecell import Builder, ModelError, SimulationError


def ticking(interval=0.1, **properties):
    builder = Builder().parameters(n=0)
    builder.stepper("clock", "DiscreteTimeStepper", StepInterval=interval, **properties)
    return builder.assignment("n", "n + 1", stepper="clock")


def test_ticks_fall_on_the_output_grid():
    result = ticking().build().simulate(100, points=1001, select=["n"])
    assert list(result["n"]) == list(range(1001))


@pytest.mark.parametrize("interval", [0.1, 0.3, 0.007])
def test_a_sum_of_runs_meets_each_tick(interval):
    model = ticking(interval).build()
    for tick in range(1, 200):
        model.run(interval)
        assert model["n"] == tick


def test_a_tick_cuts_the_step_of_the_ode_that_reads_it():
    # x is the area under the staircase.
    result = ticking(1).ode("x", "n", initial=0).build().simulate(10.5, select=["x"])
    assert result["x"][-1] == approx(45 + 5)


def test_a_tick_reads_the_ode_at_its_own_time():
    builder = Builder().ode("x", "-x", initial=1).parameters(total=0)
    builder.stepper("clock", "DiscreteTimeStepper", StepInterval=0.01)
    result = (
        builder.assignment("total", "total + x", stepper="clock")
        .build()
        .simulate(5, select=["total"])
    )
    assert result["total"][-1] == approx(sum(math.exp(-k / 100) for k in range(1, 501)), rel=1e-5)
    assert result.stats["restarts"] == 0


def test_a_tick_and_an_ode_change_one_variable():
    builder = (
        Builder().ode("x", "-x", initial=0).stepper("dose", "DiscreteTimeStepper", StepInterval=1)
    )
    result = builder.assignment("x", "x + 1", stepper="dose").build().simulate(4)
    assert result["x"][-1] == approx(sum(math.exp(-k) for k in range(4)), rel=1e-5)


@pytest.mark.parametrize(("priority", "seen"), [(-1, 3), (1, 2)])
def test_of_steppers_due_together_the_lower_priority_acts_first(priority, seen):
    builder = ticking(1, Priority=priority).parameters(seen=0)
    builder.stepper("other", "DiscreteTimeStepper", StepInterval=1)
    model = builder.assignment("seen", "n", stepper="other").build()
    model.run(3)
    assert model["seen"] == seen


def test_a_passive_stepper_fires_after_each_step_of_what_it_reads():
    builder = (
        Builder().ode("x", "-x", initial=1).parameters(firings=0).stepper("p", "PassiveStepper")
    )
    model = builder.assignment("firings", "firings + 1 + 0 * x", stepper="p").build()
    model.configure(method="euler", step=0.25)
    model.run(2.1)
    assert model["firings"] == 8
    model.run(0.1)
    assert model["firings"] == 8


def test_a_step_that_is_cut_reaches_passive_steppers_and_loggers():
    # x rises until the first tick, and falls from then on.
    builder = ticking(0.9).ode("x", "1 - 2 * n", initial=0).parameters(peak=0)
    builder.stepper("p", "PassiveStepper").assignment("peak", "max(peak, x)", stepper="p")
    model = builder.build()
    model.add_logger("x")
    model.run(1.5)
    assert (model["peak"], model.logged("x")["x"].max()) == approx((0.9, 0.9))


def test_a_stateless_passive_assignment_holds_at_every_time():
    builder = Builder().ode("x", "-y", initial=1).parameters(y=0).stepper("p", "PassiveStepper")
    result = builder.assignment("y", "2 * x", stepper="p").build().simulate(2, select=["y"])
    assert result["y"] == approx(2 * np.exp(-2 * result.time), rel=2e-5)


def test_a_passive_stepper_of_rules_is_shown_as_a_dependant():
    builder = ticking().parameters(y=0).stepper("p", "PassiveStepper")
    clock, passive = builder.assignment("y", "2 * n", stepper="p").build().steppers
    assert list(clock.dependants) == ["p"]
    assert (passive.next_time, list(passive.processes)) == (math.inf, ["Process:/:y_assignment"])


def test_a_passive_assignment_of_higher_priority_sees_the_old_value():
    builder = ticking(1).parameters(new=0, old=0).stepper("p", "PassiveStepper")
    model = (
        builder.assignment("new", "n", stepper="p").assignment("old", "new", stepper="p").build()
    )
    model["old_assignment.Priority"] = 1
    model.run(5)
    assert (model["new"], model["old"]) == (5, 4)


def test_passive_steppers_that_never_settle_are_an_error():
    builder = (
        ticking(1)
        .parameters(a=0, b=0)
        .stepper("p", "PassiveStepper")
        .stepper("q", "PassiveStepper")
    )
    builder.assignment("a", "b + n", stepper="p").assignment("b", "a + 1", stepper="q")
    with pytest.raises(SimulationError, match="without end"):
        builder.build().run(2)


def test_a_rate_on_a_discrete_time_stepper_is_refused():
    with pytest.raises(ModelError, match="DiscreteTimeStepper cannot run"):
        ticking().species(A=1).reaction("A ->", 1, stepper="clock").build().run(1)


def mixed():
    builder = ticking(0.37).species(G=20).parameters(peak=0, kicks=0)
    builder.stepper("ssa", "DiscreteEventStepper").stepper("p", "PassiveStepper")
    builder.reaction("-> G", rate="5 + x^2", stepper="ssa").reaction("G ->", 0.5, stepper="ssa")
    builder.ode("x", "G / 10 - delay(x, 0.2) + piecewise(1, sin(time) > 0, -n / 50)", initial=0)
    builder.event("x > 2", {"kicks": "kicks + 1", "x": 0}, delay=0.05)
    return builder.assignment("peak", "max(peak, x)", stepper="p").build(seed=3)


NAMES = ["x", "G", "n", "peak", "kicks"]


def test_looking_never_changes_a_run():
    coarse = mixed().simulate(20, points=2, select=NAMES).values[-1]
    assert coarse[-1] > 0
    assert list(mixed().simulate(20, points=1777, select=NAMES).values[-1]) == list(coarse)
    model = mixed()
    model.add_logger("x")
    for _ in range(64):
        model.run(20 / 64)
        assert model.steppers
        model = model.copy()
    assert [model[name] for name in NAMES] == list(coarse)


def test_stepping_gives_the_same_run():
    model = mixed()
    model.step(500)
    time = model.time
    model.run(0)
    other = mixed()
    other.run(time)
    assert [model[name] for name in NAMES] == [other[name] for name in NAMES]


def test_max_steps_ends_a_run_that_stays_usable():
    model = ticking().build(max_steps=50)
    with pytest.raises(SimulationError, match="max_steps"):
        model.run(100)
    assert model["n"] == round(model.time * 10)
    model.configure(max_steps=None)
    model.run(100 - model.time)
    assert model["n"] == 1000
