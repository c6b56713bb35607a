"""The closed loop x(t + 1) = x(t) + K x̂(t), with or without momentum or the guard."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from zoomlib import checks, starts
from zoomlib.checks import Floats
from zoomlib.coders import Coder, Ideal, Zoom, require_coder
from zoomlib.coding import Ends, Sent, first_scale, sends_at_zero
from zoomlib.guard import wanted
from zoomlib.measures import TOLERANCE, Yardstick, warn_of_rounding
from zoomlib.network import Links, Network, require_network
from zoomlib.run import Run

WORK_PER_CALL = 20_000_000  # a compiled call cannot be interrupted, so each is kept short


class Moment(NamedTuple):
    """One row of a run's history."""

    x: Floats
    x_hat: Floats
    scale: Floats | float
    symbols: Floats


def simulate(
    net: Network,
    coder: Coder,
    x0: checks.Start,
    steps: int = 1000,
    *,
    history: bool = True,
    momentum: float = 0.0,
    guard: bool = False,
) -> Run:
    """Run the averaging loop, with each agent broadcasting through `coder`.

    Parameters
    ----------
    net : Network
    coder : Coder
        `Zoom` and `Ideal` run compiled. Any other, subclasses included, runs in NumPy.
    x0 : sequence or mapping
        One value per agent, in the order of ``net.nodes`` or by name.
    steps : int
    history : bool
        If false, keep the error at every step, but only the last row of the other arrays.
    momentum : float
        β, in [0, 1). Each agent also repeats this share of its last move. Nothing more is sent.
    guard : bool
        Skip a link whose flow would push an agent further out of its window. It needs `Zoom`, a
        symmetric P and no momentum. `guaranteed` gives a coder that is then sure to converge.

    Examples
    --------
    >>> simulate(ring(4), Zoom(m=3, k_in=0.5), [1, 2, 3, 6], steps=100).x[-1].round(9)
    array([3., 3., 3., 3.])
    """
    run = with_rule(blank_run(net, coder, x0, steps, history), momentum, guard)
    if isinstance(coder, Zoom | Ideal) and type(coder) in (Zoom, Ideal):
        return _compiled(run, coder)
    return record(run, broadcast(net._links, coder, run.x0, run.momentum, run.guard))


def blank_run(
    net: Network, coder: Coder, x0: checks.Start, steps: int, history: bool, arrays: int = 4
) -> Run:
    """Check the arguments, and return a `Run` whose arrays are still to be filled."""
    require_network(net)
    require_coder(coder)
    start = starts.one(x0, net.nodes)
    steps = checks.integer("steps", steps, least=0)
    rows = steps + 1 if checks.flag("history", history) else 1
    checks.memory(
        f"The history of steps = {steps:,} on {len(net):,} agents",
        8 * (arrays * rows * len(net) + steps),
        "Use fewer steps, pass history=False to keep only the error, or use sweep.",
    )
    x, x_hat, scale, symbols = np.empty((4, rows, len(net)))
    return Run(net, coder, start, x, x_hat, scale, symbols, np.empty(steps + 1))


def with_rule(run: Run, momentum: float, guard: bool) -> Run:
    """Check the momentum and the guard, and return `run` with them."""
    momentum = checks.share("momentum", momentum)
    return replace(run, momentum=momentum, guard=wanted(guard, run.net, momentum, run.coder))


def broadcast(
    links: Links, coder: Coder, x: Floats, momentum: float = 0.0, guard: bool = False
) -> Iterator[Moment]:
    """Yield the moments t = 0, 1, … of the lossless loop, for any coder."""
    senders = Ends.of_senders(coder, len(x))
    move = np.zeros(len(x))
    if not sends_at_zero(coder):
        yield Moment(x, *senders.silent())
    while True:
        sent = senders.send(x)
        yield Moment(x, *sent)
        heard = sent.x_hat[links.sender]
        if guard:
            heard = guarded(links, heard, sent.symbols[links.sender], sent)
        pulled = pull(links, heard, sent.x_hat)
        move = momentum * move + pulled if momentum else pulled
        x = x + move


def pull(links: Links, heard: Floats, own: Floats) -> Floats:
    """Return Σ_j P_ij (heard_ij − own_i). Differences vanish at consensus, so nothing drifts."""
    terms = links.weight * (heard - own[links.receiver])
    return np.asarray(np.bincount(links.receiver, terms, len(own)), dtype=float)


def guarded(links: Links, heard: Floats, heard_symbols: Floats, sent: Sent) -> Floats:
    """Return what each link carries. On a skipped one, the receiver takes its own estimate.

    `heard` and `heard_symbols` have an entry for each link, and `sent` one for each agent.
    """
    own = sent.x_hat[links.receiver]
    # Cutting off a symbol's fraction leaves ±1 for an agent outside its window, and else 0.
    own_side = np.trunc(sent.symbols)[links.receiver]
    other_side = np.trunc(heard_symbols)
    gap = heard - own
    skipped = (gap * own_side > 0) | (gap * other_side < 0)
    return np.where(skipped, own, heard)


def record(run: Run, moments: Iterator[Moment]) -> Run:
    """Fill `run` from `moments`, until its last step or until it diverges."""
    yardstick = Yardstick.of(run.x0)
    ceiling = yardstick.ceiling(first_scale(run.coder))
    with np.errstate(over="ignore", invalid="ignore"):
        for t, moment in zip(range(len(run.error)), moments, strict=False):
            run.error[t] = yardstick.error(moment.x)
            if not run.error[t] <= ceiling:
                return _diverged(run, t)
            row = min(t, len(run.x) - 1)
            run.x[row], run.x_hat[row], run.scale[row], run.symbols[row] = moment
    return _finished(run)


def _compiled(run: Run, coder: Zoom | Ideal) -> Run:
    from zoomlib.kernels import advance

    links, yardstick = run.net._links, Yardstick.of(run.x0)
    first = next(broadcast(links, coder, run.x0))
    run.x[0], run.x_hat[0], run.scale[0], run.symbols[0] = first
    run.error[0] = yardstick.error(run.x0)
    state = np.array([run.x[0], run.x_hat[0], run.scale[0], np.zeros(len(run.net))])
    zoom = (float(coder.m), coder.k_in, coder.k_out) if isinstance(coder, Zoom) else (0.0,) * 3
    ceiling = yardstick.ceiling(first_scale(coder))
    measure = float(yardstick.average), float(yardstick.gauge), float(ceiling)
    rule = run.momentum, run.guard
    rows = run.x, run.x_hat, run.scale, run.symbols
    stride = max(1, WORK_PER_CALL // (len(run.net) + len(links.weight)))
    for begin in range(1, len(run.error), stride):
        end = min(begin + stride, len(run.error))
        t = advance(links, zoom, rule, measure, state, rows, run.error, begin, end)
        if t < end:
            return _diverged(run, t)
    return _finished(run)


def _finished(run: Run) -> Run:
    if run.error.min() > TOLERANCE * run.error[0]:
        warn_of_rounding(run.x0, first_scale(run.coder), TOLERANCE)
    return run


def _diverged(run: Run, t: int) -> Run:
    run.error[t:] = np.inf
    for rows in (run.x, run.x_hat, run.scale, run.symbols):
        rows[min(t, len(rows) - 1) :] = np.nan
    return run
