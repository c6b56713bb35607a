"""Random networks, saved by the programs that people use, in the forms that they choose."""

from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
from scipy.sparse import csgraph

HEADINGS = [("source", "target"), ("From Bus", "To Bus"), ("Początek", "Koniec"), ("n1", "n2")]
HEADINGS += [("bus1", "bus2")]
NAMES = [int, lambda i: i + 1, lambda i: 101 + 3 * i, lambda i: f"węzeł{i}"]
IDS = {
    "Lp": lambda rng, m: np.arange(m) + rng.integers(2),
    "Linia": lambda rng, m: [f"L{i + 1}" for i in range(m)],
}
MEASURES = {
    "Opór": lambda rng, m: rng.random(m).round(3),
    "Tory": lambda rng, m: rng.integers(1, 10, m),
    "Metry": lambda rng, m: rng.integers(100, 9000, m),
    "Stan": lambda rng, m: rng.choice(["on", "off"], m),
    "Waga": lambda rng, m: np.ones(m, dtype=int),
    "Moc": lambda rng, m: rng.choice([10, 100], m),
}
LOOKALIKES = [  # pairs of columns that only sound like ends
    lambda rng, m: {
        "start": (year := rng.integers(2000, 2012, m)),
        "end": year + rng.integers(1, 9, m),
    },
    lambda rng, m: {"valid_from": ["2020-01-01"] * m, "valid_to": ["2030-01-01"] * m},
    lambda rng, m: {"tx_packets": [100] * m, "rx_packets": rng.integers(80, 101, m)},
]


class Saved(NamedTuple):
    form: str
    path: object
    links: set  # of frozensets of names
    settled: dict  # the arguments that answer any question
    given: dict  # those that the file needs in any case

    @property
    def ordinary(self):
        return not self.form.startswith(("any order", "awkward"))


def random_network(rng):
    n, seed = int(rng.choice([5, 6, 8, 12, 20, 40, 100])), int(rng.integers(10**6))
    graph = [
        lambda: nx.cycle_graph(n),
        lambda: nx.path_graph(n),
        lambda: nx.star_graph(n - 1),
        lambda: nx.full_rary_tree(2, n),
        lambda: nx.random_labeled_tree(n, seed=seed),
        lambda: nx.connected_watts_strogatz_graph(n, 4, 0.3, seed=seed),
        lambda: nx.barabasi_albert_graph(n, 2, seed=seed),
    ][rng.integers(7)]()
    name = NAMES[rng.integers(len(NAMES))]
    graph.graph["island"] = name(n), name(n + 1)
    return nx.relabel_nodes(graph, name)


def links(graph, rename=str):
    return {frozenset(map(rename, edge)) for edge in graph.edges}


def untidy(rng, graph):
    """List the links as people do: perhaps with a loop, a repeat or an island, and out of order."""
    rows, given = list(graph.edges), {}
    if rng.random() < 0.15:
        at = rng.integers(len(rows))
        rows.insert(at, (rows[at][0],) * 2)
    if rng.random() < 0.15:
        at = rng.integers(len(rows))
        rows.insert(at, rows[at])
    if rng.random() < 0.15:
        rows, given = [*rows, graph.graph["island"]], {"largest_component": True}
    if rng.random() < 0.3:
        rows = [rows[i] for i in rng.permutation(len(rows))]
    if rng.random() < 0.15:
        rows = [row[:: rng.choice([1, -1])] for row in rows]
    return rows, given


def edge_table(rng, graph, folder, any_order=False):
    """Through pandas: the ends come first, perhaps after an ID, or else anywhere."""
    ends, (rows, given) = HEADINGS[rng.integers(len(HEADINGS))], untidy(rng, graph)
    frame = pd.DataFrame(rows, columns=ends)
    for name in rng.choice(list(extras := MEASURES | IDS), rng.integers(4), replace=False):
        at = 0 if name in IDS and frame.columns[0] not in IDS else frame.shape[1]
        frame.insert(at, str(name), extras[name](rng, len(frame)))
    header = rng.random() < 0.7
    if header and rng.random() < 0.15:
        frame = frame.assign(**LOOKALIKES[rng.integers(len(LOOKALIKES))](rng, len(frame)))
    if any_order:
        frame = frame[list(rng.permutation(frame.columns))]
    index = rng.random() < (0.5 if header or any_order else 0.1)
    if rng.random() < 0.1:
        frame.to_excel(path := folder / "net.xlsx", index=index, header=header)
    else:
        sep = str(rng.choice([",", ";", "\t"]))
        frame.to_csv(path := folder / "net.csv", index=index, header=header, sep=sep)
    places = [frame.columns.get_loc(end) + index for end in ends]
    form = f"{'any order' if any_order else 'ends first'}, {'with' if header else 'no'} header"
    return Saved(form, path, links(graph), {"columns": places, "header": header}, given)


