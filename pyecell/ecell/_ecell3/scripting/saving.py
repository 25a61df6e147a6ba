"""Saves a Session's model with the defaults spelt out, as E-Cell 3 does."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from xml.etree.ElementTree import Comment

from ecell._ecell3.scripting import ids
from ecell._ecell3.scripting.eml import Eml
from ecell._ecell3.scripting.properties import INTEGER, REAL
from ecell._ecell3.scripting.simulator import Simulator

# To state one of these means more than to leave it at its default.
_LEFT_UNSTATED = {
    "AbsoluteTolerance",
    "AbsoluteToleranceFactor",
    "RelativeTolerance",
    "NextTime",
    "TolerableStepInterval",
    "Value",
}
_SBML_CLASSES = ("ReactionProcess", "ObjectiveProcess")


def as_eml(simulator: Simulator) -> Eml:
    model, properties = simulator._model, simulator._properties
    simulator.initialize()
    properties.settle_concentrations()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.eml"
        model.compiled().save(os.fsencode(path))
        eml = Eml(path)
    eml._root.insert(0, Comment(f" Saved at t = {simulator.getCurrentTime()!r} "))
    for entity, class_name in model.classes.items():
        stated = model.description.stated(entity)
        if class_name in _SBML_CLASSES or "Method" in stated:
            continue
        is_stepper = ids.type_of(entity) == "Stepper"
        if not is_stepper and not eml.isEntityExist(entity):
            continue
        for name, attributes in properties.attributes(entity).items():
            if not attributes.savable or name in stated or name in _LEFT_UNSTATED:
                continue
            if is_stepper and attributes.type in (REAL, INTEGER):
                eml.setStepperProperty(ids.id_of(entity), name, model.stated(entity, name))
            elif not is_stepper and name not in eml.getEntityPropertyList(entity):
                value = properties.save(entity, name)
                if value not in ("", ()):
                    eml.setEntityProperty(entity, name, value)
    return eml
