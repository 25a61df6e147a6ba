"""Shows how far a long call has come."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any

from ecell._logging import is_at_prompt

Progress = bool | Callable[[float], object] | None

_PATIENCE = 0.5  # seconds before a bar appears


def with_progress(progress: Progress, call: Callable[..., Any], *arguments: object) -> Any:
    """Make a call of the core whose last argument is told the fraction done."""
    if callable(progress):
        return call(*arguments, progress)
    if progress is None:
        progress = bool(is_at_prompt() and sys.stderr and sys.stderr.isatty())
    if not progress:
        return call(*arguments, None)
    bar = _Bar()
    try:
        return call(*arguments, bar.show)
    finally:
        bar.close()


class _Bar:
    """A bar on standard error. A short call shows none, and does not import tqdm."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _PATIENCE
        self._bar: Any = None

    def show(self, fraction: float) -> None:
        fraction = min(max(fraction, 0.0), 1.0)
        if self._bar is not None:
            self._bar.update(fraction - self._bar.n)
        elif time.monotonic() >= self._due:
            from shutil import get_terminal_size

            from tqdm import tqdm

            self._bar = tqdm(
                total=1,
                initial=fraction,
                bar_format="{percentage:3.0f}%|{bar}| {remaining} left",
                leave=False,
                miniters=0,
                # Left to itself, tqdm hides the bar on a terminal that tells no size.
                ncols=min(get_terminal_size().columns - 1, 79),
                nrows=2,
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
