"""ecell-session as a command: its output, its messages and its exit status."""

import io
import signal
import subprocess

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal

import ecell


def parse(text):
    header, _, body = text.partition("\n")
    return header, np.loadtxt(io.StringIO(body), delimiter=",", ndmin=2)


@pytest.fixture
def blow_up_file(tmp_path):
    ecell.Builder().ode("x", "x^2", initial=1).build().save(tmp_path / "blow_up.eml")
    return "blow_up.eml"


def test_csv_goes_to_standard_output_and_reads_back_exactly(session, decay_file):
    done = session(decay_file, "--duration", 4)
    header, table = parse(done.stdout)
    result = ecell.load(decay_file).simulate(4)
    assert (done.returncode, done.stderr, header) == (0, "", "time,[S],P")
    assert_array_equal(table, np.column_stack([result.time, result.values]))


def test_options_reach_the_simulation(session, decay_file):
    options = "--points 3 --select S,[S] --set k1=1 --set start=4 --method radau --rtol 1e-10"
    header, table = parse(session(decay_file, "--duration", 2, *options.split()).stdout)
    assert header == "time,S,[S]"
    assert_allclose(table[:, 1:], np.outer(np.exp([0, -1, -2]), [8, 4]), rtol=1e-8)


def test_a_seed_repeats_a_run_and_stats_tell_it(session, decay_file):
    arguments = (decay_file, "--duration", 3, "--assign", "R1=ssa")
    first = session(*arguments, "--stats")
    seed = first.stderr.partition("seed")[2].split()[0]
    assert session(*arguments, "--seed", seed).stdout == first.stdout
    assert set(parse(first.stdout)[1][:, 2]) <= set(range(21))


def test_runs_give_means_and_deviations(session, decay_file, tmp_path):
    options = "--duration 2 --points 2 --method ssa --runs 1e4 --seed 1 --select S,P"
    done = session(decay_file, *options.split(), "--plot", "band.svg", "-o", "-")
    header, table = parse(done.stdout)
    p = np.exp(-1)  # Each of 20 molecules survives on its own, so S is binomial.
    deviation = np.sqrt(20 * p * (1 - p))
    assert header == "time,S-mean,S-sd,P-mean,P-sd" and (tmp_path / "band.svg").exists()
    assert_allclose(table[1], [2, 20 * p, deviation, 20 - 20 * p, deviation], atol=0.04 * deviation)


def test_failed_runs_give_status_1(session, blow_up_file):
    done = session(blow_up_file, "--duration", 3, "--runs", 2)
    assert done.returncode == 1 and "2 of 2 runs failed" in done.stderr
    assert "Variable:/:x" in done.stderr


def test_files_take_the_place_of_standard_output(session, decay_file, tmp_path):
    done = session(decay_file, "--duration", 4, "-o", "out.csv", "--plot", "out.png")
    assert (done.returncode, done.stdout) == (0, "")
    assert (tmp_path / "out.csv").read_text() == session(decay_file, "--duration", 4).stdout
    pixels = imread(tmp_path / "out.png")
    assert np.count_nonzero(pixels[..., 0] != pixels[..., 2]) > 1000  # coloured lines


def test_a_failed_simulation_gives_its_rows_and_status_1(session, blow_up_file):
    done = session(blow_up_file, "--duration", 3, "--points", 11)
    assert done.returncode == 1 and "Variable:/:x" in done.stderr
    assert_allclose(parse(done.stdout)[1][:, 1], [1, 1 / 0.7, 1 / 0.4, 1 / 0.1], rtol=1e-4)


def test_a_failed_simulation_leaves_an_old_output_file_alone(session, blow_up_file, tmp_path):
    (tmp_path / "out.csv").write_text("old")
    assert session(blow_up_file, "--duration", 3, "-o", "out.csv").returncode == 1
    assert (tmp_path / "out.csv").read_text() == "old"


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("absent.xml --duration 1", "absent.xml"),
        ("empty.xml --duration 1", "empty.xml"),
        ("cut.xml --duration 1", "cut.xml:"),
        ("--check cut.xml", "cut.xml:"),
        ("-f cut.xml", "cut.xml:"),
        ("model.xml", "--duration"),
        ("--duration 1", "MODEL"),
        ("model.xml --check model.xml", "one model"),
        ("model.xml --duration 1,5", "1,5"),
        ("model.xml --duration -1", "duration"),
        ("model.xml --duration 1 --points 0", "points"),
        ("model.xml --duration 1 --select strat", "start"),
        ("model.xml --duration 1 --set k1", "NAME=VALUE"),
        ("model.xml --duration 1 --set total=1", "total"),
        ("model.xml --duration 1 --method magic", "magic"),
        ("model.xml --duration 1 --device cuda", "cuda"),
        ("model.xml --duration 1 --cluster local", "--cluster"),
        ("model.xml --duration 1 -o absent/out.csv", "absent"),
        ("model.xml --duration 1 -o .", "folder"),
        ("model.xml --duration 1 -o model.xml", "overwrite"),
        ("model.xml --duration 1 --plot out.doc", ".png"),
        ("script.py", "cannot read"),
    ],
)
def test_a_mistake_gives_a_message_and_status_2(session, decay_file, tmp_path, arguments, word):
    (tmp_path / "model.xml").write_bytes(decay_file.read_bytes())
    (tmp_path / "cut.xml").write_bytes(decay_file.read_bytes()[:900])
    (tmp_path / "empty.xml").touch()
    done = session(*arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert word in done.stderr.rpartition("open a Python prompt")[2]


def test_check_summarises_the_steppers_that_a_model_would_get(session, examples):
    done = session("--check", examples / "four_steppers.eml")
    assert done.returncode == 0
    for kind in ("DiscreteEvent", "ODE", "DiscreteTime", "Passive"):
        assert f"{kind}Stepper" in done.stdout
    done = session("--check", examples / "repressilator.xml", "--method", "ssa")
    assert "DiscreteEventStepper" in done.stdout and "12 Processes" in done.stdout


def test_a_reader_that_leaves_early_ends_it_quietly(command, decay_file):
    arguments = [command, decay_file, "--duration", "1", "--points", "100000"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"time,[S],P\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("$1 --duration 1 2>&-", 0),
        ("$1 --duration 1 -o /dev/null >&-", 0),
        ("$1 --duration 1 >&-", 2),
        ("structure $1 >/dev/full", 2),
    ],
)
def test_a_closed_or_full_stream_matters_only_to_the_output(command, decay_file, line, status):
    arguments = ["sh", "-c", f'unset PYTHONUNBUFFERED; "$0" {line}', command, decay_file]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=120)
    assert done.returncode == status
    assert ("the output cannot be written" in done.stderr) == (status == 2)
    assert "Error" not in done.stderr


def test_ctrl_c_ends_it_without_a_traceback(command, tmp_path):
    builder = ecell.Builder().ode("x", "v", initial=1).ode("v", "-x", initial=0)
    builder.constraint("time < 1", "under way").build().save(tmp_path / "model.eml")
    arguments = [command, tmp_path / "model.eml", "--duration", "1e15"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().endswith("interrupted\n")
        assert process.wait() == 130
