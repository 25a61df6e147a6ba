"""ecell-session structure"""

import argparse

from ecell._analysis.tables import Matrix
from ecell_frontends._session.commands import shared

_TABLES = "stoichiometry conservation link kernel jacobian reduced-jacobian eigenvalues modes"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser, select=False, runs=False)
    parser.add_argument("--table", choices=_TABLES.split(), default="stoichiometry")
    shared.add_output(parser)


def run(arguments: argparse.Namespace) -> None:
    structure = shared.load(arguments).structure()
    table = getattr(structure, arguments.table.replace("-", "_"))
    if arguments.table == "eigenvalues":
        numbers = [str(k + 1) for k in range(len(table))]
        table = Matrix(table.view(float).reshape(-1, 2), numbers, ["real", "imaginary"])
    shared.tell(structure)
    shared.write(table, arguments)
