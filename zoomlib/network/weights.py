"""From links to weights: a matrix P with no negative entry, whose rows and columns sum to 1.

Entry [i, j] is always the link j -> i. On two-way links each rule is a formula in the agents'
numbers of neighbours. On one-way links a formula may leave the columns with the wrong sums, and the
weights are then balanced in whole numbers, so that the balance is exact.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from zoomlib import checks

RULES = ("max-degree", "metropolis", "local")
SINKHORN_ROUNDS = 200
RESOLUTION = 2**20  # the whole number that stands for a weight of 1


def pattern(matrix: sparse.sparray) -> sparse.csr_array:
    """Return 1 for each link: zeros, the diagonal and repeated entries add none."""
    entries = sparse.coo_array(matrix)
    keep = (entries.row != entries.col) & (entries.data != 0)
    where = entries.row[keep], entries.col[keep]
    links = sparse.csr_array((np.ones(keep.sum()), where), shape=entries.shape)
    links.data[:] = 1
    return links


def is_symmetric(matrix: sparse.sparray) -> bool:
    return bool((matrix != matrix.T).nnz == 0)


def doubly_stochastic(links: sparse.csr_array, rule: str) -> sparse.csr_array:
    """Weigh the links of a strongly connected `pattern`."""
    if rule not in RULES:
        raise checks.refusal("weights", rule, " or ".join(map(repr, RULES)))
    degree = links.sum(axis=1)
    if rule == "local" and not is_symmetric(links):
        raise checks.refusal("weights", rule, "'max-degree' or 'metropolis' on one-way links")
    if rule != "max-degree" and is_symmetric(links):
        return _by_larger_degree(links, rule)
    # P is a flow in whole numbers that is balanced at each agent, divided by a common total.
    if rule == "max-degree" and np.array_equal(degree, links.sum(axis=0)):
        flow = links
        total = degree.max() + 1
    else:
        scaled = _sinkhorn(links)
        flow = _close_circulation(sparse.csr_array(scaled * links))
        total = (flow.sum(axis=1) + scaled.diagonal()).max()
    P = sparse.csr_array(flow + sparse.diags_array(total - flow.sum(axis=1)))
    P.data /= total
    return P


def _by_larger_degree(links: sparse.csr_array, rule: str) -> sparse.csr_array:
    """Give two-way links their "local" or "metropolis" weights."""
    degree = links.sum(axis=1)
    i, j = links.nonzero()
    larger = np.maximum(degree[i], degree[j])
    shares = 2 / (3 * larger) if rule == "local" else 1 / (1 + larger)
    weights = sparse.csr_array((shares, (i, j)), shape=links.shape)
    return sparse.csr_array(weights + sparse.diags_array(1 - weights.sum(axis=1)))


def _sinkhorn(links: sparse.csr_array) -> sparse.csr_array:
    """Return positive whole weights on the links and the diagonal, nearly balanced.

    Sinkhorn's iteration divides the columns and the rows by their sums, in turn.
    """
    scaled = sparse.coo_array(links + sparse.eye_array(links.shape[0]))
    for _ in range(SINKHORN_ROUNDS):
        for index in (scaled.col, scaled.row):
            scaled.data /= np.bincount(index, scaled.data)[index]
    scaled.data = np.maximum(1, np.rint(scaled.data * RESOLUTION))
    return sparse.csr_array(scaled)


def _close_circulation(flow: sparse.csr_array) -> sparse.csr_array:
    """Add whole weights to existing links until each agent sends exactly what it receives.

    Sinkhorn's iteration only approaches balance, and any remainder would move the average.
    Surpluses travel to agent 0 along one spanning tree, and on to the deficits along another.
    """
    surplus = flow.sum(axis=1) - flow.sum(axis=0)
    return sparse.csr_array(
        flow
        + _tree_loads(flow, np.maximum(surplus, 0))
        + _tree_loads(flow.T, np.maximum(-surplus, 0)).T
    )


def _tree_loads(graph: sparse.sparray, load: checks.Floats) -> sparse.csr_array:
    """Return what each link of a spanning tree carries, if every agent's load goes to agent 0.

    The array `load` is overwritten.
    """
    order, parent = csgraph.breadth_first_order(graph, 0)
    children = order[1:]
    for child in children[::-1]:
        load[parent[child]] += load[child]
    return sparse.csr_array((load[children], (parent[children], children)), shape=graph.shape)
