"""Runs that write checkpoints as they go, which only ecell-session offers."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from ecell import _arguments, _core
from ecell._progress import Progress, with_progress
from ecell._result import Result

if TYPE_CHECKING:
    from ecell._model import Model


class Saving(NamedTuple):
    path: bytes
    seconds: float
    """Between two checkpoints."""


def record(
    model: Model,
    saving: Saving,
    duration: float,
    points: object,
    select: object,
    progress: Progress,
) -> Result:
    """Do as `Model.record` does."""
    request = _arguments.request(model._simulator, duration, points, None, select, {})
    return _finish(model._simulator.record, request, saving, progress)


def resume(model: Model, saving: Saving, progress: Progress) -> Result:
    """Finish the recording of a model that was loaded from one of its checkpoints."""
    return _finish(model._simulator.resume, _core.Request(), saving, progress)


def is_unfinished(path: bytes) -> bool:
    return _core.is_unfinished(path)


def _finish(
    call: Callable[..., Any], request: _core.Request, saving: Saving, progress: Progress
) -> Result:
    request.set_checkpoints(*saving)
    return Result(with_progress(progress, call, request))
