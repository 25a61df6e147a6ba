"""The SBML Test Suite, and the runner's own verdicts."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

RUNNER = Path(__file__).with_name("run_suite.py")

# X starts at 10 and each molecule decays at rate ln 2, so X(1) is binomial(10, 1/2).
DECAY = """<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model>
<listOfCompartments><compartment name="c"/></listOfCompartments>
<listOfSpecies><species name="X" compartment="c" initialAmount="10"/></listOfSpecies>
<listOfReactions><reaction name="R" reversible="false">
<listOfReactants><speciesReference species="X"/></listOfReactants>
<kineticLaw formula="log(2) * X"/></reaction></listOfReactions></model></sbml>"""
SETTINGS = "start: 0\nduration: 4\nsteps: 4\nvariables: X\nabsolute: 1e-7\nrelative: 1e-4\n"
RANGES = "output: X-mean, X-sd\nmeanRange: (-3, 3)\nsdRange: (-5, 5)\n"


def run_suite(*arguments):
    command = [sys.executable, RUNNER, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_every_semantic_case_passes_in_every_level(outside_data):
    finished = run_suite("semantic", "--suite", outside_data("sbml-test-suite"))
    assert finished.returncode == 0, finished.stdout + finished.stderr


@pytest.mark.skipif(os.environ.get("CI") != "true", reason="it takes minutes: set CI=true")
def test_every_stochastic_case_passes(outside_data):
    finished = run_suite("stochastic", "--newest-only", "--suite", outside_data("sbml-test-suite"))
    assert finished.returncode == 0, finished.stdout + finished.stderr


@pytest.mark.parametrize(
    ("kind", "mean_factor", "deviation_factor", "status"),
    [
        ("semantic", 1, 1, 0),
        ("semantic", 1.001, 1, 1),
        ("stochastic", 1, 1, 0),
        ("stochastic", 1.1, 1, 1),
        ("stochastic", 1, 1.2, 1),
    ],
)
def test_the_runner_tells_right_from_wrong(tmp_path, kind, mean_factor, deviation_factor, status):
    folder = tmp_path / "cases" / kind / "00001"
    folder.mkdir(parents=True)
    rows = ["time,X,unused" if kind == "semantic" else "time,X-mean,X-sd", "0,10,0"]
    for time in range(1, 5):
        p = 0.5**time
        rows.append(f"{time},{10 * p * mean_factor},{(10 * p * (1 - p)) ** 0.5 * deviation_factor}")
    (folder / "00001-results.csv").write_text("\n".join(rows))
    (folder / "00001-settings.txt").write_text(SETTINGS + (RANGES if kind == "stochastic" else ""))
    (folder / "00001-sbml-l1v2.xml").write_text(DECAY)
    finished = run_suite(kind, "--suite", tmp_path)
    assert finished.returncode == status
    assert f"{1 - status} of 1 cases pass" in finished.stdout, finished.stderr
