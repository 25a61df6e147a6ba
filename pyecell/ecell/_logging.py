"""Keeps the logger "ecell" silent in a program that has not asked to hear it."""

from __future__ import annotations

import logging
import sys


def is_at_prompt() -> bool:
    """Whether a person is typing, at Python's prompt or in a notebook."""
    return "ps1" in vars(sys) or bool(sys.flags.interactive)


class _Unasked(logging.Handler):
    """With no handler at all, Python prints warnings. That is left so only at a prompt."""

    def emit(self, record: logging.LogRecord) -> None:
        is_alone = logging.getLogger("ecell").handlers == [self] and not logging.root.handlers
        if is_alone and is_at_prompt() and logging.lastResort is not None:
            logging.lastResort.handle(record)


logging.getLogger("ecell").addHandler(_Unasked(logging.WARNING))
