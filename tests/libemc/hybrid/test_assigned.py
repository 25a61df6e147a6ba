"""Exact hybrids, with the partition given by assign=."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from master_equation import assert_poisson, final_values

import ecell

FOLDER = Path(__file__).parents[2] / "cases"
CASES = json.loads((FOLDER / "cases.json").read_text())


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("hybrid_")])
@pytest.mark.parametrize("method", ["ssa", "nrm", "rssa"])
def test_neither_the_grid_nor_the_division_of_a_run_matters(name, method):
    assign = dict.fromkeys(CASES[name]["arguments"]["assign"], method)
    for seed in range(5):
        model = ecell.load(FOLDER / f"{name}.xml", assign=assign, seed=seed)
        expected = model.simulate(4, 2).values[-1]
        assert (model.simulate(4, 1001).values[-1] == expected).all()
        for _ in range(32):
            model.run(0.125)
        assert [model[column] for column in model.outputs] == list(expected)


def test_a_jump_that_no_equation_reads_interrupts_nothing():
    model = ecell.load(FOLDER / "hybrid_driven_birth.xml", assign={"birth": "ssa"}, seed=1)
    result = model.simulate(5)
    assert result["Y"][-1] > 50
    assert result.stats["restarts"] == 0


@pytest.mark.parametrize("method", ["ode", "radau", "bdf"])
def test_a_jump_that_is_read_costs_no_new_jacobian(method):
    builder = ecell.Builder().species(gene=0, A=0, B=0)
    builder.reaction("-> gene", 50, name="on").reaction("gene ->", 1, name="off")
    builder.reaction("gene -> gene + A", 1).reaction("A <-> B", (1e6, 1e6)).reaction("B ->", 1)
    model = builder.build(method=method, assign={"on": "ssa", "off": "ssa"}, seed=1)
    stats = model.simulate(20).stats
    assert stats["restarts"] > 1500
    assert 0 < stats["jacobians"] < 0.05 * stats["restarts"]


def test_jumps_follow_two_differential_steppers():
    # x is cos t, so the births in one period are Poisson with the mean 3 * 2 pi.
    builder = ecell.Builder().species(x=1, y=0, N=0)
    builder.reaction("-> x", rate="y", name="dx").reaction("-> y", rate="-x", name="dy")
    builder.reaction("-> N", rate="3 + 2 * x", name="birth")
    model = builder.build(assign={"dx": "ode:a", "dy": "ode:b", "birth": "ssa"})
    assert_poisson(final_values(model, 2 * math.pi, "N", runs=1000), 6 * math.pi)


def test_jumps_drive_two_differential_steppers():
    # Campbell: the response of B to one unit of A is t exp(-t), whose square has the integral 1/4.
    builder = ecell.Builder().species(A=0, B=0)
    builder.reaction("-> A", 2, name="burst").reaction("A -> B", 1, name="turn")
    builder.reaction("B ->", 1)
    model = builder.build(assign={"burst": "ssa", "turn": "ode:a"})
    sample = final_values(model, 14, "B", runs=1000)
    assert sample.mean() == pytest.approx(2, abs=4 * math.sqrt(0.5 / 1000))
    assert np.var(sample) == pytest.approx(0.5, rel=0.2)
