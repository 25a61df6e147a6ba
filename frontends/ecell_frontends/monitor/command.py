"""The ecell-session-monitor command."""

from __future__ import annotations

import argparse
import signal
import sys
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import suppress

import ecell
from ecell_frontends._status import exit_status
from ecell_frontends.monitor import Monitor

__all__: list[str] = []


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="ecell-session-monitor",
        description="Run, watch and edit a model in a web page that only this machine can reach.",
    )
    parser.add_argument("model", nargs="?", metavar="MODEL", help="by default, an example")
    parser.add_argument(
        "--port", type=_port, default=0, metavar="P", help="by default 0, which picks a free one"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.add_argument("--version", action="version", version=f"%(prog)s {ecell.__version__}")
    arguments = parser.parse_args(argv)
    return exit_status(lambda: _serve(arguments))


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 1 << 16):
        raise argparse.ArgumentTypeError(f"'{text}' is not a number from 0 to 65535")
    return int(text)


def _serve(arguments: argparse.Namespace) -> int:
    monitor = Monitor(arguments.model, port=arguments.port)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with monitor, suppress(KeyboardInterrupt):
        print(monitor.url, flush=True)
        print("The monitor is at the address above. Ctrl-C ends it.", file=sys.stderr)
        if not arguments.no_browser:
            threading.Thread(target=webbrowser.open, args=[monitor.url], daemon=True).start()
        while True:
            signal.pause()
    return 0
