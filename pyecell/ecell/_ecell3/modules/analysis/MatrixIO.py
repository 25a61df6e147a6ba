"""``ecell.analysis.MatrixIO`` of E-Cell 3."""

import json
import sys
from collections.abc import Sequence
from typing import Any, TextIO

import numpy as np

from ecell._csv import csv_cell
from ecell._ecell3.scripting import ids
from ecell._files import as_path, write_whole

from .PathwayProxy import PathwayProxy
from .util import convertToDataString

__all__ = ["convertToDataString", "writeArrayWithMathematicaFormat", "writeGraphViz", "writeMatrix"]


def writeMatrix(
    outputFile: Any,
    matrix: Any,
    rowList: Sequence[str] | None = None,
    columnList: Sequence[str] | None = None,
) -> None:
    """Write CSV to a file of this name, or to an open one."""
    rows = [[f"{value:.8e}" for value in row] for row in np.atleast_2d(matrix).tolist()]
    if rowList:
        rows = [[csv_cell(str(name)), *row] for name, row in zip(rowList, rows, strict=True)]
    if columnList:
        rows.insert(0, [""] * bool(rowList) + [csv_cell(str(name)) for name in columnList])
    text = "".join(",".join(row) + "\n" for row in rows)
    if hasattr(outputFile, "write"):
        outputFile.write(text)
        return
    with write_whole(as_path(outputFile)) as stream:
        stream.write(text.encode())


def _braced(array: Any) -> str:
    return f"{array:.8e}" if array.ndim == 0 else "{ " + ", ".join(map(_braced, array)) + " }"


def writeArrayWithMathematicaFormat(data: Any, fout: TextIO | None = None) -> None:
    (fout or sys.stdout).write(_braced(np.asarray(data, float)))


def writeGraphViz(pathwayProxy: PathwayProxy, fout: TextIO | None = None) -> None:
    """Write the reactions in the DOT language."""
    variables, processes = pathwayProxy.getVariableList(), pathwayProxy.getProcessList()
    lines = ["digraph G {"]
    for entities, shape in ((variables, "ellipse"), (processes, "box")):
        lines += [
            f"\t{json.dumps(entity)} [label={json.dumps(ids.id_of(entity))},shape={shape}];"
            for entity in entities
        ]
    for (i, j), coefficient in np.ndenumerate(pathwayProxy.getStoichiometryMatrix()):
        ends = [json.dumps(variables[i]), json.dumps(processes[j])]
        if coefficient:
            lines.append("\t" + " -> ".join(ends if coefficient < 0 else ends[::-1]) + ";")
    (fout or sys.stdout).write("\n".join([*lines, "}", ""]))
