"""Text to rows of cells: separators, quotes, blank rows and comments."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass

from zoomlib import checks
from zoomlib.readers.numerals import is_number
from zoomlib.readers.source import Source

MARKERS = ("#", "%", "//")
QUOTED = re.compile(r'(?<![^\s,;|])"[^"]*(?:""[^"]*)*"(?![^\s,;|])')
TOP = 20  # titles and the header lie within this many rows
SAMPLE = 200
Row = list[str]


@dataclass
class Table:
    """Rows without blank cells at their ends, and the line on which each begins."""

    source: Source
    rows: list[Row]
    lines: list[int]
    delimiter: str  # " " stands for any run of spaces and tabs
    remarks: list[str]  # the comments above the first row

    @property
    def width(self) -> int:
        return usual_width(self.rows[:SAMPLE])

    def fault(self, row: int, problem: str) -> ValueError:
        return self.source.fault(problem, self.lines[row])

    def below(self, first: int, titles: int) -> "Table":
        """Return the rows from `first` on, noting that the top `titles` rows were no header."""
        for row, line in zip(self.rows[:titles], self.lines, strict=False):
            self.source.assume(f"Skipped line {line} as a title: {' '.join(row).strip()[:80]!r}.")
        if first >= len(self.rows):
            raise self.source.fault("there are no rows of data")
        return Table(
            self.source, self.rows[first:], self.lines[first:], self.delimiter, self.remarks
        )

    def remarked_header(self) -> Row:
        """Return the comment above the rows as cells, if it has one for each column."""
        text = self.remarks[-1].lstrip("#%/ \t") if self.remarks else ""
        cells = _cells(text, self.delimiter)
        return cells if len(cells) == self.width else []


def word(cell: str) -> str:
    """Reduce a heading to its letters and digits, without a unit in brackets."""
    return re.sub(r"[(\[].*|[\W_]", "", cell.casefold())


def likeness(name: str) -> str:
    """Reduce a name to what is left when case, spacing and a final full stop are ignored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def usual_width(rows: list[Row]) -> int:
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def read_table(
    source: Source,
    text: str,
    delimiter: str | None,
    comments: bool | None,
    known: Container[str] = (),
) -> Table:
    """Split `text`. A row that begins with one of the `known` names is never a comment."""
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise checks.refusal("delimiter", delimiter, "one character")
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    table = Table(source, [], [], delimiter or _sniff(text), [])
    marked = {}
    for line, raw, row in _records(source, text, table.delimiter):
        if comments is not False and raw.lstrip().startswith(MARKERS):
            marked[len(table.rows)] = raw.strip()
        table.rows.append(row)
        table.lines.append(line)
    if marked:
        _drop_comments(table, marked, comments, known)
    if not table.rows:
        raise source.fault("there are no rows of data")
    if not all(map(all, table.rows)):  # a sheet may have empty columns before or between
        used = {i for row in table.rows for i, cell in enumerate(row) if cell}
        table.rows = [[cell for i, cell in enumerate(row) if i in used] for row in table.rows]
    if not unicodedata.is_normalized("NFC", text):  # é as one character and as two is one letter
        spelling: dict[str, str] = {}
        for row in table.rows:
            row[:] = [spelling.setdefault(unicodedata.normalize("NFC", c), c) for c in row]
    return table


def _cells(line: str, delimiter: str) -> Row:
    """Split one line, leniently."""
    if delimiter == " ":
        line = line.replace("\t", " ").strip(" \r\n")
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])


