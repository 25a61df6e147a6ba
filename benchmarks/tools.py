"""The simulators under test, behind one interface. Each is imported only in its own process."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Job(NamedTuple):
    path: str
    duration: float
    points: int
    select: list[str] | None = None
    clock: Callable[[], float] = time.perf_counter


class Tolerance(NamedTuple):
    rtol: float
    atol: float | None


class Tool:
    """A subclass gives `version`, `atol_ratios`, `load`, `tune`, `rewind` and `simulate`."""

    def solve(self, tolerance):
        self.tune(tolerance)
        self.rewind()
        return self.simulate()

    def time_file_to_result(self, job, tolerance):
        self.model = None
        start = job.clock()
        self.load(job)
        self.tune(tolerance)
        self.simulate()
        return job.clock() - start

    def time_simulation(self, tolerance, budget):
        """Return the shortest of as many simulations as fit in `budget` seconds."""
        self.tune(tolerance)
        times = []
        while sum(times) < budget:
            self.rewind()
            start = self.job.clock()
            self.simulate()
            times.append(self.job.clock() - start)
        return min(times)


class ECell(Tool):
    name = "E-Cell"
    atol_ratios = (None,)

    def __init__(self):
        import ecell

        self.library = ecell

    def version(self):
        return self.library.__version__

    def load(self, job):
        self.job = job
        self.model = self.library.load(job.path, threads=1)
        return job.select or self.model.outputs

    def tune(self, tolerance):
        self.model.configure(**tolerance._asdict())

    def rewind(self):
        """Do nothing, as `simulate` runs a copy; making that copy is timed."""

    def simulate(self):
        job = self.job
        return self.model.simulate(job.duration, job.points, select=job.select).values


class RoadRunner(Tool):
    name = "libRoadRunner"
    # It has no automatic atol, so it gets the fastest of these multiples of rtol.
    atol_ratios = (1e-3, 1e-6, 1e-12)

    def __init__(self):
        import roadrunner

        self.library = roadrunner
        # Otherwise a second load of a file takes the compiled model from a cache.
        roadrunner.Config.setValue(roadrunner.Config.LOADSBMLOPTIONS_RECOMPILE, True)

    def version(self):
        return self.library.__version__

    def load(self, job):
        self.job = job
        self.model = self.library.RoadRunner(job.path)
        self.model.timeCourseSelections = job.select
        self.model.integrator.maximum_num_steps = 200_000
        return job.select

    def tune(self, tolerance):
        self.model.integrator.relative_tolerance = tolerance.rtol
        self.model.integrator.absolute_tolerance = tolerance.atol

    def rewind(self):
        self.model.resetAll()

    def simulate(self):
        return self.model.simulate(0, self.job.duration, self.job.points)
