"""Times E-Cell 3's sample models, beside the times reported for E-Cell 3 itself.

Each figure is the least CPU time of `Model.run` over several fresh loads, so it includes planning
and compiling but not reading the file. E-Cell 3's times come from another machine.
"""

from __future__ import annotations

import argparse
import os
import re
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import ecell
from ecell._text import aligned

# The sample, the simulated seconds, and E-Cell 3's milliseconds where they are known.
CASES = [
    ("simple", 1000, 58.0),
    ("Drosophila", 1000, 8.5),
    ("heatshock", 1000, 186.0),
    ("Heinrich", 1000, None),
    ("Oscillation", 100, None),
    ("SSystem", 100, None),
    ("Toy_Hybrid", 100, None),
    ("branchG", 100, None),
    ("tauleap", 10, None),
]
ORIGINAL_EVENTS_PER_SECOND = 5e6
STOCHASTIC_DURATION = 2


def cpu_time(action: Callable[[], object]) -> float:
    start = time.process_time()
    action()
    return time.process_time() - start


def measure(text: str, duration: float, repeats: int) -> tuple[float, float, ecell.Model]:
    """Return the least seconds to load and to run, and a model that has run."""
    load = partial(ecell.loads, text, trusted=True, seed=1, threads=1)
    models = [load() for _ in range(repeats)]
    loading = min(cpu_time(load) for _ in range(repeats))
    running = min(cpu_time(partial(model.run, duration, progress=False)) for model in models)
    return loading, running, models[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", help="by default, ecell3 in ECELL_TEST_DATA")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    folder = Path(arguments.folder or Path(os.environ.get("ECELL_TEST_DATA", ""), "ecell3"))
    if not (folder / "heatshock.em").is_file():
        parser.error(f"E-Cell 3's samples are not in {folder}")

    rows = [
        ["Sample", "Simulated s", "Load ms", "Run ms", "E-Cell 3 ms (another machine)", "Ratio"]
    ]
    seconds = {}
    for name, duration, original in CASES:
        loading, running, _ = measure(
            (folder / f"{name}.em").read_text(), duration, arguments.repeats
        )
        seconds[name] = running / duration
        versus = [f"{original:g}", f"{original / running / 1e3:.1f}"] if original else ["", ""]
        rows.append([name, str(duration), f"{loading * 1e3:.1f}", f"{running * 1e3:.2f}", *versus])
    print(aligned(rows))

    # The sample holds its all-stochastic form in two comments.
    text = re.sub(r"@#(?=\{FOLDING)", "@", (folder / "heatshock.em").read_text())
    _, running, model = measure(text, STOCHASTIC_DURATION, arguments.repeats)
    rate = model.stats["steps"] / running
    print(
        f"\nheatshock, all stochastic: {rate / 1e6:.1f} million events a second, "
        f"{rate / ORIGINAL_EVENTS_PER_SECOND:.1f} times E-Cell 3's on another machine.\n"
        f"The hybrid is {running / STOCHASTIC_DURATION / seconds['heatshock']:,.0f} times as fast."
    )


if __name__ == "__main__":
    main()
