"""Random starts that are the same whenever the seed is.

These do what NumPy does, except that a bad value is refused by the name that it has among a
notebook's parameters.
"""

import numpy as np

from zoomlib import checks
from zoomlib.checks import Floats


def generator(seed: int) -> np.random.Generator:
    """Return NumPy's default random generator for `seed`, a whole number from 0 up."""
    return np.random.default_rng(checks.integer("seed", seed, least=0))


def normal(n: int, seed: int, trials: int | None = None) -> Floats:
    """Draw one start, or several, from the standard normal distribution.

    Parameters
    ----------
    n : int
        The number of agents.
    seed : int
        A whole number from 0 up. The same seed gives the same numbers.
    trials : int, optional
        How many starts to draw. The first is the one that is drawn without `trials`.

    Returns
    -------
    ndarray
        A start of `n` numbers or, with `trials`, an array with one start in each row.

    Raises
    ------
    ValueError
        If an argument is not a whole number, or is too small.
    """
    shape = [checks.integer("n", n)]
    if trials is not None:
        shape.insert(0, checks.integer("trials", trials))
    return generator(seed).standard_normal(shape)
