"""The hypotheses of Theorem 2, as printed and as repaired."""

import math
from dataclasses import dataclass

from zoomlib import checks, starts
from zoomlib.coders import Coder, Zoom, require_coder
from zoomlib.measures import Yardstick
from zoomlib.network import Network, require_network


@dataclass(frozen=True)
class Condition:
    """One hypothesis: the quantity it constrains, whether it holds, and the numbers compared."""

    name: str
    holds: bool
    detail: str


@dataclass(frozen=True, repr=False)
class Hypotheses:
    """What `hypotheses` returns. True in an ``if`` when all conditions hold.

    Attributes
    ----------
    conditions : tuple of Condition
    least_m : int or inf
        The least m that the theorem accepts at this k_in.
    l0_bound : float
        The value that l0 must exceed at this m.
    """

    conditions: tuple[Condition, ...]
    least_m: float = math.inf
    l0_bound: float = math.inf

    @property
    def failed(self) -> tuple[str, ...]:
        """The names of those that fail, among "coder", "P", "k_in", "m" and "l0"."""
        return tuple(condition.name for condition in self.conditions if not condition.holds)

    @property
    def hold(self) -> bool:
        return not self.failed

    def __bool__(self) -> bool:
        return self.hold

    def __repr__(self) -> str:
        return "\n".join(f"{'✓' if c.holds else '✗'} {c.detail}" for c in self.conditions)


def hypotheses(net: Network, coder: Coder, x0: checks.Start, repaired: bool = False) -> Hypotheses:
    """Check the hypotheses of Theorem 2, in floating point.

    With `repaired`, σ stands for ρ. Only then do they guarantee convergence on every network;
    the two agree when P is symmetric. σ also stands for a ρ that could not be confirmed.
    """
    require_network(net)
    require_coder(coder)
    size = float(Yardstick.of(starts.one(x0, net.nodes)).size)
    if not isinstance(coder, Zoom):
        other = f"the coder is Zoom: it is {type(coder).__name__}"
        return Hypotheses((Condition("coder", False, other),))
    symbol, rho = ("σ", net.sigma) if repaired else ("ρ", net.rho)
    if not (repaired or net._radius.confirmed):
        symbol, rho = "σ, as ρ is not confirmed", net.sigma
    m, k_in, l0, root_n = coder.m, coder.k_in, coder.l0, math.sqrt(len(net))
    m_bound = (4 + 3 * k_in) * root_n / k_in / (k_in - rho) if k_in > rho else math.inf
    least_m = math.ceil(m_bound) if math.isfinite(m_bound) else math.inf
    room = k_in - 3 * root_n / m
    l0_bound = 2 * (rho + 2) * size / room if room > 0 else math.inf
    conditions = (
        Condition("P", bool(net.P.min() >= 0), "P is doubly stochastic, with no negative entry"),
        Condition("k_in", rho < k_in, f"k_in > {symbol}: {k_in:.6g} against {rho:.6g}"),
        Condition(
            "m",
            m >= least_m,
            f"m ≥ {least_m:,}: it is {m:,}" if k_in > rho else "m: none will do at this k_in",
        ),
        Condition(
            "l0",
            l0 > l0_bound,
            f"l0 > {l0_bound:.6g}: it is {l0:.6g}" if room > 0 else "l0: none will do at this m",
        ),
    )
    return Hypotheses(conditions, least_m, l0_bound)
