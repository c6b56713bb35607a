"""The row-sum condition, under which no agent ever zooms out.

With A = (P − 11ᵀ/N) / k_in, the gain is the largest over agents i of

    ‖row_i(I − K)‖₁ / k_in + Σ_{j≥0} ‖row_i(A^j K²)‖₁ / k_in².

The theorem notebook proves the condition. The series is summed to some T, and its tail bounded:
A commutes with K, so row_i(A^(T+j) K²) = row_i(A^T K²) A^j, and these rows' 1-norms sum to at
most √N ‖row_i(A^T K²)‖₂ Σ_j ‖A^j‖₂.
"""

import math
from dataclasses import dataclass

import numpy as np

from zoomlib import checks, starts
from zoomlib.checks import Floats
from zoomlib.network import Network, require_network

MOST_AGENTS = 1000
MOST_WORK = 2e10  # terms of the series × N × (entries of P + 4N): some tens of seconds
TAIL_SHARE = 1e-4  # of the gain, at most; the allowance for rounding has the same limit
DOUBLINGS = 24
BATCH = 10_000


@dataclass(frozen=True)
class Certificate:
    """What `certify` returns.

    Attributes
    ----------
    gain : float
        An upper bound on Γ, within 0.1% of it.
    m : int
        The least integer above `gain`.
    l0 : float
        A first scale that suffices for the start, at this m or any larger.
    """

    gain: float
    m: int
    l0: float


def certify(net: Network, k_in: float, x0: checks.Start) -> Certificate:
    """Find m and l0 with which no agent zooms out, and the average is reached at rate k_in.

    Holds for any network, any k_out and ρ < k_in < 1. Like any statement about real numbers, it
    describes a floating-point run until the scale nears the rounding floor.

    Examples
    --------
    >>> certify(ring(20), 0.97, range(20)).m
    6
    """
    require_network(net)
    k_in, x, n = checks.between("k_in", k_in, 0, 1), starts.one(x0, net.nodes), len(net)
    if n > MOST_AGENTS:
        raise ValueError(
            f"net is too large to certify: {n:,} agents, over the limit of {MOST_AGENTS:,}"
        )
    if k_in <= net.rho + 1e-14:
        raise ValueError(
            f"k_in must exceed rho = {net.rho:.6g}, got {k_in}: disagreement shrinks by rho a "
            "step, so a window that shrinks as fast or faster must zoom out"
        )
    P = net.P.toarray()
    K = P - np.eye(n)
    total = np.abs(np.eye(n) - K).sum(axis=1) / k_in
    with np.errstate(all="ignore"):  # a tiny k_in overflows, and is refused below
        A, term = (P - 1 / n) / k_in, K @ K / k_in / k_in
        power_sum, power_peak, rounding = _survey(net, A, term, total.max(), k_in)

    # The last column follows P^(t−1) K x(0) / k_in^t, whose supremum is the constant C.
    size = float(np.abs(x).max())
    terms, leap = np.column_stack([term, K @ (x / (size or 1)) / k_in])[:, None], A
    while terms.size < BATCH:  # a small network takes many consecutive terms at once
        terms, leap = np.hstack([terms, np.tensordot(leap, terms, 1)]), leap @ leap
    step, peak = leap if terms.shape[1] > 1 else net.P / k_in, 0.0
    while (tail := _tail(terms[:, 0, :n], power_sum)).max() > TAIL_SHARE * total.max():
        for _ in range(8):
            total += np.abs(terms[..., :n]).sum(axis=(1, 2))
            peak = max(peak, np.abs(terms[..., n]).max())
            terms = (step @ terms.reshape(n, -1)).reshape(terms.shape)
            terms -= terms.mean(axis=0)  # else rounding along 1 would grow by 1/k_in a step
    peak = max(peak, power_peak * np.linalg.norm(terms[:, 0, n]))

    gain = float((total + tail).max() * (1 + rounding))
    m = math.floor(gain) + 1
    l0 = size * max(1, peak * (1 + rounding) / (1 - gain / m))
    return Certificate(gain, m, float(l0) or 1.0)


def _tail(term: Floats, power_sum: float) -> Floats:
    return math.sqrt(len(term)) * np.linalg.norm(term, axis=1) * power_sum


def _survey(
    net: Network, A: Floats, term: Floats, least_gain: float, k_in: float
) -> tuple[float, ...]:
    """Bound Σ_j ‖A^j‖₂ and sup_j ‖A^j‖₂, allow for rounding, and refuse a series that is too long.

    Every j is a sum of distinct powers of two, so the norms of A, A², A⁴, … bound all the others.
    """
    # No norm of A^j is below (ρ/k_in)^j. That settles most refusals before the costly norms.
    _require_feasible(net, A, term, least_gain, k_in, 1 / (1 - net.rho / k_in))
    power, power_sum, power_peak, doublings = A, 1.0, 1.0, 1
    while (norm := _norm(power)) > 0.1 and doublings < DOUBLINGS:
        power_sum, power_peak = power_sum * (1 + norm), power_peak * max(1, norm)
        power, doublings = power @ power, doublings + 1
    power_sum = power_sum / (1 - norm) if norm < 1 else math.inf
    return power_sum, power_peak, _require_feasible(net, A, term, least_gain, k_in, power_sum)


def _require_feasible(
    net: Network, A: Floats, term: Floats, least_gain: float, k_in: float, power_sum: float
) -> float:
    """Return the allowance for rounding, or refuse a series that is too delicate or too long."""
    n = len(A)
    rounding = 1e-12 + 8 * math.sqrt(n) * np.finfo(float).eps * power_sum
    if not (rounding <= TAIL_SHARE and np.isfinite(term).all()):
        raise ValueError(
            f"k_in = {k_in} is too close to rho = {net.rho:.9g} to certify: rounding could pass "
            f"the limit of {TAIL_SHARE:.2%} of the gain. Choose a larger k_in."
        )
    terms, power = 1, A
    while _tail(power @ term, power_sum).max() > TAIL_SHARE * least_gain:
        terms, power = 2 * terms, power @ power
        if terms * n * (net.P.nnz + 4 * n) > MOST_WORK or terms > 500_000:
            raise ValueError(
                f"this case is too large to certify: with {n:,} agents and k_in − rho = "
                f"{k_in - net.rho:.2g}, the series would pass the limit of {MOST_WORK:.0e} "
                "operations or 500,000 terms. Choose a larger k_in."
            )
    return float(rounding)


def _norm(matrix: Floats) -> float:
    gram = matrix.T @ matrix
    return math.sqrt(max(0, np.linalg.eigvalsh(gram)[-1])) if np.isfinite(gram).all() else math.inf
