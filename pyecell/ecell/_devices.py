"""Lists what a simulation can run on."""

from __future__ import annotations

import os

from ecell import _core, _machine


class Device(str):
    """A value for the option ``device``, such as ``"opencl"``, that also describes the device.

    Attributes
    ----------
    name : str
        As its driver gives it.
    is_cpu : bool
    has_double : bool
        Whether it has double precision, without which it is refused.
    memory : int
        In bytes.
    compute_units : int
        Cores of a CPU, or multiprocessors of a GPU.
    """

    name: str
    is_cpu: bool
    has_double: bool
    memory: int
    compute_units: int


def devices() -> list[Device]:
    """Return ``"cpu"``, then the CUDA devices, then those of OpenCL.

    The first of a kind is ``"cuda"`` or ``"opencl"``, and further ones are ``"cuda:1"`` and so on.
    To learn why a kind is missing, ask for it in a simulation.
    """
    host = ("cpu", "the host", True, True, _machine.memory(), os.cpu_count() or 1)
    found = []
    for option, *facts in (host, *_core.devices()):
        device = Device(option.removesuffix(":0"))
        vars(device).update(zip(Device.__annotations__, facts, strict=True))
        found.append(device)
    return found
