"""method="hybrid": what it chooses, and that changing its mind biases nothing."""

import math

import numpy as np
import pytest
from master_equation import assert_poisson, final_values

import ecell


def assert_mean(sample, mean):
    assert abs(sample.mean() - mean) <= 4 * sample.std() / math.sqrt(len(sample))


def expression(**options):
    """A gene that is on for 2/5 of the time, and a protein that starts at zero."""
    builder = ecell.Builder().species(off=1, on=0, P=0)
    builder.reaction("off -> on", 2, name="open").reaction("on -> off", 3, name="close")
    builder.reaction("on -> on + P", 1e5, name="make").reaction("P ->", 1, name="decay")
    return builder.build(method="hybrid", **options)


def test_it_reports_what_it_chose():
    model = expression(seed=1)
    assert set(model.simulate(0, 1).stats["partition"].values()) == {"ssa"}
    chosen = {"open": "ssa", "close": "ssa", "make": "ode", "decay": "ode"}
    stats = model.simulate(10).stats
    assert stats["partition"] == chosen
    assert stats["repartitions"] >= 1
    assert stats["steps"] < 5000  # An exact run takes 800,000
    model.run(10)
    owners = {name.split(":")[-1]: each.id for each in model.steppers for name in each.processes}
    assert owners == chosen
    model.reset()
    assert model.simulate(10).stats == stats


def test_a_gene_keeps_its_noise_beside_a_continuous_protein():
    # P / 1e5 is Beta(2, 3) when stationary, but for a Poisson noise of 0.2%.
    sample = final_values(expression(), 12, "P")
    assert_mean(sample, 4e4)
    assert sample.std() == pytest.approx(2e4, rel=0.04)


def test_a_model_of_few_molecules_is_sampled_exactly():
    model = ecell.Builder().species(X=0).reaction("-> X", 60).reaction("X ->", 1).build()
    assert_poisson(final_values(model, 8, "X", method="hybrid"), 60 * (1 - math.exp(-8)))


def test_an_abundant_species_dies_out_molecule_by_molecule():
    model = ecell.Builder().species(X=1e9).reaction("X ->", 1).build(method="hybrid")
    sample = final_values(model, math.log(1e9 / 2), "X")
    assert (sample == np.round(sample)).all()
    assert_mean(sample, 2)
    # Binomial from the 160 or so at which it turns exact, where Poisson would be right.
    assert (sample == 0).mean() == pytest.approx(math.exp(-2), abs=0.025)


def test_a_constant_drain_stops_at_zero():
    model = ecell.Builder().species(X=1e6).reaction("X ->", rate="1e4").build(method="hybrid")
    result = model.simulate(200, 2001, seed=1)
    assert result["X"].min() == result["X"][-1] == 0
    assert result.stats["steps"] < 1000


def test_totals_survive_every_change_of_partition():
    builder = ecell.Builder().species(A=100_001, B=0, C=0, D=0)
    builder.reaction("2 A -> B", 1e-3).reaction("B <-> C", (5, 5)).reaction("C -> D", 1)
    runs = builder.build(method="hybrid").ensemble(40, 81, runs=200, seed=1)
    assert runs.stats["repartitions"] >= 3 * 200
    assert np.abs(runs.values @ [1, 2, 2, 2] - 100_001).max() < 1e-6
    assert runs.values.min() >= 0
    assert (runs.values[:, -1] == np.round(runs.values[:, -1])).all()


def test_a_catalyst_of_a_continuous_reaction_is_whole_once_it_is_scarce():
    builder = ecell.Builder().species(E=1e4, S=1e9, Q=1e9).reaction("E ->", 1)
    builder.reaction("E + S -> E + Q", 1e-5, name="convert")
    result = builder.build(method="hybrid").simulate(6, 2, seed=1)
    assert result.stats["partition"]["convert"] == "ode"
    assert result["E"][-1] in range(1, 100)


def test_rounding_has_no_bias():
    builder = ecell.Builder().species(A=1e4, B=1e4).reaction("A -> B", 1e-9)
    builder.event("t > 1", {"A": "3.3", "B": "6.7"})
    runs = builder.build(method="hybrid").ensemble(2, 2, runs=4000, seed=1)
    final = runs.values[:, -1]
    assert set(map(tuple, final)) == {(3, 7), (4, 6)}
    assert_mean(final[:, 0], 3.3)


def test_growth_after_a_long_wait_is_noticed():
    builder = ecell.Builder().species(X=0).reaction("X -> 2 X", 1).event("t > 1e6", {"X": "1"})
    model = builder.build(method="hybrid", max_steps=10_000)
    # Yule's process: X exp(-t) tends to an exponential variable of mean 1.
    sample = final_values(model, 1e6 + 30, "X") * math.exp(-30)
    assert_mean(sample, 1)
    assert sample.std() == pytest.approx(1, rel=0.1)


