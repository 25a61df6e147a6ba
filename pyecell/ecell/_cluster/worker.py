"""What a Dask task does on its worker: it hands an argument to a child, and waits."""

from __future__ import annotations

import math
import pickle
import threading
import time
import weakref
from collections.abc import Callable
from typing import Any

from distributed import Reschedule, get_worker
from distributed.core import Status

from ecell._cluster.calls import Crashed, Raised
from ecell._cluster.child import Child
from ecell._errors import plain_error

_POLL_SECONDS = 0.1
_STARTS = 3  # of a child that dies before it has loaded the job

_lock = threading.Lock()
_idle: weakref.WeakKeyDictionary[Any, dict[str, list[Child]]] = weakref.WeakKeyDictionary()
"""For each worker, the children that have loaded a job and wait for more of it, by its key."""


def run_task(key: str, job: bytes, argument: bytes, timeout: float) -> bytes:
    """Return the pickle of a Returned, a Crashed or a Raised. A `timeout` of 0 sets no limit."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def is_wanted() -> bool:
        return _is_open(worker) and task is not None and task.state != "cancelled"

    child = _take_idle(worker, key) or _start(worker.local_directory, job, is_wanted)
    if not isinstance(child, Child):
        return pickle.dumps(child)
    answer = _ask(child, argument, is_wanted, timeout or math.inf)
    if isinstance(answer, Crashed):
        return pickle.dumps(answer)
    _put_idle(worker, key, child)
    return answer


def _is_open(worker: Any) -> bool:
    return worker.status in (Status.running, Status.paused, Status.closing_gracefully)


def _start(folder: str, job: bytes, is_wanted: Callable[[], bool]) -> Child | Raised:
    for _ in range(_STARTS):
        child = Child(folder)
        answer = _ask(child, job, is_wanted, math.inf)
        if isinstance(answer, bytes):
            if isinstance(refusal := pickle.loads(answer), Raised):
                child.close()
                return refusal
            return child
        problem = f"a worker cannot load the job, as {answer.how}"
    return Raised(plain_error(problem, "see the worker's log, and check the model's plug-ins"))


def _ask(
    child: Child, message: bytes, is_wanted: Callable[[], bool], timeout: float
) -> bytes | Crashed:
    child.send(message)
    deadline = time.monotonic() + timeout
    while (answer := child.answer(_POLL_SECONDS)) is None:
        if not is_wanted():
            child.close()
            raise Reschedule  # for another worker, unless it was cancelled
        if time.monotonic() > deadline:
            child.close()
            return Crashed(f"it took more than {timeout:g} s", is_timeout=True)
    return answer


def _take_idle(worker: Any, key: str) -> Child | None:
    with _lock:
        children = _idle.get(worker, {}).get(key, [])
        while children:
            if (child := children.pop()).is_alive():
                return child
            child.close()
        return None


def _put_idle(worker: Any, key: str, child: Child) -> None:
    with _lock:
        jobs = _idle.setdefault(worker, {})
        if key not in jobs:
            threading.Thread(target=_close_after_job, args=(worker, key), daemon=True).start()
        jobs.setdefault(key, []).append(child)


def _close_after_job(worker: Any, key: str) -> None:
    """Dask drops a job's data when its client ends it, and also when that client is killed."""
    while _is_open(worker) and key in worker.data:
        time.sleep(_POLL_SECONDS)
    with _lock:
        children = _idle[worker].pop(key)
    for child in children:
        child.close()
