"""Running a coder: its step, for senders and for receivers. Every loop in NumPy uses this one.

`Coder` states what a coder must do. Here we call its methods so that it can do no harm by working
in place, and find out whether its state can be handed from a sender to the receivers.
"""

import copy
import dataclasses
import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zoomlib import checks
from zoomlib.checks import Floats
from zoomlib.coders import Coder, Ideal, Zoom

Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]

TRIAL_STEPS = 8
# How far the trial puts a sender from its estimate, in units of the data's size.
TRIAL_SURPRISES = (0.01, -0.3, 1.0, -100.0)
STORMY_SURPRISE = 100.0


class Sent(NamedTuple):
    """What the senders did in one step."""

    x_hat: Floats
    scale: Floats
    symbols: Floats


class Ends:
    """Some ends of links, each with its own state of `coder`. They may send, or receive."""

    def __init__(self, coder: Coder, state: Any, count: int) -> None:
        self.coder = coder
        self.state = state
        self.x_hat = np.zeros(count)

    @classmethod
    def of_senders(cls, coder: Coder, n: int) -> "Ends":
        """Return `n` senders, as they are before the first step."""
        return cls(coder, coder.start(n), n)

    def copied(self, senders: Indices) -> "Ends":
        """Return a new end for each entry of `senders`, in the state that this sender is in."""
        return Ends(self.coder, take(self.state, len(self.x_hat), senders), len(senders))

    def silent(self) -> Sent:
        """Return the record of a step before the first symbol."""
        return Sent(self.x_hat, self._scale(), np.zeros(len(self.x_hat)))

    def send(self, x: Floats, active: Flags | None = None) -> Sent:
        """Quantize `x`, and then do as a receiver does. Only the `active` ends change."""
        scale = self._scale()
        before = None if active is None else map_state(np.array, self.state)
        symbols = _checked(self.coder.quantize, self.state, x)
        self._decode_and_update(symbols, active, before)
        return Sent(self.x_hat, scale, symbols)

    def receive(self, symbols: Floats, active: Flags | None = None) -> Floats:
        """Return the estimates after `symbols`. An end that is not `active` stays as it was."""
        if len(symbols):  # a lone agent has no receiver
            before = None if active is None else map_state(np.array, self.state)
            self._decode_and_update(symbols, active, before)
        return self.x_hat

    def _decode_and_update(self, symbols: Floats, active: Flags | None, before: Any) -> None:
        """Take in `symbols`. The ends that are not `active` go back to the state `before`."""
        x_hat = _checked(self.coder.decode, self.state, symbols)
        state = self.coder.update(self.state, symbols.copy())
        if active is not None:
            x_hat = np.where(active, x_hat, self.x_hat)
            state = map_state(lambda new, old: _chosen(active, new, old), state, before)
        self.x_hat = x_hat
        self.state = state

    def _scale(self) -> Floats:
        """Return a copy of the windows' half-widths, or NaN if the state has none."""
        return np.array(getattr(self.state, "scale", np.nan), dtype=float)


def sends_at_zero(coder: Coder) -> bool:
    """Whether the first symbol is sent at step 0, and not at step 1 as in the paper."""
    return bool(getattr(coder, "sends_at_zero", False))


def first_scale(coder: Coder) -> float:
    """Return the coder's l0, or the largest if the senders' differ, or 0 if it has none."""
    l0 = getattr(coder, "l0", 0.0)
    return l0 if isinstance(l0, float) else float(np.max(l0))


def _checked(method: Callable[[Any, Floats], Floats], state: Any, given: Floats) -> Floats:
    """Call a coder's method on a copy, so that a coder which works in place harms nothing."""
    result = np.array(method(state, given.copy()), dtype=float)
    if result.shape != given.shape:
        name = getattr(method, "__name__", "method")
        raise ValueError(
            f"coder.{name} must return one number per sender, shape {given.shape}, "
            f"got shape {result.shape}"
        )
    return result


def take(state: Any, n: int, senders: Indices) -> Any:
    """Return a copy of the state of `n` senders, with an entry for each of `senders`."""

    def entries(part: Any) -> Any:
        if np.shape(part)[-1:] == (n,):
            return part[..., senders]
        return copy.copy(part)  # a number or a table, which all senders have in common

    return map_state(entries, state)


def _chosen(active: Flags, new: Any, old: Any) -> Any:
    """Return one part of a state: `new` for the ends that are active, and `old` for the others."""
    is_table = np.ndim(new) > 0 and np.shape(new)[-1] != len(active)  # common to all ends
    if is_table and np.array_equal(new, old):
        return new
    return np.where(active, new, old)


