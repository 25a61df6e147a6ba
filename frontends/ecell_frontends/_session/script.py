"""Runs E-Cell 3's session scripts, and its prompt, with its flags."""

from __future__ import annotations

import argparse
import ast
import contextlib
import os
import re
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import ecell
from ecell._errors import worded

_SIGNS = re.compile(
    r"-[CDe].*|--(exec|parameters)(=.*)?|[^-].*\.(py|ess)(\.gz)?", re.IGNORECASE | re.DOTALL
)
_OWN_FOLDERS = (str(Path(__file__).parent.parent), str(Path(ecell.__file__).parent))


def parse(argv: Sequence[str] | None) -> argparse.Namespace | None:
    """Read the command line, or return None if it is not one of E-Cell 3's."""
    words = sys.argv[1:] if argv is None else argv
    program = "ecell3-session" if Path(sys.argv[0]).name == "ecell3-session" else "ecell-session"
    if program == "ecell-session" and not any(map(_SIGNS.fullmatch, words)):
        return None
    parser = script_parser(program)
    add = parser.add_argument
    add("-f", "--file", metavar="MODEL", help="load this model first")
    add("-C", dest="enters", action="store_true", help="change to the script's directory")
    return parse_script(parser, words)


def script_parser(program: str) -> argparse.ArgumentParser:
    """Return a parser of what the session and its manager both take."""
    parser = argparse.ArgumentParser(prog=program, description="Without a script, open a prompt.")
    add = parser.add_argument
    add("script", nargs="?", metavar="SCRIPT", help="a script, in Python 2 or 3")
    add("-e", "--exec", metavar="SCRIPT", help="the same")
    add("-D", action="append", default=[], type=_definition, metavar="NAME=VALUE", help="a global")
    add("--parameters", default={}, type=_dictionary, metavar="DICT", help="several globals")
    return parser


def parse_script(
    parser: argparse.ArgumentParser, words: Sequence[str] | None
) -> argparse.Namespace:
    arguments = parser.parse_args(words)
    arguments.parameters = {**arguments.parameters, **dict(arguments.D)}
    if arguments.script and arguments.exec:
        parser.error("give one script only")
    arguments.script = arguments.script or arguments.exec
    return arguments


def _definition(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    if not name.isidentifier():
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    with contextlib.suppress(Exception):
        return name, eval(value or "1", {})
    return name, value


def _dictionary(text: str) -> dict[str, Any]:
    with contextlib.suppress(ValueError, SyntaxError, TypeError):
        if isinstance(parameters := ast.literal_eval(text), dict):
            return parameters
    raise argparse.ArgumentTypeError(f"{text!r} is not a dict such as {{'k': 0.5}}")


def run(arguments: argparse.Namespace) -> int:
    from ecell._ecell3.scripting.session import Session

    session, parameters = Session(), arguments.parameters
    if arguments.file is not None:
        session.loadModel(arguments.file)
    if arguments.script is None:
        from ecell_frontends._session import script_prompt

        return script_prompt.interact(session, parameters)
    script, folder = arguments.script, Path(arguments.script).absolute().parent
    if arguments.enters and folder.is_dir():
        os.chdir(folder)
        script = Path(script).name
    return run_script(session.loadScript, script, parameters)


def run_script(
    load: Callable[[str, dict[str, Any]], None], script: str, parameters: dict[str, Any]
) -> int:
    """Return the exit status: 1 if the script raised an error, and 2 if it does not parse."""
    sys.argv, sys.path[:0] = [script], [str(Path(script).absolute().parent)]
    try:
        load(script, parameters)
    except BrokenPipeError:
        raise
    except Exception as error:
        _show_place(error)
        if isinstance(error, ecell.Error):
            raise
        return _report(error)
    return 0


def _show_place(error: Exception) -> None:
    sys.stdout.flush()
    for frame in traceback.extract_tb(error.__traceback__):
        if not frame.filename.startswith(_OWN_FOLDERS):
            print(f"{frame.filename}:{frame.lineno}: {frame.line}", file=sys.stderr)


def _report(error: Exception) -> int:
    if isinstance(error, SyntaxError):
        place = f"{error.filename}:{error.lineno}:{error.offset or 1}"
        print(worded(error.msg, place=place), file=sys.stderr)
        return 2
    print(f"{type(error).__name__}: {error}", file=sys.stderr)
    return 1
