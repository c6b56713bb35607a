"""Rows of cells, wherever they came from, and what their columns look like."""

import re
import unicodedata
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from zoomlib import checks
from zoomlib.readers.numerals import Failure, is_number, number
from zoomlib.readers.source import Source

MOST_ROWS = 5_000_000
TOP = 20  # titles and the header lie within this many rows
SAMPLE = 200  # rows, or columns, are enough to show what a table is like
TOTALS = {"total", "totals", "grandtotal", "sum", "all", "summe", "gesamt", "somme", "suma",
          "totale", "totaal", "итого", "合计", "合計"}  # fmt: skip
PREVIEW = "\nIts first rows, as parsed:"
Row = tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """Rows without blank cells at their ends, and the line on which each begins."""

    source: Source
    rows: list[Row]
    lines: Sequence[int]
    delimiter: str = ","  # " " stands for any run of spaces and tabs
    remarks: Sequence[str] = ()  # the comments above the first row
    remarked: Row = ()  # the last of them, as cells
    heading: Row = ()
    empty: tuple[int, ...] = ()  # the places of the empty columns, which were taken out
    quoted: bool = False  # whether the last row begins with a quote
    last_line: int = 0  # of the whole file or sheet, from which skipfooter= counts
    padded: bool = False  # whether it is a sheet, whose rows are filled out with blank cells

    @cached_property
    def width(self) -> int:
        return usual_width(self.rows[:SAMPLE])

    @property
    def span(self) -> int:
        """The number of columns, with those that only the heading has."""
        return max(self.width, len(self.heading))

    def fault(self, row: int, problem: str) -> ValueError:
        return self.source.fault(problem, self.lines[row])

    def tidied(self) -> "Table":
        """Take out the empty columns that a sheet may have before or between the others."""
        if not self.rows:
            raise self.source.fault("there are no rows of data")
        if len(self.rows) == 1:  # a blank here may be the corner of a header
            return self
        empty = {i for i in range(max(map(len, self.rows))) if not self.cell(0, i)}
        for row in self.rows:
            empty = {i for i in empty if i >= len(row) or not row[i]}
            if not empty:
                return self
        for at, row in enumerate(self.rows):
            self.rows[at] = tuple(cell for i, cell in enumerate(row) if i not in empty)
        return replace(self, empty=tuple(sorted(empty)))

    def without_margins(self, skiprows: int, skipfooter: int) -> "Table":
        """Take off the first and the last lines of a sheet or an array."""
        last_line = self.lines[-1] if self.lines else 0
        if not (skiprows or skipfooter):
            return replace(self, last_line=last_line)
        first = bisect_right(self.lines, skiprows)
        end = bisect_right(self.lines, last_line - skipfooter)
        return replace(self.part(first, end), last_line=last_line)

    def part(self, first: int, end: int | None = None, heading: Row | None = None) -> "Table":
        """Return the rows from `first` up to `end`, under `heading` or the present one."""
        if not (rows := self.rows[first:end]):
            raise self.source.fault("there are no rows of data")
        heading = self.heading if heading is None else heading
        return replace(self, rows=rows, lines=self.lines[first:end], heading=heading)

    def cell(self, row: int, column: int) -> str:
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def column(self, i: int) -> list[str]:
        return [row[i] if i < len(row) else "" for row in self.rows]

    def require_names(self, names: Iterable[str]) -> None:
        """Refuse a spreadsheet's error, such as #N/A, among the `names`."""
        for name in names:
            if isinstance(name, Failure):
                raise self.source.fault(f"the cell {name.place} holds the error {name}, not a name")

    def title(self, i: int) -> str:
        return self.heading[i] if i < len(self.heading) else ""

    def label(self, i: int) -> str | int:
        """Return what a user would call column `i`: its heading, or its place in the file."""
        if self.title(i) and self.heading.count(self.title(i)) == 1:
            return self.title(i)
        for gap in self.empty:
            if gap <= i:
                i += 1
        return i

    def find(self, argument: str, given: Any) -> int:
        """Return the column that a user calls `given`."""
        columns = range(self.span)
        if isinstance(given, str):
            found = [i for i in columns if self.title(i) == given]
            found = found or [
                i for i in columns if word(given) and word(self.title(i)) == word(given)
            ]
        else:
            place = checks.integer(argument, given, least=0)
            at = place - sum(gap < place for gap in self.empty)
            found = [at] if at in columns and place not in self.empty else []
            found = found or [i for i in columns if self.title(i) == str(given)]  # such as 2024
        if len(found) != 1:
            raise self.source.fault(
                f"{argument}= names {given!r}, which is not one of its columns: "
                f"{checks.listing(map(self.label, columns))}.{self.preview()}"
            )
        return found[0]

    def preview(self) -> str:
        """Return the first rows, as the end of an error message."""
        rows = [self.heading, *self.rows[:4]] if self.heading else self.rows[:4]
        if not rows:
            return ""
        shown = [PREVIEW]
        for row in rows:
            line = " | ".join(cell[:24] for cell in row[:8])
            shown.append(f"{line} …" if len(row) > 8 else line)
        return "\n  ".join(shown)

    def ends_in_totals(self, stranger: bool = False) -> bool:
        """Whether the last row adds up the others, and is labelled so, or names no agent."""
        last = self.rows[-1]
        labelled = stranger or "" in last or any(word(cell) in TOTALS for cell in last[:3])
        if len(self.rows) < 3 or not labelled or sum(not is_number(c) for c in last if c) > 1:
            return False
        sums = {i: total for i, cell in enumerate(last[:SAMPLE]) if (total := number(cell))}
        return bool(sums) and all(adds_up(self.column(i)[:-1], sums[i]) for i in sums)

    def without_totals(self, stranger: bool = False) -> "Table":
        """Take off a last row of totals. `stranger` says that this row names no agent."""
        if self.ends_in_totals(stranger):
            self.source.assume(f"Skipped line {self.lines[-1]}, which is a row of totals.")
            return self.part(0, -1)
        if word(self.rows[-1][0]) in TOTALS - {"all"}:
            self.source.assume(
                f"Line {self.lines[-1]} was read as data. If it holds totals, cut it."
            )
        return self


def adds_up(cells: Iterable[str], total: float) -> bool:
    return abs(sum(number(cell) or 0 for cell in cells) - total) <= 1e-3 * abs(total)


def usual_width(rows: Sequence[Row]) -> int:
    """Return the commonest length of a row. Later rows win a tie, as titles come first."""
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def word(cell: str) -> str:
    """Reduce a heading to its letters and digits, without a unit in brackets."""
    return re.sub(r"[(\[].*|[\W_]", "", cell.casefold())


def words(cell: str) -> list[str]:
    """Split a heading such as "From Bus", "from_bus" or "fromBus"."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|[(\[].*", " ", cell).casefold())


def likeness(name: str) -> str:
    """Reduce a name to what is left when case, spacing and a final full stop are ignored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether the cells are a running count, such as 0, 1, 2 or L1, L2, L3."""
    if not (first := re.fullmatch(r"(\D*)(\d{1,15})", cells[0])):
        return False
    stem, start = first[1], int(first[2])
    return all(cell == f"{stem}{i}" for i, cell in enumerate(cells, start))


def distinct(cells: Sequence[str]) -> bool:
    """Whether no cell is blank, and none repeats."""
    return all(cells) and len(set(cells)) == len(cells)
