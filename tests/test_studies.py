"""The batched curves and the search behind the extra notebooks."""

import numpy as np
import pytest
from helpers import normal, random_digraph

import zoomlib as zl
from zoomlib.companion import advice, batches


@pytest.mark.parametrize("m", [1, 6])
def test_batched_curves_are_those_of_single_runs(m):
    net, coder, starts = zl.ring(20), zl.Zoom(m, 0.9), normal((3, 20))
    errors, span = batches.curves(net, coder, starts, 900)
    runs = [zl.simulate(net, coder, x0, 900) for x0 in starts]
    assert batches.steps_to(errors).tolist() == [run.steps_to() for run in runs]
    assert errors[:50].T == pytest.approx(np.array([r.error[:50] / r.error[0] for r in runs]))
    assert np.isinf(errors[-1]).tolist() == [run.outcome == "diverged" for run in runs]
    assert span == 2


@pytest.mark.parametrize("net", [zl.ring(9), zl.Network.from_graph(random_digraph(8, 1))])
@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (20, 1), (0, 1e-9), (1e6, 1e5)])
def test_the_advice_works_from_the_users_start(net, offset, unit):
    x0 = offset + unit * normal(len(net))
    found = advice.fewest_bits(net, x0, seed=0)
    assert found.tol == 1e-10
    assert len(found.fresh_steps) == 200
    assert zl.simulate(net, found.coder, x0, found.steps).steps_to() <= found.steps


def test_a_slow_network_gets_a_looser_goal_and_says_so(monkeypatch):
    monkeypatch.setattr(advice, "SEARCH_WORK", 1e7)
    found = advice.fewest_bits(zl.ring(100), normal(100), seed=0)
    assert 1e-10 < found.tol < 1
    assert found.coder.bits == 2
