"""The steps of a proof, each with a check that stops the notebook if it fails.

A notebook makes one `Log`, and adds each step to it. The solver Z3 proves an inequality by finding
that no values meet the assumptions and break it.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import z3

from zoomlib.companion import ledger, report

SOLVER_TIMEOUT = 60_000  # milliseconds


class Log:
    """Checks the steps of a proof, and remembers how."""

    def __init__(self) -> None:
        self.rows: list[Sequence[str]] = []

    def record(self, step: str, method: str, holds: object, result: str) -> None:
        """Add a step that the notebook has checked itself, or raise AssertionError if it failed.

        `step` names the step, `method` says how it was checked, `holds` is whether the check
        passed, and `result` says what it found.
        """
        report.check(holds, f"{step}: {result}")
        self.rows.append([step, method, result])

    def prove(self, step: str, given: Sequence[Any], goal: Any) -> None:
        """Have Z3 prove the step named `step`: that the conditions in `given` imply `goal`.

        Both are Z3 expressions. The conditions must also be possible, since impossible ones would
        imply anything. Raises AssertionError otherwise.
        """
        holds = solve(*given) == z3.sat and solve(*given, z3.Not(goal)) == z3.unsat
        self.record(step, "solver", holds, "Z3 proves it for all values")

    def refute(self, step: str, given: Sequence[Any], goal: Any) -> None:
        """Have Z3 find values that meet `given` and break `goal`. The arguments are `prove`'s."""
        found = solve(*given, z3.Not(goal)) == z3.sat
        self.record(step, "solver", found, "Z3 finds values that break the inequality")

    def show(self, *unchecked: Sequence[str]) -> None:
        """Show the steps that no machine has checked, and fold the rest.

        Each of `unchecked` is a row of three strings: the step, how it was checked, and the result.
        """
        header = ["Step", "How it was checked", "Result"]
        report.table(header, unchecked)
        rest = ledger.markdown(header, self.rows)
        report.say(report.folded(f"The {len(self.rows)} checks, and their methods", rest))


def solve(*facts: Any) -> Any:
    """Return z3.sat if all the `facts` can hold at once, z3.unsat if not, or z3.unknown."""
    # A context of its own keeps earlier calls from steering Z3.
    solver = z3.Solver(ctx=z3.Context())
    solver.set(timeout=SOLVER_TIMEOUT)
    solver.add(z3.And(*facts).translate(solver.ctx))
    return solver.check()


def above(value: Fraction) -> str:
    """Round up to three decimals, so that an upper bound stays one."""
    return f"{math.ceil(value * 1000) / 1000:.3f}"


def below(value: Fraction) -> str:
    """Round down to three decimals, so that a lower bound stays one."""
    return f"{math.floor(value * 1000) / 1000:.3f}"
