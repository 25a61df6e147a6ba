"""Does the main job with an installation that has no extras, and asks it for each extra.

Run it with that installation's Python, in an empty folder. `--no-compiler` is for a machine that
has none.
"""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import ecell
from ecell_frontends._monitor import opening
from ecell_frontends.monitor import Monitor

ROOT = Path(__file__).resolve().parent.parent.parent
DECAY = ROOT / "tests" / "pyecell" / "models" / "decay.xml"  # S = 20 exp(-t / 2)
EXAMPLES = ROOT / "examples"


def run(command, *words, status=0):
    program = Path(sys.executable).with_name(command)
    done = subprocess.run([program, *words], capture_output=True, text=True, timeout=600)
    assert done.returncode == status and "Traceback" not in done.stderr, done
    return done.stderr if status else done.stdout


def last_row(model, options):
    lines = run("ecell-session", model, *options.split()).splitlines()
    return np.array(lines[-1].split(","), dtype=float)[1:]


def simulate_and_plot():
    assert_allclose(last_row(DECAY, "--duration 2 --select S"), [20 / math.e], rtol=1e-4)
    chain = last_row(EXAMPLES / "pathway.em", "--duration 2 --select Variable:/:M0:MolarConc")
    assert_allclose(chain, [1e-6 / math.e], rtol=1e-4)
    run("ecell-session", EXAMPLES / "repressilator.xml", "--duration=1000", "--plot=out.png")
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def run_an_ensemble():
    mean, sd = last_row(DECAY, "--duration 2 --select S --method ssa --runs 10000 --seed 1")
    binomial_sd = math.sqrt(20 / math.e * (1 - 1 / math.e))
    assert abs(mean - 20 / math.e) < 4 * binomial_sd / 100 and abs(sd / binomial_sd - 1) < 0.03


def analyse():
    model = ecell.load(DECAY)
    slope = model.simulate(2, select=["S"], sensitivities=["k1"]).sensitivities[-1, 0, 0]
    assert_allclose(slope, -40 / math.e, rtol=1e-4)
    assert_allclose(model.steady_state(select=["P"])["P"], 20, rtol=1e-6)


def build_a_plugin():
    run("ecell-dmc", "--new", "PumpProcess")
    if "--no-compiler" in sys.argv:
        assert "g++" in run("ecell-dmc", "PumpProcess.cpp", status=2)
        return
    run("ecell-dmc", "PumpProcess.cpp")
    assert run("python", "test_PumpProcess.py") == "passed\n"


def open_the_examples_of_the_monitor():
    # The whole cell has a flux balance, so this also calls the linear programming library.
    for title in opening.EXAMPLES:
        assert opening.open_example(title).model.simulate(0.1).time[-1] == 0.1


def ask_commands_for_extras():
    Path("jobs.py").write_text("registerSessionProxy('jobs.py', 'cat')\nrun()\n")
    ensemble = ["ecell-session", DECAY, "--duration=1", "--runs=2"]
    data = ["--data", EXAMPLES / "repressilator.csv", "--estimate=K=10:200"]
    for extra, command in [
        ("cluster", [*ensemble, "--cluster=local"]),
        ("cluster", [*ensemble, "--store=runs.zarr"]),
        ("cluster", ["ecell-session-manager", "jobs.py"]),
        ("cluster", ["ecell-session-manager", "jobs.py", "-E", "SLURM"]),
        ("fitting", ["ecell-session", "fit", EXAMPLES / "repressilator.xml", *data]),
        ("monitor", ["ecell-session-monitor", "--no-browser"]),
        ("sedml", ["ecell-session", EXAMPLES / "half_lives.sedml", "-o", "results"]),
    ]:
        message = run(*command, status=2)
        assert f"install 'pyecell[{extra}]'" in message, message


def ask_python_for_extras():
    model = ecell.load(DECAY)
    for extra, call in [
        ("cluster", lambda: model.ensemble(1, runs=2, cluster="local")),
        ("fitting", lambda: __import__("ecell.fitting")),
        ("monitor", Monitor),
        ("pandas", model.simulate(1).to_dataframe),
        ("pandas", model.structure().stoichiometry.to_dataframe),
        ("sedml", lambda: __import__("ecell.sedml")),
    ]:
        try:
            call()
        except ImportError as error:
            assert isinstance(error, ecell.Error) and f"install 'pyecell[{extra}]'" in str(error)
        else:
            raise AssertionError(f"the extra {extra} is installed")


if __name__ == "__main__":
    simulate_and_plot()
    run_an_ensemble()
    analyse()
    build_a_plugin()
    open_the_examples_of_the_monitor()
    ask_commands_for_extras()
    ask_python_for_extras()
    print("passed")
