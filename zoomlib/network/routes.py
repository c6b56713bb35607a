"""How far it is, along the links, from a receiver back to the agent that it hears."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from zoomlib.network import Network

MOST_SEARCH = 2e9  # operations: the agents with a one-way link in, times all agents and links
DISTANCES_AT_ONCE = 1_000_000


def longest_way_back(net: Network) -> int:
    """Return the most links that lie on the shortest way from a link's receiver to its sender.

    The way back along a two-way link is that link itself, so only one-way links need a search,
    and the answer is never below 1.
    """
    n = len(net)
    links = net._links
    onward = sparse.csr_array((np.ones(len(links.weight)), (links.sender, links.receiver)), (n, n))
    # Entry [i, j] is true where i hears j, and j does not hear i.
    one_way = sparse.csr_array(onward.T > onward)
    receivers = np.flatnonzero(np.diff(one_way.indptr))  # the rows that have such an entry
    if len(receivers) * (n + onward.nnz) > MOST_SEARCH:
        raise ValueError(
            f"net is too large for waiting: {len(receivers):,} of its {n:,} agents have one-way "
            f"links, and finding the ways back would pass the limit of {MOST_SEARCH:.0e} operations"
        )
    longest = 1
    batch_size = max(1, DISTANCES_AT_ONCE // n)
    for begin in range(0, len(receivers), batch_size):
        batch = receivers[begin : begin + batch_size]
        distances = csgraph.dijkstra(onward, indices=batch, unweighted=True)
        ways_back = distances[one_way[batch].nonzero()]
        longest = max(longest, int(ways_back.max()))
    return longest
