"""The pictures that several notebooks draw."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import same_color
from matplotlib.figure import Figure

from zoomlib.checks import Floats
from zoomlib.curves import ERROR, REFERENCE, STYLE, log_axis
from zoomlib.measures import TOLERANCE
from zoomlib.network import Network
from zoomlib.run import Run

HEADROOM = 1e3  # the error axis ends this far above the largest first error
MOST_NAMED = 30

Columns = dict[str, Any]


def figure(size: tuple[float, float] | None = None, **grid: Any) -> tuple[Figure, Any]:
    """Return a figure and its axes in the house style. Pyplot never sees it, so none pile up."""
    matplotlib.style.use(["default", STYLE])
    fig = Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(fig)  # a lasting canvas remembers the labels that it has typeset
    return fig, fig.subplot_mosaic(**grid) if "mosaic" in grid else fig.subplots(**grid)


def ordered(count: int) -> list[Any]:
    """Return colour-blind-safe colours for an ordered parameter, from dark to light."""
    return list(mpl.colormaps["viridis"](np.linspace(0, 0.88, count)))


def _palette(count: int, colors: Sequence[Any] | None) -> list[Any]:
    """Return `count` colours: the given ones, then the style's others, then ordered ones."""
    given = [] if colors is None else list(colors)
    if not given:
        return ordered(count)
    taken = [*given, "black"]  # black is kept for ideal links
    for color in mpl.rcParams["axes.prop_cycle"].by_key()["color"]:
        if not any(same_color(color, other) for other in taken):
            given.append(color)
    return [*given, *ordered(max(count - len(given), 0))][:count]


def legend(ax: Axes, title: str | None = None) -> None:
    """Put the legend beside the axes, where it hides nothing."""
    ax.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), alignment="left")


def descent(run: Run) -> tuple[Floats, Floats]:
    """Return (t, error) down to the tolerance or the rounding floor, or up to divergence."""
    return run._descent()


def errors(
    ax: Axes,
    runs: Mapping[str, Run],
    ideal: Run | Mapping[str, Run] | None = None,
    colors: Sequence[Any] | None = None,
) -> Columns:
    """Draw each run's error under its label, and return the plotted numbers.

    `ideal` is the dashed reference: one run, or one per label, each ending in a dot of its colour.
    A diverging run leaves by the top, at a triangle. If there are more runs than `colors`, the
    rest get other colours. A run that has no entry in `ideal` is drawn without a reference.
    """
    first = [run.error[0] for run in runs.values() if run.error[0] > 0] or [1.0]
    diverged = any(run.outcome == "diverged" for run in runs.values())
    top = max(first) * (HEADROOM if diverged else 10)
    curves = {}
    palette = _palette(len(runs), colors)
    for i, (label, run) in enumerate(runs.items()):
        (t, error), color = descent(run), palette[i]
        shown = str(label)
        if run.outcome == "diverged":
            shown += " (diverges)"
            below = np.flatnonzero(error <= top)[-1]
            t, error = t[: below + 2], error[: below + 2]
            ax.plot(t[below], top, "^", color=color, clip_on=False, markersize=7)
        (line,) = ax.plot(t, error, color=color, label=shown)
        if len(runs) > 3 and not isinstance(ideal, Mapping):
            # Staggered markers tell apart the curves that lie on top of each other.
            places = (np.arange(2) + (i + 0.7) / (len(runs) + 0.4)) / 2 * (len(t) - 1)
            line.set(marker="osDvPX"[i % 6], markevery=places.astype(int), markersize=5.5)
        curves[label] = t, error
        if isinstance(ideal, Mapping) and label in ideal:
            t, error = curves[f"{label}, ideal links"] = descent(ideal[label])
            dot: dict[str, Any] = {
                "marker": "o",
                "markevery": [-1],
                "mfc": color,
                "mew": 0.6,
                "markersize": 6,
            }
            ax.plot(t, error, **REFERENCE, **dot)
    if isinstance(ideal, Run):
        curves["ideal links"] = descent(ideal)
    if ideal:
        ax.plot(*curves.get("ideal links", ([], [])), label="ideal links", **REFERENCE)
    last = max((t[-1] for t, _ in curves.values()), default=1)
    ax.set(xlim=(0, 1.03 * max(last, 1)), ylim=(min(first) * TOLERANCE / 5, top))
    if ax.get_yscale() != "log":
        log_axis(ax)
    ax.set(xlabel="step $t$", ylabel=ERROR)
    return {
        f"{name} ({_plain(label)})": values
        for label, curve in curves.items()
        for name, values in zip(("t", "error"), curve, strict=True)
    }


def arrivals(ax: Axes, runs: Mapping[str, Run], ideal: Run) -> None:
    """Draw the steps that each run takes, as bars that serve `errors` for a legend."""
    every = {str(label): run for label, run in runs.items() if label != "ideal links"}
    every["ideal links"] = ideal
    colors = [
        c for label, c in zip(runs, ordered(len(runs)), strict=True) if label != "ideal links"
    ]
    colors.append("black")
    needed = np.nan_to_num([run.steps_to() for run in every.values()], posinf=0)
    needed[[run.outcome == "diverged" for run in every.values()]] = 0
    bars = ax.barh(list(every), needed, height=0.6, color=colors)
    ax.bar_label(bars, [_arrival(run).removesuffix(" steps") for run in every.values()], padding=3)
    for label, color in zip(ax.get_yticklabels(), colors, strict=True):
        label.set_bbox({"facecolor": color, "alpha": 0.25, "linewidth": 0, "pad": 1.5})
    ax.set(xlim=(0, 1.45 * max(needed.max(), 1)), xticks=[], title="Steps to converge")
    ax.invert_yaxis()
    ax.grid(False)
    ax.spines["bottom"].set_visible(False)


