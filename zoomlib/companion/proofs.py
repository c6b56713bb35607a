"""The steps of a proof, each with a check that stops the notebook if it fails."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import z3

from zoomlib.companion import ledger, report


class Log:
    """Checks the steps of a proof, and remembers how."""

    def __init__(self) -> None:
        self.rows: list[Sequence[str]] = []

    def record(self, step: str, method: str, holds: object, result: str) -> None:
        report.check(holds, f"{step}: {result}")
        self.rows.append([step, method, result])

    def prove(self, step: str, given: Sequence[Any], goal: Any) -> None:
        """Require that `given` can be met, and never without `goal`."""
        holds = solve(*given) == z3.sat and solve(*given, z3.Not(goal)) == z3.unsat
        self.record(step, "solver", holds, "Z3 proves it for all values")

    def refute(self, step: str, given: Sequence[Any], goal: Any) -> None:
        """Require that some values meet `given` and break `goal`."""
        found = solve(*given, z3.Not(goal)) == z3.sat
        self.record(step, "solver", found, "Z3 finds values that break the inequality")

    def show(self, *unchecked: Sequence[str]) -> None:
        """Show the steps that no machine has checked, and fold the rest."""
        header = ["Step", "How it was checked", "Result"]
        report.table(header, unchecked)
        rest = ledger.markdown(header, self.rows)
        report.say(report.folded(f"The {len(self.rows)} checks, and their methods", rest))


def solve(*facts: Any) -> Any:
    """Return sat, unsat or unknown. A context of its own keeps earlier calls from steering Z3."""
    solver = z3.Solver(ctx=z3.Context())
    solver.set(timeout=60_000)
    solver.add(z3.And(*facts).translate(solver.ctx))
    return solver.check()


def above(value: Fraction) -> str:
    """Round up to three decimals, so that an upper bound stays one."""
    return f"{math.ceil(value * 1000) / 1000:.3f}"


def below(value: Fraction) -> str:
    return f"{math.floor(value * 1000) / 1000:.3f}"
