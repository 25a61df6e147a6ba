"""What must hold for any model, tried on seeded random ones.

ECELL_TEST_SEEDS=100:1000 tries that range of seeds in place of the first few.
"""

import copy
import functools
import gzip
import os
import pickle
import random

import numpy as np
import pytest
from properties.master_equation import distribution
from properties.random_models import (
    ABUNDANT,
    DURATION,
    GENERAL,
    SCARCE,
    SCARCE_SMOOTH,
    SMOOTH,
    random_models,
)
from properties.reference_solver import TIMES, Solution, Unsuitable
from properties.sbml_text import sbml_text
from scipy import stats

import ecell


def seeds(count):
    wanted = os.environ.get("ECELL_TEST_SEEDS", str(count))
    return pytest.mark.parametrize("seed", range(*map(int, wanted.split(":"))))


def first_suitable(kind, seed, solve):
    for model in random_models(kind, seed):
        try:
            return model, solve(model)
        except Unsuitable:
            continue
    raise AssertionError


@functools.cache
def solved(kind, seed):
    """A model, and its columns at TIMES by SciPy."""
    return first_suitable(kind, seed, lambda model: Solution(model).table())


def load(model, copies=1):
    return ecell.loads(sbml_text(model, copies), rtol=1e-10, max_steps=10**6, threads=1)


def simulate(loaded, model, times=TIMES, **options):
    return loaded.simulate(times=times, select=model.columns(), **options).values


def assert_close(found, model, expected, what, tolerance=1e-6):
    """Errors count against a column's peak, or if that is small, against the size of its kind."""
    size = model.values["c0"]
    usual = np.array([size if column[0] in "cSBR" else 1 for column in model.columns()])
    errors = np.abs(found - expected) / np.maximum(np.abs(expected).max(axis=0), 0.1 * usual)
    row, column = np.unravel_index(np.argmax(errors), errors.shape)
    assert errors[row, column] < tolerance, f"{what}: {model.columns()[column]} in row {row}"


def assert_conserved(loaded, model, tolerance, **options):
    masses = model.masses()
    amounts = loaded.simulate(times=TIMES, select=[*masses], **options).values
    totals = amounts @ [*masses.values()]
    np.testing.assert_allclose(totals, totals[0], rtol=tolerance, err_msg=str(options))
    return amounts


@seeds(30)
def test_every_method_agrees_with_scipy(seed):
    model, expected = solved(GENERAL, seed)
    loaded = load(model)
    methods = ["ode", "radau", "bdf"] + (
        [] if model.cubic_rules else ["dopri5", "rkck", "rkf45", "rk23"]
    )
    for method in methods:
        assert_close(simulate(loaded, model, method=method), model, expected, method)
    # A run gathers the errors of its steps, and events and switches amplify them.
    assert_close(simulate(loaded, model, rtol=1e-6), model, expected, "rtol=1e-6", 1e-3)
    for method in ["gear4"] + ([] if model.cubic_rules else ["rk4", "ab4", "am4"]):
        assert_close(
            simulate(loaded, model, method=method, step=1e-3), model, expected, method, 1e-4
        )


@seeds(30)
def test_several_steppers_agree_with_scipy(seed):
    model, expected = solved(GENERAL, seed)
    methods = ["ode:a", "radau:b", "bdf:c"] + ([] if model.cubic_rules else ["dopri5:d"])
    pick = random.Random(seed).choice
    assign = {name: pick(methods) for name in model.reactions}
    assert_close(simulate(load(model), model, assign=assign), model, expected, assign)


@seeds(10)
def test_lanes_agree_with_scipy(seed):
    model, expected = solved(SMOOTH, seed)
    loaded = load(model)
    for method in ("ode", "rkck", "rosenbrock"):
        try:
            runs = loaded.ensemble(times=TIMES, select=model.columns(), runs=9, method=method)
        except ecell.ModelError as refusal:
            # It exists only in lanes, which do not search for pulses.
            assert method == "rosenbrock" and "narrow pulse" in str(refusal)
            continue
        assert_close(runs.values[-1], model, expected, method)


@seeds(2)
def test_the_evaluators_of_large_models_agree_with_scipy(seed):
    model, expected = solved(SMOOTH, seed)
    loaded = load(model, copies=400)
    last = [
        name.replace("]", "_399]") if "]" in name else f"{name}_399" for name in model.columns()
    ]
    for method in ("dopri5", "bdf"):
        found = loaded.simulate(times=TIMES, select=last, method=method).values
        assert_close(found, model, expected, method)


@seeds(10)
def test_a_value_that_is_set_acts_as_if_the_file_gave_it(seed):
    model, _ = solved(GENERAL, seed)
    changes = {name: 1.01 * model.values[name] for name in ("k0", "k1", "k2")}
    changed = copy.deepcopy(model)
    changed.values |= changes
    expected = simulate(load(changed), model)
    assert_close(simulate(load(model), model, set=changes), model, expected, "set")


@seeds(30)
def test_differential_equations_conserve_mass(seed):
    model, _ = solved(GENERAL, seed)
    loaded = load(model)
    # Every method keeps linear invariants, to the accuracy with which it solves its own equations.
    for method in ("ode", "bdf", "radau"):
        assert_conserved(loaded, model, 1e-7, method=method, rtol=1e-5)


