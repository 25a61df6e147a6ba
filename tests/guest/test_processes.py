"""multiprocessing works under every way of starting, whatever the parent has done."""

import pytest

import ecell


@pytest.mark.parametrize("start", ["fork", "spawn", "forkserver"])
def test_workers_give_what_their_parent_gave_on_threads(python, start):
    code = """
        import multiprocessing, sys, warnings, ecell
        from guest.jobs import DECAY, birth_death, decays

        def work(small, large):
            return [
                ecell.load(DECAY).simulate(1, 2).values.tolist(),
                small.ensemble(5, 2, runs=100, threads=2).values.tolist(),
                large.simulate(1, 2, threads=2).values.tolist(),
            ]

        if __name__ == "__main__":
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork")
            # Loops are shared between threads from 4096 species on.
            models = birth_death(), ecell.loads(decays(4500))
            expected = work(*models)
            with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
                print(pool.apply_async(work, models).get(120) == expected == work(*models))
    """
    assert python(code, start) == "True\n"


def test_unseeded_children_draw_different_numbers(python):
    code = """
        import multiprocessing, warnings
        from guest.jobs import birth_death

        def draw(_):
            return model.simulate(100).values.tobytes()

        warnings.filterwarnings("ignore", ".*multi-threaded.*fork")
        model = birth_death(seed=None)
        draw(0)
        with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
            print(len(set(pool.map(draw, range(4), chunksize=1))))
    """
    assert python(code) == "4\n"


def test_a_child_loads_models_though_a_thread_of_its_parent_was_loading(python):
    code = """
        import os, signal, threading, warnings, ecell
        from guest.jobs import EXAMPLES

        def load():
            return [ecell.load(EXAMPLES / name) for name in ("repressilator.xml", "pathway.em")]

        def keep_loading():
            while not is_over.is_set():
                load()

        warnings.filterwarnings("ignore", ".*multi-threaded.*fork")
        load()
        is_over = threading.Event()
        threading.Thread(target=keep_loading).start()
        for _ in range(12):
            if os.fork() == 0:
                signal.alarm(20)
                load()
                os._exit(0)
            print(os.wait()[1], end="")
        is_over.set()
    """
    assert python(code) == "0" * 12


def test_a_fork_waits_for_work_that_ctrl_c_has_left_behind(python):
    code = """
        import os, signal, time, warnings, ecell
        from guest.jobs import LARGE, expect

        class Decay(ecell.Process):
            def rate(self):
                if stalls:
                    stalls.pop()
                    signal.raise_signal(signal.SIGINT)
                    time.sleep(0.6)
                return float(self.S.Value)

        warnings.filterwarnings("ignore", ".*multi-threaded.*fork")
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stalls = []
        builder = ecell.Builder().species({f"S{i}": 1 for i in range(LARGE)})
        model = builder.process(Decay, {"S": ("S0", -1)}).build()
        stalls.append(1)
        try:
            model.run(1)
            time.sleep(60)
        except KeyboardInterrupt:
            if os.fork() == 0:
                signal.alarm(60)
                expect(model.record(times=[2])["S0"][0], 0.1353353)  # exp(-2)
                os._exit(0)
            print(os.wait()[1])
    """
    assert python(code) == "0\n"


def test_a_forked_child_refuses_the_device_of_its_parent(python):
    if "opencl" not in ecell.devices():
        pytest.skip("there is no OpenCL device")
    code = """
        import os, signal, warnings, ecell
        from guest.jobs import birth_death, expect

        warnings.filterwarnings("ignore", ".*multi-threaded.*fork")
        ecell.devices()
        if os.fork() == 0:
            signal.alarm(60)
            try:
                birth_death().ensemble(1, runs=2, device="opencl")
            except ecell.ModelError as error:
                expect(birth_death().simulate(200, method="ode")["X"][-1], 100)
                print(error, flush=True)
            os._exit(0)
        os.wait()
    """
    assert 'get_context("spawn")' in python(code)
