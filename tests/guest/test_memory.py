"""Repeated work holds on to nothing: no byte of the heap, no mapping, no file and no thread."""

import ctypes
import json

import pytest

CODE = """
    import ctypes, gc, json, os, pickle, sys
    from contextlib import suppress
    from pathlib import Path
    import ecell
    from guest.jobs import DECAY, EXAMPLES, LARGE, birth_death, decays, supplied

    class Info(ctypes.Structure):
        _fields_ = [("numbers", ctypes.c_size_t * 10)]

    libc = ctypes.CDLL(None)
    libc.mallinfo2.restype = Info

    def held():
        getattr(sys, "_clear_internal_caches", getattr(sys, "_clear_type_cache", None))()
        gc.collect()
        with open("/proc/self/maps") as maps:
            spans = [line.split()[0].split("-") for line in maps if "x" in line.split()[1]]
        code = sum(int(end, 16) - int(start, 16) for start, end in spans)
        del spans
        files, threads = (len(os.listdir(f"/proc/self/{kind}")) for kind in ("fd", "task"))
        numbers = libc.mallinfo2().numbers
        return numbers[4] + numbers[7], code, files, threads  # bytes mapped, and bytes in use

    class Decay(ecell.Process):
        def rate(self):
            return float(self.S.Value)

    def failing(call):
        with suppress(ecell.Error):
            call()
            raise AssertionError

    def edit():
        model.create("Variable", "Variable:/:Y")
        model.add_logger("Y")
        model.run(1)
        model.remove_logger("Y")
        model.delete("Y")
        model.reset()

    model, large, sbml = birth_death(), birth_death(LARGE), ecell.load(DECAY)
    sbml.save("model.eml")
    supplied().save("balance.xml")
    blow_up = ecell.Builder().ode("x", "x^2", initial=1).build()
    called_back = ecell.Builder().species(A=1).process(Decay, {"S": ("A", -1)})
    methods = ("ode", "bdf", "radau", "ssa", "tau", "hybrid")
    ROUNDS = {
        "SBML": lambda: ecell.load(DECAY).simulate(1).values,
        "EML": lambda: ecell.load("model.eml").simulate(1),
        "EM": lambda: ecell.load(EXAMPLES / "pathway.em").run(1),
        "net": lambda: ecell.loads(decays(3)).simulate(1),
        "validation": lambda: ecell.validate(DECAY),
        "methods": lambda: [birth_death(method=each).simulate(9) for each in methods],
        "one model": lambda: (model.simulate(9), model.run(9), model.step(), model.stats),
        "large": lambda: (large.run(1), large.simulate(1, 2, select="X")),
        "edits": edit,
        "ensemble": lambda: model.ensemble(1, 2, runs=20, threads=2).values,
        "analyses": lambda: birth_death(method="ode").control_analysis(["birth"]),
        "sensitivities": lambda: ecell.load(DECAY).simulate(1, sensitivities=["k1"]),
        "flux balance": lambda: ecell.load("balance.xml").flux_balance(),
        "Python": lambda: called_back.build().simulate(0.1, 2),
        "pickle": lambda: pickle.loads(pickle.dumps(model)).run(1),
        "save": lambda: (sbml.save("saved.xml"), sbml.simulate(1, 2).save("saved.csv")),
        "bad model": lambda: failing(lambda: ecell.loads(DECAY.read_text()[:-99])),
        "bad run": lambda: failing(lambda: blow_up.simulate(2)),
        "bad save": lambda: failing(lambda: sbml.save("absent/saved.xml")),
        "a leak": lambda: libc.malloc(1),
    }
    gc.freeze()
    growth = {}
    for name, work in ROUNDS.items():
        marks = []
        for _ in range(5):
            for _ in range(int(sys.argv[1])):
                work()
            marks.append(held())
            gc.freeze()
        # A cache grows in some of the spells, and a leak in all.
        steps = [[b - a for a, b in zip(*pair)] for pair in zip(marks, marks[1:])]
        growth[name] = [min(column) for column in zip(*steps)]
    print(json.dumps(growth))
"""


def test_repeated_work_holds_on_to_nothing(python):
    if not hasattr(ctypes.CDLL(None), "mallinfo2"):
        pytest.skip("the count of the heap needs glibc 2.33")
    repeats, least_block = 20, 32
    # Python's objects then count too, and freed blocks do not.
    exact = {"PYTHONMALLOC": "malloc", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
    growth = json.loads(python(CODE, repeats, **exact))
    leaks = {
        name: (heap, *others)
        for name, (heap, *others) in growth.items()
        if heap >= repeats * least_block or max(others) > 0
    }
    assert list(leaks) == ["a leak"], leaks
