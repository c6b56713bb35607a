"""Tables of sensor positions."""

import numpy as np
from scipy import sparse

from zoomlib import checks
from zoomlib.network import within_radius
from zoomlib.readers import numerals
from zoomlib.readers.numerals import is_fraction, is_number
from zoomlib.readers.source import Found
from zoomlib.readers.table import SAMPLE, TOP, Row, Table, word

AXES = (
    {"x", "xm", "xpos", "posx", "xcoord", "easting", "lon", "lng", "long", "longitude"},
    {"y", "ym", "ypos", "posy", "ycoord", "northing", "lat", "latitude"},
    {"z", "zm", "zpos", "posz", "zcoord"},
)
NAME_HEADINGS = {"name", "id", "node", "agent", "sensor", "mote", "label", "station"}


def named_axes(row: Row) -> list[int]:
    """Return the columns that `row` heads as x, y and perhaps z, or nothing."""
    found = [[i for i, cell in enumerate(row) if word(cell) in axis] for axis in AXES]
    return [columns[0] for columns in found if columns] if found[0] and found[1] else []


def seem_positions(table: Table) -> bool:
    """Whether a table read without a radius has coordinates where an edge list has names."""
    top = [row for row in table.rows[:SAMPLE] if len(row) > 1]
    for row, below in zip([table.remarked_header(), *top[:TOP]], top, strict=False):
        if (axes := named_axes(row)) and all(len(below) > i and is_number(below[i]) for i in axes):
            return len(row) > 2 or any(is_fraction(cell) for other in top for cell in other)
    if not any(is_fraction(row[1]) for row in top):
        return False
    firsts = {row[0] for row in table.rows}
    strangers = {row[1] for row in top if is_fraction(row[1])} - firsts
    return len(firsts) == len(table.rows) and len(strangers) > 1


def read_positions(table: Table, radius: float, header: bool | None, decimal: str | None) -> Found:
    def is_data(row: Row) -> bool:
        numbers = sum(map(is_number, row))
        return (
            (len(row) > 1 and is_number(row[0]))
            or (numbers and len(row) == table.width)
            or numbers > 1
        )

    first = (
        0 if header is False else next((i for i, r in enumerate(table.rows[:TOP]) if is_data(r)), 0)
    )
    first = max(first, int(bool(header)))
    headed = first > 0 and len(table.rows[first - 1]) > 1
    heading = table.rows[first - 1] if headed else table.remarked_header()
    body = table.below(first, titles=first - headed)
    if axes := named_axes(heading):
        others = [i for i in range(len(heading)) if i not in axes]
        label = next(
            (i for i in others if word(heading[i]) in NAME_HEADINGS), others[0] if others else None
        )
        if word(heading[axes[1]]).startswith("lat"):
            table.source.assume(
                "Longitude and latitude were read as a plane: radius is in degrees."
            )
    else:
        if headed:
            table.source.assume(f"Read line {table.lines[first - 1]} as a header.")
        label, axes = _unheaded_columns(body)
    width = max(len(heading), body.width)
    if width > len(axes) + (label is not None):
        table.source.notes.append("Columns other than the name and the coordinates are not used.")
    names: dict[str, int] = {}
    for i, row in enumerate(body.rows):
        if not max(*axes, label or 0) < len(row) <= width:
            raise body.fault(i, f"expected {width} cells, got {checks.listing(row)}")
        name = str(i) if label is None else row[label]
        if not name or names.setdefault(name, i) != i:
            raise body.fault(i, f"the name {name!r} is blank or repeated")
    cells = [row[axis] for row in body.rows for axis in axes]
    lines = [line for line in body.lines for _ in axes]
    points = numerals.column(table.source, cells, lines, decimal, table.delimiter).reshape(
        -1, len(axes)
    )
    return Found(
        list(names), sparse.coo_array(within_radius(points, radius)), True, np.array(points)
    )


def _unheaded_columns(body: Table) -> tuple[int | None, list[int]]:
    if body.width == 2:
        return None, [0, 1]
    row = next(row for row in body.rows if len(row) == body.width)
    if (
        body.width < 2
        or any(is_fraction(row[0]) for row in body.rows)
        or any(map(is_number, row[4:]))
    ):
        raise body.source.fault(
            "cannot tell which columns are coordinates. Add a header: name, x, y."
        )
    if body.width > 3 and is_number(row[3]):
        body.source.assume("Read the columns as name, x, y, z. If that is wrong, add a header.")
        return 0, [1, 2, 3]
    return 0, [1, 2]
