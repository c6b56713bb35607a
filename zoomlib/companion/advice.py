"""The search for the fewest bits that work on a given network, within a fixed amount of work."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from zoomlib.checks import Floats
from zoomlib.coders import Ideal, Zoom
from zoomlib.ensembles import sweep
from zoomlib.measures import TOLERANCE, Yardstick
from zoomlib.network import Network
from zoomlib.simulation import simulate

# Values of m, in the order of preference. One level and two both take two bits. One comes first,
# since its level at zero lets an accurate estimate stand still.
TIERS = ((1,), (2,), (3, 6), (14,), (62,), (1022,))
K_INS, K_OUTS = (0.3, 0.5, 0.7, 0.9), (1.2, 1.5, 2.0)
FINALISTS = 3
# Work is counted, not timed, so that the advice is the same on every machine.
SEARCH_WORK = 1.5e10  # agents and links, times steps, times runs, for one tier
RUN_WORK = 1.5e9
MOST_STEPS = 2_000_000


@dataclass(frozen=True)
class Advice:
    """The best confirmed coder, or None, and the steps it took on the fresh starts."""

    coder: Zoom | None
    fresh_steps: Floats
    tol: float  # above 1e-10 where full convergence was out of reach
    steps: int  # allowed to each run
    momentum: float = 0.0


def affordable_steps(net: Network, work: float = RUN_WORK) -> int:
    """Return enough steps for a run four times as slow as ideal links, or what `work` buys."""
    wanted = 4 * math.log(TOLERANCE) / math.log(min(max(net.rho, 0.9), 1 - 1e-15))
    return max(20, int(min(wanted, work / net.P.nnz, MOST_STEPS)))


def fewest_bits(net: Network, x0: Floats, seed: int) -> Advice:
    """Find the first of `TIERS` that works from starts like `x0`, and its fewest steps.

    Each tier is swept on a few starts. Its best settings are then run on fresh starts, and from
    `x0` itself; the first to reach the tolerance from all of them is the advice. So m = 2 is
    advised only where m = 1 was not confirmed, even if it would take fewer steps.
    """
    starts, tuning, steps, l0 = _trials(net, x0, seed)

    # The goal is what ideal links reach in a third of the steps, where that falls short of 1e-10.
    tol = TOLERANCE
    for x in (x0, *starts[:2]):
        # Its warning of rounding does not apply: the goal is about to be raised above the floor.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            error = simulate(net, Ideal(), x, steps // 3, history=False).error
        if error[0] > 0:
            tol = max(tol, max(error[-1], 10 * float(Yardstick.of(x).floor)) / error[0])
    tol = tol if tol == TOLERANCE else float(f"{1.05 * tol:.1e}")

    k_ins = [*K_INS, min(round((1 + net.rho) / 2, 12), 1 - 1e-12)]
    for levels in TIERS if tol < 1 else ():
        grid = sweep(net, starts[:tuning], levels, k_ins, K_OUTS, l0, steps, tol)
        score = grid.steps[..., 0, :].mean(axis=-1)  # infinite if any start fails
        for flat in np.argsort(score, axis=None, kind="stable")[:FINALISTS]:
            i, j, k = np.unravel_index(flat, score.shape)
            if score[i, j, k] < np.inf:
                setting = levels[i], k_ins[j], K_OUTS[k], l0
                needed = sweep(net, [x0, *starts[tuning:]], *setting, steps, tol).steps.ravel()
                if np.isfinite(needed).all():
                    return Advice(Zoom(*setting), needed[1:], tol, steps)
    return Advice(None, np.empty(0), tol, steps)


def recipe(net: Network) -> tuple[float, float]:
    """Return the momentum β = (1 − √(1 − ρ))² and k_in = √β, as the momentum notebook derives."""
    root = round(1 - math.sqrt(1 - net.rho), 6)
    return round(root**2, 12), min(max(root, 0.1), 1 - 1e-6)


def with_momentum(net: Network, x0: Floats, seed: int, plain: Advice) -> Advice:
    """Confirm `recipe` on fresh starts, at the m that sends the fewest bits in all.

    There is no advice unless that is fewer than `plain` sends, for the same goal.
    """
    starts, tuning, steps, l0 = _trials(net, x0, seed)
    (beta, k_in), levels, tol = recipe(net), [6, 14, 30, 62], plain.tol
    if beta < 1 and tol < 1:
        grid = sweep(net, starts[:tuning], levels, k_in, 2, l0, steps, tol, momentum=beta)
        coders = [Zoom(m, k_in, 2, l0) for m in levels]
        costs = grid.steps.mean(axis=-1).ravel() * [coder.bits for coder in coders]
        to_beat = plain.coder.bits * np.median(plain.fresh_steps) if plain.coder else np.inf
        for i in np.argsort(costs, kind="stable")[: min(FINALISTS, (costs < to_beat).sum())]:
            fresh = [x0, *starts[tuning:]]
            grid = sweep(net, fresh, levels[i], k_in, 2, l0, steps, tol, momentum=beta)
            needed = grid.steps.ravel()
            if np.isfinite(needed).all() and coders[i].bits * np.median(needed[1:]) < to_beat:
                return Advice(coders[i], needed[1:], tol, steps, beta)
    return Advice(None, np.empty(0), tol, steps)


def _trials(net: Network, x0: Floats, seed: int) -> tuple[Floats, int, int, float]:
    """Return starts like `x0`, how many of them are for tuning, the steps allowed, and l0."""
    small = net.P.nnz * affordable_steps(net, math.inf) * 700 <= SEARCH_WORK
    tuning, fresh = (16, 200) if small else (2, 31)
    steps = affordable_steps(net, SEARCH_WORK / (30 * tuning + fresh + 1))
    unit = float(np.abs(x0).max()) or 1.0
    noise = np.random.default_rng(seed).spawn(1)[0].standard_normal((tuning + fresh, len(net)))
    starts = unit * ((x0 / unit).mean() + ((x0 / unit).std() or 1) * noise)
    return starts, tuning, steps, float(f"{unit:.2g}")
