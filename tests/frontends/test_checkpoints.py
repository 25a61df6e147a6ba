"""ecell-session saves a run as it goes, and resumes it."""

import signal
import subprocess
import time

import pytest

import ecell

JOB = ["--method", "ssa", "--seed", "1", "--duration", "200000", "--points", "41"]


@pytest.fixture(scope="module")
def model(examples):
    return examples / "repressilator.xml"


@pytest.fixture(scope="module")
def whole(command, model):
    return subprocess.run([command, model, *JOB], capture_output=True, text=True).stdout


def stop_once_under_way(command, arguments, path, number):
    """Returns the exit status, and the time that the checkpoint has."""
    start = ecell.load(path).time if path.exists() else 0
    with subprocess.Popen([command, *arguments], cwd=path.parent, stdout=subprocess.PIPE) as child:
        while child.poll() is None and not (path.exists() and ecell.load(path).time > start):
            time.sleep(0.002)
        child.send_signal(number)
    return child.returncode, ecell.load(path).time


def test_a_run_that_is_killed_again_and_again_gives_the_same_table(
    command, session, model, whole, tmp_path
):
    path, often = tmp_path / "run.checkpoint", ["--checkpoint-every", "0"]
    arguments = [model, *JOB, "--checkpoint", path, *often]
    for number, expected in ((signal.SIGKILL, -9), (signal.SIGTERM, 143), (signal.SIGINT, 130)):
        status, reached = stop_once_under_way(command, arguments, path, number)
        assert status == expected and reached < 200_000
        arguments = ["--resume", path, *often]

    again = session(model, *JOB, "--checkpoint", path)
    assert again.returncode == 2 and "--resume" in again.stderr
    done = session("--resume", path)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == whole and whole.count("\n") == 42
    assert session("--resume", path).stdout == whole


def test_a_finished_run_is_a_model_that_goes_on(session, model):
    first = session(model, "--duration", 100, "--points", 2, "--checkpoint", "a")
    second = session("a", "--duration", 100, "--points", 2)
    both = session(model, "--duration", 200, "--points", 3)
    assert first.stdout + second.stdout.splitlines(keepends=True)[-1] == both.stdout
    assert session(model, "--duration", 1, "--checkpoint", "a").returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--resume MODEL", "no run to resume"),
        ("--resume a --seed 1", "--seed cannot change"),
        ("MODEL --resume a", "one model only"),
        ("MODEL --duration 1 --checkpoint-every 5", "add --checkpoint"),
        ("MODEL --duration 1 --checkpoint a --checkpoint-every=-1", "not a number of seconds"),
        ("MODEL --duration 1 --runs 2 --checkpoint a", "--store"),
        ("MODEL --duration 1 --checkpoint a -o a", "would overwrite"),
        ("MODEL --duration 1 --checkpoint nowhere/a", "no folder"),
    ],
)
def test_a_mistake_is_named(session, model, arguments, message, tmp_path):
    done = session(*(model if word == "MODEL" else word for word in arguments.split()))
    assert done.returncode == 2 and message in done.stderr
    assert not list(tmp_path.iterdir())
