"""Compares steady states of curated BioModels with those of COPASI and libRoadRunner.

The method is in docs/validation.md. The report goes to standard output, as Markdown.
"""

import argparse
import json
import logging
import math
import time
from collections import Counter
from pathlib import Path
from statistics import median

from worker import ToolError, Worker

RELATIVE = 1e-3
ABSOLUTE = 1e-6  # of the model's largest concentration


class Tool:
    """A subclass gives `solve`, which returns a concentration for each species' id."""

    def timed(self, call):
        start = time.process_time()
        result = call()
        self.seconds = time.process_time() - start
        return result


class ECell(Tool):
    name = "E-Cell"

    def solve(self, path, species):
        import ecell

        logging.disable()
        model = ecell.load(path)
        state = self.timed(lambda: model.steady_state([f"[{name}]" for name in species]))
        facts = {"residual": state.residual, "stability": state.stability, "by": state.found_by}
        return {
            "values": [state[f"[{name}]"] for name in species],
            "seconds": self.seconds,
            **facts,
        }


class RoadRunner(Tool):
    name = "libRoadRunner"

    def solve(self, path):
        import roadrunner

        roadrunner.Config.setValue(roadrunner.Config.LOADSBMLOPTIONS_CONSERVED_MOIETIES, True)
        model = roadrunner.RoadRunner(path)
        self.timed(model.steadyState)
        values = {name: model[f"[{name}]"] for name in model.model.getFloatingSpeciesIds()}
        return {"values": values, "seconds": self.seconds}


class Copasi(Tool):
    name = "COPASI"

    def solve(self, path):
        import basico

        model = basico.load_model(path)
        try:
            # 1 is a steady state and 2 an equilibrium.
            if self.timed(lambda: basico.run_steadystate(model=model)) not in (1, 2):
                raise ToolError("no steady state")
            species = model.getModel().getMetabolites()
            values = {each.getSBMLId(): each.getConcentration() for each in species}
        finally:
            basico.remove_datamodel(model)
        return {"values": values, "seconds": self.seconds}


def agree(ours, theirs):
    floor = ABSOLUTE * max(map(abs, theirs)) + 1e-12
    pairs = zip(ours, theirs, strict=True)
    return all(math.isclose(a, b, rel_tol=RELATIVE, abs_tol=floor) for a, b in pairs)


def attempt(worker, *arguments):
    try:
        return worker("solve", *arguments)
    except ToolError as error:
        return {"error": str(error)}


def peer_answers(paths, store):
    """Return what libRoadRunner and COPASI find for each model, from `store` if it has them."""
    answers = json.loads(store.read_text()) if store and store.exists() else {}
    with Worker(RoadRunner) as first, Worker(Copasi) as second:
        for path in paths:
            if path.stem not in answers:
                answer = attempt(first, str(path))
                answers[path.stem] = [
                    answer,
                    attempt(second, str(path)) if answer.get("values") else {},
                ]
                if store:
                    store.write_text(json.dumps(answers))
    return answers


def consensus(answers):
    """Return the species and each peer's values of them, if the two agree."""
    first, second = (answer.get("values", {}) for answer in answers)
    if not first or not first.keys() <= second.keys():
        return [], []
    values = [[answer[name] for name in first] for answer in (first, second)]
    return (list(first), values) if agree(*values) else ([], [])


def report(rows):
    found = [ours for _, ours, _, _ in rows if "values" in ours]
    compared = [row for row in rows if row[2]]
    missed = [
        (name, ours)
        for name, ours, expected, _ in compared
        if "values" not in ours or not any(agree(ours["values"], each) for each in expected)
    ]
    share = 1 - len(missed) / len(compared)
    print(
        f"The peers agree on {len(compared)} of {len(rows)} models, and we on {share:.1%} of those."
    )
    print(f"We return {len(found)} steady states, whose largest residual is", end=" ")
    print(f"{max(ours['residual'] for ours in found):.1e}.")
    print(*(dict(Counter(ours[key] for ours in found)) for key in ("stability", "by")), sep="\n")
    timed = [(ours, *peers) for _, ours, _, peers in compared if "values" in ours]
    print("\n| | Median CPU time of a first call |\n|---|--:|")
    for k, tool in enumerate((ECell, RoadRunner, Copasi)):
        print(f"| {tool.name} | {1e3 * median(row[k]['seconds'] for row in timed):.2f} ms |")
    print()
    for name, ours in missed:
        print(
            f"- {name}:",
            ours.get("error") or f"another state, {ours['stability']}, by {ours['by']}",
        )
    return share


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of SBML files")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth model")
    parser.add_argument("--peers", type=Path, metavar="FILE", help="keep the peers' answers here")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.rglob("*.xml"))[:: arguments.every]
    answers = peer_answers(paths, arguments.peers)
    rows = []
    with Worker(ECell) as worker:
        for path in paths:
            species, expected = consensus(answers[path.stem])
            rows.append(
                (path.stem, attempt(worker, str(path), species), expected, answers[path.stem])
            )
    return 0 if report(rows) >= 0.95 else 1


if __name__ == "__main__":
    raise SystemExit(main())
