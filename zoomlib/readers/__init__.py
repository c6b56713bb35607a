"""Networks and values from users' files. Formats and limits are in docs/files.md.

`formats` opens a file, and `text` or `workbooks` makes a `table` of it. `headings` finds where its
data begins, and `kinds` what it holds. `edges`, `matrices`, `positions` and `values` then read it
by one rule: convention decides, and the content may only object, with one of the `questions`.
Last, `belief` asks whether the result is believable, and `margins` offers to skip rows that misfit.
"""

import numbers
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from zoomlib import checks
from zoomlib.network import Network, from_adjacency, parts
from zoomlib.network.weights import RULES, is_symmetric, pattern
from zoomlib.readers import belief, edges, formats, kinds, margins, matrices, positions
from zoomlib.readers.questions import Question, asking
from zoomlib.readers.source import Found, Source
from zoomlib.readers.table import Table

KINDS = (None, "edges", "neighbours", "matrix", "positions")
WEIGHTS = (*RULES, "file")


def read_network(
    path: str | os.PathLike[str],
    directed: bool | None = None,
    radius: float | None = None,
    largest_component: bool = False,
    *,
    weights: str = "max-degree",
    kind: str | None = None,
    columns: Sequence[str | int] | None = None,
    sheet: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comments: bool | None = None,
    encoding: str | None = None,
    variable: str | None = None,
    skiprows: int = 0,
    skipfooter: int = 0,
    no_link: float | None = None,
) -> Network:
    """Read an edge list, an adjacency list or matrix, GraphML, GML or sensor positions.

    Names are text. ``net.notes`` tells how the file was read, and what was skipped or merged.

    Parameters
    ----------
    directed : bool, optional
        By default as the file says, and undirected for an edge list that does not say.
    radius : float, optional
        Read the file as positions, and link agents at most this far apart.
    largest_component : bool
        Keep the largest strongly connected part of a disconnected network.
    weights : str
        With ``"max-degree"``, ``"metropolis"`` or ``"local"``, the file only marks links. With
        ``"file"``, it holds P itself: ``P[i, j]`` is the weight that i gives to j.
    columns : sequence, optional
        The two ends of a link, or the coordinates: headings, or places counted from 0.
    skiprows, skipfooter : int
        The lines of the file, or rows of the sheet, to leave out at its top and at its bottom.
    no_link : float, optional
        The entry of a matrix that marks no link, such as −1. Zeros and blanks always do.
    kind, sheet, header, delimiter, decimal, comments, encoding, variable : optional
        These settle a file that could be read in two ways. The error names the one to pass.
    """
    for name, value in {"directed": directed, "header": header, "comments": comments}.items():
        if value is not None:
            checks.flag(name, value)
    checks.flag("largest_component", largest_component)
    for name, given, allowed in (("kind", kind, KINDS), ("weights", weights, WEIGHTS)):
        if given not in allowed:
            raise checks.refusal(name, given, f"one of {checks.listing(allowed)}")
    skiprows = checks.integer("skiprows", skiprows, least=0)
    skipfooter = checks.integer("skipfooter", skipfooter, least=0)
    if no_link is not None and (isinstance(no_link, bool) or not isinstance(no_link, numbers.Real)):
        raise checks.refusal("no_link", no_link, "a number, such as -1")
    source = Source(path, encoding)
    if source.path.suffix.lower() not in formats.KNOWN and kind is None:
        raise source.fault(
            f"the format {source.path.suffix.lower()!r} is not supported. Save it as a CSV edge "
            "list, .xlsx, GraphML or GML; or, if it is a text table, pass kind=."
        )
    wanted = _implied_kind(source, kind, radius, columns, weights, no_link)

    @cache
    def load(skiprows: int, skipfooter: int) -> Table | Found:
        options = formats.Options(variable, sheet, delimiter, comments, skiprows, skipfooter)
        return formats.load(source, options, square=wanted in (None, "matrix"))

    if isinstance(loaded := load(skiprows, skipfooter), Found):
        if columns is not None or wanted in ("positions", "neighbours"):
            arguments = f"columns=, radius= and kind={wanted!r}"
            raise source.fault(f"{arguments} are for a table, and this holds {loaded.how}")
        source.unused(header=header, kind=None if loaded.matrix and kind == "matrix" else kind)
        source.unused(no_link=None if loaded.matrix else no_link)

    def read(skiprows: int | None, skipfooter: int | None, **answers: Any) -> Network:
        loaded = load(skiprows or 0, skipfooter or 0)
        reading = partial(_read, source, loaded, radius, decimal, weights, **answers)
        return margins.offering_skips(loaded, reading) if isinstance(loaded, Table) else reading()

    # None stands for an argument that is still open, and so may be offered as an answer.
    return asking(
        read,
        kind=wanted,
        columns=columns,
        header=header,
        directed=directed,
        largest_component=largest_component or None,
        skiprows=skiprows or None,
        skipfooter=skipfooter or None,
        no_link=no_link,
    )


