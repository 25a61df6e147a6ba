"""The whole-cell example, against what follows from its equations."""

import math
import runpy

import matplotlib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

# Of 10 sugar, 2 are respired, 6 g built in and f fermented; and 40 + 2 f = 8 + 60 g in ATP.
DOUBLING_TIME = math.log(2) / (2 / 3)


@pytest.fixture
def script(examples, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    return runpy.run_path(str(examples / "whole_cell.py"), run_name="__main__")


def test_the_lineage_is_optimal_throughout_and_survives_the_famine(script, tmp_path):
    lineage = script["lineage"]
    assert (tmp_path / "whole_cell.png").exists()
    is_fed = (lineage.time < 4) | (lineage.time >= 13)
    sugar = 10 * is_fed + 0.012 * lineage["permease"] / lineage["mass"]
    is_alive = 20 * sugar >= 8
    assert np.array_equal(lineage["objective.Feasible"], is_alive) and not is_alive.all()
    # Each sugar beyond full respiration is shared between growth and the ATP that growth takes.
    growth = np.minimum((20 * sugar - 8) / 180, (2 * sugar + 28) / 72)
    fermentation = np.maximum(sugar - 2 - 6 * growth, 0) * is_alive
    assert_allclose(lineage["fermentation"], fermentation, atol=1e-7)
    assert np.count_nonzero(np.diff(lineage["mass"][~is_fed]) < -0.9) >= 3


def test_division_comes_on_time_and_shares_molecules_binomially(script):
    times = [DOUBLING_TIME - 1e-4, DOUBLING_TIME + 1e-4]
    values = {"permease": 400, "lactose": 0, "k_transcription": 0}
    runs = script["build"]().ensemble(times=times, runs=1000, set=values, seed=1)
    assert_allclose(runs["mass"], [[2, 1]] * 1000, rtol=1e-4)
    before, after = runs["permease"].T
    assert np.all(before == 400) and np.array_equal(after, after.round())
    # Four standard errors of the mean and of the deviation.
    assert after.mean() == approx(200, abs=40 / math.sqrt(1000))
    assert after.std(ddof=1) == approx(10, abs=40 / math.sqrt(2000))
