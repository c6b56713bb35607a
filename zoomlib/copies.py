"""Many starts as one network of disjoint copies, which spreads NumPy's overhead over them."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from zoomlib.checks import Floats
from zoomlib.coders import Coder
from zoomlib.coding import first_scale, sends_at_zero, take
from zoomlib.measures import Yardstick
from zoomlib.network import Links, Network
from zoomlib.simulation import Moment

BLOCK = 16  # steps that are measured together


def links(net: Network, count: int) -> Links:
    return Links.of(sparse.kron(sparse.eye_array(count), net.P, format="csr"))


class Repeated:
    """`coder` for copies of `n` agents. The senders of each copy start as it starts `n` senders."""

    def __init__(self, coder: Coder, n: int) -> None:
        self.coder = coder
        self.n = n
        self.quantize = coder.quantize
        self.decode = coder.decode
        self.update = coder.update
        self.sends_at_zero = sends_at_zero(coder)

    def start(self, n: int) -> Any:
        state = self.coder.start(self.n)
        return state if n == self.n else take(state, self.n, np.arange(n) % self.n)


def follow(
    moments: Iterator[Moment], coder: Coder, starts: Floats, steps: int, tol: float
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the errors and the symbols, for a block of steps at a time.

    Both have the axes (step, start), and the symbols a third for the agent. A run keeps its error
    once it has reached `tol`, and is infinite once it has diverged. After that its symbols are NaN.
    The blocks end when all runs have done one or the other.
    """
    yardstick = Yardstick.of(starts)
    latest = yardstick.error(starts)
    target, ceiling = tol * latest, yardstick.ceiling(first_scale(coder))
    live, moments = np.ones(len(starts), dtype=bool), islice(moments, steps + 1)
    while live.any():
        with np.errstate(all="ignore"):
            if not (block := list(islice(moments, BLOCK))):
                return
            errors = yardstick.error(np.reshape([m.x for m in block], (-1, *starts.shape)))
        errors[~(errors <= ceiling)] = np.inf
        sent = np.reshape([m.symbols for m in block], (-1, *starts.shape))
        for error, symbols in zip(errors, sent, strict=True):
            latest = error[:] = np.where(live, error, latest)
            symbols[~live] = np.nan
            live &= (target < error) & (error < np.inf)
        yield errors, sent
