"""What a table holds, where the user has not said."""

import numpy as np

from zoomlib.readers import edges, ends, headings, matrices, positions
from zoomlib.readers.evidence import PROOF, SIGN, Reading, ask, choose
from zoomlib.readers.numerals import is_fraction, is_number
from zoomlib.readers.table import SAMPLE, TOP, Table, distinct

OTHER_FORMATS = ("%%matrixmarket", "<?xml", "<graphml", "graph [")


def weigh(table: Table, header: bool | None) -> str:
    """Return "edges", "matrix" or "neighbours", or ask."""
    if " ".join([*table.remarks[:1], *table.rows[0][:2]]).lower().startswith(OTHER_FORMATS):
        raise table.source.fault("this is not a table. Rename it to end in .mtx, .graphml or .gml.")
    if len(table.rows) == table.width == 1 and is_number(table.rows[0][0]):
        return "matrix"  # of a lone agent
    weights = {
        "edges": _as_edges(table),
        "matrix": max((r.weight for r in matrices.readings(table, header)), default=0),
        "neighbours": SIGN * edges.signs_of_neighbours(table),
        "positions": _as_positions(table),
    }
    found = [
        Reading(weight, kind, "radius=" if kind == "positions" else f"kind={kind!r}")
        for kind, weight in weights.items()
        if weight > 0 or kind == "edges"
    ]
    kind = choose(table, found, "it could be read in more than one way")
    if kind == "positions":
        raise ask(table, "this looks like positions", "radius= to link them", "kind='edges'")
    return kind


def _as_edges(table: Table) -> float:
    """Any table of two columns or more could be an edge list, but for a block of a few numbers."""
    if any(map(ends.headed, [table.remarked, *table.rows[:TOP]])):
        return PROOF
    if (pair := headings.twins(table.rows[0])) and not headings.numbers_columns(table.rows[0]):
        ends_meet = not set(table.column(pair[0])).isdisjoint(table.column(pair[1]))
        if ends_meet and len({*table.column(pair[0])[1:SAMPLE]}) > 2:
            return 2 * SIGN
    rows = table.rows[-SAMPLE:]
    if not 2 < table.width >= len(rows) / 2:
        return SIGN
    binary = np.mean([cell in ("0", "1") for row in rows for cell in row[:SAMPLE]]) > 0.9
    repeats = table.width > 3 and 2 * len({frozenset(row[:2]) for row in rows}) <= len(rows)
    return 0 if binary or repeats else SIGN


def _as_positions(table: Table) -> float:
    """Positions have headings such as x and y, or fractions where an edge list has names."""
    top = [row for row in table.rows[:SAMPLE] if len(row) > 1]
    fractions = {cell for row in top for cell in row[:2] if is_fraction(cell)}
    for row, below in zip([table.remarked, *top[:TOP]], top, strict=False):
        axes = positions.headed(row)
        if axes and all(len(below) > i and is_number(below[i]) for i in axes):
            return PROOF / 2 if len(row) > 2 or fractions else 0
    firsts = table.column(0)
    strangers = {row[1] for row in top} & fractions - set(firsts)
    paired = table.width < 4 or any(map(is_fraction, table.column(2)[:SAMPLE]))
    return SIGN if len(strangers) > 1 and paired and distinct(firsts) else 0
