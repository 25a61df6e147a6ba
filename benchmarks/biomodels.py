"""Times E-Cell and libRoadRunner on curated BioModels, at equal achieved accuracy.

The method is in docs/benchmarks.md. The report goes to standard output, as Markdown.
"""

import argparse
import csv
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import textwrap
import time
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

import worker
from tools import ECell, Job, RoadRunner, Tolerance
from tqdm import tqdm
from worker import ToolError, Worker

ROOT = Path(__file__).resolve().parent.parent
TOOLS = (ECell, RoadRunner)
ROUNDS = 3
ROUND_BUDGET = 0.01  # seconds


class Timing(NamedTuple):
    tolerance: Tolerance
    error: float
    file_to_result: float
    repeated: float


class Comparison(NamedTuple):
    job: Job
    ours: Timing
    theirs: Timing

    @property
    def name(self):
        return Path(self.job.path).stem

    def speedup(self, measure):
        return getattr(self.theirs, measure) / getattr(self.ours, measure)


def find_jobs(folder, points, clock):
    """Return a job for each SBML file, with the duration of index.csv if there is one."""
    durations = {}
    if (folder / "index.csv").exists():
        with (folder / "index.csv").open() as index:
            durations = {row["id"]: float(row["duration"]) for row in csv.DictReader(index)}
    paths = sorted(folder.rglob("*.xml"))
    return [Job(str(path), durations.get(path.stem, 100.0), points, None, clock) for path in paths]


def compare(workers, job, target):
    ours, theirs = workers
    job = job._replace(select=ours("load", job))
    if not job.select:
        raise ToolError("nothing to integrate")
    theirs("load", job)
    expected = theirs(worker.reference)
    calibrated = [tool(worker.calibrate, expected, target) for tool in reversed(workers)][::-1]

    turns = [(tool, tolerance) for tool, (tolerance, _) in zip(workers, calibrated, strict=True)]
    cold = [tool("time_file_to_result", job, tolerance) for tool, tolerance in turns]
    rounds = [
        [tool("time_simulation", tolerance, ROUND_BUDGET) for tool, tolerance in turns]
        for _ in range(ROUNDS)
    ]
    timings = [Timing(*calibrated[i], cold[i], min(times[i] for times in rounds)) for i in (0, 1)]
    return Comparison(job, *timings)


def peak_memory(comparison):
    """Return each tool's peak, in a new process that goes from file to result."""
    peaks = []
    for tool_class, timing in zip(TOOLS, comparison[1:], strict=True):
        with Worker(tool_class) as tool:
            tool("time_file_to_result", comparison.job, timing.tolerance)
            peaks.append(tool(worker.peak_memory))
    return peaks


def start_to_finish():
    """Return each tool's median time to print the repressilator's CSV, start-up included."""
    model = str(ROOT / "examples" / "repressilator.xml")
    script = (
        "import sys, numpy, roadrunner; "
        "numpy.savetxt(sys.stdout, roadrunner.RoadRunner(sys.argv[1]).simulate(0, 1000, 101))"
    )
    commands = (
        [Path(sys.executable).with_name("ecell-session"), model, "--duration", "1000"],
        [sys.executable, "-c", script, model],
    )
    times = [[], []]
    for _ in range(5):
        for command, samples in zip(commands, times, strict=True):
            start = time.perf_counter()
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            samples.append(time.perf_counter() - start)
    return [median(samples) for samples in times]


