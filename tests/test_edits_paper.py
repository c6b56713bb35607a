"""What a reader does to the chapters on the paper: other curves, networks, coders and settings."""

import pytest
from helpers import normal
from matplotlib.colors import to_hex

import zoomlib as zl
from zoomlib.companion import plots


def on_ring(coder):
    return zl.simulate(zl.ring(20), coder, normal(20), 600)


@pytest.mark.parametrize("count", [0, 1, 3, 12])
@pytest.mark.parametrize("m", [1, 6], ids=["all diverge", "none diverges"])
def test_any_number_of_runs_get_colours_of_their_own(count, m):
    runs = dict.fromkeys(range(count), on_ring(zl.Zoom(m, 0.9)))
    _, (ax, bars) = plots.figure(ncols=2)
    data = plots.errors(ax, runs, on_ring(zl.Ideal()), ["C0", "C1"])
    plots.arrivals(bars, runs, on_ring(zl.Ideal()))
    colors = [to_hex(line.get_color()) for line in ax.get_legend_handles_labels()[0]]
    assert len(set(colors)) == len(bars.patches) == len(data) / 2 == count + 1
    assert colors[:-1][:2] == [to_hex("C0"), to_hex("C1")][:count]


def test_a_run_without_a_reference_is_drawn_alone():
    runs = {"one": on_ring(zl.Zoom(1, 0.9)), "six": on_ring(zl.Zoom(6, 0.9))}
    _, axes = plots.figure(ncols=2)
    data = plots.apart(axes, runs, {"six": on_ring(zl.Ideal())})
    assert [name for name in data if name.startswith("error")] == [
        "error (one)",
        "error (six)",
        "error (six, ideal links)",
    ]
    with pytest.raises(ValueError, match="2 runs and 1 axes"):
        plots.apart(axes[:1], runs, {})
