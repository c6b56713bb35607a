"""Argument checks. Each refusal names the argument, the value and the rule."""

import math
import numbers
import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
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
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            return np.array(array, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise refusal(name, values, "an array of real numbers")


def start(x0: Start, nodes: Sequence[Hashable], name: str = "x0") -> Floats:
    """Return one finite value per agent, in the order of `nodes`."""
    if isinstance(x0, Mapping):
        known = set(nodes)
        faults = {
            "lacks the agents": [node for node in nodes if node not in x0],
            "names unknown agents": [node for node in x0 if node not in known],
        }
        if found := [f"{fault} {listing(names)}" for fault, names in faults.items() if names]:
            raise ValueError(f"{name} " + ", and ".join(found))
        x0 = [x0[node] for node in nodes]
    x = real_array(name, x0)
    if x.shape != (len(nodes),):
        raise ValueError(
            f"{name} must have length {len(nodes)}, one value per agent, got shape {x.shape}"
        )
    if not (fine := np.abs(x) <= LARGEST_VALUE).all():
        i = int(fine.argmin())
        rule = f"finite (no NaN) and at most {LARGEST_VALUE:g} in size"
        raise ValueError(f"{name} must be {rule}, got {x[i]} for agent {nodes[i]!r}")
    return x


def memory(what: str, size: int, instead: str) -> None:
    if size > MEMORY_LIMIT:
        raise ValueError(
            f"{what} would take {size / 2**30:,.1f} GiB, "
            f"over the memory limit of {MEMORY_LIMIT / 2**30:g} GiB. {instead}"
        )
