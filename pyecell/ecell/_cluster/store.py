"""An ensemble on disk, as a Zarr group that xarray opens and from which a job resumes.

A killed process leaves it sound, because Zarr replaces each file whole, and runs count as done only
once the record of progress, which is written after their values, says so.
"""

from __future__ import annotations

import fcntl
import json
import os
import shutil
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ecell._cluster.totals import Part
from ecell._errors import Error, ModelError, model_error
from ecell._extras import require
from ecell._files import as_path, write_whole

if TYPE_CHECKING:
    from ecell._ensemble import Ensemble

_FORMAT = 1
_CHUNK_BYTES = 1 << 20
# Readers of Zarr warn of a strange file in a group's folder, but not in an array's.
_PROGRESS = "mean/progress.npz"
_ELSEWHERE = "give another store, or delete this one to start again"


@dataclass(frozen=True)
class Experiment:
    """All that decides an ensemble's numbers."""

    settings: dict[str, Any]
    times: list[float]
    columns: list[str]
    scanned: dict[str, list[float]]

    def arrays(self) -> dict[str, tuple[list[str], Any]]:
        """Return the dimensions and the content of each array that describes it."""
        arrays = {
            "time": (["time"], np.array(self.times)),
            "column": (["column"], np.array(self.columns, dtype=str)),
        }
        if self.scanned:
            arrays["parameter"] = ["parameter"], np.array(list(self.scanned), dtype=str)
            arrays["parameters"] = ["run", "parameter"], np.array([*self.scanned.values()]).T
        return arrays


