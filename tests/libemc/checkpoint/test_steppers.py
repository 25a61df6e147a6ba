"""Every Stepper goes on bit for bit from its saved state."""

import json
import runpy
from pathlib import Path

import pytest
from checkpointing import assert_goes_on, restarts
from numpy.testing import assert_array_equal

import ecell
from ecell import Builder

CASE_FOLDER = Path(__file__).parents[2] / "cases"
CASES = json.loads((CASE_FOLDER / "cases.json").read_text())
ADAPTIVE = ["ode", "dopri5", "radau", "bdf", "rk23", "rkf45", "rkck", "rkc"]
FIXED = ["euler", "rk4", "adams-bashforth", "adams-moulton", "gear", "gear1"]
STOCHASTIC = ["ssa", "direct", "nrm", "rssa", "tau", "hybrid"]


@pytest.fixture(scope="module")
def network(examples):
    script = runpy.run_path(str(examples / "random_network.py"))

    def load(size, scale=1, **options):
        amounts, reactions = script["generate"](size, stiff=scale == 1)
        if scale != 1:
            amounts = [round(scale * amount) for amount in amounts]
            reactions = [each._replace(k=each.k**0.1 / scale) for each in reactions]
        return ecell.loads(script["as_net"](amounts, reactions), **options)

    return load


def relaxation(mu):
    return Builder().ode("x", "y", initial=2).ode("y", f"{mu} * ((1 - x^2) * y - x)", initial=0)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "error" not in case])
def test_each_case(name):
    options = dict(CASES[name]["arguments"])
    duration = options.pop("duration")
    for key in ("points", "select", "runs"):
        options.pop(key, None)
    model = ecell.load(CASE_FOLDER / f"{name.removesuffix('.xml')}.xml", **{"seed": 1} | options)
    assert_goes_on(model, duration)


@pytest.mark.parametrize("method", ADAPTIVE + FIXED)
def test_each_integrator_through_events_and_switches(method):
    builder = relaxation(5).ode("z", "abs(x) - z / (1 + z)", initial=0)
    builder.event("x < 0", {"z": "z + y^2"}, delay=0.3)
    step = {"step": 0.003} if method in FIXED else {}
    assert assert_goes_on(builder.build(method=method, **step), 12, 40)["events"] > 1


def test_the_automatic_choice_between_explicit_and_implicit_steps():
    assert assert_goes_on(relaxation(1e4).build(), 6, 100)["method_switches"] > 2


def test_fused_euler_steps():
    model = Builder().ode("x", "1 - x * x", initial=0).build(method="euler", step=1e-4)
    assert assert_goes_on(model, 3)["steps"] > 30_000


def test_incomplete_factors(network):
    assert assert_goes_on(network(2048, method="bdf"), 0.01, 4)["factorisations"] > 4


@pytest.mark.parametrize("method", ["radau", "bdf"])
def test_algebraic_rules(method):
    builder = Builder().parameters(z=1).ode("x", "sin(time) - z", initial=2)
    builder.algebraic("z", "z^3 + z = x").event("x < 0.5", {"x": "2"})
    assert assert_goes_on(builder.build(method=method), 20, 30)["events"] > 2


def test_sliding():
    builder = Builder().ode("x", "piecewise(-1, x > 0, 1) + 1.5 * sin(time)", initial=1)
    assert assert_goes_on(builder.build(), 20, 40)["discontinuities"] > 4


@pytest.mark.parametrize("coupling", [1, 1e5], ids=["apart", "joint"])
def test_steppers_that_read_each_other(coupling):
    builder = Builder().species(A=1, B=0).reaction("A -> B", rate=f"{coupling} * A", name="there")
    builder.reaction("B -> A", rate=f"{coupling} * B * (2 + sin(time))", name="back")
    stats = assert_goes_on(builder.build(assign={"there": "ode:a", "back": "radau"}), 9, 30)
    assert ("joint" in str(stats["methods"])) == (coupling > 1)


@pytest.mark.parametrize("method", STOCHASTIC)
def test_each_stochastic_method_on_a_network(network, method):
    stats = assert_goes_on(network(60, 20_000, method=method, seed=2), 30, 25)
    assert stats["steps"] > 50


@pytest.mark.parametrize("method", STOCHASTIC)
def test_each_stochastic_method_with_a_propensity_that_varies(method):
    builder = Builder().species(X=0, Y=5000).ode("u", "cos(time) - u * X / 50", initial=1)
    builder.reaction("-> X", rate="20 * u^2").reaction("X ->", rate="X")
    builder.reaction("-> Y", rate="1000 * X").reaction("Y ->", rate="2 * Y")
    assert assert_goes_on(builder.build(method=method, seed=3), 8, 25)["steps"] > 50


def test_a_partition_that_changes():
    builder = (
        Builder()
        .species(X=0)
        .reaction("-> X", rate="4000 * sin(time)^8")
        .reaction("X ->", rate="3 * X")
    )
    model = builder.build(method="hybrid", seed=4)
    assert assert_goes_on(model, 15, 60)["repartitions"] > 3
    model.configure(rtol=1e-4)  # The Steppers stop, and the partition stays.
    back = ecell._pickling.restore(model._simulator.to_bytes())
    assert_array_equal(back.record(5).values, model.record(5).values)


@pytest.mark.parametrize("name", ["four_steppers.eml", "pathway.em"])
def test_steppers_of_every_kind_together(examples, name):
    assert_goes_on(ecell.load(examples / name, seed=1), 100, 30)


def test_flux_balance_with_genes_and_division(examples):
    model = runpy.run_path(str(examples / "whole_cell.py"))["build"]()
    model.configure(seed=1)
    assert assert_goes_on(model, 6, 20)["linear_programs"] > 2


def test_a_value_that_was_set_just_before(examples):
    model = ecell.load(examples / "repressilator.xml")
    model.run(30)
    model["K"] = 50
    back = ecell._pickling.restore(model._simulator.to_bytes())
    assert_array_equal(back.record(200).values, model.record(200).values)


def test_a_fault_that_is_due_is_stored_too():
    builder = Builder().species(X=5).parameters(k=1).reaction("-> X", rate="k")
    model = builder.build(method="ssa", seed=1)
    model.run(1)
    model["k"] = -1
    with restarts() as heard:
        back = ecell._pickling.restore(model._simulator.to_bytes())
    with pytest.raises(ecell.SimulationError, match="its propensity is -1"):
        back.run(1)
    assert heard == []