def test_rare_and_large_jumps_of_an_abundant_species_stay_exact():
    builder = ecell.Builder().species(X=1e5, Y=1e5).reaction("-> X", 1e5).reaction("X ->", 1)
    builder.reaction("-> 1000 X", 1, name="burst").reaction("Y ->", 1e-7, name="slow")
    chosen = builder.build(method="hybrid").simulate(5, seed=1).stats["partition"]
    assert {name for name, method in chosen.items() if method == "ssa"} == {"burst", "slow"}


def test_it_stays_exact_where_interrupts_would_cost_more():
    builder = ecell.Builder().species(E=5, X=1000).reaction("-> E", 5e3).reaction("E ->", 1e3)
    builder.reaction("E -> E + X", 20).reaction("X ->", 0.1)
    stats = builder.build(method="hybrid").simulate(5, seed=1).stats
    assert set(stats["partition"].values()) == {"ssa"}


@pytest.mark.parametrize("level", [160, 320])
def test_a_count_at_a_threshold_does_not_make_it_dither(level):
    model = ecell.Builder().species(X=400).reaction("-> X", level).reaction("X ->", 1).build()
    assert model.simulate(1000, method="hybrid", seed=1).stats["repartitions"] <= 2


def waves(**options):
    """X swings between ten thousand and none."""
    builder = ecell.Builder().species(X=0, Y=0).reaction("-> X", rate="1e4 * (1 + sin(t))^4")
    return builder.reaction("X ->", 10).reaction("X -> X + Y", 1e-3).build(**options)


def test_neither_the_grid_nor_the_division_of_a_run_matters():
    for seed in range(5):
        model = waves(method="hybrid", seed=seed)
        expected = model.simulate(16, 2)
        assert expected.stats["repartitions"] >= 4
        assert (model.simulate(16, 3001).values[-1] == expected.values[-1]).all()
        model.add_logger("X")
        for _ in range(64):
            model.run(0.25)
            model = model.copy()
        assert [model["X"], model["Y"]] == list(expected.values[-1])


def test_an_exact_reaction_is_not_biased_by_the_changes_around_it():
    # X lags its source by 0.1, and (1 + sin t)^4 has the mean 35 / 8 over a period.
    model = waves(method="hybrid")
    runs = model.ensemble(times=[2 * math.pi, 4 * math.pi], select=["Y"], runs=1000, seed=1)
    assert_mean(np.diff(runs.values[:, :, 0])[:, 0], 35 / 8 * 2 * math.pi)


def test_threads_do_not_change_an_ensemble():
    one, two = (waves().ensemble(8, 5, runs=64, seed=1, method="hybrid", threads=n) for n in (1, 2))
    assert (one.values == two.values).all()


def test_each_run_of_a_scan_gets_its_own_partition():
    model = ecell.Builder().species(X=5).reaction("X ->", 1).build(method="hybrid")
    runs = model.ensemble(1, 2, set={"X": [5, 1e12, 5]}, seed=1, max_steps=1000)
    few, many, _ = runs.values[:, -1, 0]
    assert few in range(6)
    assert many == pytest.approx(1e12 / math.e, rel=1e-5)


def test_assigned_reactions_and_rules_keep_their_methods():
    builder = ecell.Builder().species(X=1e4, Y=3, Z=1e4).ode("c", "-c", initial=1)
    for name in "XYZ":
        builder.reaction(f"{name} ->", 1, name=f"lose_{name}")
    model = builder.build(method="hybrid", assign={"lose_X": "ssa", "lose_Y": "ode"}, seed=1)
    result = model.simulate(1, select=["X", "Y", "Z", "c"])
    assert result.stats["partition"] == {"lose_Z": "ode"}
    assert result["X"][-1] == round(result["X"][-1])
    assert result.values[-1, 1:] == pytest.approx(np.array([3, 1e4, 1]) / math.e, rel=1e-5)
    only = model.simulate(1, method="ode", assign={"lose_Y": "hybrid"})
    assert only.stats["partition"] == {"lose_Y": "ssa"}


def test_it_takes_over_from_a_differential_method():
    model = ecell.Builder().species(A=10, B=0).reaction("A -> B", 1).build()
    model.run(1)
    runs = model.ensemble(0.5, 2, runs=4000, seed=1, method="hybrid")
    assert (runs.values[:, -1].sum(axis=1) == 10).all()
    assert_mean(runs.values[:, -1, 0], 10 * math.exp(-1.5))