def _read(
    source: Source,
    loaded: Table | Found,
    radius: float | None,
    decimal: str | None,
    weights: str,
    *,
    kind: str | None,
    columns: Sequence[str | int] | None,
    header: bool | None,
    directed: bool | None,
    largest_component: bool | None,
    no_link: float | None,
) -> Network:
    """Read an opened file with one set of arguments, or raise a `Question`."""
    table = loaded if isinstance(loaded, Table) else Table(source, [], [])
    if isinstance(loaded, Found):
        found = loaded
    else:
        match kind or ("edges" if columns else kinds.of(table, header)):
            case "positions":
                found = positions.read_positions(table, radius, header, decimal, columns)
                if not columns:
                    belief.require_believable_positions(found, found.body)
            case "matrix":
                found = matrices.read_matrix(table, header, decimal, weights == "file")
            case "neighbours":
                found = edges.read_neighbours(table, header, directed)
            case _:
                with belief.offering_radius():
                    found = edges.read_edges(table, header, directed, columns)
                if not (columns or kind):
                    belief.require_believable_edges(found, found.body)
    if found.matrix and no_link is not None:
        found = matrices.without_entry(found, no_link)
    elif found.matrix and weights != "file":
        belief.require_believable_matrix(found, table)
    found = found._replace(body=None)  # its rows are no longer needed
    links = _links(source, found, directed, weights)
    if (part := parts(links)).any() and not largest_component:
        if not columns and found.how.startswith("an edge list") and table.width > 2:
            found = found._replace(how=f"{found.how} (columns= would choose others)")
        raise _disconnected(table, found, links, part, weights)
    return _network(source, found, links, part, weights)


def _implied_kind(
    source: Source,
    kind: str | None,
    radius: float | None,
    columns: object,
    weights: str,
    no_link: float | None,
) -> str | None:
    """Return the kind of table that the arguments call for, and refuse those that clash."""
    if radius is not None or kind == "positions":
        checks.between("radius", radius, 0)
    calls = {f"kind={kind!r}": kind, "radius=": radius and "positions"}
    calls["weights='file'"] = "matrix" if weights == "file" else None
    calls["no_link="] = None if no_link is None else "matrix"
    if columns is not None:
        counts = (2, 3) if radius else (2,)
        if not isinstance(columns, list | tuple) or len(columns) not in counts:
            rule = "two or three coordinates" if radius else "the two ends of a link"
            raise checks.refusal("columns", columns, f"a list or tuple of {rule}")
        calls["columns="] = "positions" if radius else "edges"
    asked = {argument: str(kind) for argument, kind in calls.items() if kind}
    if len(set(asked.values())) > 1:
        clash = ", and ".join(f"{argument} reads it as {kind}" for argument, kind in asked.items())
        raise source.fault(f"the arguments cannot all be honoured: {clash}")
    return next(iter(asked.values()), None)


