"""One error curve in the house style. It takes plain numbers, so that `Run.plot` can use it."""

from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from zoomlib.checks import Floats

STYLE = Path(__file__).with_name("zoomlib.mplstyle")
ERROR = r"$\|x(t) - x_\mathrm{ave}\mathbf{1}\|_2$"
REFERENCE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.1, "zorder": 3}


def log_axis(ax: Axes) -> None:
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(numticks=8))
    ax.yaxis.set_minor_locator(NullLocator())


def draw(ax: Axes | None, t: Floats, error: Floats, label: str, reference: bool) -> Axes:
    """Add a curve, leaving the caller's matplotlib settings and other curves alone."""
    with matplotlib.style.context(STYLE):
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(layout="constrained")[1]
        ax.plot(t, error, label=label, **(REFERENCE if reference else {}))
        if error.any():
            log_axis(ax)
        ax.set(xlabel="step $t$", ylabel=ERROR)
        named = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
        key = ax.legend(named, [str(line.get_label()) for line in named])
        for text in key.get_texts():
            text.set_parse_math(False)
    return ax
