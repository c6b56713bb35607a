"""Tables of sensor positions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from zoomlib import checks
from zoomlib.network import within_radius
from zoomlib.readers import headings, numerals
from zoomlib.readers.numerals import is_fraction, is_number, number, whole_numbers
from zoomlib.readers.questions import Question
from zoomlib.readers.source import MOST_LINKS, Found
from zoomlib.readers.table import SAMPLE, Row, Table, counts_rows, distinct, word, words

AXES = (
    {"x", "xm", "px", "xpos", "posx", "xcoord", "easting", "lon", "lng", "long", "longitude"},
    {"y", "ym", "py", "ypos", "posy", "ycoord", "northing", "lat", "latitude"},
    {"z", "zm", "pz", "zpos", "posz", "zcoord"},
)


def headed(row: Row) -> list[int]:
    """Return the columns that `row` heads as x, y and perhaps z, or nothing."""
    found = []
    for axis in AXES:
        exact = [i for i, cell in enumerate(row[:SAMPLE]) if word(cell) in axis]
        loose = [i for i, cell in enumerate(row[:SAMPLE]) if axis.intersection(words(cell))]
        found.append(exact[:1] or (loose if len(loose) == 1 else []))
    x, y, z = found
    if not x or not y or x == y:
        return []
    if _in_degrees(row[y[0]]):
        return x + y  # a height would be in other units
    return x + y + z


def read_positions(
    table: Table, radius: Any, header: bool | None, decimal: str | None, columns: Any
) -> Found:
    """Read a point for each agent, and link those within `radius` of each other."""
    if header is None and table.rows[0] == ("0", "1") and table.delimiter == ",":
        if not any(cell.isdecimal() for row in table.rows[1:SAMPLE] for cell in row):
            header = True
        else:
            doubt = "its first row may be a point, or the header of pandas"
            raise Question(table, doubt, {"header": False}, {"header": True})
    body = headings.split(
        table, header, headings.recognizer(table, columns, headed)
    ).without_totals()
    width = body.span
    axes = [body.find("columns", name) for name in columns or ()] or headed(body.heading)
    axes = axes or _usual_axes(body)
    if len(set(axes)) < len(axes):
        raise checks.refusal("columns", columns, "different columns")
    label = _name_column(body, [i for i in range(width) if i not in axes])
    for i, row in enumerate(body.rows):
        if not max(*axes, label or 0) < len(row) <= width:
            raise body.fault(i, f"expected {width} cells, got {checks.listing(row)}")
    names = [str(i) for i in range(len(body.rows))] if label is None else body.column(label)
    if "e" in names[0]:  # NumPy writes 1 as 1.0e+00
        names = whole_numbers(names)
    body.require_names(names)
    seen = {""}
    for i, name in enumerate(names):
        if name in seen:
            raise body.fault(i, f"the name {name!r} is blank or repeated")
        seen.add(name)
    cells = [row[axis] for row in body.rows for axis in axes]
    lines = np.repeat(body.lines, len(axes))
    points = numerals.column(table.source, cells, lines, decimal, table.delimiter)
    points = points.reshape(-1, len(axes))
    if any(_in_degrees(body.title(axis)) for axis in axes):
        table.source.assume("Longitude and latitude were read as a plane: radius is in degrees.")
    how = f"positions in the columns {checks.listing(map(body.label, axes))}, linked within "
    how += f"{radius:g} and named by {'row' if label is None else repr(body.label(label))}"
    links = sparse.coo_array(within_radius(points, radius, MOST_LINKS // 2))
    return Found(names, links, True, points, how, body=body, columns=tuple(axes))


def _in_degrees(heading: str) -> bool:
    return not {"lat", "latitude"}.isdisjoint(words(heading))


def _usual_axes(body: Table) -> list[int]:
    """Take the columns as "x y", "name x y" or "name x y z", or ask."""
    cells = {i: body.column(i)[:SAMPLE] for i in range(min(body.width, SAMPLE))}
    numeric = [
        i
        for i, column in cells.items()
        if 2 * sum(map(is_number, column)) > len(column)
        and not (headings.is_index(body, i) or headings.is_name(body.title(i)))
    ]
    if len(numeric) < 2:
        raise Question(body, "it has no two columns of coordinates")
    unheaded = not body.heading or headings.numbers_columns(body.heading)
    rows_are_labelled_as_axes = bool(headed(tuple(cells[0])))
    is_short_and_wide = len(body.rows) <= 3 and len(numeric) > 4
    if is_short_and_wide and (unheaded or rows_are_labelled_as_axes):
        doubt = "its positions may run along rows. Transpose it to a row for each agent, if they do"
        if rows_are_labelled_as_axes:
            raise Question(body, doubt)
        doubt += ". If they do not, say which columns hold them"
        raise Question(body, doubt, {"columns": tuple(map(body.label, numeric[:2]))})

    def could_name(i: int) -> bool:
        return distinct(cells[i]) and not any(map(is_fraction, cells[i]))

    def spread(i: int) -> float:
        return float(np.ptp([number(cell) or 0 for cell in cells[i]]))

    # The first column of numbers names the agents if it can, unless names have come before it.
    has_names = numeric[0] > 0
    still_needs_names = not has_names or headings.is_index(body, 0)
    if len(numeric) > 2 and could_name(numeric[0]) and still_needs_names:
        has_names = True
        numeric = numeric[1:]
    if len(numeric) == 2:
        return numeric

    x, y, z = numeric[:3]
    x_is_like_an_id = could_name(x) and all(map(str.isdecimal, cells[x]))
    is_name_x_y_z = len(numeric) == 3 and unheaded and has_names
    if x_is_like_an_id and any(map(is_fraction, cells[y])):
        choices = [[y, z], numeric[1:4], [x, y, z]]
    elif is_name_x_y_z and not spread(z) > 10 * max(spread(x), spread(y)):
        return numeric
    else:
        choices = [[x, y], [x, y, z], numeric[-2:]]  # the third may be a reading, or in other units
    answers = ({"columns": tuple(map(body.label, axes))} for axes in choices)
    raise Question(body, "the coordinates could be in several columns", *answers)


def _name_column(body: Table, others: Sequence[int]) -> int | None:
    """Return the column that best names the agents. The network does not depend on the choice."""

    def merit(i: int) -> tuple[bool, ...]:
        """Return what speaks for column `i`, weightiest first. The first item is a must."""
        cells = body.column(i)
        heading = body.title(i)
        unique = distinct(cells) and not any(map(is_fraction, cells[:SAMPLE]))
        has_usual_heading = word(heading) in headings.NAMES
        usable = unique or has_usual_heading or (i == 0 and not body.heading)
        numbers_rows = headings.is_index(body, i) or (cells[0] in "01" and counts_rows(cells))
        if has_usual_heading:
            return usable, True, True, True
        return usable, False, not numbers_rows, headings.is_name(heading)

    best = max(others[:SAMPLE], key=merit, default=None)
    return best if best is not None and merit(best)[0] else None
