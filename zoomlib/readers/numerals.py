"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from zoomlib import checks
from zoomlib.checks import Floats
from zoomlib.readers.source import Source

TIDY = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "'": " ", "’": " "})
STYLES = {
    point: re.compile(
        rf"[+-]?(?=[{point}]?\d)(\d*|[1-9]\d{{0,2}}([{group} ]\d{{3}})+)"
        rf"([{point}]\d*)?([eE][+-]?\d+)?"
    )
    for point, group in (".,", ",.")
}


def parse(cell: str, point: str) -> float | None:
    """Read `cell` with `point` as the decimal mark, and the other mark grouping thousands."""
    cell = cell.translate(TIDY).strip()
    if not STYLES[point].fullmatch(cell):
        return None
    return float(cell.replace(" ", "").replace("," if point == "." else ".", "").replace(",", "."))


def number(cell: str) -> float | None:
    """Read `cell` in either style, where only its being a number, or zero, matters."""
    value = parse(cell, ".")
    return parse(cell, ",") if value is None else value


def is_number(cell: str) -> bool:
    return cell.isdecimal() or number(cell) is not None


def is_fraction(cell: str) -> bool:
    return not cell.isdecimal() and (number(cell) or 0) % 1 != 0


def column(
    source: Source, cells: Sequence[str], lines: Sequence[int], decimal: str | None, delimiter: str
) -> Floats:
    """Read finite numbers that share one decimal mark, which they may settle between them."""
    if decimal not in (None, ".", ","):
        raise checks.refusal("decimal", decimal, "'.' or ','")
    readings = {point: [parse(cell, point) for cell in cells] for point in decimal or ".,"}
    for i, line in enumerate(lines):
        if not any(v[i] is not None and math.isfinite(v[i] or 0) for v in readings.values()):
            raise source.fault(f"expected a finite number, got {cells[i]!r}", line)
    fitting = {point: values for point, values in readings.items() if None not in values}
    if not fitting:
        i = max(values.index(None) for values in readings.values())
        raise source.fault(f"{cells[i]!r} has another decimal mark than the rows above", lines[i])
    # Where both styles fit, every mark stands before exactly three digits.
    marked = [i for i, cell in enumerate(cells) if "," in cell]
    if len(fitting) == 2 and marked and delimiter != ";":
        raise source.fault(
            f"the comma in {cells[marked[0]]!r} may mark decimals or thousands. "
            "Pass decimal=',' or decimal='.'.",
            lines[marked[0]],
        )
    return np.array(fitting["," if ("," in fitting and marked) or "." not in fitting else "."])
