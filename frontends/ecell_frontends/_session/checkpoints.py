"""Saves a simulation as it goes, and finishes one that was stopped."""

from __future__ import annotations

import argparse
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ecell
from ecell import _arguments, _core, _formats
from ecell._errors import model_error
from ecell._progress import with_progress

_SECONDS = 60.0


def record(model: ecell.Model, grid: dict[str, Any], arguments: argparse.Namespace) -> ecell.Result:
    """Give what `Model.simulate` would."""
    duration, points, select = grid["duration"], grid["points"], grid["select"]
    request = _arguments.request(model._simulator, duration, points, None, select, {})
    return _finish(model._simulator.record, request, grid["progress"], arguments)


def resume(model: ecell.Model, progress: bool, arguments: argparse.Namespace) -> ecell.Result:
    return _finish(model._simulator.resume, _core.Request(), progress, arguments)


def _finish(
    call: Callable[..., Any], request: _core.Request, progress: bool, arguments: argparse.Namespace
) -> ecell.Result:
    name = arguments.checkpoint or arguments.resume
    is_resumed = arguments.resume and Path(name).resolve() == Path(arguments.resume).resolve()
    path = _arguments.path(name) if is_resumed else _formats.checkpoint_path(name)
    if not is_resumed and Path(name).is_file() and _core.is_unfinished(path):
        fix = f"go on with it by: ecell-session --resume {name}; or delete it"
        raise model_error("this holds a run that is not finished", fix, file=name)
    seconds = arguments.checkpoint_every
    request.set_checkpoints(path, _SECONDS if seconds is None else seconds)
    with _saving_on_termination():
        return ecell.Result(with_progress(progress, call, request))


@contextmanager
def _saving_on_termination() -> Iterator[None]:
    """A batch system sends SIGTERM when a job's time is up. That then saves, as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def leave(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    before = signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
