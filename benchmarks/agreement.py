"""Compare our trajectories of the BioModels with libRoadRunner's, with COPASI as a third opinion.

    benchmarks/run agreement FOLDER [--export] [--only 12,113]

FOLDER holds the models and an index.csv with the columns id and duration. With --export,
libRoadRunner runs the SBML that we write for each model, in place of the original.
"""

import argparse
import csv
import logging
import multiprocessing
import os
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path

import basico
import numpy as np
import roadrunner
from numpy.typing import NDArray

import ecell

POINTS = 101
RTOL = 1e-10
AGREEMENT = 1e-3
SECONDS = 25  # For one simulator on one model

Array = NDArray[np.float64]
Simulator = Callable[[Path, float, list[str]], Array]


def run_ecell(path: Path, duration: float, names: list[str]) -> Array:
    return ecell.load(path).simulate(duration, POINTS, select=names, rtol=RTOL, seed=1).values


def run_roadrunner(path: Path, duration: float, names: list[str], rtol: float = RTOL) -> Array:
    runner = roadrunner.RoadRunner(str(path))
    runner.integrator.relative_tolerance = rtol
    runner.integrator.absolute_tolerance = 1e-4 * rtol
    runner.integrator.maximum_num_steps = 1_000_000
    return np.array(runner.simulate(0, duration, POINTS, ["time", *names]))[:, 1:]


def run_roadrunner_tighter(path: Path, duration: float, names: list[str]) -> Array:
    return run_roadrunner(path, duration, names, RTOL / 100)


def run_copasi(path: Path, duration: float, names: list[str]) -> Array:
    model = basico.load_model(str(path)).getModel()
    references = {}
    for item in (*model.getModelValues(), *model.getCompartments()):
        references[item.getSBMLId()] = (item.getValueReference(), 1.0)
    for item in model.getMetabolites():
        references[item.getSBMLId()] = (item.getValueReference(), model.getNumber2QuantityFactor())
        references[f"[{item.getSBMLId()}]"] = (item.getConcentrationReference(), 1.0)
    table = basico.run_time_course_with_output(
        [references[name][0].getCN().getString() for name in names],
        duration=duration,
        intervals=POINTS - 1,
        r_tol=RTOL,
        a_tol=1e-4 * RTOL,
        max_steps=1_000_000,
    )
    return np.asarray(table.to_numpy() * [references[name][1] for name in names])


def isolated(simulator: Simulator, path: Path, duration: float, names: list[str]) -> Array | str:
    """Return the simulator's table, or why there is none. It may crash, hang or print."""

    def work(pipe: Connection) -> None:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        try:
            table = simulator(path, duration, names)
            pipe.send(table if len(table) == POINTS else "it stopped early")
        except Exception as error:
            pipe.send(" ".join(str(error).split()))

    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=work, args=(theirs,))
    process.start()
    theirs.close()
    try:
        outcome: Array | str = ours.recv() if ours.poll(SECONDS) else f"no end in {SECONDS} s"
    except EOFError:
        outcome = "it crashed"
    process.kill()
    process.join()
    return outcome


def distance(actual: Array | str, expected: Array | str) -> float:
    """The worst column's largest difference over its largest magnitude. NaN matches NaN."""
    if isinstance(actual, str) or isinstance(expected, str):
        return np.inf
    magnitude = np.where(np.isfinite(expected), abs(expected), 0.0)
    scale = np.maximum(magnitude.max(axis=0), max(1e-9 * magnitude.max(initial=0.0), 1e-300))
    same = (actual == expected) | (np.isnan(actual) & np.isnan(expected))
    with np.errstate(invalid="ignore", over="ignore"):
        errors = np.where(same, 0.0, abs(actual - expected) / scale)
    return float(np.nan_to_num(errors, nan=np.inf).max(initial=0.0))


def settle(
    ours: Array, theirs: Array, path: Path, duration: float, names: list[str]
) -> tuple[str, str]:
    """Say who is the odd one out."""
    tighter = isolated(run_roadrunner_tighter, path, duration, names)
    if distance(ours, tighter) <= AGREEMENT:
        return "agrees", f"with libRoadRunner at rtol {RTOL / 100:g}, but not at {RTOL:g}"
    third = isolated(run_copasi, path, duration, names)
    with_us, with_them, drift = (
        distance(ours, third),
        distance(theirs, third),
        distance(theirs, tighter),
    )
    detail = (
        f"us to libRoadRunner {distance(ours, theirs):.1e}, us to COPASI {with_us:.1e}, "
        f"libRoadRunner to COPASI {with_them:.1e}, libRoadRunner to itself {drift:.1e}"
    )
    if with_us <= AGREEMENT:
        return "differs: COPASI sides with us", detail
    if with_them <= AGREEMENT:
        return "differs: COPASI sides with libRoadRunner", detail
    return "differs: COPASI sides with neither", detail


def compare(path: Path, duration: float, export: Path | None) -> tuple[str, str]:
    """Return a verdict and its details."""
    names: list[str] = []
    original = path
    try:
        model = ecell.load(path)
        names = model.outputs
        if export:
            model.save(path := export)
        ours = isolated(run_ecell, original, duration, names)
    except ecell.ModelError as error:
        ours = " ".join(str(error).split())
    theirs = isolated(run_roadrunner, path, duration, names)
    if isinstance(ours, str):
        return "neither runs it" if isinstance(theirs, str) else "only libRoadRunner runs it", ours
    if isinstance(theirs, str):
        third = distance(ours, isolated(run_copasi, path, duration, names))
        return "only we run it", f"us to COPASI {third:.1e}; libRoadRunner: {theirs[:80]}"
    if distance(ours, theirs) <= AGREEMENT:
        return "agrees", ""
    return settle(ours, theirs, path, duration, names)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--export", action="store_true")
    parser.add_argument("--only", type=lambda text: {int(item) for item in text.split(",")})
    options = parser.parse_args()
    logging.getLogger("ecell").setLevel(logging.ERROR)
    with (options.folder / "index.csv").open() as file:
        rows = list(csv.DictReader(file))
    verdicts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        export = Path(scratch, "export.xml") if options.export else None
        for row in rows:
            if options.only is None or int(row["id"].removeprefix("BIOMD")) in options.only:
                path = options.folder / f"{row['id']}.xml"
                verdict, detail = compare(path, float(row["duration"]), export)
                verdicts[verdict] += 1
                if detail:
                    print(f"{row['id']} {verdict}: {detail}", flush=True)
    for verdict, count in verdicts.most_common():
        print(f"{count:4} {verdict}")
    comparable = verdicts.total() - verdicts["neither runs it"] - verdicts["only we run it"]
    print(
        f"{verdicts['agrees']} of the {comparable} that libRoadRunner runs agree to {AGREEMENT:g}"
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
