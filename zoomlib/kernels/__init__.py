"""The loops that Numba compiles, for `Zoom` and `Ideal`.

`run_steps` computes one run with its history, for `simulate`. `run_ideal` counts the steps that
ideal links need from many starts. `finish_runs` serves `sweep`: it takes the runs in blocks of
`LANES`, and steps a whole block at once with the processor's vector instructions.

All of them round exactly as the NumPy loop does, because they keep its order of operations. They
spell out loops where NumPy would use slices and reductions, as each of those is slow to compile.
"""

import contextlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from zoomlib.checks import Floats
from zoomlib.coders import LEAST_SCALE, Zoom
from zoomlib.kernels.lanes import LANES, every, load, store, where
from zoomlib.measures import CHECKPOINTS
from zoomlib.network import Links

inlined = numba.njit(inline="always", error_model="numpy")

Number = Any  # a float, or one float per lane


class Factors(NamedTuple):
    """A `Zoom`'s levels and its two factors, all as floats."""

    m: float
    k_in: float
    k_out: float

    @classmethod
    def of(cls, coder: Zoom) -> "Factors":
        return cls(float(coder.m), coder.k_in, coder.k_out)


IDEAL_LINKS = Factors(m=0.0, k_in=0.0, k_out=0.0)  # no levels, which stands for no quantizer


class Rule(NamedTuple):
    """How the agents move.

    A sweep says that the guard is off by None, and not by False. Numba compiles a separate loop
    for that type, with no trace of the guard. A test at run time would cost a seventh of the speed.
    """

    momentum: float
    guard: bool | None


class Measure(NamedTuple):
    """How the error of one run is measured."""

    average: float
    gauge: float  # a power of two that brings x near 1, so that squares stay in range
    ceiling: float  # past this error, the run has diverged


class Goals(NamedTuple):
    """How many runs are measured, and when each ends. Every array has an entry for each run."""

    average: Floats
    gauge: Floats
    target: Floats  # at this error, the run has converged
    ceiling: Floats


class History(NamedTuple):
    """The arrays that a run fills, each with a row for a step and a column for an agent."""

    x: Floats
    x_hat: Floats
    scale: Floats
    symbols: Floats


