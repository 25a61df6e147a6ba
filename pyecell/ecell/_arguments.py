"""Brings users' arguments to the types that the core takes. The core checks what they mean."""

from __future__ import annotations

import math
import operator
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

from ecell import _core
from ecell._errors import ModelError, model_error
from ecell._text import printable

if TYPE_CHECKING:
    from ecell._core import Polymorph

DEFAULT_POINTS = 101
_MAX_NESTING = 32


class Options(TypedDict, total=False):
    """How a model is run: see `Model.configure`."""

    method: str | None
    assign: Mapping[str, str] | None
    rtol: float | None
    atol: float | None
    step: float | None
    max_step: float | None
    max_steps: int | None
    seed: int | None
    device: str | Sequence[str] | None
    threads: int | None


def wrong(what: str, expected: str, value: object) -> ModelError:
    return model_error(f"{what} must be {expected}, but is {reprlib.repr(value)}")


def real(what: str, value: Any) -> float:
    if not isinstance(value, (str, bytes)):
        try:
            return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise wrong(what, "a number", value)


def whole(what: str, value: Any, least: int = 0, bits: int = 64) -> int:
    """Return a whole number, which may be written like ``1e6``."""
    try:
        number = operator.index(value)
    except TypeError:
        if not real(what, value).is_integer():
            raise wrong(what, "a whole number", value) from None
        number = int(value)
    if number < least:
        raise wrong(what, f"at least {least}", value)
    if number >> bits:
        raise wrong(what, f"below 2**{bits}", value)
    return number


def text(what: str, value: object) -> str:
    if not isinstance(value, str):
        raise wrong(what, "a string", value)
    return printable(value)


def names(what: str, value: object) -> list[str]:
    """Return a list of names, of which a single string is one."""
    if type(value) is list:
        # One pass in C clears the usual list, which a short run would notice.
        try:
            if "".join(value).isascii():
                return value.copy()
        except TypeError:
            pass
    if isinstance(value, str):
        value = [value]
    if not isinstance(value, Iterable):
        raise wrong(what, "a list of names", value)
    each = f"each name in {what}"
    return [text(each, x) for x in value]


def items(what: str, value: Any) -> list[tuple[str, Any]]:
    if not hasattr(value, "items"):
        raise wrong(what, "a mapping of names to values", value)
    each = f"each name in {what}"
    return [(text(each, name), item) for name, item in value.items()]


def settings(given: object) -> list[tuple[str, float]]:
    """Convert the argument ``set`` of a single run."""
    pairs = [] if given is None else items("set", given)
    return [(name, real(name, value)) for name, value in pairs]


def reals(what: str, value: Any) -> list[float]:
    if isinstance(value, (str, bytes)) or not isinstance(value, Iterable):
        raise wrong(what, "a list of numbers", value)
    if hasattr(value, "ndim") and hasattr(value, "tolist"):
        if value.ndim != 1:
            raise wrong(what, "one-dimensional", value)
        value = value.tolist()
    each = f"each element of {what}"
    return [item if type(item) is float else real(each, item) for item in value]


def path(value: Any) -> bytes:
    try:
        encoded = os.fsencode(value)
    except (TypeError, UnicodeError):
        raise wrong("the path", "a string or a Path", value) from None
    if b"\0" in encoded:
        raise wrong("the path", "free of null characters", value)
    return encoded


def polymorph(what: str, value: Any, depth: int = 0) -> Polymorph:
    """Return a property's value as a float, an int, a str or nested tuples of them."""
    if isinstance(value, (float, bool)):
        return value
    if isinstance(value, str):
        return text(what, value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, int) and value.bit_length() < 64:
        return value
    if isinstance(value, (list, tuple)):
        if depth == _MAX_NESTING:
            raise model_error(f"{what} is nested more than {_MAX_NESTING} lists deep")
        return tuple(polymorph(what, item, depth + 1) for item in value)
    return real(what, value)


def properties(values: Mapping[str, object]) -> list[tuple[str, Polymorph]]:
    return [(name, polymorph(name, value)) for name, value in items("the properties", values)]


def _assignment(what: str, value: object) -> dict[str, str]:
    return {name: text(f"the method of {name}", method) for name, method in items(what, value)}


def _devices(what: str, value: object) -> str:
    """The core takes several devices as one text, with commas."""
    listed = names(what, value)
    if not listed:
        raise wrong(what, "a device or a list of some", value)
    return ",".join(listed)


_OPTIONS: dict[str, Callable[[str, Any], object]] = {
    "method": text,
    "assign": _assignment,
    "rtol": real,
    "atol": real,
    "step": real,
    "max_step": real,
    "max_steps": lambda what, value: whole(what, value, least=1),
    "seed": whole,
    "device": _devices,
    "threads": lambda what, value: whole(what, value, least=1, bits=16),
}


def options(given: Mapping[str, object]) -> _core.Options:
    """Convert the options that are not None."""
    converted = _core.Options()
    for name, value in plain_options(given).items():
        setattr(converted, name, value)
    return converted


def plain_options(given: Mapping[str, object]) -> dict[str, Any]:
    """Return the options that are not None, in Python's own types."""
    converted = {}
    for name, value in given.items():
        if name not in _OPTIONS:
            known = list(_OPTIONS)
            fix = _core.suggest(name, known, f"the options are {', '.join(known)}")
            raise model_error(f"the option '{name}' is not supported", fix)
        if value is not None:
            converted[name] = _OPTIONS[name](name, value)
    return converted


def duration(value: object) -> float:
    number = real("duration", value)
    if not 0 <= number < math.inf:
        raise wrong("duration", "finite and not negative", value)
    return number


def lack_of_memory(size: float) -> float | None:
    """Return the bytes that are available, if they are fewer than `size`."""
    # Asking the system costs more than a small request does.
    if size > 32e6 and (available := _core.available_memory()) < size:
        return available
    return None


def check_fits_in_memory(numbers: int, fix: str) -> None:
    """Refuse a result for which the system would sooner kill us than fail an allocation."""
    if (available := lack_of_memory(8 * numbers)) is not None:
        raise model_error(
            f"the result would take {8e-9 * numbers:,.1f} GB, "
            f"and {1e-9 * available:,.1f} GB of memory are available",
            fix,
        )


def width(simulator: _core.Simulator, select: list[str] | None) -> int:
    """Return the number of columns that a request will give."""
    return len(simulator.outputs() if select is None else select)


def request(
    simulator: _core.Simulator,
    length: object,
    points: object,
    times: object,
    select: object,
    given: Mapping[str, object],
) -> _core.Request:
    """Convert the arguments that `simulate` and `ensemble` share."""
    chosen = options(given) if given else None
    columns = None if select is None else names("select", select)
    if times is not None:
        if length is not None or points is not None:
            raise model_error("times cannot be given with duration or points")
        converted = simulator.request(columns, 0.0, 0)
        converted.times = listed = reals("times", times)
        if not listed:
            raise wrong("times", "a list of at least one time", times)
    elif length is None:
        raise model_error("there is no output grid", "give a duration, or a list of times")
    else:
        span = duration(length)
        count = DEFAULT_POINTS if points is None else whole("points", points, 2 if span else 1)
        if count > 10_000:
            numbers = count * (width(simulator, columns) + 2)
            check_fits_in_memory(numbers, "ask for fewer points, or select fewer names")
        converted = simulator.request(columns, span, count)
    if chosen is not None:
        converted.options = chosen
    return converted
