"""Validates a model, and summarises it and the Steppers that it would get."""

from __future__ import annotations

import sys
from collections import Counter

import ecell
from ecell._text import abridged, aligned, counted, printable

_MOST_FINDINGS = 20


def report(path: str, model: ecell.Model) -> None:
    """Print the summary, and on standard error the faults that do not stop a simulation."""
    summary = _summary(model)
    findings = sorted(ecell.validate(path), key=lambda finding: ": error: " not in finding)
    for finding in findings[:_MOST_FINDINGS]:
        print(finding, file=sys.stderr)
    if len(findings) > _MOST_FINDINGS:
        rest = len(findings) - _MOST_FINDINGS
        print(f"and {rest:,} more, which ecell.validate lists in Python", file=sys.stderr)
    verdict = "is valid"
    if findings:
        verdict = f"loads, with {counted(len(findings), 'finding')} under the rules of SBML"
    print(f"{printable(path)} {verdict}\n{summary}")


def _summary(model: ecell.Model) -> str:
    classes = Counter(model.class_name(process) for process in model.processes)
    counts = [
        ["  Systems", f"{len(model.systems):,}"],
        ["  Variables", f"{len(model.variables):,}"],
        ["  Processes", f"{classes.total():,}"],
        *([f"    {name}", f"{count:,}"] for name, count in sorted(classes.items())),
        ["  Outputs", abridged(model.outputs)],
    ]
    steppers = [
        [
            f"  {stepper.id}",
            stepper.class_name,
            stepper.method,
            counted(len(stepper.processes), "Process"),
            f"read by {abridged(stepper.dependants)}" if stepper.dependants else "",
        ]
        for stepper in model.steppers
    ]
    return f"{aligned(counts)}\nSteppers\n{aligned(steppers) or '  none'}"
