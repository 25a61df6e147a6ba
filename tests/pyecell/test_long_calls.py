"""Long calls let other threads run, stop on Ctrl-C, and guard their model."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal

import ecell

ENDLESS = {
    "simulate": lambda model, **options: model.simulate(1e15, **options),
    "long runs": lambda model, **options: model.ensemble(1e15, runs=3, **options),
    "many runs": lambda model, **options: model.ensemble(1, runs=10**15, keep=False, **options),
    "run": lambda model, **options: model.run(1e15, **options),
    "step": lambda model, **options: model.step(10**18, **options),
}


class StopError(Exception):
    pass


@pytest.mark.parametrize("call", ENDLESS)
def test_ctrl_c_stops_a_call_and_leaves_the_model_usable(birth_death, call):
    # The timer's thread can run only if the call has released the GIL.
    threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        ENDLESS[call](birth_death)
    before = birth_death.time
    birth_death.run(200)
    assert birth_death.time == before + 200
    assert 40 < birth_death["X"] < 160  # six deviations of Poisson(100)


@pytest.mark.parametrize("call", ENDLESS)
def test_a_second_thread_is_turned_away(birth_death, call):
    def intrude(fraction):
        assert 0 <= fraction <= 1
        with ThreadPoolExecutor() as pool, pytest.raises(ecell.Error, match="in use"):
            pool.submit(birth_death.reset).result()
        raise StopError

    with pytest.raises(StopError):
        ENDLESS[call](birth_death, progress=intrude)
    birth_death.reset()
    assert birth_death.time == 0


def test_copies_run_on_separate_threads(birth_death):
    def simulate(model, seed):
        return model.simulate(2000, seed=seed).values

    copies = [birth_death.copy() for _ in range(8)]
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(simulate, copies, range(8)))
    assert_array_equal(threaded, [simulate(birth_death, seed) for seed in range(8)])
