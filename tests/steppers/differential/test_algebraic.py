"""Algebraic rules and fast reactions."""

import math

import numpy as np
import pytest
from pytest import approx

from ecell import Builder, ModelError, SimulationError


def cubic():
    """y^3 = x and x' = -3 x, so y = 2 exp(-t)."""
    builder = Builder().ode("x", "-3 * x", initial=8).parameters(y=0)
    return builder.algebraic("y", "y^3 = x")


def test_the_start_is_made_consistent():
    model = cubic().build()
    assert model["y"] == approx(2)
    result = model.simulate(3, select=["y"])
    assert result["y"] == approx(2 * np.exp(-result.time), rel=2e-5)


def test_an_event_moves_the_algebraic_variable_at_once():
    builder = cubic().parameters(seen=0).event("time >= 1", {"x": 27})
    builder.event("y > 2.5", {"seen": "y"})
    result = builder.build().simulate(times=[1, 2], select=["y", "seen"])
    assert result["y"] == approx([3, 3 / math.e], rel=2e-5)
    assert result["seen"] == approx([3, 3])


def test_a_trigger_on_an_algebraic_variable_fires_once():
    builder = cubic().parameters(n=0, k=0).ode("z", "k", initial=0)
    builder.event("y < 1", {"n": "n + 1", "k": 1})
    result = builder.build().simulate(3, select=["n", "z"])
    assert result.values[-1] == approx([1, 3 - math.log(2)], rel=1e-5)


@pytest.mark.parametrize("method", ["ode", "bdf"])
@pytest.mark.parametrize("start", [1e3, 1e6])
def test_a_variable_leaves_zero_at_a_late_switch(method, start):
    builder = Builder().parameters(y=1).ode("z", f"piecewise(1, time >= {start}, 0)", initial=0)
    model = builder.algebraic("y", "y + y^3 = 2 + z").build()
    result = model.simulate(times=[start + 8], select=["y", "z"], method=method)
    assert result.values[0] == approx([2, 8], rel=2e-5)


def test_equations_alone_follow_time():
    builder = Builder().parameters(a=0, b=0).algebraic("a", "a + b = sin(time)")
    result = builder.algebraic("b", "a - b = 1").build().simulate(20, select=["a"])
    assert result["a"] == approx((1 + np.sin(result.time)) / 2, abs=1e-5)


def test_a_switch_in_an_equation_makes_its_variable_jump():
    builder = Builder().parameters(y=0).algebraic("y", "y = piecewise(1, time < 1, 5)")
    result = builder.ode("x", "y", initial=0).build().simulate(2, points=2, select=["x", "y"])
    assert result.values[-1] == approx([6, 5])


def test_an_initial_assignment_reads_the_solution():
    assert cubic().parameters(twice="2 * y").build()["twice"] == approx(4)


def test_setting_what_an_equation_determines_names_it():
    with pytest.raises(ModelError, match="y_equation"):
        cubic().build()["y"] = 1


def test_an_overdetermined_model_names_both_equations():
    with pytest.raises(ModelError, match=r"(?s)y_equation.*overdetermined.*y_equation"):
        cubic().algebraic("y", "y = 1").build()


def test_an_equation_with_no_solution_is_an_error():
    builder = Builder().parameters(y=1).algebraic("y", "y^2 = 1 - time")
    with pytest.raises(SimulationError, match="Variable:/:y") as failure:
        builder.build().simulate(2)
    assert failure.value.time == approx(1, abs=1e-3)


def test_an_explicit_method_is_refused():
    with pytest.raises(ModelError, match="dopri5"):
        cubic().build().simulate(1, method="dopri5")


def test_a_fast_reaction_shares_a_slow_loss():
    # B = 2 A at all times, so the total decays at 2 / 3.
    builder = Builder().species(A=3, B=0).reaction("A <-> B", (2, 1), fast=True).reaction("B ->", 1)
    result = builder.build().simulate(3)
    assert result["A"] == approx(np.exp(-2 * result.time / 3), rel=2e-5)
    assert result["B"] == approx(2 * result["A"], rel=2e-5)


def test_fast_binding_takes_the_root_with_positive_amounts():
    builder = Builder().species(A=1, B=2, C=0).reaction("A + B <-> C", (1e3, 1), fast=True)
    total = 3 + 1e-3
    assert builder.build()["C"] == approx((total - math.sqrt(total**2 - 8)) / 2)


@pytest.mark.parametrize(("k", "amounts"), [(1, [0, 6]), (-1, [6, 0]), (0, [3, 3])])
def test_of_two_equilibria_a_fast_reaction_takes_the_one_that_it_flows_to(k, amounts):
    builder = Builder().species(A=3, B=3).parameters(k=k)
    model = builder.reaction("A -> B", rate="k * A * B", fast=True).build()
    assert model.simulate(1).values[-1] == approx(amounts, abs=1e-9)


def test_a_fast_reaction_that_is_switched_off_leaves_its_species_to_the_slow_ones():
    builder = Builder().species(A=0, B=0).parameters(k=0).reaction("-> A", rate=1)
    builder.reaction("A -> B", "k", fast=True).event("time >= 2", {"k": 1})
    result = builder.build().simulate(times=[1, 3], select=["A", "B"])
    assert result.values.ravel() == approx([1, 0, 0, 3], abs=1e-9)


def test_a_cycle_of_fast_reactions_has_one_equilibrium():
    builder = Builder().species(A=7, B=0, C=0).reaction("A <-> B", (2, 1), fast=True)
    builder.reaction("B <-> C", (2, 1), fast=True).reaction("A <-> C", (4, 1), fast=True)
    assert builder.build().simulate(1).values[-1] == approx([1, 2, 4])
