"""What a table holds, where the user has not said. It is an edge list, unless it plainly is not.

The strongest evidence counts first: the labels or the size of a matrix, then headings for the ends
of links, then a block that has a sign of a matrix, then the looks of positions or of an adjacency
list. If weaker signs leave more than one kind possible, we ask.
"""

from zoomlib.readers import edges, ends, headings, matrices, positions
from zoomlib.readers.edges import Verdict
from zoomlib.readers.numerals import is_fraction, is_number
from zoomlib.readers.questions import Question
from zoomlib.readers.table import SAMPLE, TOP, Row, Table, counts_rows, distinct, word

OTHER_FORMATS = ("%%matrixmarket", "<?xml", "<graphml", "graph [")


def of(table: Table, header: bool | None) -> str:
    """Return "edges", "matrix" or "neighbours", or ask."""
    _require_no_other_format(table)
    if len(table.rows) == table.width == 1 and is_number(table.rows[0][0]):
        return "matrix"  # of a lone agent
    is_one_long_row = len(table.rows) == 1 and len(table.rows[0]) > 2
    if header is None and is_one_long_row and _heads_names(table.rows[0]):
        raise table.source.fault("there are no rows of data")
    _require_no_dimacs(table)
    if matrices.opens_with_its_size(table, header):
        return "matrix"
    grids = matrices.grids(matrices.with_labels_on_the_left(table, header), header)
    grid = grids[0] if grids else None
    if grid and (grid.labelled or (grid.square and grid.signs and grid.size > 3)):
        return "matrix"
    if header is not False and _heads_ends(table):
        return "edges"
    if grid and ((grid.square and grid.signs) or _is_oblong(grid)):
        return "matrix"
    if _looks_like_positions(table):
        raise Question(table, "this looks like positions", {"radius": ...}, {"kind": "edges"})
    neighbours = edges.is_adjacency_list(table)
    if neighbours is Verdict.PLAINLY:
        return "neighbours"
    return _by_weaker_signs(table, grid, may_be_neighbours=neighbours is Verdict.PERHAPS)


def _by_weaker_signs(table: Table, grid: matrices.Grid | None, may_be_neighbours: bool) -> str:
    """Return the kind of a table that is not plainly of any, if only one is possible, or ask."""
    lengths = [len(row) for row in table.rows]
    is_triangle = len(lengths) > 3 and sorted(lengths) == list(range(1, len(lengths) + 1))
    if is_triangle and not may_be_neighbours:
        raise Question(table, "its rows make a triangle: half a matrix. Fill it out with zeros")
    kinds = ["edges"]  # with the likeliest first
    if grid and grid.size > 2:
        if grid.square and not grid.forced:
            kinds.append("matrix")
        elif grid.signs and _is_block(table):
            return "matrix"  # a faulty one, which is refused with its cause
    if may_be_neighbours:
        is_ragged = len(set(lengths)) > 1
        kinds.insert(0 if is_ragged else 1, "neighbours")
    if len(kinds) > 1:
        doubt = "it could be read in more than one way"
        raise Question(table, doubt, *({"kind": kind} for kind in kinds))
    return "edges"


def _require_no_other_format(table: Table) -> None:
    """Refuse Matrix Market, GraphML and GML under the extension of a table."""
    opening = " ".join([*table.remarks[:1], *table.rows[0][:2]])
    if opening.lower().startswith(OTHER_FORMATS):
        raise table.source.fault("this is not a table. Rename it to end in .mtx, .graphml or .gml.")


def _heads_names(row: Row) -> bool:
    """Whether `row` is a header with a column of names, such as "name,x,y" or "id,bus1,bus2"."""
    if positions.headed(row):
        return headings.is_name(row[0])
    has_ends = any(ends.plainly_headed(row, pair) for pair in headings.twins(row))
    has_names = word(row[0]) in headings.NAMES or word(row[-1]) in headings.NAMES
    return (has_ends or has_names) and not any(map(is_number, row))


def _require_no_dimacs(table: Table) -> None:
    """DIMACS has a line "p problem agents links", and a letter before every other line too."""
    top = table.rows[:SAMPLE]
    if any(row[0] == "p" and len(row) == 4 and (row[2] + row[3]).isdecimal() for row in top):
        first = next((i for i, row in enumerate(top) if row[0] in ("a", "e")), None)
        if first and all(row[0] in ("c", "p", "n") for row in top[:first]):
            doubt = "this is in the DIMACS format, of which we can read only the lines of links"
            raise Question(table, doubt, {"skiprows": table.lines[first] - 1, "columns": (1, 2)})


def _heads_ends(table: Table) -> bool:
    """Whether a row near the top heads two columns as ends, and is no link between them itself."""
    # The last comment comes first, so the rows below candidate i begin at row i.
    candidates = [table.remarked, *table.rows[: min(TOP, len(table.rows) - 1)]]
    for i, row in enumerate(candidates):
        if i >= 2 and not ends.headed(row):
            continue  # further down, names such as "n1" and "n2" are too weak a sign
        body = table.part(i, i + SAMPLE, heading=row)
        if pair := ends.Columns(body).headed_pair():
            a, b = pair
            return {row[a], row[b]}.isdisjoint([*body.column(a), *body.column(b)])
    return False


def _is_oblong(grid: matrices.Grid) -> bool:
    """Whether rows and columns have names of their own, around entries that can be no agents."""
    body = grid.body
    if not grid.corner or grid.size < 3 or positions.headed(body.heading):
        return False
    fractions = [any(map(is_fraction, body.column(i))) for i in range(grid.skip, body.width)]
    return fractions.count(False) < 2 and not counts_rows(body.column(grid.skip - 1))


def _is_block(table: Table) -> bool:
    """Whether the first two columns hold too few numbers to be the ends of so many links."""
    rows = table.rows[-SAMPLE:]
    cells = {cell for row in rows for cell in row[:2]}
    links = {frozenset(row[:2]) for row in rows}
    return len(cells) <= 2 or len(links) <= len(rows) / 2


def _looks_like_positions(table: Table) -> bool:
    """Positions have headings such as x and y, or fractions where an edge list has names."""
    top = [row for row in table.rows[:SAMPLE] if len(row) > 1]
    fractions = {cell for row in top for cell in row[:2] if is_fraction(cell)}
    for row, below in zip([table.remarked, *top[:TOP]], top, strict=False):
        axes = positions.headed(row)
        if axes and all(len(below) > i and is_number(below[i]) for i in axes):
            return bool(len(row) > 2 or fractions)
    firsts = table.column(0)
    # Fractions that name agents would turn up in the first column too.
    strangers = {row[1] for row in top} & (fractions - set(firsts))
    has_both_axes = table.width < 4 or any(map(is_fraction, table.column(2)[:SAMPLE]))
    return len(strangers) > 1 and has_both_axes and distinct(firsts)
