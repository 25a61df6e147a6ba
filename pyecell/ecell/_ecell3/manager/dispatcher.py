"""Takes a manager's jobs from QUEUED to their end, on a cluster."""

from __future__ import annotations

import logging
import os
from contextlib import ExitStack, closing
from dataclasses import replace

from ecell._cluster.calls import Crashed
from ecell._cluster.connection import connect
from ecell._cluster.job import DaskJob, Outcome
from ecell._ecell3.manager.environments import LOCAL, batch_cluster, supply
from ecell._ecell3.manager.program import Program, pack, run_program, unpack
from ecell._ecell3.manager.proxy import ERROR, FINISHED, QUEUED, RUN, Job

# These threads only wait, and start on demand. The manager's concurrency is the limit that counts.
_LOCAL_THREADS = 1024


class Dispatcher:
    def __init__(self, cluster: object, environment: str, options: list[str]) -> None:
        self.running: dict[Job, Program] = {}
        self._sends_folders = False
        self._batch = None
        with ExitStack() as stack:
            if environment != LOCAL:
                cluster = self._batch = batch_cluster(environment, options)
                stack.enter_context(cluster)
            client = stack.enter_context(connect(cluster or "local", _LOCAL_THREADS))
            self._job = stack.enter_context(closing(DaskJob(client, run_program, None)))
            self._stack = stack.pop_all()

    def close(self) -> None:
        self._stack.close()

    @property
    def threads(self) -> int:
        return self._job.threads

    def ask_for(self, workers: int) -> None:
        """Have a batch system give at least this many workers."""
        if self._batch is not None:
            supply(self._batch, workers)

    def start(self, job: Job, program: Program) -> None:
        if self._sends_folders:
            program = replace(program, archive=pack(program.folder))
        self._job.submit(job, program, job.timeout)
        job.status, self.running[job] = RUN, program

    def stop(self, job: Job) -> None:
        if self.running.pop(job, None) is not None:
            self._job.cancel(job)

    def collect(self, seconds: float, retry_limit: int) -> None:
        """Give each job that has ended its new status, waiting up to `seconds` for one."""
        for job, outcome in self._job.finished(seconds):
            self._settle(job, self.running.pop(job), outcome, retry_limit)

    def _settle(self, job: Job, program: Program, outcome: Outcome, limit: int) -> None:
        if isinstance(outcome, Crashed):
            is_retried = outcome.is_timeout and (limit == 0 or job.retries < limit)
            job.status, job.retries = QUEUED if is_retried else ERROR, job.retries + is_retried
            fate = "is queued again" if is_retried else "has failed"
            logging.getLogger("ecell").warning("job %d %s: %s", job.number, fate, outcome.how)
            with (program.folder / program.stderr).open("ab") as stream:
                stream.write(os.fsencode(f"the job was ended: {outcome.how}\n"))
        elif outcome.value is None:
            self._sends_folders = True
            self.start(job, program)
        else:
            if outcome.value.archive is not None:
                unpack(outcome.value.archive, program.folder)
            job.status = FINISHED if outcome.value.status == 0 else ERROR
