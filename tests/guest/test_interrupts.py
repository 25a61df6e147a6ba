"""Ctrl-C stops every kind of long call, and leaves the model usable.

Each call here would never end by itself. benchmarks/embedding.py measures how soon they stop.
"""

import gzip
import math
import signal
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from ecell.ecs import Simulator
from guest.jobs import LARGE, birth_death, decays

import ecell
from ecell import fitting

CRAWL = {"method": "ode", "max_step": 1e-10, "max_steps": 10**18}
SEARCH = {"search": "integration", **CRAWL}
DATA = {"time": [1, 2], "X": [9, 18]}
ENDLESS = {
    "simulate": lambda model: model.simulate(1e15, 2, select="X"),
    "run": lambda model: model.run(1e15),
    "step": lambda model: model.step(10**18),
    "record": lambda model: model.record(1e15, 2, select="X"),
    "long runs": lambda model: model.ensemble(1e15, 2, runs=3, select="X"),
    "many runs": lambda model: model.ensemble(1, 2, runs=10**15, keep=False, select="X"),
    "lanes": lambda model: model.ensemble(1, 2, set={"birth": range(16)}, select="X", **CRAWL),
    "sensitivities": lambda model: model.simulate(1, 2, sensitivities=["birth"], **CRAWL),
    "steady state": lambda model: model.steady_state(**SEARCH),
    "control": lambda model: model.control_analysis(**SEARCH),
    "scan": lambda model: model.scan({"birth": [1, 2, 3]}, threads=2, **SEARCH),
    "fit": lambda model: fitting.fit(fitting.Problem(model, DATA, {"birth": (1, 20)}, **CRAWL)),
}


@contextmanager
def interrupted():
    # The timer's thread can run only if the call has released the GIL.
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            yield
    finally:
        timer.cancel()


@pytest.mark.parametrize("idle", [0, LARGE], ids=["small", "large"])
@pytest.mark.parametrize("call", ENDLESS)
def test_a_call_stops_and_leaves_the_model_usable(call, idle):
    model = birth_death(idle)
    with interrupted():
        ENDLESS[call](model)
    before = model.time
    model.run(200)
    assert model.time == before + 200
    assert 40 < model["X"] < 160  # six deviations of Poisson(100)


@pytest.mark.parametrize("idle", [0, LARGE], ids=["small", "large"])
@pytest.mark.parametrize("method", ["ssa", "tau", "hybrid", "bdf"])
def test_a_stopped_run_goes_on_as_if_it_had_not_been_stopped(method, idle):
    options = {"max_step": 1} if method == "bdf" else {}
    stopped, whole = (birth_death(idle, method=method, **options) for _ in range(2))
    with interrupted():
        stopped.run(1e15)
    end = math.ceil(stopped.time) + 10.0
    assert stopped.record(times=[end])["X"] == whole.record(times=[end])["X"]


def test_a_session_of_e_cell_3_stops():
    simulator = Simulator()
    simulator.createStepper("DiscreteTimeStepper", "tick").StepInterval = 1
    simulator.rootSystem.StepperID = "tick"
    simulator.createEntity("Variable", "Variable:/:x")
    clock = simulator.createEntity("ExpressionAssignmentProcess", "Process:/:clock")
    clock.Expression, clock.VariableReferenceList = "<t>", [["x", ":.:x", 1]]
    simulator.run(1)
    with interrupted():
        simulator.run(1e15)
    simulator.run(2)
    now = simulator.getCurrentTime()
    assert simulator.getEntityProperty("Variable:/:x:Value") == now >= 3


class Stall:
    """Stands for work that never looks for Ctrl-C, as a factorisation or a compiler."""

    def __init__(self):
        self.is_armed, self.has_ended, self.released = False, False, threading.Event()

    def __call__(self):
        if self.is_armed:
            self.is_armed = False
            signal.raise_signal(signal.SIGINT)
            self.released.wait(60)
            self.has_ended = True

    @contextmanager
    def left_behind(self):
        self.is_armed = True
        try:
            with pytest.raises(KeyboardInterrupt):
                yield
            assert not self.has_ended
        finally:
            self.released.set()


def decay_through(stall, idle):
    """Return a class and a model with A = exp(-t), whose rate is called back."""

    class Decay(ecell.Process):
        def rate(self):
            value = float(self.S.Value)
            stall()
            return value

    builder = ecell.Builder().species({"A": 1} | {f"idle{i}": 1 for i in range(idle)})
    return Decay, builder.process(Decay, {"S": ("A", -1)}).build()


