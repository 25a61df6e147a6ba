"""A small whole cell: stochastic genes, signalling, flux-balance metabolism, growth and division.

The cell grows on glucose. When that is taken away it cannot pay its upkeep, and lies dormant until
a hunger signal has switched on the gene for a lactose permease. We follow one daughter of each
division. Time is in hours, fluxes are per hour and unit of mass, and the numbers are made up.

Run `python examples/whole_cell.py` to get whole_cell.png.
"""

from math import inf

import matplotlib.pyplot as plt

import ecell

FAMINE = (4, 13)


def add_genes(cell):
    """Molecules are few here, so each reaction event is drawn."""
    cell.stepper("genes", "DiscreteEventStepper")
    cell.species(gene_off=1, gene_on=0, mRNA=0, permease=0)
    cell.parameters(k_transcription=30)
    for equation, k in [
        ("gene_off -> gene_on", "2 * activator^2"),
        ("gene_on -> gene_off", 1),
        ("gene_on -> gene_on + mRNA", "k_transcription"),
        ("mRNA ->", 10),
        ("mRNA -> mRNA + permease", 150),
    ]:
        cell.reaction(equation, k, stepper="genes")


def add_signalling(cell):
    """cAMP is made while little glucose comes in, and turns on the gene's activator."""
    cell.ode("cAMP", "3 * (1 / (1 + glucose_uptake^2) - cAMP)", initial=0)
    cell.ode("activator", "4 * cAMP * (1 - activator) - activator", initial=0)


def add_metabolism(cell):
    """It is fast and its rate laws are unknown, so it is held at the fluxes of fastest growth."""
    cell.species(sugar=0, ATP=0).parameters(lactose=1)
    cell.rule("glucose", f"piecewise(0, time >= {FAMINE[0]} and time < {FAMINE[1]}, 1)")
    for name, equation, bounds in [
        ("glucose_uptake", "-> sugar", (0, "10 * glucose")),
        ("lactose_uptake", "-> 2 sugar", (0, "0.006 * lactose * permease / mass")),
        ("respiration", "sugar -> 20 ATP", (0, 2)),
        ("fermentation", "sugar -> 2 ATP", (0, inf)),
        ("upkeep", "ATP ->", (8, inf)),
        ("growth", "6 sugar + 60 ATP ->", (0, inf)),
    ]:
        cell.reaction(equation, bounds=bounds, name=name)
    cell.objective("growth")


def add_growth_and_division(cell):
    """At twice its mass at birth the cell halves, and each molecule goes either way."""
    cell.ode("mass", "growth * mass", initial=1)
    halves = {name: f"binomial({name}, 0.5)" for name in ("mRNA", "permease")}
    cell.event("mass >= 2", {"mass": "mass / 2", **halves}, name="division")


def build():
    cell = ecell.Builder()
    add_genes(cell)
    add_signalling(cell)
    add_metabolism(cell)
    add_growth_and_division(cell)
    return cell.build()


PANELS = {
    "Signalling\n(differential equations)": ["cAMP", "activator"],
    "mRNA\n(stochastic)": ["mRNA"],
    "Permease\n(stochastic)": ["permease"],
    "Fluxes\n(linear program)": ["glucose_uptake", "lactose_uptake", "respiration", "fermentation"],
    "Mass\n(growth and division)": ["mass"],
}


def plot(lineage):
    figure, panels = plt.subplots(len(PANELS), sharex=True, figsize=(9, 9), layout="constrained")
    is_dormant = lineage["objective.Feasible"] == 0
    for panel, (label, names) in zip(panels, PANELS.items(), strict=True):
        panel.axvspan(*FAMINE, color="0.94", zorder=0)
        for name in names:
            panel.plot(lineage.time, lineage[name], linewidth=1.3, label=name.replace("_", " "))
        panel.set(ylabel=label, xlim=lineage.time[[0, -1]])
        panel.spines[["top", "right"]].set_visible(False)
    panels[-1].fill_between(lineage.time, 1, 2, is_dormant, color="C3", alpha=0.2, label="dormant")
    for panel in panels[[0, 3, 4]]:
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    panels[0].set_title("One lineage through a famine (grey: no glucose, only lactose)")
    panels[-1].set_xlabel("Time (h)")
    return figure


if __name__ == "__main__":
    select = [*(name for names in PANELS.values() for name in names), "objective.Feasible"]
    lineage = build().simulate(18, points=3601, select=select, seed=1)
    plot(lineage).savefig("whole_cell.png", dpi=120)
    print("Wrote whole_cell.png")
