"""Testing a claim of the paper in a notebook: statistics over starts, and the verdict."""

import html
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import display
from scipy.special import betaincinv

from zoomlib import checks, races
from zoomlib.checks import Floats
from zoomlib.coders import Coder
from zoomlib.companion import ledger, project
from zoomlib.companion.report import folded, say
from zoomlib.ensembles import Sweep, as_starts
from zoomlib.measures import TOLERANCE
from zoomlib.network import Network

MOST = 0.95  # of the starts: "it converges", "it is faster"
LEAST_STARTS = 20
# What every claim is tried at, where the paper leaves it open
SIZES = (10, 20, 30, 40, 50)
SCALES = (1, 0.001, 1000)  # times the notebook's l0
# No verdict uses these two allowances. Readers' copies of the first release's notebooks do.
SAME = 1.2  # the largest ratio of steps that is still "about the same"
FASTER = 0.99  # the largest ratio of steps that is "faster"


def mostly(flags: Any) -> bool:
    """Whether at least 95% of the flags are true."""
    return bool(np.mean(flags) >= MOST)


def each_l0(l0: float, test: Callable[[float], Any]) -> Any:
    """Return the results of `test` at `l0`, and at a thousand times less and more."""
    return np.array([test(l0 * scale) for scale in SCALES])


def each_mostly(grid: Sweep) -> Any:
    """Whether 95% of the starts converged, at each setting of a sweep."""
    return (grid.outcome == "converged").mean(axis=-1) >= MOST


def beats(rates: Floats, others: Floats | float) -> Any:
    """Whether `rates` is the lower from 95% of the starts, which lie along the last axis.

    No margin is asked, or allowed.
    """
    return np.mean(np.atleast_1d(rates < others), axis=-1) >= MOST


def about_equal(steps: Any) -> bool:
    """Whether the step counts are finite, and within 20% of the least."""
    return bool(np.max(steps) <= SAME * np.min(steps) < np.inf)


def faster(steps: Any, than: Any) -> Any:
    """Whether `steps` is finite, and at least 1% below `than`."""
    return np.isfinite(steps) & (steps <= FASTER * than)


def falling(steps: Floats) -> bool:
    """Whether the step counts fall throughout, and by at least 1% in all."""
    return bool((steps[1:] < steps[:-1]).all() and faster(steps[-1], steps[0]))


def rank_correlation(a: Floats, b: Floats) -> float:
    """Return Spearman's coefficient, or 0 if either side is constant.

    Written out, as importing scipy.stats would take longer than a notebook's experiment.
    """
    ranks = [np.sign(np.subtract.outer(v, v)).sum(axis=1) for v in np.nan_to_num([a, b])]
    return float(np.corrcoef(np.array(ranks))[0, 1]) if all(map(np.ptp, ranks)) else 0.0


def share(flags: Any) -> str:
    """Count the true flags, with the exact (Clopper-Pearson) 95% interval for their share."""
    k, n = int(np.sum(flags)), np.size(flags)
    low = betaincinv(k, n - k + 1, 0.025) if k else 0
    high = betaincinv(k + 1, n - k, 0.975) if k < n else 1
    return f"{k} of {n} ({low:.0%} to {high:.0%})"


def median(values: Any, axis: int | None = None) -> Any:
    """Return the lower median, which needs no arithmetic on infinite step counts."""
    return np.quantile(values, 0.5, axis=axis, method="lower")


def spread(values: Any, style: str = ",.0f") -> str:
    """Give the median, with the 5th and 95th percentiles. Infinity reads as "never"."""
    quantiles = np.quantile(values, [0.05, 0.5, 0.95], method="lower")
    low, middle, high = (_shown(value, style) for value in quantiles)
    return middle if low == high else f"{middle} ({low} to {high})"


def extent(steps: Any) -> str:
    return f"{_shown(np.min(steps))} to {_shown(np.max(steps))}"


def _shown(value: float, style: str = ",.0f") -> str:
    return "never" if value == np.inf else format(value, style)


