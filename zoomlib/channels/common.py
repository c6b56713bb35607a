"""What the kinds of link share: their noise, and their clocks."""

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


def arrivals(links: int, loss: float, seed: int, dropped: dict[int, list[int]]) -> Arrivals:
    loss, rng = checks.share("loss", loss, "a probability"), noise(seed)

    def at(t: int) -> NDArray[np.bool_]:
        delivered = rng.random(links) >= loss
        delivered[dropped.get(t, [])] = False
        return delivered

    return map(at, count())


def record_clocked(run: Run, moments: Iterator[tuple[Moment, Counts]]) -> Run:
    """Like `record`, for agents that are at different steps."""
    clock = np.zeros(run.x.shape, dtype=np.int64)
    row = 0

    def ticking() -> Iterator[Moment]:
        nonlocal row
        for t, (moment, counts) in enumerate(moments):
            clock[row := min(t, len(clock) - 1)] = counts
            yield moment

    run = record(dataclasses.replace(run, clock=clock), ticking())
    clock[row:] = clock[row]  # the clocks stop where the run diverges
    return run
