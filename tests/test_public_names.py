"""Holds the public Python names and the commands' flags to the list in public_names.txt.

Whatever is listed is promised for good. To list a new name, run this file with Python.
"""

import argparse
import ast
import difflib
import functools
import importlib
import inspect
import pkgutil
import re
import sys
from contextlib import suppress
from pathlib import Path
from unittest import mock

import pytest

from ecell_frontends._session.commands import COMMANDS

LIST = Path(__file__).with_name("public_names.txt")
PYPROJECT = Path(__file__).resolve().parent.parent / "pyproject.toml"
PACKAGES = ("ecell", "ecell_frontends")

# Exported classes whose objects only come from calls, so that their constructors are not promised.
NOT_CONSTRUCTED = {
    "ecell": "Device Ensemble Error Model ModelError Process Result SimulationError",
    "ecell.ecs": (
        "Entity Logger Process PropertyAttributes Stepper System Variable VariableReference"
    ),
    "ecell.fitting": "Fit Profile Profiles Start",
    "ecell.sedml": "Output Outputs",
}
# Classes whose objects reach users though no annotation names them.
UNANNOTATED = (
    "ecell._analysis.continuation.Bifurcation",
    "ecell._analysis.sensitivities.SensitiveResult",
    "ecell._inspection.PropertySlot",
    "ecell._process.views.Reference",
)
PROTOCOLS = "array contains enter exit getitem iter len setitem"


def is_public(name):
    return not name.startswith("_") or name in (f"__{each}__" for each in PROTOCOLS.split())


def is_ours(thing):
    return inspect.isclass(thing) and thing.__module__.partition(".")[0] in PACKAGES


def public_modules(name):
    yield (module := importlib.import_module(name))
    for inner in sorted(
        each.name for each in pkgutil.iter_modules(getattr(module, "__path__", []))
    ):
        if is_public(inner):
            yield from public_modules(f"{name}.{inner}")


def signature(function, *, is_method=False):
    parameters = list(inspect.signature(function).parameters.values())[is_method:]
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


@functools.cache
def tree_of(module):
    return ast.parse(inspect.getsource(sys.modules[module]))


def home_of(cls):
    """Return the module that defines a class. Those of `ecell` give the package as theirs."""
    return imports_of("ecell")[cls.__name__] if cls.__module__ == "ecell" else cls.__module__


@functools.cache
def imports_of(module):
    """Return where a module's names come from, with those that only its annotations use."""
    nodes = (node for node in ast.walk(tree_of(module)) if isinstance(node, ast.ImportFrom))
    return {alias.name: node.module for node in nodes for alias in node.names}


def classes_in(annotation, module):
    for name in re.findall(r"[A-Za-z_][\w.]*", str(annotation)):
        source = imports_of(module).get(name.partition(".")[0], module)
        with suppress(AttributeError):  # Such as a built-in name
            if source.startswith(PACKAGES) and is_ours(
                cls := pkgutil.resolve_name(f"{source}:{name}")
            ):
                yield cls


def attributes_of(cls):
    """Yield the names that a class's methods assign to ``self``."""
    for definition in tree_of(home_of(cls)).body:
        for node in ast.walk(definition) if getattr(definition, "name", "") == cls.__name__ else ():
            is_assigned = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if is_assigned and ast.unparse(node.value) == "self":
                yield node.attr


