"""Takes an ensemble in parts, for a cluster or for a store."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ecell import _arguments, _core
from ecell._cluster.calls import Crashed
from ecell._cluster.chunks import Chunks
from ecell._cluster.fingerprint import fingerprint
from ecell._cluster.job import Outcome, open_job
from ecell._cluster.store import Experiment, Store
from ecell._cluster.totals import Part, Reports, Totals
from ecell._ensemble import Ensemble, Plan
from ecell._errors import ModelError
from ecell._progress import Progress, with_progress
from ecell._result import make_result

if TYPE_CHECKING:
    from ecell._model import Model

_FEWEST_RUNS = 8  # of a chunk, so that SIMD lanes are full
_CHUNK_BYTES = 2 << 20  # of kept values

_Values = NDArray[np.float64]


@dataclass(frozen=True)
class _Order:
    """What every part has in common."""

    model: Model
    times: list[float]
    columns: list[str]
    shared: list[tuple[str, float]]
    options: dict[str, Any]
    keep: bool
    lanes: bool


def _take_part(
    order: _Order, argument: tuple[range, list[tuple[str, list[float]]]]
) -> tuple[Part, _Values | None]:
    span, scanned = argument
    request = _core.Request()
    request.times, request.select, request.set = order.times, order.columns, order.shared
    request.options = _arguments.options(order.options)
    batch = _core.Batch(len(span), scanned, order.keep, order.lanes, span.start)
    runs = order.model._simulator.ensemble(request, batch, None)
    stats = runs.mean.stats.to_dict()
    del stats["seed"]
    return Part([span], runs.moments(), runs.errors(), runs.model_errors, stats), runs.values()


def run_in_parts(
    model: Model,
    request: _core.Request,
    plan: Plan,
    options: Mapping[str, Any],
    cluster: object,
    path: str | os.PathLike[str] | None,
    progress: Progress,
) -> Ensemble:
    order, is_seeded = _make_order(model, request, plan, options)
    shape = (plan.runs, len(order.times), len(order.columns))
    totals = Totals(shape[1] * shape[2])
    with ExitStack() as stack:
        store = None if path is None else stack.enter_context(closing(Store(path)))
        if store is None:
            values = np.empty(shape) if plan.keep else None
        else:
            if not is_seeded and store.seed is not None:
                order.options["seed"] = store.seed
            totals.add(store.begin(_experiment(order, plan)))
            values = store.values
        if len(totals) < plan.runs:
            with_progress(progress, _work, order, plan, cluster, totals, values, store)
        ensemble = _conclude(order, totals, values)
        if store is not None:
            store.finish(ensemble)
    return ensemble


def _make_order(
    model: Model, request: _core.Request, plan: Plan, given: Mapping[str, Any]
) -> tuple[_Order, bool]:
    """Return the order with a seed, and whether that is the user's. Bad arguments show here."""
    model = model.copy()
    for name in model.loggers:
        model.remove_logger(name)
    options = _arguments.plain_options(given)
    # A run with no output time starts no Stepper. The workers may have a device that we lack.
    probe = _core.Request()
    probe.select, probe.set = request.select, request.set
    probe.options = _arguments.options({**options, "device": None})
    first, second = (model._simulator.simulate(probe, None) for _ in range(2))
    probe.select = [name for name, _ in plan.scanned]
    model._simulator.simulate(probe, None)
    options["seed"] = seed = first.stats.to_dict()["seed"]
    order = _Order(model, request.times, first.columns, request.set, options, plan.keep, plan.lanes)
    return order, seed == second.stats.to_dict()["seed"]


def _experiment(order: _Order, plan: Plan) -> Experiment:
    options = {name: value for name, value in order.options.items() if name != "threads"}
    settings = {
        "ecell_version": _core.version,
        "model_sha256": fingerprint(order.model),
        "seed": options.pop("seed"),
        "runs": plan.runs,
        "keep": plan.keep,
        "lanes": plan.lanes,
        "options": options,
        "set": dict(order.shared),
    }
    return Experiment(settings, order.times, order.columns, dict(plan.scanned))


def _work(
    order: _Order,
    plan: Plan,
    cluster: object,
    totals: Totals,
    values: Any,
    store: Store | None,
    tell: Callable[[float], object] | None,
) -> None:
    if cluster is not None:
        # The cluster runs one chunk for each of its threads.
        order = replace(order, options={"threads": 1} | order.options)
    size = 8 * len(order.times) * len(order.columns) if plan.keep else 0
    most = max(1, _CHUNK_BYTES // size) if size else plan.runs
    reports = Reports()

    def argument(span: range) -> tuple[range, list[tuple[str, list[float]]]]:
        return span, [(name, each[span.start : span.stop]) for name, each in plan.scanned]

    with open_job(cluster, _take_part, order) as job:
        cores = order.options.get("threads") or os.cpu_count() or 1
        for ended in Chunks(job, totals.missing(plan.runs), argument, _FEWEST_RUNS * cores, most):
            with nullcontext() if store is None else store.disk_errors():
                for span, outcome in ended:
                    _take_in(span, outcome, totals, values, reports)
            if ended and store is not None:
                store.commit(totals.as_part(), [span for span, _ in ended])
            if tell is not None:
                tell(len(totals) / plan.runs)
    reports.pass_on()


def _take_in(span: range, outcome: Outcome, totals: Totals, values: Any, reports: Reports) -> None:
    if isinstance(outcome, Crashed):
        part, rows = Part([span], errors={span.start: outcome.how}), np.nan
    else:
        part, rows = outcome.value
        reports.add(outcome.reports)
    if values is not None:
        values[span.start : span.stop] = rows
    totals.add(part)


def _conclude(order: _Order, totals: Totals, values: Any) -> Ensemble:
    runs, errors = len(totals), dict(sorted(totals.errors.items()))
    if totals.model_errors == runs:
        raise ModelError(errors[0])
    if errors:
        logging.getLogger("ecell").warning(
            "%d of %d runs failed, and are left out of the mean and the deviation",
            len(errors),
            runs,
        )
    stats = {"methods": {}, **totals.stats, "seed": order.options["seed"]}
    mean, std = (
        make_result(np.array(order.times), order.columns, moment, stats)
        for moment in (totals.moments.mean(), totals.moments.deviation())
    )
    return Ensemble(runs, mean, std, errors, lambda: values)
