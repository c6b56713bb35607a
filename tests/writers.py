"""Random networks, saved by the programs that people use, in the forms that they choose."""

from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import scipy.io

HEADINGS = [("source", "target"), ("From Bus", "To Bus"), ("Początek", "Koniec"), ("n1", "n2")]
EXTRAS = {
    "Lp": lambda rng, m: np.arange(m) + rng.integers(2),
    "Linia": lambda rng, m: [f"L{i + 1}" for i in range(m)],
    "Opór": lambda rng, m: rng.random(m).round(3),
    "Tory": lambda rng, m: rng.integers(1, 10, m),
    "Metry": lambda rng, m: rng.integers(100, 9000, m),
    "Stan": lambda rng, m: rng.choice(["on", "off"], m),
    "Waga": lambda rng, m: np.ones(m, dtype=int),
}


class Saved(NamedTuple):
    form: str
    path: object
    links: set  # of frozensets of names
    settled: dict  # the arguments that answer any question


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
    name = [int, lambda i: i + 1, lambda i: 101 + 3 * i, lambda i: f"węzeł{i}"][rng.integers(4)]
    return nx.relabel_nodes(graph, name)


def links(graph, rename=str):
    return {frozenset(map(rename, edge)) for edge in graph.edges}


def edge_table(rng, graph, folder):
    """Through pandas, with ID and extra columns in any order."""
    ends = HEADINGS[rng.integers(len(HEADINGS))]
    frame = pd.DataFrame(list(graph.edges), columns=ends)
    if rng.random() < 0.3:
        frame = frame.sample(frac=1, random_state=rng).reset_index(drop=True)
    for name in rng.choice(list(EXTRAS), rng.integers(4), replace=False):
        frame[str(name)] = EXTRAS[name](rng, len(frame))
    frame = frame[list(rng.permutation(frame.columns))]
    index, header = bool(rng.integers(2)), rng.random() < 0.7
    if excel := rng.random() < 0.1:
        frame.to_excel(path := folder / "net.xlsx", index=index, header=header)
    else:
        sep = str(rng.choice([",", ";", "\t"]))
        frame.to_csv(path := folder / "net.csv", index=index, header=header, sep=sep)
    places = [frame.columns.get_loc(end) + index for end in ends]
    form = f"pandas, {'with' if header else 'no'} header" + ", Excel" * excel
    return Saved(form, path, links(graph), {"columns": places, "header": header})


def networkx_text(rng, graph, folder):
    nx.set_edge_attributes(graph, {e: int(rng.integers(1, 10)) for e in graph.edges}, "weight")
    write = [nx.write_edgelist, nx.write_weighted_edgelist, nx.write_adjlist][rng.integers(3)]
    write(graph, path := folder / "net.txt")
    settled = {"kind": "neighbours"} if write is nx.write_adjlist else {"columns": (0, 1)}
    return Saved(f"networkx {write.__name__}", path, links(graph), settled | {"header": False})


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
        return Saved("matrix, labelled", path, links(graph), {"kind": "matrix"})
    found = links(graph, lambda node: str(place[node] + first))
    return Saved(f"matrix, {form}", path, found, {"kind": "matrix"})


def edge_array(rng, graph, folder):
    graph = nx.convert_node_labels_to_integers(graph, int(rng.integers(2)))
    array, form = np.array(graph.edges, dtype=float), rng.integers(3)
    if form == 0:
        np.savetxt(path := folder / "net.txt", array)
    elif form == 1:
        np.save(path := folder / "net.npy", array)
    else:
        scipy.io.savemat(path := folder / "net.mat", {"edges": array})
    return Saved("array of edges", path, links(graph), {"kind": "edges", "header": False})


def save_one(seed, folder):
    rng = np.random.default_rng(seed)
    writer = [edge_table, edge_table, edge_table, networkx_text, matrix, edge_array][
        rng.integers(6)
    ]
    return writer(rng, random_network(rng), folder)


def links_of(net):
    pairs = zip(*net.P.nonzero(), strict=True)
    return {frozenset((net.nodes[i], net.nodes[j])) for i, j in pairs if i != j}
