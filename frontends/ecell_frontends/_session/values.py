"""Reads the values of options. Each function is a ``type`` for argparse."""

import argparse


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 1.5 or 2e-3") from None


def seconds(text: str) -> float:
    if not number(text) >= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")
    return float(text)


def whole(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        if not number(text).is_integer():
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number") from None
        return int(float(text))


def names(text: str) -> list[str]:
    listed = [name.strip() for name in text.split(",")]
    if not all(listed):
        raise argparse.ArgumentTypeError(f"{text!r} has an empty name")
    return listed


def pair(text: str) -> tuple[str, str]:
    name, _, value = map(str.strip, text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


def setting(text: str) -> tuple[str, float]:
    name, value = pair(text)
    return name, number(value)


def span(text: str) -> tuple[str, list[str]]:
    """Split ``NAME=A:B`` and the like. A name may have colons of its own."""
    name, _, fields = map(str.strip, text.partition("="))
    if not name or not fields:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=LOW:HIGH")
    return name, [field.strip() for field in fields.split(":")]
