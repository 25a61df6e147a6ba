"""The flags that only hand an option on do reach the model, in each command that has them."""

import math
import shutil

import numpy as np
import pytest

import ecell
from ecell_frontends.session import main

ANALYSES = [
    "sensitivities --duration 4 --by k1",
    "scan --duration 4 --over k1=1:2:2",
    "steady-state --search integration",
    "control --search integration",
]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run ecell-session in this process, and return its status and the last number of its CSV."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ecell_frontends._status._show_messages", lambda: None)

    def run(model, words, command=()):
        status = main([*command, str(model), *words.split(), "-o", "out.csv"])
        return status, status or np.genfromtxt("out.csv", delimiter=",")[-1, -1]

    return run


def test_step_is_that_of_a_fixed_step_method(run, decay_file):
    # Each of Euler's four steps leaves 1 - k h of S.
    found = run(decay_file, "--duration 2 --points 2 --select S --method euler --step 0.5")
    assert found == (0, pytest.approx(20 * 0.75**4))


def test_atol_and_max_step_each_tighten_a_loose_run(run, decay_file):
    def error(flags):
        _, value = run(decay_file, f"--duration 20 --points 2 --select S --rtol 1e-10 {flags}")
        return abs(value - 20 * math.exp(-10))

    assert error("--atol 1") > 1e-6
    assert error("--atol 1e-12") < 1e-9 and error("--atol 1 --max-step 0.01") < 1e-9


@pytest.mark.parametrize("line", [" --duration 4", *ANALYSES])
def test_a_short_max_step_uses_up_max_steps(run, line, capfd):
    builder = ecell.Builder().species(S=0).parameters(k1=1).reaction("-> S", 1)
    builder.reaction("S ->", "k1").build().save("model.xml")
    command, _, words = line.partition(" ")
    assert run("model.xml", f"{words} --max-steps 5000", command.split())[0] == 0
    assert run("model.xml", f"{words} --max-steps 5000 --max-step 1e-5", command.split())[0] == 1
    assert "the simulation failed" in capfd.readouterr().err


def test_threads_are_checked(run, decay_file, capsys):
    assert run(decay_file, "--duration 1 --runs 4 --threads 2")[0] == 0
    assert run(decay_file, "--duration 1 --runs 4 --threads 0")[0] == 2
    assert "threads must be at least 1" in capsys.readouterr().err


def test_trusted_lets_code_run_under_any_name(run, examples):
    shutil.copy(examples / "pathway.em", "pathway.txt")
    words = "--duration 2 --select Variable:/:M0:MolarConc"
    assert run("pathway.txt", words)[0] == 2
    assert run("pathway.txt", f"{words} --trusted") == (0, pytest.approx(1e-6 / math.e, rel=1e-6))


def test_plugin_path_gives_a_class(run, tmp_path):
    (tmp_path / "classes").mkdir()
    (tmp_path / "classes" / "Feed.py").write_text(
        "import ecell\nclass Feed(ecell.Process):\n    def rate(self): return 3\n"
    )
    builder = ecell.Builder().species(A=0).process("Feed", {"P": ("A", 1)})
    builder.build(plugin_path="classes").save("model.eml")
    assert run("model.eml", "--duration 2")[0] == 2
    assert run("model.eml", "--duration 2 --plugin-path classes") == (0, pytest.approx(6))
