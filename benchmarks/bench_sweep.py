"""Ensembles: against NumPy batched over starts, and against the processor's divider."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numba
import numpy as np
from timing import medians, numpy_step, peak_megabytes

import zoomlib as zl
from zoomlib.ensembles import cores
from zoomlib.kernels.lanes import LANES, load, store

NET, STEPS, TOL = zl.ring(20), 500, 1e-10
STARTS = np.random.default_rng(0).standard_normal((512, 20))
K_INS = [0.3, 0.5, 0.7, 0.9, 0.95, 0.97, 0.98, 0.99]
LONGER = 100
AGENT_STEPS = STARTS.size * len(K_INS) * STEPS


def batched(tol: float = TOL) -> np.ndarray:
    K, average = NET.P.toarray() - np.eye(20), STARTS.mean(axis=1, keepdims=True)
    target = tol * np.linalg.norm(STARTS - average, axis=1)
    reached = np.full((len(K_INS), len(STARTS)), np.inf)
    for k_in, first in zip(K_INS, reached, strict=True):
        coder, x, x_hat, scale = zl.Zoom(6, k_in), STARTS, 0 * STARTS, np.ones_like(STARTS)
        for t in range(1, STEPS + 1):
            x, x_hat, scale, _ = numpy_step(K, coder, x, x_hat, scale)
            first[(np.linalg.norm(x - average, axis=1) <= target) & (first > t)] = t
    return reached


@numba.njit(nogil=True, error_model="numpy")
def divide(count: int) -> float:
    """Do `count` divisions and nothing else, in registers."""
    rows = np.full((5, LANES), 1.0000001)
    a, b, c, d, by = load(rows, 0), load(rows, 1), load(rows, 2), load(rows, 3), load(rows, 4)
    for _ in range(count // (4 * LANES)):
        a, b, c, d = a / by, b / by, c / by, d / by
    store(rows, 0, a + b + c + d)
    return rows[0].sum()


sweep = partial(zl.sweep, NET, STARTS, 6, K_INS, steps=STEPS, progress=False)
np.testing.assert_array_equal(batched(1e-4), sweep(tol=1e-4).steps.squeeze())
with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(cores()) as every:
    slow, burst, single = medians(batched, sweep, partial(sweep, executor=one), rounds=11)
    # A virtual machine may wake its other cores only under lasting load, so time that as well.
    shares = [2 * AGENT_STEPS * LONGER // cores()] * cores()
    lasting, limit = medians(
        partial(zl.sweep, NET, STARTS, 6, K_INS * LONGER, steps=STEPS, progress=False),
        lambda: list(every.map(divide, shares)),
        rounds=3,
    )
for label, seconds in [
    ("NumPy, batched", slow),
    ("sweep, one core", single),
    (f"sweep, {cores()} cores", burst),
    (f"sweep, {cores()} cores, {LONGER}× the grid", lasting / LONGER),
    (f"its divisions alone, {cores()} cores", limit / LONGER),
]:
    each = seconds / AGENT_STEPS * 1e9
    print(
        f"{label:<34}{seconds * 1e3:7.1f} ms {each:6.2f} ns per agent-step {slow / seconds:5.0f}×"
    )
print(f"  {np.isfinite(sweep().steps).mean():.1%} of the runs reach the tolerance within the steps")

for steps in (500, 50_000):
    megabytes = peak_megabytes(partial(zl.sweep, NET, STARTS, 6, 0.9999, steps=steps))
    print(f"peak memory at {steps:,} steps, with no run ending early: {megabytes:.2f} MB")
