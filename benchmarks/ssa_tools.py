"""The exact stochastic simulators under test. Each is imported only in its own process."""

import importlib
import importlib.metadata
import time

import numpy as np

POINTS = 11


class Tool:
    """A subclass gives `load`, `rewind` and `simulate`, which returns the last amounts."""

    def __init__(self):
        self.library = importlib.import_module(self.module)

    def version(self):
        return importlib.metadata.version(self.package)

    def rewind(self):
        """Do nothing, where each run starts from the initial amounts."""

    def time_run(self, duration, seed):
        """Return the processor time of one run, and its last amounts."""
        self.rewind()
        start = time.process_time()
        amounts = self.simulate(duration, seed)
        return time.process_time() - start, np.array(amounts, dtype=float)


class ECell(Tool):
    name, module, package = "E-Cell", "ecell", "pyecell"

    def load(self, network, _files, method):
        self.network = network
        self.model = self.library.load(network.source, method=method, threads=1)
        self.model.simulate(0, 1)  # Compiling is part of loading for every tool

    def simulate(self, duration, seed):
        select = list(self.network.amounts)
        self.result = self.model.simulate(duration, POINTS, select=select, seed=seed)
        return self.result.values[-1]

    def firings(self):
        return self.result.stats["steps"]


class Rebop(Tool):
    name = module = package = "rebop"

    def load(self, network, _files, method):
        self.network = network
        self.is_sparse = method != "dense"
        self.model = self.library.Gillespie()
        for reaction in network.reactions:
            self.model.add_reaction(*reaction)

    def simulate(self, duration, seed):
        network = self.network
        result = self.model.run(
            network.amounts, duration, POINTS - 1, rng=seed, sparse=self.is_sparse
        )
        return [result[name].values[-1] for name in network.amounts]


class BNGsim(Tool):
    name = module = package = "bngsim"

    def load(self, network, files, _method):
        self.network = network
        self.model = self.library.Model.from_net(files["net"])
        # It uses its compiled propensities for small models only, but compiles them for minutes.
        options = {"codegen": False} if len(network.reactions) > 10_000 else {}
        self.simulator = self.library.Simulator(self.model, method="ssa", **options)

    def rewind(self):
        self.model.reset()

    def simulate(self, duration, seed):
        span = (0, duration)
        return self.simulator.run(t_span=span, n_points=POINTS, seed=seed).species[-1]


class Copasi(Tool):
    name, module, package = "COPASI", "basico", "python-copasi"

    def load(self, network, files, method):
        self.network = network
        self.model = self.library.load_model(files["powers"])
        settings = {
            "method": {"name": method, "Max Internal Steps": 2**31 - 1, "Use Random Seed": True},
        }
        self.library.set_task_settings("Time-Course", settings, model=self.model)
        self.task = self.model.getTask("Time-Course")

    def simulate(self, duration, seed):
        self.task.getProblem().setDuration(duration)
        self.task.getProblem().setStepNumber(POINTS - 1)
        self.task.getMethod().getParameter("Random Seed").setUIntValue(seed)
        if not self.task.process(True):
            raise RuntimeError(self.task.getProcessError())
        series = self.task.getTimeSeries()
        columns = {series.getTitle(i): i for i in range(series.getNumVariables())}
        return [series.getData(POINTS - 1, columns[name]) for name in self.network.amounts]


class RoadRunner(Tool):
    name, module, package = "libRoadRunner", "roadrunner", "libroadrunner"

    def load(self, network, files, _method):
        self.network = network
        self.model = self.library.RoadRunner(files["falling"])
        self.model.setIntegrator("gillespie")
        self.model.integrator.variable_step_size = False
        self.model.timeCourseSelections = list(network.amounts)

    def rewind(self):
        self.model.reset()

    def simulate(self, duration, seed):
        self.model.integrator.seed = seed
        return self.model.simulate(0, duration, POINTS)[-1]
