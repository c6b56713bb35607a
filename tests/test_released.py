"""What was written against the first release keeps working. Its files come from git's history."""

import io
import pickle
import subprocess
import sys
import zipfile

import nbformat
import numpy as np
import pytest
from helpers import QUICK, ROOT, notebook_path, run_cells

import zoomlib as zl
from zoomlib.companion import ledger
from zoomlib.runner import parameters

RELEASE = "307a651"
MOVED = {"start_here": "t", "theorem": "n"}  # the theorem's run never zooms out, so k_out is idle


def released(path):
    return git("show", f"{RELEASE}:{path}")


def git(*words):
    try:
        return subprocess.check_output(["git", *words], cwd=ROOT)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("the release is not in this copy's history")


@pytest.mark.parametrize("name", QUICK)
def test_a_readers_copy_of_a_notebook_runs(name, stage):
    copy = released(notebook_path(name).relative_to(ROOT).as_posix()).decode()
    variables = run_cells(name, lambda _: copy, **QUICK[name])
    assert (stage / f"{name}.csv").stat().st_size
    if panel := variables.get("panel"):
        first = bytes(panel.picture.value)
        control = panel.controls[MOVED.get(name, "k_out")]
        control.value += 1
        assert bytes(panel.picture.value) != first
        assert "cannot run" not in panel.readout.value


@pytest.mark.parametrize("name", QUICK)
def test_a_notebook_keeps_its_parameters(name):
    path = notebook_path(name)
    then, now = released(path.relative_to(ROOT).as_posix()), path.read_bytes()
    old, new = (parameters.defaults(nbformat.reads(text.decode(), 4)) for text in (then, now))
    assert old.keys() <= new.keys()


def test_its_ledger_opens_whole(tmp_path):
    (path := tmp_path / "claims.json").write_bytes(content := released("figures/claims.json"))
    assert ledger.dump(ledger.load(path)) == content


STORED = """
import zoomlib as zl
net, coder, x0 = zl.random_geometric(9), zl.Zoom(6, 0.99), range(9)
runs = [zl.simulate(net, c, x0, 300) for c in (coder, zl.Ideal())]
runs.append(zl.simulate_lossy(net, coder, x0, 300))
grid = zl.sweep(net, [x0], [1, 6], 0.9)
proofs = zl.certify(net, 0.99, x0), zl.hypotheses(net, coder, x0)
stored = net, runs, grid, proofs, [run.rate for run in runs]
"""


def test_its_pickles_open_whole_and_still_work(tmp_path):
    zipfile.ZipFile(io.BytesIO(git("archive", "--format=zip", RELEASE))).extractall(tmp_path)
    save = "assert not hasattr(zl, 'simulate_waiting'); net.rho\n"
    save += "import pickle, sys; pickle.dump(stored, sys.stdout.buffer)"
    content = subprocess.check_output([sys.executable, "-c", STORED + save], cwd=tmp_path)
    net, runs, grid, proofs, rates = pickle.loads(content)
    exec(STORED, now := {})
    assert net.rho == pytest.approx(now["net"].rho, abs=1e-14)
    np.testing.assert_array_equal(net.positions, now["net"].positions)
    for run, fresh, rate in zip(runs, now["runs"], rates, strict=True):
        assert (run.coder, run.momentum, run.clock, run.rate) == (fresh.coder, 0, None, rate)
        assert repr(run) == repr(fresh)
        np.testing.assert_array_equal(run.x, fresh.x)
    np.testing.assert_array_equal(zl.simulate(net, runs[0].coder, range(9), 300).x, runs[0].x)
    np.testing.assert_array_equal(grid.steps, now["grid"].steps)
    assert proofs[0].gain == pytest.approx(now["proofs"][0].gain, rel=1e-3)
    assert proofs[1].failed == now["proofs"][1].failed
    assert repr(proofs[1]) == repr(now["proofs"][1])
