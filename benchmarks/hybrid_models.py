"""The models of the hybrid benchmark, as mass-action networks that every tool can be given."""

import json
import math
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).resolve().parent.parent / "tests" / "cases"


class Reaction(NamedTuple):
    """Its rate is k times the amount of each species that it reads."""

    name: str
    k: float
    reads: list[str]
    changes: dict[str, float]


class Case(NamedTuple):
    name: str
    amounts: dict[str, float]
    reactions: list[Reaction]
    exact: list[str]  # the reactions that fire one by one
    duration: float
    output: str
    mean: float
    sd: float
    file: Path | None = None  # what E-Cell reads, for a case of the tests

    def continuous_species(self):
        return {name for r in self.reactions if r.name not in self.exact for name in r.changes}


def stated(name, amounts, *reactions):
    """Return a case of the tests, whose reactions are given again for the other tools."""
    entry = json.loads((FOLDER / "cases.json").read_text())[f"hybrid_{name}"]
    ((output, moments),) = entry["moments"].items()
    exact, duration = list(entry["arguments"]["assign"]), entry["arguments"]["duration"]
    file = FOLDER / f"hybrid_{name}.xml"
    return Case(name, amounts, list(reactions), exact, duration, output, **moments, file=file)


def enzyme():
    """A switching gene makes an enzyme P, which turns an abundant S into Q. All start at zero."""
    gene, mrna, protein = 5.0, 5.0, 10.0  # the times in which they relax
    transcripts, mean = 5.0, 1e4
    # Paulsson (2005), Phys. Life Rev. 2:157, for a gene that is on half of the time.
    averaging = mrna / (mrna + protein)
    switching = gene / (gene + protein) * (gene + protein + gene * protein / mrna) / (gene + mrna)
    sd = mean * math.sqrt(1 / mean + averaging * (1 / transcripts + switching))
    reactions = [
        Reaction("open", 0.1, ["off"], {"off": -1, "on": 1}),
        Reaction("close", 0.1, ["on"], {"on": -1, "off": 1}),
        Reaction("transcribe", 2, ["on"], {"M": 1}),
        Reaction("degrade", 0.2, ["M"], {"M": -1}),
        Reaction("translate", 200, ["M"], {"P": 1}),
        Reaction("dilute", 0.1, ["P"], {"P": -1}),
        Reaction("supply", 1e5, [], {"S": 1}),
        Reaction("convert", 1e-4, ["S", "P"], {"S": -1, "Q": 1}),
        Reaction("leak", 1, ["S"], {"S": -1}),
        Reaction("use", 1, ["Q"], {"Q": -1}),
    ]
    amounts = {"off": 0, "on": 1, "M": 0, "P": 0, "S": 0, "Q": 0}
    return Case("enzyme", amounts, reactions, [r.name for r in reactions[:4]], 150, "P", mean, sd)


CASES = [
    stated(
        "driven_birth",
        {"x": 1000, "Y": 0},
        Reaction("decay", 1, ["x"], {"x": -1}),
        Reaction("birth", 0.1, ["x"], {"Y": 1}),
    ),
    stated(
        "telegraph",
        {"off": 1, "on": 0, "P": 0},
        Reaction("open", 2, ["off"], {"off": -1, "on": 1}),
        Reaction("close", 3, ["on"], {"on": -1, "off": 1}),
        Reaction("make", 100, ["on"], {"P": 1}),
        Reaction("decay", 1, ["P"], {"P": -1}),
    ),
    stated(
        "feedback",
        {"G": 1, "x": 0},
        Reaction("grow", 1, ["G"], {"x": 1}),
        Reaction("stop", 1, ["G", "x"], {"G": -1}),
    ),
    stated(
        "shot_noise",
        {"x": 0},
        Reaction("burst", 10, [], {"x": 1}),
        Reaction("decay", 1, ["x"], {"x": -1}),
    ),
    enzyme(),
]
