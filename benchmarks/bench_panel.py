"""A panel's redraw, simulation included, beside a bare matplotlib render of the same picture."""

import io
from functools import partial

from matplotlib.figure import Figure
from timing import medians

from zoomlib.companion import panels


def redraw(panel: panels.Panel) -> None:
    panel.change(seed=1 - panel.setting["seed"])


def bare(panel: panels.Panel) -> None:
    """Draw the panel's finished curves on a new figure, and encode it as the panel does."""
    fig, shown = Figure(panel.figure.get_size_inches()), panel.ax
    ax = fig.add_axes(shown.get_position().bounds, yscale="log")
    for line in shown.lines:
        ax.plot(*line.get_data(), label=line.get_label(), ls=line.get_ls(), c=line.get_color())
    ax.set(xlim=shown.get_xlim(), xlabel=shown.get_xlabel(), ylabel=shown.get_ylabel())
    ax.set(yticks=shown.get_yticks(), ylim=shown.get_ylim())
    ax.minorticks_off()
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    encode(fig)


def encode(fig: Figure) -> None:
    fig.savefig(io.BytesIO(), format="png", pil_kwargs={"compress_level": 1})


for name, setting in {
    "Figure 1": {"n": 20, "m": 6, "k_in": 0.97, "steps": 2500},
    "Figure 4": {"n": 30, "m": 3, "k_in": 0.99, "steps": 5000},
}.items():
    panel = panels.explore(name, panels.on_ring, **setting, k_out=2.0, l0=1.0, seed=0)
    tasks = partial(redraw, panel), partial(bare, panel), partial(encode, panel.figure)
    live, new, kept = medians(*tasks, rounds=41)
    print(f"{name}: redraw {1e3 * live:.0f} ms (target: 1.5 times a bare render)")
    print(f"  plotting the curves anew: {1e3 * new:.0f} ms, {live / new:.2f} times")
    print(f"  only saving the finished figure: {1e3 * kept:.0f} ms, {live / kept:.2f} times")
