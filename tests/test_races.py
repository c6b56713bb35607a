"""`race`, against a loop over `simulate`."""

import pickle
import sys

import numpy as np
import pytest
from helpers import PlainIdeal, PlainZoom, networks, normal, seeds, zoom_settings
from hypothesis import given, settings
from matplotlib.figure import Figure

import zoomlib as zl
from zoomlib import races

NETS = {"ring": zl.ring(6), "<b>$pair$</b>": zl.ring(2)}


class Whole:
    """Sends its state as a multiple of 1/8, and states no bits."""

    def start(self, n):
        return ()

    def quantize(self, state, x):
        return np.round(8 * x)

    def decode(self, state, symbols):
        return symbols / 8

    def update(self, state, symbols):
        return state


@settings(max_examples=20)
@given(networks, zoom_settings, seeds)
def test_the_steps_are_those_of_simulate(net, setting, seed):
    coders = dict(enumerate([zl.Zoom(*setting), PlainZoom(*setting), zl.Ideal(), PlainIdeal()]))
    race = zl.race(coders, {"net": net}, 5, 250, 1e-6, seed)
    for i, coder in coders.items():
        loop = [zl.simulate(net, coder, x, 250).steps_to(1e-6) for x in normal((5, len(net)), seed)]
        assert race.steps[i, 0].tolist() == loop
        assert race.bits[i, 0].tolist() == [coder.bits * steps for steps in loop]
        assert race.failures[i, 0] == np.isinf(loop).sum()


def test_batches_and_strides_change_nothing(monkeypatch):
    entry = {"plain": PlainZoom(3, 0.7), "ideal": zl.Ideal()}, NETS, 70
    whole = zl.race(*entry)
    monkeypatch.setattr(races, "BATCH", 1)
    monkeypatch.setattr(races, "WORK_PER_CALL", 100)
    assert zl.race(*entry).steps.tolist() == whole.steps.tolist()


def test_a_coder_with_no_bits_pays_for_the_integers_of_each_run():
    # The symbols are 0 and 16 and then 8, or 0 and 6 and then 3: with silence, 18 or 8 values.
    race = zl.race({"whole": Whole()}, {"pair": zl.ring(2)}, [[0, 2], [0, 0.75]])
    assert (race.steps.ravel().tolist(), race.bits.ravel().tolist()) == ([2, 2], [10, 6])


def test_it_shows_and_stores_itself_and_names_stay_text():
    race = zl.race({"_a & b": zl.Zoom(6, 0.8), "stalls": Whole()}, NETS, 3)
    assert "3 of 3" in repr(race) and repr(pickle.loads(pickle.dumps(race))) == repr(race)
    assert "&lt;b&gt;<span>$</span>pair" in race._repr_html_()
    ax = race.plot(Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_a & b", "stalls"]
    assert not ax.get_xticklabels()[1].get_parse_math()
    assert ax.lines[0].get_ydata().tolist() == np.median(race.bits[0], axis=-1).tolist()
    frame = race.to_frame().set_index(["coder", "network", "start"])
    assert frame.loc["_a & b", "ring", 2].tolist() == [
        race.steps[0, 0, 2],
        race.bits[0, 0, 2],
        False,
    ]


def test_a_sweep_as_a_frame(monkeypatch):
    grid = zl.sweep(zl.ring(5), normal((3, 5)), [1, 6], [0.5, 0.9])
    frame = grid.to_frame()
    (row,) = frame.query("m == 6 and k_in == 0.5 and start == 2").itertuples()
    assert (len(frame), row.steps, row.outcome) == (12, grid.steps[1, 0, 0, 0, 2], "converged")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="needs pandas"):
        grid.to_frame()


def test_a_run_plots_with_line_options():
    run = zl.simulate(zl.ring(5), zl.Ideal(), range(5))
    (line,) = run.plot(Figure().subplots(), c="red", ls=":", lw=3).lines
    assert (line.get_color(), line.get_linestyle(), line.get_linewidth()) == ("red", ":", 3)


class Fractions(Whole):
    def quantize(self, state, x):
        return x


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"coders": [zl.Ideal()]}, "coders must be a dict"),
        ({"coders": {"a": Whole}}, "the coder 'a' must be an object"),
        ({"coders": {"a": Fractions()}}, "with `bits`, or with whole symbols"),
        ({"networks": {}}, "networks must be a dict"),
        ({"networks": {"a": 5}}, "net must be a Network"),
        ({"starts": 0}, "starts must be a positive"),
        ({"starts": 2.5}, "starts must be a positive"),
        ({"starts": 10**12}, "memory limit"),
        ({"starts": normal((2, 6))}, "must have length 2"),
        ({"tol": 0}, "tol must be"),
    ],
)
def test_bad_input_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        zl.race(**{"coders": {"a": zl.Ideal()}, "networks": NETS} | change)
