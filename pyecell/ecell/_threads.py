"""Threads that stop with the call that started them."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from ecell import _core


@contextmanager
def thread_pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """Only the main thread sees Ctrl-C, so on leaving it interrupts the others' long calls."""
    stopper = _core.Stopper()
    pool = ThreadPoolExecutor(threads, initializer=stopper.enlist)
    try:
        yield pool
    finally:
        stopper.stop()
        pool.shutdown(cancel_futures=True)
