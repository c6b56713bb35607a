"""Text to rows of cells: separators, quotes, blank rows and comments."""

import csv
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import islice

from zoomlib import checks
from zoomlib.readers.numerals import is_number
from zoomlib.readers.source import Source
from zoomlib.readers.table import MOST_ROWS, SAMPLE, TOP, Row, Table, usual_width

MARKERS = ("#", "%", "//")
LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
QUOTED = re.compile(r'(?<![^\s,;|])"[^"]*(?:""[^"]*)*"(?![^\s,;|])')
# networkx writes a tuple as a name, and ends each row with a dict. Their commas separate nothing.
BRACKETED = r"\([^()\r\n]*\)|\{'[^\r\n]*\}(?=\s*$)"
LONGEST_ROW = 2**25
REMEMBERED = 2**20  # distinct cells, so that a name which recurs is stored once


def read_text(
    source: Source,
    text: str,
    delimiter: str | None,
    comments: bool | None,
    known: Container[str] = (),
    skiprows: int = 0,
    skipfooter: int = 0,
) -> Table:
    """Split `text`. A row that begins with one of the `known` names is never a comment."""
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise checks.refusal("delimiter", delimiter, "one character")
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        delimiter = delimiter or hint[1]  # Excel's first line, such as sep=;
        text = text[hint.end() :]
    last_line = _count_lines(text)
    if last_line > MOST_ROWS + TOP:
        raise source.fault(f"it has more rows than the limit of {MOST_ROWS:,}")
    if skiprows or skipfooter:
        kept = islice(LINE.finditer(text), skiprows, max(last_line - skipfooter, 0))
        # Blank lines take the place of the skipped ones, so that the others keep their numbers.
        text = "\r\n" * min(skiprows, last_line) + "".join(line[0] for line in kept)
    delimiter = delimiter or _sniff(text)
    # é as one character and as two is one letter.
    composed = unicodedata.is_normalized("NFC", text)
    rows: list[Row] = []
    lines = array("i")
    marked = {}  # the text of each row that begins as a comment does
    raw = ""
    spelling: dict[str, str] = {}
    padded = False
    for line, raw, cells in _records(source, text, delimiter):
        if comments is not False and raw.lstrip().startswith(MARKERS):
            marked[len(rows)] = raw.strip()
        if not rows:
            padded = delimiter != " " and raw.rstrip(" \r\n").endswith(delimiter)
        keys = cells if composed else [unicodedata.normalize("NFC", cell) for cell in cells]
        remember = spelling.setdefault if len(spelling) < REMEMBERED else spelling.get
        rows.append(tuple(map(remember, keys, cells)))  # type: ignore[arg-type]
        lines.append(line)
    table = Table(source, rows, lines, delimiter, quoted=raw.startswith('"'))
    table = replace(table, last_line=last_line, padded=padded)
    return (_without_comments(table, marked, comments, known) if marked else table).tidied()


def _count_lines(text: str) -> int:
    ends = text.count("\n")
    if "\r" in text:
        ends += text.count("\r") - text.count("\r\n")
    return ends if text.endswith(("\n", "\r")) else ends + 1


def _cells(line: str, delimiter: str) -> list[str]:
    """Split one line, leniently."""
    if delimiter == " ":
        line = line.replace("\t", " ").strip(" \r\n")
    return next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])


def _records(source: Source, text: str, delimiter: str) -> Iterator[tuple[int, str, list[str]]]:
    """Yield the line number, the text and the cells of each row that is not blank."""
    pending: list[str] = []  # the lines of the record being read
    edge = re.escape(delimiter)
    bracketed = re.compile(rf"(?<![^{edge}])({BRACKETED})(?![^{edge}\r\n])")
    number = 1  # of the line on which that record begins
    begin = 0  # its place in the text

    def feed() -> Iterator[str]:
        nonlocal begin
        for match in LINE.finditer(text):
            begin = begin if pending else match.start()
            if match.end() - begin > LONGEST_ROW:
                raise source.fault(f"a row is over the limit of {LONGEST_ROW >> 20} MiB", number)
            line = match[0]
            opens = not pending
            pending.append(line)
            if delimiter == " ":
                line = line.replace("\t", " ").lstrip(" ")
            if opens and '"' in line:
                # A stray quote in a comment must not swallow the next lines.
                stray = line.count('"') % 2 and (delimiter == " " or f'{delimiter}"' not in line)
                if stray and line.lstrip().startswith(MARKERS):
                    line = line.replace('"', "")
            elif opens and ("(" in line or "{" in line):
                line = bracketed.sub(r'"\1"', line)
            yield line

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
                row = [c if c == c.strip() or _is_quoted(c, raw) else c.strip() for c in row]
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


def _is_quoted(cell: str, raw: str) -> bool:
    return '"' + cell.replace('"', '""') + '"' in raw


