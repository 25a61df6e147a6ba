"""The SessionManager: what a manager script's plain functions belong to."""

from __future__ import annotations

import ast
import atexit
import math
import os
import shlex
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ecell import _arguments
from ecell._ecell3 import python2
from ecell._ecell3.manager.dispatcher import Dispatcher
from ecell._ecell3.manager.folders import Workspace
from ecell._ecell3.manager.program import SESSION, Program
from ecell._ecell3.manager.proxy import (
    ERROR,
    FINISHED,
    QUEUED,
    RUN,
    Job,
    SessionProxy,
    checked_files,
    stage,
)
from ecell._ecell3.manager.settings import Settings, seconds
from ecell._ecell3.scripting.tables import FileName
from ecell._ecell3.source import read_text
from ecell._errors import model_error
from ecell._progress import with_progress

_LONGEST_WAIT = 0.2  # seconds, between two looks at the global time-out


class SessionManager(Settings):
    """Runs programs, each in a folder of its own. `close`, or Python's exit, ends them."""

    def __init__(
        self,
        modulepath: object = None,
        concurrency: int | None = None,
        environment: str | None = None,
        *,
        cluster: object = None,
    ) -> None:
        """E-Cell 3 found its back ends in `modulepath`, for which there is no need."""
        super().__init__(cluster)
        self._jobs: dict[int, Job] = {}
        self._last_number = 0
        self._workspaces: dict[str, Workspace] = {}
        self._dispatcher: Dispatcher | None = None
        if concurrency is not None:
            self.setConcurrency(concurrency)
        if environment is not None:
            self.setEnvironment(environment)
        atexit.register(self.close)

    def close(self) -> None:
        atexit.unregister(self.close)
        try:
            self._disconnect()
        finally:
            while self._workspaces:
                self._workspaces.popitem()[1].close(self._is_removable)

    def loadScript(self, ems: FileName, parameters: Mapping[str, object] | None = None) -> None:
        """Run a script in Python 2 or 3, with this manager's methods as its plain functions."""
        source, name = read_text(ems), os.fspath(ems)
        code = python2.compile_source(source, name, truncate_division=False)
        exec(code, script_globals(self, {"__file__": name, **(parameters or {})}))

    def registerEcellSession(
        self,
        ess: FileName,
        arguments: Mapping[str, object] | None = None,
        extrafilelist: Iterable[str] = (),
        dmpath: str = "",
        timeout: float = 0,
    ) -> int:
        """Queue a session script whose globals are `arguments`, and return the job's ID."""
        words = [f"--exec={Path(ess).name}", f"--parameters={_literal(arguments or {})}"]
        job = self._register(ess, SESSION, words, extrafilelist, timeout)
        if path := os.environ.get("ECELL3_DM_PATH") or dmpath:
            job.variables["ECELL3_DM_PATH"] = os.fspath(path)
        return job.number

    def registerSessionProxy(
        self,
        scriptfile: FileName,
        interpreter: str,
        arguments: str | Iterable[object] | None = None,
        extrafilelist: Iterable[str] = (),
        timeout: float = 0,
    ) -> int:
        """Queue ``interpreter scriptfile arguments``, which no shell reads."""
        program = os.fsdecode(_arguments.path(interpreter))
        if not program:
            raise _arguments.wrong("the interpreter", "a program's name", interpreter)
        program = str(Path(program).absolute()) if "/" in program else program
        rest = shlex.split(arguments) if isinstance(arguments, str) else map(str, arguments or ())
        words = [f"./{Path(scriptfile).name}", *rest]
        return self._register(scriptfile, program, words, extrafilelist, timeout).number

    def run(self, block: bool = True) -> bool:
        """Start the jobs, and if blocking wait for them. False means the global time-out."""
        for job in self._with_status(QUEUED):
            self._program(job)
        self.update()
        if not block:
            return True
        is_done = with_progress(sys.stderr.isatty(), self._wait, self._global_timeout or math.inf)
        if not is_done:
            self.stopRunningSessionProxies()
        return bool(is_done)

    def update(self) -> None:
        self._advance(0)

    def poll(self, timeout: float = 0) -> bool:
        """Wait until all jobs have ended, or `timeout` has passed. Return whether they have."""
        return self._wait(seconds("the time-out", timeout) or math.inf, None)

    def stop(self, jobid: int = 0) -> None:
        """End a job, or with 0 every job, as an ERROR."""
        for job in self._chosen(jobid):
            if self._dispatcher is not None:
                self._dispatcher.stop(job)
            job.status = ERROR if job.status in (QUEUED, RUN) else job.status

    def stopRunningSessionProxies(self) -> None:
        for job in self._with_status(RUN):
            self.stop(job.number)

    def isFinished(self) -> bool:
        return not self._with_status(QUEUED, RUN)

    def isError(self) -> bool:
        return bool(self._with_status(ERROR))

    def isRunning(self) -> bool:
        return bool(self._with_status(RUN))

    def getSessionProxy(self, jobid: int) -> SessionProxy:
        return self._job(jobid).proxy

    def getSessionProxies(self) -> list[SessionProxy]:
        return [job.proxy for job in self._jobs.values()]

    def getQueuedSessionProxyList(self) -> list[SessionProxy]:
        return [job.proxy for job in self._with_status(QUEUED)]

    def getRunningSessionProxyList(self) -> list[SessionProxy]:
        return [job.proxy for job in self._with_status(RUN)]

    def getErrorSessionProxyList(self) -> list[SessionProxy]:
        return [job.proxy for job in self._with_status(ERROR)]

    def getFinishedSessionProxyList(self) -> list[SessionProxy]:
        return [job.proxy for job in self._with_status(FINISHED)]

    def getStdout(self, jobid: int) -> str:
        return self.getSessionProxy(jobid).getStdout()

    def getStderr(self, jobid: int) -> str:
        return self.getSessionProxy(jobid).getStderr()

    def getJobDirectory(self, jobid: int) -> str:
        return self.getSessionProxy(jobid).getJobDirectory()

    def clearSessionProxy(self, jobid: int) -> None:
        """Stop and forget a job, or with 0 every job."""
        self._clear(self._chosen(jobid))

    def clearAllSessionProxies(self) -> None:
        self._clear(self._chosen(0))

    def clearRunningSessionProxies(self) -> None:
        self._clear(self._with_status(RUN))

    def clearErrorSessionProxies(self) -> None:
        self._clear(self._with_status(ERROR))

    def clearFinishedSessionProxies(self) -> None:
        self._clear(self._with_status(FINISHED))

    def getTmpDir(self) -> str:
        return str(self._workspace().path)

    def getSystemProxy(self) -> SessionManager:
        """Return the manager, which is its own back end."""
        return self

    def getDefaultConcurrency(self) -> int:
        """Return 1, or with a cluster the number of its threads."""
        if self._cluster == "local":
            return os.cpu_count() or 1
        return 1 if self._cluster is None else self._connected().threads

    def setEnvironment(self, environment: str) -> None:
        if self.isRunning():
            raise model_error("the environment cannot change while jobs run")
        super().setEnvironment(environment)
        self._disconnect()

    def _register(
        self, script: FileName, interpreter: str, words: list[str], extras: Any, timeout: float
    ) -> Job:
        extras = [extras] if isinstance(extras, str | os.PathLike) else extras or ()
        files, limit = checked_files([script, *extras]), seconds("the time-out", timeout)
        self._last_number += 1
        job = self._jobs[self._last_number] = Job(
            self._last_number, interpreter, words, files, limit, lambda: self._workspace().path
        )
        return job

    def _job(self, jobid: int) -> Job:
        if jobid not in self._jobs:
            raise model_error(f"there is no job {jobid!r}", "use an ID that registering gave")
        return self._jobs[jobid]

    def _chosen(self, jobid: int) -> list[Job]:
        return [self._job(jobid)] if jobid else list(self._jobs.values())

    def _with_status(self, *statuses: int) -> list[Job]:
        return [job for job in self._jobs.values() if job.status in statuses]

    def _clear(self, jobs: list[Job]) -> None:
        for job in jobs:
            self.stop(job.number)
            del self._jobs[job.number]
            if job.folder is not None and self._is_removable:
                shutil.rmtree(job.folder, ignore_errors=True)

    def _workspace(self) -> Workspace:
        if self._root not in self._workspaces:
            self._workspaces[self._root] = Workspace(Path(self._root).absolute())
        return self._workspaces[self._root]

    def _program(self, job: Job) -> Program:
        """Return what a worker needs, after staging the job's files if that is still to do."""
        workspace = self._workspace()
        folder = job.folder or stage(job, workspace.path)
        job.stdout, job.stderr = outputs = self._stdout, self._stderr
        return Program(
            job.interpreter, job.words, job.variables, folder, workspace.marker, *outputs
        )

    def _connected(self) -> Dispatcher:
        if self._dispatcher is None:
            self._dispatcher = Dispatcher(self._cluster, self._environment, self._options)
        return self._dispatcher

    def _disconnect(self) -> None:
        dispatcher, self._dispatcher = self._dispatcher, None
        if dispatcher is not None:
            dispatcher.close()

    def _advance(self, wait: float) -> None:
        if self.isFinished():
            return
        dispatcher, concurrency = self._connected(), self.getConcurrency()
        dispatcher.collect(wait if dispatcher.running else 0, self._retry_limit)
        # A job that keeps running out of time must not keep the others waiting.
        queued = sorted(self._with_status(QUEUED), key=lambda job: job.retries)
        dispatcher.ask_for(min(concurrency, len(queued) + len(dispatcher.running)))
        for job in queued[: max(0, concurrency - len(dispatcher.running))]:
            dispatcher.start(job, self._program(job))

    def _wait(self, limit: float, tell: Callable[[float], object] | None) -> bool:
        deadline = time.monotonic() + limit
        while not self.isFinished() and time.monotonic() < deadline:
            self._advance(_LONGEST_WAIT)
            if tell is not None:
                tell(len(self._with_status(FINISHED, ERROR)) / len(self._jobs))
        return self.isFinished()


def _literal(arguments: Mapping[str, object]) -> str:
    """Return a dict as the text of a literal. NumPy's numbers and arrays become Python's."""
    plain = {}
    for name, value in _arguments.items("the arguments", arguments):
        plain[name] = value.tolist() if hasattr(value, "tolist") else value
        with suppress(ValueError, SyntaxError):
            ast.literal_eval(repr(plain[name]))
            continue
        raise _arguments.wrong(f"the argument {name}", "a literal of Python", value)
    return repr(plain)


def script_globals(manager: SessionManager, parameters: Mapping[str, object]) -> dict[str, Any]:
    names = (name for name in dir(manager) if name[0] != "_" and name != "close")
    members = {name: getattr(manager, name) for name in names}
    statuses = {"QUEUED": QUEUED, "RUN": RUN, "FINISHED": FINISHED, "ERROR": ERROR}
    own = {"__name__": "__main__", "self": manager, "theEsm": manager}
    return {**python2.builtins(), **members, **statuses, **own, **parameters}
