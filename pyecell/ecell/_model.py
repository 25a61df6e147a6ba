"""A model with its state."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ecell import _arguments, _core, _formats, _pickling, _plugins, _reactions
from ecell._analysis.methods import Analyses
from ecell._ensemble import Ensemble, check_memory, make_plan, run_here
from ecell._errors import ModelError
from ecell._inspection import Link, Properties, StepperInfo, StepperWork
from ecell._progress import Progress, with_progress
from ecell._result import Result
from ecell._text import counted

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

    from ecell._analysis.sensitivities import Parameters
    from ecell._arguments import Options
    from ecell._cluster import Cluster


def load(
    path: str | os.PathLike[str],
    *,
    trusted: bool | None = None,
    plugin_path: _plugins.PluginPath = None,
    classes: Iterable[type] | None = None,
    **options: Unpack[Options],
) -> Model:
    """Read SBML, EML, EM, a BioNetGen network, an archive or a checkpoint, told apart by content.

    The Python in a model runs only if the file's name ends in ``.em`` or ``.eml``, or with
    ``trusted=True``; ``trusted=False`` refuses it under any name. A class is looked for among
    `classes`, which are subclasses of `Process`, then in the folders of `plugin_path`,
    ``ECELL_DM_PATH`` and ``ECELL3_DM_PATH``. The options are those of `Model.configure`. A file
    that is no usable model raises ModelError.
    """
    return configured(_formats.load(path, trusted, plugin_path, classes), options)


def loads(
    text: str | bytes,
    *,
    trusted: bool | None = None,
    plugin_path: _plugins.PluginPath = None,
    classes: Iterable[type] | None = None,
    **options: Unpack[Options],
) -> Model:
    """Read a model from a file's content, as `load` does. Code runs only with ``trusted=True``."""
    if isinstance(text, str):
        text = text.encode(errors="backslashreplace")
    if not isinstance(text, bytes):
        raise _arguments.wrong("a model's text", "a string or bytes", text)
    return configured(_formats.parse(text, trusted, plugin_path, classes), options)


def validate(path: str | os.PathLike[str]) -> list[str]:
    """Return what breaks the rules of SBML in a file, each as ``"file:line: severity: text"``.

    Many such faults, as in units or annotations, do not stop `load`. Other formats give none.
    """
    return _formats.validate(path)


def configured(simulator: _core.Simulator, options: Options) -> Model:
    if options:
        simulator.configure(_arguments.options(options))
    return Model(simulator)


