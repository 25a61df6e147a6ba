"""The client's end of a job: one function, data that its calls share, and the calls under way."""

from __future__ import annotations

import logging
import math
import pickle
import queue
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, Any, Protocol

from ecell._cluster.calls import Crashed, Function, Raised, Returned, describe, perform
from ecell._cluster.connection import connect, own_version
from ecell._errors import Error, model_error, plain_error

if TYPE_CHECKING:
    from distributed import Client, Future

Outcome = Returned | Crashed

_CENSUS_SECONDS = 1.0
_PATIENCE_SECONDS = 10.0  # before saying that there is no worker


class Job(Protocol):
    @property
    def threads(self) -> int:
        """How many calls can run at once, as things stand; at least 1."""

    def submit(self, tag: Any, argument: Any) -> None:
        """Start a call, which `finished` will give back under `tag`."""

    def finished(self, seconds: float) -> list[tuple[Any, Outcome]]:
        """Return the calls that have ended, waiting up to `seconds` for one."""


@contextmanager
def open_job(cluster: object, function: Function, shared: Any) -> Iterator[Job]:
    """Open a job on a cluster, or in this process if that is None."""
    if cluster is None:
        yield _OwnJob(function, shared)
    else:
        with connect(cluster) as client, closing(DaskJob(client, function, shared)) as job:
            yield job


class _OwnJob:
    threads = 1

    def __init__(self, function: Function, shared: Any) -> None:
        self._function, self._shared = function, shared
        self._waiting: list[tuple[Any, Any]] = []

    def submit(self, tag: Any, argument: Any) -> None:
        self._waiting.append((tag, argument))

    def finished(self, seconds: float) -> list[tuple[Any, Outcome]]:
        tag, argument = self._waiting.pop(0)
        return [(tag, perform(self._function, self._shared, argument))]


class DaskJob:
    """A Job on a cluster.

    The shared data is the result of a task, which the calls depend on. So Dask sends it to each
    worker once, and can make it again when every worker that had it is gone.
    """

    def __init__(self, client: Client, function: Function, shared: Any) -> None:
        self._client = client
        self._entry = _entry(own_version())
        self._key = f"ecell-{uuid.uuid4().hex}"
        self._futures: dict[Any, Future[bytes]] = {}
        self._ended: queue.SimpleQueue[tuple[Any, str]] = queue.SimpleQueue()
        self._threads, self._counted_at = 0, -math.inf
        self._complain_at = time.monotonic() + _PATIENCE_SECONDS
        job = _pickled((function, shared))
        with _scheduler_errors():
            for address, fault in client.run(self._entry, on_error="ignore").items():
                _check_version(fault, f"the worker at {address}")
        self._data = self._start(bytes, job, key=self._key)

    @property
    def threads(self) -> int:
        self._take_census()
        return max(self._threads, 1)

    def _take_census(self) -> None:
        if (now := time.monotonic()) > self._counted_at + _CENSUS_SECONDS:
            with _scheduler_errors():
                self._threads, self._counted_at = sum(self._client.nthreads().values()), now
            if self._threads == 0 and now > self._complain_at:
                logging.getLogger("ecell").warning("the cluster has no worker; waiting for one")
                self._complain_at = math.inf

    def submit(self, tag: Any, argument: Any, timeout: float = 0) -> None:
        key = f"chunk{self._key}-{uuid.uuid4().hex}"
        # As a string, the key would be taken for a reference to the data.
        arguments = (self._key.encode(), self._data, _pickled(argument), timeout)
        self._futures[tag] = future = self._start(self._entry, *arguments, key=key)
        ended = self._ended
        future.add_done_callback(lambda _: ended.put((tag, key)))

    def finished(self, seconds: float) -> list[tuple[Any, Outcome]]:
        self._take_census()
        ended = []
        with suppress(queue.Empty):
            ended.append(self._ended.get(timeout=seconds))
            while True:
                ended.append(self._ended.get_nowait())
        return [
            (tag, self._outcome(self._futures.pop(tag)))
            for tag, key in ended
            if tag in self._futures and self._futures[tag].key == key
        ]

    def cancel(self, tag: Any) -> None:
        with _scheduler_errors():
            self._futures.pop(tag).cancel()

    def close(self) -> None:
        """Cancel what is under way. The workers then end their children."""
        futures, self._futures = [self._data, *self._futures.values()], {}
        if self._client.status == "running":
            with suppress(Error), _scheduler_errors():
                self._client.cancel(futures)

    def _start(self, function: Callable[..., Any], *arguments: Any, key: str) -> Future[bytes]:
        with _scheduler_errors(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(function, *arguments, key=key)

    def _outcome(self, future: Future[bytes]) -> Outcome:
        from distributed import KilledWorker

        try:
            with _scheduler_errors():
                answer = future.result()
        except KilledWorker:
            if self._data.status == "error":
                raise plain_error("the workers keep dying", "see their logs") from None
            return Crashed("its worker died, and so did each other that took it")
        finally:
            future.release()
        if isinstance(answer, str):
            _check_version(answer, "a worker")
        outcome: Outcome | Raised = pickle.loads(answer)
        if isinstance(outcome, Raised):
            raise outcome.error
        return outcome


def _entry(version: str) -> Callable[..., Any]:
    """Return the function that workers call. It gives a string if they cannot do the work.

    A nested function travels as code, so it runs where E-Cell is another version or is missing,
    and the scheduler need not have it.
    """

    def enter(key: bytes | None = None, *arguments: Any) -> str | bytes | None:
        try:
            import ecell
        except ImportError as error:
            return f"no E-Cell ({error})"
        if ecell.__version__ != version:
            return f"E-Cell {ecell.__version__}"
        from ecell._cluster.worker import run_task

        return None if key is None else run_task(key.decode(), *arguments)

    return enter


def _check_version(fault: str | None, worker: str) -> None:
    if fault is not None:
        raise plain_error(
            f"{worker} has {fault}, but this is version {own_version()}",
            "install the same version for every worker, and start them again",
        )


def _pickled(value: Any) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except (TypeError, pickle.PicklingError) as error:
        raise model_error(f"the job cannot be sent to a worker: {describe(error)}") from error


@contextmanager
def _scheduler_errors() -> Iterator[None]:
    from distributed.client import ClosedClientError

    try:
        yield
    except (OSError, CancelledError, ClosedClientError) as error:
        raise plain_error(
            f"the Dask scheduler was lost, or cancelled the job: {describe(error).splitlines()[0]}",
            "start it again; an ensemble with a store then goes on where it was",
        ) from None