def _records(source: Source, text: str, delimiter: str) -> Iterator[tuple[int, str, Row]]:
    pending: list[str] = []  # the lines of the record being read

    def feed() -> Iterator[str]:
        for line in io.StringIO(text, newline=""):
            comment = not pending and '"' in line and line.lstrip().startswith(MARKERS)
            pending.append(line)
            # A stray quote in a comment must not swallow the next lines.
            if (
                comment
                and line.count('"') % 2
                and (delimiter == " " or f'{delimiter}"' not in line)
            ):
                line = line.replace('"', "")
            yield line.replace("\t", " ").lstrip(" ") if delimiter == " " else line

    number = 1
    try:
        for row in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            raw = "".join(pending)
            if '"' not in raw:
                row = [cell.strip() for cell in row]
            else:
                if len(pending) > 1 or (row and row[-1].endswith(("\r", "\n"))):
                    next(
                        csv.reader(pending, delimiter=delimiter, skipinitialspace=True, strict=True)
                    )
                row = [c if '"' + c.replace('"', '""') + '"' in raw else c.strip() for c in row]
            while row and not row[-1]:
                row.pop()
            if row:
                yield number, raw, row
            number += len(pending)
            pending.clear()
    except csv.Error as error:
        raise source.fault(
            f"a quote is not closed, or a cell is too long ({error})", number
        ) from None


def _sniff(text: str) -> str:
    """Choose the separator that most rows have, and that gives them the most even width."""
    sample = io.StringIO(QUOTED.sub("q", text[: 2**20]), newline=None)
    lines = [line for line in sample if line.strip()]
    lines = [line for line in lines if not line.lstrip().startswith(MARKERS)] or lines
    # networkx ends each row with a dict, whose commas separate nothing.
    lines = [re.sub(r"\{'.*\}\s*$", "{}", line) for line in lines[:SAMPLE]]
    evenness = {}
    for delimiter in "\t;,|":
        split = [row for line in lines if len(row := _cells(line, delimiter)) > 1]
        if split and (
            2 * len(split) > len(lines)
            or (len(_cells(lines[-1], delimiter)) > 1 and len(lines) < 5)
        ):
            evenness[delimiter] = Counter(map(len, split)).most_common(1)[0][1]
    best = max(evenness, key=evenness.__getitem__, default=" ")
    if best == "\t":
        tabbed = [line for line in lines if "\t" in line]
        untabbed = any("\t" not in line for line in lines[lines.index(tabbed[0]) :])
        if untabbed and not any(
            " " in cell.strip() for line in tabbed for cell in line.split("\t")
        ):
            return " "
    if best == ",":
        spaced = [_cells(line, " ") for line in lines if "," in line][-TOP:]
        decimal = all(
            is_number(c) and c[-1] != "," for row in spaced[1:] or spaced for c in row if "," in c
        )
        if decimal and min(map(len, spaced)) >= 3:
            return " "
    return best


def _drop_comments(
    table: Table, marked: dict[int, str], comments: bool | None, known: Container[str]
) -> None:
    """Remove the rows that start with a marker, but not those whose first name merely does."""
    plain = [row for i, row in enumerate(table.rows) if i not in marked]
    width = usual_width((plain or table.rows)[:SAMPLE])
    fitting = [table.rows[i] for i in marked if len(table.rows[i]) == width]
    later = {cell for row in plain + fitting for cell in row[1:]}
    names = {cell for row in plain for cell in row[:2]}
    first_plain = next((i for i in range(len(table.rows)) if i not in marked), len(table.rows))
    dropped, row_like = set(), []
    for i, raw in marked.items():
        row, bare = table.rows[i], table.rows[i][0].lstrip("#%/ ")
        if comments is None and len(row) == width > 1 and bare:
            if row[0] in known or row[0] in later:
                continue
            tight = not re.match(r"[#%/]+\s", raw)
            new_name = tight and bare not in names and bare not in known
            preamble = i < first_plain and table.delimiter == " "
            if new_name and not preamble and (row[1] in names or is_number(row[1])):
                raise table.fault(
                    i,
                    f"{row[0]!r} may begin a comment or be a name. "
                    "Pass comments=True or comments=False, or put the name in quotes.",
                )
            if i > first_plain:
                row_like.append(table.lines[i])
        dropped.add(i)
    if row_like:
        table.source.notes.append(f"Skipped as comments: lines {checks.listing(row_like)}.")
    table.remarks = [raw for i, raw in marked.items() if i in dropped and i < first_plain]
    table.rows = [row for i, row in enumerate(table.rows) if i not in dropped]
    table.lines = [line for i, line in enumerate(table.lines) if i not in dropped]
