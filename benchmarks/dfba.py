"""Times dynamic flux balance of E. coli's core metabolism on a glucose batch, beside COBRApy.

The method is in docs/benchmarks.md. The report goes to standard output, as Markdown.
"""

import argparse
import logging
import math
import os
import time
from pathlib import Path

import cobra
import numpy as np
from scipy.integrate import solve_ivp
from worker import error

import ecell

TIMES = np.linspace(0, 8, 101)  # h
START = {"biomass": 0.05, "glucose": 10.0, "acetate": 0.0}  # g/L, mmol/L, mmol/L
# The exchange reaction, its greatest uptake in mmol/g/h, and its Michaelis constant in mmol/L.
UPTAKE = {"glucose": ("EX_glc__D_e", 10.0, 0.5), "acetate": ("EX_ac_e", 4.0, 0.5)}
OXYGEN = 15.0  # mmol/g/h: too little to respire all the glucose, so acetate overflows
TARGET = 1e-3


def build(path):
    builder = ecell.Builder(ecell.load(path)).bounds("R_EX_o2_e", lower=-OXYGEN)
    builder.ode("biomass", "obj * biomass", initial=START["biomass"])
    for name, (exchange, most, km) in UPTAKE.items():
        builder.ode(name, f"R_{exchange} * biomass", initial=START[name])
        builder.bounds(f"R_{exchange}", lower=f"-{most} * {name} / ({km} + {name})")
    return builder.build()


class CobraRates:
    """The right-hand side, at one warm-started linear program a call."""

    def __init__(self, path):
        self.model = cobra.io.read_sbml_model(str(path))
        self.model.reactions.EX_o2_e.lower_bound = -OXYGEN
        self.uptakes = [(self.model.reactions.get_by_id(r), *law) for r, *law in UPTAKE.values()]
        self.calls = 0

    def __call__(self, _, y):
        self.calls += 1
        for (reaction, most, km), level in zip(self.uptakes, y[1:], strict=True):
            reaction.lower_bound = -most * max(level, 0) / (km + max(level, 0))
        growth = self.model.slim_optimize()
        if math.isnan(growth):
            return np.zeros(len(y))
        return y[0] * np.array([growth, *(reaction.flux for reaction, *_ in self.uptakes)])


def euler(rates, steps_per_output):
    step = TIMES[1] / steps_per_output
    rows = [np.array([*START.values()])]
    for _ in TIMES[1:]:
        y = rows[-1]
        for _ in range(steps_per_output):
            y = y + step * rates(None, y)
        rows.append(y)
    return np.array(rows)


def adaptive(rates, rtol):
    span, start = TIMES[[0, -1]], [*START.values()]
    return solve_ivp(rates, span, start, t_eval=TIMES, rtol=rtol, atol=1e-2 * rtol).y.T


def timed(function, repeats=1):
    """Return the function's result, and the least CPU time that it took."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(os.environ.get("ECELL_TEST_DATA", ".")) / "e_coli_core.xml"
    parser.add_argument("model", nargs="?", type=Path, default=default, help="e_coli_core.xml")
    path = parser.parse_args().model
    if not path.exists():
        parser.error(f"there is no {path}: give its path, or set ECELL_TEST_DATA")
    logging.getLogger("cobra").setLevel(logging.ERROR)

    model, our_load = timed(lambda: build(path), 5)
    ours, our_time = timed(lambda: model.simulate(times=TIMES), 20)
    rates, their_load = timed(lambda: CobraRates(path), 2)
    print("| Method | Linear programs | Difference from E-Cell | CPU time, ms | Against E-Cell |")
    print("|---|---|---|---|---|")
    print(f"| E-Cell | {ours.stats['linear_programs']} | | {1e3 * our_time:.3g} | |")

    def report(name, method, setting):
        rates.calls = 0
        values, seconds = timed(lambda: method(rates, setting))
        difference = error(ours.values, values)
        figures = f"{difference:.1e} | {1e3 * seconds:.0f} | {seconds / our_time:.0f}"
        print(f"| COBRApy, {name} | {rates.calls} | {figures} |", flush=True)
        return difference

    for rtol in (1e-3, 1e-4, 1e-5, 1e-6, 1e-9):
        report(f"SciPy's RK45 at rtol {rtol:g}", adaptive, rtol)
    agrees = any(
        report(f"Euler steps of {TIMES[1] / count:g} h", euler, count) <= TARGET
        for count in (8, 80, 120, 160, 320, 640)
    )
    print(f"\nLoading takes E-Cell {1e3 * our_load:.0f} ms, and COBRApy {1e3 * their_load:.0f} ms.")
    if not agrees:
        raise SystemExit(f"no Euler loop came within {TARGET:g} of E-Cell")


if __name__ == "__main__":
    main()
