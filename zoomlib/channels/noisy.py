"""Scramble and undo: the exact average over links that flip bits, on packets of one size.

An agent keeps a stack of the paper's steps, and a copy of the stack of symbols of each agent that
it hears. It takes back any step that rests on a symbol which it no longer believes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from zoomlib import checks
from zoomlib.channels import codes
from zoomlib.channels.common import Counts, noise, record_clocked
from zoomlib.coders import LEAST_SCALE, Zoom
from zoomlib.network import Network
from zoomlib.run import Run
from zoomlib.simulation import Moment, blank_run, with_rule

BYTES_A_SLOT = 800  # that an agent or a link keeps, at a small m


class Stack:
    """A sequence of symbols, and what it tells a receiver. Equal sequences are the same object.

    The moves 0 to m − 1 name a cell, m and m + 1 are the symbols −1 and +1, and m + 2 is an undo.
    """

    __slots__ = ("above", "below", "coder", "height", "scale", "symbol", "x_hat")

    def __init__(self, coder: Zoom, below: Stack | None = None, symbol: float = 0.0) -> None:
        self.coder, self.below, self.symbol = coder, below or self, symbol
        self.above: dict[int, Stack] = {}
        self.height: int = 0
        self.x_hat: float = 0.0
        self.scale: float = coder.l0  # for the next symbol
        if below:
            self.height, self.x_hat = below.height + 1, below.x_hat + below.scale * symbol
            factor = coder.k_in if abs(symbol) < 1 else coder.k_out
            self.scale = max(below.scale * factor, LEAST_SCALE)

    def after(self, move: int) -> Stack:
        m = self.coder.m
        if move == m + 2:
            return self.below
        if move not in self.above:
            symbol = (2 * move + 1 - m) / m if move < m else 2.0 * (move - m) - 1
            self.above[move] = Stack(self.coder, self, symbol)
        return self.above[move]

    def move_for(self, x: float) -> int:
        """Quantize one number, with the rounding of `quantize`."""
        z, m = (x - self.x_hat) / self.scale, self.coder.m
        if abs(z) <= 1:
            return min(math.floor(z * (m / 2) + m % 2 / 2) + m // 2, m - 1)
        return m + (z > 0)


class Level(NamedTuple):
    x: float
    sent: Stack
    used: Sequence[Stack]  # the others' symbols, from which x was computed
    change: float = 0.0  # of x in this step, which momentum repeats in part


class Agent:
    """One agent. All that it learns of the others comes through its decoders."""

    def __init__(
        self,
        x: float,
        coder: Zoom,
        code: codes.Code,
        key: int,
        links: Sequence[tuple[int, float]],
        momentum: float = 0.0,
        guard: bool = False,
    ) -> None:
        self.momentum, self.guard = momentum, guard
        self.code, self.history, self.undo = code, key, coder.m + 2
        self.weights = [weight for _, weight in links]
        self.decoders = [codes.Decoder(code, sender, Stack(coder)) for sender, _ in links]
        self.levels = [Level(x, Stack(coder), [decoder.copy for decoder in self.decoders])]

    def speak(self) -> int:
        """Push a step or undo one, and return the packet that says which."""
        move = self._move()
        packet = self.code.words[move] ^ self.history % 2**self.code.bits
        self.history = codes.extended(self.history, move)
        return packet

    def _move(self) -> int:
        x, sent, used, change = self.levels[-1]
        pull, copies = 0.0, []
        for decoder, weight, before in zip(self.decoders, self.weights, used, strict=True):
            copy = decoder.copy
            while copy.height > sent.height:
                copy = copy.below
            if copy.height < sent.height or copy.below is not before:
                self.levels.pop()
                return self.undo
            gap = copy.x_hat - sent.x_hat
            if self.guard and (gap * int(sent.symbol) > 0 or gap * int(copy.symbol) < 0):
                gap = 0.0  # its flow would push one of the two further out of its window
            pull += weight * gap
            copies.append(copy)
        if self.momentum:
            pull = self.momentum * change + pull
        move = sent.move_for(x + pull)
        self.levels.append(Level(x + pull, sent.after(move), copies, pull))
        return move


def simulate_noisy(
    net: Network,
    coder: Zoom,
    x0: checks.Start,
    steps: int = 1000,
    flip: float = 0.01,
    seed: int = 0,
    *,
    history: bool = True,
    momentum: float = 0.0,
    guard: bool = False,
) -> Run:
    """Run `steps` slots, in which each link flips each bit with probability `flip`.

    Nothing is acknowledged, and links may be one-way. The packets are sized for `flip`.
    `momentum` and `guard` are as for `simulate`, whose run the agents work their way along.

    Returns
    -------
    Run
        Row t holds each agent's latest step after slot t, and `clock` the number of that step.
        It is the noiseless run's, unless the agent is about to undo it.
    """
    if type(coder) is not Zoom:
        raise checks.refusal("coder", coder, "a Zoom over links that flip bits")
    run = with_rule(blank_run(net, coder, x0, steps, history, arrays=5), momentum, guard)
    if (flip := checks.share("flip", flip, "a probability")) >= 0.5:
        raise checks.refusal("flip", flip, "below 0.5, at which a link carries nothing")
    links, rng = len(net._links.weight), noise(seed)
    size = (BYTES_A_SLOT + 4 * coder.m) * (links + len(net)) * steps
    code = codes.design(coder.m, flip, links)
    checks.memory(f"Decoding {steps:,} slots on {links:,} links", size, "Use fewer steps.")

    def moment(agents: list[Agent]) -> tuple[Moment, Counts]:
        tops = (agent.levels[-1] for agent in agents)
        table = np.array([(x, s.x_hat, s.below.scale, s.symbol, s.height) for x, s, _, _ in tops])
        return Moment(*table.T[:4]), table[:, 4].astype(np.int64)

    moments = map(moment, slots(net, coder, run.x0, code, flip, rng, run.momentum, run.guard))
    return record_clocked(replace(run, packet_bits=code.bits), moments)


def slots(
    net: Network,
    coder: Zoom,
    x0: checks.Floats,
    code: codes.Code,
    flip: float,
    rng: np.random.Generator,
    momentum: float = 0.0,
    guard: bool = False,
) -> Iterator[list[Agent]]:
    """Yield the agents at the start, and after each slot."""
    first, senders, receivers, weights = (part.tolist() for part in net._links)
    keys = rng.integers(2**63, size=len(net)).tolist()  # public: they only vary the hash
    links = [(keys[j], weight) for j, weight in zip(senders, weights, strict=True)]
    agents = [
        Agent(x, coder, code, key, links[begin:end], momentum, guard)
        for x, key, (begin, end) in zip(x0.tolist(), keys, pairwise(first), strict=True)
    ]
    decoders = [decoder for agent in agents for decoder in agent.decoders]
    places = 2 ** np.arange(code.bits, dtype=np.uint64)
    for t in count(1):
        yield agents
        packets = [agent.speak() for agent in agents]
        flips = ((rng.random((len(links), code.bits)) < flip) @ places).tolist()
        for decoder, j, i, flipped in zip(decoders, senders, receivers, flips, strict=True):
            if not decoder.hear(packets[j] ^ flipped):
                raise ValueError(
                    f"the link from {net.nodes[j]!r} to {net.nodes[i]!r} could not be decoded in "
                    f"slot {t:,}, within the limit of {codes.MOST_SEARCH:,} histories. The likely "
                    "cause is several garbled packets in a row: a rare draw, which another seed "
                    "avoids, or more flips than the packets were sized for."
                )
