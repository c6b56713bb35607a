"""The table "What to choose", as a reader would copy it, and the headlines that stand on it."""

import math
import re

import nbformat
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, normal, notebook_path, run_cells

import zoomlib as zl
from zoomlib.companion import advice, networks

SOME = ["pair", "complete", "ring", "star"]
# The networks on which each row is run, and their weights
APPLIES = {
    1: (SOME, "local"),
    2: (["pair", "complete"], "local"),
    3: (SOME, "local"),
    4: (SOME, "max-degree"),
    5: (SOME, "max-degree"),
    6: (["ring", "star"], "max-degree"),
    7: ([*SOME, "one-way ring"], "max-degree"),
    8: (["one-way ring", "de Bruijn of 8"], "max-degree"),
}


def cell(words):
    cells = nbformat.read(notebook_path("phase_diagram"), as_version=4).cells
    (source,) = [c.source for c in cells if words in c.source]
    return source


def printed_rows():
    """Return the code that is printed for each row of the table."""
    pattern = r"^\*\*Row (\d)\*\*.*?```python\n(.*?)```"
    found = re.findall(pattern, cell("## What to choose\n"), re.DOTALL | re.MULTILINE)
    return {int(row): code for row, code in found}


def follow(row, net, x0):
    """Run the code that a row prints, and return the coder and the option of its run."""
    names = {"zl": zl, "math": math, "net": net, "x0": x0, "steps": 1}
    exec(printed_rows()[row], names)
    run = names["run"]
    option = {"guard": bool(run.guard), "momentum": run.momentum}
    return run.coder, {name: value for name, value in option.items() if value}


def test_every_printed_row_is_tested():
    in_table = re.findall(r"^\| (\d) \|", cell("## What to choose\n"), re.MULTILINE)
    assert list(map(int, in_table)) == list(printed_rows()) == list(APPLIES)


@pytest.mark.parametrize("row", APPLIES)
def test_a_printed_row_converges_and_is_the_one_that_the_chapter_tries(row):
    chapter = {"zl": zl, "math": math}
    exec(cell("def advised("), chapter)
    names, weights = APPLIES[row]
    nets = networks.two_way(graphs=0, weights=weights) | networks.one_way()
    for name in names:
        net = nets[name]
        x0 = 5 + normal(len(net))
        coder, option = follow(row, net, x0)
        run = zl.simulate(net, coder, x0, 6000, history=False, **option)
        assert run.steps_to() < np.inf, name
        tried, its_option = chapter["advised"](net, x0, weights == "local")[row]
        assert (tried.m, tried.k_in, tried.k_out) == pytest.approx(
            (coder.m, coder.k_in, coder.k_out)
        )
        assert coder.l0 <= tried.l0 <= 1.02 * coder.l0
        assert its_option == pytest.approx(option)


def test_no_row_failed_on_the_standard_set_and_row_4_keeps_to_its_law():
    data = pd.read_csv(ROOT / "figures/phase_diagram.csv", low_memory=False)
    data = data.filter(like="advice: ").dropna().rename(columns=lambda c: c[len("advice: ") :])
    assert set(data["row"]) == set(APPLIES)
    assert data["failures"].sum() == 0
    three_bits = data[data["row"] == 4]
    assert list(three_bits["network"]) == list(networks.two_way())
    law = np.maximum(three_bits["ideal steps"], three_bits["window steps"])
    assert np.allclose(three_bits["steps"], law, rtol=0.1)


def two_groups(size):
    return zl.Network.from_graph(nx.complete_bipartite_graph(size, size))


def test_row_5_diverges_from_some_nearly_opposite_groups_and_row_4_from_none():
    net = two_groups(10)
    opposite = np.repeat([1.0, -1.0], 10) + 0.01 * normal(20)
    starts = np.outer(np.geomspace(0.5, 5, 40), opposite)
    outcomes = {}
    for row in (4, 5):
        coder, _ = follow(row, net, opposite)
        outcomes[row] = zl.sweep(net, starts, coder.m, coder.k_in, coder.k_out).outcome
    assert (outcomes[4] == "converged").all()
    assert (outcomes[5] == "diverged").any()


def test_row_6_needs_more_levels_on_a_ring_of_700():
    net, x0 = zl.ring(700), 5 + normal(700)
    coder, option = follow(6, net, x0)
    sweep = zl.sweep(net, [x0], [coder.m, 30], coder.k_in, coder.k_out, steps=12_000, **option)
    assert np.isfinite(sweep.steps.ravel()).tolist() == [False, True]


def test_zooming_is_far_faster_where_rho_comes_from_a_negative_eigenvalue():
    net, x0 = two_groups(50), 5 + normal(100)
    assert np.linalg.eigvalsh(net.P.toarray())[0] == pytest.approx(-net.rho)
    coders = zl.Ideal(), follow(4, net, x0)[0], zl.Zoom(6, 0.9, 2)
    steps = [zl.simulate(net, coder, x0, 1000).steps_to() for coder in coders]
    assert steps == pytest.approx([500, 100, 250], rel=0.15)


def test_the_estimates_understate_the_swings_of_two_groups():
    net, x0 = two_groups(50), 5 + normal(100)
    run = zl.simulate(net, follow(4, net, x0)[0], x0, 100)
    difference = np.repeat([1, -1], 50)
    shown = (run.x_hat[10:] @ difference) / (run.x[10:] @ difference)
    assert np.median(shown) == pytest.approx(0.93, abs=0.02)


def test_rescaled_ideal_links_beat_every_coder_except_on_the_torus():
    data = pd.read_csv(ROOT / "figures/why_faster.csv").dropna(subset="steps: network")
    best_coder = data.filter(like="steps (Zoom").min(axis=1)
    beaten = data[best_coder <= data["steps (rescaled ideal links)"]]
    assert list(beaten["steps: network"]) == ["torus of 8×8"]


@pytest.mark.parametrize("name", SOME)
def test_the_search_prefers_one_level_to_two(name):
    net = networks.two_way(8, only=name)[name]
    assert advice.fewest_bits(net, normal(len(net)), seed=0).coder.m == 1


@pytest.mark.parametrize(("links", "row"), [("a b\nb c\nc a", 2), ("a b\nb c\nc d\nd e", 1)])
def test_your_network_guarantees_with_the_row_that_it_names(undrawn, tmp_path, links, row):
    (path := tmp_path / "links.txt").write_text(links)
    result = run_cells("your_network", network=str(path))
    assert result["sure"] == follow(row, result["net"], result["x0"])[0]
