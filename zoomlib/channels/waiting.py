"""Averaging over links that lose packets: an agent waits until it has heard all its neighbours.

Time passes in rounds. In each round every agent broadcasts a packet with its last w symbols, and
with its count of steps modulo w + 1. It takes its next step only once it holds every neighbour's
symbol for the present one. So the agents fall out of step, but each passes through the very states
of the lossless run. The notebook lossy_links proves it.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zoomlib import checks
from zoomlib.channels.common import Arrivals, Counts, arrivals, record_clocked
from zoomlib.checks import Floats
from zoomlib.coders import Coder
from zoomlib.coding import Ends, Sent, require_separable, sends_at_zero
from zoomlib.network import Links, Network
from zoomlib.network.routes import longest_way_back
from zoomlib.run import Run
from zoomlib.simulation import Moment, blank_run, guarded, pull, with_rule

BYTES_A_SYMBOL = 32  # that a link takes, for each symbol of a packet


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
    momentum: float = 0.0,
    guard: bool = False,
) -> Run:
    """Simulate links that lose packets, with agents that wait until they have heard.

    Agents broadcast, and nothing is acknowledged. An agent takes its next step only once it holds
    the present step's symbol from every agent that it listens to. The agents therefore pass
    through the same states as in `simulate`, only later.

    Parameters
    ----------
    net : Network
        The agents, and their weights.
    coder : Coder
        The rule that turns states into symbols. It must keep the contract of `Coder`.
    x0 : sequence or mapping
        The start: one value for each agent, in the order of ``net.nodes`` or by name.
    steps : int
        The number of rounds. In a round every agent sends one packet, and steps at most once.
    loss : float
        The probability that a link loses its packet in a round, in [0, 1).
    seed : int
        The seed from which the losses are drawn. They are independent of each other.
    history : bool
        If false, keep the error at every step, but only the last row of the other arrays.
    momentum : float
        The share of its last move that each agent repeats, in [0, 1).
    guard : bool
        Whether to skip a link that would push an agent further out of its window. The guard needs
        a `Zoom`, a symmetric P and no momentum.

    Returns
    -------
    Run
        Row t is round t, and ``run.clock[t, i]`` is the step that agent i has then reached. So
        ``run.x[t, i]`` is the lossless run's ``x[run.clock[t, i], i]``. ``run.bits`` is the length
        of a whole packet.

    Raises
    ------
    ValueError
        If an argument is not as described, or if the run would take too much memory. Also if the
        network has so many one-way links that sizing the packets would take too long.

    Warns
    -----
    UserWarning
        If rounding may be why the run did not converge, or if `x0` has pandas labels that cannot
        be taken as the agents' names.

    Examples
    --------
    >>> import zoomlib as zl
    >>> coder = zl.Zoom(m=6, k_in=0.5)
    >>> run = zl.simulate_waiting(zl.ring(4), coder, [1, 2, 3, 6], steps=200, loss=0.3)
    >>> run.x[-1].round(9)
    array([3., 3., 3., 3.])
    >>> coder.bits, run.bits
    (3, 8)
    """
    run = blank_run(net, coder, x0, steps, history, arrays=5)  # the fifth is the clock
    run = with_rule(run, momentum, guard)
    delivered = arrivals(len(net._links.weight), loss, seed, dropped={})
    w = packet_length(net)
    require_separable(coder, run.x0)
    moments = rounds(net._links, coder, run.x0, delivered, w, run.momentum, run.guard)
    return record_clocked(replace(run, packet_symbols=w), moments)


def packet_length(net: Network) -> int:
    """Return w, the number of symbols that a packet must hold for any receiver to catch up.

    No agent gets more than one step ahead of an agent that it listens to. So a sender leads its
    receiver by at most the number of links on the way back, and w is one more than that.
    """
    w = longest_way_back(net) + 1
    size = BYTES_A_SYMBOL * w * len(net._links.weight)
    checks.memory(f"Packets of {w:,} symbols", size, "Add links back, to shorten the packets.")
    return w


def rounds(
    links: Links,
    coder: Coder,
    x: Floats,
    delivered: Arrivals,
    w: int,
    momentum: float = 0.0,
    guard: bool = False,
) -> Iterator[tuple[Moment, Counts]]:
    """Yield the agents' latest steps, and their counts, at the start of each round."""
    n = len(x)
    every_link = np.arange(len(links.weight))

    # An agent has its coder, its count of steps, its last w symbols and its last move.
    senders = Ends.of_senders(coder, n)
    latest = senders.silent()
    count = np.zeros(n, dtype=np.int64)
    outbox = np.zeros((n, w))
    move = np.zeros(n)
    # For each link in, a receiver has a decoder, the latest packet, and the step that it reaches.
    receivers = senders.copied(links.sender)
    inbox = np.zeros((len(every_link), w))
    held = np.full(len(every_link), -1)

    moved = np.full(n, sends_at_zero(coder))
    for t, arrived in enumerate(delivered):
        if moved.any():
            sent = senders.send(x, moved)
            outbox[moved] = np.column_stack([sent.symbols, outbox[:, :-1]])[moved]
            latest = Sent(sent.x_hat, np.where(moved, sent.scale, latest.scale), outbox[:, 0])
        yield Moment(x, *latest), count
        if t == 0 and not sends_at_zero(coder):  # step 0 has no symbol to wait for
            held = held + 1
            count = count + 1
            moved = np.full(n, True)
            continue

        # A packet's phase tells a receiver by how many steps the sender has moved on.
        packets = Packets(outbox, count % (w + 1))
        heard_from = links.sender[arrived]
        inbox[arrived] = packets.symbols[heard_from]
        held[arrived] += (packets.phase[heard_from] - held[arrived]) % (w + 1)

        # An agent moves unless one of its links lacks the symbol for the agent's own step.
        lead = held - count[links.receiver]
        moved = np.bincount(links.receiver[lead < 0], minlength=n) == 0
        if moved.any():
            due = inbox[every_link, np.maximum(lead, 0)]
            heard = receivers.receive(due, moved[links.receiver])
            if guard:
                heard = guarded(links, heard, due, latest)
            pulled = pull(links, heard, latest.x_hat)
            move = np.where(moved, momentum * move + pulled, move) if momentum else pulled
            x = np.where(moved, x + move, x)
            count = count + moved  # one more step for each agent that moved
