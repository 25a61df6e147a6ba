"""Loggers: their policies, their averages, and their spilling to disk."""

import math
import resource

import numpy as np
import pytest
from ecell.ECDDataFile import ECDDataFile
from ecell.ecs import LoggerPolicy
from ecell.Session import Session
from numpy.testing import assert_allclose, assert_array_equal

X = "Variable:/:x:Value"


def squares(step=1):
    """Return a Session in which x is t * t at each step."""
    session = Session()
    simulator = session.theSimulator
    simulator.createStepper("DiscreteTimeStepper", "tick").StepInterval = step
    simulator.rootSystem.StepperID = "tick"
    simulator.createEntity("Variable", "Variable:/:x")
    square = simulator.createEntity("ExpressionAssignmentProcess", "Process:/:square")
    square.Expression, square.k = "k * <t> * <t>", 1
    square.VariableReferenceList = [["x", ":.:x", 1]]
    return session


def logged(session, policy=None, name=X):
    stub = session.createLoggerStub(name)
    if policy is not None:
        stub.setLoggerPolicy(policy)
    stub.create()
    return stub


@pytest.fixture
def ten():
    session = squares()
    stub = logged(session)
    session.run(10.5)
    return stub


def test_a_range_widens_to_the_samples_around_it(ten):
    assert (ten.getStartTime(), ten.getEndTime(), ten.getSize()) == (0, 10, 11)
    assert_array_equal(ten.getData(), [[t, t * t] for t in range(11)])
    assert_array_equal(ten.getData(2.5, 4.5)[:, 0], [2, 3, 4, 5])
    assert_array_equal(ten.getDataWithStartEnd(3, 3), [[3, 9]])
    assert_array_equal(ten.getData(9)[:, 0], [9, 10])
    assert_array_equal(ten.getData(20, 30), [[10, 100]])


def test_rows_average_the_span_after_their_time(ten):
    expected = [[0, 0, 5 / 3, 0, 9], [3, 9, 50 / 3, 9, 36], [6, 36, 149 / 3, 36, 81]]
    assert_allclose(ten.getDataWithStartEndInterval(0, 10, 3), expected)
    assert [len(ten.getData(0, end, 3)) for end in (0, 2, 8.999, 8.9999)] == [1, 0, 2, 3]
    assert_array_equal(ten.getData(0, 2, 0.5)[:, 0], [0, 1, 1, 2])
    assert_array_equal(ten.getData(5, 20, 5)[1:], [[10, 100, 100, 100, 100]] * 2)


def test_averages_over_many_blocks_follow_the_sum_of_squares():
    session = squares()
    stub = logged(session)
    session.run(200_000)
    a, b = np.arange(0, 190_001, 10_000.0), np.arange(10_000, 200_001, 10_000.0)
    total = ((b - 1) * b * (2 * b - 1) - (a - 1) * a * (2 * a - 1)) / 6
    assert_allclose(
        stub.getData(anInterval=10_000).T, [a, a * a, total / 10_000, a * a, b * b], 1e-12
    )


@pytest.mark.parametrize(
    ("policy", "times"),
    [
        ((0, 0, 0, 0), range(11)),
        ((3, 0, 0, 0), [0, 3, 6, 9]),
        (LoggerPolicy(7, 0.15), [0, 2, 4, 6, 8, 10]),
        ([1, 0.1, 0, 0], range(11)),
    ],
)
def test_a_policy_thins_the_samples(policy, times):
    session = squares(step=0.1)
    stub = logged(session, policy)
    session.run(1)
    assert_allclose(10 * stub.getData()[:, 0], times)
    assert stub.getLoggerPolicy() == policy


@pytest.mark.parametrize("kilobytes", [1, 8, 20])
def test_a_full_logger_overwrites_or_raises_and_keeps(kilobytes):
    session = squares()
    stub = logged(session, (1, 0, 1, kilobytes))
    session.run(3000)
    kept = np.arange(3001 - 64 * kilobytes, 3001)
    assert_array_equal(stub.getData().T, [kept, kept * kept])
    stub.setLoggerPolicy((1, 0, 0, kilobytes))
    with pytest.raises(RuntimeError, match="is full"):
        session.run(10)
    assert_array_equal(stub.getData()[:, 0], kept)


