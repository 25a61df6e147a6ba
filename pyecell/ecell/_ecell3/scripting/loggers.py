"""Loggers with E-Cell 3's policies and interval averages."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecell import _arguments, _core
from ecell._ecell3.scripting import ids, references
from ecell._ecell3.scripting.live_model import LiveModel
from ecell._errors import model_error

Array = NDArray[np.float64]

_BLOCK = 1 << 16
_SAMPLES_IN_A_KILOBYTE = 1024 // 16


@dataclass(eq=False)
class LoggerPolicy:
    """Which samples a logger keeps. It is also a sequence of its four fields."""

    minimumStep: int = 1
    minimumTimeInterval: float = 0.0
    continueOnError: int = 0
    maxSpace: int = 0

    def __getitem__(self, index: int | slice) -> Any:
        return astuple(self)[index]

    def __len__(self) -> int:
        return 4

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LoggerPolicy | tuple | list) and self[:] == tuple(other[:])


def checked_policy(policy: Any) -> LoggerPolicy:
    if not hasattr(policy, "__len__") or len(policy) != 4:
        form = "(minimumStep, minimumTimeInterval, continueOnError, maxSpace)"
        raise _arguments.wrong("a logger's policy", form, policy)
    interval = _arguments.real("minimumTimeInterval", policy[1])
    if not interval >= 0:
        raise _arguments.wrong("minimumTimeInterval", "at least 0", interval)
    return LoggerPolicy(
        _arguments.whole("minimumStep", policy[0]),
        interval,
        _arguments.whole("continueOnError", policy[2], bits=1),
        _arguments.whole("maxSpace", policy[3], bits=48),
    )


class Logger:
    """The samples of one numeric property. They stay in the kernel, and are read in blocks."""

    def __init__(self, model: LiveModel, entity: str, name: str, policy: LoggerPolicy) -> None:
        self._model, self._entity, self._name = model, entity, f"{entity}:{name}"
        model.compiled().add_logger(self._name)
        self.Policy = policy

    @property
    def Policy(self) -> LoggerPolicy:
        return checked_policy(self._policy)

    @Policy.setter
    def Policy(self, policy: Any) -> None:
        self._policy = checked_policy(policy)
        self._follow()

    def _follow(self) -> None:
        """Give the kernel the policy, and the Stepper that now owns the Entity."""
        every, interval, overwrites, space = astuple(self._policy)
        capacity = space * _SAMPLES_IN_A_KILOBYTE
        policy = _core.LoggerPolicy(every, interval, capacity, overwrites, True, self._owner())
        self._model.kernel.set_logger_policy(self._name, policy)

    def _owner(self) -> str:
        model, entity = self._model, self._entity
        if entity not in model.classes:
            return ""
        if ids.type_of(entity) != "Variable":
            return model.stepper_of(entity)
        # The kernel knows who writes any other Variable.
        for process in model.of_type("Process") if model.stated(entity, "Fixed") else ():
            if any(r.coefficient and r.variable == entity for r in references.of(model, process)):
                return model.stepper_of(process)
        return ""

    @property
    def Size(self) -> int:
        return self._model.kernel.logged_size(self._name)

    @property
    def StartTime(self) -> float:
        return self._time_of(0)

    @property
    def EndTime(self) -> float:
        return self._time_of(self.Size - 1)

    def getData(
        self, start: float | None = None, end: float | None = None, interval: float | None = None
    ) -> Array:
        """Return rows of time and value; with an interval, of time, value, avg, min and max."""
        rows = self._span(start, end)
        if interval is not None:
            start = self.StartTime if start is None else start
            ends = _ends_of_rows(start, self.EndTime if end is None else end, interval)
            return _averages(self._blocks(rows), ends)
        data, filled = np.empty((len(rows), 2)), 0
        for block in self._blocks(rows):
            data[filled : filled + len(block)] = block
            filled += len(block)
        return data

    def _time_of(self, index: int) -> float:
        return float(self._model.kernel.logged(self._name, index, 1).time()[0])

    def _span(self, start: float | None, end: float | None) -> range:
        """Widen to the last sample at or before `start`, and the first at or after `end`."""
        low = -math.inf if start is None else _arguments.real("the start time", start)
        high = math.inf if end is None else _arguments.real("the end time", end)
        if not low <= high:
            raise model_error(f"the start time {low} is not at or before the end time {high}")
        rows = range(self.Size)
        first = max(bisect.bisect_right(rows, low, key=self._time_of) - 1, 0)
        last = bisect.bisect_left(rows, high, key=self._time_of)
        return rows[min(first, last) : max(first, last) + 1]

    def _blocks(self, rows: range) -> Iterator[Array]:
        for first in rows[::_BLOCK]:
            table = self._model.kernel.logged(self._name, first, min(_BLOCK, rows.stop - first))
            yield np.column_stack((table.time(), table.values()))


def _ends_of_rows(start: float, end: float, interval: float) -> Array:
    if not 0 < _arguments.real("the interval", interval) < math.inf:
        raise _arguments.wrong("the interval", "above 0", interval)
    if not math.isfinite(end - start):
        raise model_error("with an interval, the start and end times must be finite")
    fraction, whole = math.modf((end - start) / interval)
    count = 1 if start == end else max(int(whole) + (fraction > 0.9999), 0)
    ends: Array = start + interval * np.arange(1.0, count + 1)
    # 3 * 0.1 is a rounding error past the sample at 0.3.
    ends -= 4 * np.spacing(abs(ends))
    return ends


def _averages(blocks: Iterator[Array], ends: Array) -> Array:
    """Row k runs from the end of the row before to the first sample at or after ``ends[k]``."""
    count = len(ends)
    begins = np.concatenate(([-math.inf], ends))[:count]
    rows = np.tile([0.0, 0.0, 0.0, math.inf, -math.inf], (count, 1))
    durations, begun, last = np.zeros(count), 0, np.empty((0, 2))
    for fresh in blocks:
        block = np.concatenate((last, fresh))
        last, (time, value) = block[-1:], block.T
        reached = int(np.searchsorted(begins, time[-1], "right"))
        rows[begun:reached, :2] = block[np.searchsorted(time, begins[begun:reached])]
        begun = reached
        # The span from each sample to the next lies in one row.
        row_of = np.searchsorted(ends, time[:-1], "right")
        spans = int(np.searchsorted(row_of, count))
        if spans:
            row, firsts = np.unique(row_of[:spans], return_index=True)
            width, left, right = np.diff(time)[:spans], value[:spans], value[1 : spans + 1]
            durations[row] += np.add.reduceat(width, firsts)
            rows[row, 2] += np.add.reduceat(width * left, firsts)
            for column, best in ((3, np.minimum), (4, np.maximum)):
                rows[row, column] = best(
                    rows[row, column], best.reduceat(best(left, right), firsts)
                )
    rows[begun:, :2] = last
    rows[:, 2] = np.divide(rows[:, 2], durations, out=rows[:, 1].copy(), where=durations > 0)
    rows[:, 3] = np.minimum(rows[:, 3], rows[:, 1])
    rows[:, 4] = np.maximum(rows[:, 4], rows[:, 1])
    return rows
