"""Writes a result where the command line says: as CSV, as a plot, and its statistics."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

import ecell
from ecell._errors import model_error
from ecell._files import write_whole
from ecell._result import check_csv_name, csv_chunks
from ecell._text import aligned, printable


def _source(arguments: argparse.Namespace) -> Path:
    return Path(arguments.resume if arguments.model is None else arguments.model)


def check_destinations(arguments: argparse.Namespace) -> None:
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


def write(table: ecell.Result, drawable: Any, arguments: argparse.Namespace) -> None:
    if arguments.stats:
        _print_stats(table.stats)
    if arguments.output not in (None, "-"):
        table.save(arguments.output)
    if arguments.plot is not None:
        save_plot(drawable, arguments.plot, title=_source(arguments).name)
    if arguments.output == "-" or (arguments.output is None and arguments.plot is None):
        print_csv(table)


def print_csv(result: ecell.Result) -> None:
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


def save_plot(drawable: Any, name: str, title: str) -> None:
    from matplotlib.figure import Figure

    from ecell._plot import FIGURE

    figure = Figure(**FIGURE)
    axes = drawable.plot(ax=figure.add_subplot())
    axes.set_title(printable(title), parse_math=False)
    with write_whole(Path(name)) as stream:
        figure.savefig(stream, format=_plot_format(name), dpi=150)
