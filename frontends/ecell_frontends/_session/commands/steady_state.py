"""ecell-session steady-state"""

import argparse

from ecell_frontends._session.commands import shared
from ecell_frontends._session.values import names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    shared.add_search(parser)
    parser.add_argument(
        "--by", type=names, action="extend", metavar="k1,k2", help="add these sensitivities"
    )
    shared.add_output(parser, plot=False)


def run(arguments: argparse.Namespace) -> None:
    model = shared.load(arguments)
    state = model.steady_state(
        arguments.select, sensitivities=arguments.by, search=arguments.search
    )
    way = "Newton's method" if state.found_by == "newton" else "integration"
    shared.tell(f"stability: {state.stability}; found by {way}; residual {state.residual:.1e}")
    shared.write(state, arguments)