def ideal_steps(
    net: Network, starts: Floats, steps: int, tol: float = TOLERANCE, momentum: float = 0.0
) -> Floats:
    """Return the steps that ideal links need from each start."""
    steps, momentum = checks.integer("steps", steps, least=0), checks.share("momentum", momentum)
    return races.ideal_steps(net, as_starts(starts, net), steps, tol, momentum)


def typical_steps(net: Network, coder: Coder, steps: int = 5000) -> float:
    """Return the median steps over 20 standard normal starts, which no parameter changes."""
    return float(median(races.race({"": coder}, {"": net}, LEAST_STARTS, steps).steps))


def left(**settings: tuple[object, object]) -> str:
    """Say which settings differ from the paper's. Each is given as (ours, the paper's)."""
    return "; ".join(
        f"the paper has {name} = {theirs}, and this run {ours}"
        for name, (ours, theirs) in settings.items()
        if ours != theirs
    )


def inconclusive(starts: Floats, *grids: Sweep) -> str:
    """Say why these runs cannot settle a claim, if they are too few or too short."""
    if len(starts) < LEAST_STARTS:
        return f"a share of {MOST:.0%} takes {LEAST_STARTS} starts, and there are {len(starts)}"
    if any(((grid.outcome != "undecided").mean(axis=-1) < MOST).any() for grid in grids):
        return "some runs were still undecided when their steps ran out"
    return ""


def verdict(
    id: str,
    claim: str,
    tests: Mapping[str, object],
    evidence: str,
    *,
    where: str = "",
    beyond: str = "",
    unless: str = "",
    test: str = "",
    table: tuple[Sequence[object], Sequence[Sequence[object]]] | None = None,
) -> None:
    """Show a claim's verdict, as a line that unfolds into its `test`, evidence and `table`.

    It is reproduced if all its `tests` pass, and partly if some do.
    A test may be an array, with a result for each setting that the paper leaves open. `where` is
    the claim's place in the paper. `beyond` tells what happens at other settings, and has no say.
    `unless` is a reason, if there is one, why this run does not test the claim.
    The runner finds the result in the output's metadata.
    """
    results = [r.ravel() if isinstance(r, np.ndarray) else [bool(r)] for r in tests.values()]
    word = _word([passed for result in results for passed in result])
    lines = "".join(
        f"- {ledger.MARKS[_word(result)]} {test}{_count(result)}\n"
        for test, result in zip(tests, results, strict=True)
    )
    body = f"{lines}\n{evidence}"
    if unless:
        word, reason = ledger.UNTESTED, f"No verdict: {unless}."
        body, evidence = f"{reason} For this run alone:\n\n{body}", f"{reason} {evidence}"
    parts = [f"**Test.** {test}" if test else "", body, ledger.markdown(*table) if table else ""]
    parts.append(f"*Beyond those settings:* {beyond}" if beyond else "")
    parts.append(f"In the paper: {where}. Its name in the records: `{id}`." if where else f"`{id}`")
    line = ledger.typeset(html.escape(claim, quote=False))
    text = folded(f"<b>{ledger.MARKS[word]} {word}:</b> {line}", *parts, kind="claim")
    record = {"id": id, "claim": claim, "verdict": word, "evidence": evidence}
    record |= {name: value for name, value in {"where": where, "beyond": beyond}.items() if value}
    display({"text/markdown": text, "text/plain": text}, metadata={ledger.KEY: record}, raw=True)


def _word(passed: Any) -> str:
    if not any(passed):
        return "not reproduced"
    return "reproduced" if all(passed) else "partly"


def _count(passed: Any) -> str:
    return f": at {sum(passed)} of {len(passed)} settings" if len(passed) > 1 else ""


def tally() -> None:
    """Show the count of the latest verdicts, and those that differ from the paper."""
    stage = os.environ.get(project.STAGE)
    root = project.home()
    claims = ledger.load(Path(stage).parent / "claims.json" if stage else root / ledger.FILE)
    known = project.chapters()
    if any(claim["notebook"] not in known for claim in claims):  # a reader's own gave a verdict
        known = project.notebooks(root)
    paths = {name: path.relative_to("notebooks") for name, path in known.items()}
    say(ledger.digest(claims, paths, root / "notebooks", "../docs/claims.md"))
