"""From the text after `-p` to values of the types that each notebook expects.

A notebook sets its defaults in the cell that is tagged `parameters`. We parse that cell without
running it, and read each given value as the type of its default.
"""

import ast
import difflib
import math
from collections.abc import Iterable, Mapping
from typing import Any

WORDS = {"true": True, "false": False, "none": None}
KINDS = {bool: "True or False", int: "a whole number", float: "a finite number"}
LARGEST_WHOLE = 2**53  # beyond this, every float is a whole number


def unknown(what: str, name: str, valid: Iterable[str]) -> ValueError:
    """Return the error for a notebook or parameter that does not exist, with the nearest name."""
    names = sorted(valid)
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0)
    hint = f" Did you mean {nearest[0]!r}? There are: {', '.join(names)}." if nearest else ""
    return ValueError(f"there is no {what} {name!r}.{hint}")


def defaults(notebook: Any) -> dict[str, Any]:
    """Return the names assigned in the `parameters` cell, with their values where literal."""
    cell = next((c for c in notebook.cells if "parameters" in c.metadata.get("tags", [])), None)
    found = {}
    try:
        statements = ast.parse(cell.source if cell else "").body
    except SyntaxError:  # running the cell reports it
        statements = []
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                ast.Name(name), _, ast.expr() as value
            ):
                try:
                    found[name] = ast.literal_eval(value)
                except ValueError:
                    found[name] = None
    return found


def assign(
    given: Mapping[str, str], known: Mapping[str, Mapping[str, Any]]
) -> dict[str, dict[str, Any]]:
    """Hand each parameter to the notebooks that have it. `known` holds each one's defaults."""
    names = {name for own in known.values() for name in own}
    for name in given:
        if name not in names:
            raise unknown("parameter", name, names)
    assigned = {}
    for notebook, own in known.items():
        assigned[notebook] = {
            name: convert(name, text, own[name]) for name, text in given.items() if name in own
        }
    return assigned


def convert(name: str, text: str, default: Any) -> Any:
    """Read `text` as the type of `default`. A list may be [1, 2], 1,2 or a single value."""
    if isinstance(default, str):
        return text
    if isinstance(default, list):
        items = text.strip().strip("[]()").replace(",", " ").split()
        if not items:
            raise ValueError(f"{name} must hold at least one value, got {text!r}")
        return [convert(name, item, default[0] if default else None) for item in items]
    value = _literal(text)
    kind = type(default)
    number = type(value) in (int, float) and math.isfinite(value)
    whole = number and value % 1 == 0
    if kind is int and whole:
        return int(value)
    # A default of None does not tell the type. A whole number serves as a count and as a size.
    if default is None and whole and abs(value) <= LARGEST_WHOLE:
        return int(value)
    if kind is float and number:
        return float(value)
    if kind is bool and isinstance(value, bool):
        return value
    if kind not in KINDS:
        return list(value) if isinstance(value, tuple) else value  # papermill passes no tuples
    raise ValueError(f"{name} must be {KINDS[kind]}, got {text!r}")


def _literal(text: str) -> Any:
    """Return the Python value that `text` spells, or else the text itself."""
    if text.strip().lower() in WORDS:
        return WORDS[text.strip().lower()]
    try:
        return ast.literal_eval(text.strip())
    except (ValueError, SyntaxError):
        return text
