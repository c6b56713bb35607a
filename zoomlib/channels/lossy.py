"""Section 3's general form, a coder pair on each link, with symbols lost on the way."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from zoomlib import checks
from zoomlib.channels.common import Arrivals, arrivals
from zoomlib.checks import Floats
from zoomlib.coders import Coder
from zoomlib.coding import Ends, Sent, require_separable, sends_at_zero
from zoomlib.network import Links, Network
from zoomlib.run import Run
from zoomlib.simulation import Moment, blank_run, broadcast, pull, record


def simulate_lossy(
    net: Network,
    coder: Coder,
    x0: checks.Start,
    steps: int = 1000,
    loss: float = 0.2,
    acks: bool = True,
    seed: int = 0,
    *,
    drop: Iterable[tuple[int, Hashable, Hashable]] = (),
    history: bool = True,
    momentum: float = 0.0,
    guard: bool = False,
) -> Run:
    """Like `simulate`, but each link loses each symbol with probability `loss`.

    Parameters
    ----------
    loss : float
        In [0, 1). Losses are independent, and drawn from `seed`.
    acks : bool
        If false, agents broadcast as in the paper, and a receiver's copy of the sender's state
        misses the lost symbols. If true, both ends of a link advance only on a delivered symbol,
        and the sender subtracts what the receiver adds, which keeps the average.
    drop : iterable of (t, sender, receiver)
        Particular symbols to lose as well.
    momentum, guard
        Both are refused. They are rules for the lossless run, in which an agent has one estimate
        that everyone shares. Here a loss makes the run another one, and an agent's neighbours hold
        different estimates of it. `simulate_waiting` repeats the lossless run, and so takes both.

    Returns
    -------
    Run
        `x_hat`, `scale` and `symbols` are the sender's; with `acks`, those of its first link.
    """
    if checks.flag("guard", guard) or checks.share("momentum", momentum):
        raise ValueError(
            "simulate_lossy takes neither the guard nor momentum. Both are rules for the lossless "
            "run, in which all the neighbours of an agent hold the same estimate of it, and after "
            "a loss they do not. simulate_waiting repeats the lossless run, and takes both."
        )
    run = blank_run(net, coder, x0, steps, history)
    delivered = arrivals(len(net._links.weight), loss, seed, _dropped(net, drop))
    loop = acknowledged if checks.flag("acks", acks) else unacknowledged
    if len(net) == 1:
        return record(run, broadcast(net._links, coder, run.x0))
    require_separable(coder, run.x0)
    return record(run, loop(net._links, coder, run.x0, delivered))


def unacknowledged(links: Links, coder: Coder, x: Floats, delivered: Arrivals) -> Iterator[Moment]:
    """Agents broadcast, and a receiver's copy of the sender's coder misses the lost symbols."""
    senders = Ends.of_senders(coder, len(x))
    receivers = senders.copied(links.sender)
    if not sends_at_zero(coder):
        next(delivered)
        yield Moment(x, *senders.silent())
    for arrived in delivered:
        sent = senders.send(x)
        heard = receivers.receive(sent.symbols[links.sender], arrived)
        yield Moment(x, *sent)
        x = x + pull(links, heard, sent.x_hat)


def acknowledged(links: Links, coder: Coder, x: Floats, delivered: Arrivals) -> Iterator[Moment]:
    """Agent i adds P_ij x̂_ij for each link in, and subtracts P_ki x̂_ki for each link out.

    Its weights in and out have the same sum, so both may be measured from any one number. Taking
    the estimate on its first link out keeps the terms small, and with no loss gives `simulate`.
    """
    # The two ends of a link are always in the same state, so one stands for both.
    pairs = Ends.of_senders(coder, len(x)).copied(links.sender)
    outward = links._replace(receiver=links.sender)
    first_out = np.unique(links.sender, return_index=True)[1]

    def moment(sent: Sent) -> Moment:
        scale = np.broadcast_to(sent.scale, sent.x_hat.shape)
        return Moment(x, sent.x_hat[first_out], scale[first_out], sent.symbols[first_out])

    if not sends_at_zero(coder):
        next(delivered)
        yield moment(pairs.silent())
    for arrived in delivered:
        sent = pairs.send(x[links.sender], arrived)
        yield moment(sent)
        own = sent.x_hat[first_out]
        x = x + (pull(links, sent.x_hat, own) - pull(outward, sent.x_hat, own))


def _dropped(net: Network, drop: Iterable[Any]) -> dict[int, list[int]]:
    """Return the numbers of the links to fail at each step."""
    dropped = defaultdict(list)
    if messages := list(drop):
        ends = zip(net._links.sender, net._links.receiver, strict=True)
        number = {(net.nodes[j], net.nodes[i]): link for link, (j, i) in enumerate(ends)}
        for message in messages:
            if not np.iterable(message) or tuple(message)[1:] not in number:
                raise checks.refusal("drop", message, "made of (t, sender, receiver) along links")
            t, *link = message
            dropped[checks.integer("t in drop", t, least=0)].append(number[tuple(link)])
    return dropped
