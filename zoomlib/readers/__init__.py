"""Networks and values from users' files. Formats and limits are in docs/files.md."""

import os
from dataclasses import replace

import numpy as np
from scipy import sparse

from zoomlib import checks
from zoomlib.network import Network, from_adjacency, parts, require_connected
from zoomlib.readers.edges import named_ends, read_edges
from zoomlib.readers.grids import find_grid, read_grid
from zoomlib.readers.positions import read_positions, seem_positions
from zoomlib.readers.source import Found, Source
from zoomlib.readers.table import Table, read_table
from zoomlib.weights import is_symmetric, pattern

KINDS = (None, "edges", "matrix", "positions")
TABLES = {"", ".csv", ".tsv", ".tab", ".txt", ".text", ".dat", ".edges", ".edgelist", ".edge",
          ".el", ".ncol", ".adj", ".pos", ".xy"}  # fmt: skip
OTHERS = {".gml", ".graphml", ".xml", ".mtx", ".npy", ".mat"}


def read_network(
    path: str | os.PathLike[str],
    directed: bool | None = None,
    radius: float | None = None,
    largest_component: bool = False,
    *,
    kind: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comments: bool | None = None,
    encoding: str | None = None,
    variable: str | None = None,
) -> Network:
    """Read an edge list, an adjacency matrix, GraphML, GML or sensor positions.

    Names are text. Weights in the file only mark links; the network gets max-degree weights.
    ``net.notes`` tells what was skipped, merged or assumed.

    Parameters
    ----------
    directed : bool, optional
        By default as the file says, and undirected for an edge list that does not say.
    radius : float, optional
        Read the file as positions, and link agents at most this far apart.
    largest_component : bool
        Keep the largest strongly connected part of a disconnected network.
    kind, header, delimiter, decimal, comments, encoding, variable : optional
        These settle a file that could be read in two ways. The error names the one to pass.
    """
    for name, value in {"directed": directed, "header": header, "comments": comments}.items():
        if value is not None:
            checks.flag(name, value)
    checks.flag("largest_component", largest_component)
    if kind not in KINDS:
        raise checks.refusal("kind", kind, f"one of {checks.listing(KINDS)}")
    if radius is not None or kind == "positions":
        checks.between("radius", radius, 0)
    source = Source(path, encoding)
    suffix = source.path.suffix.lower()
    if suffix not in TABLES | OTHERS and kind is None:
        raise source.fault(
            f"the format {suffix!r} is not supported. Save it as a CSV edge list, GraphML or GML; "
            "or, if it is a text table, pass kind=."
        )
    if radius is not None and (suffix in OTHERS or kind not in (None, "positions")):
        raise source.fault("radius= is for a text table of positions, and this holds links")
    if suffix in OTHERS:
        found = _read_structured(source, suffix, variable)
    else:
        table = read_table(source, source.text(), delimiter, comments)
        if radius is not None:
            found = read_positions(table, radius, header, decimal)
        else:
            found = _read_links(table, kind, header, directed)
    return _network(source, found, directed, largest_component)


def _read_structured(source: Source, suffix: str, variable: str | None) -> Found:
    if suffix in (".gml", ".graphml", ".xml"):
        from zoomlib.readers import graphs

        return graphs.read_gml(source) if suffix == ".gml" else graphs.read_graphml(source)
    from zoomlib.readers import arrays

    if suffix == ".mat":
        return arrays.read_mat(source, variable)
    return arrays.read_mtx(source) if suffix == ".mtx" else arrays.read_npy(source)


def _read_links(
    table: Table, kind: str | None, header: bool | None, directed: bool | None
) -> Found:
    opening = " ".join([*table.remarks[:1], *table.rows[0]]).lower()
    if kind is None and opening.startswith(("%%matrixmarket", "<?xml", "<graphml", "graph [")):
        raise table.source.fault("this is not a table. Rename it to end in .mtx, .graphml or .gml.")
    grid = None if kind == "edges" else find_grid(table, header, insist=kind == "matrix")
    if grid and (kind == "matrix" or not named_ends(grid.columns) or grid.row_labels):
        if grid.could_be_edges and kind is None:
            raise table.source.fault(
                "this square table of numbers may be an edge list or an adjacency matrix. "
                "Pass kind='edges' or kind='matrix'."
            )
        return read_grid(table, grid)
    if kind is None and seem_positions(table):
        raise table.source.fault(
            "this looks like positions. Pass radius= to link them, or else kind='edges'."
        )
    return read_edges(table, header, directed)


def _network(
    source: Source, found: Found, directed: bool | None, largest_component: bool
) -> Network:
    entries, notes = found.adjacency, source.notes
    links = pattern(entries)
    if directed and not found.directed:
        source.assume("The file's links are undirected, so directed=True changes nothing.")
    if directed is False and found.directed and not is_symmetric(links):
        notes.append("One-way links were made two-way, as directed=False.")
    loops = int((entries.row == entries.col).sum())
    distinct = links.nnz
    if directed is False or not found.directed:
        links = pattern(links + links.T)
        distinct = distinct if found.directed else links.nnz // 2
    if loops:
        notes.append(f"Self-loops add no neighbour: {loops:,} ignored.")
    if repeats := entries.nnz - loops - distinct:
        notes.append(f"Repeated links count once: {repeats:,} merged.")

    names, positions, left_out = found.names, found.positions, []
    if largest_component:
        part = parts(links)
        keep = part == part[np.bincount(part)[part].argmax()]
        left_out = [name for name, kept in zip(names, keep, strict=True) if not kept]
        names = [name for name, kept in zip(names, keep, strict=True) if kept]
        links = sparse.csr_array(links[keep][:, keep])
        positions = None if positions is None else positions[keep]
        if left_out:
            notes.append(f"Left out, as outside the largest part: {checks.listing(left_out)}.")
    advice = " Pass largest_component=True to keep the largest." + found.doubt
    require_connected(links, f"{source.path.name}: the network", advice)
    net = from_adjacency(names, links)
    return replace(net, positions=positions, notes=tuple(notes), left_out=tuple(left_out))
