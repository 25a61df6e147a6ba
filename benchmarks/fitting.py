"""Times the objective and its gradient on PEtab problems, beside AMICI's forward sensitivities.

The method is in docs/benchmarks.md. The report goes to standard output, as Markdown.
"""

import argparse
import copy
import logging
import statistics
import time
import warnings
from pathlib import Path

import amici
import numpy as np
import petab.v1 as petab
from amici.importers.petab.v1 import import_petab_problem
from amici.sim import sundials
from amici.sim.sundials.petab.v1 import LLH, SLLH, _parameter_mapping, simulate_petab
from amici.sim.sundials.petab.v1 import create_parameterized_edatas as experiments

import ecell
from ecell import fitting

TARGET = 1e-5
POINTS = 3
REFERENCES = [{"rtol": 1e-12, "atol": 1e-16}, {"rtol": 1e-10, "atol": 1e-12}]
RTOLS = [10.0**-digits for digits in range(4, 12)]


class ECell:
    def __init__(self, problem):
        self._problem = problem

    def settings(self):
        return [[{"rtol": rtol} for rtol in RTOLS]]

    def prepare(self, points, setting):
        """Return the objective and gradient at each point, and the call to time."""
        problem = fitting.Problem(self._problem, **setting)
        found = [problem.gradient(point) for point in points]
        answers = [(cost, np.array([slopes[name] for name in points[0]])) for cost, slopes in found]
        return answers, lambda: [problem.gradient(point) for point in points]


class Amici:
    def __init__(self, problem, name, cache):
        self._problem = problem = copy.deepcopy(problem)
        is_specific = petab.lint.measurement_table_has_timepoint_specific_mappings
        if is_specific(problem.measurement_df, allow_scalar_numeric_noise_parameters=True):
            petab.flatten_timepoint_specific_output_overrides(problem)
        self._model = import_petab_problem(problem, cache / name, model_name=name, verbose=False)
        self._model.set_steady_state_sensitivity_mode(
            sundials.SteadyStateSensitivityMode.integrateIfNewtonFails
        )
        self._mapping = _parameter_mapping.create_parameter_mapping(
            problem, None, scaled_parameters=True, amici_model=self._model
        )

    def settings(self):
        """It has no atol of each variable's own, so it is given a choice of three."""
        return [[{"rtol": r, "atol": r * ratio} for r in RTOLS] for ratio in (1, 1e-4, 1e-8)]

    def prepare(self, points, setting):
        """Only its C++ is timed: mapping the parameters and summing the gradient are left out."""
        solver = self._model.create_solver()
        solver.set_sensitivity_method(sundials.SensitivityMethod.forward)
        solver.set_sensitivity_order(sundials.SensitivityOrder.first)
        solver.set_relative_tolerance(setting["rtol"])
        solver.set_absolute_tolerance(setting["atol"])
        solver.set_max_steps(100_000)
        solver.set_return_data_reporting_mode(sundials.RDataReporting.likelihood)
        shared = {"amici_model": self._model, "parameter_mapping": self._mapping}
        answers, runs = [], []
        for point in points:
            given = {
                "problem_parameters": self._problem.scale_parameters(point),
                "scaled_parameters": True,
            }
            runs.append(experiments(petab_problem=self._problem, **given, **shared))
            found = simulate_petab(
                self._problem,
                solver=solver,
                edatas=runs[-1],
                scaled_gradients=True,
                **given,
                **shared,
            )
            slopes = found[SLLH] or dict.fromkeys(point, np.nan)
            answers.append((-found[LLH], -np.array([slopes.get(name, 0.0) for name in point])))
        return answers, lambda: [
            sundials.run_simulations(self._model, solver, each) for each in runs
        ]


def nearby(problem, tool):
    """Return points around the optimum, where the gradient is not 0, and the reference at each.

    A point at which the reference fails, as where the model diverges, is passed over.
    """
    centre = np.array(problem.x_nominal_free_scaled)
    lower, upper = (get(fixed=False, scaled=True) for get in (problem.get_lb, problem.get_ub))
    points, reference = [], []
    for step in 0.01 * np.random.default_rng(1).normal(size=(10 * POINTS, len(centre))):
        scaled = zip(problem.x_free_ids, np.clip(centre + step, lower, upper), strict=True)
        point = problem.unscale_parameters(dict(scaled))
        for setting in REFERENCES:
            answers, _ = tool.prepare([point], setting)
            if np.isfinite(error(answers, answers)):
                points.append(point)
                reference += answers
                break
        if len(points) == POINTS:
            return points, reference
    raise SystemExit("AMICI gives no reference near the optimum")


def error(answers, reference):
    return np.max(
        [
            [
                abs(cost - exact) / max(abs(exact), 1),
                np.abs(slopes - true).max() / np.abs(true).max(),
            ]
            for (cost, slopes), (exact, true) in zip(answers, reference, strict=True)
        ]
    )


def candidates(tool, points, reference):
    """Return the loosest setting of each ladder that meets the target, with its call."""
    found = []
    for ladder in tool.settings():
        for setting in ladder:
            try:
                answers, call = tool.prepare(points, setting)
            except ecell.SimulationError:
                continue
            if error(answers, reference) <= TARGET:
                found.append((setting, call))
                break
    return found


def seconds(call):
    start = time.process_time()
    call()
    return (time.process_time() - start) / POINTS


def compare(path, cache, repeats):
    """Print a problem's row, and return AMICI's time over ours."""
    problem = petab.Problem.from_yaml(path)
    # AMICI leaves priors to the optimiser.
    problem.parameter_df = problem.parameter_df.filter(regex="^(?!objectivePrior)")
    problem.visualization_df = None
    theirs = Amici(problem, path.stem, cache)
    points, reference = nearby(problem, theirs)
    tools = [candidates(tool, points, reference) for tool in (ECell(problem), theirs)]
    if not all(tools):
        print(f"| {path.stem} | {'AMICI' if tools[0] else 'E-Cell'} misses the target | | | | | |")
        return None
    rounds = [[[seconds(call) for _, call in each] for each in tools] for _ in range(repeats)]
    cells, times = [], []
    for at, each in enumerate(tools):
        least = np.min([timings[at] for timings in rounds], axis=0)
        times.append(least.min())
        cells += [f"{1e3 * least.min():.3g}", f"{each[least.argmin()][0]['rtol']:.0e}"]
    ratio = times[1] / times[0]
    print(f"| {path.stem} | {len(points[0])} | {' | '.join(cells)} | {ratio:.1f} |", flush=True)
    return ratio


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("problems", nargs="+", type=Path, help="PEtab YAML files")
    add("--cache", type=Path, default=Path("build/amici"), help="for AMICI's compiled models")
    add("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    logging.disable(logging.ERROR)
    warnings.simplefilter("ignore")
    print(f"| Problem | Free | E-Cell, ms | rtol | AMICI {amici.__version__}, ms | rtol | Ratio |")
    print("|---|---|---|---|---|---|---|")
    ratios = [compare(path, arguments.cache, arguments.repeats) for path in arguments.problems]
    if None in ratios:
        raise SystemExit("a tool missed the target, so there is no mean")
    print(f"\nGeometric mean of {len(ratios)} ratios: {statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
