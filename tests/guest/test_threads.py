"""Separate models run on separate threads, and one model turns a second thread away."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from guest.jobs import LARGE, birth_death, everyday_work
from numpy.testing import assert_allclose, assert_array_equal

import ecell

ENDLESS = {
    "simulate": lambda model, **options: model.simulate(1e15, **options),
    "ensemble": lambda model, **options: model.ensemble(1e15, 2, runs=3, **options),
    "run": lambda model, **options: model.run(1e15, **options),
    "step": lambda model, **options: model.step(10**18, **options),
}
INTRUSIONS = [
    lambda model: model.reset(),
    lambda model: model.run(1),
    lambda model: model.simulate(1),
    lambda model: model.copy(),
    lambda model: model["X"],
    lambda model: model.configure(method="ode"),
    lambda model: model.create("Variable", "Variable:/:Y"),
    lambda model: model.steady_state(),
]
sizes = pytest.mark.parametrize("idle", [0, LARGE], ids=["small", "large"])


class StopError(Exception):
    pass


@sizes
@pytest.mark.parametrize("call", ENDLESS)
def test_a_second_thread_is_turned_away(call, idle):
    model = birth_death(idle)

    def intrude(fraction):
        assert 0 <= fraction <= 1
        with ThreadPoolExecutor(1) as pool:
            for intrusion in INTRUSIONS:
                with pytest.raises(ecell.Error, match="in use"):
                    pool.submit(intrusion, model).result()
        raise StopError

    with pytest.raises(StopError):
        ENDLESS[call](model, progress=intrude)
    model.reset()
    assert model.time == 0


@sizes
def test_threads_that_race_for_a_model_lose_no_call_that_was_let_in(idle):
    model, whole = birth_death(idle), birth_death(idle)

    def race(_):
        try:
            model.run(64)
        except ecell.Error as error:
            assert "in use" in str(error)
            return 0
        return 64

    with ThreadPoolExecutor(4) as pool:
        whole.run(sum(pool.map(race, range(300))))
    assert (model.time, model["X"]) == (whole.time, whole["X"])


@sizes
def test_copies_compile_and_run_on_separate_threads(idle):
    def simulate(model, method):
        return model.simulate(200, 3, method=method).values

    methods = ["ssa", "tau", "hybrid", "bdf", "radau", "dopri5"] * 2
    shared, alone = birth_death(idle), birth_death(idle)
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(simulate, [shared.copy() for _ in methods], methods))
    assert_array_equal(threaded, [simulate(alone, method) for method in methods])


def test_threads_read_and_write_every_format(tmp_path):
    folders = [tmp_path / str(number) for number in range(8)]
    for folder in folders:
        folder.mkdir()
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(everyday_work, folders)) == {everyday_work(tmp_path)}


def test_copies_call_python_back_on_separate_threads():
    class Decay(ecell.Process):
        k = 1.0

        def rate(self):
            return self.k * float(self.S.Value)

    model = ecell.Builder().species(A=1).process(Decay, {"S": ("A", -1)}, name="R").build()
    start = threading.Barrier(4)

    def finish(copy, k):
        start.wait(60)
        copy["R.k"] = k
        copy.run(1)
        return copy["A"]

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(finish, [model.copy() for _ in range(4)], range(4)))
    assert_allclose(found, [math.exp(-k) for k in range(4)], rtol=1e-4)


def test_the_threads_of_a_scan_share_a_large_model():
    scan = birth_death(LARGE, method="ode").scan({"birth": range(1, 9)}, select="X", threads=4)
    assert_allclose(scan["X"], range(10, 90, 10), rtol=1e-6)


def test_python_ends_quietly_while_daemon_threads_are_in_calls(python):
    code = """
        import queue, threading, ecell
        from guest.jobs import DECAY, LARGE, birth_death

        class Slow(ecell.Process):
            def rate(self):
                return float(self.S.Value)

        def load_for_ever(tell):
            while True:
                tell(ecell.load(DECAY).simulate(1))

        called_back = ecell.Builder().species(A=1).process(Slow, {"S": ("A", -1)})
        for work in (
            load_for_ever,
            lambda tell: birth_death().run(1e15, progress=tell),
            lambda tell: birth_death(LARGE).run(1e15, progress=tell),
            lambda tell: birth_death().ensemble(1e15, runs=2, threads=2, progress=tell),
            lambda tell: called_back.build(max_step=1).run(1e15, progress=tell),
        ):
            signs = queue.SimpleQueue()
            threading.Thread(target=work, args=[signs.put], daemon=True).start()
            signs.get()
        print("done")
    """
    assert python(code) == "done\n"
