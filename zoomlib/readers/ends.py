"""Which two columns of an edge list hold the ends of its links."""

import math
import re
from collections.abc import Hashable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from zoomlib.readers import headings
from zoomlib.readers.evidence import HINT, PROOF, SIGN, Reading, ask
from zoomlib.readers.numerals import is_fraction, is_number, whole_numbers
from zoomlib.readers.table import SAMPLE, Row, Table, counts_rows, word, words

SENDERS = {"source", "src", "from", "sender", "origin", "start", "tail", "parent", "tx", "init",
           "von", "quelle", "fbus"}  # fmt: skip
RECEIVERS = {"target", "tgt", "dst", "dest", "destination", "to", "receiver", "recipient", "end",
             "head", "child", "rx", "term", "nach", "ziel", "tbus"}  # fmt: skip
SHORT = {("u", "v"), ("i", "j"), ("s", "t"), ("node", "neighbor"), ("node", "neighbour")}
MEASURES = {"weight", "cost", "length", "distance", "capacity", "time", "date", "year", "lat",
            "lon", "w", "x", "y"}  # fmt: skip
MOST_COLUMNS, MOST_PAIRS = 24, 16  # to weigh

Pair = tuple[int, int]


class Column(NamedTuple):
    codes: NDArray[np.int32]  # one per row, shared by all columns: equal names, equal codes
    pool: NDArray[np.int32]  # the distinct ones
    counts: bool  # it is a running count
    numeric: bool
    odd: bool  # it holds fractions or blanks, which names seldom are


def plain(heading: str) -> str:
    """Reduce "source_id" or "FromNode" to "source" or "from"."""
    return re.sub("node|vertex|agent|name$|id$", "", word(heading))


def headed(row: Row) -> list[Pair]:
    """Return the pairs of columns that `row` heads as sender and receiver."""

    def side(vocabulary: set[str]) -> dict[int, set[str]]:
        """Map the columns with such a heading to its other words: "From Bus" has {"bus"}."""
        found: dict[int, set[str]] = {}
        for i, cell in enumerate(row[:SAMPLE]):
            if plain(cell) in vocabulary:
                found[i] = set()
            elif vocabulary.intersection(parts := words(cell)) and MEASURES.isdisjoint(parts):
                found[i] = set(parts) - vocabulary
        return found

    senders, receivers = side(SENDERS), side(RECEIVERS)
    pairs = [(a, b) for a in senders for b in receivers if a != b and senders[a] == receivers[b]]
    short = range(min(len(row), SAMPLE) - 1)
    return pairs or [(i, i + 1) for i in short if (word(row[i]), word(row[i + 1])) in SHORT]


