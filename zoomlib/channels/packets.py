"""How long the packets of waiting agents are."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from zoomlib import checks
from zoomlib.coders import Coder, Zoom
from zoomlib.network import Network

MOST_SEARCH = 2e9  # agents with a one-way link in, times agents and links


def waiting_bits(net: Network, coder: Coder) -> int | None:
    """Return the bits for w symbols and a count modulo w + 1, if the coder states its own."""
    if (bits := getattr(coder, "bits", None)) is None:
        return None
    if type(coder) is Zoom:
        alphabet = coder.m + 2
    elif bits == int(bits):
        alphabet = 2 ** int(bits)
    else:  # such as log2(3), for three symbols
        alphabet = math.ceil(round(2**bits, 9))
    w = packet_length(net)
    return int((w + 1) * alphabet**w - 1).bit_length()


def packet_length(net: Network) -> int:
    """Return w: 1 more than the longest way from a link's receiver back to its sender."""
    links, n = net._links, len(net)
    onward = sparse.csr_array((np.ones(len(links.weight)), (links.sender, links.receiver)), (n, n))
    one_way = sparse.csr_array(onward.T > onward)  # from each such receiver to its senders
    receivers, longest = np.flatnonzero(np.diff(one_way.indptr)), 1
    if len(receivers) * (n + onward.nnz) > MOST_SEARCH:
        raise ValueError(
            f"net is too large for waiting: {len(receivers):,} of its {n:,} agents have one-way "
            f"links, and finding the ways back would pass the limit of {MOST_SEARCH:.0e} operations"
        )
    for begin in range(0, len(receivers), size := max(1, 1_000_000 // n)):
        some = receivers[begin : begin + size]
        hops = csgraph.dijkstra(onward, indices=some, unweighted=True)
        longest = max(longest, int(hops[one_way[some].nonzero()].max()))
    advice = "Add links back, to shorten the packets."
    checks.memory(f"Packets of {longest + 1:,} symbols", 32 * (longest + 1) * onward.nnz, advice)
    return longest + 1
