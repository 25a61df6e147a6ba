"""Adds EM and COMBINE archives, which need Python, to the formats that the kernel reads and writes.

The kernel tries first, so that the other formats pay nothing for it.
"""

from __future__ import annotations

import os
from collections.abc import Iterable

from ecell import _arguments, _core, _input, _plugins
from ecell._errors import ModelError, model_error
from ecell._files import as_path, write_whole

_SAVED_AS = (".em", ".eml", ".sbml", ".xml")


def load(
    path: str | os.PathLike[str],
    trusted: bool | None,
    plugin_path: _plugins.PluginPath = None,
    classes: Iterable[type] | None = None,
) -> _core.Simulator:
    _check(trusted)
    if _is_pipe(path):
        # A pipe cannot be read a second time.
        return parse(_input.read_bytes(path), trusted, plugin_path, classes)
    name = _arguments.path(path)
    runs_code = _plugins.is_code_file(name) if trusted is None else trusted
    gathered = _plugins.gather(plugin_path, classes, trusted=runs_code)
    try:
        return _core.Simulator.load(name, gathered)
    except ModelError:
        from ecell import _combine
        from ecell._ecell3 import loading

        if archive := _combine.open_archive(as_path(path)):
            return archive.model()
        if not loading.is_em_file(as_path(path)):
            raise
    return loading.build(loading.read_em(path, trusted), gathered)


def parse(
    data: bytes,
    trusted: bool | None,
    plugin_path: _plugins.PluginPath = None,
    classes: Iterable[type] | None = None,
) -> _core.Simulator:
    _check(trusted)
    gathered = _plugins.gather(plugin_path, classes, trusted=bool(trusted))
    try:
        return _core.Simulator.parse(data, gathered)
    except ModelError:
        from ecell import _combine
        from ecell._ecell3 import loading

        if _combine.is_archive(data):
            return _combine.Archive(data, "archive").model()
        if not loading.is_em(data):
            raise
    return loading.build(loading.parse_em(data, trusted), gathered)


def validate(path: str | os.PathLike[str]) -> list[str]:
    try:
        return _core.validate(_arguments.path(path))
    except ModelError:
        from ecell import _combine
        from ecell._ecell3 import loading

        if not (_combine.open_archive(as_path(path)) or loading.is_em_file(as_path(path))):
            raise
    return []


def save(simulator: _core.Simulator, path: str | os.PathLike[str]) -> None:
    target = as_path(path)
    if target.suffix.lower() not in _SAVED_AS:
        raise model_error(
            f"a model cannot be saved as '{target.suffix}'",
            "end the name in .eml for EML, in .em for EM, or in .xml or .sbml for SBML",
            file=str(target),
        )
    if target.suffix.lower() != ".em":
        simulator.save(_arguments.path(path))
        return
    from ecell._ecell3 import em_text, loading

    text = em_text.format_em(loading.document_of(simulator))
    with write_whole(target) as stream:
        stream.write(text.encode())


def checkpoint_path(path: str | os.PathLike[str]) -> bytes:
    """Under a model's name a checkpoint could replace one, or be trusted as one."""
    target = as_path(path)
    if target.suffix.lower() in _SAVED_AS:
        raise model_error(
            f"'{target.suffix}' names a model, not a checkpoint",
            "end the name in .checkpoint, or use save for the model alone",
            file=str(target),
        )
    return _arguments.path(path)


def _is_pipe(path: str | os.PathLike[str]) -> bool:
    try:
        return as_path(path).is_fifo()
    except OSError:
        return False


def _check(trusted: object) -> None:
    if trusted is not None and not isinstance(trusted, bool):
        raise _arguments.wrong("trusted", "True, False or None", trusted)
