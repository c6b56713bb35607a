"""How a run is measured. Single runs and sweeps share these, so their results are equal."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zoomlib.checks import Floats

Outcome = Literal["converged", "diverged", "undecided"]

TOLERANCE = 1e-10  # of error(0)
ROUNDING_FLOOR = 1e-13  # of ‖x(0)‖₂
# Past this multiple of the data's size, rounding has moved the average for good.
BLOW_UP = 1e12
# The steps that a rate is fitted on: all early ones, then sixteen per doubling of t.
CHECKPOINTS: NDArray[np.int64] = np.concatenate(
    [np.arange(16), *(np.arange(16, 32) << doubling for doubling in range(50))]
)


class Yardstick(NamedTuple):
    """What a start fixes about its run: one value per start."""

    average: Floats
    gauge: Floats  # a power of two that brings x near 1, so that squares stay in range
    size: Floats  # ‖x(0)‖₂

    @classmethod
    def of(cls, starts: Floats) -> "Yardstick":
        exponent = np.frexp(np.abs(starts).max(axis=-1))[1]
        gauge = np.ldexp(1.0, -np.maximum(exponent, -1000))
        # Averaging the offsets keeps an equal start exact.
        average = starts[..., 0] + _ordered_sum(starts - starts[..., :1]) / starts.shape[-1]
        return cls(average, gauge, _norm(starts, gauge))

    @property
    def floor(self) -> Floats:
        return ROUNDING_FLOOR * self.size

    def ceiling(self, l0: Floats | float) -> Floats:
        """Return the error past which a run has diverged."""
        return BLOW_UP * np.minimum(np.maximum(self.size, l0), 1e290)

    def error(self, x: Floats) -> Floats:
        """Return ‖x − x_ave 1‖₂, summed in the kernels' order."""
        return _norm(x - self.average[..., None], self.gauge)


def first_step(reached: NDArray[np.bool_]) -> Floats:
    """Return the first t at which `reached` holds, along the first axis, or infinity."""
    return np.where(reached.any(axis=0), reached.argmax(axis=0), np.inf)


def _ordered_sum(values: Floats) -> Floats:
    return np.add.accumulate(values, axis=-1)[..., -1]


def _norm(values: Floats, gauge: Floats) -> Floats:
    scaled = values * gauge[..., None]
    return np.sqrt(_ordered_sum(scaled * scaled)) / gauge