class Store:
    """One process's sole use of a store.

    Attributes
    ----------
    seed : int or None
        That of the job which the store holds, if it exists.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        require("a store", "cluster", "zarr", python=(3, 11))
        import zarr

        self._zarr: Any = zarr
        self._name = os.fspath(as_path(path))
        self._path = Path(os.path.realpath(self._name))
        self._group: Any = None
        self._lock: int | None = None
        self.seed: int | None = None
        if Path(self._name).suffix.lower() != ".zarr":
            raise self._error("a store is a Zarr folder", "give a name that ends in .zarr")
        with self.disk_errors():
            if self._path.exists() and (not self._path.is_dir() or any(self._path.iterdir())):
                self._group = self._open()
                self.seed = self._group.attrs["seed"]

    def close(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    @property
    def values(self) -> Any:
        """The array of every run's values, which reads and writes by slices; None if not kept."""
        return self._group.get("values")

    def begin(self, experiment: Experiment) -> Part:
        """Create the store, or check that it is of this experiment. Return what is done."""
        with self.disk_errors():
            if self._group is None:
                self._create(experiment)
                self._group = self._open()
            self._take_lock()
            self._compare(experiment)
            return self._read_progress()

    def commit(self, done: Part, written: Iterable[range]) -> None:
        """Record what is done, once the values that were `written` for it are on the disk."""
        with self.disk_errors():
            for index in {i for span in written for i in self._chunks_of(span)}:
                # Zarr leaves out a chunk that is all NaN.
                with suppress(FileNotFoundError), (self._path / f"values/{index}.0.0").open() as f:
                    os.fsync(f.fileno())
        _write_progress(self._path, done)

    def finish(self, ensemble: Ensemble) -> None:
        if self._group.attrs["complete"]:
            return
        with self.disk_errors():
            self._group["mean"][...] = ensemble.mean().values
            self._group["std"][...] = ensemble.std().values
            if ensemble.errors:
                failed, messages = np.array([*ensemble.errors]), [*ensemble.errors.values()]
                _add_array(self._group, "failed_run", ["failed_run"], failed)
                _add_array(self._group, "error", ["failed_run"], np.array(messages, dtype=str))
            self._group.attrs.update(complete=True, stats=json.dumps(ensemble.stats))
            self._zarr.consolidate_metadata(self._path, zarr_format=2)

    def _chunks_of(self, span: range) -> range:
        if not self._group.attrs["keep"]:
            return range(0)
        rows = self._group.attrs["runs_per_chunk"]
        return range(span.start // rows, span[-1] // rows + 1)

    def _open(self) -> Any:
        try:
            version = json.loads((self._path / ".zattrs").read_bytes())["ecell_store"]
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            raise self._error("this exists, and is no store of E-Cell's", "give another") from None
        if version != _FORMAT:
            raise self._error(f"the store is from a newer E-Cell: its format is {version}")
        return self._zarr.open_group(self._path, mode="r+", use_consolidated=False)

    def _take_lock(self) -> None:
        self._lock = os.open(self._path / ".zgroup", os.O_RDWR)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise self._error("another job is writing this store", "let it end first") from None
        except OSError:
            pass  # Some clusters' file systems have no locks.

    def _create(self, experiment: Experiment) -> None:
        draft = self._path.with_name(f".ecell-{os.urandom(8).hex()}.tmp")
        draft.mkdir()
        try:
            _lay_out(self._zarr.create_group(draft, zarr_format=2), experiment)
            self._zarr.consolidate_metadata(draft, zarr_format=2)
            _write_progress(draft, Part([]))
            draft.rename(self._path)
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def _compare(self, experiment: Experiment) -> None:
        for name, ours in _attributes(experiment).items():
            if (theirs := self._group.attrs[name]) != ours:
                what = "model" if name == "model_sha256" else f"{name}: {theirs}, and not {ours}"
                raise self._error(f"the store holds a job with another {what}", _ELSEWHERE)
        arrays = experiment.arrays()
        for name in ("time", "column", "parameter", "parameters"):
            ours = arrays[name][1] if name in arrays else np.empty(0)
            theirs = self._group[name][...] if name in self._group else np.empty(0)
            if not np.array_equal(ours, theirs, equal_nan=ours.dtype == theirs.dtype == float):
                what = {"time": "times", "column": "columns"}.get(name, "arrays in set")
                raise self._error(f"the store holds a job with other {what}", _ELSEWHERE)

    def _read_progress(self) -> Part:
        with (self._path / _PROGRESS).open("rb") as stream, np.load(stream) as record:
            account = json.loads(record["account"].tobytes())
            spans = [range(*span) for span in account["spans"]]
            errors = {int(run): message for run, message in account["errors"].items()}
            return Part(spans, record["moments"], errors, account["model_errors"], account["stats"])

    def _error(self, problem: str, fix: str | None = None) -> ModelError:
        return model_error(problem, fix, file=self._name)

    @contextmanager
    def disk_errors(self) -> Iterator[None]:
        try:
            yield
        except Error:
            raise
        except OSError as error:
            raise self._error(f"the store cannot be used: {error.strerror or error}") from error
        except (ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile) as error:
            raise self._error(f"the store is damaged: {error}", _ELSEWHERE) from error


def _attributes(experiment: Experiment) -> dict[str, Any]:
    """A mapping is kept as text, since JSON has no infinity and NetCDF no nested attributes."""
    return {
        name: json.dumps(value, sort_keys=True) if isinstance(value, dict) else value
        for name, value in experiment.settings.items()
    }


def _lay_out(group: Any, experiment: Experiment) -> None:
    runs, table = experiment.settings["runs"], (len(experiment.times), len(experiment.columns))
    rows = max(1, min(runs, _CHUNK_BYTES // (8 * max(1, table[0] * table[1]))))
    rows = 1 << rows.bit_length() - 1
    group.attrs.update(
        _attributes(experiment), ecell_store=_FORMAT, complete=False, runs_per_chunk=rows
    )
    for name, (dimensions, data) in experiment.arrays().items():
        _add_array(group, name, dimensions, data)
    shapes: dict[str, tuple[int, ...]] = {"mean": table, "std": table}
    if experiment.settings["keep"]:
        shapes["values"] = (runs, *table)
    for name, shape in shapes.items():
        group.create_array(
            name,
            shape=shape,
            chunks=tuple(max(1, length) for length in (rows, *table)[-len(shape) :]),
            dtype="<f8",
            fill_value=np.nan,
            attributes={"_ARRAY_DIMENSIONS": ["run", "time", "column"][-len(shape) :]},
        )


def _add_array(group: Any, name: str, dimensions: list[str], data: Any) -> None:
    # xarray would read each element that equals a fill value as missing.
    group.create_array(
        name,
        data=data,
        fill_value=None,
        attributes={"_ARRAY_DIMENSIONS": dimensions},
        overwrite=True,
        config={"write_empty_chunks": True},
    )


def _write_progress(folder: Path, done: Part) -> None:
    account = {
        "spans": [[span.start, span.stop] for span in done.spans],
        "errors": done.errors,
        "model_errors": done.model_errors,
        "stats": done.stats,
    }
    text = np.frombuffer(json.dumps(account).encode(), np.uint8)
    with write_whole(folder / _PROGRESS) as stream:
        np.savez(stream, moments=done.moments, account=text)
