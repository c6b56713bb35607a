"""Every panel's callback, driven directly."""

import gc
import html
import re
import shlex

import pytest
from helpers import ROOT, run_cells, snapshot
from matplotlib.figure import Figure

import zoomlib as zl
from zoomlib.companion import cli, panels, runner

FEW = {"trials": 2}  # the panels do not depend on the ensembles
NOTEBOOKS = {
    "fig1_zoom_in_rate": FEW,
    "fig2_levels_slow_zoom": FEW,
    "fig3_levels_fast_zoom": FEW,
    "fig4_ring_size_fixed": FEW,
    "fig5_ring_size_scaled": FEW,
    "fig6_geometric_graphs": FEW | {"samples": 3},
    "theorem": FEW | {"exact_steps": 10, "sizes": [5, 10]},
    "your_network": {},
    "lossy_links": FEW | {"repeats": 2, "steps": 300},
}


def text(widget):
    return html.unescape(re.sub("<.*?>", "", widget.value.replace("<sub>", "_")))


def press(panel, label):
    next(child for child in panel.knobs.children if child.description == label).click()


def state(panel):
    return bytes(panel.picture.value), panel.readout.value, panel.command.value


@pytest.fixture
def panel():
    setting = {"k_ins": [0.9], "m": 6, "k_out": 2.0, "n": 20, "l0": 1.0, "steps": 900, "seed": 0}
    return panels.explore("fig1_zoom_in_rate", panels.on_ring, **setting)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_control_redraws_and_reset_restores(name, stage):
    panel = run_cells(name, **NOTEBOOKS[name])["panel"]
    first, saved = state(panel), snapshot(stage)
    for fact in ("ρ 0.", "Regime", "Outcome", "Fitted rate", "Bits per message"):
        assert fact in text(panel.readout)
    for key, control in panel.controls.items():
        before = panel.setting[key]
        if hasattr(control, "options"):
            control.index = 1
        else:
            control.value = before - 1 if isinstance(before, int) and before else 0.9 * before or 1
        assert panel.setting[key] == control.value != before
        assert "cannot run" not in text(panel.readout), key
    assert all(now != then for now, then in zip(state(panel), first, strict=True))

    words = shlex.split(text(panel.command).partition("copy:")[2])
    request = cli.parser().parse_args(words[1:])
    (job,) = runner.plan(ROOT, request.names, dict(request.given))
    assert job.name == name
    assert job.parameters["l0"] == pytest.approx(panel.setting["l0"], rel=1e-14)

    press(panel, "Reset")
    assert state(panel) == first
    press(panel, "New start")
    assert state(panel)[0] != first[0]
    assert snapshot(stage) == saved


def test_the_theorem_panel_tells_which_hypothesis_fails(stage):
    panel = run_cells("theorem", **NOTEBOOKS["theorem"])["panel"]
    assert "✗" not in text(panel.readout)
    assert "12,119 by the paper;6 certified" in text(panel.readout)
    panel.controls["m"].value = 6
    assert "✗ m ≥ 12,119" in text(panel.readout)
    panel.controls["k_in"].value = 0.9
    assert "✗ k_in > ρ" in text(panel.readout)
    assert "none certified" in text(panel.readout)


def test_the_player_shows_the_symbols_sent(stage):
    notebook = run_cells("start_here")
    panel = notebook["panel"]
    assert "+1.00, so zoom out" in text(panel.readout)
    first = state(panel)
    panel.controls["t"].value = 3
    assert f"{notebook['run'].symbols[3, 0]:+.2f}, so zoom in" in text(panel.readout)
    assert state(panel)[0] != first[0]


def test_the_readout_is_that_of_the_run(panel):
    run = panels.on_ring(20, 6, 0.9, 2, 1, 900, 0)
    assert f"converged in {run.steps_to()} steps" in text(panel.readout)
    assert "Bits per message 3" in text(panel.readout)


def test_one_step_of_k_in_crosses_rho(panel):
    slider = panel.controls["k_in"]
    slider.value = zl.ring(20).rho // slider.step * slider.step
    assert "fast zoom" in text(panel.readout)
    slider.value += slider.step
    assert "slow zoom" in text(panel.readout)


@pytest.mark.parametrize(
    ("change", "sentence"),
    [
        ({"m": 1}, "This setting diverges"),
        ({"seed": -1}, "This setting cannot run"),
        ({"seed": "<b>"}, "This setting cannot run: TypeError"),
    ],
)
def test_a_bad_setting_gets_a_sentence_and_the_next_recovers(panel, change, sentence):
    first = state(panel)
    panel.change(**change)
    assert sentence in text(panel.readout)
    panel.change(**panel.initial)
    assert state(panel) == first


def test_redraws_pile_nothing_up(panel):
    def census():
        gc.collect()
        return sum(type(o) is Figure for o in gc.get_objects()), len(panel.ax.get_children())

    before = census()
    for _ in range(3):
        press(panel, "New start")
    assert census() == before


def test_reset_redraws_once(panel):
    panel.change(m=3, k_in=0.5, n=10)
    pictures = []
    panel.picture.observe(pictures.append, "value")
    press(panel, "Reset")
    assert len(pictures) == 1
