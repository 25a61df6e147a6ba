"""How each Stepper's steps and method have changed over a run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import ecell
from ecell_frontends._monitor.history import History

_MOST_SWITCHES = 200
# A slice ends anywhere within a step. A mean over this many of either is right to one part in that.
_LEAST = 8
_STEP_COUNTS = ("steps", "firings", "events", "linear_programs")


def steps_of(counts: Mapping[str, int]) -> int:
    """Return the number of times that a Stepper of any kind has acted."""
    return next((counts[kind] for kind in _STEP_COUNTS if kind in counts), 0)


class Switch(NamedTuple):
    time: float
    stepper: str
    before: str
    after: str
    step: float


class _Mark(NamedTuple):
    """Where a Stepper's last size was taken, and its steps and the slices as of the latest."""

    time: float
    steps: int
    method: str
    latest: int = 0
    slices: int = 0


@dataclass(frozen=True)
class StepLog:
    """It is told of the run after each slice, and so holds mean steps."""

    sizes: History = field(default_factory=History)
    switches: tuple[Switch, ...] = ()
    marks: Mapping[str, _Mark] = field(default_factory=dict)

    def extended(self, model: ecell.Model, ends_on_step: bool) -> StepLog:
        """Add the slice that has brought the model to where it stands."""
        now, marks, switches = model.time, dict(self.marks), self.switches
        sizes = dict.fromkeys(self.sizes.names, math.nan)
        for name, (method, _, counts) in model.profile().items():
            steps = steps_of(counts)
            mark = marks.get(name, _Mark(now, steps, method))
            taken, has_switched = steps - mark.steps, method and mark.method not in ("", method)
            is_resolved = ends_on_step or has_switched or max(taken, mark.slices) >= _LEAST
            if steps > mark.latest and now > mark.time and is_resolved:
                sizes[name] = (now - mark.time) / taken
                if has_switched:
                    switches = (*switches, Switch(now, name, mark.method, method, sizes[name]))
                mark = _Mark(now, steps, method)
            mark = mark._replace(latest=steps, slices=mark.slices + 1)
            marks[name] = mark if method else mark._replace(time=now)
        history = self.sizes.with_names(list(sizes)).extended([now], list(sizes.values()))
        return StepLog(history, switches[-_MOST_SWITCHES:], marks)
