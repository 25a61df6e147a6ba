"""Gathers the classes that a model may use."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from ecell import _arguments, _core, _input
from ecell._errors import ModelError

PluginPath = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | None

_MODULE_PREFIX = "ecell_plugin_"


def gather(
    plugin_path: PluginPath = None, classes: Iterable[type] | None = None, *, trusted: bool
) -> _core.Classes:
    """Unless the model is `trusted`, it is refused the classes whose properties are code."""
    if isinstance(plugin_path, (str, bytes, os.PathLike)):
        plugin_path = [plugin_path]
    for what, given in (("plugin_path", plugin_path), ("classes", classes)):
        if given is not None and not isinstance(given, Iterable):
            raise _arguments.wrong(what, "a list", given)
    places = [_arguments.path(place) for place in plugin_path or ()]
    gathered = _core.Classes(places, functools.partial(_find, trusted))
    for cls in classes or ():
        gathered = gathered.plus(make_class(cls))
    return gathered


def is_code_file(name: object) -> bool:
    """Tell whether a file that the user gave directly may run code by its name alone."""
    is_name = isinstance(name, (str, bytes, os.PathLike))
    return is_name and os.fsdecode(name).lower().endswith((".em", ".eml"))  # type: ignore[arg-type]


def make_class(cls: Any) -> _core.Class:
    """Take a subclass of `ecell.Process`, or of one of E-Cell 3's Entities."""
    if any(base.__module__.startswith("ecell._ecell3") for base in getattr(cls, "__mro__", ())):
        from ecell._ecell3.python_classes import dm

        return dm.make_class(cls)
    from ecell._process import subclasses

    return subclasses.make_class(cls)


def source_of(cls: type) -> tuple[str, bytes] | None:
    """Return the name and the content of the file in a plug-in folder that a class is from."""
    source: tuple[str, bytes] | None = vars(cls).get("_plugin_source")
    return source


def _find(trusted: bool, name: str, folders: list[bytes]) -> _core.Class | tuple[str, str] | None:
    files = (Path(os.fsdecode(folder), f"{name}.py") for folder in folders)
    file = next(filter(Path.is_file, files), None) if name.isidentifier() else None
    if file is not None:
        return _read_class(file)
    if name not in ("PythonProcess", "PythonFluxProcess"):
        return None
    if not trusted:
        return (
            f"a {name} holds Python code, which runs only from a file named .em or .eml",
            "if you trust this model, load it with trusted=True",
        )
    from ecell._ecell3.python_classes import statements

    return statements.make_class(name)


def _read_class(file: Path) -> _core.Class | tuple[str, str]:
    from ecell._process.adapter import explain

    module = ModuleType(_MODULE_PREFIX + file.stem)
    module.__file__ = str(file)
    fix = f"it has to define the class {file.stem}, as a subclass of ecell.Process"
    # Dataclasses look for their module while it runs.
    sys.modules[module.__name__] = module
    try:
        source = file.read_bytes()
        # Python itself reads the encoding that a file declares.
        text = source if b"coding" in source[:200] else _input.decode(source, str(file))
        exec(compile(text, file, "exec", dont_inherit=True), vars(module))
        cls = getattr(module, file.stem)
        made = make_class(cls)
    except ModelError as error:
        return f"{file}: {error.problem}", error.fix or fix
    except Exception as error:
        return f"{file}: {explain(error, error.__traceback__)}", fix
    finally:
        sys.modules.pop(module.__name__, None)
    cls._plugin_source = file.name, source
    return made
