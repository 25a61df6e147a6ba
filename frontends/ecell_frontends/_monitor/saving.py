"""The files that the monitor offers."""

from __future__ import annotations

import io
import re
import tempfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from ecell.ECDDataFile import ECDDataFile

from ecell._csv import csv_lines
from ecell_frontends._monitor.history import Array
from ecell_frontends._monitor.state import State, refusal


class Download(NamedTuple):
    label: str
    ending: str
    """What follows the model's name in the file's."""
    make: Callable[[State], bytes]


def file_name(state: State, download: Download) -> str:
    return _plain(state.title.partition(".")[0]) + download.ending


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:100] or "model"


def _model(suffix: str, state: State, *, at_start: bool) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model{suffix}"
        (state.start() if at_start else state.model).save(path)
        return path.read_bytes()


def _table(state: State) -> Array:
    if len(state.history) == 0:
        raise refusal("there is no data to save yet; run or step the model first")
    return state.history.table()


def _csv(state: State) -> bytes:
    return csv_lines([["time", *state.history.names], *_table(state).T.tolist()])


def _ecd(state: State) -> bytes:
    """Return a ZIP archive with one file for each trace, as E-Cell 3's loggers save them."""
    table, packed = _table(state), io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for row, name in enumerate(state.history.names, 1):
            file = ECDDataFile(table[[0, row]].T[~np.isnan(table[row])])
            file.setDataName(name)
            file.setLabel("t value")
            path = Path(folder) / f"{row:02}_{_plain(name).strip('_')}.ecd"
            file.save(path)
            archive.write(path, path.name)
    return packed.getvalue()


DOWNLOADS = {
    "model.xml": Download("Model as SBML", ".xml", partial(_model, ".xml", at_start=True)),
    "model.eml": Download("Model as EML", ".eml", partial(_model, ".eml", at_start=True)),
    "now.xml": Download(
        "Model with its present values, as SBML",
        "-now.xml",
        partial(_model, ".xml", at_start=False),
    ),
    "now.eml": Download(
        "Model with its present values, as EML", "-now.eml", partial(_model, ".eml", at_start=False)
    ),
    "data.csv": Download("Traces as CSV", ".csv", _csv),
    "data.zip": Download("Traces as ECD files", "-ecd.zip", _ecd),
}
