"""Finds and reads the files of a PEtab problem."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ecell import _combine, _input
from ecell._errors import ModelError, model_error
from ecell._model import Model, load
from ecell._peers import import_sparingly
from ecell._tables import Row, parse_table
from ecell._text import abridged, printable
from ecell.fitting._yaml import read_yaml

# The first column is the one by which the header is found.
_REQUIRED = {
    "parameter": ("parameterId", "estimate"),
    "condition": ("conditionId",),
    "observable": ("observableId", "observableFormula", "noiseFormula"),
    "measurement": ("observableId", "measurement", "time"),
    "experiment": ("experimentId", "time", "conditionId"),
    "mapping": ("petabEntityId",),
}
_KNOWN_COLUMNS = (
    *(column for columns in _REQUIRED.values() for column in columns),
    *("parameterScale", "lowerBound", "upperBound", "nominalValue", "priorDistribution"),
    *("priorParameters", "objectivePriorType", "objectivePriorParameters", "targetId"),
    *("initializationPriorType", "initializationPriorParameters", "targetValue", "conditionName"),
    *("observableTransformation", "noiseDistribution", "observablePlaceholders", "modelEntityId"),
    *("noisePlaceholders", "simulationConditionId", "preequilibrationConditionId"),
    *("observableParameters", "noiseParameters"),
)
_VALUE_ATTRIBUTES = {
    "parameter": ("value",),
    "compartment": ("size", "volume"),
    "species": ("initialConcentration", "initialAmount"),
}
_YAML_NAME = re.compile(r"[^.].*\.ya?ml(\.gz)?", re.IGNORECASE)

_log = logging.getLogger("ecell")


class PetabFiles:
    def __init__(self, path: Path, decimal: str | None) -> None:
        self._path, self._decimal = _yaml_in(path), decimal
        self.name = printable(str(self._path))
        config = self._read_yaml()
        version = str(config.get("format_version", "")).partition(".")[0]
        if version not in ("1", "2") or (version == "2" and "problems" in config):
            problem = f"PEtab's format_version '{config.get('format_version')}' is not supported"
            fix = "use version 1, or version 2 in its released form, which lists no 'problems'"
            raise model_error(problem, fix, file=self.name)
        self.version = int(version)
        self._check_schema(config)
        for name, extension in (config.get("extensions") or {}).items():
            if extension.get("required", True):
                raise model_error(f"the extension '{name}' is not supported", file=self.name)
            _log.info("the optional extension '%s' is not used", name)
        if self.version == 1:
            config = self._only(config["problems"], "problems") | {
                "parameter_files": config["parameter_file"]
            }
        self._config = config

    def _read_yaml(self) -> dict[str, Any]:
        config = read_yaml(self._path)
        if not isinstance(config, dict) or "format_version" not in config:
            fix = "give the problem's YAML file, or a model with its data and parameters"
            raise model_error("this is not a PEtab problem", fix, file=self.name)
        return config

    def _check_schema(self, config: dict[str, Any]) -> None:
        import_sparingly("petab.v1")
        from jsonschema import ValidationError
        from petab.v1.yaml import validate_yaml_syntax

        try:
            validate_yaml_syntax(config | {"format_version": ("1", "2.0.0")[self.version - 1]})
        except ValidationError as error:
            raise model_error(
                f"this breaks PEtab's schema: {error.message}", file=self.name
            ) from None

    def _only(self, items: Collection[Any], what: str) -> Any:
        if len(items) != 1:
            problem = f"a problem with {len(items)} {what} is not supported"
            raise model_error(problem, "give exactly one", file=self.name)
        return next(iter(items))

    def _locate(self, name: str) -> Path:
        if re.match(r"[A-Za-z][\w+.-]+://", name):
            fix = "download it, and give its path"
            raise model_error(f"'{name}' is a URL, which is never fetched", fix, file=self.name)
        found = _combine.spelled_as(name, lambda each: os.path.lexists(self._path.parent / each))
        return self._path.parent / (found or name)

    def rows(self, kind: str) -> list[Row]:
        """Return the rows of all the tables of one kind."""
        names = self._config.get(f"{kind}_files") or []
        spelling = {column.lower(): column for column in _KNOWN_COLUMNS}
        key, rows = _REQUIRED[kind][0], []
        for path in map(self._locate, [names] if isinstance(names, str) else names):
            table = parse_table(
                _input.read_bytes(path),
                printable(str(path)),
                lambda cell: cell.lower() == key.lower(),
                f"the column '{key}'",
                self._decimal,
            )
            # In version 1, the other columns of conditions are the model's ids.
            known = (
                spelling
                if kind != "condition" or self.version > 1
                else {column.lower(): column for column in (key, "conditionName")}
            )
            table.rename([known.get(column.lower(), column) for column in table.columns])
            if missing := [column for column in _REQUIRED[kind] if column not in table.positions]:
                raise table.error(f"the {kind} table has no column '{missing[0]}'")
            rows += table.rows
        return rows

    def model(self, given: Collection[str]) -> Model:
        """Load the model, which may leave the values of the ids in `given` to the tables."""
        if self.version == 1:
            path = self._locate(self._only(self._config["sbml_files"], "models"))
        else:
            entry = self._only(self._config["model_files"].values(), "models")
            if entry["language"] != "sbml":
                problem = f"the language '{entry['language']}' is not supported"
                raise model_error(problem, "give the model as SBML", file=self.name)
            path = self._locate(entry["location"])
        try:
            return load(path, trusted=False)
        except ModelError as error:
            if "has no" not in str(error.problem):
                raise
        folder = _combine.Folder(path.parent)
        root = folder.sbml(path.name)
        for tag, attributes in _VALUE_ATTRIBUTES.items():
            for element in root.iter(f"{{*}}{tag}"):
                if element.get("id") in given and not any(map(element.get, attributes)):
                    element.set(attributes[0], "1" if tag == "compartment" else "NaN")
        return Model(folder.build(path.name, root))


def _yaml_in(path: Path) -> Path:
    """Return a problem's YAML file, which may be given by its folder."""
    if not path.is_dir():
        return path
    found = sorted(each for each in path.glob("*") if _YAML_NAME.fullmatch(each.name))
    if len(found) != 1:
        names = abridged([each.name for each in found]) or "none"
        fix = f"name the problem's YAML file; this folder has {names}"
        raise model_error("this is a folder", fix, file=printable(str(path)))
    return found[0]
