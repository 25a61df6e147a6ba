"""ecell-session fit"""

import argparse
import sys
from pathlib import Path
from typing import Any

from ecell._csv import csv_lines
from ecell._errors import model_error
from ecell._files import make_folder, write_whole
from ecell_frontends._session.commands import shared
from ecell_frontends._session.values import names, number, span, whole

_OPTIONS = ("method", "rtol", "atol", "max_step", "max_steps", "noise", "decimal")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser, select=False)
    parser.epilog = "MODEL is a PEtab problem's YAML file, unless there is --data."
    add = parser.add_argument
    add("--data", metavar="CSV", help="a column of times, and one for each measured name")
    add("--estimate", type=_bounds, action="append", metavar="k=LOW:HIGH[:lin]", help="with --data")
    add("--noise", type=number, metavar="SD", help="default: estimated for each column")
    add("--decimal", choices=(".", ","), metavar="SIGN", help="if the tables leave it in doubt")
    add("--search", choices=("multistart", "evolution"), default="multistart")
    add("--starts", type=whole, metavar="N", help="random points; 0 only simulates")
    add("--nominal", action="store_true", help="also start from the values in the files")
    add("--iterations", type=whole, default=1000, metavar="N", help="of each search")
    add(
        "--profile",
        type=names,
        nargs="?",
        const=[],
        metavar="a,b",
        help="give 95%% intervals",
    )
    add("--seed", type=whole, metavar="S", help="the same seed gives the same fit")
    add("--threads", type=whole, metavar="N", help="default: every core")
    add("--cluster", metavar="C", help="a Dask scheduler's address, or local")
    add("-o", "--output", metavar="DIR", help="write tables and plots into this folder")


def _bounds(text: str) -> tuple[str, tuple[Any, ...]]:
    name, fields = span(text)
    if len(fields) not in (2, 3):
        raise argparse.ArgumentTypeError(f"{text!r} is not like k=0.01:100 or k=1:5:lin")
    return name, (*map(number, fields[:2]), *fields[2:])


def run(arguments: argparse.Namespace) -> None:
    from ecell import fitting

    problem = _problem(arguments)
    problem._check_names(arguments.profile or ())
    folder = None if arguments.output in (None, "-") else Path(arguments.output)
    if folder is not None:
        make_folder(folder)  # now, and not after a long fit
    if arguments.starts == 0 and not arguments.nominal:
        table = _columns(problem.simulate())
        shared.tell(f"objective {problem.objective():.10g} at the nominal values")
        _write(folder, {"simulation": table}, {"fit": problem.plot})
        return
    how = {name: getattr(arguments, name) for name in ("threads", "cluster")}
    how["progress"] = sys.stderr.isatty()
    search = {name: getattr(arguments, name) for name in ("search", "starts", "iterations", "seed")}
    fit = fitting.fit(problem, guesses=[{}] * arguments.nominal, **search, **how)
    shared.tell(f"{fit._summary()}, with the seed {fit.seed}")
    rows: list[list[Any]] = [["parameter", "value"], *map(list, fit.parameters.items())]
    tables = {"parameters": rows, "starts": fit._rows()}
    tables["simulation"] = _columns(problem.simulate(fit.parameters))
    plots: dict[str, Any] = {"fit": fit.plot, "starts": fit.plot_starts}
    if arguments.profile is not None:
        profiles = fit.profile(arguments.profile or None, **how)
        rows[0] += ["lower", "upper"]
        for row in rows[1:]:
            row += profiles[row[0]][2:] if row[0] in profiles else ("", "")
        tables["profiles"] = [["parameter", "value", "objective"]]
        for name, profile in profiles.items():
            points = zip(profile.values.tolist(), profile.objective.tolist(), strict=True)
            tables["profiles"] += [[name, *point] for point in points]
        plots["profiles"] = profiles.plot
    _write(folder, tables, plots)


def _problem(arguments: argparse.Namespace) -> Any:
    import ecell
    from ecell import fitting

    given = {name: getattr(arguments, name) for name in _OPTIONS}
    options = {name: value for name, value in given.items() if value is not None}
    if arguments.data is None:
        if arguments.estimate or arguments.set:
            raise model_error("--estimate and --set are for a model with --data")
        return fitting.Problem(arguments.model, **options)
    bounds = dict(arguments.estimate or ())
    if not bounds or len(bounds) < len(arguments.estimate):
        raise model_error("each parameter needs its bounds once", "add --estimate k=LOW:HIGH")
    model = ecell.load(arguments.model)
    for name, value in arguments.set or ():
        model[name] = value
    return fitting.Problem(model, arguments.data, bounds, **options)


def _columns(table: dict[str, Any]) -> list[list[Any]]:
    return [list(table), *map(list, zip(*table.values(), strict=True))]


def _write(folder: Path | None, tables: dict[str, list[list[Any]]], plots: dict[str, Any]) -> None:
    """The first table goes to standard output if there is no folder."""
    if folder is None:
        sys.stdout.write(csv_lines(next(iter(tables.values()))).decode())
        return
    from matplotlib.figure import Figure

    for name, rows in tables.items():
        with write_whole(folder / f"{name}.csv") as stream:
            stream.write(csv_lines(rows))
    for name, draw in plots.items():
        figure = draw(figure=Figure())
        with write_whole(folder / f"{name}.png") as stream:
            figure.savefig(stream, format="png", dpi=120)
