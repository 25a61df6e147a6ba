"""ecell-session on the scripts of E-Cell 3, with its flags."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import ecell

SCRIPTS = Path(__file__).parent.parent / "pyecell" / "ecell3" / "scripts"


def test_a_python_2_script_runs_in_its_own_directory(session, tmp_path):
    folder = shutil.copytree(SCRIPTS, tmp_path / "study")
    done = session(
        "-C", "-DDOSES=2", "-DNOTE=two doses", "--parameters={'AMOUNT': 25}", "study/dosing.ess"
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == "trough 0 125.000\ntrough 1 75.000\nno colour\nTrue True 180.0\n"
    assert "#NOTE: two doses\n" in (folder / "drug.ecd").read_text()
    assert np.loadtxt(folder / "drug.ecd")[-1] == pytest.approx([180, 100])
    assert ecell.load(folder / "dosed.eml")["drug"] == pytest.approx(100)


def test_a_model_is_loaded_first_and_a_bare_name_is_1(session, tmp_path):
    (tmp_path / "script").write_text("print(theModelName[-9:], getStepperList(), A, B, C)")
    done = session("--file", SCRIPTS / "decay.eml", "-e", "script", "-DA", "-DB=", "-DC=2**3")
    assert done.stdout == "decay.eml ('ode',) 1 1 8\n"


@pytest.mark.parametrize(
    ("source", "status", "words"),
    [
        ("\nrun(-1)", 2, "bad.py:2: run(-1)"),
        ("x = 1\nopen('absent')", 1, "FileNotFoundError"),
        ("x = 1\nprint 'a' +", 2, "bad.py:2:"),
        ("raise SystemExit(7)", 7, ""),
        (None, 2, "cannot read"),
    ],
)
def test_a_script_s_mistake_names_its_line(session, tmp_path, source, status, words):
    if source is not None:
        (tmp_path / "bad.py").write_text(source)
    done = session("bad.py")
    assert done.returncode == status and words in done.stderr


def test_the_old_prompt_takes_python_2(session):
    lines = "for i in xrange(N):\n  run(90)\n  print getCurrentTime()\n\nprint 'end'\n"
    done = session("-DN=2", "-f", SCRIPTS / "decay.eml", stdin=lines)
    assert (done.returncode, done.stdout) == (0, "90.0\n180.0\nend\n")
