"""Edge lists."""

import re
from collections import Counter
from typing import NamedTuple

from zoomlib import checks
from zoomlib.readers.numerals import is_number
from zoomlib.readers.source import Found, from_pairs
from zoomlib.readers.table import MARKERS, SAMPLE, TOP, Row, Table, likeness, word

SENDERS = {
    "source",
    "src",
    "from",
    "sender",
    "origin",
    "start",
    "tail",
    "parent",
    "tx",
    "von",
    "quelle",
}
RECEIVERS = {"target", "tgt", "dst", "dest", "destination", "to", "receiver", "recipient", "end",
             "head", "child", "rx", "nach", "ziel"}  # fmt: skip
# Headings that could as well be names. They count only if no row below uses them.
SHORT_HEADINGS = {("u", "v"), ("i", "j"), ("s", "t"), ("node", "neighbor"), ("node", "neighbour")}
DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}


class Layout(NamedTuple):
    first: int  # the first row of data
    heading: Row
    ends: tuple[int, int] = (0, 1)


def named_ends(row: Row) -> tuple[int, int] | None:
    """Return the columns that `row` heads as sender and as receiver, if it does."""
    words = [re.sub("node|vertex|agent|name$|id$", "", word(cell)) for cell in row]
    found = [[i for i, w in enumerate(words) if w in side] for side in (SENDERS, RECEIVERS)]
    return (found[0][0], found[1][0]) if all(found) else None


def read_edges(table: Table, header: bool | None, directed: bool | None) -> Found:
    first, heading, (a, b) = _layout(table, header)
    body = table.below(
        first, titles=first - bool(heading and first and table.rows[first - 1] == heading)
    )
    width, needed, spaced = len(heading) or body.width, max(a, b) + 1, table.delimiter == " "
    kinds = [i for i, cell in enumerate(heading) if word(cell) in ("type", "direction")]
    says = _says_directed(table.remarks)
    number: dict[str, int] = {}
    pairs, one_way = [], []
    for i, row in enumerate(body.rows):
        if len(row) < needed or not row[a] or not row[b]:
            raise body.fault(i, f"a link needs two names, got {checks.listing(row)}")
        if row == heading and header is None:
            table.source.assume(f"Skipped line {body.lines[i]}, which repeats the header.")
            continue
        if len(row) > width and not _harmless(row[width:], spaced, bool(heading)):
            raise body.fault(
                i,
                f"expected {width} cells, got {len(row)}: {checks.listing(row)}. "
                "Put a name that holds the separator in quotes.",
            )
        pairs.append(
            (number.setdefault(row[a], len(number)), number.setdefault(row[b], len(number)))
        )
        kind = row[kinds[0]].casefold() if kinds and len(row) > kinds[0] else ""
        one_way.append(DIRECTIONS.get(kind, says))
    if width > 2:
        table.source.notes.append(
            "Further columns, such as weights, are not used: each row is a link."
        )
    if directed is None and (directed := any(one_way)):
        pairs += [(j, i) for (i, j), single in zip(pairs, one_way, strict=True) if not single]
    doubt = ""
    if header is None and not heading and not any({0, 1} & set(pair) for pair in pairs[1:]):
        doubt = f" If line {body.lines[0]} is a header, pass header=True."
    _note_odd_names(body, number)
    return from_pairs(list(number), pairs, bool(directed))._replace(doubt=doubt)


def _harmless(extra: Row, spaced: bool, headed: bool) -> bool:
    """Whether cells beyond the usual ones cannot be the rest of a name that was split."""
    return (
        extra[0].startswith((*MARKERS, "{"))
        or ((spaced or not headed) and all(map(is_number, extra)))
        or extra[-1].endswith("}")
    )


def _note_odd_names(body: Table, names: dict[str, int]) -> None:
    """Point out names that a slip of the hand may have turned into agents of their own."""
    uses = Counter(map(likeness, names))
    if len(uses) < len(names):
        alike = sorted((name for name in names if uses[likeness(name)] > 1), key=likeness)
        body.source.assume(
            f"Read as different agents, though they look alike: {checks.listing(alike)}."
        )
    if odd := [name for name in names if " #" in name and name.split(" #")[0].strip() in names]:
        body.source.assume(f"Read as names, not as comments after a name: {checks.listing(odd)}.")


def _says_directed(remarks: list[str]) -> bool:
    """Read the opening comments of SNAP and KONECT files."""
    return any(
        re.match(r"[#%\s]*(directed\b(?!\W*(false|no|0)\b)|asym\b)", r, re.I) for r in remarks
    )


def _layout(table: Table, header: bool | None) -> Layout:
    """Find where the links begin, and which columns hold their ends."""
    rows = table.rows
    if header is False:
        return Layout(0, [])
    uses = Counter(cell for row in rows for cell in set(row[:2]))

    def linked(row: Row) -> int:
        """How many of the row's first two cells are names in other rows."""
        return sum(uses[cell] > 1 for cell in row[:2] if cell)

    found = None
    for i, row in enumerate(rows[:TOP]):
        if found and row == found.heading:
            break
        if ends := named_ends(row):
            if header is None and linked(row) == 2 and ends == (0, 1) and row not in rows[i + 1 :]:
                raise table.fault(
                    i, "this may be a header or a link. Pass header=True or header=False."
                )
            found = Layout(i + 1, row, ends)
        elif tuple(map(word, row[:2])) in SHORT_HEADINGS and not linked(row) and i + 1 < len(rows):
            found = Layout(i + 1, row)
        elif len(row) > 1 and (linked(row) or found):
            break
    if found:
        return found

    first = 0
    while (
        first < min(TOP, len(rows) - 1)
        and sum(map(bool, rows[first])) == 1
        and not linked(rows[first])
    ):
        first += 1
    if header:
        return Layout(first + 1, rows[first])
    last = first
    while (
        last < TOP
        and not linked(rows[last])
        and _unlike(rows[last], rows[last + 1 : last + SAMPLE])
    ):
        last += 1
    for i in range(first + 1, min(first + 3, len(rows) - 1)):  # a title of several words
        if (
            last == first
            and not any(map(linked, rows[: i + 1]))
            and len(rows[first]) != table.width
        ):
            last = i + 1 if _unlike(rows[i], rows[i + 1 : i + SAMPLE]) else last
    if last > first and len(heading := rows[last - 1]) >= 2:
        table.source.assume(
            f"Read line {table.lines[last - 1]} as a header. If it is a link, pass header=False."
        )
        return Layout(last, heading)
    remarked = table.remarked_header()
    return Layout(last, remarked, ends) if (ends := named_ends(remarked)) else Layout(last, [])


def _unlike(row: Row, below: list[Row]) -> bool:
    """Whether `row` has words over a column of numbers, or reads like "Router 1, Router 2"."""
    for column, cell in enumerate(row):
        cells = [
            other[column] for other in below[TOP * (len(below) > 2 * TOP) :] if len(other) > column
        ]
        numeric = sum(map(is_number, cells))
        if (
            cell
            and not is_number(cell)
            and numeric > 0
            and numeric >= len(cells) - (len(cells) > 2)
        ):
            return True
    stems = re.fullmatch(r"(\w{3,})(?:1,\1\x32|a,\1b)", ",".join(map(word, row[:2])))
    return bool(
        stems and below and not any(stems[1] in word(c) for other in below for c in other[:2])
    )
