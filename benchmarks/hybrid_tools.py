"""The hybrid simulators under test. Each is imported only in its own process."""

import importlib
import importlib.metadata
import os
import sys
import time
from pathlib import Path

import numpy as np


class Tool:
    """A subclass gives `load`, and `sample`, which returns the last value of the output."""

    def __init__(self):
        self.library = importlib.import_module(self.module)

    def version(self):
        return importlib.metadata.version(self.package)

    def time_sample(self, runs, seed):
        """Return the processor time of so many runs, child processes included, and their ends."""
        start = _processor_time()
        values = np.array(self.sample(runs, seed), dtype=float)
        return _processor_time() - start, values


def _processor_time():
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def equation(reaction):
    """Write a reaction with whatever it reads on the left, as mass action has it."""
    right = dict.fromkeys(reaction.reads, 1)
    for species, size in reaction.changes.items():
        right[species] = right.get(species, 0) + size
    products = [f"{size:g} * {species}" for species, size in right.items() if size]
    return f"{' + '.join(reaction.reads)} -> {' + '.join(products)}"


class ECell(Tool):
    name, module, package = "E-Cell", "ecell", "pyecell"

    def load(self, case, method):
        self.case = case
        options = (
            {"assign": dict.fromkeys(case.exact, "ssa")}
            if method == "assign="
            else {"method": method}
        )
        if case.file:
            self.model = self.library.load(case.file, **options)
            return
        builder = self.library.Builder().species(case.amounts)
        for reaction in case.reactions:
            builder.reaction(equation(reaction).replace(" * ", " "), reaction.k, name=reaction.name)
        self.model = builder.build(**options)

    def sample(self, runs, seed):
        options = {"select": [self.case.output], "runs": runs, "seed": seed, "threads": 1}
        return self.model.ensemble(self.case.duration, 2, **options).values[:, -1, 0]


class Copasi(Tool):
    name, module, package = "COPASI", "basico", "python-copasi"

    def load(self, case, method):
        model = self._build(case)
        options = {"name": f"Hybrid ({method})", "Max Internal Steps": 2**31 - 1}
        settings = {
            "method": options | {"Use Random Seed": True},
            "problem": {"Duration": case.duration, "StepNumber": 1, "StepSize": case.duration},
        }
        self.library.set_task_settings("Time-Course", settings, model=model)
        self.task = model.getTask("Time-Course")
        copasi = importlib.import_module("COPASI")
        if method == "RK-45":
            group = self.task.getMethod().getGroup("Deterministic Reactions")
            for reaction in model.getModel().getReactions():
                if reaction.getObjectName() not in case.exact:
                    group.addParameter("Reaction", copasi.CCopasiParameter.Type_CN)
                    group.getParameter(group.size() - 1).setCNValue(reaction.getCN().getString())
        self.output = model.getModel().getMetabolite(case.output)
        self.messages = copasi.CCopasiMessage.getAllMessageText
        if not self.task.initializeRaw(copasi.CCopasiTask.NO_OUTPUT):
            raise RuntimeError(self.messages())

    def _build(self, case):
        basico = self.library
        model = basico.new_model(name=case.name, quantity_unit="#", volume_unit="1")
        for species, amount in case.amounts.items():
            basico.add_species(species, initial_concentration=amount, model=model)
        for reaction in case.reactions:
            basico.add_reaction(reaction.name, equation(reaction), model=model)
            constant = "k1" if reaction.reads else "v"
            basico.set_reaction_parameters(
                f"({reaction.name}).{constant}", value=reaction.k, model=model
            )
        return model

    def sample(self, runs, seed):
        values = []
        parameter = self.task.getMethod().getParameter("Random Seed")
        container = self.task.getMathContainer()
        for run in range(runs):
            parameter.setUIntValue(1_000_000 * seed + run)
            if not self.task.processRaw(True):
                raise RuntimeError(self.messages())
            container.pushAllTransientValues()
            values.append(self.output.getValue())
        return values


class GillesPy2(Tool):
    name, module, package = "GillesPy2", "gillespy2", "gillespy2"

    def load(self, case, _method):
        # It compiles its solver with the scons of this environment.
        os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.output, library = case.output, self.library
        continuous = case.continuous_species()
        model = library.Model(name=case.name)
        for name, amount in (case.amounts | {"firings": 0}).items():
            mode = "continuous" if name in continuous else "discrete"
            model.add_species(library.Species(name=name, initial_value=amount, mode=mode))
        for name, k, reads, changes in case.reactions:
            if name in case.exact and continuous.issuperset(changes):
                changes = changes | {"firings": 1}  # It partitions by species, not by reaction
            law = " * ".join([f"{float(k):.12f}", *reads])
            reaction = library.Reaction(
                name=name,
                reactants={species: -size for species, size in changes.items() if size < 0},
                products={species: size for species, size in changes.items() if size > 0},
                propensity_function=law,
                ode_propensity_function=law,
            )
            model.add_reaction(reaction)
        # Its result depends on the output grid, and is far off with only two points.
        model.timespan(np.linspace(0, case.duration, 101))
        self.solver = library.TauHybridCSolver(model=model)

    def sample(self, runs, seed):
        results = self.solver.run(number_of_trajectories=runs, seed=seed)
        return [trajectory[self.output][-1] for trajectory in results]
