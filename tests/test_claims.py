from pathlib import Path

import numpy as np
import pytest
from helpers import normal
from scipy import stats

import zoomlib as zl
from zoomlib.companion import claims, ledger


def claim(id, notebook, verdict="reproduced"):
    return {"id": id, "claim": "a | b", "verdict": verdict, "evidence": "", "notebook": notebook}


@pytest.mark.parametrize(
    ("results", "word"),
    [
        ([1, 1], "reproduced"),
        ([1, 0], "partly"),
        ([0, 0], "not reproduced"),
        ([], "not reproduced"),
    ],
)
def test_the_verdict_is_computed_from_the_tests(monkeypatch, results, word):
    records = []
    monkeypatch.setattr(claims, "display", lambda _, metadata, raw: records.append(metadata))
    claims.verdict("id", "claim", dict(enumerate(results)), "evidence")
    assert records[0][ledger.KEY]["verdict"] == word


@pytest.mark.parametrize("k", [0, 1, 76, 200])
def test_the_interval_is_clopper_pearson(k):
    low, high = stats.binomtest(k, 200).proportion_ci()
    assert claims.share(np.arange(200) < k) == f"{k} of 200 ({low:.0%} to {high:.0%})"


def test_the_rank_correlation_is_spearman_with_ties_and_failures():
    a, b = normal((2, 30)).round(1)
    b[:3] = np.inf
    assert claims.rank_correlation(a, b) == pytest.approx(stats.spearmanr(a, b).statistic)


def test_runs_that_never_end_pass_no_test():
    never = np.array([np.inf, np.inf])
    assert not claims.about_equal(never)
    assert not claims.faster(never, never).any()
    assert not claims.falling(never)
    assert claims.spread(never) == "never"


def test_ideal_steps_match_a_full_run():
    net, starts = zl.ring(30), normal((2, 30))
    for steps in (100, 1200, 3000):
        expected = [zl.simulate(net, zl.Ideal(), x, steps).steps_to() for x in starts]
        assert claims.ideal_steps(net, starts, steps).tolist() == expected


def test_fresh_claims_replace_only_their_own_notebooks():
    old = [claim("x", "a"), claim("y", "b"), claim("z", "deleted")]
    fresh = {"b": [claim("y", "b", "partly")], "a-Copy1": [claim("x", "a-Copy1", "partly")]}
    assert ledger.merge(old, fresh, ["a-Copy1", "a", "b"]) == [old[0], *fresh["b"]]


@pytest.mark.parametrize("content", ["", "{", "[1]", '[{"id": "x"}]', "<<<<<<< HEAD"])
def test_a_damaged_ledger_is_named(tmp_path, content):
    (path := tmp_path / "claims.json").write_text(content)
    with pytest.raises(ValueError, match=r"claims\.json is not a list of claims"):
        ledger.load(path)


def test_a_bar_in_a_claim_stays_in_its_cell():
    assert "[a \\| b](a.ipynb)" in ledger.as_table([claim("x", "a")], {"a": Path("a.ipynb")})
