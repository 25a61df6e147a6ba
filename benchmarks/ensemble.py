"""Times ensembles on one thread and on every core, and weighs a streamed one. Prints Markdown."""

import os
import time
from pathlib import Path

from worker import peak_memory

import ecell

REPRESSILATOR = Path(__file__).resolve().parent.parent / "examples" / "repressilator.xml"


def birth_and_death():
    return ecell.Builder().species(X=0).reaction("-> X", 10).reaction("X ->", 0.1).build()


def print_memory():
    model = birth_and_death()
    peaks = []
    for runs in (10**3, 10**6):
        model.ensemble(1, points=11, runs=runs, method="ssa", keep=False)
        peaks.append(peak_memory(None) / 1e6)
    print(
        f"Peak memory: {peaks[0]:.1f} MB after 1,000 streamed runs, {peaks[1]:.1f} MB after 10^6."
    )


def print_scaling():
    cores = len(os.sched_getaffinity(0))
    repressilator = ecell.load(REPRESSILATOR)
    scan = {"K": [20 + i / 1000 for i in range(20_000)]}
    cases = {
        "Birth and death, SSA": (birth_and_death(), {"runs": 20_000, "method": "ssa"}),
        "Repressilator, SSA": (repressilator, {"runs": 1000, "method": "ssa"}),
        "Repressilator, ODE scan": (repressilator, {"set": scan}),
    }
    print(f"| Ensemble | A run on one thread | Speed-up on {cores} cores |\n|---|--:|--:|")
    for title, (model, arguments) in cases.items():
        times = {1: [], cores: []}
        for _ in range(3):
            for threads, samples in times.items():
                start = time.perf_counter()
                runs = model.ensemble(50, points=51, seed=1, threads=threads, **arguments)
                samples.append((time.perf_counter() - start) / len(runs))
        one, every = min(times[1]), min(times[cores])
        print(f"| {title} | {one * 1e6:,.0f} µs | {one / every:.2f} |")


if __name__ == "__main__":
    print_memory()
    print()
    print_scaling()
