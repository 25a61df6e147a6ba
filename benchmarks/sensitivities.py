"""Checks the sensitivities of SBML models against central differences.

The method is in docs/validation.md. The report goes to standard output.
"""

import argparse
import logging
import random
from collections import defaultdict
from pathlib import Path

import numpy as np
from biomodels import find_jobs

import ecell

PARAMETERS = 4
STEP = 1e-5  # of each parameter
ALLOWED = 1e-3
TIGHT = {"rtol": 1e-11, "max_steps": 100_000}


def choose_parameters(model, generator):
    """Return a few names that can be set and are not 0."""
    names = [name for name in model.names if not name.startswith("[")]
    chosen = []
    for name in generator.sample(names, len(names)):
        try:
            if np.isfinite(model[name]) and model[name] != 0:
                model.simulate(times=[0], select=[], set={name: model[name]})
                chosen.append(name)
        except ecell.ModelError:
            continue
        if len(chosen) == PARAMETERS:
            break
    return chosen


def error(model, times, names):
    """Return the largest error of p dy/dp, or None if no difference can be trusted."""
    result = model.simulate(times=times, sensitivities=names, rtol=1e-8, max_steps=100_000)
    middle = model.simulate(times=times, **TIGHT).values
    sizes = np.abs(middle).max(axis=0)
    errors = []
    for name, derivatives in zip(names, result.sensitivities.transpose(2, 0, 1), strict=True):
        low, high = (
            model.simulate(times=times, set={name: model[name] * (1 + step)}, **TIGHT).values
            for step in (-STEP, STEP)
        )
        expected = (high - low) / (2 * STEP)
        scale = np.abs(expected).max(axis=0) + sizes + 1e-6 * sizes.max() + 1e-300
        # At a kink or a jump, and in noise, the differences to the two sides disagree.
        if (np.abs(high - 2 * middle + low) / STEP < ALLOWED * scale).all():
            errors.append((np.abs(model[name] * derivatives - expected) / scale).max())
    return np.max(errors) if errors else None


def judge(job):
    try:
        model = ecell.load(job.path)
        times = job.times[-1] * np.arange(0.5**0.5, 10) / 10
        names = choose_parameters(model, random.Random(0))
        if not names or not model.simulate(times=times, **TIGHT).values.size:
            return "nothing to differentiate", None
    except ecell.Error:
        return "no run", None
    try:
        found = error(model, times, names)
    except ecell.Error as failure:
        return "refused" if isinstance(failure, ecell.ModelError) else "failed", failure.problem
    if found is None:
        return "no trusted difference", None
    return ("agree", None) if found <= ALLOWED else ("differ", f"by {found:.1e} in {names}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of SBML files")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth model")
    arguments = parser.parse_args()
    logging.disable()
    outcomes = defaultdict(list)
    for job in find_jobs(arguments.folder, 2, None)[:: arguments.every]:
        verdict, detail = judge(job)
        outcomes[verdict].append((Path(job.path).stem, detail))
    for verdict, models in sorted(outcomes.items()):
        print(f"{verdict}: {len(models)}")
        print(*(f"- {name}: {detail}\n" for name, detail in models if detail), sep="", end="")
    return 1 if outcomes["differ"] else 0


if __name__ == "__main__":
    raise SystemExit(main())
