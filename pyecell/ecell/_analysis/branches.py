"""Follows a curve of steady states by pseudo-arclength, and locates its bifurcations.

Kuznetsov (2004), Elements of Applied Bifurcation Theory, chapter 10.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ecell import _core
from ecell._analysis import linear
from ecell._analysis.tables import Array
from ecell._errors import ModelError

_MOST_CORRECTIONS = 10
_LEAST_COSINE = 0.99  # of the turn in one step
_SHORTEST = 1e-7  # step, as a fraction of the longest
_UNBOUNDED = 1e12


@dataclass(frozen=True)
class Point:
    """A steady state. `u` is the unknowns, then the parameter's place in its range from 0 to 1."""

    u: Array
    tangent: Array
    eigenvalues: linear.Eigenvalues
    outputs: Array
    kind: str = ""

    @property
    def unstable(self) -> int:
        """The number of eigenvalues with a positive real part."""
        return int((self.eigenvalues.real > linear.rounding(self.eigenvalues)).sum())

    @property
    def critical(self) -> complex:
        """The eigenvalue that is nearest to the imaginary axis."""
        return complex(self.eigenvalues[np.abs(self.eigenvalues.real).argmin()])


class Tracer:
    """Traces the branches of one model in one parameter."""

    def __init__(
        self,
        analysis: _core.Analysis,
        parameter: str,
        ends: tuple[float, float],
        log: bool,
        points: int,
    ) -> None:
        self._analysis, self._parameter, self._ends, self._log = analysis, parameter, ends, log
        self._reduction = linear.Reduction(analysis, [parameter])
        self._is_species = np.array(self._reduction.layout.is_species, bool)
        self._longest = 1 / points
        self._sizes = np.zeros(len(self._is_species))

    def value(self, place: float) -> float:
        """Return the parameter's value at a place in its range, exactly at the ends."""
        low, high = self._ends
        if self._log:
            return float(low ** (1 - place) * high**place)
        return low * (1 - place) + high * place

    def place(self, value: float) -> float:
        low, high = self._ends
        if self._log:
            return math.log(value / low) / math.log(high / low)
        return (value - low) / (high - low)

    def observe(self, y: Array) -> None:
        """Take a steady state into the sizes by which lengths are measured."""
        sizes = np.abs(y)
        is_rounding = sizes < 1e-24 * sizes.max(initial=0)
        self._sizes = np.maximum(self._sizes, np.where(is_rounding, 0, sizes))

    def scales(self, u: Array) -> Array:
        known = self._sizes[self._sizes > 0]
        sizes = np.where(self._sizes > 0, self._sizes, known.min() if len(known) else 1)
        return np.append(np.abs(u[:-1]) + 0.1 * sizes, 0.5)

    def start(self, y: Array, place: float) -> Point | None:
        """Return the point at a steady state, heading for larger values of the parameter."""
        u = np.append(y, place)
        return self._correct(u, _last_axis(len(u)), self.scales(u))

    def holds(self, branch: list[Point], point: Point) -> bool:
        """Whether a point lies on a branch."""
        scales = self.scales(point.u)
        gaps = np.array([_gap(each, point, scales) for each in branch])
        steps = np.array([_gap(a, b, scales) for a, b in pairwise(branch)])
        return bool(gaps.min() < 1e-6 or (gaps[:-1] + gaps[1:] < 1.02 * steps).any())

    def trace(self, start: Point, sign: int) -> tuple[list[Point], str]:
        """Return the points that follow `start` in one direction, and why they end."""
        points = [replace(start, tangent=sign * start.tangent)]
        is_kept_positive = self._is_species & (start.u[:-1] >= 0)
        length, bound = 0.25 * self._longest, _UNBOUNDED * self.scales(start.u)
        while len(points) < 200 / self._longest:
            last = points[-1]
            if last.u[-1] == (last.tangent[-1] > 0):
                return points[1:], "range"
            scales, is_short = self.scales(last.u), length < _SHORTEST * self._longest
            found = self._advance(last, length, scales)
            is_negative = found is not None and bool(
                (found.u[:-1] < -1e-9 * scales[:-1])[is_kept_positive].any()
            )
            if found is None or is_negative or not (is_short or _is_simple(last, found)):
                if is_short:
                    return points[1:], "negative" if is_negative else "stalled"
                length /= 2
                continue
            if found.unstable != last.unstable:
                points.append(self._locate(last, found, scales))
            if len(points) > 4 and _passes(last, found, points[0], scales):
                return [*points[1:], points[0]], "closed"
            points.append(found)
            if (np.abs(found.u) > bound).any():
                return points[1:], "unbounded"
            self.observe(found.u[:-1])
            length = min(1.5 * length, 4 * self._longest)
        return points[1:], "stalled"

    def _equations(self, u: Array) -> tuple[Array, Array, Array]:
        """Return F(u), its derivative, and the model's own Jacobian."""
        low, high = self._ends
        y, value = u[:-1], self.value(float(u[-1]))
        rates, slopes, start, start_slopes = self._analysis.move(self._parameter, value, y)
        jacobian = self._analysis.jacobian()
        owners, laws = self._reduction.owners, self._reduction.laws
        rates[owners], slopes[owners] = laws @ (y - start), -laws @ start_slopes
        speed = value * math.log(high / low) if self._log else high - low
        matrix = np.column_stack([jacobian, speed * slopes])
        matrix[owners, :-1] = laws
        return rates, np.where(np.isfinite(matrix), matrix, 0), jacobian

    def _correct(self, u: Array, normal: Array, scales: Array) -> Point | None:
        """Find the steady state in the plane through u to which `normal` is at right angles."""
        border, previous, place = normal / scales, math.inf, u[-1]
        for _ in range(_MOST_CORRECTIONS):
            try:
                rates, matrix, jacobian = self._equations(u)
                matrix = np.vstack([matrix * scales, border])
                sides = np.column_stack([np.append(-rates, 0), _last_axis(len(u))])
                sizes = np.abs(matrix).max(axis=1, keepdims=True, initial=1e-300)
                step, tangent = linear.solve(matrix / sizes, sides / sizes).T
            except (ModelError, np.linalg.LinAlgError):
                return None
            size = float(np.abs(step).max())
            # Corrections that are small and no longer shrink are rounding error.
            if size < 1e-12 or 0.7 * previous < size < 1e-6:
                eigenvalues = self._reduction.eigenvalues(jacobian)
                return Point(u, tangent * scales, eigenvalues, self._analysis.read())
            if not size < min(previous, 1):
                return None
            u, previous = u + step * scales, size
            if not normal[:-1].any():
                u[-1] = place
        return None

    def _advance(self, last: Point, length: float, scales: Array) -> Point | None:
        direction = last.tangent / np.linalg.norm(last.tangent / scales)
        guess = last.u + min(length, self._longest / max(abs(direction[-1]), 1e-300)) * direction
        found = self._correct(guess, direction, scales) if 0 <= guess[-1] <= 1 else None
        beyond = guess if found is None else found.u
        if not 0 <= beyond[-1] <= 1:
            end = float(beyond[-1] > 1)
            guess = last.u + (beyond - last.u) * (end - last.u[-1]) / (beyond[-1] - last.u[-1])
            guess[-1] = end
            found = self._correct(guess, _last_axis(len(guess)) * (2 * end - 1), scales)
        if found is None or np.linalg.norm((found.u - guess) / scales) > 0.3 * length:
            return None
        # A turn that shorter steps do not straighten is a corner, as a switch makes.
        is_corner = length < 1e-4 * self._longest
        return (
            found
            if is_corner or _cosine(found.tangent, direction, scales) > _LEAST_COSINE
            else None
        )

    def _locate(self, before: Point, after: Point, scales: Array) -> Point:
        """Bisect for where the number of unstable eigenvalues changes, and say what that is."""
        turns = before.tangent[-1] * after.tangent[-1] < 0
        is_even = (after.unstable - before.unstable) % 2 == 0
        normal = (after.u - before.u) / np.linalg.norm((after.u - before.u) / scales)
        while np.linalg.norm((after.u - before.u) / scales) > 1e-11:
            middle = self._correct((before.u + after.u) / 2, normal, scales)
            if middle is None or _gap(before, middle, scales) > 0.9 * _gap(before, after, scales):
                break
            before, after = (
                (middle, after) if middle.unstable == before.unstable else (before, middle)
            )
        found = min(before, after, key=lambda point: abs(point.critical.real))
        is_hopf = is_even and found.critical.imag != 0
        return replace(found, kind="hopf" if is_hopf else "fold" if turns else "branch")


def _last_axis(size: int) -> Array:
    axis = np.zeros(size)
    axis[-1] = 1
    return axis


def _gap(a: Point, b: Point, scales: Array) -> float:
    return float(np.linalg.norm((a.u - b.u) / scales))


def _cosine(a: Array, b: Array, scales: Array) -> float:
    a, b = a / scales, b / scales
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b)))


def _is_simple(before: Point, after: Point) -> bool:
    """Whether at most one bifurcation seems to lie between two points."""
    change = abs(after.unstable - before.unstable)
    if before.tangent[-1] * after.tangent[-1] < 0:
        return change < 2
    return change < 2 or (change == 2 and before.critical.imag * after.critical.imag != 0)


def _passes(before: Point, after: Point, start: Point, scales: Array) -> bool:
    """Whether a step goes through the start of its branch, in the same direction."""
    detour = _gap(before, start, scales) + _gap(start, after, scales)
    is_along = _cosine(after.tangent, start.tangent, scales) > 0.9
    return is_along and detour < 1.02 * _gap(before, after, scales)
