"""Error curves from many starts at once, for any coder and for lossy links."""

import numpy as np

from zoomlib import checks, copies
from zoomlib.channels import lossy
from zoomlib.checks import Floats
from zoomlib.coders import Coder, require_coder
from zoomlib.coding import require_separable
from zoomlib.ensembles import as_starts
from zoomlib.measures import TOLERANCE, first_step
from zoomlib.network import Network
from zoomlib.simulation import broadcast


def curves(
    net: Network,
    coder: Coder,
    starts: Floats,
    steps: int,
    loss: float = 0.0,
    acks: bool = True,
    seed: int = 0,
) -> tuple[Floats, float]:
    """Return error(t)/error(0) with a column per start, and the range of the symbols sent."""
    require_coder(coder)
    steps = checks.integer("steps", steps, least=0)
    checks.memory("The curves", 24 * (steps + 1) * len(starts), "Use fewer steps or starts.")
    x0 = as_starts(starts, net)
    links = copies.links(net, len(x0))
    repeated = copies.Repeated(coder, len(net))
    moments = broadcast(links, repeated, x0.ravel())
    if loss:
        require_separable(coder, x0[0])
        loop = lossy.acknowledged if acks else lossy.unacknowledged
        delivered = lossy.arrivals(len(links.weight), loss, seed, {})
        moments = loop(links, repeated, x0.ravel(), delivered)
    blocks = (
        (errors, np.fmin.reduce(symbols, axis=2), np.fmax.reduce(symbols, axis=2))
        for errors, symbols in copies.follow(moments, coder, x0, steps, TOLERANCE)
    )
    errors, lows, highs = map(np.concatenate, zip(*blocks, strict=True))
    with np.errstate(invalid="ignore"):
        errors = errors / errors[0]
    live = (errors > TOLERANCE) & (errors < np.inf)
    live[0] = False  # no symbol has been sent yet
    span = np.fmax.reduce(highs[live], initial=-np.inf) - np.fmin.reduce(lows[live], initial=np.inf)
    return errors[: live.any(axis=1).sum() + 2], max(0.0, float(span))


def steps_to(errors: Floats, tol: float = TOLERANCE) -> Floats:
    """Return each curve's first t with a relative error of at most `tol`, or infinity."""
    return first_step(errors <= tol)
