"""The command line of ecell-session."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

import ecell
from ecell_frontends._session import commands
from ecell_frontends._session.values import names, number, pair, seconds, setting, whole

_USAGE = """%(prog)s MODEL --duration T [options]    simulate, and write CSV or a plot
       %(prog)s --resume FILE [options]          finish a simulation from its checkpoint
       %(prog)s ARCHIVE.omex -o DIR              run the experiment of an archive or of SED-ML
       %(prog)s SCRIPT.py [-DNAME=VALUE]         run an E-Cell 3 session script
       %(prog)s --check MODEL                    validate and summarise
       %(prog)s --check-device D                 test and time cuda or opencl
       %(prog)s [-f MODEL]                       open a Python prompt"""
_EPILOG = """CSV goes to standard output unless -o or --plot is given. The exit status is 0, 1 for a
failed simulation, or 2 for a bad model or bad arguments."""

# The first of each are those that a checkpoint has settled.
_METHOD_OPTIONS = "method assign rtol atol seed step max_step device"
_MODEL_OPTIONS = f"{_METHOD_OPTIONS} max_steps threads plugin_path trusted"
_JOB_OPTIONS = "duration points select runs cluster store"
_SIMULATION_OPTIONS = f"{_JOB_OPTIONS} output plot stats checkpoint checkpoint_every"


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line, or leave with status 2 and a message."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    given = (arguments.model, arguments.prompt_model, arguments.check, arguments.resume)
    files = [name for name in given if name is not None]
    if len(files) > 1:
        parser.error("give one model only: as MODEL, or after -f, --check or --resume")
    if files and arguments.check_device is not None:
        parser.error("--check-device takes no model")

    def refuse(options: str, reason: str) -> None:
        for name in options.split():
            if getattr(arguments, name) is not None:
                parser.error(f"--{name.replace('_', '-')} {reason}")

    if arguments.resume is not None:
        refuse(f"set {_JOB_OPTIONS} {_METHOD_OPTIONS}", "cannot change a run that is resumed")
    elif arguments.model is None:
        needless = _SIMULATION_OPTIONS + ("" if files else f" set {_MODEL_OPTIONS}")
        refuse(needless, "is for a simulation: ecell-session MODEL --duration T")
    elif arguments.checkpoint is None:
        refuse("checkpoint_every", "needs a file: add --checkpoint FILE")
    if arguments.runs is None:
        refuse("cluster store", "is for an ensemble: add --runs N")
    else:
        refuse("checkpoint", "is for a single run; an ensemble resumes from --store DIR.zarr")
    return arguments


def model_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options for `ecell.load`."""
    given = {name: getattr(arguments, name) for name in _MODEL_OPTIONS.split()}
    given["assign"] = dict(arguments.assign) if arguments.assign else None
    return {name: value for name, value in given.items() if value is not None}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ecell-session", usage=_USAGE + commands.usage(), epilog=_EPILOG, allow_abbrev=False
    )
    add = parser.add_argument
    add("model", nargs="?", metavar="MODEL", help="an SBML, EML, EM or BioNetGen .net file")
    add("-f", dest="prompt_model", metavar="MODEL", help="open a prompt with this model loaded")
    add("--check", metavar="MODEL", help="validate, and show the Steppers that it would get")
    add("--check-device", metavar="D", help="run the device tests and a short benchmark")
    add("--version", action="version", version=f"%(prog)s {ecell.__version__}")

    add = parser.add_argument_group("what to simulate").add_argument
    add("--duration", type=number, metavar="T", help="how long to run, in the model's time")
    add("--points", type=whole, metavar="N", help="outputs (default: 101; 1001 for a plot alone)")
    add("--select", type=names, action="extend", metavar="a,[b]", help="the names to record")
    add("--set", type=setting, action="append", metavar="k=v", help="set a value; may be repeated")
    add("--runs", type=whole, metavar="N", help="give the mean and deviation of N runs")

    add = parser.add_argument_group("how").add_argument
    add("--method", metavar="M", help="such as ode, radau, ssa, tau or hybrid")
    add("--assign", type=pair, action="append", metavar="R=M", help="one reaction's own method")
    add("--rtol", type=number, metavar="R", help="relative tolerance (default: 1e-6)")
    add("--atol", type=number, metavar="A", help="absolute tolerance (default: per Variable)")
    add("--seed", type=whole, metavar="S", help="the same seed gives the same result")
    add("--step", type=number, metavar="H", help="the step of a fixed-step method")
    add("--max-step", type=number, metavar="H", help="a cap on any step")
    add("--max-steps", type=whole, metavar="N", help="fail a run that needs more steps")
    add("--device", metavar="D", help="cpu (default), cuda or opencl")
    add(
        "--threads",
        type=whole,
        metavar="N",
        help="default: every core, for --runs or a large model",
    )
    add("--cluster", metavar="C", help="take the runs on Dask: local, or a scheduler's address")
    add("--plugin-path", action="append", metavar="DIR", help="a folder of plug-ins; repeatable")
    add("--trusted", action="store_true", default=None, help="run its Python, whatever its name")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", help="write the CSV to a file")
    add("--plot", metavar="FILE", help="draw a plot, as .png, .svg or .pdf")
    add("--store", metavar="DIR.zarr", help="keep every run there, and resume from it")
    add("--stats", action="store_true", default=None, help="tell the seed, methods and work done")

    add = parser.add_argument_group("checkpoints").add_argument
    add("--checkpoint", metavar="FILE", help="save the run there as it goes")
    add("--checkpoint-every", type=seconds, metavar="S", help="seconds between saves (default: 60)")
    add("--resume", metavar="FILE", help="in place of MODEL: finish the run that was saved there")
    return parser
