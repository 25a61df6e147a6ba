"""ecell-session continuation"""

import argparse

from ecell_frontends._session.commands import shared
from ecell_frontends._session.values import number, span, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    add = parser.add_argument
    add("--over", type=_range, required=True, metavar="k=LOW:HIGH[:log]", help="what to vary")
    add("--points", type=whole, default=100, metavar="N", help="the least number of steps")
    shared.add_output(parser)


def _range(text: str) -> tuple[str, float, float, bool]:
    name, fields = span(text)
    if len(fields) < 2 or fields[2:] not in ([], ["log"]):
        raise argparse.ArgumentTypeError(f"{text!r} is not like k=0:10 or k=0.1:100:log")
    return name, number(fields[0]), number(fields[1]), len(fields) == 3


def run(arguments: argparse.Namespace) -> None:
    name, low, high, log = arguments.over
    result = shared.load(arguments).continuation(
        name, low, high, log=log, points=arguments.points, select=arguments.select
    )
    shared.tell(result)
    shared.write(result, arguments)
