"""Averaging over links that lose packets: an agent waits until it has heard all its neighbours.

The notebook lossy_links proves that each agent then passes through the states of the lossless run.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from zoomlib import checks
from zoomlib.channels.common import Arrivals, Counts, arrivals, record_clocked
from zoomlib.channels.packets import packet_length
from zoomlib.checks import Floats
from zoomlib.coders import Coder
from zoomlib.coding import Ends, Sent, require_separable, sends_at_zero
from zoomlib.network import Links, Network
from zoomlib.run import Run
from zoomlib.simulation import Moment, blank_run, guarded, pull, with_rule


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
    """Run `steps` rounds in which each link loses its packet with probability `loss`.

    Agents broadcast, and nothing is acknowledged. Each takes its next step only once it holds the
    symbols of all its in-neighbours for the present one. `momentum` and `guard` are as for
    `simulate`, and the agents pass through the states of its run.

    Returns
    -------
    Run
        Row t is round t. ``run.x[t, i]`` is the lossless run's ``x[run.clock[t, i], i]``.
    """
    run = with_rule(blank_run(net, coder, x0, steps, history, arrays=5), momentum, guard)
    delivered = arrivals(len(net._links.weight), loss, seed, {})
    w = packet_length(net)
    require_separable(coder, run.x0)
    moments = rounds(net._links, coder, run.x0, delivered, w, run.momentum, run.guard)
    return record_clocked(run, moments)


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

        packets = Packets(outbox, count % (w + 1))
        heard_from = links.sender[arrived]
        inbox[arrived] = packets.symbols[heard_from]
        held[arrived] += (packets.phase[heard_from] - held[arrived]) % (w + 1)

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
            count = count + moved
