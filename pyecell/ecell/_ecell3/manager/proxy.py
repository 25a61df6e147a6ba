"""One job of a manager script."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ecell._errors import model_error

QUEUED, RUN, FINISHED, ERROR = range(4)


@dataclass(eq=False)
class Job:
    number: int
    interpreter: str
    words: list[str]
    files: list[Path]
    timeout: float
    locate: Callable[[], Path] = field(repr=False)
    variables: dict[str, str] = field(default_factory=dict)
    status: int = QUEUED
    retries: int = 0
    folder: Path | None = None  # once the files are staged
    stdout: str = "stdout"
    stderr: str = "stderr"

    @cached_property
    def proxy(self) -> SessionProxy:
        return SessionProxy(self)


class SessionProxy:
    """A job as a script sees it."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def __repr__(self) -> str:
        return f"<SessionProxy {self._job.number}>"

    def getJobID(self) -> int:
        return self._job.number

    def getStatus(self) -> int:
        return self._job.status

    def getTimeout(self) -> float:
        return self._job.timeout

    def getRetryCount(self) -> int:
        return self._job.retries

    def getJobDirectory(self) -> str:
        """Return the path with a slash at its end, as scripts add names to it."""
        return f"{self._job.folder or self._job.locate() / str(self._job.number)}/"

    def getStdout(self) -> str:
        return self._text(self._job.stdout)

    def getStderr(self) -> str:
        return self._text(self._job.stderr)

    def _text(self, name: str) -> str:
        if self._job.folder is None or not (self._job.folder / name).exists():
            return ""
        return (self._job.folder / name).read_bytes().decode(errors="replace")


def checked_files(names: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Return what a job's folder gets, each under its base name."""
    files: dict[str, Path] = {}
    for name in names:
        path = Path(name).absolute()
        path = path.resolve() if path.name == ".." else path
        if not path.exists():
            raise model_error("there is no such file for the job", file=str(name))
        if not files.setdefault(path.name, path).samefile(path):
            raise model_error(f"the job already gets {files[path.name]}", file=str(name))
    return list(files.values())


def stage(job: Job, parent: Path) -> Path:
    """Make the job's folder in `parent`, and copy its files there."""

    def own_folder(folder: str, names: list[str]) -> list[str]:
        # A job may ask for the very folder that holds the jobs' folders.
        return [name for name in names if Path(folder, name).resolve() == parent.resolve()]

    folder = parent / str(job.number)
    try:
        folder.mkdir(exist_ok=True)
        for source in job.files:
            if source.is_dir():
                shutil.copytree(source, folder / source.name, ignore=own_folder, dirs_exist_ok=True)
            else:
                shutil.copy(source, folder)
    except OSError as error:
        raise model_error(f"the files of job {job.number} cannot be copied: {error}") from error
    job.folder = folder
    return folder
