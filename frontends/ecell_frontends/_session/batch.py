"""Simulates once from the command line, and writes what was asked for."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import ecell
from ecell._errors import model_error
from ecell._files import write_whole
from ecell._result import check_csv_name, csv_chunks
from ecell._text import aligned, printable
from ecell_frontends._session import checkpoints

_POINTS_OF_A_PLOT = 1001  # about one to a pixel


def simulate(model: ecell.Model, arguments: argparse.Namespace) -> None:
    if arguments.duration is None:
        raise model_error(
            "there is no --duration",
            f"add --duration T, or open a prompt with: ecell-session -f {arguments.model}",
        )
    _check_destinations(arguments)
    is_plot_only = arguments.plot is not None and arguments.output is None
    default_points = _POINTS_OF_A_PLOT if is_plot_only else None
    grid = {
        "duration": arguments.duration,
        "points": default_points if arguments.points is None else arguments.points,
        "select": arguments.select,
        "progress": sys.stderr.isatty(),
    }
    if arguments.runs is not None:
        _run_ensemble(model, grid, arguments)
    elif arguments.checkpoint is not None:
        _run_once(lambda: checkpoints.record(model, grid, arguments), arguments)
    else:
        _run_once(lambda: model.simulate(**grid), arguments)


def resume(model: ecell.Model, arguments: argparse.Namespace) -> None:
    _check_destinations(arguments)
    _run_once(lambda: checkpoints.resume(model, sys.stderr.isatty(), arguments), arguments)


def _run_once(run: Callable[[], ecell.Result], arguments: argparse.Namespace) -> None:
    try:
        result = run()
    except ecell.SimulationError as error:
        # No file is touched: a part of a result must not take the place of a whole one.
        if error.result is not None:
            with suppress(BrokenPipeError):
                _print_csv(error.result)
        raise
    _write(result, result, arguments)


def _run_ensemble(model: ecell.Model, grid: dict[str, Any], arguments: argparse.Namespace) -> None:
    cluster, store = arguments.cluster, arguments.store
    keep = store is not None
    runs = model.ensemble(**grid, runs=arguments.runs, keep=keep, cluster=cluster, store=store)
    if len(runs.errors) < len(runs):
        _write(runs.summary(), runs, arguments)
    if runs.errors:
        first = min(runs.errors)
        raise ecell.SimulationError(f"run {first}: {runs.errors[first]}")


def _source(arguments: argparse.Namespace) -> Path:
    return Path(arguments.resume if arguments.model is None else arguments.model)


def _check_destinations(arguments: argparse.Namespace) -> None:
    """Find before a long run what would stop its result from being written."""
    taken = [_source(arguments).resolve()]
    given = vars(arguments)
    checkpoint = None if given.get("checkpoint") == given.get("resume") else given["checkpoint"]
    for name in (arguments.output, arguments.plot, checkpoint):
        if name is None or name == arguments.output == "-":
            continue
        path = Path(name)
        if path.is_dir():
            raise model_error("this is a folder", "name a file in it", file=name or ".")
        if not path.parent.is_dir():
            raise model_error(f"there is no folder {path.parent}", file=name)
        if path.resolve() in taken:
            raise model_error("this would overwrite the model or another output", file=name)
        taken.append(path.resolve())
    if arguments.output is not None:
        check_csv_name(arguments.output)
    if arguments.plot is not None:
        _plot_format(arguments.plot)


def _write(table: ecell.Result, drawable: Any, arguments: argparse.Namespace) -> None:
    if arguments.stats:
        _print_stats(table.stats)
    if arguments.output not in (None, "-"):
        table.save(arguments.output)
    if arguments.plot is not None:
        _save_plot(drawable, arguments.plot, title=_source(arguments).name)
    if arguments.output == "-" or (arguments.output is None and arguments.plot is None):
        _print_csv(table)


def _print_csv(result: ecell.Result) -> None:
    # A stream of its own leaves nothing in sys.stdout for Python to fail on at exit.
    with open(sys.stdout.fileno(), "wb", closefd=False) as stream:
        stream.writelines(csv_chunks(result))


def _print_stats(stats: dict[str, Any]) -> None:
    rows = [["seed", str(stats["seed"])]]
    rows += [[f"Stepper {name}", method] for name, method in stats["methods"].items()]
    rows += [[f"Reaction {name}", method] for name, method in stats.get("partition", {}).items()]
    others = ("seed", "methods", "partition")
    rows += [[name, str(count)] for name, count in stats.items() if name not in others]
    print(aligned(rows), file=sys.stderr)


def _plot_format(name: str) -> str:
    from matplotlib.backend_bases import FigureCanvasBase

    suffix = Path(name).suffix.lower().removeprefix(".")
    # PGF needs a TeX installation.
    if suffix == "pgf" or suffix not in FigureCanvasBase.get_supported_filetypes():
        raise model_error("the name gives no image format", "use .png, .svg or .pdf", file=name)
    return suffix


def _save_plot(drawable: Any, name: str, title: str) -> None:
    from matplotlib.figure import Figure

    from ecell._plot import FIGURE

    figure = Figure(**FIGURE)
    axes = drawable.plot(ax=figure.add_subplot())
    axes.set_title(printable(title), parse_math=False)
    with write_whole(Path(name)) as stream:
        figure.savefig(stream, format=_plot_format(name), dpi=150)
