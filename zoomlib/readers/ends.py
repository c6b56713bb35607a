"""Which two columns of an edge list hold the ends of its links.

Those that the headings name, or else the first two after an ID. Another pair may only object.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from zoomlib.readers import headings
from zoomlib.readers.numerals import is_fraction, is_number, whole_numbers
from zoomlib.readers.questions import Question
from zoomlib.readers.table import SAMPLE, Row, Table, counts_rows, word, words

COUPLES = (  # the words for a sender, and those for its receiver
    ({"source", "src", "from", "sender", "origin", "von", "quelle", "fbus"},
     {"target", "tgt", "dst", "dest", "destination", "to", "receiver", "recipient", "nach", "ziel",
      "tbus"}),
    ({"start", "init", "tail"}, {"end", "term", "head"}),
    ({"parent"}, {"child"}),
    ({"tx"}, {"rx"}),
)  # fmt: skip
SENDERS, RECEIVERS = (set().union(*side) for side in zip(*COUPLES, strict=True))
VAGUE = {"start", "init", "end", "term"}  # these head the two ends of many things
SHORT = {("u", "v"), ("i", "j"), ("s", "t"), ("node", "neighbor"), ("node", "neighbour")}
MEASURES = {"weight", "cost", "length", "distance", "capacity", "time", "date", "year", "lat",
            "lon", "w", "packets", "bytes"}  # fmt: skip
LINKS = {"line", "link", "edge", "branch"}  # as the heading of an ID
NO_NAME = re.compile(r"|\{.*|\d{4}-\d\d-\d\d([ T].*)?|(\d\d?[./]){2}\d{4}|\d\d?:\d\d:\d\d")
MOST_COLUMNS = 12  # to look further in
LONG = 20_000  # rows: so many do not share their names by chance

Pair = tuple[int, int]


def plain(heading: str) -> str:
    """Reduce "source_id" or "FromNode" to "source" or "from"."""
    return re.sub("node|vertex|agent|name$|id$", "", word(heading))


def headed(row: Row) -> list[Pair]:
    """Return the pairs of columns that `row` heads as sender and receiver."""

    def side(vocabulary: set[str]) -> Iterator[tuple[int, set[str]]]:
        """Yield the columns with such a heading, and its other words: "From Bus" has {"bus"}."""
        for i, cell in enumerate(row[:SAMPLE]):
            if plain(cell) in vocabulary:
                yield i, set()
            elif vocabulary & (parts := set(words(cell))) and not parts & {*MEASURES, "x", "y"}:
                yield i, parts - vocabulary

    def coupled(senders: set[str], receivers: set[str]) -> list[Pair]:
        both = product(side(senders), side(receivers))
        return [(a, b) for (a, rest), (b, same) in both if a != b and rest == same]

    pairs = [pair for couple in COUPLES for pair in coupled(*couple)] or coupled(SENDERS, RECEIVERS)
    short = range(min(len(row), SAMPLE) - 1)
    return pairs or [(i, i + 1) for i in short if (word(row[i]), word(row[i + 1])) in SHORT]


def plainly_headed(row: Row, pair: tuple[int, ...]) -> bool:
    """Whether the headings over `pair` can hardly mean anything but the two ends of a link.

    "source" and "target" do, and so do "bus1" and "bus2". But "start" and "end" may be times or
    places, and "x1" and "x2" coordinates.
    """
    if not any({*pair} == {*found} for found in (*headed(row), *headings.twins(row))):
        return False
    titles = [row[i] for i in pair]
    stems = [word(title)[:-1] for title in titles]  # "bus" of "bus1", and "n", for node, of "n1"
    if all(map(headings.is_name, titles)) or all(s == "n" or headings.is_name(s) for s in stems):
        return True
    return any({*pair} == {*found} for found in headed(row)) and not any(
        VAGUE.intersection(words(title)) for title in titles
    )


class Look(NamedTuple):
    """How two columns look, if they are taken for the ends. By default, they cannot be."""

    oddness: int = 99  # 0 for a clean list
    pooled: bool = False  # they draw on one pool of names, or make a star
    chance: bool = True  # the rows are largely loops, repeats and islands
    years: bool = False
    shape: tuple[int, ...] = ()  # counts that a renaming of the agents would keep
    tidy: bool = False  # between them they number the agents with no gap, and mostly in one order


class Columns:
    def __init__(self, body: Table) -> None:
        self.body, self.numbering = body, dict[str, int]()
        self.codes, self.kind, self.look = cache(self._codes), cache(self._kind), cache(self._look)
        self.counts = cache(lambda i: counts_rows(whole_numbers(body.column(i))))

    def named(self) -> Pair | None:
        """Return the leftmost pair that is headed as ends, and holds names from one pool."""
        pairs = sorted([*headed(self.body.heading), *headings.twins(self.body.heading)], key=sorted)
        fitting = [p for p in pairs if self.look(*p).pooled or not self.look(*p).chance]
        # Plain headings over names count even where the links fall apart into islands.
        fitting = fitting or [p for p in pairs if self._plainly_names(p)]
        return min(
            fitting, key=lambda p: (self.look(*p).years, not self.look(*p).pooled), default=None
        )

    def _plainly_names(self, pair: Pair) -> bool:
        are_words = {self.kind(i) for i in pair} == {"words"}
        return are_words and plainly_headed(self.body.heading, pair)

    def is_id_and_constant(self, pair: Pair) -> bool:
        """Whether one column never repeats, and the other never changes. Any such makes a star."""
        different = sorted(len(np.unique(self.codes(i))) for i in pair)
        return different == [1, len(self.body.rows)]

    def leading(self) -> list[Pair]:
        """Return the first two columns, and the two after each column that may be an ID."""
        pairs = [(0, 1)]
        for i in range(min(self.body.span, MOST_COLUMNS) - 2):
            if not (headings.is_index(self.body, i) or self.counts(i)):
                break
            pairs.append((i + 1, i + 2))
        return pairs

    def _codes(self, i: int) -> NDArray[np.int64]:
        """Equal names have equal codes. A whole number is its own, and any other is negative."""
        cells, known = whole_numbers(self.body.column(i)), self.numbering
        for name in set(cells).difference(known):
            known[name] = int(name) if name.isdecimal() and len(name) < 16 else -1 - len(known)
        return np.fromiter(map(known.__getitem__, cells), np.int64)

    def _kind(self, i: int) -> str | None:
        cells = self.body.part(0, SAMPLE).column(i)
        title = plain(self.body.title(i))
        if title.rstrip("12") in MEASURES or title in LINKS or headings.is_index(self.body, i):
            return None
        if 2 * sum(bool(NO_NAME.fullmatch(cell)) for cell in cells) > len(cells):
            return None
        if 2 * sum(map(is_number, cells)) <= len(cells):
            return "words"
        return "measures" if any(is_fraction(c) or c[:1] == "-" for c in cells) else "numbers"

    def _look(self, a: int, b: int) -> Look:
        kinds, rows = {self.kind(a), self.kind(b)}, len(self.body.rows)
        if None in kinds:
            return Look()
        names, numbered = np.unique([self.codes(a), self.codes(b)], return_inverse=True)
        i, j = numbered.reshape(2, -1)
        fewer, more = sorted(np.count_nonzero(np.bincount(end)) for end in (i, j))
        shared = fewer + more - len(names)
        apart = 3 * shared < len(names)
        if "measures" in kinds and (apart or len(kinds) > 1):
            return Look()
        links = sparse.csr_array((np.ones(rows), (i, j)), shape=(len(names),) * 2)
        flaws = int((i == j).sum()) + rows - links.nnz + csgraph.connected_components(links)[0] - 1
        mixed = shared > 1 and 4 * shared >= more
        pooled = mixed or np.bincount(numbered.ravel()).max() > max(rows - 3, rows / 2)
        years = 1900 < names[0] <= names[-1] < 2100
        # The sizes are our choice, tried on the files of benchmarks/bench_round_trip.py.
        oddness = (flaws > 0) + 3 * (flaws > max(3, rows / 8)) + (not mixed) + 3 * (not pooled)
        oddness += 2 * (len(kinds) > 1 and apart)
        gaps, turned = len(np.unique(np.diff(names))) > 1, min((i < j).sum(), (i > j).sum())
        if names[0] >= 0:
            oddness += 3 * gaps + 4 * years
        if not fewer == rows == len(names):  # as a ring has
            oddness += self.counts(a) or self.counts(b)  # row numbers make a tree with any column
            oddness += min(turned, 2) if names[0] >= 0 else 0  # no one order
        chance = flaws > max(3, rows / 4)
        tidy = names[0] >= 0 and shared > 0 and not gaps and turned <= rows / 8
        shape = len(names), int(shared), flaws
        return Look(int(oddness), bool(pooled), chance, bool(years), shape, bool(tidy))


def find(body: Table) -> Pair:
    """Return the sender's column and the receiver's, or ask."""
    if body.span <= 2:
        if body.heading and not body.heading[0]:
            raise _question(body, "its first column is headed as row numbers are", [(0, 1)])
        return next(iter(headed(body.heading)), (0, 1))
    columns = Columns(body)
    look, named, leading = columns.look, columns.named(), columns.leading()
    usual = named or min(leading, key=lambda pair: look(*pair).oddness)
    ours, unalike = look(*usual), len({*map(columns.kind, usual)}) > 1

    def objects(pair: Pair) -> bool:
        if named:
            if not set(pair).isdisjoint(named) or not look(*pair).pooled:
                return False
            if columns.is_id_and_constant(pair):
                return False
            return look(*pair).oddness + 1 < ours.oddness and look(*pair).shape != ours.shape
        if pair in leading[2:] and all(map(columns.counts, usual)) and look(*pair).pooled:
            return pair != usual  # two running counts may be a path, or an index and an ID
        if pair in leading and pair > usual and look(*pair).tidy and not columns.counts(usual[1]):
            return True  # the ends of a sorted tree share few names, and still follow an ID
        # Whether a running count is an ID is in doubt, unless the one reading is much the cleaner.
        slack = (
            2
            if pair in leading or columns.counts(usual[0])
            else int(usual[0] > 0 and (unalike or not ours.pooled))
        )
        if pair == (1, 2) and columns.codes(2).min() == columns.codes(2).max() > 0:
            slack = 0  # equal weights are likelier than the hub of a star
        return look(*pair).oddness < ours.oddness + slack and cells(pair) != cells(usual)

    def cells(pair: Pair) -> set[bytes]:
        return {columns.codes(i).tobytes() for i in pair}

    pairs = list(combinations(range(min(body.span, MOST_COLUMNS)), 2))
    if len(body.rows) > LONG and ours.pooled and (named or not columns.counts(usual[0])):
        return usual
    rivals = [pair for pair in pairs if objects(pair) and not look(*pair).chance]
    rivals.sort(key=lambda pair: look(*pair).oddness)
    if not rivals:
        if not ours.shape and "measures" in map(columns.kind, usual):
            raise _question(body, "no two columns seem to hold the ends of links", [usual])
        return usual
    best = look(*rivals[0]).oddness
    second = min(look(*pair).oddness for pair in pairs if pair != rivals[0])
    by_chance = (unalike or len(body.rows) > 10) and (ours.chance or not ours.pooled)
    only_clean = best <= min(2, second - 2) or second == Look().oddness
    if not named and (by_chance or not ours.shape) and only_clean:
        return rivals[0]
    offered = [pair for pair in (usual, *rivals[:3]) if look(*pair).shape]
    offered.sort(key=lambda pair: look(*pair).oddness - 1.5 * all(map(columns.counts, pair)))
    doubt = "more than one pair of columns could hold the ends of the links"
    raise _question(body, doubt, offered)


def _question(body: Table, doubt: str, pairs: list[Pair]) -> Question:
    return Question(body, doubt, *({"columns": tuple(map(body.label, pair))} for pair in pairs))
