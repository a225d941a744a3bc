"""Checks on single arguments. Each error names the argument, its value and what would do."""

import sys
import warnings
from collections.abc import Callable, Collection
from contextlib import suppress
from numbers import Integral, Real
from types import FrameType
from typing import TypeVar, cast

_Choice = TypeVar("_Choice", bound=str)


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """Return `value` as an int in [low, high]. A whole float such as 1e9 will do."""
    if type(value) is int and low <= value and (high is None or value <= high):
        return value  # the usual case, without the slow test for a Real
    if isinstance(value, Real) and not isinstance(value, bool):
        number = int(value) if isinstance(value, Integral) else float(value)
        if number % 1 == 0 and low <= number and (high is None or number <= high):
            return int(number)
    allowed = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    raise ValueError(f"{name}={value!r} is not allowed: give a whole number {allowed}")


def real_number(name: str, value: object, low: float, high: float, ends: str = "[]") -> float:
    """Return `value` as a float in the interval whose brackets are `ends`. NaN lies in none."""
    if isinstance(value, Real) and not isinstance(value, bool):
        at_a_closed_end = (ends[0] == "[" and value == low) or (ends[1] == "]" and value == high)
        if at_a_closed_end or (not value <= low and value < high):
            with suppress(OverflowError):  # an int may be too large for a float
                return float(value)
    raise ValueError(
        f"{name}={value!r} is not allowed: give a number in {ends[0]}{low:g}, {high:g}{ends[1]}"
    )


def one_of(name: str, value: object, choices: Collection[_Choice]) -> _Choice:
    """Return `value` if it is one of the named choices."""
    if isinstance(value, str) and value in choices:
        return cast(_Choice, value)
    raise ValueError(f"{name}={value!r} is unknown: choose from {', '.join(map(repr, choices))}")


def optional_seed(seed: object) -> int | None:
    """Return `seed` as a non-negative int, or None for fresh entropy."""
    return None if seed is None else whole_number("seed", seed, 0)


def checked_progress(progress: Callable[[float], None] | None) -> Callable[[float], None]:
    """Return the function that is told the share of the work done; for None, an idle one."""
    if not (progress is None or callable(progress)):
        raise TypeError(f"progress={progress!r} is not a function: give one that takes a float")
    return progress or (lambda _: None)


def warn(message: str) -> None:
    """Warn, and point at the line that called into this package."""
    warnings.warn(message, stacklevel=callers_level())


def callers_level() -> int:
    """The `stacklevel` of the nearest caller outside this package."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    return level
