"""The rate of a run long after floating point would have stopped it.

Section 4's equations keep their form when x and x̂ are shifted together, and when x, x̂ and l are
scaled together. So a run can be moved back to mean 0 and size 1 as it goes, and never meets the
rounding floor.
"""

import numpy as np

from zoomlib import checks, copies
from zoomlib.checks import Floats
from zoomlib.coders import Zoom
from zoomlib.ensembles import as_starts
from zoomlib.measures import Yardstick
from zoomlib.network import Network

STRIDE = 16  # steps between two such moves


def rates(net: Network, coder: Zoom, starts: Floats, steps: int = 8000) -> Floats:
    """Return each start's factor per step over the second half of `steps`, to nine digits.

    It is above 1 for a run that diverges, and 0 for one that lands on the average exactly.
    """
    from zoomlib.kernels import advance

    if type(coder) is not Zoom:  # the compiled loop would ignore the methods of a subclass
        raise checks.refusal("coder", coder, "a Zoom itself, and no subclass, for a tail rate")
    half = checks.integer("steps", steps, least=2 * STRIDE) // (2 * STRIDE)
    x0 = as_starts(starts, net)
    links = copies.links(net, len(x0))
    state = np.array([x0, np.zeros_like(x0), np.full_like(x0, coder.l0), np.zeros_like(x0)])
    flat, zoom = state.reshape(4, -1), (float(coder.m), coder.k_in, coder.k_out)
    unused = tuple(np.empty((4, 1, x0.size))), np.empty(STRIDE)
    halvings, logs = np.zeros(len(x0)), []
    for _ in range(2):
        for _ in range(half):
            advance(links, zoom, (0.0, False), (0.0, 1.0, np.inf), flat, *unused, 0, STRIDE)  # type: ignore[arg-type]
            state[:2] -= Yardstick.of(state[0]).average[:, None]
            exponent = np.frexp(np.abs(state).max(axis=(0, 2)))[1]
            state[:] = np.ldexp(state, -exponent[:, None])
            halvings += exponent
        with np.errstate(divide="ignore"):
            logs.append(halvings + np.log2(Yardstick.of(state[0]).error(state[0])))
    with np.errstate(invalid="ignore"):
        slope = (logs[1] - logs[0]) / (half * STRIDE)
    return np.where(np.isfinite(slope), np.exp2(slope), 0).round(9)
