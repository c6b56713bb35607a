"""What the channels share: the random draws that harm messages, and a record of the clocks.

An agent's clock is the number of steps that it has taken. Where agents wait or undo, the clocks
differ from each other, and from the number of rounds that have passed.
"""

import dataclasses
from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from zoomlib import checks
from zoomlib.run import Run
from zoomlib.simulation import Moment, record

Arrivals = Iterator[NDArray[np.bool_]]  # for t = 0, 1, …: which links deliver
Counts = NDArray[np.int64]


def noise(seed: int) -> np.random.Generator:
    """Return a stream that is independent of a start drawn from the same seed."""
    return np.random.default_rng(checks.integer("seed", seed, least=0)).spawn(1)[0]


def arrivals(
    links: int, loss: float, seed: int, dropped: dict[int, list[int]] | None = None
) -> Arrivals:
    """Return which of the links deliver, at t = 0, 1, … without end.

    Each fails with the probability `loss`. The links numbered in ``dropped[t]`` fail at t as well.
    """
    loss = checks.share("loss", loss, "a probability")
    rng = noise(seed)

    def at(t: int) -> NDArray[np.bool_]:
        delivered = rng.random(links) >= loss
        if dropped:
            delivered[dropped.get(t, [])] = False
        return delivered

    return map(at, count())


def record_clocked(run: Run, moments: Iterator[tuple[Moment, Counts]]) -> Run:
    """Fill `run` and its clock, from moments that come with each agent's count of steps."""
    clock = np.zeros(run.x.shape, dtype=np.int64)
    row = 0

    def ticking() -> Iterator[Moment]:
        nonlocal row
        for t, (moment, counts) in enumerate(moments):
            row = min(t, len(clock) - 1)  # a run with no history has only one row
            clock[row] = counts
            yield moment

    run = record(dataclasses.replace(run, clock=clock), ticking())
    clock[row:] = clock[row]  # the clocks stop where the run diverges
    return run
