"""Models, and a round of everyday work, that the tests of this folder and their children share."""

import math
import pickle
from pathlib import Path

import ecell

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
DECAY = ROOT / "tests" / "pyecell" / "models" / "decay.xml"

LARGE = 1000
"""With so many species, each call of a model gets a thread of its own."""


def birth_death(idle=0, **options):
    """From X = 0, X is Poisson with the mean 100 (1 - exp(-t / 10)). Idle species add size."""
    builder = ecell.Builder().species(X=0).parameters(birth=10, death=0.1)
    builder.reaction("-> X", "birth").reaction("X ->", "death")
    if idle:
        builder.species({f"idle{i}": 1 for i in range(idle)})
    return builder.build(**({"method": "ssa", "seed": 1} | options))


def decays(count):
    """Return a .net file in which each species is 1.5 exp(-k t), with k = 0.25."""
    numbers = range(1, count + 1)
    species = "".join(f"{i} X{i}() 1.5\n" for i in numbers)
    reactions = "".join(f"{i} {i} 0 k\n" for i in numbers)
    return (
        "begin parameters\n1 k 0.25\nend parameters\n"
        f"begin species\n{species}end species\nbegin reactions\n{reactions}end reactions\n"
    )


def supplied():
    """Return a linear program whose optimum is 1.25."""
    builder = ecell.Builder().species(A=0).reaction("-> A", bounds=(0, 2.5), name="uptake")
    return builder.reaction("2 A ->", bounds=(0, 9.5), name="use").objective("use").build()


def expect(found, exact):
    assert math.isclose(found, exact, rel_tol=1e-4), f"{found} is not {exact}"


def everyday_work(folder):
    """Read and write each format, check the numbers, and return all the text that was written."""
    built = ecell.Builder().species(S=1.5).reaction("S ->", rate="0.25 * S").build()
    net = ecell.loads(decays(1))
    models = [(built, "S"), (net, "S1"), (pickle.loads(pickle.dumps(built)), "S")]
    for name in ("model.xml", "model.eml", "model.em"):
        built.save(folder / name)
        models.append((ecell.load(folder / name), "S"))
    for model, name in models:
        expect(model.simulate(2.5)[name][-1], 1.5 * math.exp(-0.625))
    ecell.validate(folder / "model.xml")

    result = ecell.load(DECAY).simulate(2.5, 3, select=["S"])
    expect(result["S"][-1], 20 * math.exp(-1.25))
    result.save(folder / "result.csv")
    # With its package for flux balance, this file is left to libSBML.
    supplied().save(folder / "balance.xml")
    expect(ecell.load(folder / "balance.xml").flux_balance()["use"], 1.25)
    expect(birth_death(method="ode").steady_state()["X"], 100)
    birth_death().ensemble(2.5, 3, runs=20, threads=2).save(folder / "runs.csv")
    texts = [repr(result), repr(built.reaction(built.processes[0]))]
    try:
        built.run(-0.5)
    except ecell.ModelError as error:
        texts.append(str(error))
    names = ("model.xml", "model.eml", "model.em", "balance.xml", "result.csv", "runs.csv")
    return "\n".join([*texts, *((folder / name).read_text() for name in names)])


def run_experiment():
    from ecell import sedml

    outputs = sedml.run(EXAMPLES / "half_lives.sedml")
    assert outputs and all(output.values.size for output in outputs.values())
    return outputs


def read_petab(folder):
    """The concentration of S starts at 10, so the one measurement has no residual."""
    from ecell import fitting

    tables = {
        "parameter": "parameterId parameterScale lowerBound upperBound nominalValue estimate\n"
        "k1 lin 0.1 9.5 0.5 1",
        "condition": "conditionId\nc",
        "observable": "observableId observableFormula noiseFormula\ny 2.5*S 0.5",
        "measurement": "observableId simulationConditionId time measurement\ny c 0 25",
    }
    for name, table in tables.items():
        (folder / f"{name}.tsv").write_text(table.replace(" ", "\t"))
    (folder / "decay.xml").write_bytes(DECAY.read_bytes())
    (folder / "problem.yaml").write_text(
        "format_version: 1\nparameter_file: parameter.tsv\nproblems:\n"
        "- {sbml_files: [decay.xml], condition_files: [condition.tsv],\n"
        "   observable_files: [observable.tsv], measurement_files: [measurement.tsv]}\n"
    )
    objective = fitting.Problem(folder / "problem.yaml").objective()
    expect(objective, math.log(2 * math.pi * 0.25) / 2)
