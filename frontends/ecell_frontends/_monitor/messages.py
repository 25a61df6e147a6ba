"""Brings the kernel's warnings and notes to the page, but not those of trial runs."""

from __future__ import annotations

import logging
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

_MOST_MESSAGES = 100
_KERNEL = logging.getLogger("ecell")
_FILTERS = threading.Lock()


class Message(NamedTuple):
    level: str
    text: str


class Messages:
    """The latest messages, oldest first."""

    def __init__(self) -> None:
        self.latest: deque[Message] = deque(maxlen=_MOST_MESSAGES)

    def add(self, level: str, text: str) -> None:
        if not self.latest or self.latest[-1] != (level, text):
            self.latest.append(Message(level, text))

    def add_record(self, record: logging.LogRecord) -> None:
        self.add("warning" if record.levelno >= logging.WARNING else "note", record.getMessage())


@contextmanager
def diverted(messages: Messages | None) -> Iterator[None]:
    """Send what the kernel says on this thread to `messages` alone, or with None to no one."""
    thread = threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        if record.thread == thread and messages is not None:
            messages.add_record(record)
        return record.thread != thread

    # The innermost goes first, and the list is replaced since other threads may be reading it.
    with _FILTERS:
        _KERNEL.filters = [passes, *_KERNEL.filters]
    try:
        yield
    finally:
        with _FILTERS:
            _KERNEL.filters = [each for each in _KERNEL.filters if each is not passes]
