"""Simulates once from the command line."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import ecell
from ecell._errors import model_error
from ecell_frontends._session import checkpoints, output

_POINTS_OF_A_PLOT = 1001  # about one to a pixel


def simulate(model: ecell.Model, arguments: argparse.Namespace) -> None:
    if arguments.duration is None:
        raise model_error(
            "there is no --duration",
            f"add --duration T, or open a prompt with: ecell-session -f {arguments.model}",
        )
    output.check_destinations(arguments)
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
    output.check_destinations(arguments)
    _run_once(lambda: checkpoints.resume(model, sys.stderr.isatty(), arguments), arguments)


def _run_once(run: Callable[[], ecell.Result], arguments: argparse.Namespace) -> None:
    try:
        result = run()
    except ecell.SimulationError as error:
        # No file is touched: a part of a result must not take the place of a whole one.
        if error.result is not None:
            with suppress(BrokenPipeError):
                output.print_csv(error.result)
        raise
    output.write(result, result, arguments)


def _run_ensemble(model: ecell.Model, grid: dict[str, Any], arguments: argparse.Namespace) -> None:
    cluster, store = arguments.cluster, arguments.store
    keep = store is not None
    runs = model.ensemble(**grid, runs=arguments.runs, keep=keep, cluster=cluster, store=store)
    if len(runs.errors) < len(runs):
        output.write(runs.summary(), runs, arguments)
    if runs.errors:
        first = min(runs.errors)
        raise ecell.SimulationError(f"run {first}: {runs.errors[first]}")
