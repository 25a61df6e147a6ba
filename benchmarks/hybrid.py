"""Measures the bias and the speed of hybrid simulation in E-Cell, COPASI and GillesPy2.

The method is in docs/benchmarks.md. The report goes to standard output, as Markdown.
"""

import argparse
import math
import os

import numpy as np
import worker
from hybrid_models import CASES
from hybrid_tools import Copasi, ECell, GillesPy2
from worker import ToolError, Worker

PEERS = [(Copasi, "RK-45"), (Copasi, "LSODA"), (Copasi, "Runge-Kutta"), (GillesPy2, "tau-hybrid")]
# These cannot be given a partition, and so take only the model that leaves it open.
SELF_PARTITIONING = ("LSODA", "Runge-Kutta")
LEAST_RUNS_FOR_MOMENTS = 30


def measure(tool, most_runs, budget):
    """Return the seconds for a run, and the ends of as many runs as the budget allows."""
    tool("time_sample", 1, 1)  # Whatever is compiled on first use is part of loading
    seconds, samples, runs = 0.0, [], 0
    while runs < most_runs and seconds < budget:
        affordable = (budget - seconds) * runs / seconds if seconds else math.inf
        batch = math.ceil(min(max(1, 3 * runs), affordable, most_runs - runs, 100_000))
        spent, values = tool("time_sample", batch, len(samples) + 2)
        seconds, runs = seconds + spent, runs + batch
        samples.append(values)
    return seconds / runs, np.concatenate(samples)


def moments(case, values):
    """Return the mean and the deviation, each with its error in standard errors."""
    if len(values) < LEAST_RUNS_FOR_MOMENTS:
        return ["", ""]
    mean, variance = values.mean(), values.var(ddof=1)
    spread = max(((values - mean) ** 4).mean() - variance**2, case.sd**4)
    z_mean = (mean - case.mean) / case.sd * math.sqrt(len(values))
    z_variance = (variance - case.sd**2) * math.sqrt(len(values) / spread)
    return [f"{mean:.5g} ({z_mean:+.1f})", f"{math.sqrt(variance):.5g} ({z_variance:+.1f})"]


def compare(case, peers, arguments):
    print(f"| **{case.name}** | | {case.mean:.5g} | {case.sd:.5g} | | |")
    ours = [(ECell, "assign="), *([] if case.file else [(ECell, "hybrid"), (ECell, "ssa")])]
    own_seconds = math.nan
    for tool_class, method in ours + peers:
        if case.file and method in SELF_PARTITIONING:
            continue
        is_first = (tool_class, method) == ours[0]
        budget = math.inf if is_first and case.file else arguments.budget
        try:
            with Worker(tool_class) as tool:
                tool("load", case, method)
                seconds, values = measure(tool, arguments.runs, budget)
        except ToolError as failure:
            print(f"| {tool_class.name} {method} | | {str(failure)[:60]} | | | |", flush=True)
            continue
        own_seconds = seconds if is_first else own_seconds
        cells = [f"{tool_class.name} {method}", f"{len(values):,}", *moments(case, values)]
        cells += [f"{1e6 * seconds:,.1f}", f"{seconds / own_seconds:,.1f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="benchmarks/run hybrid", description=__doc__)
    add = parser.add_argument
    names, tools = [case.name for case in CASES], [Copasi.name, GillesPy2.name]
    add("--only", nargs="+", choices=names, default=names, help="the models to take")
    add("--peers", nargs="*", choices=tools, default=tools, help="the peers to take")
    add("--runs", type=int, default=10**6, help="runs of each exact case (default: 1000000)")
    add("--budget", type=float, default=3, help="seconds for each other row (default: 3)")
    arguments = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    worker.TIME_LIMIT = 120 + 10 * arguments.budget
    peers = [(tool, method) for tool, method in PEERS if tool.name in arguments.peers]
    for tool_class in dict([(ECell, ""), *peers]):
        with Worker(tool_class) as tool:
            print(f"{tool_class.name} {tool('version')}.", end=" ")
    print("In brackets, the distance from the exact value in standard errors.\n")
    print("| Model and method | Runs | Mean | Deviation | µs for a run | Ratio |")
    print("|---|" + "--:|" * 5)
    for case in CASES:
        if case.name in arguments.only:
            compare(case, peers, arguments)


if __name__ == "__main__":
    main()
