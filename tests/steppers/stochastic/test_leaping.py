"""Tau-leaping is approximate: errors are allowed as far as Epsilon = 0.03 explains them."""

import math

import numpy as np
import pytest
from master_equation import assert_binomial, assert_poisson, final_values

import ecell


def decay(amount):
    return ecell.Builder().species(X=amount, Y=0).reaction("X -> Y", 1).build(method="tau")


@pytest.mark.parametrize("duration", [0.1, 1.0, 3.0])
def test_decay_has_the_binomial_mean_and_deviation(duration):
    sample = final_values(decay(1e6), duration, "X", 2000)
    p = math.exp(-duration)
    # The mean errs by Epsilon squared, the deviation by Epsilon and the sample's own 1.6%.
    assert sample.mean() == pytest.approx(1e6 * p, rel=1e-3)
    assert sample.std() == pytest.approx(math.sqrt(1e6 * p * (1 - p)), rel=0.08)


def test_a_steady_state_keeps_its_variance():
    builder = ecell.Builder().species(X=1e5).reaction("-> X", 1e5).reaction("X ->", 1)
    sample = final_values(builder.build(method="tau"), 5, "X", 2000)
    assert sample.mean() == pytest.approx(1e5, abs=4 * math.sqrt(1e5 / 2000))
    assert sample.std() == pytest.approx(math.sqrt(1e5), rel=0.08)


def test_counts_stay_whole_conserved_and_not_negative_down_to_the_last_molecule():
    result = decay(1e9).simulate(60, 2001, select=["X", "Y"], seed=1)
    assert (result.values == np.floor(result.values)).all()
    assert (result["X"] + result["Y"] == 1e9).all()
    assert (np.diff(result["X"]) <= 0).all()
    assert result["X"][-1] == 0
    assert 0 < result.stats["leaps"] < result.stats["steps"] < 1e4


def test_small_counts_are_exact():
    assert_binomial(final_values(decay(15), 1, "X"), 15, math.exp(-1))


def test_a_rare_reaction_fires_exactly_among_leaps():
    builder = ecell.Builder().species(X=1e5, G=8, P=0).reaction("X ->", 0.1).reaction("G ->", 0.4)
    model = builder.reaction("-> P", rate="time").build(method="tau")
    assert_binomial(final_values(model, 3, "G"), 8, math.exp(-1.2))
    assert_poisson(final_values(model, 3, "P"), 4.5)


def test_a_leap_does_not_overshoot_a_capacity():
    model = ecell.Builder().species(X=0).reaction("-> X", rate="2 * (1e6 - X)").build(method="tau")
    result = model.simulate(30, 31, seed=1)
    assert result["X"][1] == pytest.approx(1e6 * (1 - math.exp(-2)), rel=5e-3)
    assert result["X"][-1] == 1e6


def test_frequent_interrupts_lose_no_firings():
    builder = ecell.Builder().species(X=1e6, G=0).reaction("X ->", "1 + 1e-12 * G")
    model = builder.reaction("-> G", 1000, name="tick").build(method="tau", assign={"tick": "ssa"})
    assert model.simulate(1, 2, seed=1)["X"][-1] == pytest.approx(1e6 / math.e, rel=5e-3)


def test_an_event_finds_the_count_of_its_own_moment():
    builder = ecell.Builder().species(X=1e6).reaction("X ->", 1).reaction("-> X", 1e6)
    model = builder.event("time >= 1.01", {"X": 0}).build(method="tau")
    assert model.simulate(times=[1.01], seed=1)["X"][-1] == 0


@pytest.mark.parametrize("reaction", ["X -> 2 X", "2 X -> 3 X"])
def test_growth_without_bound_ends_in_an_error(reaction):
    model = ecell.Builder().species(X=10).reaction(reaction, 1, name="grow").build(method="tau")
    with pytest.raises(ecell.SimulationError, match="grow"):
        model.simulate(1000, seed=1)


def test_the_path_does_not_depend_on_the_output_grid():
    model = decay(1e7)
    assert model.simulate(4, 2, seed=3)["X"][-1] == model.simulate(4, 1025, seed=3)["X"][-1]
