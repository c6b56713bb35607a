"""Where a table's data begins: below its titles and its header, if it has any."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from dataclasses import replace
from itertools import islice

from zoomlib import checks
from zoomlib.readers.numerals import is_number
from zoomlib.readers.questions import Question
from zoomlib.readers.table import SAMPLE, TOP, Row, Table, counts_rows, distinct, word, words

NAMES = {"name", "id", "node", "agent", "sensor", "mote", "label", "station", "bus"}
BLANKS = {"", "-", "?", "na", "n/a", "#n/a", "nan", "inf", "none", "null"}
INDEXES = {"", "index", "idx", "row", "no", "nr", "unnamed0"}


def split(
    table: Table,
    header: bool | None,
    familiar: Callable[[Row], object],
    known: Container[str] = (),
) -> Table:
    """Return the rows of data, under their heading.

    `familiar` recognizes the usual headings for this kind of table, and `known` the agents.
    """
    first, heading = (0, ()) if header is False else _top(table, header, familiar, known)
    body = table.part(first)
    if len(heading) == body.width - 1 and distinct(names := body.column(0)):
        # R's write.table leaves its row names with no heading.
        if table.quoted:
            heading = ("", *heading)
        elif table.delimiter in " \t" and names[0] == "1" and counts_rows(names):
            heading = (*heading, "?") if not is_number(body.rows[0][-1]) else ("?",) * body.width
    note_titles(table, first - bool(heading))
    if heading and _holds_units(body, known):
        table.source.assume(f"Skipped line {body.lines[0]}, which is a row of units.")
        body = body.part(1)
    if heading and not (header or familiar(heading) or not heading[0]):
        line = table.lines[first - 1]
        table.source.assume(
            f"Read line {line} as a header." + " If it is data, pass header=False." * (not known)
        )
    if not heading and header is not False and len(table.remarked) == body.width:
        heading = table.remarked if familiar(table.remarked) else ()
    body = body.part(0, heading=heading)
    return _without_legend(body) if heading and body.padded else body


def _without_legend(body: Table) -> Table:
    """Cut off any words that stand in a sheet to the right of its headed columns."""
    span = body.span
    beside = [i for i, row in enumerate(body.rows) if not all(map(is_number, row[span:]))]
    if not beside:
        return body
    rows = list(body.rows)
    for i in beside:
        rows[i] = rows[i][:span]
    lines = checks.listing(body.lines[i] for i in beside)
    body.source.assume(f"Not used: the cells to the right of the table, on the lines {lines}.")
    return replace(body, rows=rows)


def asked(
    table: Table, columns: Iterable[object] | None, usual: Callable[[Row], object]
) -> Callable[[Row], object]:
    """Return the test for a header: it has the headings among `columns`, or else the usual ones."""
    beyond = max(map(len, table.rows[:SAMPLE])) + len(table.empty)  # so 2024 is no place
    wanted = {
        word(str(name))
        for name in columns or ()
        if isinstance(name, str) or (isinstance(name, int) and name > beyond + TOP)
    }
    return (lambda row: wanted <= set(map(word, row))) if wanted else usual


def note_titles(table: Table, count: int) -> None:
    for row, line in zip(table.rows[:count], table.lines, strict=False):
        table.source.assume(f"Skipped line {line} as a title: {' '.join(row).strip()[:80]!r}.")


def is_index(table: Table, i: int) -> bool:
    """Whether column `i` is headed as pandas, R and spreadsheets head their row numbers."""
    return i < len(table.heading) and word(table.title(i)) in INDEXES


def is_name(heading: str) -> bool:
    return word(heading) in NAMES or bool(NAMES.intersection(words(heading)))


def twins(row: Row) -> list[tuple[int, int]]:
    """Return the pairs of columns with headings like "Router 1" and "Router 2"."""
    places = defaultdict(list)
    for i, cell in enumerate(row[:SAMPLE]):
        if stem := re.fullmatch(r"(\D+)\d|(\D{3,})[abij]", word(cell)):
            places[stem[1] or stem[2]].append(i)
    return [(found[0], found[1]) for found in places.values() if len(found) == 2]


def numbers_columns(row: Row) -> bool:
    """Whether `row` is the 0, 1, 2, … or the V1, V2, V3, … that a program puts over columns."""
    return len(row) > 1 and row[0].upper() in ("0", "V1", "X1", "VAR1") and counts_rows(row)


def _top(
    table: Table, header: bool | None, familiar: Callable[[Row], object], known: Container[str]
) -> tuple[int, Row]:
    """Go down the rows until one is plainly data. The last that is plainly not, is the header."""
    rows, width = table.rows, table.width
    first, heading = 0, Row()
    for i, row in enumerate(rows[:TOP]):
        if heading and row == heading:
            break
        below = [other for other in rows[i + 1 : i + SAMPLE] if other != row]
        below = below[TOP * (len(below) > 2 * TOP) :]
        numeric = [_numeric(j, below) for j in range(min(len(row), SAMPLE))]
        cells = list(zip(row, numeric, strict=False))
        shared = _shared(row, islice(rows, i + 1, None), known)
        fits = len(row) == width and any(is_number(cell) and over for cell, over in cells)
        unlike = any(
            over and cell.casefold() not in BLANKS and not is_number(cell) for cell, over in cells
        )
        if familiar(row) and not (heading and shared):
            if header is None and len(row) == shared == 2 and row not in rows[i + 1 :]:
                raise _header_or_data(table, i)
        elif heading and (header or familiar(heading)):
            break
        elif (
            not (row[0] or heading)
            and all(row[1:])
            and len(row) >= width
            and all(r[0] for r in below)
        ):
            pass  # the blank corner over a column of row names
        elif row[0] == "0" and numbers_columns(row) and table.delimiter != " " and not known:
            if len(heading) >= width or not (header or _unlike_numbers(table, i, below)):
                break
        elif sum(map(bool, row)) == 1 < width and not shared and i + 1 < len(rows):
            first, heading = i + 1, ()
            continue
        elif header:
            pass
        elif shared or fits or (width == 1 and is_number(row[0])):
            if unlike and not (fits or known or heading) and len(below) > 1:
                raise _header_or_data(table, i)
            break
        elif not unlike and (heading or not _stands_apart(table, i, below)):
            continue
        elif heading and len(heading) >= width and _holds_units(table.part(i), known):
            break
        first, heading = i + 1, row
    return first, heading if len(heading) >= min(width, 2) - table.quoted else ()


def _holds_units(body: Table, known: Container[str]) -> bool:
    """Whether the first row has words over all the numbers, and nothing over the names."""
    row, below = body.rows[0], body.rows[1:SAMPLE]
    numeric = [_numeric(j, below) for j in range(min(len(row), SAMPLE))]
    over_names = [cell for cell, over in zip(row, numeric, strict=False) if not over]
    if body.width == 1 or not any(numeric) or any(map(word, over_names)):
        return False
    return not any(map(is_number, row)) and not _shared(row, islice(body.rows, 1, None), known)


def _stands_apart(table: Table, i: int, below: list[Row]) -> bool:
    """Whether a row of words that occur nowhere else is a header, though there are words below."""
    row = table.rows[i]
    if not below or any(map(is_number, row)):
        return False
    if len(below) >= 10 and len(row) == table.width:
        return bool(_shared(table.rows[i + 1], islice(table.rows, i + 2, None), ()))
    stem = word(row[twins(row)[0][0] if twins(row) else 0])[:-1]
    echoed = any(word(cell)[:-1] == stem for other in below for cell in other)
    return bool(numbers_columns(row) or twins(row)) and not echoed


def _numeric(column: int, rows: list[Row]) -> bool:
    cells = [row[column] for row in rows if column < len(row) and row[column]]
    numbers = sum(map(is_number, cells))
    return numbers > 0 and numbers >= len(cells) - (len(cells) > 2)


def _shared(row: Row, rows: Iterable[Row], known: Container[str]) -> int:
    """Count the cells of `row` that are known agents, or else that later rows hold too."""
    if known:
        return sum(cell in known for cell in row[:1]) or sum(
            cell in known and not is_number(cell) and not is_name(cell) for cell in row
        )
    unseen = set(row[:SAMPLE]) - {""}
    count = len(unseen)
    for other in rows:
        if not unseen:
            break
        if not unseen.isdisjoint(other) and other != row:
            unseen.difference_update(other)
    return count - len(unseen)


def _unlike_numbers(table: Table, i: int, below: list[Row]) -> bool:
    """Whether the row 0, 1, … is pandas' header: some column below never holds a bare integer."""
    row = table.rows[i]
    columns = zip(*(other for other in below if len(other) == len(row)), strict=True)
    if len(below) > 1 and any(not any(map(str.isdecimal, cells)) for cells in columns):
        return True
    if len(row) > 2:
        raise _header_or_data(table, i)
    table.source.notes.append(
        f"Line {table.lines[i]} is data. If it is the header of pandas, pass header=True."
    )
    return False


def _header_or_data(table: Table, i: int) -> ValueError:
    doubt = f"line {table.lines[i]} may be a header or data"
    return Question(table, doubt, {"header": True}, {"header": False})
