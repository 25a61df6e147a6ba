import math

import numpy as np
import pytest
from pytest import approx

from ecell import Builder, ModelError, SimulationError


def delayed_decay(t, lag):
    """x' = -x(t - lag) with x = 1 before the start, by the method of steps."""
    count = min(int(t / lag) + 1, 60)
    return sum((-(t - (n - 1) * lag)) ** n / math.factorial(n) for n in range(count + 1))


@pytest.mark.parametrize("method", ["ode", "radau"])
@pytest.mark.parametrize("lag", [1.3, 0.25, 1e-3, 1e-7])
def test_a_constant_delay_of_any_length(lag, method):
    model = Builder().ode("x", f"-delay(x, {lag})", initial=1).build()
    result = model.simulate(6, points=13, method=method)
    assert result["x"] == approx([delayed_decay(t, lag) for t in result.time], abs=2e-5)
    assert result.stats["steps"] < 3000


def test_no_delay_is_the_present():
    result = Builder().ode("x", "-delay(x, 0)", initial=1).build().simulate(3)
    assert result["x"] == approx(np.exp(-result.time), rel=2e-5)


def test_a_delay_that_grows_from_nothing():
    # The pantograph equation x' = x(t / 2) has the series sum of t^n / (n! 2^(n (n - 1) / 2)).
    exact = sum(4**n / math.factorial(n) / 2 ** (n * (n - 1) / 2) for n in range(30))
    result = Builder().ode("x", "delay(x, time / 2)", initial=1).build().simulate(4)
    assert result["x"][-1] == approx(exact, rel=1e-5)


def test_a_delay_that_depends_on_the_state():
    # c = t / 2, so y' = x(t / 2) = cos(t / 2).
    builder = Builder().ode("c", 0.5, initial=0).ode("x", "-sin(time)", initial=1)
    result = builder.ode("y", "delay(x, c)", initial=0).build().simulate(10)
    assert result["y"] == approx(2 * np.sin(result.time / 2), abs=5e-5)


def test_a_short_pulse_in_the_past_comes_back():
    builder = Builder().parameters(u=0).ode("x", "delay(u, 100)", initial=0)
    builder.event("time >= 5", {"u": 1000}).event("time >= 5.001", {"u": 0})
    assert builder.build().simulate(times=[104, 500])["x"] == approx([0, 1], abs=1e-6)


def test_a_delayed_expression_takes_time_back_too():
    builder = Builder().ode("x", 1, initial=0).rule("y", "delay(x * time, 2)")
    assert builder.build().simulate(times=[1, 5], select=["y"])["y"] == approx([0, 9])


def test_nothing_moved_before_the_start():
    builder = Builder().ode("x", "3 + time", initial=0).rule("y", "delay(rateOf(x), 2)")
    builder.rule("z", "rateOf(delay(x, 2))")
    result = builder.build().simulate(times=[1, 2, 3], select=["y", "z"])
    assert result["y"] == approx([0, 3, 4])
    assert result["z"] == approx([0, 3, 4])


def test_delays_nest():
    builder = Builder().ode("x", 1, initial=0).rule("y", "delay(delay(x, 1), 2)")
    result = builder.build().simulate(50, points=11, select=["y"], max_step=0.01)
    assert result["y"] == approx(np.maximum(result.time - 3, 0))


def test_an_initial_assignment_of_time_is_the_past():
    # sin solves x' = -x(t - pi / 2).
    result = Builder().ode("x", "-delay(x, pi / 2)", initial="sin(time)").build().simulate(10)
    assert result["x"] == approx(np.sin(result.time), abs=5e-5)


def test_a_trigger_reads_the_past():
    builder = Builder().ode("x", 1, initial=0).parameters(at=0)
    builder.event("delay(x, 3) > 2", {"at": "time"})
    assert builder.build().simulate(9, select=["at"])["at"][-1] == approx(5)


def test_the_past_survives_a_change_of_method():
    model = Builder().ode("x", "-delay(x, 1)", initial=1).build()
    model.run(1.5)
    model.configure(method="radau")
    model.run(1.5)
    assert model["x"] == approx(-1 / 6, abs=1e-5)


def test_the_past_that_nothing_can_reach_is_dropped():
    builder = Builder().parameters(lag=0.1).ode("x", "cos(time) - delay(x, lag)", initial=0)
    model = builder.build()
    model.run(500)
    model["lag"] = 400
    with pytest.raises(SimulationError, match="no longer kept"):
        model.run(1)


def test_a_negative_delay_names_its_process():
    with pytest.raises(ModelError, match=r"(?s)x_rate.*negative"):
        Builder().parameters(lag=-1).ode("x", "delay(x, lag)", initial=1).build().simulate(1)
    with pytest.raises(SimulationError, match=r"(?s)x_rate.*negative") as failure:
        Builder().ode("x", "-delay(x, 1 - time)", initial=1).build().simulate(2)
    assert failure.value.time == approx(1)
