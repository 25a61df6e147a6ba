"""The ecell-session command."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

import ecell
from ecell_frontends._session import arguments as command_line
from ecell_frontends._session import batch, check, commands, experiment, script
from ecell_frontends._status import exit_status

__all__: list[str] = []


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if command := commands.parse(argv):
        return exit_status(command)
    arguments = script.parse(argv) or command_line.parse(argv)
    return exit_status(lambda: _dispatch(arguments))


def _dispatch(arguments: argparse.Namespace) -> int:
    if "script" in arguments:
        return script.run(arguments)
    if experiment.is_asked_for(arguments):
        return experiment.run(arguments)
    if arguments.model is not None:
        batch.simulate(_load(arguments.model, arguments), arguments)
        return 0
    if arguments.resume is not None:
        batch.resume(_load(arguments.resume, arguments), arguments)
        return 0
    if arguments.check is not None:
        check.report(arguments.check, _load(arguments.check, arguments))
        return 0
    if arguments.check_device is not None:
        from ecell_frontends._session import check_device

        return check_device.report(arguments.check_device)
    from ecell_frontends._session import prompt

    path = arguments.prompt_model
    return prompt.interact(None if path is None else _load(path, arguments))


def _load(path: str, arguments: argparse.Namespace) -> ecell.Model:
    model = ecell.load(path, **command_line.model_options(arguments))
    for name, value in arguments.set or ():
        model[name] = value
    return model
