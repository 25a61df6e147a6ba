"""Checkpoint files."""

import gzip
import math
import os
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from checkpointing import restarts
from numpy.testing import assert_allclose, assert_array_equal

import ecell

VERSION_1 = Path(__file__).with_name("version_1.checkpoint")

PYTHON_PROCESS = """
Stepper DiscreteTimeStepper( clock ) {{ StepInterval 1; }}
System System( / ) {{
    StepperID clock;
    Variable Variable( SIZE ) {{ Value 1; }}
    Variable Variable( x ) {{ Value 0; }}
    Process PythonProcess( count ) {{
        InitializeMethod "open('{mark}', 'w').close()";
        FireMethod "x.Value += 1";
        VariableReferenceList [ x :.:x 1 ];
    }}
}}"""


@pytest.fixture
def model(examples):
    model = ecell.load(examples / "four_steppers.eml", seed=7)
    model.run(41.3)
    return model


@pytest.fixture
def path(model, tmp_path):
    model.checkpoint(tmp_path / "run.checkpoint")
    return tmp_path / "run.checkpoint"


def test_a_new_process_gives_the_bits_of_a_run_that_never_stopped(examples, path, tmp_path):
    program = "import ecell, numpy; numpy.save('rest', ecell.load('run.checkpoint').record("
    subprocess.run([sys.executable, "-c", program + "times=[99, 300]).values)"], cwd=tmp_path)
    whole = ecell.load(examples / "four_steppers.eml").simulate(times=[99, 300], seed=7)
    assert_array_equal(np.load(tmp_path / "rest.npy"), whole.values)


def test_it_opens_gzipped_and_from_memory(model, path):
    expected = model.simulate(20).values
    path.write_bytes(gzip.compress(path.read_bytes()))
    for back in (ecell.load(path), ecell.loads(path.read_bytes())):
        assert_array_equal(back.simulate(20).values, expected)


def test_reset_goes_back_to_the_model_as_it_was_first_loaded(examples, path):
    back = ecell.load(path)
    back.reset()
    first = ecell.load(examples / "four_steppers.eml", seed=7)
    assert_array_equal(back.record(50).values, first.record(50).values)


def test_reset_restores_parameters_events_the_past_and_the_random_stream():
    builder = (
        ecell.Builder().parameters(k=1, y=0).species(X=10).reaction("-> X", rate="k", name="birth")
    )
    builder.ode("x", "-k * delay(x, 1)", initial=1).event("time > 0.25", {"y": "y + x"}, delay=1.5)
    model = builder.build(assign={"birth": "ssa"})
    select = ["x", "y", "X", "k"]
    first = model.record(1.5, select=select), model.record(9, select=select)
    for _ in range(2):
        model["k"] = 3
        model.run(1)
        model.reset()
        for expected in first:
            assert_array_equal(
                model.record(times=expected.time, select=select).values, expected.values
            )
        model.reset()  # The second round leaves an event pending.


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda data: data[: len(data) // 2], "cut off"),
        (lambda data: data[:9], "cut off"),
        (lambda data: data[:99] + bytes([data[99] ^ 4]) + data[100:], "checksum"),
        (lambda data: data.replace(b"\n", b"\r\n"), "copied as text"),
        (lambda data: data + b"\n", "checksum"),
    ],
)
def test_a_damaged_file_is_refused_by_its_name(path, harm, message):
    path.write_bytes(harm(path.read_bytes()))
    with pytest.raises(ecell.ModelError, match=rf"(?s)run.checkpoint.*damaged.*{message}"):
        ecell.load(path)


def test_it_may_be_larger_than_a_model_s_file_may(path):
    os.truncate(path, 513 << 20)
    with pytest.raises(ecell.ModelError, match="checksum"):
        ecell.load(path)


def test_a_newer_file_is_refused(path):
    path.write_bytes(path.read_bytes()[:11] + b"\2" + path.read_bytes()[12:])
    with pytest.raises(ecell.ModelError, match=r"newer E-Cell.*version 2"):
        ecell.load(path)


def test_it_cannot_take_the_name_of_a_model(model, tmp_path):
    with pytest.raises(ecell.ModelError, match="names a model"):
        model.checkpoint(tmp_path / "model.EML")
    assert not list(tmp_path.iterdir())


def test_loading_runs_no_code_unless_it_is_trusted(tmp_path):
    mark = tmp_path / "mark"
    model = ecell.loads(PYTHON_PROCESS.format(mark=mark), trusted=True)
    model.run(3)
    model.checkpoint(tmp_path / "run.checkpoint")
    mark.unlink()
    with pytest.raises(ecell.ModelError, match="trusted=True"):
        ecell.load(tmp_path / "run.checkpoint")
    assert not mark.exists()
    back = ecell.load(tmp_path / "run.checkpoint", trusted=True)
    back.run(2)
    assert back["x"] == 5


def assert_is_the_run_of_version_1(model):
    """The file has these at t = 1.5, after k was set from 2 to 1, with a Logger on x:

    x' = -k x(t - 1), x = 1;   y takes at t = 1.75 the x of t = 0.25;   n counts quarters;
    A -> B at the rate A, stochastic, with A = 1000;   z' = -z, z = 1.
    """
    assert (model.time, model["n"], model["y"], model["k"]) == (1.5, 6, 0, 1)
    assert model.logged("x").time[-1] == 1.5
    model.run(0.5)
    assert_allclose([model["x"], model["y"], model["z"]], [-0.5, 0.75, math.exp(-2)], rtol=1e-8)
    assert (model["n"], model["A"] + model["B"]) == (8, 1000)
    survival = math.exp(-2)
    assert abs(model["A"] - 1000 * survival) < 4 * math.sqrt(1000 * survival * (1 - survival))
    model.reset()
    assert (model.time, model["k"], model["A"]) == (0, 2, 1000)


def test_a_file_of_version_1_opens_whole():
    assert_is_the_run_of_version_1(ecell.load(VERSION_1))


def test_the_steppers_of_version_1_are_restored_until_their_revision_rises():
    """If this fails, a `transfer` has changed: raise Archive::revision."""
    with restarts() as heard:
        back = ecell.load(VERSION_1)
    revision = _revision(back._simulator.to_bytes())[1]
    assert len(heard) == (revision != 1)


def test_steppers_of_another_revision_start_anew_and_say_so():
    body = bytearray(VERSION_1.read_bytes()[:-4])
    body[_revision(body)[0]] = 99
    with restarts() as heard:
        back = ecell.loads(bytes(body) + zlib.crc32(body).to_bytes(4, "little"))
    assert len(heard) == 1 and "another version" in heard[0]
    assert_is_the_run_of_version_1(back)


def _revision(data):
    """Return the place and the value of the first number in the section of the Steppers."""
    place = data.rindex(b"\x08steppers") + 9
    while data[place] >= 0x80:
        place += 1
    return place + 1, data[place + 1]
