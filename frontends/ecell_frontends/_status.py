"""What every command does with its messages and its errors."""

from __future__ import annotations

import atexit
import io
import logging
import os
import signal
import sys
from collections.abc import Callable
from typing import Any

import ecell

FAILED_SIMULATION = 1
BAD_INPUT = 2


def exit_status(command: Callable[[], int]) -> int:
    """Run a command, and turn a user's mistake into a message and an exit status."""
    _fill_closed_streams()
    _show_messages()
    try:
        status = command()
        sys.stdout.flush()
    except BrokenPipeError:
        return 0  # The reader has all that it wants.
    except ecell.SimulationError as error:
        return _fail(error, FAILED_SIMULATION)
    except ecell.Error as error:
        return _fail(error, BAD_INPUT)
    except OSError as error:
        return _fail(f"error\n  the output cannot be written: {error.strerror}", BAD_INPUT)
    except MemoryError:
        return _fail("error\n  there is not enough memory", FAILED_SIMULATION)
    except KeyboardInterrupt:
        return _fail("interrupted", 128 + signal.SIGINT)
    return status


def _fill_closed_streams() -> None:
    """A daemon may start us without them. Messages are then dropped, and output is an error."""
    for name, access in (("stdin", os.O_RDONLY), ("stdout", os.O_RDONLY), ("stderr", os.O_WRONLY)):
        if getattr(sys, name) is None:
            mode = "r" if name == "stdin" else "w"
            setattr(sys, name, os.fdopen(os.open(os.devnull, access), mode))


@atexit.register
def _drop_unread_output() -> None:
    """Python would complain as it flushes at exit, be it after --help or after an error."""
    try:
        if sys.stdout is not None and not sys.stdout.closed:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Messages(io.FileIO):
    """Standard error. If its reader leaves, the files are still written and the status is true."""

    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except BrokenPipeError:
            return len(content)


def _fail(message: object, status: int) -> int:
    print(message, file=sys.stderr)
    return status


class _MessageFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        label = "warning" if record.levelno >= logging.WARNING else "note"
        return f"{label}: {record.getMessage()}"


def _show_messages() -> None:
    if (given := sys.__stderr__) is not None and given is sys.stderr and not given.isatty():
        stream = _Messages(given.fileno(), "w", closefd=False)
        sys.stderr = io.TextIOWrapper(stream, given.encoding, given.errors, write_through=True)
    handler = logging.StreamHandler()
    handler.setFormatter(_MessageFormatter())
    logger = logging.getLogger("ecell")
    logger.handlers = [handler]
    logger.setLevel(logging.INFO)
