"""Runs the independent searches of a fit on threads, or on a cluster."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from ecell import _arguments, _machine
from ecell._threads import thread_pool
from ecell.fitting._objective import Objective

Heed = Callable[[float], None]
Task = Callable[[Objective, Any, Heed], Any]
"""A function at the top of a module. It calls its last argument now and then, to be stopped."""

_PATIENCE = 0.1  # seconds between looks at the progress


class Workers:
    def __init__(self, objective: Objective, pool: ThreadPoolExecutor, cluster: Any) -> None:
        self._objective, self._pool, self._cluster = objective, pool, cluster
        self._own = threading.local()
        self._lock = threading.Lock()
        self.is_stopped = False

    def map(self, task: Task, items: Sequence[Any], report: Any = None) -> list[Any]:
        """Return the results in order. On a cluster, a task that crashed gives its message."""
        if self._cluster is not None:
            from ecell._cluster import Failure, spread

            shared = (task, self._objective)
            found = spread(
                _remotely, shared, items, cluster=self._cluster, progress=report or False
            )
            return [each.message if isinstance(each, Failure) else each for each in found]
        futures = [self._pool.submit(self._locally, task, item) for item in items]
        while pending := wait(futures, _PATIENCE).not_done:
            if report:
                report(1 - len(pending) / len(futures))
        return [future.result() for future in futures]

    def _locally(self, task: Task, item: Any) -> Any:
        if not hasattr(self._own, "objective"):
            with self._lock:
                self._own.objective = self._objective.fork()
        return task(self._own.objective, item, self._heed)

    def _heed(self, _: float) -> None:
        if self.is_stopped:
            raise CancelledError


@contextmanager
def workers(objective: Objective, threads: int | None, cluster: Any) -> Iterator[Workers]:
    """Only the main thread sees Ctrl-C, so on leaving it stops the others."""
    threads = _machine.cores() if threads is None else threads
    with thread_pool(_arguments.whole("threads", threads, least=1, bits=16)) as pool:
        team = Workers(objective, pool, cluster)
        try:
            yield team
        finally:
            team.is_stopped = True


def _remotely(shared: tuple[Task, Objective], item: Any) -> Any:
    task, objective = shared
    return task(objective.fork(), item, lambda _: None)
