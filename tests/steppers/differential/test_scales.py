"""Default tolerances serve any units, and runs that cannot go on say so."""

import math

import numpy as np
import pytest
from pytest import approx

from ecell import Builder, SimulationError


@pytest.mark.parametrize("unit", [1e-24, 1.0, 1e20])
def test_accuracy_does_not_depend_on_the_unit(unit):
    builder = Builder().species(A=0, B=0).reaction("-> A", rate=unit).reaction("A -> B", 1)
    result = builder.build().simulate(3, points=4)
    assert result["B"][1:] / unit == approx([t - 1 + math.exp(-t) for t in (1, 2, 3)], rel=2e-5)


def test_a_trace_species_is_as_accurate_as_a_voltage_beside_it():
    builder = Builder().ode("v", "-1e-3 * v", initial=-70).ode("x", "-3 * x", initial=1e-21)
    assert builder.build().simulate(2)["x"][-1] == approx(1e-21 * math.exp(-6), rel=1e-4, abs=0)


@pytest.mark.parametrize("method", ["ode", "dopri5", "radau", "bdf"])
@pytest.mark.parametrize("turn", [5, 15])
def test_a_population_regrows_from_a_deep_trough(turn, method):
    # x = exp(t^2 / 2 - turn t) falls to 4e-6 or 1e-49.
    model = Builder().ode("x", f"(time - {turn}) * x", initial=1).build(method=method)
    assert model.simulate(2 * turn)["x"][-1] == approx(1, rel=2e-5 * turn**2)


def infection():
    """Cells I and virus V, which a drug clears for a while. I + V is exp(t^2 / 2 - 12 t)."""
    builder = (
        Builder()
        .species(I=0.5, V=0.5)
        .reaction("I -> V", rate="3 * I")
        .reaction("V -> I", rate="V")
    )
    builder.reaction("I -> I + V", rate="time * I").reaction("V -> V + I", rate="time * V")
    return builder.reaction("I ->", rate="12 * I").reaction("V ->", rate="12 * V").build()


def test_a_cycle_of_species_regrows_from_a_deep_trough():
    assert infection().simulate(24).values[-1].sum() == approx(1, rel=1e-3)


def test_it_does_so_in_an_ensemble():
    result = infection().ensemble(24, 2, set={"I": np.linspace(0.5, 8, 16)})
    assert result.values[:, -1].sum(axis=1) == approx(np.linspace(1, 8.5, 16), rel=1e-3)


def test_predator_and_prey_keep_their_invariant_through_near_extinction():
    builder = Builder().ode("x", "x * (1 - y)", initial=60).ode("y", "y * (x - 1)", initial=1)
    x, y = builder.build().simulate(200, points=401).values.T
    assert x.min() < 1e-20
    assert x - np.log(x) + y - np.log(y) == approx(61 - math.log(60), rel=1e-4)


def test_what_only_decays_is_not_followed_all_the_way_down():
    builder = Builder().species(A=1, B=0).reaction("A -> B", rate="A").reaction("B -> A", rate="B")
    model = builder.reaction("B ->", rate="B").build(method="radau")
    assert model.simulate(500).stats["steps"] < 1.3 * model.simulate(70).stats["steps"]


def test_a_sum_of_rounding_errors_does_not_stall_the_run():
    builder = Builder().ode("a", "cos(time)", initial=0.1).ode("b", "3 * cos(time)", initial=0.3)
    result = builder.ode("x", "a - b / 3", initial=0).build().simulate(100, max_steps=20_000)
    assert result["x"] == approx(0, abs=1e-9)


def test_a_quantity_passes_through_zero():
    builder = Builder().ode("x", "v", initial=1).ode("v", "-x", initial=0)
    result = builder.build().simulate(20)
    assert result["x"] == approx(np.cos(result.time), abs=5e-5)


def test_a_negative_quantity_stays_negative():
    assert Builder().ode("x", "x", initial=-1).build().simulate(3)["x"][-1] == approx(
        -math.exp(3), rel=1e-5
    )


def test_stiff_relaxation_follows_its_forcing_in_few_steps():
    builder = Builder().ode("x", "-1e8 * (x - sin(time)) + cos(time)", initial=0)
    result = builder.build().simulate(20, points=201)
    assert result["x"] == approx(np.sin(result.time), abs=2e-5)
    assert result.stats["steps"] < 2000


