"""Seeded starts, for which a bad parameter is refused by its name."""

import numpy as np

from zoomlib import checks
from zoomlib.checks import Floats


def generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(checks.integer("seed", seed, least=0))


def normal(n: int, seed: int, trials: int | None = None) -> Floats:
    """Return a standard normal start for `n` agents, or `trials` of them as rows."""
    shape = [checks.integer("n", n)]
    if trials is not None:
        shape.insert(0, checks.integer("trials", trials))
    return generator(seed).standard_normal(shape)
