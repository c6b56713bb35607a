"""The one rule by which a table is read.

Each way to read it is a `Reading`, weighed by the signs in the content. `choose` takes the one
that is clearly the best, or else refuses, and names the argument that would settle it.
"""

from collections.abc import Hashable, Iterable
from typing import Generic, NamedTuple, TypeVar

from zoomlib.readers.table import Table

# The weights of signs. A reading must lead by one clear sign, so a hint alone never decides.
HINT, SIGN, PROOF = 1.5, 3.0, 12.0

T = TypeVar("T")


class Reading(NamedTuple, Generic[T]):
    weight: float
    result: T
    argument: str  # what a user passes to get it, such as "kind='edges'"
    outcome: Hashable = None  # readings that share one come to the same thing


def choose(table: Table, readings: Iterable[Reading[T]], doubt: str) -> T:
    """Return the result of the best reading, if it leads every different one by a `SIGN`."""
    best, *others = sorted(readings, key=lambda reading: -reading.weight)
    rivals = [
        other
        for other in others
        if best.weight - other.weight < SIGN
        and (best.outcome is None or other.outcome != best.outcome)
    ]
    if rivals:
        raise ask(table, doubt, *(reading.argument for reading in [best, *rivals[:3]]))
    return best.result


def ask(table: Table, doubt: str, *arguments: str) -> ValueError:
    return table.source.fault(
        f"{doubt}. Pass {' or '.join(dict.fromkeys(arguments))}.{table.preview()}"
    )
