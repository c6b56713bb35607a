"""Averaging over links that lose packets: an agent waits until it has heard all its neighbours.

The notebook lossy_links proves that each agent then passes through the states of the lossless run.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from zoomlib import checks
from zoomlib.checks import Floats
from zoomlib.coders import Coder
from zoomlib.lossy import Arrivals, advanced, arrivals
from zoomlib.network import Links, Network
from zoomlib.run import Run
from zoomlib.simulation import Moment, blank_run, checked, pull, record, scale_of, sends_at_zero

Counts = NDArray[np.int64]
MOST_SEARCH = 2e9  # agents with a one-way link in, times agents and links


class Packets(NamedTuple):
    """What each agent broadcasts in a round, and all that its receivers ever learn of it."""

    symbols: Floats  # a row for each agent: its last w symbols, the newest first
    phase: Counts  # its step, modulo w + 1


def simulate_waiting(
    net: Network,
    coder: Coder,
    x0: checks.Start,
    steps: int = 1000,
    loss: float = 0.2,
    seed: int = 0,
    *,
    history: bool = True,
) -> Run:
    """Run `steps` rounds in which each link loses its packet with probability `loss`.

    Agents broadcast, and nothing is acknowledged. Each takes its next step only once it holds the
    symbols of all its in-neighbours for the present one.

    Returns
    -------
    Run
        Row t is round t. ``run.x[t, i]`` is the lossless run's ``x[run.clock[t, i], i]``.
    """
    run = blank_run(net, coder, x0, steps, history, arrays=5)
    delivered = arrivals(len(net._links.weight), loss, seed, {})
    clock = np.zeros(run.x.shape, dtype=np.int64)

    def moments(w: int) -> Iterator[Moment]:
        for t, (moment, counts) in enumerate(rounds(net._links, coder, run.x0, delivered, w)):
            clock[min(t, len(clock) - 1)] = counts
            yield moment

    run = record(replace(run, clock=clock), moments(packet_length(net)))
    np.maximum.accumulate(clock, out=clock)  # the clocks stop where the run diverges
    return run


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


def rounds(
    links: Links, coder: Coder, x: Floats, delivered: Arrivals, w: int
) -> Iterator[tuple[Moment, Counts]]:
    """Yield the agents' latest steps, and their counts, at the start of each round."""
    n, link = len(x), np.arange(len(links.weight))
    count, own, sent = np.zeros(n, dtype=np.int64), coder.start(n), np.zeros((n, w))
    x_hat, scale = np.zeros(n), scale_of(own)
    # For each link in, a receiver has a decoder, the latest packet, and the step that it reaches.
    decoders, inbox, held = coder.start(len(link)), np.zeros((len(link), w)), 0 * link - 1
    moved = np.full(n, sends_at_zero(coder))
    for t, arrived in enumerate(delivered):
        if moved.any():
            scale = np.where(moved, scale_of(own), scale)
            symbols = checked(coder.quantize, own, x)
            own, x_hat = advanced(coder, own, x_hat, symbols, moved)
            sent[moved] = np.column_stack([symbols, sent[:, :-1]])[moved]
        yield Moment(x, x_hat, scale, sent[:, 0]), count
        if t == 0 and not sends_at_zero(coder):  # step 0 has no symbol to wait for
            held, count, moved = held + 1, count + 1, ~moved
            continue

        packets = Packets(sent, count % (w + 1))
        heard_from = links.sender[arrived]
        inbox[arrived] = packets.symbols[heard_from]
        held[arrived] += (packets.phase[heard_from] - held[arrived]) % (w + 1)

        lead = held - count[links.receiver]
        moved = np.bincount(links.receiver[lead < 0], minlength=n) == 0
        if moved.any():
            due = inbox[link, np.maximum(lead, 0)]
            decoders, heard = advanced(coder, decoders, 0 * due, due, moved[links.receiver])
            x, count = np.where(moved, x + pull(links, heard, x_hat), x), count + moved
