"""The uniform quantizer, and the coders of the paper's Sections 3 and 4."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from zoomlib import checks
from zoomlib.checks import Floats

LEAST_SCALE = 1e-300  # a scale that underflowed to 0 would give 0/0, and could never zoom out


def quantize(z: ArrayLike, m: int) -> Floats:
    """Apply the uniform quantizer q^(m) of Section 4.

    Cuts [−1, 1] into `m` equal cells and returns the middle of the cell that holds `z`, or ±1 for
    a `z` outside. A boundary belongs to the upper cell, and z = 1 to the top one.

    >>> quantize([-3, -0.4, 0, 1], m=2)
    array([-1. , -0.5,  0.5,  0.5])
    """
    m = checks.integer("m", m)
    z = np.asarray(z, dtype=float)
    clipped = np.minimum(np.maximum(z, -1.0), 1.0)
    # Cells count from the centre: forming z + 1 would round a tiny z onto a boundary.
    odd = m % 2
    cell = np.floor(clipped * (m / 2) + odd / 2)
    middle = np.minimum(2 * cell + (1 - odd), m - 1) / m
    return np.where(np.abs(z) <= 1, middle, clipped)[()]


@runtime_checkable
class Coder(Protocol):
    """The rule by which both ends of a link turn states into symbols, and symbols into estimates.

    This is the coder and decoder of the paper's Section 3, for many senders at once. Any object
    with the four methods below will do. In each step a sender calls `quantize`. Then the sender and
    each of its receivers call `decode`, and then `update`, each on its own copy of the state.

    **The contract.** A coder that keeps it gives the same run in `simulate`, in `race`, and over
    links that lose nothing.

    - The state is an array, or a tuple, dict or dataclass of arrays. Each array has one entry per
      sender, along its last axis.
    - Whatever differs between senders, or changes with time, is in the state. `start` may give each
      sender a different state, and each receiver begins with a copy of its sender's.
    - The other three methods treat each entry apart from the others. They may be given the senders
      in any order and more than once, so they must not depend on an entry's place.
    - Only `update` changes the state. It may do so in place, and must return the state.
    - Random numbers are drawn beforehand, and the state counts how many have been used.

    `simulate` runs any coder. `race` is slower with one that breaks the contract, and
    `simulate_lossy` and `simulate_waiting` refuse it, if a trial of a few steps shows the breach.

    Three attributes are optional. ``bits`` is the length of a message. ``sends_at_zero = True``
    sends the first symbol at t = 0, where the paper sends it at t = 1 and has x̂(0) = 0. And if the
    state has an attribute ``scale``, that fills `Run.scale`.
    """

    def start(self, n: int) -> Any:
        """Return the state ξ₀ that both ends begin with, for `n` senders."""

    def quantize(self, state: Any, x: Floats) -> Floats:
        """Q: return the symbols to send. No other method sees x."""

    def decode(self, state: Any, symbols: Floats) -> Floats:
        """H: return the estimates x̂."""

    def update(self, state: Any, symbols: Floats) -> Any:
        """F: return the next state."""


class ZoomState(NamedTuple):
    x_hat: Floats  # x̂(t − 1)
    scale: Floats  # l(t)


@dataclass(frozen=True)
class Zoom:
    """The zooming-in/zooming-out coder of Section 4.

    Parameters
    ----------
    m : int
        The number of quantizer cells. The alphabet has m + 2 symbols.
    k_in : float
        In (0, 1). Multiplies the scale after a symbol inside the window.
    k_out : float
        Above 1. Multiplies the scale after a symbol ±1.
    l0 : float
        Positive. The first scale, in the units of x.
    """

    m: int
    k_in: float
    k_out: float = 2.0
    l0: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "m", checks.integer("m", self.m))
        object.__setattr__(self, "k_in", checks.between("k_in", self.k_in, 0, 1))
        object.__setattr__(self, "k_out", checks.between("k_out", self.k_out, 1))
        object.__setattr__(self, "l0", checks.between("l0", self.l0, 0))

    @property
    def bits(self) -> int:
        """Bits per message, ⌈log₂(m + 2)⌉, with no use of silence."""
        return (self.m + 1).bit_length()

    def start(self, n: int) -> ZoomState:
        return ZoomState(np.zeros(n), np.full(n, self.l0))

    def quantize(self, state: ZoomState, x: Floats) -> Floats:
        return quantize((x - state.x_hat) / state.scale, self.m)

    def decode(self, state: ZoomState, symbols: Floats) -> Floats:
        return state.x_hat + state.scale * symbols

    def update(self, state: ZoomState, symbols: Floats) -> ZoomState:
        factor = np.where(np.abs(symbols) < 1, self.k_in, self.k_out)
        return ZoomState(self.decode(state, symbols), np.maximum(state.scale * factor, LEAST_SCALE))


@dataclass(frozen=True)
class Ideal:
    """Links that carry real numbers: x̂(t) = x(t), so x(t + 1) = P x(t)."""

    bits: ClassVar[int] = 64
    sends_at_zero: ClassVar[bool] = True

    def start(self, n: int) -> tuple[()]:
        return ()

    def quantize(self, state: tuple[()], x: Floats) -> Floats:
        return x

    def decode(self, state: tuple[()], symbols: Floats) -> Floats:
        return symbols

    def update(self, state: tuple[()], symbols: Floats) -> tuple[()]:
        return state


def require_coder(coder: object) -> None:
    methods = ("start", "quantize", "decode", "update")
    if isinstance(coder, type) or not all(callable(getattr(coder, m, None)) for m in methods):
        raise checks.refusal("coder", coder, f"an object with the methods {', '.join(methods)}")
