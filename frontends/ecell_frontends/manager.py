"""The ecell-session-manager command."""

from __future__ import annotations

import argparse
import signal
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from ecell._ecell3.manager.manager import SessionManager, script_globals
from ecell_frontends._session import script
from ecell_frontends._status import exit_status

__all__: list[str] = []


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = script.script_parser(Path(sys.argv[0]).name)
    add = parser.add_argument
    add("-c", "--concurrency", type=int, metavar="N", help="how many jobs run at once")
    place = parser.add_mutually_exclusive_group().add_argument
    place("--cluster", metavar="C", help="local, or the address of a Dask scheduler")
    place("-E", "--environment", metavar="NAME", help="Local, SLURM, SGE, LSF or PBS")
    add("-O", "--option", action="append", default=[], help="a directive for the batch system")
    arguments = script.parse_script(parser, argv)
    # Batch jobs and folders would outlive a process that ended without unwinding.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    return exit_status(lambda: _run(arguments))


def _run(arguments: argparse.Namespace) -> int:
    with closing(SessionManager(cluster=arguments.cluster)) as manager:
        if arguments.environment is not None:
            manager.setEnvironment(arguments.environment)
        if arguments.concurrency is not None:
            manager.setConcurrency(arguments.concurrency)
        manager.setOptionList(arguments.option)
        if arguments.script is not None:
            return script.run_script(manager.loadScript, arguments.script, arguments.parameters)
        from ecell_frontends._session.script_prompt import interact_in

        namespace = script_globals(manager, arguments.parameters)
        return interact_in(namespace, "ecell3-session-manager>>> ")
