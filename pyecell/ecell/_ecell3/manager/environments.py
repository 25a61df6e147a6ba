"""The batch systems that a manager script may name, as clusters of dask-jobqueue."""

from __future__ import annotations

import shlex
import shutil
from collections.abc import Sequence
from typing import Any

from ecell._errors import model_error
from ecell._extras import require

LOCAL = "Local"
_BATCH_SYSTEMS = ("SLURM", "SGE", "LSF", "PBS")
_MEMORY = "2 GB"  # of a job, unless Dask's configuration says


def environment_named(name: object) -> str:
    known = {each.lower(): each for each in (LOCAL, *_BATCH_SYSTEMS)}
    if str(name).lower() not in known:
        fix = f"use one of {', '.join(known.values())}, or --cluster with a Dask scheduler"
        raise model_error(f"the environment {name} is not supported", fix)
    return known[str(name).lower()]


def batch_cluster(system: str, options: Sequence[str]) -> Any:
    """Return a cluster each of whose batch jobs will be one worker of one thread."""
    require(system, "cluster", "dask_jobqueue")
    import dask.config
    import dask_jobqueue

    kind, settings = getattr(dask_jobqueue, f"{system}Cluster"), f"jobqueue.{system.lower()}"
    command = shlex.split(kind.job_cls.submit_command)[0]
    if shutil.which(command) is None:
        raise model_error(f"{system} is not here: there is no {command}", "run on its login node")
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    directives = dask.config.get(f"{settings}.job-extra-directives", None) or []
    return kind(
        cores=1,
        processes=1,
        memory=dask.config.get(f"{settings}.memory", None) or _MEMORY,
        job_extra_directives=[*directives, *_directives(options)],
        scheduler_options=scheduler | (dask.config.get(f"{settings}.scheduler-options", {}) or {}),
    )


def supply(cluster: Any, workers: int) -> None:
    """Submit batch jobs until there are this many, also in place of those that have ended."""
    from distributed.core import Status

    async def submit() -> None:
        # Left to the cluster's own loop, a refusal would be only logged, and we would wait forever.
        while len(cluster.worker_spec) < workers:
            cluster.worker_spec.update(cluster.new_worker_spec())
        await cluster

    if len(cluster.workers) < workers:
        try:
            cluster.sync(submit)
        except (RuntimeError, ValueError) as error:
            for job in cluster.workers.values():
                if job.status == Status.created:
                    job.status = Status.failed  # or else the cluster would refuse to close
            reason = str(error).rpartition("stderr:")[2].strip()
            problem = f"the batch system refused a job: {reason}"
            raise model_error(problem, "check the options, and Dask's jobqueue settings") from None


def _directives(options: Sequence[str]) -> list[str]:
    """E-Cell 3 passed the options as words of a command, so a value may follow its flag."""
    lines: list[str] = []
    for option in options:
        if not option.isprintable():
            raise model_error(f"the option {option!r} is not one line of text")
        is_value = lines and not option.startswith("-")
        lines.append(f"{lines.pop()} {option}" if is_value else option)
    return lines
