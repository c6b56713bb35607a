"""Matrices written as tables: a square block of entries, perhaps with labels above and beside."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from zoomlib import checks
from zoomlib.readers import headings, numerals
from zoomlib.readers.numerals import is_number, number, whole_numbers
from zoomlib.readers.questions import Question
from zoomlib.readers.source import Found
from zoomlib.readers.table import TOP, Row, Table, adds_up, counts_rows, distinct, likeness

NO_LINK = {"", "false", "inf", "+inf", "-inf", "infinity", "∞", "nan", "na", "n/a", "#n/a"}
RATIO = re.compile(r"(-?\d{1,15})/([1-9]\d{0,14})")
COMPLEX = re.compile(r"\(?[-+\d.eE ]*\d[ij]\)?")  # as in a power grid's admittances
CORNER = 60  # the signs are looked for in this many rows and columns


class Grid(NamedTuple):
    body: Table  # its heading holds the labels of the columns of entries, if they have any
    skip: int  # the columns before the entries; the last of them labels the rows
    size: int  # the columns of entries
    titles: int
    totals: bool = False  # whether a last row of totals was taken off
    corner: bool = False  # whether the top left cell is no number, and so marks out the labels
    forced: bool = False  # whether it needs titles, numbers for labels, or words for entries
    labelled: bool = False  # whether rows and columns have the same labels
    signs: int = 0  # of a matrix: zeros and ones, a zero diagonal, symmetry, rows that sum to 1

    @property
    def square(self) -> bool:
        return self.size == len(self.body.rows)


def grids(table: Table, header: bool | None) -> list[Grid]:
    """Return the ways to find a block of entries, in the order of trust.

    Numbers are entries, unless a corner marks them out as labels, or the block is square without.
    """
    found = [judged for grid in _cuts(table, header) if (judged := _judged(grid))]
    return sorted(found, key=lambda g: (g.labelled, g.square, g.corner, g.size), reverse=True)


def opens_with_its_size(table: Table, header: bool | None) -> bool:
    """Whether a lone number N stands above a block of N rows and N columns."""
    n = len(table.rows) - 1
    if header is not None or n < 2 or table.rows[0] != (str(n),):
        return False
    block = table.part(1)
    if any(len(row) != n for row in block.rows):
        return False
    grid = _judged(Grid(block, skip=0, size=n, titles=0))
    # A count of N links, above rows that happen to have N cells, has no sign of a matrix.
    pairs = {frozenset(row[:2]) for row in block.rows if row[0] != row[1]}
    could_be_links = len(pairs) == n and (n <= 3 or all(map(str.isdecimal, set().union(*pairs))))
    return grid is not None and (grid.signs > 0 or not could_be_links)


def read_matrix(table: Table, header: bool | None, decimal: str | None, weighed: bool) -> Found:
    """Read the matrix. Its entries are exact if `weighed`, and otherwise only mark links."""
    if opens_with_its_size(table, header):
        table.source.tell(f"Line {table.lines[0]} gives the size of the matrix.")
        table = table.part(1)
        header = False
    table = _without_units(with_labels_on_the_left(table, header), header)
    grid, *others = grids(table, header) or [Grid(table.part(0), 0, table.width, 0)]
    smaller = [g for g in others if g.square and g.body.heading and g.size < grid.size]
    if header is None and not grid.body.heading and any(g.signs > grid.signs for g in smaller):
        doubt = "its first row may hold labels or entries"
        raise Question(table, doubt, {"header": True}, {"header": False})
    body, skip, size, titles, totals, *_ = grid
    source = table.source
    headings.note_titles(table, titles)
    if totals:
        source.assume(f"Skipped line {table.lines[-1]}, which is a row of totals.")
    if unused := body.heading[size:]:
        source.assume(f"Not used, as they are no agents: the columns {checks.listing(unused)}.")
    # Short rows have blanks for zeros only if the matrix uses blanks elsewhere too.
    blanks = any("" in row for row in body.rows)
    longest, shortest = skip + max(size, len(body.heading)), skip + size
    for i, row in enumerate(body.rows):
        if len(row) > longest or (len(row) < shortest and not (blanks and body.heading)):
            raise body.fault(
                i, f"expected {size} entries in this row of the matrix, got {len(row) - skip}"
            )
    if len(body.rows) != size:
        raise source.fault(
            f"a matrix must be square, but this has {len(body.rows)} rows and {size} columns."
            f"{table.preview()}"
        )
    names, row_of = _names(body, skip, size)
    rows, columns, cells = array("i"), array("i"), []
    for i, row in enumerate(body.rows):
        for j, cell in enumerate(row[skip : skip + size]):
            if (value := _entry(cell)) is None or (weighed and COMPLEX.fullmatch(cell)):
                raise body.fault(i, f"expected a number in the matrix, got {cell!r}")
            if value:
                rows.append(i)
                columns.append(j)
                cells.append(cell)
        source.limit_links(len(cells))
    values = np.array([_entry(cell) for cell in cells], dtype=float)
    if weighed and (plain := [k for k, cell in enumerate(cells) if is_number(cell)]):
        lines = [body.lines[rows[k]] for k in plain]
        values[plain] = numerals.column(
            source, [cells[k] for k in plain], lines, decimal, table.delimiter
        )
    if marks := {cell for row in body.rows[:CORNER] for cell in row[skip:] if _is_mark(cell)}:
        source.notes.append(f"Read as no link: the entries {checks.listing(sorted(marks))}.")
    entries = sparse.coo_array((values, (np.array(row_of)[rows], columns)), (size, size))
    return Found(names, entries, True, how=f"a {size} × {size} matrix", matrix=True)


def without_entry(found: Found, no_link: float) -> Found:
    """Return the matrix without the entries that equal `no_link`."""
    entries = found.adjacency
    kept = entries.data != no_link
    links = sparse.coo_array(
        (entries.data[kept], (entries.row[kept], entries.col[kept])), entries.shape
    )
    return found._replace(adjacency=links, how=f"{found.how}, in which {no_link:g} marks no link")


def with_labels_on_the_left(table: Table, header: bool | None) -> Table:
    """Move a column that labels the rows from the right of the entries to its usual place."""
    if header is False or len(table.rows) > table.width + TOP:
        return table
    for top, labels in enumerate(table.rows[:TOP]):  # any rows above the labels are titles
        body = table.rows[top + 1 :]
        n = len(body)
        if n < 2 or any(len(row) <= n for row in body):
            continue
        names = set(map(likeness, labels[:n]))
        for i in range(n, min(len(labels), *map(len, body))):
            labels_rows = len(names) == n and {likeness(row[i]) for row in body} == names
            has_entries = all(_entry(cell) is not None for cell in body[0][:n])
            if labels_rows and has_entries and not is_number(labels[i]):
                moved = [(row[i], *row[:i], *row[i + 1 :]) for row in (labels, *body)]
                return replace(table, rows=[*table.rows[:top], *moved])
    return table


def _without_units(table: Table, header: bool | None) -> Table:
    """Take out a row that repeats one word, between the labels and a square block."""
    for at, row in enumerate(table.rows[1:TOP], 1):
        if len(row) > 2 and len({*row[1:]}) == 1 and not _is_entry(row[1]):
            rows, lines = list(table.rows), list(table.lines)
            del rows[at], lines[at]
            bare = replace(table, rows=rows, lines=lines)
            if any(g.square and g.body.heading and g.titles == at - 1 for g in grids(bare, header)):
                table.source.assume(f"Skipped line {table.lines[at]}, which is a row of units.")
                return bare
    return table


@lru_cache(maxsize=1024)
def _entry(cell: str) -> float | None:
    if ratio := RATIO.fullmatch(cell):
        return int(ratio[1]) / int(ratio[2])
    if COMPLEX.fullmatch(cell):
        return float(bool(re.search("[1-9]", re.sub(r"[eE][-+]?\d+", "", cell))))
    return 0.0 if cell.casefold() in NO_LINK else 1.0 if cell.casefold() == "true" else number(cell)


def _is_entry(cell: str) -> bool:
    return bool(cell) and _entry(cell) is not None


def _is_mark(cell: str) -> bool:
    return cell.casefold() in NO_LINK - {"false"}


def _cuts(table: Table, header: bool | None) -> Iterator[Grid]:
    """Yield the ways to cut the table into titles, labels and entries, the best labelled first."""
    rows = table.rows
    if len(rows) > 2 * max(map(len, rows[:TOP])) + TOP:
        return
    for first in reversed(range(min(TOP, len(rows) - 1))):
        for headed in (True, False) if header is None else (header,):
            titles = first - headed
            if titles < 0 or not all(_is_title(row, table.width) for row in rows[:titles]):
                continue
            body, above = table.part(first), rows[titles] if headed else ()
            if titles and _is_full(rows[titles - 1], table) and all(map(_is_entry, above[1:])):
                continue  # words over every column are its labels, and no title
            for skip in range(3):
                # R's write.table has no corner cell.
                short = skip and len(above) == max(map(len, body.rows[:CORNER])) - skip
                labels = above if short else above[skip:]
                corner = bool(labels and skip) and (labels is above or not _is_entry(above[0]))
                grid = Grid(body.part(0, heading=labels), skip, 0, titles, corner=corner)
                if (labels or not headed) and (not skip or distinct(body.column(skip - 1))):
                    yield _trimmed(grid)


def _is_full(row: Row, table: Table) -> bool:
    return len(row) == table.width and distinct(row) and table.delimiter != " "


def _is_title(row: Row, width: int) -> bool:
    numbers = sum(map(_is_entry, row))
    return numbers == 0 if len(row) == width > 2 else len(row) != width and 2 * numbers <= len(row)


def _trimmed(grid: Grid) -> Grid:
    """Take off a last row and column of totals, and any last columns of remarks."""
    body, skip = grid.body, grid.skip
    size = len(body.heading) or body.width - skip
    last = skip + size - 1
    sums = size > 2 and all(
        adds_up(row[skip:last], number(body.cell(i, last)) or 0)
        for i, row in enumerate(body.rows[:CORNER])
    )
    stranger = bool(skip and body.heading) and (sums or body.cell(-1, skip - 1) not in body.heading)
    totals = bool(skip) and len(body.rows) >= size + (not sums) and body.ends_in_totals(stranger)
    if totals:
        body = body.part(0, -1)
    size -= bool(sums and body.heading and size > len(body.rows))
    while body.heading and size > len(body.rows):
        if any(is_number(cell) for cell in body.column(skip + size - 1)):
            break
        size -= 1
    return grid._replace(body=body, size=size, totals=totals)


def _judged(grid: Grid) -> Grid | None:
    """Count the signs of a matrix, or return None if this is no way to cut the table."""
    body, skip, size, *_ = grid
    labels, down = body.heading[:size], body.column(skip - 1) if skip else []
    side, missing = min(size, CORNER), "" if any("" in row for row in body.rows) else "?"
    cells = [(*row[skip:], *[missing] * side)[:side] for row in body.rows[:CORNER]]
    block = np.array([[_entry(cell) for cell in row] for row in cells], dtype=float)
    if size < 2 or len(body.rows) < 2 or np.isnan(block).mean() > 0.2:
        return None
    # Numbers are labels only if a corner marks them out, or the block speaks for itself.
    unmarked = [c for c in (labels, down) if c and all(map(_is_entry, c)) and not grid.corner]
    if not all(distinct(c) and all(map(str.isdecimal, whole_numbers([*c]))) for c in unmarked):
        return None
    if "" in labels[:1]:  # that is the corner
        return None
    if skip == 2 and any(map(_is_entry, down)):  # only names follow a column of row numbers
        return None
    signs: list[object] = []
    zeros = block == 0
    if grid.square and (size > 2 or (block % 1).any()):
        signs.append(np.allclose(block.sum(axis=1), 1, atol=0.01))
    if size > 2:
        signs += [np.isin(block[~np.isnan(block)], (0, 1)).all(), zeros.mean() > 0.5]
    if grid.square and size > 2:
        # Three rows "i j weight" are often symmetric by chance.
        by_chance = (
            size == 3
            and block.min() >= 0
            and len({*block.diagonal()}) > 1
            and not (block % 1).any()
        )
        signs += [zeros.diagonal().all(), np.array_equal(block, block.T) and not by_chance]
        signs.append(np.array_equal(zeros, zeros.T) and zeros.sum() >= side)
    alike = len({*map(likeness, labels)} & {*map(likeness, down)})
    labelled = 2 * alike > size and not unmarked and (grid.square or alike > 2)
    return grid._replace(
        forced=bool(unmarked or grid.titles or np.isnan(block).any()),
        labelled=labelled,
        signs=sum(map(bool, signs)),
    )


def _names(body: Table, skip: int, size: int) -> tuple[list[str], list[int]]:
    """Return the agents' names, and the number of the agent that each row belongs to."""
    labels, down = list(body.heading[:size]), body.column(skip - 1) if skip else []
    in_order = list(range(len(body.rows)))
    if not (labels and down):
        names = labels or down or [str(i) for i in range(size)]
    else:
        # Labels that differ only in case or spacing take the rows' spelling.
        spelling = {likeness(name): name for name in down} | {name: name for name in down}
        names = [spelling.get(label) or spelling.get(likeness(label), label) for label in labels]
        if set(names) != set(down) and len(down) == size:
            mangled = all(
                re.sub(r"\W", ".", name) in (label, label.removeprefix("X"))
                for name, label in zip(down, labels, strict=True)
            )
            if mangled or headings.numbers_columns(tuple(labels)):  # as R and pandas head columns
                names = down
            elif down[0] in "01" and counts_rows(down):
                down = names
    body.require_names(names)
    if not distinct(names):
        twice = dict.fromkeys(name for name in names if not name or names.count(name) > 1)
        raise body.source.fault(
            f"labels must be distinct and not blank, got {checks.listing(twice)}"
        )
    index = {name: i for i, name in enumerate(names)}
    for i, name in enumerate(down):
        if name not in index:
            raise body.fault(i, f"the row label {name!r} heads no column")
    return names, [index[name] for name in down] or in_order
