"""Adjacency matrices written as tables, and how to tell them from edge lists."""

from functools import lru_cache
from typing import NamedTuple

from zoomlib import checks
from zoomlib.readers.numerals import is_fraction, is_number, number
from zoomlib.readers.source import Found, from_pairs
from zoomlib.readers.table import TOP, Row, Table, likeness, usual_width

TRUTHS = {"true": 1.0, "false": 0.0, "": 0.0}


class Grid(NamedTuple):
    first: int  # the first row of entries
    columns: Row  # the labels above, if any
    row_labels: bool
    could_be_edges: bool = False


@lru_cache(maxsize=1024)
def _entry(cell: str) -> float | None:
    return TRUTHS.get(cell.casefold(), number(cell))


def _entries(cells: Row) -> bool:
    return any(cells) and all(_entry(cell) is not None for cell in cells)


def find_grid(table: Table, header: bool | None, insist: bool) -> Grid | None:
    """Return the layout of the matrix that `table` seems to be, malformed or not."""
    rows = table.rows
    for top, row in enumerate(rows[:TOP] if header is not False else []):
        size = len(rows) - top - 1
        if not 2 <= size <= 2 * len(row) + 2 or not _titles(table, top):
            continue
        down = [other[0] for other in rows[top + 1 :]]
        row = _respell(row, down)
        entries = sum(_entries(other[1:] or ["0"]) for other in rows[top + 1 :]) > size / 2
        for labels in (row[1:], row):  # with and without a corner cell
            same = sorted(labels) == sorted(down) and len(set(down)) == size
            if same and entries and (not row[0] or not _entries(row)):
                return Grid(top + 1, labels, True)
            if same and entries and labels is row and usual_width(rows[top + 1 :]) == size + 1:
                return Grid(top + 1, labels, True)
        mostly_same = len(row) > 2 and 2 * len(set(down) & set(row[1:])) > len(row) - 1
        if mostly_same and entries and (not row[0] or not any(map(is_number, row))):
            return Grid(top + 1, row[1:], True)

    first = next((i for i, row in enumerate(rows[:TOP]) if _entries(row[1:] or row)), 0)
    while (
        first < min(TOP, len(rows) - 1)
        and len(rows[first]) < table.width
        and not _entries(rows[first])
    ):
        first += 1
    body, above = rows[first:], rows[first - 1] if first else []
    width = usual_width(body)
    if not insist and (len(body) > 2 * width + 2 or not _titles(table, first - 1)):
        return None
    labels = above if len(above) == width else []
    if not any(is_number(row[0]) for row in body) and not _entries(body[0][:1]):
        fits = len(body) == width - 1 > 1 and all(_entries(row[1:]) for row in body)
        return Grid(first, labels[1:], True, width == 3) if fits or insist else None
    if (
        not labels
        and len(body) == width + 1
        and (header or _counts_up(body[0]))
        and header is not False
    ):
        first, labels, body = first + 1, body[0], body[1:]
    if len(body) == width and (width > 1 or not first) and all(map(_entries, body)):
        return Grid(first, labels, False, _could_be_edges(body))
    # A matrix with a fault must not pass for an edge list, in which it would be a few repeats.
    repeats = 2 * len({tuple(sorted(row[:2])) for row in body if row[:1] != row[1:2]}) <= len(body)
    binary = all(_entry(cell) in (0, 1, None) for row in body for cell in row)
    numeric = sum(map(_entries, body)) > len(body) / 2
    seems = numeric and width >= 3 and (binary or (width >= 4 and repeats))
    return Grid(first, labels, False) if seems or insist else None


def _respell(labels: Row, down: Row) -> Row:
    """Give column labels the row labels' spelling, where they differ only in case or spacing."""
    spelling, exact = {likeness(name): name for name in down}, set(down)
    return [label if label in exact else spelling.get(likeness(label), label) for label in labels]


def _titles(table: Table, count: int) -> bool:
    """Whether the top `count` rows could all be titles, rather than the start of an edge list."""
    return all(
        len(row) != table.width or (len(row) > 2 and not any(map(is_number, row)))
        for row in table.rows[: max(count, 0)]
    )


def _counts_up(row: Row) -> bool:
    """Whether `row` is the 0, 1, 2, … that pandas writes above unlabelled columns."""
    return len(row) > 3 and row == [str(i) for i in range(len(row))]


def _could_be_edges(rows: list[Row]) -> bool:
    if len(rows) < 2 or any(
        is_fraction(cell) or not is_number(cell) for r in rows for cell in r[:2]
    ):
        return False
    pairs = {frozenset(row[:2]) for row in rows}
    return len(rows) <= 3 or (len(pairs) == len(rows) and all(len(pair) == 2 for pair in pairs))


def read_grid(table: Table, grid: Grid) -> Found:
    body = table.below(grid.first, titles=grid.first - bool(grid.columns))
    size, skip = len(grid.columns) or body.width - grid.row_labels, int(grid.row_labels)
    down = [row[0] for row in body.rows] if grid.row_labels else []
    names = grid.columns or down or [str(i) for i in range(size)]
    index = {name: i for i, name in enumerate(names)}
    if len(index) < len(names) or "" in index:
        twice = dict.fromkeys(name for i, name in enumerate(names) if index[name] != i or not name)
        raise table.source.fault(
            f"labels must be distinct and not blank, got {checks.listing(twice)}"
        )
    # Short rows have blanks for zeros only if the matrix uses blanks elsewhere too.
    blanks = any("" in row for row in body.rows)
    pairs, weighted, seen = [], False, set()
    for i, row in enumerate(body.rows):
        if len(row) - skip > size or (len(row) - skip < size and not (blanks and grid.columns)):
            raise body.fault(
                i, f"expected {size} entries in this row of the matrix, got {len(row) - skip}"
            )
        if down and (row[0] not in index or row[0] in seen):
            raise body.fault(i, f"the row label {row[0]!r} is repeated, or heads no column")
        seen.add(row[0])
        for j, cell in enumerate(row[skip:]):
            if (value := _entry(cell)) is None:
                raise body.fault(i, f"expected a number in the matrix, got {cell!r}")
            if value:
                pairs.append((index[row[0]] if down else i, j))
                weighted |= value != 1
    if len(body.rows) != size:
        raise table.source.fault(
            f"a matrix must be square, but this has {len(body.rows)} rows and {size} columns. "
            "If it is an edge list, pass kind='edges'."
        )
    if blanks:
        table.source.notes.append("Blank entries were read as 0.")
    if weighted:
        table.source.notes.append("Entries only mark links: their sizes are not used.")
    return from_pairs(names, pairs, directed=True)
