"""Measures memory over many loads, the cost of one short call, and the delay of Ctrl-C."""

import argparse
import itertools
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ecell

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
MODEL = EXAMPLES / "repressilator.xml"


def resident_megabytes():
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def memory():
    for count in range(1, 5001):
        model = ecell.load(MODEL)
        model.simulate(100, method=("ode", "bdf", "radau")[count % 3])
        model.simulate(1, method=("ssa", "tau", "hybrid")[count % 3], seed=count)
        model.run(10)
        if count in (100, 1000, 5000):
            print(f"resident after {count:,} rounds: {resident_megabytes():.1f} MB")


def network(size, **kind):
    tools = runpy.run_path(str(EXAMPLES / "random_network.py"))
    return tools["as_net"](*tools["generate"](size, **kind))


def births(idle, method):
    builder = ecell.Builder().species({"X": 0} | {f"idle{i}": 1 for i in range(idle)})
    builder.reaction("-> X", 10).reaction("X ->", 0.1)
    return builder.build(method=method, seed=1, max_step=0.1)


def calls():
    for idle, method in itertools.product((0, 2000), ("ssa", "ode")):
        model = births(idle, method)
        for name, call, amount in (("step()", model.step, 1), ("run(0.01)", model.run, 0.01)):
            spells = []
            for _ in range(20):
                start = time.perf_counter()
                for _ in range(500):
                    call(amount)
                spells.append((time.perf_counter() - start) / 500)
            print(f"{name} of {idle + 1:,} species on {method}: {1e6 * min(spells):.2f} µs")


def long_fit():
    from ecell import fitting

    data, bounds = EXAMPLES / "repressilator.csv", {"K": (10, 200), "burst": (5, 100)}
    return lambda: fitting.fit(MODEL, data, bounds, starts=100_000)


def long_load(folder):
    ecell.loads(network(20_000)).save(folder / "large.xml")
    # libSBML checks units and every rule, which takes far longer than a load.
    return lambda: ecell.validate(folder / "large.xml")


def on(model, call):
    return lambda: call(model)


def long_calls(folder):
    """Each entry prepares a call that takes many seconds."""
    small = ecell.load(MODEL)
    return {
        "run": lambda: on(small, lambda m: m.run(1e15)),
        "ensemble": lambda: on(small, lambda m: m.ensemble(1e15, 2, runs=64, method="ssa")),
        "fit": long_fit,
        "load of 400,000 reactions": lambda: on(network(400_000), ecell.loads),
        "libSBML on 20,000 reactions": lambda: long_load(folder),
        "factorisation of 4,096 species": lambda: on(
            ecell.loads(network(4096, stiff=True), method="radau"), lambda m: m.run(1e6)
        ),
        "eigenvalues of 2,500 species": lambda: on(
            ecell.loads(network(2500)).structure(), lambda found: found.eigenvalues
        ),
        "compilation for OpenCL": lambda: on(
            small, lambda m: m.ensemble(1e15, 2, runs=64, device="opencl")
        ),
    }


def suffer(name):
    """In a child, make a long call, and tell the time at which Ctrl-C has ended it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder:
        call = long_calls(Path(folder))[name]()
        try:
            print("ready", flush=True)
            call()
        except KeyboardInterrupt:
            print(time.monotonic(), flush=True)


def interrupts():
    for name in long_calls(None):
        command = [sys.executable, __file__, "--suffer", name]
        variables = os.environ | {"POCL_KERNEL_CACHE": "0"}
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=variables) as child:
            child.stdout.readline()
            time.sleep(0.6)
            sent = time.monotonic()
            child.send_signal(signal.SIGINT)
            told = child.stdout.readline()
        gone = time.monotonic() - sent
        if told:
            print(f"{name}: stops in {float(told) - sent:.2f} s; Python has ended in {gone:.2f} s")
        else:
            print(f"{name}: NOT MEASURED, as it ended by itself")


def main():
    measures = {each.__name__: each for each in (memory, calls, interrupts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=measures, default=list(measures))
    parser.add_argument("--suffer", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.suffer:
        suffer(arguments.suffer)
        return
    for name in arguments.only:
        measures[name]()


if __name__ == "__main__":
    main()
