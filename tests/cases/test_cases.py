"""Small SBML models whose answers are known from mathematics. cases.json states each claim."""

import json
import math
from pathlib import Path

import pytest

import ecell

FOLDER = Path(__file__).parent
CASES = json.loads((FOLDER / "cases.json").read_text())


def cases_with(key):
    return [name for name, case in CASES.items() if key in case]


def load(name):
    return ecell.load(FOLDER / f"{name}.xml")


@pytest.mark.parametrize("points", [2, 38])
@pytest.mark.parametrize("name", cases_with("final"))
def test_final_values_hold_on_any_grid(name, points):
    final = CASES[name]["final"]
    arguments = CASES[name]["arguments"] | {"points": points}
    result = load(name).simulate(**arguments, select=list(final))
    for column, expected in final.items():
        assert result[column][-1] == pytest.approx(expected["value"], abs=expected["within"])


@pytest.mark.parametrize("name", cases_with("moments"))
def test_moments_are_exact(name):
    moments, arguments = CASES[name]["moments"], CASES[name]["arguments"]
    runs = load(name).ensemble(**arguments, select=list(moments))
    for column, exact in moments.items():
        standard_error = exact["sd"] / math.sqrt(arguments["runs"])
        assert runs.mean()[column][-1] == pytest.approx(exact["mean"], abs=4 * standard_error)
        assert runs.std()[column][-1] == pytest.approx(exact["sd"], rel=0.03)


@pytest.mark.parametrize("name", cases_with("error"))
def test_a_run_that_cannot_go_on_is_an_error(name):
    with pytest.raises(getattr(ecell, CASES[name]["error"])):
        load(name).simulate(**CASES[name]["arguments"])
