"""The examples and the code in the docs run, and give what they show."""

import doctest
import math
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import ecell

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


def commands():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    lines = [line.replace("./scripts/run", "ecell-session") for line in lines]
    return [line for line in lines if line.startswith("ecell-session ")]


@pytest.fixture(autouse=True)
def scratch_checkout(tmp_path, monkeypatch):
    matplotlib.use("agg")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


@pytest.mark.parametrize("command", commands())
def test_a_command_succeeds(command):
    assert subprocess.run(command, shell=True, stdout=subprocess.DEVNULL).returncode == 0


@pytest.mark.parametrize("page", pages_with("python"))
def test_a_page_s_python_runs(page):
    exec(compile("".join(blocks(page, "python")), page.name, "exec"), {})


@pytest.mark.parametrize("page", pages_with("pycon"))
def test_a_page_s_transcript_is_true(page):
    text = "\n".join(blocks(page, "pycon"))
    transcript = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
    assert doctest.DocTestRunner().run(transcript).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_has_every_public_name():
    classes = (ecell.Builder, ecell.Ensemble, ecell.Model, ecell.Result)
    names = [*ecell.__all__, *(name for cls in classes for name in vars(cls) if name[0] != "_")]
    reference = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []


def test_the_tour_runs_to_its_plot():
    tour = runpy.run_path("examples/tour.py")
    assert tour["log"].time[-1] > 590 and Path("tour.png").exists()


def test_the_repressilator_follows_the_equations_of_its_paper():
    # Time is in mRNA lifetimes, protein in units of K, and mRNA in units of K beta / 20.
    lifetime, beta = 2 / math.log(2), 2 / 10
    mrna_unit = 40 * beta / 20
    leak, induced = (rate * lifetime / mrna_unit for rate in (0.03, 30))

    def rates(_, y):
        p, m = y[:3], y[3:]
        return [*(beta * (m - p)), *(leak + (induced - leak) / (1 + np.roll(p, 1) ** 2) - m)]

    result = ecell.load("examples/repressilator.xml").simulate(500, rtol=1e-10)
    time, start = result.time / lifetime, [0, 0, 0, 20 / mrna_unit, 0, 0]
    exact = solve_ivp(rates, time[[0, -1]], start, "DOP853", time, rtol=1e-11, atol=1e-12).y.T
    assert_allclose(result.values, exact * np.repeat([40, mrna_unit], 3), rtol=1e-6, atol=1e-8)
    assert ecell.validate("examples/repressilator.xml") == []


def test_each_of_the_four_steppers_does_its_part():
    result = ecell.load("examples/four_steppers.eml").simulate(300, points=3001, seed=1)
    ticks = slice(100, None, 100)
    assert np.array_equal(result["light"][101::100], result["protein"][ticks][:-1] < 50)
    assert np.array_equal(result["mRNA"], result["mRNA"].round()) and result["mRNA"].max() > 5
    assert np.all(np.diff(result["peak"]) >= 0)
    # The recorder sees the protein only at the ends of steps.
    assert result["peak"][-1] == pytest.approx(result["protein"].max(), rel=0.02)
