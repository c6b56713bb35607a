"""What was written against the first release keeps working. Its files come from git's history."""

import subprocess

import nbformat
import pytest
from helpers import ROOT, notebook_path, run_cells

from zoomlib.companion import ledger
from zoomlib.runner import parameters

RELEASE = "307a651"
FEW = {"trials": 2}
NOTEBOOKS = {
    "start_here": {},
    "fig1_zoom_in_rate": FEW,
    "fig2_levels_slow_zoom": FEW,
    "fig3_levels_fast_zoom": FEW,
    "fig4_ring_size_fixed": FEW,
    "fig5_ring_size_scaled": FEW,
    "fig6_geometric_graphs": FEW | {"samples": 3},
    "theorem": FEW | {"exact_steps": 10, "sizes": [5, 10]},
    "phase_diagram": FEW | {"resolution": 6, "fresh_trials": 2},
    "your_network": {},
    "lossy_links": FEW | {"repeats": 2, "steps": 300},
    "rival_schemes": FEW | {"n": 8, "steps": 200, "tuning_trials": 2},
}


def released(path):
    try:
        return subprocess.check_output(["git", "show", f"{RELEASE}:{path}"], cwd=ROOT)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("the release is not in this copy's history")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_readers_copy_of_a_notebook_runs(name, stage):
    copy = released(notebook_path(name).relative_to(ROOT).as_posix()).decode()
    variables = run_cells(name, lambda _: copy, **NOTEBOOKS[name])
    assert (stage / f"{name}.csv").stat().st_size
    if panel := variables.get("panel"):
        first = bytes(panel.picture.value)
        control = panel.controls["t" if name == "start_here" else "k_out"]
        control.value += 1
        assert bytes(panel.picture.value) != first
        assert "cannot run" not in panel.readout.value


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_keeps_its_parameters(name):
    path = notebook_path(name)
    then, now = released(path.relative_to(ROOT).as_posix()), path.read_bytes()
    old, new = (parameters.defaults(nbformat.reads(text.decode(), 4)) for text in (then, now))
    assert old.keys() <= new.keys()


def test_its_ledger_opens_whole(tmp_path):
    (path := tmp_path / "claims.json").write_bytes(content := released("figures/claims.json"))
    assert ledger.dump(ledger.load(path)) == content
