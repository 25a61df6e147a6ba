"""Tests a device, and times it against the CPU."""

from __future__ import annotations

import time

import ecell
from ecell._device_checks import CHECKS, binding_network
from ecell._errors import plain_error
from ecell_frontends._status import FAILED_SIMULATION

_SPECIES = 12_000


def report(device: str) -> int:
    """Print the outcome of each check and then the times, and return the exit status."""
    if device == "cpu":
        raise plain_error("--check-device compares a device with the CPU: give cuda or opencl")
    # An absent device is an error here. While this model lasts, so do the compiled kernels.
    first = ecell.Builder().ode("x", "-x", initial=1).build(device=device)
    first.run(1)
    found = next(each for each in ecell.devices() if each == device.removesuffix(":0"))
    print(f"{device}: {found.name}, {found.compute_units} units, {found.memory / 2**30:.1f} GiB")

    failures = 0
    for check in CHECKS:
        try:
            part = check(device)
            has_passed, detail = part <= 1, f"{part:.2g} of the error allowed"
        except ecell.Error as problem:
            has_passed, detail = False, str(problem)
        failures += not has_passed
        name = check.__name__.replace("_", " ")
        print(f"  {'ok  ' if has_passed else 'FAIL'}  {name}: {detail}", flush=True)
    if failures:
        print(f"{failures} of {len(CHECKS)} checks failed")
        return FAILED_SIMULATION
    _benchmark(device)
    print(f"all {len(CHECKS)} checks passed")
    return 0


def _benchmark(device: str) -> None:
    print(f"A network of {_SPECIES:,} species and {4 * _SPECIES:,} reactions, once compiled:")
    model = binding_network(_SPECIES, decades=1)
    for method, duration in (("dopri5", 2), ("bdf", 0.02)):
        seconds = []
        for each in ("cpu", device):
            model.simulate(1e-9, points=2, method=method, device=each)
            start = time.perf_counter()
            model.simulate(duration, points=2, method=method, device=each)
            seconds.append(time.perf_counter() - start)
        print(f"  {method}: {seconds[1]:.3f} s, and {seconds[0]:.3f} s on the CPU", flush=True)
