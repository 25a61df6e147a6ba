"""E-Cell 3's commands that convert between EM, EML and SBML."""

from __future__ import annotations

import argparse
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

import ecell
from ecell._ecell3 import loading
from ecell._ecell3.document import Document, Place, assemble
from ecell._ecell3.em_text import format_em
from ecell._ecell3.eml_text import format_eml, parse_eml
from ecell._ecell3.source import Source
from ecell._files import write_whole
from ecell_frontends._status import exit_status

__all__: list[str] = []

OUTPUT_EXISTS = 1


def em2eml(argv: Sequence[str] | None = None) -> int:
    """Run ecell3-em2eml, and return its exit status."""
    parser = _parser("em2eml", "Convert EM to EML. An existing output is replaced.")
    parser.add_argument(
        "-E", "--preprocess", action="store_true", help="print the preprocessed text, and stop"
    )
    parser.add_argument("-p", "--patch", metavar="BASE", help="add the input to this EML model")
    parser.add_argument(
        "-D", "--debug", action="store_true", help="show the traceback of an error in a block"
    )
    arguments = parser.parse_args(argv)
    arguments.force = True
    if arguments.preprocess and arguments.outfile is None:
        arguments.outfile = "-"
    return exit_status(lambda: _convert(arguments, ".eml", _eml_of_em))


def eml2em(argv: Sequence[str] | None = None) -> int:
    """Run ecell3-eml2em, and return its exit status."""
    arguments = _parser("eml2em", "Convert EML to EM.").parse_args(argv)
    return exit_status(lambda: _convert(arguments, ".em", _em_of_eml))


def sbml2eml(argv: Sequence[str] | None = None) -> int:
    """Run ecell3-sbml2eml, and return its exit status."""
    parser = _parser("sbml2eml", "Convert SBML to EML.")
    parser.add_argument(
        "-S", "--Stepper", metavar="CLASS", help="the Stepper's class; by default ODEStepper"
    )
    arguments = parser.parse_args(argv)
    return exit_status(lambda: _convert(arguments, ".eml", _eml_of_sbml))


def eml2sbml(argv: Sequence[str] | None = None) -> int:
    """Run ecell3-eml2sbml, and return its exit status."""
    arguments = _parser("eml2sbml", "Convert EML to SBML Level 3.").parse_args(argv)
    return exit_status(lambda: _convert(arguments, ".xml", _sbml_of_eml))


def _parser(name: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"ecell3-{name}", description=description)
    parser.add_argument("input", type=Path, help="the model to convert")
    parser.add_argument(
        "-o",
        "--outfile",
        metavar="FILE",
        help="where to write; - is standard output. By default, the input's base name with the "
        "new extension, in the working directory",
    )
    parser.add_argument("-f", "--force", action="store_true", help="replace an existing output")
    return parser


def _convert(
    arguments: argparse.Namespace, suffix: str, convert: Callable[[argparse.Namespace], bytes]
) -> int:
    if arguments.outfile == "-":
        sys.stdout.buffer.write(convert(arguments))
        return 0
    name = Path(
        arguments.input.stem if arguments.input.suffix.lower() == ".gz" else arguments.input
    )
    target = Path(arguments.outfile or name.stem + suffix)
    if target.is_file() and not arguments.force:
        print(Place(str(target)).error("it exists", "give -f to replace it"), file=sys.stderr)
        return OUTPUT_EXISTS
    if os.path.realpath(target) == os.path.realpath(arguments.input):
        raise Place(str(target)).error("the output would replace the input", "name it with -o")
    content = convert(arguments)
    with write_whole(target) as stream:
        stream.write(content)
    return 0


def _read_eml(path: Path) -> Document:
    source = Source.read(path)
    return parse_eml(source.text, source.name)


def _eml_of_em(arguments: argparse.Namespace) -> bytes:
    try:
        if arguments.preprocess:
            text, _ = loading.expand(Source.read(arguments.input), None)
            return text.encode(errors="backslashreplace")
        document = loading.read_em(arguments.input)
    except ecell.ModelError as error:
        if arguments.debug and error.__cause__:
            traceback.print_exception(error.__cause__)
        raise
    if arguments.patch:
        document = assemble(_read_eml(Path(arguments.patch)).entities + document.entities)
    return format_eml(document).encode()


def _em_of_eml(arguments: argparse.Namespace) -> bytes:
    return format_em(_read_eml(arguments.input)).encode()


def _eml_of_sbml(arguments: argparse.Namespace) -> bytes:
    content = loading.saved(ecell.load(arguments.input).save, ".eml")
    if arguments.Stepper is None:
        return content
    document = parse_eml(content, "")
    for stepper in document.steppers():
        if stepper.class_name == "ODEStepper":
            stepper.class_name = arguments.Stepper
    # A class that cannot run this model is refused now, not when the file is used.
    ecell.Model(loading.build(document)).simulate(times=[0])
    return format_eml(document).encode()


def _sbml_of_eml(arguments: argparse.Namespace) -> bytes:
    return loading.saved(ecell.load(arguments.input).save, ".xml")