def any_order(rng, graph, folder):
    return edge_table(rng, graph, folder, any_order=True)


def networkx_text(rng, graph, folder):
    rows, given = untidy(rng, graph)
    saved, most = nx.MultiGraph(), rng.choice([2, 5, 9, 100])
    saved.add_weighted_edges_from((a, b, int(rng.integers(most)) + 1) for a, b in rows)
    write = [nx.write_edgelist, nx.write_weighted_edgelist, nx.write_adjlist][rng.integers(3)]
    write(saved, path := folder / "net.txt")
    settled = {"kind": "neighbours"} if write is nx.write_adjlist else {"columns": (0, 1)}
    return Saved("networkx", path, links(graph), settled | {"header": False}, given)


def weighted_text(rng, graph, folder):
    """The rows "i j weight", with whole weights that could be agents."""
    (rows, given), most = untidy(rng, graph), rng.choice([2, 5, 9, 100])
    if rng.random() < 0.3:  # each agent, and then its parent or the one before it
        rows = sorted((b, a) for a, b in rows)
    text = "".join(f"{a} {b} {rng.integers(most) + 1}\n" for a, b in rows)
    (path := folder / "net.txt").write_text(text, "utf-8")
    return Saved("i j weight", path, links(graph), {"columns": (0, 1), "header": False}, given)


def matrix(rng, graph, folder):
    A, place = nx.to_numpy_array(graph), {node: i for i, node in enumerate(graph)}
    if rng.random() < 0.5:  # distances
        A = np.where(A, (half := rng.random(A.shape)) + half.T, rng.choice([0, np.inf, np.nan]))
    first, form = (
        0,
        ["savetxt", "save", "savemat", "mmwrite", "pandas", "labelled"][rng.integers(6)],
    )
    if form == "savetxt":
        np.savetxt(path := folder / "net.txt", A)
    elif form == "save":
        np.save(path := folder / "net.npy", A)
    elif form == "savemat":
        scipy.io.savemat(path := folder / "net.mat", {"A": A})
        first = 1
    elif form == "mmwrite":
        scipy.io.mmwrite(path := folder / "net.mtx", nx.to_scipy_sparse_array(graph))
        first = 1
    elif form == "pandas":
        pd.DataFrame(A).to_csv(path := folder / "net.csv", index=bool(rng.integers(2)))
    else:
        pd.DataFrame(A, list(graph), list(graph)).to_csv(path := folder / "net.csv")
        return Saved("matrix", path, links(graph), {"kind": "matrix"}, {})
    found = links(graph, lambda node: str(place[node] + first))
    return Saved("matrix", path, found, {"kind": "matrix"}, {})


def edge_array(rng, graph, folder):
    graph = nx.convert_node_labels_to_integers(graph, int(rng.integers(2)))
    array, form = np.array(graph.edges, dtype=float), rng.integers(3)
    if form == 0:
        np.savetxt(path := folder / "net.txt", array)
    elif form == 1:
        np.save(path := folder / "net.npy", array)
    else:
        scipy.io.savemat(path := folder / "net.mat", {"edges": array})
    return Saved("array of edges", path, links(graph), {"kind": "edges", "header": False}, {})


def distances(rng, graph, no_link):
    """Return a matrix of whole distances, with `no_link` where there is no link."""
    A = nx.to_numpy_array(graph)
    half = rng.integers(1, 50, A.shape)
    return np.where(A, half + half.T, no_link)


def by_place(graph):
    return links(nx.convert_node_labels_to_integers(graph))


