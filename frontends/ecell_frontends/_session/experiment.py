"""Runs the experiment of a COMBINE archive or of a SED-ML file from the command line."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from ecell._errors import model_error
from ecell._text import printable
from ecell_frontends._session.arguments import model_options

_NOT_FOR_EXPERIMENTS = "points select set runs plot stats cluster checkpoint trusted"


def is_asked_for(arguments: argparse.Namespace) -> bool:
    """With a duration, an archive is just its model."""
    if arguments.model is None or arguments.duration is not None:
        return False
    from ecell import _combine

    start = _combine.start_of(Path(arguments.model))
    return _combine.is_archive(start) or _combine.has_root(start, "sedML")


def run(arguments: argparse.Namespace) -> int:
    for name in _NOT_FOR_EXPERIMENTS.split():
        if getattr(arguments, name, None) is not None:
            fix = "leave it out, or add --duration T to simulate the archive's model"
            raise model_error(f"--{name} does not apply to an experiment", fix)
    if arguments.output in (None, "-", ""):
        fix = "add -o DIR, or --duration T to simulate the archive's model"
        raise model_error("there is no folder for the results", fix, file=arguments.model)
    folder = Path(arguments.output)
    if folder.exists() and not folder.is_dir():
        raise model_error("this is a file", "name a folder", file=printable(str(folder)))
    from ecell import sedml

    for path in sedml.run(arguments.model, **model_options(arguments)).save(folder):
        print(f"wrote {printable(str(path))}", file=sys.stderr)
    return 0
