"""Turns the argument ``cluster`` into a Dask client."""

from __future__ import annotations

import logging
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

from ecell import _arguments
from ecell._errors import model_error, plain_error
from ecell._extras import require

if TYPE_CHECKING:
    from distributed import Client
    from distributed.deploy import Cluster as DaskCluster

Cluster: TypeAlias = "str | Client | DaskCluster"

_CONNECT_SECONDS = 5
_LOOPBACK = "127.0.0.1"


@contextmanager
def connect(cluster: object, local_threads: int | None = None) -> Iterator[Client]:
    """Give a client, and afterwards close what was opened here and nothing else.

    A local cluster has `local_threads`, or else one thread for each core.
    """
    require("a cluster", "cluster", "distributed")
    import distributed

    if isinstance(cluster, distributed.Client):
        if cluster.asynchronous or cluster.status != "running":
            state = "asynchronous" if cluster.asynchronous else cluster.status
            raise model_error(f"the Dask client is {state}", "give an open, blocking client")
        yield cluster
    elif isinstance(cluster, str) and cluster == "local":
        with _local_cluster(local_threads) as local, _client(local) as client:
            yield client
    elif isinstance(cluster, distributed.deploy.Cluster) or _is_address(cluster):
        with _client(cluster) as client:
            yield client
    else:
        expected = "'local', an address such as tcp://host:8786, or a Dask client or cluster"
        raise _arguments.wrong("cluster", expected, cluster)


def _is_address(text: object) -> bool:
    host, _, port = text.rpartition(":") if isinstance(text, str) else ("", "", "")
    return bool(host.rpartition("/")[2]) and port.isdecimal() and int(port) < 2**16


@contextmanager
def _local_cluster(threads: int | None) -> Iterator[DaskCluster]:
    """The worker only waits for its children, so it lives in this process.

    That starts quickly, and unlike Dask's own processes does not run the user's script again.
    """
    import dask.config
    import dask.system
    from distributed import LocalCluster, Security

    with tempfile.TemporaryDirectory(prefix="ecell-", ignore_cleanup_errors=True) as folder:
        settings = {"temporary-directory": folder, "distributed.worker.profile.enabled": False}
        with dask.config.set(settings):
            cluster = LocalCluster(
                n_workers=1,
                threads_per_worker=threads or dask.system.CPU_COUNT,
                processes=False,
                protocol="tls" if Security().require_encryption else "tcp",
                host=_LOOPBACK,
                # Even without a dashboard the scheduler serves HTTP, by default on port 8787.
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
                dashboard_address=None,
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
        with cluster:
            yield cluster


@contextmanager
def _client(cluster: Any) -> Iterator[Client]:
    from distributed import Client

    # One that fails to start must be closed too, or it holds up Python's exit with a traceback.
    with closing(Client.__new__(Client)) as client:
        try:
            client.__init__(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            place = getattr(cluster, "scheduler_address", cluster)
            raise plain_error(
                f"the Dask scheduler at {place} cannot be reached: {error.__cause__ or error}",
                "check that `dask scheduler` runs there, and for tls:// Dask's certificates",
            ) from None
        yield client


def own_version() -> str:
    return str(sys.modules["ecell"].__version__)