@seeds(20)
def test_stochastic_and_hybrid_runs_conserve_mass(seed):
    model, _ = solved(ABUNDANT, seed)
    loaded = load(model)
    loaded.configure(seed=seed, rtol=1e-6, max_steps=None)
    for method in ("ssa", "direct", "nrm", "rssa", "tau"):
        counts = assert_conserved(loaded, model, 1e-12, method=method)
        assert counts.min() > -1e-9
        np.testing.assert_allclose(counts, counts.round(), atol=1e-9)
    assert_conserved(loaded, model, 1e-9, method="hybrid")
    assert_conserved(loaded, model, 1e-9, assign={"R0": "ssa"})
    assert_conserved(loaded, model, 1e-9, method="tau", assign={"R0": "ode"})


@seeds(6)
@pytest.mark.parametrize("kind", [SCARCE, SCARCE_SMOOTH], ids=["scarce", "smooth"])
def test_exact_samplers_agree_with_the_master_equation(kind, seed):
    end, runs = 1.5, 2000
    model, (states, probabilities) = first_suitable(
        kind, seed, lambda model: distribution(Solution(model), end)
    )
    loaded = load(model)
    loaded.configure(seed=seed, rtol=1e-6)
    # Pearson's test needs a few expected in each class, so the rare states join the commonest.
    classes = np.where(runs * probabilities < 10, np.argmax(probabilities), np.arange(len(states)))
    expected = np.bincount(classes, runs * probabilities)
    for method in ("ssa", "nrm", "rssa", "hybrid"):
        ends = loaded.ensemble(times=[end], select=[*model.masses()], runs=runs, method=method)
        matches = np.isclose(ends.values, states).all(axis=2)
        assert matches.sum() == runs, method
        found = np.bincount(classes, matches.sum(axis=0))
        terms = (found - expected)[expected > 0] ** 2 / expected[expected > 0]
        assert terms.sum() < stats.chi2.isf(1e-6, max(len(terms) - 1, 1)), method


def saved(loaded, path):
    loaded.save(path)
    return path


def through_checkpoint(loaded, folder):
    loaded.checkpoint(folder / "run.checkpoint")
    return ecell.load(folder / "run.checkpoint")


@seeds(30)
def test_a_model_survives_every_round_trip(seed, tmp_path):
    model, expected = solved(GENERAL, seed)
    loaded, text = load(model), sbml_text(model)
    original = simulate(loaded, model)
    exact = {
        "copy": loaded.copy(),
        "pickle": pickle.loads(pickle.dumps(loaded)),
        "checkpoint": through_checkpoint(loaded, tmp_path),
        "gzip": ecell.loads(gzip.compress(text.encode())),
        # The direct reader leaves a file with a processing instruction to libSBML.
        "libSBML": ecell.loads(text + "<?detour?>"),
        "EML": ecell.load(saved(loaded, tmp_path / "model.eml")),
        "EM": ecell.load(saved(loaded, tmp_path / "model.em")),
    }
    for way, back in exact.items():
        np.testing.assert_array_equal(simulate(back, model, rtol=1e-10), original, way)
    back = ecell.load(saved(exact["EM"], tmp_path / "model.xml"), rtol=1e-10)
    assert_close(simulate(back, model), model, expected, "SBML")


@seeds(30)
def test_a_run_keeps_its_bits_through_copies_pickles_checkpoints_and_reset(seed, tmp_path):
    model, _ = solved(GENERAL, seed)
    loaded = load(model)
    loaded.configure(method=["ode", "radau", "bdf"][seed % 3])
    original = simulate(loaded, model)
    ways = [
        lambda run: run.copy(),
        lambda run: pickle.loads(pickle.dumps(run)),
        lambda run: through_checkpoint(run, tmp_path),
    ]
    for row, way in enumerate(ways * 3, start=1):
        found = loaded.record(times=[TIMES[row]], select=model.columns()).values
        np.testing.assert_array_equal(found[0], original[row], f"row {row}")
        loaded = way(loaded)
    np.testing.assert_array_equal(simulate(loaded, model, TIMES[10:]), original[10:])
    loaded.reset()
    np.testing.assert_array_equal(simulate(loaded, model), original)


@seeds(10)
def test_a_stochastic_path_depends_on_nothing_but_its_seed(seed, tmp_path):
    model, _ = solved(ABUNDANT, seed)
    loaded = load(model)
    back = ecell.load(saved(loaded, tmp_path / "model.em"))
    for method in ("ssa", "nrm", "rssa", "tau", "hybrid"):
        for each in (loaded, back):
            each.configure(method=method, seed=seed, rtol=1e-6, max_steps=None)
        original = simulate(loaded, model)
        np.testing.assert_array_equal(simulate(back, model), original, method)
        split = loaded.copy()
        split.run(DURATION / 3)
        found = simulate(through_checkpoint(split, tmp_path), model, TIMES[-1:])
        np.testing.assert_array_equal(found, original[-1:], method)
