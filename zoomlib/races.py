"""Any coders against each other, on several networks and from many starts."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from zoomlib import checks, copies, tables
from zoomlib.checks import Floats
from zoomlib.coders import Coder, Ideal, Zoom, require_coder
from zoomlib.coding import breach, first_scale, sends_at_zero
from zoomlib.ensembles import as_starts, progress_bar, sweep
from zoomlib.guard import wanted
from zoomlib.measures import TOLERANCE, Yardstick, first_step, warn_of_rounding
from zoomlib.network import Network, require_network
from zoomlib.simulation import WORK_PER_CALL, broadcast

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BATCH = 100_000  # agents and links of the copies that run together
MOST_COUNTED = 100_000  # different symbols of one coder


@dataclass(frozen=True, eq=False, repr=False)
class Race:
    """What `race` returns. Both results have the axes (coder, network, start).

    Attributes
    ----------
    steps : ndarray
        The first t with error(t) ≤ tol · error(0), or infinity for a run that fails.
    bits : ndarray
        All that one agent sends in those steps.
    coders, networks : tuple
        The names along the first two axes.
    """

    coders: tuple[str, ...]
    networks: tuple[str, ...]
    steps: Floats
    bits: Floats

    @property
    def failures(self) -> Any:
        """The starts that failed, counted for each coder and network."""
        return np.isinf(self.steps).sum(axis=-1)

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each run."""
        axes = {"coder": self.coders, "network": self.networks, "start": range(self.steps.shape[2])}
        results = {"steps": self.steps, "bits": self.bits, "failed": np.isinf(self.steps)}
        return tables.as_frame(axes, results)

    def plot(self, ax: Axes | None = None, what: str = "bits") -> Axes:
        """Draw the median "bits" or "steps", with bars from the 5th to the 95th percentile."""
        from zoomlib import curves

        if what not in ("bits", "steps"):
            raise checks.refusal("what", what, "'bits' or 'steps'")
        label = "bits sent by each agent" if what == "bits" else what
        return curves.standings(ax, self.coders, self.networks, getattr(self, what), label)

    def _rows(self) -> list[list[str]]:
        medians = np.quantile([self.steps, self.bits], 0.5, axis=-1, method="lower")
        rows = [["network", "coder", "median steps", "median bits", "failures"]]
        for j, i in np.ndindex(len(self.networks), len(self.coders)):
            shown = [f"{v:,.0f}" if v < np.inf else "fails" for v in medians[:, i, j]]
            failed = f"{self.failures[i, j]:,} of {self.steps.shape[2]:,}"
            rows.append([self.networks[j], self.coders[i], *shown, failed])
        return rows

    def _repr_html_(self) -> str:
        header, *rows = self._rows()
        return tables.as_html(header, rows)

    def __repr__(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


class Entrant(NamedTuple):
    """A coder in a race, with the rule that it runs by."""

    name: str
    coder: Coder
    momentum: float
    guard: bool


def race(
    coders: Mapping[str, Coder],
    networks: Mapping[str, Network],
    starts: int | Iterable[checks.Start] = 20,
    steps: int = 2000,
    tol: float = TOLERANCE,
    seed: int = 0,
    *,
    progress: bool = True,
    momentum: float | Mapping[str, float] = 0.0,
    guard: bool | Mapping[str, bool] = False,
) -> Race:
    """Run each coder on each network, from the same starts. The steps are those of `simulate`.

    A message costs the coder's ``bits``. A coder that states none must send whole numbers, and is
    charged for the range that it used in that run, with one more symbol for silence (NaN). One
    that uses more symbols than its ``bits`` can tell apart draws a warning.

    Parameters
    ----------
    coders, networks : mapping
        By name.
    starts : int, or array of shape (starts, N)
        A number asks for so many standard normal starts, drawn from `seed`.
    steps : int
        A run fails if it diverges, or has not reached `tol` by then.
    progress : bool
        Whether work that lasts over two seconds shows a progress bar.
    momentum, guard
        As for `simulate`. Give one value for every coder, or a dict of values for some of them, by
        name: ``guard={"guarded": True}``.
    """
    for name, given in {"coders": coders, "networks": networks}.items():
        if not isinstance(given, Mapping) or not given:
            raise checks.refusal(name, given, "a dict with at least one entry, by name")
    for coder in coders.values():
        require_coder(coder)
    steps, tol = checks.integer("steps", steps, least=0), checks.between("tol", tol, 0)
    seed = checks.integer("seed", seed, least=0)
    starts = starts if isinstance(starts, numbers.Number | np.ndarray) else _listed(starts)
    drawn = [_starts(starts, net, seed) for net in networks.values()]
    entrants = _entrants(coders, networks, momentum, guard)
    needed, bits = np.empty((2, len(coders), len(networks), len(drawn[0])))
    entries = product(enumerate(entrants), enumerate(networks.values()))
    with progress_bar(needed.size, progress) as bar:
        for (i, entrant), (j, net) in entries:
            size = _batch_size(net, entrant.coder, drawn[j])
            alphabet = Alphabet(entrant)
            for begin in range(0, len(drawn[j]), size):
                some = slice(begin, begin + size)
                found, length = _race_batch(net, entrant, drawn[j][some], steps, tol, alphabet, bar)
                needed[i, j, some], bits[i, j, some] = found, found * length
                bar.update(len(found))
            alphabet.warn_if_too_large()
            missed = np.isinf(needed[i, j])
            if missed.any() and type(entrant.coder) is not Zoom:  # for a Zoom, `sweep` has warned
                warn_of_rounding(drawn[j][missed], first_scale(entrant.coder), tol)
    return Race(tuple(map(str, coders)), tuple(map(str, networks)), needed, bits)


def _entrants(
    coders: Mapping[str, Coder], networks: Mapping[str, Network], momentum: Any, guard: Any
) -> list[Entrant]:
    """Give each coder its rule, and refuse one that cannot run on some network."""
    momenta = _for_each_coder("momentum", momentum, 0.0, coders)
    guards = _for_each_coder("guard", guard, False, coders)
    entrants = []
    for name, coder in coders.items():
        beta = checks.share("momentum", momenta[name])
        is_guarded = checks.flag("guard", guards[name])
        for place, net in networks.items():
            try:
                wanted(is_guarded, net, beta, coder)
            except ValueError as error:
                raise ValueError(
                    f"{name!r} cannot race on {place!r}: {error}. "
                    "To guard only some coders, name them: guard={name: True}."
                ) from None
        entrants.append(Entrant(name, coder, beta, is_guarded))
    return entrants


def _for_each_coder(
    argument: str, given: Any, default: object, coders: Mapping[str, Coder]
) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(coders, given)
    if unknown := [name for name in given if name not in coders]:
        raise ValueError(
            f"{argument} names {checks.listing(unknown)}, "
            f"but the coders are {checks.listing(coders)}"
        )
    return {name: given.get(name, default) for name in coders}


def _batch_size(net: Network, coder: Coder, starts: Floats) -> int:
    """Return how many starts to run together. One at a time is what `simulate` does."""
    if type(coder) is Zoom:
        return len(starts)
    if breach(coder, starts[0], in_step=True):
        return 1
    return max(32, BATCH // net.P.nnz)


class Alphabet:
    """Counts the different symbols of a coder that states its bits, to see if they could fit."""

    def __init__(self, entrant: Entrant) -> None:
        self.name = entrant.name
        stated = getattr(entrant.coder, "bits", None)
        self.bits = None if stated is None else checks.between("coder.bits", stated, 0)
        self.seen: set[float] = set()

    def add(self, symbols: Floats) -> None:
        if self.bits and self.bits < math.log2(MOST_COUNTED) and len(self.seen) < MOST_COUNTED:
            different = np.unique(symbols)
            self.seen.update(different[~np.isnan(different)].tolist())

    def warn_if_too_large(self) -> None:
        if self.bits and self.seen and math.log2(len(self.seen)) > self.bits + 1e-9:
            checks.warn(
                f"The coder {self.name!r} states bits = {self.bits:g}, but sent at least "
                f"{len(self.seen):,} different symbols, which take "
                f"{math.log2(len(self.seen)):.3g} bits. The race charges only what it states."
            )


def ideal_steps(net: Network, x0: Floats, steps: int, tol: float, momentum: float = 0.0) -> Floats:
    """Return the steps that ideal links need from each row of `x0`."""
    from zoomlib.kernels import settle

    yardstick = Yardstick.of(x0)
    errors = yardstick.error(x0)
    measures = np.array([yardstick.average, yardstick.gauge, tol * errors, yardstick.ceiling(0)])
    state, found = np.array([x0, 0 * x0]), np.where(errors <= tol * errors, 0.0, np.nan)
    stride = max(1, 10 * WORK_PER_CALL // (len(x0) * net.P.nnz))
    for begin in range(1, steps + 1, stride):
        if np.isnan(found).any():
            end = min(begin + stride, steps + 1)
            settle(net._links, float(momentum), measures, state, found, begin, end)
    return np.nan_to_num(found, nan=np.inf, posinf=np.inf)


def _listed(starts: Any) -> Any:
    if not np.iterable(starts) or isinstance(starts, str | Mapping):
        raise checks.refusal("starts", starts, "a count, or a sequence of starts")
    return starts if hasattr(starts, "shape") else list(starts)


def _starts(starts: Any, net: Network, seed: int) -> Floats:
    require_network(net)
    count = checks.integer("starts", starts if np.isscalar(starts) else len(starts))
    checks.memory("The starts", 32 * count * len(net), "Use fewer.")
    if np.isscalar(starts):
        return np.random.default_rng(seed).standard_normal((count, len(net)))
    return as_starts(starts, net)


def _race_batch(
    net: Network, entrant: Entrant, x0: Floats, steps: int, tol: float, alphabet: Alphabet, bar: Any
) -> tuple[Floats, Floats | float]:
    """Return the steps from each start, and the bits of a message."""
    _, coder, momentum, guard = entrant
    if type(coder) is Ideal:
        return ideal_steps(net, x0, steps, tol, momentum), Ideal.bits
    if type(coder) is Zoom:
        setting = coder.m, coder.k_in, coder.k_out, coder.l0
        grid = sweep(
            net, x0, *setting, steps, tol, progress=not bar.disable, momentum=momentum, guard=guard
        )
        return grid.steps.ravel(), coder.bits

    repeated = copies.Repeated(coder, len(net))
    moments = broadcast(copies.links(net, len(x0)), repeated, x0.ravel(), momentum, guard)
    target = tol * Yardstick.of(x0).error(x0)
    found = np.full(len(x0), np.inf)
    least = np.full(len(x0), np.inf)
    greatest = np.full(len(x0), -np.inf)
    t = 0
    for errors, symbols in copies.follow(moments, coder, x0, steps, tol):
        found = np.minimum(found, t + first_step(errors <= target))
        if t == 0 and not sends_at_zero(coder):
            symbols = symbols[1:]  # nothing is sent at step 0
        alphabet.add(symbols)
        if alphabet.bits is None:
            lows = np.fmin.reduce(symbols, axis=2)
            if (lows != np.floor(lows))[np.isfinite(lows)].any():
                raise checks.refusal("coder", coder, "one with `bits`, or with whole symbols")
            least = np.fmin(least, np.fmin.reduce(lows, initial=np.inf))
            greatest = np.fmax(greatest, np.fmax.reduce(symbols, axis=(0, 2), initial=-np.inf))
        t += len(errors)
        bar.update(0)
    return found, alphabet.bits or np.ceil(np.log2(np.fmax(greatest - least, 0) + 2))
