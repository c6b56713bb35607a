"""One run: against a per-step NumPy loop, and as the network grows."""

from functools import partial

import numpy as np
from timing import medians, numpy_step, peak_megabytes

import zoomlib as zl

CODER = zl.Zoom(m=6, k_in=0.9)


def plain(net: zl.Network, x: np.ndarray, steps: int) -> np.ndarray:
    K, average = net.P.toarray() - np.eye(len(x)), x.mean()
    x_hat, scale = np.zeros_like(x), np.ones_like(x)
    history = np.zeros((4, steps + 1, len(x)))
    history[0, 0] = x
    for t in range(1, steps + 1):
        history[2, t] = scale
        x, x_hat, scale, history[3, t] = numpy_step(K, CODER, x, x_hat, scale)
        history[0, t], history[1, t] = x, x_hat
    return np.linalg.norm(history[0] - average, axis=1)


def build_and_run(n: int, steps: int) -> zl.Run:
    return zl.simulate(zl.ring(n), CODER, np.random.default_rng(0).standard_normal(n), steps)


net, x0 = zl.ring(20), np.random.default_rng(0).standard_normal(20)
np.testing.assert_allclose(plain(net, x0, 200), zl.simulate(net, CODER, x0, 200).error, rtol=1e-6)
slow, fast = medians(
    lambda: plain(net, x0, 2000), lambda: zl.simulate(net, CODER, x0, 2000).error, rounds=31
)
print(f"20-ring, 2,000 steps: NumPy {slow * 1e3:.1f} ms, simulate {fast * 1e3:.2f} ms")
print(f"  {slow / fast:.0f} times as fast")

for n, steps in [(10_000, 200), (10_000, 400), (100_000, 200), (100_000, 400)]:
    task = partial(build_and_run, n, steps)
    (seconds,), megabytes = medians(task, rounds=3), peak_megabytes(task)
    print(
        f"{n:>7,}-ring, {steps} steps: {seconds:.2f} s, {megabytes:,.0f} MB; per edge and step "
        f"{seconds / n / steps * 1e9:.0f} ns, {megabytes * 1e6 / n / steps:.0f} bytes"
    )