def print_summary(comparisons, versions):
    print(f"| | E-Cell {versions[0]} | libRoadRunner {versions[1]} | Ratio |\n|---|--:|--:|--:|")

    def row(title, ours, theirs, unit, scale):
        cells = " | ".join(f"{value * scale:.3g} {unit}".strip() for value in (ours, theirs))
        print(f"| {title} | {cells} | {theirs / ours:.2f} |")

    def means(measure):
        values = [[getattr(timing, measure) for timing in each[1:]] for each in comparisons]
        return [geometric_mean(column) for column in zip(*values, strict=True)]

    row("Repeated simulation, geometric mean", *means("repeated"), "ms", 1e3)
    row("File to result, geometric mean", *means("file_to_result"), "ms", 1e3)
    errors = [median(each[i].error for each in comparisons) for i in (1, 2)]
    print(f"| Achieved error, median | {errors[0]:.1e} | {errors[1]:.1e} | |")
    by_size = sorted(comparisons, key=lambda each: Path(each.job.path).stat().st_size)
    for title, each in (("median", by_size[len(by_size) // 2]), ("largest", by_size[-1])):
        row(f"Peak memory, {title} file", *peak_memory(each), "MB", 1e-6)
    row("Start to finish, repressilator", *start_to_finish(), "s", 1)


def print_losses(comparisons, left_out):
    print()
    for measure, title in (("repeated", "Repeated"), ("file_to_result", "File to result")):
        speedups = sorted((each.speedup(measure), each.name) for each in comparisons)
        losses = [f"{name} ({speedup:.2f})" for speedup, name in speedups if speedup < 1]
        worst = f"; the worst ratios are {', '.join(losses[:8])}" if losses else ""
        print(f"- {title}: E-Cell is slower on {len(losses)} of {len(comparisons)}{worst}.")
    for reason, names in sorted(left_out.items()):
        print(f"- Left out, {len(names)}: {reason} ({', '.join(names)}).")


def write_details(comparisons, path):
    fields = ("rtol", "atol", *Timing._fields[1:])
    with path.open("w", newline="") as stream:
        table = csv.writer(stream)
        table.writerow(["model", *(f"{tool.name} {field}" for tool in TOOLS for field in fields)])
        for each in comparisons:
            table.writerow([each.name, *(x for t in each[1:] for x in (*t.tolerance, *t[1:]))])


def parse_arguments():
    parser = argparse.ArgumentParser(prog="benchmarks/run", description=__doc__)
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="SBML files (default: those in ECELL_TEST_DATA)")
    add("--every", type=int, default=1, metavar="N", help="take every Nth model")
    add("--only", nargs="+", default=[""], metavar="END", help="take the ids that end so")
    add("--target", type=float, default=1e-4, help="the error to reach (default: 1e-4)")
    add("--points", type=int, default=101, help="the number of outputs (default: 101)")
    add("--cpu-time", action="store_true", help="time the models by CPU, for a busy machine")
    add("--details", type=Path, metavar="CSV", help="write each model's figures")
    return parser.parse_args()


def default_folder(scratch):
    archive = Path(os.environ.get("ECELL_TEST_DATA", ""), "biomodels.tar.xz")
    if not archive.exists():
        sys.exit("give a folder of SBML files, or set ECELL_TEST_DATA to one with biomodels.tar.xz")
    with tarfile.open(archive) as members:
        members.extraction_filter = getattr(tarfile, "data_filter", None)
        members.extractall(scratch)
    return Path(scratch, "biomodels")


def main():
    arguments = parse_arguments()
    comparisons, left_out = [], defaultdict(list)
    with (
        tempfile.TemporaryDirectory(dir=ROOT / "build") as scratch,
        Worker(ECell) as ours,
        Worker(RoadRunner) as theirs,
    ):
        clock = time.process_time if arguments.cpu_time else time.perf_counter
        jobs = find_jobs(arguments.folder or default_folder(scratch), arguments.points, clock)
        jobs = [job for job in jobs if Path(job.path).stem.endswith(tuple(arguments.only))]
        jobs = jobs[:: arguments.every]
        for job in tqdm(jobs, disable=None, leave=False):
            try:
                comparisons.append(compare((ours, theirs), job, arguments.target))
            except ToolError as failure:
                reason = textwrap.shorten(
                    re.sub(rf"{re.escape(job.path)}\S*", "", str(failure)), 70
                )
                left_out[reason].append(Path(job.path).stem)

        print(f"{len(comparisons)} of {len(jobs)} models, to an error of {arguments.target:g}.\n")
        if comparisons:
            print_summary(comparisons, (ours("version"), theirs("version")))
        print_losses(comparisons, left_out)
    if arguments.details:
        write_details(comparisons, arguments.details)
    return 0 if comparisons else 1


if __name__ == "__main__":
    sys.exit(main())