class Survey:
    """Lists what modules export, and then the classes of what that returns."""

    def __init__(self, modules):
        self._modules = modules
        self._reached = [pkgutil.resolve_name(name) for name in UNANNOTATED]
        # What has several names is described under one: its own, in the module of that name.
        exports = [(each, name, getattr(each, name)) for each in modules for name in each.__all__]
        exports.sort(key=lambda export: not export[0].__name__.endswith(export[1]))
        self._places = {}
        for module, name, thing in exports:
            if callable(thing) and name == thing.__name__:
                self._places.setdefault(thing, f"{module.__name__}.{name}")

    def __iter__(self):
        for module in self._modules:
            yield from ["", f"module {module.__name__}"]
            for name in sorted(module.__all__):
                yield from self._export(module.__name__, name, getattr(module, name))
        yield from ["", "returned or passed, and not for import"]
        while waiting := [cls for cls in self._reached if cls not in self._places]:
            cls = min(waiting, key=lambda each: each.__name__)
            self._places[cls] = cls.__name__
            yield from self._class(cls, is_constructed=False)

    def _export(self, module, name, thing):
        if not callable(thing):
            return [f"  {name}"]
        if self._places[thing] != f"{module}.{name}":
            return [f"  {name} = {self._places[thing]}"]
        if inspect.isclass(thing):
            return self._class(thing, name not in NOT_CONSTRUCTED.get(module, "").split())
        return [f"  {name}{self._function(thing)}"]

    def _function(self, function, *, is_method=False):
        module = function.__globals__["__name__"]
        for name, annotation in function.__annotations__.items():
            if name == "return" or "Unpack" in str(annotation):
                self._reached += classes_in(annotation, module)
        return signature(function, is_method=is_method)

    def _class(self, cls, is_constructed):
        listed = [base for base in cls.__mro__[1:] if base in self._places]
        inherited = {each for base in listed for each in base.__mro__}
        foreign = [base for base in cls.__mro__ if not is_ours(base) and base not in inherited]
        bases = [self._places[base] for base in listed[:1]]
        bases += [
            base.__name__
            for base in foreign
            if base is not object and not any(base in other.__mro__[1:] for other in foreign)
        ]
        arguments = self._function(cls.__init__, is_method=True) if is_constructed else ""
        yield f"  class {cls.__name__}{arguments}" + f": {', '.join(bases)}" * bool(bases)
        members = {}
        for base in reversed(cls.__mro__):
            if is_ours(base) and base not in inherited:
                members |= self._members(base)
        # The order of a tuple's fields is promised too.
        order = dict.fromkeys([*getattr(cls, "_fields", ()), *sorted(members)])
        yield from (f"    {each}{members[each]}" for each in order)

    def _members(self, cls):
        """Return each public member's arguments, which are empty for data."""
        annotations = inspect.get_annotations(cls)
        members = dict.fromkeys(filter(is_public, [*annotations, *attributes_of(cls)]), "")
        for name in members:
            self._reached += classes_in(annotations.get(name, ""), home_of(cls))
        for name, member in vars(cls).items():
            getter = getattr(member, "fget", None) or getattr(member, "func", None)
            if is_public(name) and inspect.isfunction(member):
                members[name] = self._function(member, is_method=True)
            elif is_public(name):
                members[name] = ""
                if getter:
                    self._function(getter)
        return members


class Parsed(BaseException):
    """Carries a command's parser out, before the command does anything."""


def parser_of(entry_point, words):
    def stop(parser, *arguments):
        raise Parsed(parser)

    with (
        mock.patch.object(sys, "argv", words),
        mock.patch.object(argparse.ArgumentParser, "parse_args", stop),
        mock.patch.object(argparse.ArgumentParser, "parse_intermixed_args", stop),
        pytest.raises(Parsed) as caught,
    ):
        pkgutil.resolve_name(entry_point)()
    return caught.value.args[0]


def flags(parser):
    for action in parser._actions:
        value = "{" + "|".join(action.choices) + "}" if action.choices else "VALUE"
        value = {0: "", "?": f"[{value}]", "*": f"[{value} ...]"}.get(action.nargs, value)
        if not action.option_strings:
            yield value.replace("VALUE", action.dest.upper())
        elif action.dest != "help":
            yield f"{', '.join(action.option_strings)} {value}".strip()


def command_lines():
    section = PYPROJECT.read_text().partition("[project.scripts]")[2].partition("\n[")[0]
    scripts = dict(re.findall(r'(\S+) = "(\S+)"', section))
    calls = [*scripts, *(f"ecell-session {word}" for word in [*COMMANDS, "SCRIPT.py"])]
    first_with = {}
    for call in sorted(calls):
        words = call.split()
        own = tuple(sorted(flags(parser_of(scripts[words[0]], words))))
        if first_with.setdefault(own, call) == call:
            yield from ["", f"command {call}", *(f"  {flag}" for flag in own)]
        else:
            yield from ["", f"command {call}, with the flags of {first_with[own]}"]


def public_names():
    modules = [module for package in PACKAGES for module in public_modules(package)]
    head = "# All that E-Cell promises in Python and in its commands: see test_public_names.py."
    return [head, *Survey(modules), *command_lines()]


def test_the_public_names_are_those_listed():
    changes = difflib.unified_diff(
        LIST.read_text().splitlines(), public_names(), "promised", "found", lineterm=""
    )
    assert not (report := "\n".join(changes)), (
        f"{report}\nNo line may go. Make a new name private, or list it: python {__file__}"
    )


def test_the_check_sees_a_new_method_and_a_changed_argument(monkeypatch):
    monkeypatch.setattr("ecell._analysis.tables.Matrix.turn", lambda self, by=2: 0, raising=False)
    monkeypatch.setattr("ecell.Model.reset", lambda self, *, parameters=True: None)
    listed = LIST.read_text().splitlines()
    assert set(public_names()) - set(listed) == {"    turn(by=2)", "    reset(*, parameters=True)"}


if __name__ == "__main__":
    LIST.write_text("\n".join(public_names()) + "\n")
