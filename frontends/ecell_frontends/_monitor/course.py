"""A whole time course from time 0, for the preview and the sliders."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import ecell
from ecell_frontends._monitor.driver import Interrupted
from ecell_frontends._monitor.history import History
from ecell_frontends._monitor.messages import diverted
from ecell_frontends._monitor.state import State

PATIENCE = 10.0
"""The seconds after which a course is shown as far as it has come."""
_POINTS = 1001
_PIECES = 20


class Course(NamedTuple):
    history: History = History()
    problem: str = ""
    """Why it ends early, if it does."""


@diverted(None)
def compute(state: State, is_wanted: Callable[[], bool]) -> Course:
    """Run the edited model from its start, with the random stream that its own run has."""
    history, deadline = History(tuple(state.traces)), time.monotonic() + PATIENCE

    def check(_: float = 0.0) -> None:
        if not is_wanted() or time.monotonic() > deadline:
            raise Interrupted

    try:
        model = state.start()
        for times in np.array_split(np.linspace(0, state.span, _POINTS), _PIECES):
            check()
            result = model.record(times=times, select=history.names, progress=check)
            history = history.extended(result.time, result.values)
    except Interrupted:
        return Course(history, f"The time course took over {PATIENCE:g} s. Try a shorter span.")
    except ecell.Error as error:
        if (rows := getattr(error, "result", None)) is not None:
            history = history.extended(rows.time, rows.values)
        return Course(history, str(error))
    return Course(history)