def test_a_created_property_is_logged_at_its_stepper_s_steps():
    session = squares()
    stub = logged(session, name="Process:/:square:k")
    session.run(2.5)
    session.setEntityProperty("Process:/:square:k", 3)
    session.run(1)
    assert_array_equal(stub.getData().T, [[0, 1, 2, 2.5, 3], [1, 1, 1, 3, 3]])


def test_events_offer_their_own_variables_and_flows_the_end_of_a_run():
    session = Session()
    simulator = session.theSimulator
    simulator.createStepper("DiscreteEventStepper", "ssa")
    simulator.createStepper("ODEStepper", "ode")
    for name, stepper in (("a", "ssa"), ("b", "ssa"), ("c", "ode")):
        simulator.createEntity("Variable", f"Variable:/:{name}").Value = 5
        decay = simulator.createEntity("GillespieProcess", f"Process:/:{name}")
        decay.k, decay.StepperID, decay.VariableReferenceList = (
            1,
            stepper,
            [["S", f":.:{name}", -1]],
        )
    a, c = (simulator.createLogger(f"Variable:/:{name}:Value") for name in "ac")
    session.run(100)
    assert_array_equal(a.getData()[:, 1], [5, 4, 3, 2, 1, 0])
    assert a.EndTime < c.EndTime == 100


def test_loggers_come_and_go(capsys):
    session = squares()
    simulator, stub = session.theSimulator, session.createLoggerStub("Variable:.:x:Value")
    assert not stub.exists() and stub.getLoggerPolicy() == (1, 0.0, 0, 0)
    session.createLogger(X)
    stub.create()
    assert "deprecated" in capsys.readouterr().out and session.getLoggerList() == (X,)
    with pytest.raises(RuntimeError, match="already"):
        simulator.createLogger(X)
    stub.setMinimumInterval(2)
    assert simulator.getLogger(X).Policy.minimumTimeInterval == stub.getMinimumInterval() == 2
    for call in (
        lambda: stub.setLoggerPolicy((1, -1, 0, 0)),
        lambda: stub.getData(0, 1, 0),
        lambda: stub.getData(2, 1),
        lambda: stub.getData(0, math.inf, 1),
    ):
        with pytest.raises(RuntimeError):
            call()
    stub.remove()
    with pytest.raises(RuntimeError, match="no logger"):
        stub.getSize()
    with pytest.raises(RuntimeError, match="not a number"):
        simulator.createLogger("Variable:/:x:Name")


def test_logger_data_is_saved_as_ecd_files(tmp_path):
    session = squares()
    session.theSimulator.createEntity("System", "System:/:gut")
    session.theSimulator.createEntity("Variable", "Variable:/gut:drug")
    stub, _ = logged(session), logged(session, name="Variable:/gut:drug:Value")
    session.run(10)
    session.saveLoggerData(aSaveDirectory=tmp_path / "all")
    names = ["Variable__x_Value.ecd", "Variable_gut_drug_Value.ecd"]
    assert sorted(path.name for path in (tmp_path / "all").iterdir()) == names
    assert (tmp_path / "all" / names[0]).read_text().startswith(f"#DATA: {X}\n#SIZE: 2 11\n")
    session.saveLoggerData([X], tmp_path, 3, -1, 2)
    file = ECDDataFile()
    file.load(tmp_path / names[0])
    assert_allclose(file.getData(), stub.getData(3, 10, 2), 1e-15)


def test_what_spills_reads_back_exactly_and_a_full_disk_keeps_it():
    session = squares()
    session.theSimulator._model.kernel.set_logger_budget(1 << 14)
    stub, other = logged(session), logged(session, name="Process:/:square:k")
    session.run(20_000)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, limits[1]))
    try:
        with pytest.raises(RuntimeError, match="temporary file"):
            session.run(100_000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    # Both Loggers share the memory and the file.
    assert 30_000 < stub.getSize() < 33_000
    assert_array_equal(stub.getData()[:, 0], np.arange(stub.getSize()))
    session.run(5000)
    time, value = stub.getData().T
    assert_array_equal(value, time * time)
    assert time[-1] == session.getCurrentTime() and np.all(other.getData()[:, 1] == 1)
