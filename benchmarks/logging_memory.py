"""Logs many samples, reads them all back, and tells the peak memory and the CPU time."""

import argparse
import resource
import sys
import time

import numpy as np
from ecell.ecs import Simulator

WINDOW = 500_000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=float, default=1e8)
    samples = int(parser.parse_args().samples)

    simulator = Simulator()
    simulator.createStepper("DiscreteTimeStepper", "tick").StepInterval = 1
    simulator.rootSystem.StepperID = "tick"
    simulator.createEntity("Variable", "Variable:/:x")
    third = simulator.createEntity("ExpressionAssignmentProcess", "Process:/:third")
    third.Expression, third.VariableReferenceList = "<t> / 3", [["x", ":.:x", 1]]
    logger = simulator.createLogger("Variable:/:x:Value")

    start = time.process_time()
    simulator.run(samples - 1)
    written = time.process_time()
    is_exact = logger.Size == samples
    for first in range(0, samples, WINDOW):
        times = np.arange(first, min(first + WINDOW, samples), dtype=float)
        is_exact &= np.array_equal(logger.getData(times[0], times[-1]).T, [times, times / 3])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(
        f"{samples:,} samples read back {'exactly' if is_exact else 'WRONGLY'}; peak {peak:.0f} MB"
    )
    print(f"CPU: {written - start:.1f} s to run, {time.process_time() - written:.1f} s to check")
    return 0 if is_exact else 1


if __name__ == "__main__":
    sys.exit(main())
