"""Reads the measurements that a SED-ML file refers to."""

from __future__ import annotations

import numpy as np

from ecell._tables import parse_table
from ecell.sedml._document import Document, Item
from ecell.sedml._maths import Array


def data_of(document: Document, name: str, user: Item) -> Array:
    """Return the column of a CSV or TSV file that a data source selects."""
    source = document.find("DataSource", name, user)
    description = next(
        each
        for each in document.root.getListOfDataDescriptions()
        if each.getDataSource(source.getId()) is not None
    )
    form = description.getFormat() or "urn:sedml:format:numl"
    if not form.endswith(("csv", "tsv")):
        raise document.error(description, f"the format '{form}' is not supported", "use CSV")
    slices = list(source.getListOfSlices())
    if len(slices) != 1 or not slices[0].isSetValue():
        raise document.error(source, "it needs one slice, whose value is the name of a column")
    column, line = slices[0].getValue(), document.element(description).sourceline
    location = document.files.locate(description.getSource(), document.location, line)
    table = document.tables.get(location)
    if table is None or column not in table.positions:
        data, label = document.files.read(location), document.files.label(location)
        table = parse_table(data, label, column.__eq__, f"a column '{column}'")
        document.tables[location] = table
    return np.array([row.number(column) for row in table.rows])
