"""Saves a simulation as it goes, and finishes one that was stopped."""

from __future__ import annotations

import argparse
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ecell
from ecell import _arguments, _formats, _recording
from ecell._errors import model_error

_SECONDS = 60.0


def record(model: ecell.Model, grid: dict[str, Any], arguments: argparse.Namespace) -> ecell.Result:
    """Give what `Model.simulate` would."""
    saving = _saving(arguments)
    with _saving_on_termination():
        return _recording.record(model, saving, **grid)


def resume(model: ecell.Model, progress: bool, arguments: argparse.Namespace) -> ecell.Result:
    saving = _saving(arguments)
    with _saving_on_termination():
        return _recording.resume(model, saving, progress)


def _saving(arguments: argparse.Namespace) -> _recording.Saving:
    name = arguments.checkpoint or arguments.resume
    is_resumed = arguments.resume and Path(name).resolve() == Path(arguments.resume).resolve()
    path = _arguments.path(name) if is_resumed else _formats.checkpoint_path(name)
    if not is_resumed and Path(name).is_file() and _recording.is_unfinished(path):
        fix = f"go on with it by: ecell-session --resume {name}; or delete it"
        raise model_error("this holds a run that is not finished", fix, file=name)
    seconds = arguments.checkpoint_every
    return _recording.Saving(path, _SECONDS if seconds is None else seconds)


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
