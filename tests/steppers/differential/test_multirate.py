"""Several differential Steppers in one model, against exact solutions."""

import numpy as np
import pytest

import ecell


def linear(start, terms, methods, **options):
    """Build y' = sum of A y, each matrix on a Stepper of its own. Return it and its solution."""
    builder = ecell.Builder().species({f"y{i}": value for i, value in enumerate(start)})
    assign = {}
    for k, (matrix, method) in enumerate(zip(terms, methods, strict=True)):
        for i, row in enumerate(matrix):
            if any(row):
                rate = " + ".join(f"({a!r}) * y{j}" for j, a in enumerate(row) if a)
                builder.reaction(f"-> y{i}", rate=rate, name=f"r{k}_{i}")
                assign[f"r{k}_{i}"] = f"{method}:{k}"
    rates, modes = np.linalg.eig(np.sum(terms, axis=0))
    weights = np.linalg.solve(modes, start)
    return builder.build(assign=assign, **options), lambda t: np.real(
        (np.exp(np.outer(t, rates)) * weights) @ modes.T
    )


def error(result, exact):
    expected = exact(result.time)
    return (np.abs(result.values - expected).max(axis=0) / np.abs(expected).max(axis=0)).max()


def methods_of(result):
    return {method.split()[0] for method in result.stats["methods"].values()}


def oscillator(methods, **options):
    return linear([1, 0], [[[0, 1], [0, 0]], [[0, 0], [-1, 0]]], methods, **options)


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-8, 1e-10])
@pytest.mark.parametrize("methods", [("ode", "ode"), ("radau", "rk23"), ("bdf", "rkck")])
def test_the_error_of_steppers_that_read_each_other_follows_the_tolerance(methods, rtol):
    model, exact = oscillator(methods, rtol=rtol)
    result = model.simulate(20, 201)
    assert methods_of(result) == {"multirate"}
    # Hundreds of steps may each err by the tolerance, and an oscillator damps none of it.
    assert error(result, exact) < 100 * rtol


def test_shared_variables_keep_their_total():
    forward = [[-2, 0, 0], [2, 0, 0], [0, 0, 0]]
    onward = [[0, 1, 0], [0, -1.5, 0], [0, 0.5, 0]]
    back = [[0, 0, 0.1], [0, 0, 0], [0, 0, -0.1]]
    model, exact = linear([9, 0, 0], [forward, onward, back], ["ode", "radau", "rk23"])
    result = model.simulate(10, 101)
    assert methods_of(result) == {"multirate"}
    assert error(result, exact) < 1e-5
    assert np.abs(result.values.sum(axis=1) - 9).max() < 1e-11


def test_a_shared_variable_keeps_its_relative_accuracy_as_it_decays():
    model, exact = linear([1], [[[-3]], [[2]]], ["ode", "ode"])
    result = model.simulate(12, 13)
    assert result.values == pytest.approx(exact(result.time), rel=1e-4)


def test_large_rates_that_cancel_do_not_loosen_the_tolerance():
    builder = ecell.Builder().species(x=1)
    builder.reaction("-> x", rate="1e5 * (2 + sin(t)) + cos(3 * t)", name="make")
    builder.reaction("x ->", rate="1e5 * (2 + sin(t))", name="take")
    result = builder.build().simulate(10, assign={"make": "rk23:a", "take": "ode:b"})
    assert result["x"] == pytest.approx(1 + np.sin(3 * result.time) / 3, abs=1e-4)


@pytest.mark.parametrize("speed", [1e3, 1e9])
def test_stiff_coupling_goes_over_to_one_method_and_says_so(speed):
    there = [[-speed, 0], [speed, -1]]
    back = [[0, speed], [0, -speed]]
    model, exact = linear([2, 0], [there, back], ["ode", "ode"], max_steps=20_000)
    result = model.simulate(10)
    assert methods_of(result) == {"joint"}
    assert error(result, exact) < 1e-5


def test_stiffness_within_one_stepper_is_no_reason_to_join():
    fast = [[-1e6, 1e6, 0], [0, 0, 0], [0, 0, 0]]
    slow = [[0, 0, 0], [0, 0, 1], [-1, 0, 0]]
    model, exact = linear([0, 1, 0], [fast, slow], ["radau", "dopri5"], max_steps=20_000)
    result = model.simulate(10)
    assert set(result.stats["methods"].values()) == {"multirate radau+dopri5"}
    assert error(result, exact) < 1e-4


def test_a_fixed_step_keeps_its_grid():
    # Euler's x is (1 - h)^n at the grid and straight between, so y is a sum of trapezia.
    model, _ = linear([1, 0], [[[-1, 0], [0, 0]], [[0, 0], [1, 0]]], ["euler", "ode"], step=0.1)
    result = model.simulate(3, 31, rtol=1e-9)
    x = 0.9 ** np.arange(31)
    assert result["y0"] == pytest.approx(x, rel=1e-13)
    assert result["y1"][1:] == pytest.approx(np.cumsum(0.05 * (x[1:] + x[:-1])), rel=1e-7)


def test_two_euler_steppers_that_read_each_other_are_eulers_method():
    model, _ = oscillator(["euler", "euler"], step=0.01)
    result = model.simulate(5, 6)
    expected = (1 - 0.01j) ** (100 * np.arange(6))
    assert result["y0"] + 1j * result["y1"] == pytest.approx(expected, abs=1e-5)


