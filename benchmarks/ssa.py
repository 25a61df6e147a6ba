"""Times exact stochastic simulation in E-Cell, rebop, bngsim, COPASI and libRoadRunner.

The method is in docs/benchmarks.md. The report goes to standard output, as Markdown.
"""

import argparse
import math
import os
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

import numpy as np
import ssa_models
import worker
from ssa_tools import BNGsim, Copasi, ECell, Rebop, RoadRunner
from worker import ToolError, Worker

ROOT = Path(__file__).resolve().parent.parent
# A tool with several exact methods is credited with its fastest.
PEERS = {
    Rebop: ["sparse", "dense"],
    BNGsim: [None],
    Copasi: ["Stochastic (Direct method)", "Stochastic (Gibson + Bruck)"],
    RoadRunner: [None],
}
OWN_METHODS = ("direct", "nrm", "rssa")
RUNS = 9
BUDGET = 2.0  # seconds, after which a tool makes no more runs


class Timing(NamedTuple):
    ratio: float  # to E-Cell's time for the same duration
    per_firing: float
    is_shortened: bool

    def cell(self):
        return f"{1e9 * self.per_firing:,.0f}{'†' if self.is_shortened else ''}"


def write_files(network, scratch):
    files = {"net": "model.net", "falling": "falling.xml", "powers": "powers.xml"}
    files = {key: Path(scratch, name) for key, name in files.items()}
    ssa_models.write_net(network, files["net"])
    ssa_models.write_sbml(network, files["falling"], falling=True)
    ssa_models.write_sbml(network, files["powers"], falling=False)
    return {key: str(path) for key, path in files.items()}


def bearable_duration(tool, network):
    """Return the model's duration, or a part of it for a tool that would take too long."""
    for divisor in (256, 64, 16, 4):
        if tool("time_run", network.duration / divisor, 1)[0] > BUDGET / 4:
            return network.duration / divisor
    return network.duration


def time_runs(tools, duration):
    """Return each tool's median time and last amounts. They take turns, so as to share noise."""
    rounds = []
    while len(rounds) < RUNS and sum(runs[0][0] for runs in rounds) < BUDGET:
        rounds.append([tool("time_run", duration, len(rounds) + 1) for tool in tools])
    return [
        (median(seconds for seconds, _ in runs), np.array([amounts for _, amounts in runs]))
        for runs in zip(*rounds, strict=True)
    ]


def agrees(amounts, ours):
    """Whether runs end within the scatter of ours, as a guard against timing another model."""
    mean = ours.mean(axis=0)
    distances = np.abs(amounts - mean) / (ours.std(axis=0) + np.sqrt(mean) + 1)
    return np.median(distances[:, mean > 0], axis=1).max() < 3


def time_peer(tool_class, method, network, files, ours):
    """Time a peer, and E-Cell over the same duration."""
    with Worker(tool_class) as tool:
        tool("load", network, files, method)
        duration = bearable_duration(tool, network)
        (seconds, amounts), (own_seconds, own_amounts) = time_runs([tool, ours], duration)
    if not agrees(amounts, own_amounts):
        raise ToolError(f"{tool_class.name}: ends at other amounts")
    return Timing(seconds / own_seconds, seconds / ours("firings"), duration < network.duration)


def compare(name, network, files, peers, notes):
    """Print a model's row, and return how many times faster than the fastest peer we are."""
    timings, best = [], []
    with Worker(ECell) as ours:
        for method in (*OWN_METHODS, "ssa"):
            ours("load", network, files, method)
            duration = bearable_duration(ours, network)
            [(seconds, _)] = time_runs([ours], duration)
            timings.append(Timing(1, seconds / ours("firings"), duration < network.duration))
        for peer in peers:
            found = []
            for method in PEERS[peer]:
                try:
                    found.append(time_peer(peer, method, network, files, ours))
                except ToolError as failure:
                    notes.append(f"- {name}, {str(failure)[:100]}.")
                    break
            best.append(min(found, default=None))
    ratio = min((each.ratio for each in best if each), default=math.nan)
    cells = " | ".join(each.cell() if each else "" for each in (*timings, *best))
    print(f"| {name} | {len(network.reactions):,} | {cells} | {ratio:.1f} |", flush=True)
    return ratio


def parse_arguments():
    parser = argparse.ArgumentParser(prog="benchmarks/run ssa", description=__doc__)
    add = parser.add_argument
    models, peers = list(ssa_models.DURATIONS), [peer.name for peer in PEERS]
    add("--only", nargs="+", choices=models, default=models, help="the models to take")
    add("--peers", nargs="*", choices=peers, default=peers, help="the peers to take")
    add("--limit", type=float, default=120, help="seconds for a load or a run (default: 120)")
    return parser.parse_args()


def main():
    arguments = parse_arguments()
    data = Path(os.environ.get("ECELL_TEST_DATA", ""))
    if not (data / "networks").is_dir():
        sys.exit("set ECELL_TEST_DATA to a folder with networks/ and omex.tar.xz")
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    worker.TIME_LIMIT = arguments.limit
    peers = [peer for peer in PEERS if peer.name in arguments.peers]
    titles = []
    for tool_class in (ECell, *peers):
        with Worker(tool_class) as tool:
            titles.append(f"{tool_class.name} {tool('version')}")
    titles[:0] = OWN_METHODS
    print("Nanoseconds for each firing; † marks a shortened run.\n")
    print(f"| Model | Reactions | {' | '.join(titles)} | Ratio |")
    print("|---|" + "--:|" * (len(titles) + 2))
    ratios, notes = [], []
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as scratch:
        for name in arguments.only:
            network = ssa_models.load(name, data, scratch)
            ratios.append(compare(name, network, write_files(network, scratch), peers, notes))
    print(f"\nGeometric mean of the ratios: {geometric_mean(ratios):.1f}.\n")
    print(*dict.fromkeys(notes), sep="\n")


if __name__ == "__main__":
    main()
