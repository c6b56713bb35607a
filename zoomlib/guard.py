"""The guard's theorem: which coders reach the average from every start, and every l0.

The guard skips a link whose flow would raise an agent that has just sent +1, or lower one that has
just sent −1. The notebook any_network proves the theorem. It also proves that the error falls
exponentially on N agents, if the coder meets the further condition k_in^(N − 1) · k_out > 1.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from zoomlib import checks
from zoomlib.coders import Zoom
from zoomlib.network import Network, require_network
from zoomlib.network.spectrum import DENSE_AGENTS
from zoomlib.network.weights import is_symmetric

K_OUTS = (2.0, 1.5, 1.25)  # in the order of preference: a larger one finds a lost state sooner
MOST_BITS = 32
POWER_STEPS = 30
SLACK = Fraction(1, 10**9)  # by which a strict inequality is met


class Constants(NamedTuple):
    b: Fraction
    gamma: Fraction
    theta: Fraction


def guaranteed(net: Network, k_in: float = 0.9) -> Zoom:
    """Return a `Zoom` with short messages that is proved to converge on `net`, with the guard.

    Run it with ``guard=True``. In exact arithmetic it then reaches the average from every start,
    and with any l0. In floating point, an l0 far larger than the data costs accuracy. An
    exponential rate is proved as well if k_in^(N − 1) · k_out > 1 for the N agents, which this
    function does not require.

    Parameters
    ----------
    net : Network
        A network of two-way links, with symmetric, positive weights.
    k_in : float
        The coder's zoom-in factor. However quick the network is, ten digits take roughly
        ln(1e-10) / ln(k_in) steps, or about 200 at the default. So if ``net.rho`` is below
        about 0.85, ask for a `k_in` near it. A `k_in` far below ``net.rho`` slows the run down.

    Returns
    -------
    Zoom
        The coder of fewest bits that the theorem covers at this `k_in`, among the few values of
        k_out that are tried. Another `k_in` may need fewer bits. With ``weights="local"`` and the
        default `k_in`, it has four bits at most.

    Examples
    --------
    >>> guaranteed(ring(20))
    Zoom(m=14, k_in=0.9, k_out=2.0, l0=1.0)
    """
    require_two_way(net)
    k_in, largest = checks.between("k_in", k_in, 1e-9, 1), eigenvalue_bound(net)
    gentlest = (math.floor(100 / Fraction(k_in) + Fraction(1, 1000)) + 1) / 100
    for bits in range(2, MOST_BITS + 1):
        for k_out in (*K_OUTS, gentlest):
            if constants(coder := Zoom(2**bits - 2, k_in, k_out), largest):
                return coder
    raise ValueError(
        f"no coder of up to {MOST_BITS} bits is covered at k_in = {k_in}, where the eigenvalues of "
        f"I − P may reach {float(largest):.6g}. They must stay below 2: try weights='local'."
    )


def constants(coder: Zoom, largest: Fraction) -> Constants | None:
    """Return constants that meet the theorem's conditions exactly, if λ is at most `largest`."""
    k, r = Fraction(coder.k_in), coder.m / Fraction(coder.k_out)
    gamma, theta = 2 / max(largest, Fraction(1)) - 1 - SLACK, 1 - SLACK
    if gamma <= 0 or theta <= k * k or k * Fraction(coder.k_out) <= 1:
        return None
    # The first condition sets a least b, and the second is easiest at γ/(2 + γ).
    b = max(1 / (gamma * r * r * (theta - k * k)), gamma / (2 + gamma))
    holds = b < gamma and (theta * r * r - 1) * b * (gamma - b) >= (1 + b) ** 2
    return Constants(b, gamma, theta) if holds else None


def eigenvalue_bound(net: Network) -> Fraction:
    """Bound λ, the largest eigenvalue of L = I − P, from above and to six decimals.

    On a large network, λ is at most N times the largest weight. It is also at most the spectral
    radius of |L|, and that is at most the largest (|L| v)_i / v_i, for any positive v.
    """
    links, n = net._links, len(net)
    weights = sparse.csr_array((links.weight, links.sender, links.first), shape=(n, n))
    degrees = weights.sum(axis=1)
    if n <= DENSE_AGENTS:
        bound = np.linalg.eigvalsh(np.diag(degrees) - weights.toarray())[-1]
    else:
        v, bound = np.ones(n), n * links.weight.max()
        for _ in range(POWER_STEPS):
            image = degrees * v + weights @ v
            v, bound = np.maximum(image / image.max(), 1e-100), min(bound, (image / v).max())
    # Either way, the rounding error is under a hundredth of this allowance.
    return Fraction(math.ceil((bound + 5e-7) * 10**6), 10**6)


def wanted(guard: object, net: Network, momentum: float, coder: object = None) -> bool:
    """Return `guard`, or refuse it where it has no meaning."""
    if not checks.flag("guard", guard):
        return False
    require_two_way(net)
    if momentum:
        raise checks.refusal("momentum", momentum, "0 with the guard, whose theorem has none")
    if coder is not None and not isinstance(coder, Zoom):
        raise checks.refusal("coder", coder, "a Zoom with the guard, which reads its symbols ±1")
    return True


def require_two_way(net: Network) -> None:
    require_network(net)
    if net.directed or not is_symmetric(net.P):
        fault = "one-way links" if net.directed else "links whose two weights differ"
        raise ValueError(f"the guard needs a symmetric P, and net has {fault}")
    if (net._links.weight < 0).any():
        raise ValueError("the guard needs positive weights, and net has a negative one")