def typed_matrix(rng, graph, folder):
    """A matrix under a line that gives its size, or with its rows' labels on the right."""
    A = distances(rng, graph, 0) if rng.random() < 0.5 else nx.to_numpy_array(graph, dtype=int)
    if rng.random() < 0.5:
        separator = str(rng.choice([" ", "\t", ","]))
        np.savetxt(path := folder / "net.txt", A, "%d", separator, header=str(len(A)), comments="")
        return Saved("typed matrix", path, by_place(graph), {"kind": "matrix"}, {})
    graph = nx.relabel_nodes(graph, lambda node: f"v{node}")
    frame = pd.DataFrame(A, columns=list(graph)).assign(name=list(graph))
    frame.iloc[rng.permutation(len(A))].to_csv(path := folder / "net.csv", index=False)
    return Saved("typed matrix", path, links(graph), {"kind": "matrix"}, {})


def scattered(rng, names):
    """Return a table of points, a radius that just connects them, and the links within it."""
    points = rng.choice(2000, (len(names), 2), replace=False) - rng.choice([0, 1000])
    points = points / 100 if rng.random() < 0.7 else points
    gaps = np.linalg.norm(points[:, None] - points, axis=2)
    radius = 1.0001 * csgraph.minimum_spanning_tree(gaps).max()
    near = np.argwhere(np.triu(gaps <= radius, 1))
    frame = pd.DataFrame({"id": names, "x": points[:, 0], "y": points[:, 1]})
    return frame, float(radius), {frozenset((str(names[i]), str(names[j]))) for i, j in near}


def positions(rng, graph, folder):
    """The rows "id x y", which under a header may have a type and a reading too."""
    frame, radius, near = scattered(rng, list(graph))
    header = bool(rng.random() < 0.6)
    if rng.random() < 0.3:
        frame.insert(1, "type", "mote")
    if header and rng.random() < 0.3:
        frame["battery"] = rng.random(len(frame)).round(2)
    separator = str(rng.choice([",", " ", "\t"]))
    frame.to_csv(path := folder / "net.txt", index=False, header=header, sep=separator)
    places = [frame.columns.get_loc(axis) for axis in "xy"]
    return Saved("positions", path, near, {"columns": places}, {"radius": radius})


def awkward(rng, graph, folder):
    """A file that needs an argument, and is not given it: it must not be read as something else."""
    path, form = folder / "net.txt", rng.integers(5)
    if form == 0:
        np.savetxt(path, distances(rng, graph, -1), "%d")
        return Saved("awkward: -1", path, by_place(graph), {"no_link": -1}, {})
    if form == 1:
        np.savetxt(path, distances(rng, graph, 0), "%d", header=f"{len(graph)},1", comments="")
        return Saved("awkward: top row", path, by_place(graph), {"skiprows": 1}, {})
    if form == 2:
        footer = [["END"], ["", ",,Load,38.5"], ["Checked by the operator"]][rng.integers(3)]
        rows = [f"{a},{b},{rng.random():.2f}" for a, b in graph.edges]
        path.write_text("\n".join(["From,To,R", *rows, *footer]) + "\n", "utf-8")
        return Saved("awkward: footer", path, links(graph), {"skipfooter": len(footer)}, {})
    if form == 3:
        saved = positions(rng, graph, folder)
        return saved._replace(
            form="awkward: no radius", settled=saved.settled | saved.given, given={}
        )
    weights = [f" {rng.integers(1, 6)}" if rng.random() < 0.5 else "" for _ in graph.edges]
    rows = [f"{a} {b}{weight}\n" for (a, b), weight in zip(graph.edges, weights, strict=True)]
    path.write_text("".join(rows), "utf-8")
    settled = {"columns": (0, 1), "header": False}
    return Saved("awkward: some weights", path, links(graph), settled, {})


def save_one(seed, folder):
    rng = np.random.default_rng(seed)
    writers = [*[edge_table, any_order] * 2, networkx_text, weighted_text, matrix, edge_array]
    writers += [typed_matrix, positions, awkward]
    return writers[rng.integers(len(writers))](rng, random_network(rng), folder)


def links_of(net):
    pairs = zip(*net.P.nonzero(), strict=True)
    return {frozenset((net.nodes[i], net.nodes[j])) for i, j in pairs if i != j}
