"""Times loading and a first run, on files of each format and shape and on ten times their size.

The method is in docs/limits.md. The report goes to standard output, as Markdown.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from scaling_files import SHAPES

import ecell


def actions(path):
    """Return how to load a file, and how to run what that gives."""
    if path.suffix == ".sedml":
        from ecell import sedml

        return lambda: None, lambda _: sedml.run(path, threads=1)  # It does both in one call.
    if path.suffix == ".yaml":
        from ecell import fitting

        return lambda: fitting.Problem(path), lambda problem: problem.objective()
    return lambda: ecell.load(path, trusted=True), lambda model: model.simulate(1, 11, threads=1)


def measure(small, path):
    """Print CPU seconds to load and to run. A tiny file goes first, to leave imports out."""
    for each in (small, path):
        load, run = actions(each)
        start = time.process_time()
        loaded = load()
        middle = time.process_time()
        run(loaded)
    end = time.process_time()
    # The peak that getrusage gives would include that of the parent.
    peak = 1.024e-3 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    print(json.dumps([middle - start, end - middle, peak]))


def write(folder, content):
    """Write a model, or several files, and return the path of the first."""
    files = content if isinstance(content, dict) else {"model": content}
    folder.mkdir()
    for name, data in files.items():
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return folder / next(iter(files))


def row(name, limit):
    size, make = SHAPES[name]
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        small = write(Path(folder, "small"), make(64))
        for n in (size, 10 * size):
            path = write(Path(folder, str(n)), make(n))
            command = [sys.executable, __file__, "--measure", small, path]
            try:
                done = subprocess.run(command, stdout=subprocess.PIPE, timeout=limit, check=True)
            except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
                return f"| {name} | {size:,} | failed at {n:,}, or passed the limit |"
            figures.append(json.loads(done.stdout))
        megabytes = 1e-6 * sum(file.stat().st_size for file in path.parent.iterdir())
    times = " | ".join(f"{load:.3f} + {run:.3f}" for load, run, _ in figures)
    ratio = sum(figures[1][:2]) / sum(figures[0][:2])
    return f"| {name} | {size:,} | {times} | {ratio:.0f} | {megabytes:.1f} | {figures[1][2]:.0f} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the shapes with one of these in their name")
    parser.add_argument("--limit", type=float, default=120, help="wall seconds for one file")
    parser.add_argument("--measure", nargs=2, type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(*arguments.measure)
        return
    print("| File | n | Load + run at n, s | At 10 n, s | Ratio | File at 10 n, MB | Peak, MB |")
    print("|---|---|---|---|---|---|---|")
    for name in SHAPES:
        if not arguments.words or any(word in name for word in arguments.words):
            print(row(name, arguments.limit), flush=True)


if __name__ == "__main__":
    main()
