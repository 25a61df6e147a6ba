"""Advances a model in slices, each short enough that the page never waits long for it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import ecell
from ecell_frontends._monitor.state import State

SLICE = 0.04
"""The seconds that a slice aims to take: by the wall, as a large model works on other threads."""
SAMPLES_PER_SPAN = 2000
_SLICES_PER_STEP = 200


class Interrupted(Exception):
    """Raised from a progress callback, to end a slice early."""


class Driver:
    """Runs on to `until`, or for `events` steps of the scheduler, or else without end."""

    def __init__(self, state: State, until: float = math.inf, events: int | None = None) -> None:
        self._until, self._events = until, events
        self.is_endless = until == math.inf and events is None
        self.is_done = events == 0
        # Slices start small and double, which also resolves the first step sizes.
        self._size = 1.0 if events else min(state.span, until - state.model.time) * 1e-6
        self._largest = (events or until - state.model.time) / _SLICES_PER_STEP

    def advance(self, state: State, most: float, progress: Callable[[float], None]) -> bool:
        """Take one slice of at most this much time. Return whether `most` is what ended it."""
        began = time.monotonic()
        most = min(most, 1e6 * state.span)  # Or time would overflow once nothing happens
        size = min(self._size, self._largest, most if self._events is None else math.inf)
        try:
            if len(state.history) == 0:
                state.sample()
            if self._events is None:
                self._run(state, size, progress)
            else:
                self._step(state, min(self._events, math.ceil(size)), progress)
        except Interrupted:
            state.sample()
        finally:
            seconds = time.monotonic() - began
            state.elapsed += seconds
            state.steps = state.steps.extended(state.model, ends_on_step=self._events is not None)
        self._size = max(size * min(2.0, SLICE / (seconds + 1e-9)), 4 * math.ulp(state.model.time))
        return self.is_endless and size == most

    def _step(self, state: State, count: int, progress: Callable[[float], None]) -> None:
        before = self._events or 0

        def tally(fraction: float) -> None:
            self._events = before - round(fraction * count)
            progress(fraction)

        state.model.step(count, progress=tally)
        state.sample()
        self._events = before - count
        self.is_done = self._events == 0

    def _run(self, state: State, size: float, progress: Callable[[float], None]) -> None:
        model = state.model
        is_last = model.time + 1.001 * size >= self._until
        end = self._until if is_last else model.time + size
        # Sampling may take about 2% of a slice, at the nanoseconds to take and keep a sample.
        cost = 1000 + 2 * len(state.catalogue.entries) + 50 * len(state.traces)
        affordable = max(10, int(0.02 * SLICE * 1e9 / cost))
        # The latest span is what a strip chart shows, so it keeps its share however fast time runs.
        stops = [end - state.span, end] if size > 2 * state.span else [end]
        for stop in stops:
            wanted = math.ceil(SAMPLES_PER_SPAN * (stop - model.time) / state.span)
            _record(state, stop, max(1, min(wanted, affordable // len(stops))), progress)
        self.is_done = is_last


def _record(state: State, end: float, samples: int, progress: Callable[[float], None]) -> None:
    model, result = state.model, None
    try:
        duration = max(end - model.time, 0.0)
        result = model.record(duration, samples + 1, select=state.traces, progress=progress)
    except ecell.SimulationError as error:
        result = error.result
        raise
    finally:
        if result is not None:
            state.history = state.history.extended(result.time[1:], result.values[1:])