def finish(ax: Axes, ideal: Run) -> None:
    """Enlarge, in a corner of `ax`, the place where the `ideal` run ends."""
    t, error = descent(ideal)
    if ideal.outcome != "converged" or t[-1] < 100:
        return
    limits = {"xlim": (0.88 * t[-1], 1.06 * t[-1]), "ylim": (error[-1], 8 * error[-1])}
    inset = ax.inset_axes((0.62, 0.62, 0.36, 0.32), yscale="log")
    for line in ax.lines:
        inset.plot(*line.get_data(), color=line.get_color(), linestyle=line.get_linestyle())
    inset.set(**limits, yticks=[])
    inset.minorticks_off()
    inset.tick_params(labelsize=8)
    inset.spines[:].set(visible=True, color="0.5")
    inset.set_title("the finish", size=8, pad=2)


def apart(axes: Sequence[Axes], runs: Mapping[str, Run], ideal: Run | Mapping[str, Run]) -> Columns:
    """Like `errors`, with each run on its own axes, all of one scale."""
    if not runs:
        raise ValueError("runs must hold at least one run to draw, and is empty")
    if len(axes) != len(runs):
        raise ValueError(f"each run needs its own axes, got {len(runs)} runs and {len(axes)} axes")
    data, limits = Columns(), []
    for ax, (label, run), color in zip(axes, runs.items(), ordered(len(runs)), strict=True):
        data |= errors(ax, {label: run}, ideal, [color])
        curve = 1 if run.outcome == "diverged" else 0  # the triangle is drawn first
        ax.lines[curve].set_linewidth(2.5)
        ax.set_title(f"{label}\n{_arrival(run)}", loc="center", size=9)
        ax.locator_params(axis="x", nbins=2)
        limits.append(ax.axis())
    (_, _, bottom, _), (_, right, _, top) = np.min(limits, axis=0), np.max(limits, axis=0)
    for ax in axes:
        ax.axis((0, right, bottom, top))
        ax.label_outer()
    return dict(sorted(data.items(), key=lambda column: column[0].endswith("(ideal links)")))


def _arrival(run: Run) -> str:
    if run.outcome == "diverged":
        return "diverges"
    return f"{run.steps_to():,} steps" if run.steps_to() < np.inf else "not reached"


def network(ax: Axes, net: Network, values: Any = None, names: bool = False, **dots: Any) -> Any:
    """Draw `net`, coloured by `values` if given, and return the dots for a colour bar.

    One-way links are dashed, with arrows on a small network.
    """
    xy, n = layout(net), len(net)
    receiver, sender = net._links.receiver, net._links.sender
    mutual = np.isin(receiver * n + sender, sender * n + receiver)
    for chosen, dashes in ((mutual & (sender < receiver), "-"), (~mutual, "--")):
        ends = list(np.stack([xy[sender[chosen]], xy[receiver[chosen]]], axis=1))
        ax.add_collection(LineCollection(ends, colors="0.65", lw=0.6, ls=dashes, zorder=1))
    if n <= MOST_NAMED:
        for j, i in zip(sender[~mutual], receiver[~mutual], strict=True):
            arrow = {"arrowstyle": "-|>", "color": "0.4", "lw": 0, "shrinkB": 5}
            ax.annotate("", xy[i], xy[j], arrowprops=arrow)
    look: dict[str, Any] = {
        "s": min(70, 2500 / n + 2),
        "edgecolors": "0.25",
        "linewidths": 0.4,
        "zorder": 2,
    }
    drawn = ax.scatter(*xy.T, **look | {"c": values} | dots)
    for node, place in zip(net.nodes, xy, strict=True) if names and n <= MOST_NAMED else ():
        name = " ".join(str(node).split())
        ax.annotate(
            name if len(name) <= 24 else name[:23] + "…",
            place,
            xytext=(0, 6),
            textcoords="offset points",
            ha="center",
            fontsize=7,
            parse_math=False,
        )
    ax.margins(0.1)
    ax.set_aspect("equal")
    ax.set_axis_off()
    return drawn


def layout(net: Network) -> Floats:
    """Return the agents' own positions, or else a layout that keeps neighbours close."""
    if net.positions is not None:
        return net.positions[:, :2]
    import networkx as nx

    graph = nx.empty_graph(len(net))
    graph.add_edges_from(zip(net._links.sender, net._links.receiver, strict=True))
    # Rounded, as the optimizer's last digits depend on the linear algebra library.
    return np.round([*nx.kamada_kawai_layout(graph).values()], 2)


def _plain(label: str) -> str:
    return re.sub(r"\\mathrm|[$\\{}]", "", str(label))
