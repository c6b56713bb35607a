"""The agents' starting values."""

import os
import re
import unicodedata
from collections.abc import Container

import numpy as np

from zoomlib import checks
from zoomlib.checks import Floats
from zoomlib.network import Network, require_network
from zoomlib.readers import numerals
from zoomlib.readers.numerals import is_number
from zoomlib.readers.positions import NAME_HEADINGS
from zoomlib.readers.source import Source
from zoomlib.readers.table import TOP, Row, Table, read_table, word

VALUE_HEADINGS = {"value", "values", "reading", "x0"}


def read_values(
    path: str | os.PathLike[str],
    net: Network,
    *,
    column: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comments: bool | None = None,
    encoding: str | None = None,
) -> Floats:
    """Read a start for `net` from a text table, and return it in the order of ``net.nodes``.

    The table has one column of numbers in that order, or names and values in any order.
    `column` picks the values by their heading where there are several; the other options are
    those of `read_network`.
    """
    require_network(net)
    source = Source(path, encoding)
    if source.path.suffix.lower() in (".xlsx", ".xls", ".ods", ".npy", ".mat", ".json", ".pkl"):
        raise source.fault("values must be a text table. Save them as CSV.")
    text, names = source.text(), [str(node) for node in net.nodes]
    # One name may be saved with composed accents and the other with separate ones.
    known = {
        unicodedata.normalize(form, n): n
        for n in [*names, *net.left_out]
        for form in ("NFC", "NFD")
    }
    known |= {name: name for name in [*names, *net.left_out]}
    table = read_table(source, text, delimiter, comments, known)
    if (
        delimiter is None
        and table.delimiter == ","
        and (other := _decimal_commas(table, known, len(net)))
    ):
        table = read_table(source, text, other, comments, known)

    if (
        len(table.rows) == 1
        and len(row := table.rows[0]) == len(net) > 2
        and all(map(is_number, row))
    ):
        return numerals.column(source, row, table.lines * len(row), decimal, table.delimiter)
    heading, body = _split(table, known)
    label, value = (
        (None, 0)
        if body.width == 1 and len(heading) < 2
        else _columns(heading, body, known, column)
    )
    width = max(len(heading), body.width)
    for i, row in enumerate(body.rows):
        if not max(value, label or 0) < len(row) <= width:
            raise body.fault(
                i, f"expected {width} cell{'s' * (width > 1)}, got {checks.listing(row)}"
            )
    numbers = numerals.column(
        source, [row[value] for row in body.rows], body.lines, decimal, table.delimiter
    )
    if label is None:
        if len(numbers) != len(net):
            raise source.fault(
                f"it has {len(numbers):,} values for {len(net):,} agents. "
                "Give one for each, or add a column of names."
            )
        return numbers

    given: dict[str, float] = {}
    for i, row in enumerate(body.rows):
        if (name := known.get(row[label], row[label])) in given:
            raise body.fault(i, f"{name!r} has a value already")
        given[name] = numbers[i]
    if unused := [name for name in net.left_out if given.pop(name, None) is not None]:
        source.assume(f"Not used, as they lie outside the largest part: {checks.listing(unused)}.")
    return np.array(checks.start(given, names, source.path.name))


def _decimal_commas(table: Table, known: Container[str], agents: int) -> str | None:
    """Return the true separator, if the commas that split the rows are decimal marks."""
    rows = [
        row
        for row in table.rows
        if len(row) <= 2 and re.fullmatch(r"[-−+]?\d+([eE][-+]?\d+)?", row[-1])
    ]
    if not rows or 2 * len({row[0] for row in rows if len(row) == 2 and row[0] in known}) > len(
        rows
    ):
        return None
    if all(is_number(",".join(row)) for row in rows) and len(rows) == agents:
        first = table.rows.index(rows[0])
        return None if first and len(table.rows[first - 1]) == 2 else ";"
    return " " if all(row[0].rpartition(" ")[0] in known for row in rows) else None


def _split(table: Table, known: Container[str]) -> tuple[Row, Table]:
    """Separate the heading, if any, from the rows of data."""
    width = table.width

    def is_data(row: Row) -> bool:
        if len(row) > 1 and not row[0] and row[1] in ("0", "x"):  # what pandas and R write
            return False
        return (len(row) == width and any(map(is_number, row))) or (
            is_number(row[0]) and len(row) < 3
        )

    first = next((i for i, row in enumerate(table.rows[:TOP]) if is_data(row)), 0)
    for i, row in enumerate(table.rows[:first]):
        if len(row) == width and VALUE_HEADINGS & set(map(word, row)) and row[0] not in known:
            first = i + 1
            break
        if (
            row[0] in known
            and width > 1
            and word(row[0]) not in NAME_HEADINGS
            and len(row) <= width
        ):
            first = i  # an agent's row, whose value is malformed
            break
    heading = table.rows[first - 1] if first else []
    if width == 1 and table.delimiter == " ":
        heading = heading[:1]
    headed = len(heading) >= width
    return heading if headed else [], table.below(first, titles=first - headed)


def _columns(
    heading: Row, body: Table, known: Container[str], column: str | None
) -> tuple[int, int]:
    """Return the columns of the names and of the values."""
    width = max(len(heading), body.width)
    words = [word(cell) for cell in heading] + [""] * width
    cells = [[row[i] for row in body.rows if len(row) > i] for i in range(width)]

    def likelihood(i: int) -> tuple[int, ...]:
        matches = len({cell for cell in cells[i] if cell in known})
        plausible = i == 0 or 2 * matches > len(cells[i])
        numbers = all(map(is_number, cells[i]))
        headed = words[i] in NAME_HEADINGS and matches > 0
        return words[i] not in VALUE_HEADINGS, plausible, headed, matches * (i == 0 or not numbers)

    label = max(range(width), key=likelihood)
    others = [i for i in range(width) if i != label]
    if column is not None:
        choices = [i for i in others if words[i] == word(column)]
    else:
        numeric = [i for i in others if any(map(is_number, cells[i])) and (words[i] or not heading)]
        choices = [i for i in others if words[i] in VALUE_HEADINGS] or numeric or others
    if len(choices) != 1:
        among = (
            f"one of {checks.listing(heading)}"
            if heading
            else "a heading, after adding a header row"
        )
        raise body.fault(
            0, f"cannot tell which column holds the values. Pass column= with {among}."
        )
    return label, choices[0]
