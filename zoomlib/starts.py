"""From the values that a user gives, in order or by name, to one number for each agent."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from zoomlib import checks
from zoomlib.checks import LARGEST_VALUE, Floats, Start


def one(x0: Start, nodes: Sequence[Hashable], name: str = "x0") -> Floats:
    """Return one finite value per agent, in the order of `nodes`."""
    if isinstance(x0, Mapping):
        x0 = _by_name(x0, nodes, name)
    x = checks.real_array(name, x0)
    if x.shape != (len(nodes),):
        raise ValueError(
            f"{name} must have length {len(nodes)}, one value per agent, got shape {x.shape}"
        )
    if hasattr(x0, "iloc"):  # a pandas Series
        x = x[_places(x0.index, nodes, f"The index of {name}")]  # type: ignore[union-attr]
    if not (fine := np.abs(x) <= LARGEST_VALUE).all():
        i = int(fine.argmin())
        rule = f"finite (no NaN) and at most {LARGEST_VALUE:g} in size"
        raise ValueError(f"{name} must be {rule}, got {x[i]} for agent {nodes[i]!r}")
    return x


def many(starts: Any, nodes: Sequence[Hashable]) -> Floats:
    """Return a row of finite values for each start."""
    if len(starts) == 0:
        raise ValueError("starts must hold at least one start, got none")
    if hasattr(starts, "shape"):
        x0 = checks.real_array("starts", starts)
        if x0.shape[1:] == (len(nodes),):
            if hasattr(starts, "iloc"):  # a pandas DataFrame
                x0 = np.ascontiguousarray(x0[:, _column_places(starts, nodes)])
            if (np.abs(x0) <= LARGEST_VALUE).all():
                return x0
        starts = x0
    if np.isscalar(next(iter(starts))):
        raise checks.refusal("starts", starts, "a sequence of starts (for a single one, [x0])")
    return np.array([one(x, nodes, f"starts[{i}]") for i, x in enumerate(starts)])


def _by_name(x0: Mapping[Any, float], nodes: Sequence[Hashable], name: str) -> list[float]:
    known = set(nodes)
    faults = {
        "lacks the agents": [node for node in nodes if node not in x0],
        "names unknown agents": [node for node in x0 if node not in known],
    }
    if found := [f"{fault} {checks.listing(names)}" for fault, names in faults.items() if names]:
        raise ValueError(f"{name} " + ", and ".join(found))
    return [x0[node] for node in nodes]


def _column_places(frame: Any, nodes: Sequence[Hashable]) -> list[int]:
    rows_are_agents = not _is_default(frame.index) and _matched(frame.index, nodes)
    if rows_are_agents and (_is_default(frame.columns) or not _matched(frame.columns, nodes)):
        checks.warn(
            "The rows of starts carry the agents' names, but each row is taken as one start. "
            "If each column is a start, pass starts.T."
        )
    return _places(frame.columns, nodes, "The header of starts")


def _places(labels: Any, nodes: Sequence[Hashable], what: str) -> list[int]:
    """Return where each agent's value stands, among as many values with these pandas labels."""
    in_order = list(range(len(nodes)))
    by_name = _matched(labels, nodes)
    if _is_default(labels):
        if by_name and by_name != in_order:
            checks.warn(
                f"{what} is pandas' default, so the values are taken in the order of net.nodes: "
                f"{checks.listing(nodes, 4)}. If the labels are meant as names, pass a dict."
            )
        return in_order
    if not by_name and list(labels) != in_order:
        checks.warn(
            f"{what} ({checks.listing(labels, 4)}) does not hold the agents' names "
            f"({checks.listing(nodes, 4)}), so the values are taken in the order of net.nodes. "
            "If that is what you mean, pass .to_numpy()."
        )
    return by_name or in_order


def _is_default(labels: Any) -> bool:
    """Whether this is the RangeIndex 0, 1, 2, … that pandas gives to data with no labels."""
    return getattr(labels, "start", None) == 0 and getattr(labels, "step", None) == 1


def _matched(labels: Any, nodes: Sequence[Hashable]) -> list[int] | None:
    """Return each agent's place among `labels`, if those are just the agents' names.

    A network from a file names its agents by text, so the label 7 also matches the agent "7".
    """
    for given, names in ((list(labels), nodes), (list(map(str, labels)), list(map(str, nodes)))):
        place = {label: i for i, label in enumerate(given)}
        if len(place) == len(given) == len(names) and place.keys() == set(names):
            return [place[name] for name in names]
    return None