def test_van_der_pol_keeps_its_period_when_stiff():
    # The Test Set for IVP Solvers (Mazzia and Magherini 2008), problem VDPOL, at t = 2.
    builder = Builder().ode("x", "v", initial=2).ode("v", "1e6 * ((1 - x^2) * v - x)", initial=0)
    assert builder.build().simulate(2)["x"][-1] == approx(1.706167732170483, rel=1e-4)


@pytest.mark.parametrize(
    ("rate", "initial", "end"), [("1 + x^2", 0, math.pi / 2), ("exp(x)", 0, 1), ("-1 / x", 1, 0.5)]
)
def test_a_singularity_is_an_error_that_names_its_variable(rate, initial, end):
    model = Builder().ode("calm", "-calm", initial=1).ode("x", rate, initial=initial).build()
    with pytest.raises(SimulationError, match="Variable:/:x") as failure:
        model.simulate(5)
    assert failure.value.time == approx(end, rel=1e-4)


@pytest.mark.parametrize(
    ("method", "rtol"), [("ode", 1e-6), ("ode", 1e-9), ("radau", 1e-9), ("bdf", 1e-6)]
)
def test_a_late_ramp_moves_a_system_that_was_all_zero(method, rtol):
    model = Builder().ode("x", "piecewise(time - 400, time > 400, 0)", initial=0).build()
    assert model.simulate(402, method=method, rtol=rtol)["x"][-1] == approx(2, rel=10 * rtol)


@pytest.mark.parametrize("rtol", [1e-6, 1e-10])
def test_a_rate_that_starts_by_cancelling_does_not_stall_the_run(rtol):
    builder = Builder().ode("x", "1 - cos(time)", initial=0).ode("y", "x", initial=0)
    model = builder.ode("z", "-z", initial=1).build()
    result = model.simulate(2, rtol=rtol, max_steps=10_000)
    assert result["x"][-1] == approx(2 - math.sin(2), rel=10 * rtol)


def test_a_crawl_at_the_start_is_an_error():
    builder = Builder().ode("calm", "-calm", initial=1).ode("x", "1e90 * v", initial=1)
    with pytest.raises(SimulationError, match=r"(?s)Variable:/:[xv].*no step is short enough"):
        builder.ode("v", "-1e90 * x", initial=0).build().simulate(1, method="dopri5")


@pytest.mark.parametrize("method", ["ode", "dopri5", "radau", "bdf"])
@pytest.mark.parametrize("km", [1e-3, 1e-6, 1e-9])
def test_a_saturated_enzyme_stops_when_its_substrate_is_gone(km, method):
    builder = Builder().species(S=1, P=0).reaction("S -> P", rate=f"S / ({km} + S)")
    duration = 1 + 100 * km if method == "dopri5" else 50
    result = builder.build().simulate(duration, points=2, method=method, rtol=1e-4)
    assert result.values[-1] == approx([0, 1], abs=1e-6)


def test_a_switch_of_zero_order_stops_at_its_ceiling():
    builder = Builder().ode("x", "(1 - x) / (1e-5 + 1 - x)", initial=0)
    assert builder.build().simulate(10)["x"][-1] == approx(1)


@pytest.mark.parametrize("rate", ["1", "1 + 0 * y"])
def test_a_removable_pole_is_crossed(rate):
    builder = Builder().ode("x", rate, initial=0).ode("y", "(x^2 - 2) / (x - sqrt(2))", initial=0)
    assert builder.build().simulate(3)["y"][-1] == approx(4.5 + 3 * math.sqrt(2), rel=1e-5)


@pytest.mark.parametrize("method", ["ode", "radau", "bdf"])
@pytest.mark.parametrize("rtol", [1e-2, 1e-6])
def test_a_solution_is_followed_along_a_pole(rtol, method):
    # The gap x - y settles at 5e-9, which is far less than the tolerance.
    builder = Builder().ode("x", "1e-8 / (x - y) - 1", initial=2).ode("y", "1", initial=1)
    result = builder.build(method=method, rtol=rtol).simulate(10, max_steps=20_000)
    assert result["x"][-1] == approx(11, rel=rtol)
