"""Writes files whole or not at all."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO

from ecell import _arguments, _core
from ecell._errors import model_error


def as_path(path: str | os.PathLike[str]) -> Path:
    return Path(os.fsdecode(_arguments.path(path)))


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem = f"the folder cannot be made: {error.strerror}"
        raise model_error(problem, "name another", file=str(path)) from None


@contextmanager
def write_whole(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only once it is complete."""
    with closing(_core.Replacement(os.fsencode(path))) as file:
        try:
            with open(file.descriptor(), "wb", closefd=False) as stream:
                yield stream
        except BrokenPipeError:
            raise
        except OSError as error:
            file.fail(error.errno or errno.EIO)
        file.commit()


def append_whole(path: Path, content: bytes) -> None:
    """Add to a file in place, as other processes may be doing. A full disk leaves it as it was."""
    try:
        with path.open("ab", buffering=0) as stream:
            rest = memoryview(content)
            try:
                while rest:
                    rest = rest[stream.write(rest) :]
            finally:
                if 0 < len(rest) < len(content) and stream.seekable():
                    stream.truncate(stream.tell() - len(content) + len(rest))
    except BrokenPipeError:
        raise
    except OSError as error:
        raise model_error(f"the file cannot be written: {error.strerror}", file=str(path)) from None
