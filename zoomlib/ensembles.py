"""Many runs at once: a grid of `Zoom` parameters times a set of starts."""

import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sized
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zoomlib import checks, tables
from zoomlib.checks import Floats
from zoomlib.coders import Zoom
from zoomlib.guard import wanted
from zoomlib.measures import TOLERANCE, Yardstick, warn_of_rounding
from zoomlib.network import Links, Network, require_network
from zoomlib.starts import many

OUTCOMES = ("converged", "diverged", "undecided")  # as the kernel numbers them
MOST_RUNS = 10_000_000
WORK_PER_TASK = 200_000_000  # agents and links, times steps, times runs: well under a second
VALUES_PER_TASK = 250_000
# An executor elsewhere has an unknown number of workers, and a copy of each task that it is given.
TASKS_IN_FLIGHT = 256
BYTES_IN_FLIGHT = 64_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What `sweep` returns. The three results have the axes (m, k_in, k_out, l0, start).

    Attributes
    ----------
    steps : ndarray
        The first t with error(t) ≤ tol · error(0), or infinity.
    outcome : ndarray
        ``"converged"``, ``"diverged"`` or ``"undecided"``.
    rate : ndarray
        The fitted rate, as `Run.rate`.
    m, k_in, k_out, l0 : ndarray
        The values along the first four axes.
    """

    m: NDArray[np.int64]
    k_in: Floats
    k_out: Floats
    l0: Floats
    steps: Floats
    outcome: NDArray[np.str_]
    rate: Floats

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each run."""
        axes = {name: getattr(self, name) for name in ("m", "k_in", "k_out", "l0")}
        results = {"steps": self.steps, "outcome": self.outcome, "rate": self.rate}
        return tables.as_frame(axes | {"start": range(self.steps.shape[-1])}, results)

    def __repr__(self) -> str:
        names, counts = np.unique(self.outcome, return_counts=True)
        tally = ", ".join(f"{count:,} {name}" for name, count in zip(names, counts, strict=True))
        return f"<Sweep of shape {self.steps.shape}: {tally}>"


def sweep(
    net: Network,
    starts: Iterable[checks.Start],
    m: int | Iterable[int],
    k_in: float | Iterable[float],
    k_out: float | Iterable[float] = 2.0,
    l0: float | Iterable[float] = 1.0,
    steps: int = 4000,
    tol: float = TOLERANCE,
    executor: Executor | None = None,
    progress: bool = True,
    *,
    momentum: float = 0.0,
    guard: bool = False,
) -> Sweep:
    """Run `Zoom` at every combination of parameters from every start, keeping no histories.

    Parameters
    ----------
    net : Network
    starts : array of shape (starts, N), or a sequence of starts
    m, k_in, k_out, l0 : number or sequence
        A single number is an axis of length 1.
    steps : int
        A run ends here, unless it has reached `tol` or diverged.
    tol : float
        The fraction of error(0) to reach.
    executor : concurrent.futures.Executor, optional
        Where to run. The default is one thread per core. Results do not depend on it.
    progress : bool
        Whether work that lasts over two seconds shows a progress bar.
    momentum, guard
        As for `simulate`. One value serves the whole grid.
    """
    require_network(net)
    given = {"m": m, "k_in": k_in, "k_out": k_out, "l0": l0, "starts": starts}
    listed = {name: _listed(name, values) for name, values in given.items()}
    shape = tuple(map(len, listed.values()))
    if math.prod(shape) > MOST_RUNS:
        raise ValueError(
            f"the grid has {math.prod(shape):,} runs, over the limit of {MOST_RUNS:,}. "
            "Use fewer values or starts, or split it into several sweeps."
        )
    steps = checks.integer("steps", steps, least=0)
    tol = checks.between("tol", tol, 0)
    momentum = checks.share("momentum", momentum)
    rule = momentum, wanted(guard, net, momentum) or None
    if executor is not None and not isinstance(executor, Executor):
        kind = "a concurrent.futures.Executor (for Dask, client.get_executor())"
        raise checks.refusal("executor", executor, kind)
    checks.memory(
        "The starts and their working state", 8 * len(net) * (shape[-1] + 160), "Use fewer."
    )
    x0 = as_starts(listed.pop("starts"), net)
    ms, k_ins, k_outs, l0s = axes = [_axis(name, values) for name, values in listed.items()]

    found = _compute(net._links, rule, axes, x0, steps, tol, executor, progress)
    results = found.T.reshape(3, *shape)
    outcome = np.array(OUTCOMES)[results[1].astype(int)]
    diverged = results[1] == OUTCOMES.index("diverged")
    missed = (np.isinf(results[0]) & ~diverged).any(axis=(0, 1, 2))
    for first_scale, missed_starts in zip(l0s, missed, strict=True):
        if missed_starts.any():
            warn_of_rounding(x0[missed_starts], first_scale, tol)
    return Sweep(ms, k_ins, k_outs, l0s, results[0].copy(), outcome, results[2].copy())


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def progress_bar(runs: int, wanted: bool) -> Any:
    """Return a bar that appears after two seconds, and leaves nothing behind."""
    from tqdm import tqdm

    quiet = {} if wanted else {"disable": True}
    # Jupyter paints stderr red, and keeps the stripe after the bar is erased.
    stream = sys.stdout if "ipykernel" in sys.modules else sys.stderr
    return tqdm(total=runs, unit="run", delay=2, miniters=0, leave=False, file=stream, **quiet)