@pytest.mark.parametrize("call", ["run", "simulate"])
def test_a_long_step_of_a_large_model_is_left_behind(call):
    stall = Stall()
    _, model = decay_through(stall, LARGE)
    model.run(0.5)
    with stall.left_behind():
        getattr(model, call)(1)
    assert model.record(times=[2])["A"] == pytest.approx(math.exp(-2), rel=1e-4)


def test_a_model_that_took_short_steps_may_come_to_take_long_ones():
    stall, model = Stall(), birth_death(LARGE)
    model.step(), model.step()
    decay, _ = decay_through(stall, 0)
    model.create(decay, "Process:/:R", VariableReferenceList=[["S", ":.:idle0", -1]])
    model.step(), model.step()
    with stall.left_behind():
        model.run(1)


@pytest.mark.parametrize(
    "enlarge", [lambda text: text + b" " * 10**6, gzip.compress], ids=["long", "packed"]
)
def test_a_load_is_left_behind(tmp_path, enlarge):
    stall = Stall()
    decay, model = decay_through(stall, 0)
    path = tmp_path / "model.eml"
    model.save(path)
    path.write_bytes(enlarge(path.read_bytes()))
    with stall.left_behind():
        ecell.load(path, classes=[decay])
    again = ecell.load(path, classes=[decay])
    assert again.simulate(2)["A"][-1] == pytest.approx(math.exp(-2), rel=1e-4)


@pytest.mark.parametrize(
    ("function", "call"),
    [
        ("eigvals", lambda model: model.structure().eigenvalues),
        ("eigvals", lambda model: model.scan({"k": [1]})),
        ("solve", lambda model: model.control_analysis()),
        ("solve", lambda model: model.continuation("k", 0.1, 1)),
    ],
    ids=["structure", "scan", "control", "continuation"],
)
def test_dense_algebra_is_left_behind(monkeypatch, function, call):
    stall, model = Stall(), ecell.loads(decays(320))
    with monkeypatch.context() as patch, stall.left_behind():
        patch.setattr(np.linalg, function, lambda *_: stall())
        call(model)
    assert model.simulate(4)["S1"][-1] == pytest.approx(1.5 / math.e, rel=1e-4)


@pytest.mark.parametrize("call", ["run", "simulate"])
def test_ctrl_c_inside_a_python_process_is_no_failure_of_the_run(call):
    stall = Stall()
    _, model = decay_through(stall, 0)
    model.run(0.5)
    stall.is_armed = True
    with pytest.raises(KeyboardInterrupt):
        getattr(model, call)(1)
        stall.released.wait(60)
    assert model.record(times=[2])["A"] == pytest.approx(math.exp(-2), rel=1e-4)


def test_python_ends_at_once_and_quietly_with_work_left_behind(python):
    code = """
        import signal, sys, threading, numpy, ecell
        from guest.jobs import decays

        def endless(matrix):
            signal.raise_signal(signal.SIGINT)
            while True:
                matrix @ matrix

        numpy.linalg.eigvals = endless
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            ecell.loads(decays(320)).structure().eigenvalues
        except KeyboardInterrupt:
            print("stopped")
            sys.exit(7)
    """
    assert python(code, status=7) == "stopped\n"


def test_the_compilation_of_a_kernel_stops(python):
    if "opencl" not in ecell.devices():
        pytest.skip("there is no OpenCL device")
    code = """
        import glob, signal, threading, time
        from guest.jobs import birth_death, expect

        def interrupt():
            while not glob.glob("*.cl"):  # A kernel is kept just before it is compiled.
                time.sleep(0.01)
            signal.raise_signal(signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        model = birth_death()
        threading.Thread(target=interrupt).start()
        try:
            model.ensemble(1e15, 2, runs=4, device="opencl")
        except KeyboardInterrupt:
            expect(model.simulate(200, method="ode")["X"][-1], 100)
            print("stopped")
    """
    # LLVM hears the signal too, deletes its temporary files, and may then miss them.
    noise = "1 error generated.\n"
    assert python(code, noise=noise, ECELL_KERNEL_DIR=".", POCL_KERNEL_CACHE="0") == "stopped\n"