def readings(body: Table, directed: bool | None) -> list[Reading[Pair]]:
    """Weigh each pair of columns as the two ends."""
    named, width = headed(body.heading), max(body.span, 2)
    if width == 2:
        if body.heading and not body.heading[0]:
            raise ask(body, "its first column is headed as row numbers are", "columns=(0, 1)")
        return [Reading(0, named[0] if named else (0, 1), "")]
    # The rows of a large table are too many to weigh what its header has settled.
    if len(named) == 1 and len(body.rows) > 100 * SAMPLE:
        return [Reading(PROOF, named[0], "")]
    vocabulary: dict[str, int] = {}
    affordable = max(4, min(MOST_COLUMNS, 20_000_000 // len(body.rows)))
    chosen = sorted({*range(min(width, affordable)), *(i for pair in named for i in pair)})
    columns = {i: _column(body.column(i), vocabulary) for i in chosen}
    pairs = [(b, a) if (b, a) in named else (a, b) for a, b in combinations(chosen, 2)]
    signs = {pair: _signs(body, pair, named, columns) for pair in pairs}
    for pair, shared in _pools(pairs, columns).items():
        signs[pair] += math.log2(8 + shared)
    found = []
    for a, b in sorted(pairs, key=lambda pair: -signs[pair])[:MOST_PAIRS]:
        ends = np.column_stack([columns[a].codes, columns[b].codes])
        weight = signs[a, b] + _as_network(ends)
        argument = f"columns=({body.label(a)!r}, {body.label(b)!r})"
        found.append(Reading(weight, (a, b), argument, _outcome(ends, (a, b) in named, directed)))
    return found


def _column(cells: list[str], vocabulary: dict[str, int]) -> Column:
    cells = whole_numbers(cells)
    codes = np.fromiter((vocabulary.setdefault(c, len(vocabulary)) for c in cells), np.int32)
    sample = cells[:SAMPLE]
    odd = any(map(is_fraction, sample)) or 2 * sample.count("") > len(sample)
    odd |= sample[0].startswith("{")
    return Column(codes, np.unique(codes), counts_rows(cells), all(map(is_number, sample)), odd)


def _signs(body: Table, pair: Pair, named: list[Pair], columns: dict[int, Column]) -> float:
    """Weigh the headings, and the look of each column."""
    a, b = (columns[i] for i in pair)
    weight = PROOF * (pair in named) - SIGN * (a.odd + b.odd + (a.numeric != b.numeric))
    weight += (SIGN + HINT) * (pair == headings.twins(body.heading))
    for i in pair:
        weight -= (
            2 * SIGN * (headings.is_index(body, i) or word(body.title(i)).rstrip("12") in MEASURES)
        )
    rest = [column for i, column in columns.items() if i not in pair]
    equal = all(len(column.pool) == 1 and not column.odd for column in rest)
    if pair == (0, 1) and equal and "0" not in body.rows[0][2:]:
        return weight + HINT + SIGN  # the usual form, with equal weights
    # Hints do not add up, as chance supplies too many of them.
    leads = pair == (0, 1) and not a.counts
    has_id = any(column.counts for column in rest)
    return weight + HINT * (leads or has_id)


def _pools(pairs: list[Pair], columns: dict[int, Column]) -> dict[Pair, int]:
    """Count the names that each pair of columns shares, as the two ends draw on one pool."""
    shared = {
        (a, b): len(np.intersect1d(columns[a].pool, columns[b].pool, assume_unique=True))
        for a, b in pairs
    }
    # A running count overlaps any other numbering of the rows, which shows nothing.
    idle = [
        pair
        for pair in pairs
        if any(columns[i].counts for i in pair)
        and all(len(columns[i].pool) == len(columns[i].codes) for i in pair)
    ]
    most = max((shared[pair] for pair in pairs if pair not in idle), default=0)
    return {pair: min(count, most) for pair, count in shared.items()}


def _as_network(ends: NDArray[np.int32]) -> float:
    """Weigh the network itself. One that a user has is mostly connected, and mostly simple."""
    names, numbered = np.unique(ends, return_inverse=True)
    i, j = numbered.reshape(-1, 2).T
    links = sparse.csr_array((np.ones(len(i)), (i, j)), shape=(len(names),) * 2)
    apart = 1 - np.bincount(csgraph.connected_components(links)[1]).max() / len(names)
    idle = (i == j).mean() + 1 - links.nnz / len(i)
    if apart or idle:
        return float(-SIGN - 8 * apart - 4 * idle)
    # A column of distinct cells gives a tree, or a tree with one cycle, by mere chance.
    is_ring = len(np.unique(i)) == len(np.unique(j)) == len(names)
    return HINT * (len(i) > len(names) or is_ring)


def _outcome(ends: NDArray[np.int32], named: bool, directed: bool | None) -> Hashable:
    if named:  # "from_id, to_id" and "from_name, to_name" are one network
        _, first, numbered = np.unique(ends, return_index=True, return_inverse=True)
        return named, hash(first[numbered].tobytes())
    return hash((ends if directed else np.sort(ends, axis=1)).tobytes())