def _sniff(text: str) -> str:
    """Choose the separator that most rows have, and that gives them the most even width."""
    lines = _sample_lines(text)
    rows_of_one_width = {}
    for delimiter in "\t;,|":
        rows = [_cells(line, delimiter) for line in lines]
        widths = [len(row) for row in rows if len(row) > 1]
        splits_most = 2 * len(widths) > len(lines)
        # In a very short file, the lines of a title can outnumber the rows.
        splits_the_last_of_few = 0 < len(lines) < 5 and len(rows[-1]) > 1
        if splits_most or splits_the_last_of_few:
            rows_of_one_width[delimiter] = max(Counter(widths).values())
    best = max(rows_of_one_width, key=rows_of_one_width.__getitem__, default=" ")
    if best == "\t" and _tabs_act_as_spaces(lines):
        return " "
    if best == "," and _commas_are_decimal(lines):
        return " "
    return best


def _sample_lines(text: str) -> list[str]:
    """Return the first lines that are neither blank nor comments, or else the comments.

    Whatever is in quotes or brackets becomes the letter q, as it may hold a false separator.
    """
    opening = QUOTED.sub("q", text[: 2**20])
    lines = [match[0].rstrip("\r\n") for match in LINE.finditer(opening) if match[0].strip()]
    uncommented = [line for line in lines if not line.lstrip().startswith(MARKERS)]
    return [re.sub(BRACKETED, "q", line[:100_000]) for line in (uncommented or lines)[:SAMPLE]]


def _tabs_act_as_spaces(lines: list[str]) -> bool:
    """Whether the rows mix tabs and spaces: a later one has no tab, and no cell holds a space."""
    tabbed = [line for line in lines if "\t" in line]
    first = lines.index(tabbed[0])
    a_later_row_has_none = any("\t" not in line for line in lines[first:])
    a_cell_has_a_space = any(" " in cell.strip() for line in tabbed for cell in line.split("\t"))
    return a_later_row_has_none and not a_cell_has_a_space


def _commas_are_decimal(lines: list[str]) -> bool:
    """Whether the rows are like "a b 0,5": three cells or more, with commas only inside numbers."""
    rows = [_cells(line, " ") for line in lines if "," in line][-TOP:]
    below_a_header = rows[1:] or rows
    with_commas = [cell for row in below_a_header for cell in row if "," in cell]
    are_numbers = all(is_number(cell) and not cell.endswith(",") for cell in with_commas)
    return are_numbers and min(map(len, rows)) >= 3


def _without_comments(
    table: Table, marked: dict[int, str], comments: bool | None, known: Container[str]
) -> Table:
    """Remove the rows that start with a marker, but not those whose first name merely does.

    `marked` has the text of each such row, by its place in the table. "#3 lab" is kept as a link
    if "#3" is a name elsewhere in the file. If it might be one, we ask.
    """
    unmarked = [row for i, row in enumerate(table.rows) if i not in marked]
    first_unmarked = next((i for i in range(len(table.rows)) if i not in marked), len(table.rows))
    width = usual_width((unmarked or table.rows)[:SAMPLE])
    as_wide_as_rows = [table.rows[i] for i in marked if len(table.rows[i]) == width]

    # The file may be huge, so we collect only those names that we shall look up.
    in_doubt = {cell for row in as_wide_as_rows for cell in (*row[:2], row[0].lstrip("#%/ "))}
    in_later_columns = {
        cell for row in unmarked + as_wide_as_rows for cell in row[1:] if cell in in_doubt
    }
    names = {cell for row in unmarked for cell in row[:2] if cell in in_doubt}

    dropped = set()
    row_like = []  # the lines of comments that could have been rows, and so deserve a note
    for i, raw in marked.items():
        row = table.rows[i]
        bare = row[0].lstrip("#%/ ")
        could_be_a_row = len(row) == width and width > 1 and bare != ""
        if comments is None and could_be_a_row:
            if row[0] in known or row[0] in in_later_columns:
                continue
            # "# a b" is a comment, and so is "#a b" if a is an agent: someone has disabled a row.
            has_space_after_marker = re.match(r"[#%/]+\s", raw)
            is_disabled_row = bare in names or bare in known
            is_preamble = i < first_unmarked and table.delimiter == " "
            is_surely_comment = has_space_after_marker or is_disabled_row or is_preamble
            if not is_surely_comment and (row[1] in names or is_number(row[1])):
                raise table.fault(
                    i,
                    f"{row[0]!r} may begin a comment or be a name. "
                    "Pass comments=True or comments=False, or put the name in quotes.",
                )
            if i > first_unmarked:
                row_like.append(table.lines[i])
        dropped.add(i)
    if row_like:
        table.source.notes.append(f"Skipped as comments: lines {checks.listing(row_like)}.")
    remarks = [raw for i, raw in marked.items() if i in dropped and i < first_unmarked]
    return replace(
        table,
        rows=[row for i, row in enumerate(table.rows) if i not in dropped],
        lines=array("i", (line for i, line in enumerate(table.lines) if i not in dropped)),
        remarks=remarks,
        remarked=tuple(_cells(remarks[-1].lstrip("#%/ \t"), table.delimiter)) if remarks else (),
    )
