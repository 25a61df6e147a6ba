"""The one model that all pages of a monitor show, and the thread that runs and changes it."""

from __future__ import annotations

import logging
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeVar

import ecell
from ecell_frontends._monitor import course
from ecell_frontends._monitor.driver import SLICE, Driver, Interrupted
from ecell_frontends._monitor.messages import Message, Messages, diverted
from ecell_frontends._monitor.state import State, refusal

T = TypeVar("T")

PACES = {"Slow": 60.0, "Normal": 10.0, "Fast": 1.0, "Full speed": 0.0}
"""The least seconds that one span of time takes."""
_MOST_UNDONE = 30
_log = logging.getLogger(__name__)


class Frame(NamedTuple):
    """The session at one moment. Its model is a copy for the thread of the pages."""

    state: State
    course: course.Course
    is_running: bool
    pace: str
    speed: float
    """Simulated time per second."""
    undoable: str | None
    messages: tuple[Message, ...]


class Session:
    """Each public method may be called from any thread, and returns at once.

    A change is made to a copy of the State, so one that fails leaves nothing behind.
    """

    def __init__(self, make: Callable[[], State]) -> None:
        self._messages = Messages()
        with diverted(self._messages):
            self._state = make()
        self._undo: deque[tuple[str, State]] = deque(maxlen=_MOST_UNDONE)
        self._is_mergeable = False
        self._commands: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]
        self._commands = queue.SimpleQueue()
        self._driver: Driver | None = None
        self._pace = "Normal"
        self._next_slice = 0.0
        self._speed, self._speed_since = 0.0, (0.0, 0.0)
        self._course = course.Course()
        self._course_of: object = None
        self._courses = ThreadPoolExecutor(1, "ecell-course")
        self.listeners: set[Callable[[], None]] = set()
        """Each is called on the session's thread when there is a new `frame`."""
        self._publish()
        work = diverted(self._messages)(self._work)
        self._thread = threading.Thread(target=work, name="ecell-session", daemon=True)
        self._thread.start()
        self.say("note", f"Opened {self._state.title}.")

    def close(self) -> None:
        self._commands.put(None)
        self._thread.join()
        self._course_of = None
        self._courses.shutdown()

    def say(self, level: str, text: str) -> Future[None]:
        return self._submit(lambda: self._messages.add(level, text))

    def read(self, function: Callable[[State], T]) -> Future[T]:
        """Call a function on a copy of the State."""
        return self._submit(lambda: function(self._state.copy()))

    def change(
        self, function: Callable[[State], object], label: str | None = None, merges: bool = False
    ) -> Future[None]:
        """Change the State. With a `label` it can be undone, with its like if it `merges`."""

        def command() -> None:
            draft = self._state.copy()
            function(draft)
            if label is not None:
                self._remember(label, merges)
            self._state = draft

        return self._submit(command)

    def open(self, make: Callable[[], State]) -> Future[None]:
        def command() -> None:
            state = make()
            self._remember(f"open {state.title}")
            self._state, self._driver = state, None
            self._messages.add("note", f"Opened {state.title}.")

        return self._submit(command)

    def reset(self) -> Future[None]:
        self.pause()
        return self.change(State.rewind, "reset")

    def undo(self) -> Future[None]:
        def command() -> None:
            if self._undo:
                label, state = self._undo.pop()
                if state.origin is self._state.origin:
                    state.take_view(self._state)
                self._state, self._driver, self._is_mergeable = state, None, False
                self._messages.add(
                    "note", f"Undid “{label}”; the model is at t = {state.model.time:g}."
                )

        return self._submit(command)

    def run(self) -> Future[None]:
        return self._submit(lambda: self._drive(Driver(self._state)))

    def pause(self) -> Future[None]:
        return self._submit(lambda: self._drive(None))

    def step(self, amount: float, *, by_events: bool) -> Future[None]:
        def command() -> None:
            if not 0 < amount < math.inf or (by_events and amount % 1):
                raise refusal(f"a step must be a {'whole ' if by_events else ''}number above 0")
            if by_events:
                self._drive(Driver(self._state, events=int(amount)))
            else:
                self._drive(Driver(self._state, until=self._state.model.time + amount))

        return self._submit(command)

    def set_pace(self, pace: str) -> Future[None]:
        return self._submit(lambda: setattr(self, "_pace", pace if pace in PACES else self._pace))

    def _submit(self, command: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._commands.put((command, future))
        return future

    def _remember(self, label: str, merges: bool = False) -> None:
        if not (merges and self._is_mergeable and self._undo[-1][0] == label):
            self._undo.append((label, self._state))
        self._is_mergeable = merges

    def _drive(self, driver: Driver | None) -> None:
        self._driver, self._next_slice = driver, 0.0
        self._speed, self._speed_since = 0.0, (time.monotonic(), self._state.model.time)

    def _work(self) -> None:
        while True:
            idle = max(0.0, self._next_slice - time.monotonic()) if self._driver else None
            try:
                item = self._commands.get(timeout=idle)
            except queue.Empty:
                self._advance()
                continue
            if item is None:
                return
            command, future = item
            try:
                result = command()
                self._renew_course()
            except Exception as error:
                self._report(error)
                self._publish()
                future.set_exception(error)
            else:
                self._publish()
                future.set_result(result)

    def _report(self, error: Exception) -> None:
        if not isinstance(error, ecell.Error):
            _log.exception("a command of the monitor failed")
        text = str(error).replace("\n  fix:", "; fix:").replace("\n  ", ": ")
        self._messages.add("error", text or type(error).__name__)

    def _advance(self) -> None:
        assert self._driver is not None
        began, pace = time.monotonic(), PACES[self._pace]

        def heed(_: float) -> None:
            if not self._commands.empty() and time.monotonic() - began > 5 * SLICE:
                raise Interrupted

        is_paced = pace > 0 and self._driver.is_endless
        most = self._state.span * SLICE / pace if is_paced else math.inf
        try:
            is_ahead = self._driver.advance(self._state, most, heed)
            self._next_slice = began + SLICE if is_ahead else 0.0
        except Exception as error:
            self._report(error)
            self._driver.is_done = True
        now, (then, since) = time.monotonic(), self._speed_since
        if now - then > 0.5 or self._driver.is_done:
            self._speed = (self._state.model.time - since) / (now - then)
            self._speed_since = (now, self._state.model.time)
        if self._driver.is_done:
            self._driver = None
        # A run that has no time to spare is drawn only as often as costs it little.
        period = min(1.0, 0.35 + 1e-4 * len(self._state.catalogue.entries))
        is_due = now - self._published > (0.07 if self._next_slice else period)
        if is_due or self._driver is None:
            self._publish()

    def _renew_course(self) -> None:
        state = self._state
        subject = (state.origin, state.revision, state.span, tuple(state.traces))
        if subject == self._course_of:
            return
        self._course_of = subject
        future = self._courses.submit(course.compute, state.copy(), lambda: self._is_of(subject))

        def take() -> None:
            if self._is_of(subject):
                self._course = future.result()

        # A quick course comes in the same frame as the change, and a slow one never looks current.
        if wait([future], SLICE).done:
            take()
        else:
            self._course = course.Course(problem="Computing the time course…")
            future.add_done_callback(lambda _: self._submit(take))

    def _is_of(self, subject: object) -> bool:
        return self._course_of is subject

    def _publish(self) -> None:
        self._published = time.monotonic()
        self.frame = Frame(
            self._state.copy(),
            self._course,
            self._driver is not None,
            self._pace,
            self._speed,
            self._undo[-1][0] if self._undo else None,
            tuple(self._messages.latest),
        )
        for listener in tuple(self.listeners):
            listener()
