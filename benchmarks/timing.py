"""What the benchmarks share."""

import statistics
import time
import tracemalloc
from collections.abc import Callable

import numpy as np

import zoomlib as zl


def medians(*tasks: Callable[[], object], rounds: int = 7) -> list[float]:
    """Time each task after one warm-up. They take turns, so that a busy spell slows all alike."""
    seconds: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds + 1):
        for task, record in zip(tasks, seconds, strict=True):
            begin = time.perf_counter()
            task()
            record.append(time.perf_counter() - begin)
    return [statistics.median(record[1:]) for record in seconds]


def peak_megabytes(task: Callable[[], object]) -> float:
    """Return the peak of Python's, NumPy's and Numba's allocations during `task`."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def numpy_step(
    K: np.ndarray, coder: zl.Zoom, x: np.ndarray, x_hat: np.ndarray, scale: np.ndarray
) -> tuple[np.ndarray, ...]:
    """One step as a reader would write it, for one start or for a row per start."""
    x = x + x_hat @ K.T
    z = (x - x_hat) / scale
    inside = np.abs(z) <= 1
    cell = np.minimum(np.floor((z + 1) * (coder.m / 2)), coder.m - 1)
    symbols = np.where(inside, (2 * cell + 1) / coder.m - 1, np.sign(z))
    return x, x_hat + scale * symbols, scale * np.where(inside, coder.k_in, coder.k_out), symbols