def compiled(function: Callable[..., Any]) -> Any:
    """Have Numba compile `function` on its first call, and cache the result if it can."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # compiled code overflows in silence too
    # NumPy's error model drops the test for zero before each division.
    dispatcher = numba.njit(function, nogil=True, error_model="numpy")
    # The cache needs a folder to write to, and private classes that a later Numba may move.
    with contextlib.suppress(Exception):
        from zoomlib.kernels.cache import Cache

        dispatcher._cache = Cache(function)
    return dispatcher


@inlined
def zoom(
    z: Number, x_hat: Number, scale: Number, m: Number, odd: Number, k_in: Number, k_out: Number
) -> tuple[Number, Number, Number]:
    """Return the symbol, the new estimate and the next scale.

    `z` is the surprise divided by the scale, and `odd` is m modulo 2.
    """
    numerator = 2 * np.floor(z * (m / 2) + odd / 2) + (1 - odd)
    middle = where(numerator < m - 1, numerator, m - 1) / m
    inside = abs(z) <= 1
    symbol = where(inside, middle, where(z < 0, -1.0, 1.0))
    next_scale = scale * where(inside, k_in, k_out)
    return symbol, x_hat + scale * symbol, where(next_scale < LEAST_SCALE, LEAST_SCALE, next_scale)


@inlined
def allowed(gap: Number, own_side: Number, other_side: Number) -> Number:
    """The guard: return `gap`, or 0 if its flow would push either end further out of its window."""
    return where(0 < gap * own_side, 0.0, where(gap * other_side < 0, 0.0, gap))


@compiled
def run_steps(
    links: Links,
    factors: Factors,
    rule: Rule,
    measure: Measure,
    state: Floats,
    history: History,
    error: Floats,
    begin: int,
    end: int,
) -> int:
    """Compute steps `begin` to `end` − 1 of one run. Return the step it diverged at, or `end`.

    The four rows of `state` are x, x̂, the next scale and a memory, and are updated in place. With
    momentum, the memory is the last move. With the guard, it is the last symbol if that was ±1,
    and 0 otherwise. Step t is written to `error[t]` and to row t of `history`. A `history` of one
    row keeps the latest step only.
    """
    first, sender, _, weight = links
    m, k_in, k_out = factors
    momentum, guard = rule
    average, gauge, ceiling = measure
    x, x_hat, scale, memory = state[0], state[1], state[2], state[3]
    xs, x_hats, scales, symbols = history
    odd = m % 2
    for t in range(begin, end):
        # Move the agents, and measure the error.
        squares = 0.0
        for i in range(len(x)):
            pull = 0.0
            # Unsigned indices spare Numba's test for counting from the end.
            for link in range(np.uint64(first[i]), np.uint64(first[i + 1])):
                j = np.uint64(sender[link])
                gap = x_hat[j] - x_hat[i]
                pull += weight[link] * (allowed(gap, memory[i], memory[j]) if guard else gap)
            if momentum:
                pull = momentum * memory[i] + pull
                memory[i] = pull
            x[i] += pull
            offset = (x[i] - average) * gauge
            squares += offset * offset
        error[t] = math.sqrt(squares) / gauge
        if not error[t] <= ceiling:  # written so, it catches NaN too
            return t

        # Send the symbols, and record the step.
        row = min(t, len(xs) - 1)
        for i in range(len(x)):
            xs[row, i], scales[row, i] = x[i], scale[i]
        if m == 0:  # ideal links
            for i in range(len(x)):
                symbols[row, i] = x_hat[i] = x[i]
        else:
            for i in range(len(x)):
                z = (x[i] - x_hat[i]) / scale[i]
                symbols[row, i], x_hat[i], scale[i] = zoom(
                    z, x_hat[i], scale[i], m, odd, k_in, k_out
                )
        for i in range(len(x)):
            x_hats[row, i] = x_hat[i]
        if guard:
            for i in range(len(x)):
                memory[i] = np.trunc(symbols[row, i])
    return end


@compiled
def run_ideal(
    links: Links,
    momentum: float,
    goals: Goals,
    xs: Floats,
    moves: Floats,
    found: Floats,
    begin: int,
    end: int,
) -> None:
    """Compute steps `begin` to `end` − 1 of many runs over ideal links, and note when each ends.

    `xs` and `moves` hold the states and the last moves, with a row for each run, and are updated in
    place. An entry of `found` is NaN while its run goes on. It becomes the step at which the run
    reaches its target, or infinity if the run diverges.
    """
    first, sender, _, weight = links
    for run in range(len(found)):
        if not math.isnan(found[run]):
            continue
        x, move = xs[run], moves[run]
        average, gauge = goals.average[run], goals.gauge[run]
        target, ceiling = goals.target[run], goals.ceiling[run]
        for t in range(begin, end):
            for i in range(len(x)):
                pull = 0.0
                for link in range(np.uint64(first[i]), np.uint64(first[i + 1])):
                    pull += weight[link] * (x[np.uint64(sender[link])] - x[i])
                move[i] = momentum * move[i] + pull
            squares = 0.0
            for i in range(len(x)):
                x[i] += move[i]
                offset = (x[i] - average) * gauge
                squares += offset * offset
            error = math.sqrt(squares) / gauge
            if not target < error <= ceiling:
                found[run] = t if error <= target else np.inf
                break


@inlined
def checkpoints_before(t: int) -> int:
    """Return how many checkpoints come before step `t`."""
    count = 0
    while CHECKPOINTS[count] < t:
        count += 1
    return count


@compiled
def fitted_rate(marks: Floats, end: int, last_error: float) -> float:
    """Fit error ∝ rate^t by least squares, on the checkpoints from `end`/4 up to before `end`.

    `marks` holds the errors at the checkpoints. A run too short for a fit gets its mean rate.
    """
    low = checkpoints_before((end + 3) // 4)
    high = checkpoints_before(end)
    if high - low < 2:
        return (last_error / marks[0]) ** (1 / end) if end else math.nan
    total = covariance = variance = 0.0
    for c in range(low, high):
        total += CHECKPOINTS[c]
    centre = total / (high - low)
    for c in range(low, high):
        offset = CHECKPOINTS[c] - centre
        covariance += offset * math.log(marks[c] / marks[low])
        variance += offset * offset
    return math.exp(covariance / variance)


# The rows of a block, which describes some runs and has a column for each.
M, ODD, K_IN, K_OUT, L0, AVERAGE, GAUGE, TARGET, FLOOR, CEILING, ERROR = range(11)
ROWS = 11
# The parts of a block's state. Each has a row for an agent and a column for a run.
X, X_HAT, SCALE, Z, MEMORY = range(5)
PARTS = 5
# The rows of a block's band: a lane that is live needs a look once its error leaves (low, high].
LOW, HIGH, LIVE = range(3)
# The columns of the results, and the numbers that stand for the outcomes.
STEPS, OUTCOME, RATE = range(3)
CONVERGED, DIVERGED, UNDECIDED = range(3)

FLOAT_BYTES = 8
LINE_FLOATS = 8  # the floats in one of the processor's cache lines


@inlined
def step_block(
    links: Links,
    rule: Rule,
    block: Floats,
    x: Floats,
    x_hat: Floats,
    scale: Floats,
    z: Floats,
    memory: Floats,
) -> Number:
    """Compute one step of `LANES` runs, and return their errors.

    The first pass over the agents moves them, and leaves in `z` each surprise divided by its scale.
    The second pass quantizes. A division is slow, so each pass holds one of the two, and the
    processor does the pass's other work meanwhile. `memory` is as in `run_steps`.
    """
    first, sender, _, weight = links
    momentum, guard = rule
    average, gauge = load(block, AVERAGE), load(block, GAUGE)
    zero = 0 * gauge  # a 0 in every lane, which a plain 0.0 is not
    squares = zero
    for i in range(len(x)):
        own = load(x_hat, i)
        pull = zero
        for link in range(np.uint64(first[i]), np.uint64(first[i + 1])):
            gap = load(x_hat, sender[link]) - own
            if guard is not None:
                gap = allowed(gap, load(memory, i), load(memory, sender[link]))
            pull = pull + weight[link] * gap
        if momentum:
            pull = momentum * load(memory, i) + pull
            store(memory, i, pull)
        moved = load(x, i) + pull
        offset = (moved - average) * gauge
        squares = squares + offset * offset
        store(x, i, moved)
        store(z, i, (moved - own) / load(scale, i))
    m, odd, k_in, k_out = load(block, M), load(block, ODD), load(block, K_IN), load(block, K_OUT)
    for i in range(len(x)):
        _, estimate, window = zoom(load(z, i), load(x_hat, i), load(scale, i), m, odd, k_in, k_out)
        store(x_hat, i, estimate)
        store(scale, i, window)
        if guard is not None:
            store(memory, i, where(1 < load(z, i), 1.0, where(load(z, i) < -1, -1.0, zero)))
    return np.sqrt(squares) / gauge


@compiled
def finish_block(
    links: Links,
    rule: Rule,
    block: Floats,
    state: Floats,
    steps: int,
    stop: NDArray[np.bool_],
    results: Floats,
) -> None:
    """Step until every lane has ended, and write each one's (steps, outcome, rate) to `results`.

    Most steps change no outcome, so the errors are looked at one by one only when some live lane
    leaves its band. Another thread can abandon the work by setting `stop[0]`.
    """
    marks = np.empty((LANES, checkpoints_before(steps) + 1))  # the errors at the checkpoints
    x, x_hat, scale, z, memory = state[X], state[X_HAT], state[SCALE], state[Z], state[MEMORY]
    band = np.empty((3, LANES))
    low, high, live = band[LOW], band[HIGH], band[LIVE]
    for r in range(LANES):
        low[r] = max(block[TARGET, r], block[FLOOR, r])
        high[r] = block[CEILING, r]
        live[r] = 1
        results[r, STEPS] = np.inf
        results[r, OUTCOME] = UNDECIDED
    error = load(block, ERROR)
    checkpoint = 0
    for t in range(steps + 1):
        if t > 0:
            error = step_block(links, rule, block, x, x_hat, scale, z, memory)
        if t == CHECKPOINTS[checkpoint]:
            store(block, ERROR, error)
            for r in range(LANES):
                marks[r, checkpoint] = block[ERROR, r]
            checkpoint += 1
        if stop[0]:
            return
        # Lanes have no `and` or `or`, so truths are 1.0 and 0.0, and `a <= b` says "if a, then b".
        under_ceiling = where(error <= load(band, HIGH), 1.0, 0.0)
        in_band = where(load(band, LOW) < error, under_ceiling, 0.0)
        if t < steps and every(load(band, LIVE) <= in_band):
            continue
        store(block, ERROR, error)
        for r in range(LANES):
            now = block[ERROR, r]
            if not live[r] or (low[r] < now <= high[r] and t < steps):
                continue
            diverged = not now <= high[r]
            if results[r, OUTCOME] == UNDECIDED:
                results[r, RATE] = fitted_rate(marks[r], t, np.inf if diverged else now)
            if diverged:
                results[r, OUTCOME] = DIVERGED
                live[r] = 0
            elif now <= block[TARGET, r]:
                results[r, STEPS] = t
                results[r, OUTCOME] = CONVERGED
                live[r] = 0
            elif now <= low[r]:  # at the rounding floor, with the target below it
                results[r, OUTCOME] = CONVERGED
                low[r] = block[TARGET, r]
        if every(load(band, LIVE) <= 0):
            return


@compiled
def finish_runs(
    links: Links, rule: Rule, runs: Floats, starts: Floats, steps: int, stop: NDArray[np.bool_]
) -> Floats:
    """Compute many runs to their ends, and return a row (steps, outcome, rate) for each.

    A run is given by a column of `runs`, which has the rows of a block, and by a row of `starts`.
    """
    count, n = starts.shape
    results = np.zeros((count + LANES, 3))
    block = np.empty((ROWS, LANES))
    # Loads that straddle cache lines are slower, so the state starts where a line does.
    size = PARTS * n * LANES
    room = np.empty(size + LINE_FLOATS)
    skip = LINE_FLOATS - np.int64(room.ctypes.data) // FLOAT_BYTES % LINE_FLOATS
    state = room[skip : skip + size].reshape(PARTS, n, LANES)
    for begin in range(0, count, LANES):
        for r in range(LANES):
            run = min(begin + r, count - 1)  # spare lanes repeat the last run
            for row in range(ROWS):
                block[row, r] = runs[row, run]
            for i in range(n):
                state[X, i, r] = starts[run, i]
                state[X_HAT, i, r] = 0
                state[SCALE, i, r] = runs[L0, run]
                state[MEMORY, i, r] = 0
        finish_block(links, rule, block, state, steps, stop, results[begin : begin + LANES])
    return results[:count]