def _listed(name: str, values: Any) -> Any:
    if isinstance(values, str | Mapping) or not np.iterable(values):
        values = [values]
    elif not isinstance(values, Sized):
        values = list(islice(values, MOST_RUNS + 1))
    if len(values) == 0:
        raise ValueError(f"{name} must hold at least one value, got an empty sequence")
    return values


def _axis(name: str, values: Iterable[Any]) -> NDArray[Any]:
    valid: dict[str, Any] = {"m": 1, "k_in": 0.5}
    return np.array([getattr(Zoom(**valid | {name: value}), name) for value in values])


def as_starts(starts: Any, net: Network) -> Floats:
    """Return a row of finite values for each start."""
    return many(starts, net.nodes)


def _compute(
    links: Links,
    rule: tuple[float, bool | None],
    axes: list[NDArray[Any]],
    x0: Floats,
    steps: int,
    tol: float,
    executor: Executor | None,
    progress: bool,
) -> Floats:
    """Hand out the runs in tasks, a bounded number at a time, and collect their results."""
    from zoomlib.kernels.lanes import LANES

    shape, n = (*map(len, axes), len(x0)), x0.shape[1]
    count = math.prod(shape)
    affordable = WORK_PER_TASK // ((n + len(links.weight)) * (steps + 1))
    size = LANES * max(1, min(affordable, VALUES_PER_TASK // n, count // (2 * cores())) // LANES)
    results, stop = np.empty((count, 3)), np.zeros(1, dtype=bool)
    yardstick = Yardstick.of(x0)
    errors = yardstick.error(x0)
    pending: dict[Future[Floats], int] = {}
    in_flight = 2 * cores()
    if executor and not isinstance(executor, ThreadPoolExecutor):
        task_bytes = 8 * size * (n + 11) + sum(part.nbytes for part in links)
        in_flight = max(in_flight, min(TASKS_IN_FLIGHT, BYTES_IN_FLIGHT // task_bytes))

    def submissions(pool: Executor) -> Iterator[tuple[Future[Floats], int]]:
        for begin in range(0, count, size):
            *where, start = np.unravel_index(np.arange(begin, min(begin + size, count)), shape)
            m, k_in, k_out, l0 = (axis[i] for axis, i in zip(axes, where, strict=True))
            own, error = Yardstick(*(values[start] for values in yardstick)), errors[start]
            runs = np.array(  # in the order of the kernel's rows, M to ERROR
                [
                    m,
                    m % 2,
                    k_in,
                    k_out,
                    l0,
                    own.average,
                    own.gauge,
                    tol * error,
                    own.floor,
                    own.ceiling(l0),
                    error,
                ]
            )
            yield pool.submit(_task, links, rule, runs, x0[start], steps, stop), begin

    with ExitStack() as stack:
        queue = submissions(executor or stack.enter_context(ThreadPoolExecutor(cores())))
        bar = stack.enter_context(progress_bar(count, progress))
        try:
            pending.update(islice(queue, in_flight))
            while pending:
                bar.update(0)  # lets the bar appear while a long task is still running
                for future in wait(pending, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    begin, part = pending.pop(future), future.result()
                    results[begin : begin + len(part)] = part
                    bar.update(len(part))
                    pending.update(islice(queue, 1))
        finally:
            stop[0] = True  # after Ctrl-C, kernels in this process see it within a step
            for future in pending:
                future.cancel()
    return results


def _task(
    links: Links,
    rule: tuple[float, bool | None],
    runs: Floats,
    x0: Floats,
    steps: int,
    stop: NDArray[np.bool_],
) -> Floats:
    """Call the kernel. Sent to a worker by name, this lets the worker load or compile its own."""
    from zoomlib.kernels import finish_runs

    return finish_runs(links, rule, runs, x0, steps, stop)