class Model(Analyses):
    """A model with its state, as `load`, `loads` and `Builder.build` return it.

    ``model[name]`` reads and writes by any name that `simulate` can select: an id, ``[id]`` for a
    concentration, ``R1.k`` for a local parameter, a FullID or a FullPN. A model serves one thread
    at a time.
    """

    def __init__(self, simulator: _core.Simulator) -> None:
        if not isinstance(simulator, _core.Simulator):
            raise TypeError("a Model comes from ecell.load, ecell.loads or ecell.Builder")
        self._simulator = simulator

    def simulate(
        self,
        duration: float | None = None,
        points: int | None = None,
        *,
        times: Iterable[float] | None = None,
        select: str | Iterable[str] | None = None,
        set: Mapping[str, float] | None = None,
        sensitivities: Parameters | None = None,
        progress: Progress = None,
        **options: Unpack[Options],
    ) -> Result:
        """Run a copy of the model from where it stands. The model stays as it was.

        Parameters
        ----------
        duration : float
            How long to run, in the model's unit of time.
        points : int, default 101
            The number of evenly spaced outputs, both ends included.
        times : list of float
            Absolute output times in ascending order, in place of `duration` and `points`.
        select : list of str, optional
            The names to record; by default `outputs`.
        set : mapping of str to float, optional
            Values for this call only.
        sensitivities : list of str, optional
            Parameters and initial values to differentiate by, which gives the result
            ``sensitivities`` of shape (points, columns, parameters). Or a mapping of each such name
            to its own derivatives by other parameters.
        progress : bool or callable, optional
            Whether a long call shows a bar, or a function to tell the fraction done. By default a
            bar shows only at a terminal's prompt.
        **options
            Those of `configure`, for this call only. None leaves one as it is configured.

        Raises
        ------
        ModelError
            If a name or an argument is bad.
        SimulationError
            If the run fails. Its ``result`` holds the rows so far.
        """
        request = _arguments.request(self._simulator, duration, points, times, select, options)
        if set is not None:
            request.set = _arguments.settings(set)
        if sensitivities is not None:
            from ecell._analysis.sensitivities import simulate

            return simulate(self._simulator, request, sensitivities, progress)
        return Result(with_progress(progress, self._simulator.simulate, request))

    def ensemble(
        self,
        duration: float | None = None,
        points: int | None = None,
        *,
        runs: int | None = None,
        keep: bool = True,
        times: Iterable[float] | None = None,
        select: str | Iterable[str] | None = None,
        set: Mapping[str, ArrayLike] | None = None,
        lanes: bool = True,
        cluster: Cluster | None = None,
        store: str | os.PathLike[str] | None = None,
        progress: Progress = None,
        **options: Unpack[Options],
    ) -> Ensemble:
        """Run many copies of the model from where it stands, on every core.

        Each run has a random stream of its own, so a seed gives the same numbers on any number of
        threads. A run that fails stops no other. The other arguments are those of `simulate`.

        Parameters
        ----------
        runs : int
            The number of runs; by default the length of the arrays in `set`.
        keep : bool
            False keeps only the means and deviations, in memory that does not grow with `runs`.
        set : mapping of str to float or array_like, optional
            A value for all runs, or an array with one for each.
        lanes : bool
            False takes each run alone, as `simulate` does, and never several in SIMD lanes.
        cluster : str or Dask client, optional
            Where to run: ``"local"``, a scheduler's address, or a Dask client or cluster.
        store : path, optional
            A ``.zarr`` folder to which the results stream. If it holds an unfinished part of this
            same job, the job goes on from there.
        """
        request = _arguments.request(self._simulator, duration, points, times, select, options)
        plan = make_plan(request, runs, set, keep, lanes)
        if store is None:
            check_memory(self._simulator, request, plan)
        if cluster is None and store is None:
            return run_here(self._simulator, request, plan, progress)
        from ecell._cluster.ensembles import run_in_parts

        return run_in_parts(self, request, plan, options, cluster, store, progress)

    def flux_balance(self) -> dict[str, float]:
        """Return each optimal flux and the objective's value, for the bounds as they stand.

        All are NaN if no fluxes meet the bounds. ModelError tells of an objective that is missing
        or unbounded, and of a bound that is NaN.
        """
        return dict(self._simulator.flux_balance())

    def configure(self, **options: Unpack[Options]) -> None:
        """Choose how the model runs from now on. None takes an option back to its default.

        Parameters
        ----------
        method : str
            Such as ``"ode"``, ``"radau"``, ``"ssa"``, ``"tau"`` or ``"hybrid"``; by default as the
            model says.
        assign : mapping of str to str
            A method for each named reaction or Process; the rest stay on `method`.
        rtol, atol : float
            Error tolerances; by default the model's own, or else 1e-6 and a scale per Variable.
        step, max_step : float
            The step of a fixed-step method, and a cap on any step.
        max_steps : int
            A limit on the steps of one run, past which it fails.
        seed : int
            The same seed gives the same result. By default one is drawn.
        device : str
            ``"cpu"``, which is the default, or another of `devices`. An ensemble takes a list too.
        threads : int
            By default every core for an ensemble or a large model, and else one.
        """
        converted = _arguments.options(options)
        converted.unset = [name for name, value in options.items() if value is None]
        self._simulator.configure(converted)

    def run(self, duration: float, *, progress: Progress = None) -> None:
        """Advance the model itself by `duration`."""
        with_progress(progress, self._simulator.run, _arguments.duration(duration))

    def record(
        self,
        duration: float | None = None,
        points: int | None = None,
        *,
        times: Iterable[float] | None = None,
        select: str | Iterable[str] | None = None,
        progress: Progress = None,
    ) -> Result:
        """Advance the model itself, as `run` does, and return its values, as `simulate` does."""
        request = _arguments.request(self._simulator, duration, points, times, select, {})
        return Result(with_progress(progress, self._simulator.record, request))

    def step(self, count: int = 1, *, progress: Progress = None) -> None:
        """Advance the model by `count` steps of the scheduler, or until nothing is left to do."""
        with_progress(progress, self._simulator.step, _arguments.whole("count", count))

    @property
    def time(self) -> float:
        """The time that `run` and `step` have reached."""
        return self._simulator.time()

    @property
    def stats(self) -> dict[str, Any]:
        """What `Result.stats` tells, for the model's own run."""
        return self._simulator.stats().to_dict()

    def start_profile(self) -> None:
        """Take account of each Stepper's work from now on. `reset` sets the account to zero."""
        self._simulator.start_profile()

    def profile(self) -> dict[str, StepperWork]:
        """Return that account by Stepper. Continuous ones that read each other are ``"a + b"``."""
        return {name: StepperWork(*work) for name, work in self._simulator.profile().items()}

    def reset(self, parameters: bool = True) -> None:
        """Go back to the model as loaded; with ``parameters=False``, keep edited parameters."""
        self._simulator.reset(bool(parameters))

    def copy(self) -> Model:
        """Return an independent model in the same state."""
        return Model(self._simulator.copy())

    def __copy__(self) -> Model:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Model:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return _pickling.reduce(self._simulator)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model with its present values, as ``.eml``, ``.em`` or SBML (``.xml``)."""
        _formats.save(self._simulator, path)

    def checkpoint(self, path: str | os.PathLike[str]) -> None:
        """Write the model with its whole state, from which `load` goes on bit for bit."""
        self._simulator.checkpoint(_formats.checkpoint_path(path))

    def __getitem__(self, name: str) -> Any:
        return self._simulator.get(_name(name))

    def __setitem__(self, name: str, value: object) -> None:
        self._simulator.set(_name(name), _arguments.polymorph(f"the value of {name}", value))

    def __contains__(self, name: str) -> bool:
        try:
            self[name]
        except ModelError:
            return False
        return True

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def _ipython_key_completions_(self) -> list[str]:
        return self.names + self.variables + self.processes + self.systems

    @property
    def names(self) -> list[str]:
        """The short names that can be read, written and selected."""
        return self._simulator.names()

    @property
    def outputs(self) -> list[str]:
        """What `simulate` selects by default."""
        return self._simulator.outputs()

    @property
    def variables(self) -> list[str]:
        """The FullID of each Variable."""
        return self._simulator.entities("Variable")

    @property
    def processes(self) -> list[str]:
        """The FullID of each Process."""
        return self._simulator.entities("Process")

    @property
    def systems(self) -> list[str]:
        """The FullID of each System, the root first."""
        return self._simulator.entities("System")

    @property
    def steppers(self) -> list[StepperInfo]:
        """The Steppers as they run, in the order in which they will act."""
        return [StepperInfo(*fields) for fields in self._simulator.steppers()]

    def class_name(self, name: str) -> str:
        """Return the class of the entity that an id or a FullID names."""
        return self._simulator.class_name(_name(name))

    def properties(self, name: str) -> Properties:
        """Return the properties of the entity that an id or a FullID names."""
        return Properties(self._simulator, _name(name))

    def links(self, name: str) -> list[Link]:
        """Return the references that an entity makes, and those that Processes make to it."""
        return [Link(*fields) for fields in self._simulator.links(_name(name))]

    def reaction(self, name: str) -> _reactions.Reaction:
        """Return a reaction's ``equation`` and ``rate``, in the notation of `Builder.reaction`."""
        return _reactions.describe(self._simulator, _name(name))

    def set_reaction(self, name: str, equation: str | None = None, rate: str | None = None) -> None:
        """Change a reaction's equation or rate, or with both add one. Time and values stay.

        >>> model.set_reaction("uptake", "S -> P", "Vmax * [S] / (Km + [S])")
        """
        _reactions.rewrite(self._simulator, _name(name), equation, rate)

    def create(self, class_name: str | type, full_id: str, /, **properties: object) -> None:
        """Add an entity or a Stepper. Time and all values stay as they are.

        The class is a name, or a subclass of `Process`.

        >>> model.create("Variable", "Variable:/:X", Value=100)
        """
        classes = None
        if isinstance(class_name, type):
            classes = self._simulator.description().classes().plus(_plugins.make_class(class_name))
            class_name = class_name.__name__
        class_name = _arguments.text("the class", class_name)
        edit = _core.Edit.create(class_name, _name(full_id), _arguments.properties(properties))
        self._simulator.edit([edit], classes)

    def delete(self, *names: str) -> None:
        """Remove all the named entities, or none if what is left would refer to one of them."""
        full_ids = [self._simulator.full_id(_name(name)) for name in names]
        self._simulator.edit([_core.Edit.remove(full_id) for full_id in full_ids])

    def add_logger(self, name: str) -> None:
        """Record a value now, and after each step of `run` and `step` that may change it."""
        self._simulator.add_logger(_name(name))

    def remove_logger(self, name: str) -> None:
        """Stop recording a value, and drop its samples."""
        self._simulator.remove_logger(_name(name))

    @property
    def loggers(self) -> list[str]:
        """The names that are being recorded."""
        return self._simulator.loggers()

    def logged(self, name: str) -> Result:
        """Return what a logger has recorded so far, as a Result of one column."""
        return Result(self._simulator.logged(_name(name)))

    def __repr__(self) -> str:
        counts = (
            counted(len(self._simulator.entities(kind)), kind)
            for kind in ("Variable", "Process", "System")
        )
        return f"<Model at t = {self.time:g}: {', '.join(counts)}>"

    def _repr_html_(self) -> str:
        from ecell import _html

        return _html.of_model(self)


def _name(name: object) -> str:
    return _arguments.text("a name", name)
