"""A tour of a running model: look inside, step it, change it and log it.

Run `python -i examples/tour.py` to be left at a prompt with `model`, or type the lines yourself
into `ecell-session -f examples/four_steppers.eml`.
"""

from pathlib import Path

import ecell

model = ecell.load(Path(__file__).with_name("four_steppers.eml"), seed=1)

print("What is in it")
print(model, *model.variables, *model.processes, sep="\n  ")
print(model.properties("dilution"))

print("\nIts Steppers, the next to act first")
print(*model.steppers, sep="\n")

print("\nA few steps of the scheduler")
for _ in range(8):
    acting = model.steppers[0].id
    model.step()
    print(f"  t = {model.time:<9.4g} {acting:<10} mRNA = {model['mRNA']:g}")

print("\nThe controller holds the protein near its target, also when that moves")
model.add_logger("protein")
for target in (50, 90):
    model["control.target"] = target
    model.run(200)
    print(f"  t = {model.time:.0f}: target = {target}, protein = {model['protein']:.1f}")

print("\nA protease joins in mid-run, and leaves again")
model.create(
    "MassActionFluxProcess",
    "Process:/:protease",
    k=0.2,
    VariableReferenceList=[["S0", ":/:protein", -1]],
)
model.run(100)
print(f"  t = {model.time:.0f}: protein = {model['protein']:.1f}, peak = {model['peak']:.1f}")
model.delete("protease")
model.run(100)

log = model.logged("protein")
log.plot().figure.savefig("tour.png")
print(f"\ntour.png shows {log}")