def _links(source: Source, found: Found, directed: bool | None, weights: str) -> sparse.csr_array:
    entries, notes = found.adjacency, source.notes
    links = pattern(entries)
    if weights == "file":
        if not found.matrix:
            raise source.fault(f"weights='file' needs a matrix, and this holds {found.how}")
        if directed is False and not is_symmetric(links):
            raise source.fault("directed=False would add links that weights='file' cannot weigh")
    elif found.matrix and (entries.data != 1).any():
        notes.append("Entries only mark links. To use them as P, pass weights='file'.")
    if directed and not found.directed:
        source.assume("The file's links are undirected, so directed=True changes nothing.")
    if directed is False and found.directed and not is_symmetric(links):
        notes.append("One-way links were made two-way, as directed=False.")
    loops = int((entries.row == entries.col).sum())
    distinct = links.nnz
    if directed is False or not found.directed:
        links = pattern(links + links.T)
        distinct = distinct if found.directed else links.nnz // 2
    if loops and weights != "file":
        notes.append(f"Self-loops add no neighbour: {loops:,} ignored.")
    if repeats := entries.nnz - loops - distinct:
        notes.append(f"Repeated links count once: {repeats:,} merged.")
    source.tell(f"Read as {found.how}.")
    return links


def _disconnected(
    table: Table, found: Found, links: sparse.csr_array, part: NDArray[np.int32], weights: str
) -> Question:
    sizes = sorted(np.bincount(part).tolist(), reverse=True)
    doubt = f"read as {found.how}, the network is not strongly connected: "
    doubt += f"it has {len(sizes):,} parts, of {checks.listing(sizes)} agents"
    if weights != "file" and not parts(links + links.T).any():
        half = found.matrix and not (sparse.tril(links).nnz and sparse.triu(links).nnz)
        doubt += ". It is half a matrix" if half else ". Some of its links run one way only"
        return Question(table, doubt, {"directed": False})
    lone = {name for name, own in zip(found.names, part, strict=True) if own == part[0]}
    if found.positions is not None:
        doubt += ". A larger radius would join them"
    elif table.rows and len(lone) == 2 and lone <= {*table.rows[0]} and not found.matrix:
        doubt += f". Line {table.lines[0]} is a part by itself, and may be a header"
        return Question(table, doubt, {"header": True}, {"largest_component": True})
    return Question(table, doubt, {"largest_component": True})


def _network(
    source: Source, found: Found, links: sparse.csr_array, part: NDArray[np.int32], weights: str
) -> Network:
    """Weigh the largest strongly connected part."""
    entries, notes = found.adjacency, source.notes
    sizes = np.bincount(part)
    keep = part == part[sizes[part].argmax()]
    names = [str(name) for name, kept in zip(found.names, keep, strict=True) if kept]
    if left_out := [str(name) for name, kept in zip(found.names, keep, strict=True) if not kept]:
        notes.append(f"Left out, as outside the largest part: {checks.listing(left_out)}.")
        links = sparse.csr_array(links[keep][:, keep])
    if weights == "file":
        net = _own_matrix(source, sparse.csr_array(entries)[keep][:, keep], names)
    else:
        net = from_adjacency(names, links, weights)
    places = None if found.positions is None else found.positions[keep]
    return replace(net, positions=places, notes=tuple(notes), left_out=tuple(left_out))


def _own_matrix(source: Source, P: sparse.csr_array, names: list[str]) -> Network:
    try:
        net = Network.from_matrix(P)
    except ValueError as reason:
        rounded = max(np.abs(P.astype(complex).sum(axis=axis) - 1).max() for axis in (0, 1))
        if not 1e-12 < rounded < 0.02:
            advice = "Mend it"
        elif P.dtype == np.float32:
            advice = "It is stored in single precision. Compute and save it in double precision"
        else:
            advice = "Save it with all its digits"
        raise source.fault(
            f"{reason}. {advice}, or use only its links, with weights='max-degree'."
        ) from None
    source.notes.append("The entries are P itself: P[i, j] is the weight that i gives to j.")
    return replace(net, nodes=tuple(names))