def test_fixed_steps_of_different_lengths_keep_their_own_grids():
    builder = ecell.Builder().species(x=1, y=0)
    builder.stepper("a", "FixedODE1Stepper", StepInterval=0.1)
    builder.stepper("b", "FixedODE1Stepper", StepInterval=0.03)
    builder.reaction("x ->", rate="x", stepper="a").reaction("-> y", rate="x - y", stepper="b")
    result = builder.build().simulate(6, 2)
    y = 0.0
    for n in range(200):
        y += 0.03 * (np.interp(0.03 * n, 0.1 * np.arange(61), 0.9 ** np.arange(61)) - y)
    assert result.values[-1] == pytest.approx([0.9**60, y], rel=1e-11)


@pytest.mark.parametrize("method", ["rk4", "ab4", "gear"])
def test_a_fixed_step_in_a_cycle_with_an_adaptive_one(method):
    model, exact = oscillator([method, "ode"], step=0.01)
    result = model.simulate(20)
    assert methods_of(result) == {"multirate"}
    assert error(result, exact) < 1e-4


@pytest.mark.parametrize("method", ["ode", "radau"])
@pytest.mark.parametrize("moment", [137.3, 420.0, 811.9])
def test_a_slow_stepper_does_not_step_over_a_pulse_from_a_fast_one(method, moment):
    # u rises logistically through 1/2 at the given moment, so 20 u (1 - u) has the integral 1.
    builder = ecell.Builder().species(c=0, u=0, total=1)
    builder.reaction("-> c", rate="cos(20 * t)", name="clock")
    builder.reaction("-> u", rate=f"10 / (1 + cosh(min(20 * abs(t - {moment}), 99)))", name="rise")
    builder.reaction("-> total", rate="20 * u * (1 - u)", name="count")
    assign = {"clock": "ode:a", "rise": "ode:a", "count": f"{method}:b"}
    result = builder.build().simulate(moment + 2, 2, assign=assign, rtol=1e-8)
    assert result["total"][-1] == pytest.approx(2, abs=1e-4)


def test_a_slow_stepper_does_not_step_over_a_pulse_in_time():
    builder = ecell.Builder().species(x=1, y=0, total=1)
    builder.reaction("-> x", rate="y", name="dx").reaction("-> y", rate="-x", name="dy")
    builder.reaction("-> total", rate="exp(-((t - 70) / 0.01)^2) * (1 + 1e-9 * x)", name="count")
    result = builder.build().simulate(100, 2, assign={"count": "ode:slow"})
    assert result["total"][-1] == pytest.approx(1 + 0.01 * np.sqrt(np.pi), abs=1e-5)


def test_events_and_piecewise_rates_reach_across_steppers():
    # The phase turns back each time that x falls to 0, and y is counted while it is positive.
    builder = ecell.Builder().species(x=1, y=0, area=0)
    builder.reaction("-> x", rate="y", name="dx").reaction("-> y", rate="-x", name="dy")
    builder.reaction("-> area", rate="piecewise(y, y > 0, 0)", name="count")
    builder.event("x < 0", {"y": "-y"})
    assign = {"dx": "ode:a", "dy": "ode:b", "count": "ode:c"}
    result = builder.build().simulate(4 * np.pi, 38, assign=assign, rtol=1e-8)
    assert methods_of(result) == {"multirate", "events"}
    assert result["x"] == pytest.approx(np.abs(np.cos(result.time)), abs=1e-6)
    assert result["area"][-1] == pytest.approx(4, abs=1e-6)


def test_each_stepper_has_its_own_tolerance():
    def run(tolerance):
        builder = ecell.Builder().species(x=1, y=1)
        builder.stepper("a", "ODE23Stepper", Tolerance=1e-9)
        builder.stepper("b", "ODE23Stepper", Tolerance=tolerance)
        builder.reaction("x ->", rate="0.1 * x", stepper="a")
        builder.reaction("-> y", rate="x * cos(20 * t)", stepper="b")
        return builder.build().simulate(10)

    tight, loose = run(1e-9), run(1e-4)
    assert loose.stats["steps"] < 0.2 * tight.stats["steps"]
    assert loose["x"] == pytest.approx(np.exp(-0.1 * loose.time), rel=1e-7)


def test_a_blow_up_is_an_error_only_when_it_is_reached():
    builder = ecell.Builder().species(x=1, y=1)
    builder.reaction("-> x", rate="x * y", name="dx").reaction("-> y", rate="x * y", name="dy")
    model = builder.build(assign={"dx": "ode:a", "dy": "ode:b"})
    assert model.simulate(0.99, 2)["x"][-1] == pytest.approx(100, rel=1e-3)
    with pytest.raises(ecell.SimulationError) as failure:
        model.simulate(2)
    assert failure.value.time == pytest.approx(1, abs=1e-4)


def test_neither_the_grid_nor_the_division_of_a_run_matters():
    model, _ = oscillator(["ode", "radau"])
    expected = model.simulate(8, 2).values[-1]
    assert (model.simulate(8, 777).values[-1] == expected).all()
    for _ in range(64):
        model.run(0.125)
        model = model.copy()
    assert [model["y0"], model["y1"]] == list(expected)
