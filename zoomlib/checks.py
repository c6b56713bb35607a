"""Argument checks. Each refusal names the argument, the value and the rule."""

import math
import numbers
import os
import reprlib
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Start = ArrayLike | Mapping[Any, float]

MEMORY_LIMIT = 2 * 2**30
LARGEST_VALUE = 1e280  # leaves room to detect divergence before anything overflows


def refusal(name: str, value: object, rule: str) -> ValueError:
    shown = value.item() if isinstance(value, np.generic) else value
    return ValueError(f"{name} must be {rule}, got {reprlib.repr(shown)}")


def warn(message: str) -> None:
    """Warn, and point to the line of the user's code that called the library."""
    package = os.path.dirname(__file__) + os.sep
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    warnings.warn(message, UserWarning, stacklevel=level)


def integer(name: str, value: Any, least: int = 1, most: int = 2**52) -> int:
    rule = "a positive integer" if least == 1 else f"an integer of at least {least}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise refusal(name, value, rule)
    if int(value) > most:
        raise refusal(name, value, f"at most {most:,}")
    return int(value)


def between(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """Return `value` as a float, if it lies in the open interval."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not low < float(value) < high
    ):
        above = f"a finite number above {low:g}"
        inside = f"a number strictly between {low:g} and {high:g}"
        raise refusal(name, value, above if high == math.inf else inside)
    return float(value)


def share(name: str, value: Any, kind: str = "a number") -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) < 1:
        raise refusal(name, value, f"{kind} in [0, 1)")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refusal(name, value, "True or False")
    return bool(value)


def listing(names: Iterable[object], most: int = 10) -> str:
    items = list(names)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(repr, items[:most])) + rest


def real_array(name: str, values: Any) -> Floats:
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(
            f"{name} must have no masked value, got {np.ma.count_masked(values):,}. "
            "Fill them in, or leave those agents out of the network."
        )
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            return np.array(array, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise refusal(name, values, "an array of real numbers")


def memory(what: str, size: int, instead: str) -> None:
    if size > MEMORY_LIMIT:
        raise ValueError(
            f"{what} would take {size / 2**30:,.1f} GiB, "
            f"over the memory limit of {MEMORY_LIMIT / 2**30:g} GiB. {instead}"
        )