def map_state(function: Callable[..., Any], state: Any, *others: Any) -> Any:
    """Apply `function` to each array in a coder's state, and to its counterparts in `others`."""
    if state is None:
        return None
    if isinstance(state, np.ndarray | np.bool_ | numbers.Number):
        return function(state, *others)
    if isinstance(state, tuple | list):
        parts = [map_state(function, *part) for part in zip(state, *others, strict=True)]
        if hasattr(state, "_make"):  # a named tuple
            return state._make(parts)
        return type(state)(parts)
    if isinstance(state, dict):
        mapped = {}
        for key in state:
            counterparts = [other[key] for other in others]
            mapped[key] = map_state(function, state[key], *counterparts)
        return mapped
    return _map_attributes(function, state, *others)


def _map_attributes(function: Callable[..., Any], state: Any, *others: Any) -> Any:
    """Do the work of `map_state` for a dataclass, frozen or not, or any object with attributes."""
    if dataclasses.is_dataclass(state):
        names = [field.name for field in dataclasses.fields(state)]
    else:
        names = list(getattr(state, "__dict__", ()))
    if not names:
        rule = "an array, or a tuple, dict or dataclass of arrays"
        if isinstance(state, np.random.Generator | np.random.RandomState):
            rule += " (draw random numbers beforehand, and keep a count of those used in the state)"
        raise checks.refusal("the coder's state", state, rule)
    result = copy.copy(state)
    for name in names:
        values = (getattr(each, name) for each in (state, *others))
        object.__setattr__(result, name, map_state(function, *values))
    return result


class Breach(NamedTuple):
    """How a coder breaks the contract of `Coder`."""

    reason: str
    in_sender_only: bool = False  # the receivers still follow the symbols that are sent


def breach(coder: Coder, x0: Floats, *, in_step: bool) -> Breach | None:
    """Try for a few steps whether copies of the senders, in another order, do as the senders do.

    They will not if the coder keeps something outside its state, or mixes up its senders. With
    `in_step`, all ends advance together. Without it, they must also be able to wait for each other.
    A trial cannot prove that a coder keeps the contract, but it catches the usual slips.
    """
    if type(coder) in (Zoom, Ideal):
        return None
    n = len(x0)
    order = np.resize(np.arange(n)[::-2], n + 1)  # every second sender, backwards and repeatedly
    active = None if in_step else np.ones(len(order), dtype=bool)
    size = np.abs(x0).max() if x0.any() else 1.0
    found = None
    with np.errstate(all="ignore"):
        senders = Ends.of_senders(_spare(coder), n)
        try:
            receivers = senders.copied(order)  # they get the symbols, and must reach the estimates
            twins = senders.copied(order)  # they get x, and must send the same symbols
        except ValueError as error:
            return Breach(str(error))
        for surprises in _trial_surprises(n, order):
            x = senders.x_hat + size * surprises
            try:
                sent = senders.send(x)
            except Exception:  # it cannot take our values; the run will show if it takes its own
                return found
            try:
                heard = receivers.receive(sent.symbols[order], active)
                repeated = twins.send(x[order], active).symbols
            except Exception as error:  # the coder's own code can raise anything
                return Breach(f"on copies of its state, the coder fails with {error!r}")
            if not np.array_equal(heard, sent.x_hat[order], equal_nan=True):
                return Breach("a receiver of the same symbols does not reach the sender's estimate")
            if not np.array_equal(repeated, sent.symbols[order], equal_nan=True):
                reason = "coder.quantize gives other symbols from the same state and x"
                found = Breach(reason, in_sender_only=True)
    return found


def _trial_surprises(n: int, copied: Indices) -> Floats:
    """Return how far each sender is from its estimate, with a row for each step.

    Every second step is stormy for the senders that have no copy, and quiet for the others. A coder
    that lets one sender affect another then shows it.
    """
    surprises = np.random.default_rng(0).choice(TRIAL_SURPRISES, (TRIAL_STEPS, n))
    surprises[::2] = STORMY_SURPRISE
    surprises[::2, copied] = 0.0
    return surprises


def require_separable(coder: Coder, x0: Floats) -> None:
    """Refuse a coder that cannot be run apart at the two ends of each link."""
    found = breach(coder, x0, in_step=False)
    if found is None:
        return
    rule = (
        "A coder must keep all that differs between senders, or changes with time, in arrays "
        "in its state, and only `update` may change them: see help(zoomlib.Coder)."
    )
    if not found.in_sender_only:
        raise ValueError(f"coder cannot run over these links: {found.reason}. {rule}")
    checks.warn(f"This run will not follow that of `simulate`: {found.reason}. {rule}")


def _spare(coder: Coder) -> Coder:
    """Return a copy to try things on, as a faulty coder may change itself."""
    try:
        return copy.deepcopy(coder)
    except (TypeError, copy.Error):
        return coder
