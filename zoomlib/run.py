"""The record of one run."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from zoomlib import checks
from zoomlib.channels.packets import waiting_bits
from zoomlib.checks import Floats
from zoomlib.coders import Coder, Ideal
from zoomlib.measures import CHECKPOINTS, RELAPSE, TOLERANCE, Outcome, Yardstick, first_step
from zoomlib.network import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 4000


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What `simulate` returns.

    Attributes
    ----------
    x, x_hat, scale, symbols : ndarray
        Shape (steps + 1, N); row t is time t. A step with no message has the symbol 0, and a coder
        with no scale has NaN for it. From the step at which a run diverges, all are NaN.
    error : ndarray
        ‖x(t) − x_ave 1‖₂. Infinite from the step at which a run diverges.
    net, coder, x0, momentum, guard
        What was simulated.
    clock : ndarray or None
        From `simulate_waiting` and `simulate_noisy`: the step that each agent is at, in each row.
    """

    net: Network
    coder: Coder
    x0: Floats
    x: Floats
    x_hat: Floats
    scale: Floats
    symbols: Floats
    error: Floats
    momentum: float = 0.0
    clock: NDArray[np.int64] | None = None
    guard: bool = False
    packet_bits: int | None = None  # where they do not follow from the network and the coder

    @cached_property
    def bits(self) -> int | None:
        """The length of one packet as it is sent, or None if the coder does not state its bits."""
        if self.packet_bits:
            return self.packet_bits
        if self.clock is None:
            return getattr(self.coder, "bits", None)
        return waiting_bits(self.net, self.coder)

    @property
    def outcome(self) -> Outcome:
        """One of "converged", "diverged" and "undecided".

        A run has converged if its error fell to 1e-10 of error(0), or to the rounding floor, and
        ends within a thousand times that.
        """
        if self.error[-1] == np.inf:
            return "diverged"
        if self.error.min() <= self._settled and self.error[-1] <= RELAPSE * self._settled:
            return "converged"
        return "undecided"

    @cached_property
    def rate(self) -> float:
        """The factor per step fitted to the last three quarters of the error's descent or rise.

        NaN for a run that starts at the average.
        """
        from zoomlib.kernels import fitted_rate

        ended = (self.error <= self._settled) | (self.error == np.inf)
        end = int(ended.argmax()) if ended.any() else len(self.error) - 1
        return float(fitted_rate(self.error[CHECKPOINTS[end >= CHECKPOINTS]], end, self.error[end]))

    def steps_to(self, tol: float = TOLERANCE) -> float:
        """Return the first t with error(t) ≤ `tol` · error(0), or infinity."""
        first = first_step(self.error <= checks.between("tol", tol, 0) * self.error[0])
        return int(first) if np.isfinite(first) else np.inf

    def plot(self, ax: Axes | None = None, label: str | None = None, **line: Any) -> Axes:
        """Draw the error against time, on `ax` or on a new pyplot figure, and return the axes.

        `line` takes matplotlib's options for a line, such as `color` and `linestyle`.
        """
        from zoomlib import curves

        name = f"{label or type(self.coder).__name__}{' (diverges)' * (self.outcome == 'diverged')}"
        return curves.draw(ax, *self._descent(), name, isinstance(self.coder, Ideal), line)

    def _descent(self) -> tuple[Floats, Floats]:
        """Return (t, error) as it is drawn: thinned out, and only until it settles or diverges."""
        error = self.error[np.isfinite(self.error)]
        if self.outcome == "converged":
            error = error[: (error <= self._settled).argmax() + 1]
        t = np.linspace(0, len(error) - 1, min(len(error), MOST_POINTS)).round().astype(int)
        return t, error[t]

    @cached_property
    def _settled(self) -> float:
        return float(max(TOLERANCE * self.error[0], Yardstick.of(self.x0).floor))

    def __repr__(self) -> str:
        steps = len(self.error) - 1
        return f"<Run of {self.coder} on {len(self.net):,} agents: {self.outcome}, {steps:,} steps>"
