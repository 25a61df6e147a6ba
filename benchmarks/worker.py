"""Runs a tool in a process of its own, so that a crash or a hang costs only one model."""

import contextlib
import multiprocessing
import os
import signal
from pathlib import Path

import numpy as np
from tools import Tolerance

# Half decades, from loose to tight.
RTOLS = [10 ** (-half / 2) for half in range(4, 23)]
TIME_LIMIT = 15.0  # seconds, for any one request


class ToolError(Exception):
    """A tool cannot do what was asked."""


def error(values, expected):
    """Return the worst column's largest difference, over its largest expected magnitude."""
    magnitude = np.abs(expected).max(axis=0)
    scale = np.maximum(magnitude, max(1e-9 * magnitude.max(), np.finfo(float).tiny))
    return (np.abs(np.asarray(values) - expected).max(axis=0) / scale).max()


def reference(tool):
    """Return the tool's solution at the tightest tolerance that it can bear."""
    for rtol, atol in ((1e-12, 1e-20), (1e-11, 1e-16), (1e-10, 1e-13)):
        try:
            values = np.array(tool.solve(Tolerance(rtol, atol)))
        except RuntimeError:
            continue
        if np.isfinite(values).all():
            return values
    raise ToolError("no finite reference")


def calibrate(tool, expected, target):
    """Return the loosest tolerance that is within `target`, and the error that it has."""
    found = [_loosest(tool, ratio, expected, target) for ratio in tool.atol_ratios]
    found = [pair for pair in found if pair]
    if not found:
        raise ToolError("misses the target at every tolerance")
    return min(found, key=lambda pair: tool.time_simulation(pair[0], budget=0.003))


def _loosest(tool, atol_ratio, expected, target):
    for rtol in RTOLS:
        tolerance = Tolerance(rtol, atol_ratio and rtol * atol_ratio)
        try:
            achieved = error(tool.solve(tolerance), expected)
        except Exception:
            continue
        if achieved <= target:
            return tolerance, float(achieved)
    return None


def peak_memory(_tool):
    """Return the most bytes that this process has held."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def _serve(tool_class, connection):
    # A tool may start programs of its own, which have to end with it.
    os.setpgid(0, 0)
    # Solvers print their complaints, and calibration provokes many.
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    tool = tool_class()
    while True:
        function, arguments = connection.recv()
        try:
            call = getattr(type(tool), function) if isinstance(function, str) else function
            connection.send(call(tool, *arguments))
        except Exception as failure:
            connection.send(ToolError(" ".join(str(failure).split())))


class Worker:
    """Calls a method of a tool, or a function of it, in the tool's process."""

    def __init__(self, tool_class):
        self.name = tool_class.name
        self._tool_class = tool_class
        self._process = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop()

    def __call__(self, function, *arguments):
        if self._process is None:
            self._start()
        try:
            self._connection.send((function, arguments))
            if not self._connection.poll(TIME_LIMIT):
                self._stop()
                raise ToolError(f"{self.name}: takes over {TIME_LIMIT:g} s")
            answer = self._connection.recv()
        except (EOFError, ConnectionError):
            self._stop()
            raise ToolError(f"{self.name}: crashes") from None
        if isinstance(answer, ToolError):
            raise ToolError(f"{self.name}: {answer}")
        return answer

    def _start(self):
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(self._tool_class, theirs), daemon=True)
        self._process.start()
        theirs.close()

    def _stop(self):
        if self._process is not None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._process.join()
            self._process = None
