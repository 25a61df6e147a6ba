"""The ecell-session command."""

from __future__ import annotations

import argparse
import logging
import os
import signal
import sys
from collections.abc import Sequence

import ecell
from ecell_frontends import arguments as command_line
from ecell_frontends import batch, check

FAILED_SIMULATION = 1
BAD_INPUT = 2


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = command_line.parse(argv)
    _show_messages()
    try:
        status = _dispatch(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has all that it wants. Python would fail again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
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


def _dispatch(arguments: argparse.Namespace) -> int:
    if arguments.model is not None:
        batch.simulate(_load(arguments.model, arguments), arguments)
        return 0
    if arguments.check is not None:
        check.report(arguments.check, _load(arguments.check, arguments))
        return 0
    from ecell_frontends import prompt

    path = arguments.prompt_model
    return prompt.interact(None if path is None else _load(path, arguments))


def _load(path: str, arguments: argparse.Namespace) -> ecell.Model:
    model = ecell.load(path, **command_line.model_options(arguments))
    for name, value in arguments.set or ():
        model[name] = value
    return model


def _fail(message: object, status: int) -> int:
    print(message, file=sys.stderr)
    return status


class _MessageFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        label = "warning" if record.levelno >= logging.WARNING else "note"
        return f"{label}: {record.getMessage()}"


def _show_messages() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_MessageFormatter())
    logger = logging.getLogger("ecell")
    logger.handlers = [handler]
    logger.setLevel(logging.INFO)
