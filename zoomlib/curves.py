"""The drawing behind `Run.plot` and `Race.plot`, in the house style and from plain numbers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from zoomlib import checks
from zoomlib.checks import Floats

STYLE = Path(__file__).with_name("zoomlib.mplstyle")
ERROR = r"$\|x(t) - x_\mathrm{ave}\mathbf{1}\|_2$"
REFERENCE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.1, "zorder": 3}
MARKERS = "osDv^P"  # one for each coder of a race, in turn
GROUP_WIDTH = 0.7  # of one network's bars, where the networks stand 1 apart


def log_axis(ax: Axes) -> None:
    """Make the vertical axis logarithmic, with few ticks."""
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(numticks=8))
    ax.yaxis.set_minor_locator(NullLocator())


def draw(
    ax: Axes | None, t: Floats, error: Floats, label: str, reference: bool, line: dict[str, Any]
) -> Axes:
    """Add a curve of errors, leaving the caller's matplotlib settings and other curves alone.

    A `reference` curve is dashed and black. `line` holds matplotlib's options, which prevail.
    """
    with matplotlib.style.context(STYLE):
        ax = _given_or_new(ax)
        defaults = REFERENCE if reference else {}
        options = defaults | normalize_kwargs(line, Line2D)
        ax.plot(t, error, label=label, **options)
        if error.any():  # a logarithmic axis cannot show a curve that is all zeros
            log_axis(ax)
        ax.set(xlabel="step $t$", ylabel=ERROR)
        _legend(ax)
    return ax


def standings(
    ax: Axes | None, coders: Sequence[str], networks: Sequence[str], costs: Floats, label: str
) -> Axes:
    """Draw each coder's median cost on each network, and a bar over the middle 90% of runs.

    `costs` has the axes (coder, network, start), and is infinite for a run that failed. So a bar
    that leaves by the top has failures, and a cross at the top marks a median that failed.
    """
    finite = costs[np.isfinite(costs) & (costs > 0)]
    bottom, top = (finite.min() / 1.5, finite.max() * 2) if finite.size else (1, 10)
    quantiles = np.quantile(costs, [0.05, 0.5, 0.95], axis=-1, method="lower")
    with matplotlib.style.context(STYLE):
        ax = _given_or_new(ax)
        for i, coder in enumerate(coders):
            low, middle, high = np.clip(quantiles[:, i], bottom, top)
            offset = GROUP_WIDTH * ((i + 0.5) / len(coders) - 0.5)
            across = np.arange(len(networks)) + offset
            failed = middle == top
            color = f"C{i}"
            marker = MARKERS[i % len(MARKERS)]
            ax.vlines(across, low, high, color=color, lw=1)
            ax.plot(across[~failed], middle[~failed], marker, c=color, label=coder)
            for place in across[failed]:
                ax.plot(place, top, "x", color=color, clip_on=False)
        ax.set(yscale="log", ylim=(bottom, top), xlim=(-0.5, len(networks) - 0.5), ylabel=label)
        ax.set_xticks(range(len(networks)), networks, parse_math=False)
        ax.grid(False, axis="x")
        _legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _given_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(layout="constrained")[1]
    if not hasattr(ax, "plot"):
        raise checks.refusal("ax", ax, "matplotlib's axes, or None (name the other arguments)")
    return ax


def _legend(ax: Axes, **place: Any) -> None:
    """Add a legend that shows each label as it is, even with a "$" or a leading underscore."""
    # Matplotlib labels a line "_child0", "_child1", … if it was given no label.
    named = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
    labels = [str(line.get_label()) for line in named]
    for text in ax.legend(named, labels, **place).get_texts():
        text.set_parse_math(False)
