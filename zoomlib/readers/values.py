"""The agents' starting values."""

import os
import re
import unicodedata
from collections.abc import Container, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from zoomlib import checks, starts
from zoomlib.checks import Floats
from zoomlib.network import Network, require_network
from zoomlib.readers import formats, headings, margins, numerals
from zoomlib.readers.numerals import is_number, whole_numbers
from zoomlib.readers.questions import Question, asking
from zoomlib.readers.source import Source
from zoomlib.readers.table import SAMPLE, TOP, Row, Table, counts_rows, word

VALUES = {"value", "values", "reading", "x0"}


def read_values(
    path: str | os.PathLike[str],
    net: Network,
    *,
    column: str | int | None = None,
    names: str | int | None = None,
    sheet: str | None = None,
    variable: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comments: bool | None = None,
    encoding: str | None = None,
    skiprows: int = 0,
    skipfooter: int = 0,
) -> Floats:
    """Read a start for `net` from a table, and return it in the order of ``net.nodes``.

    The table has names and values in any order, a row or a column to an agent; or else bare
    numbers in the order of ``net.nodes``. `column` picks the values and `names` the agents, by
    heading or by place from 0. The other options are those of `read_network`.
    """
    require_network(net)
    skiprows = checks.integer("skiprows", skiprows, least=0)
    skipfooter = checks.integer("skipfooter", skipfooter, least=0)
    source, known = Source(path, encoding), _spellings([*map(str, net.nodes), *net.left_out])
    may_be_turned = column is None and names is None

    @cache
    def load(skiprows: int, skipfooter: int) -> Table:
        options = formats.Options(variable, sheet, delimiter, comments, skiprows, skipfooter)
        table = formats.load_table(source, options, known)
        if delimiter is None and (other := _decimal_commas(table, known, len(net))):
            table = formats.load_table(source, options._replace(delimiter=other), known)
        return table

    def read(skiprows: int | None, skipfooter: int | None, names: Any, column: Any) -> Floats:
        table = load(skiprows or 0, skipfooter or 0)

        def reading() -> Floats:
            upright = _upright(table, known, len(net)) if may_be_turned else table
            return _read(upright, net, known, decimal, names, column)

        return margins.offering_skips(table, reading)

    return asking(
        read, names=names, column=column, skiprows=skiprows or None, skipfooter=skipfooter or None
    )


def _read(
    table: Table, net: Network, known: Mapping[str, str], decimal: Any, names: Any, column: Any
) -> Floats:
    source, agents = table.source, [str(node) for node in net.nodes]
    heads = headings.asked(table, (column, names), partial(_headed, known))
    body = headings.split(table, None, lambda row: heads(row) and len(row) >= table.width, known)
    if body.width == 1 and table.delimiter == " " and body.heading:
        body = replace(body, heading=(" ".join(body.heading),))
    label = _name_column(body, known, column) if names is None else body.find("names", names)
    stranger = label is None or body.cell(-1, label) not in known
    body = body.without_totals(stranger and len(body.rows) > len(net))
    value = _value_column(body, label, known) if column is None else body.find("column", column)
    if value == label:
        raise checks.refusal("column", column, "another column than that of the names")
    width = body.span
    for i, row in enumerate(body.rows):
        if not max(value, label or 0) < len(row) <= width:
            raise body.fault(
                i, f"expected {width} cell{'s' * (width > 1)}, got {checks.listing(row)}"
            )
    numbers = numerals.column(source, body.column(value), body.lines, decimal, table.delimiter)
    if label is None:
        return _in_order(body, numbers, agents)
    source.tell(f"Read values from the column {body.label(value)!r}, by {body.label(label)!r}.")

    given: dict[str, float] = {}
    for i, name in enumerate(_names(body, label, known)):
        if name in given:
            raise body.fault(i, f"{name!r} has a value already")
        given[name] = numbers[i]
    if unused := [name for name in net.left_out if given.pop(name, None) is not None]:
        source.assume(f"Not used, as they lie outside the largest part: {checks.listing(unused)}.")
    try:
        return np.array(starts.one(given, agents, source.path.name))
    except ValueError as error:
        where = f"The names were taken from the column {body.label(label)!r}."
        raise ValueError(f"{error}. {where}{body.preview()}") from None


def _headed(known: Container[str], row: Row) -> bool:
    if len(row) > 2 and counts_rows(row[1:]) and not (row[0] in known or is_number(row[0])):
        return not any(cell in known for cell in row)  # a column for each year, say
    names_first = word(row[0]) in headings.NAMES and not is_number(row[-1])
    return names_first or not VALUES.isdisjoint(map(word, row))


def _spellings(agents: list[str]) -> dict[str, str]:
    """Map each way to write an agent to its name: accents may be composed, and 1 may be 1.0."""
    known = {unicodedata.normalize(form, name): name for name in agents for form in ("NFC", "NFD")}
    return known | dict(zip(whole_numbers(agents), agents, strict=True)) | {a: a for a in agents}


def _names(body: Table, i: int, known: Mapping[str, str]) -> list[str]:
    cells = body.column(i)
    return [
        known.get(a) or known.get(b, a) for a, b in zip(cells, whole_numbers(cells), strict=True)
    ]


def _decimal_commas(table: Table, known: Container[str], agents: int) -> str | None:
    """Return the true separator, if the commas that split the rows are decimal marks."""
    if table.delimiter != ",":
        return None
    digits = re.compile(r"[-−+]?\d+([eE][-+]?\d+)?")
    rows = [row for row in table.rows if len(row) <= 2 and digits.fullmatch(row[-1])]
    named = {row[0] for row in rows if len(row) == 2 and row[0] in known}
    if not rows or 2 * len(named) > len(rows):
        return None
    if all(is_number(",".join(row)) for row in rows) and len(rows) == agents:
        first = table.rows.index(rows[0])
        return None if first and len(table.rows[first - 1]) == 2 else ";"
    return " " if all(row[0].rpartition(" ")[0] in known for row in rows) else None


def _upright(table: Table, known: Mapping[str, str], agents: int) -> Table:
    """Turn a table with a column for each agent into one with a row for each."""
    rows = table.rows
    if len(rows) == 1 and len(rows[0]) == agents > 2 and all(map(is_number, rows[0])):
        return replace(table, rows=[(cell,) for cell in rows[0]], lines=[table.lines[0]] * agents)
    down = max(len(known.keys() & table.column(i)) for i in range(min(table.width, 3)))
    for i, row in enumerate(rows[: min(TOP, len(rows) - 1)]):
        across = len(known.keys() & set(whole_numbers(list(row))))
        numbered = headings.numbers_columns(row[not row[0] :]) and len(row) - (not row[0]) == agents
        if (across > max(down, agents / 2) or (numbered and agents > 2)) and len(row) > 1:
            if len(rows) > i + 2:
                raise table.fault(
                    i + 2, "there is a column for each agent, but several rows of values. Keep one."
                )
            headings.note_titles(table, i)
            values = rows[i + 1][table.quoted and len(rows[i + 1]) > len(row) :]
            pairs = list(zip(row, values + ("",) * len(row), strict=False))
            if across <= agents / 2:
                pairs = [(value,) for name, value in pairs if name]  # type: ignore[misc]
            elif row[0] not in known and (not row[0] or len(row) > agents):
                pairs = pairs[1:]  # the row's own label
            return Table(
                table.source, list(pairs), [table.lines[i + 1]] * len(pairs), table.delimiter
            )
    return table


def _name_column(body: Table, known: Mapping[str, str], column: object) -> int | None:
    """Return the column that names the agents, or None if the values come with no names."""
    taken = None if column is None else body.find("column", column)
    spare = [i for i in range(min(body.span, SAMPLE)) if i != taken]
    agents, matching = set(known.values()), []
    for i in spare if body.span > 1 else ():
        names = _names(body, i, known)
        # A running count is mere row numbers, unless every one is an agent.
        needed = len(names) if counts_rows(names) else len(names) // 2 + 1
        if len(agents.intersection(names)) >= needed and word(body.title(i)) not in VALUES:
            matching.append(i)
    matching = [i for i in matching if not headings.is_index(body, i)] or matching
    if not matching:
        spare = [
            i for i in spare if not (headings.is_index(body, i) and counts_rows(body.column(i)))
        ]
        if len(spare) < (2 if taken is None else 1):
            return None
        return next((i for i in spare if word(body.title(i)) in headings.NAMES), spare[0])
    first, *others = matching
    plainly = [i for i in matching if word(body.title(i)) in headings.NAMES]
    loosely = [i for i in matching if i <= first + 1 and headings.is_name(body.title(i))]
    if plainly or loosely:
        return (plainly or loosely)[0]
    rivals = [i for i in others if i == first + 1 or headings.is_name(body.title(i))]
    if rivals and body.span > 2 and counts_rows(body.column(first)):
        answers = ({"names": body.label(i)} for i in (first, *rivals))
        raise Question(body, "more than one column could name the agents", *answers)
    return first


def _value_column(body: Table, label: int | None, known: Mapping[str, str]) -> int:
    spare = [i for i in range(min(body.span, SAMPLE)) if i != label]
    for test in (
        lambda i: word(body.title(i)) in VALUES,
        lambda i: any(map(is_number, body.column(i))),
        lambda i: not headings.is_index(body, i),
        lambda i: label is None or i > label or not counts_rows(body.column(i)),
        lambda i: {*body.column(i)} != {*known.values()},  # the agents once more
    ):
        spare = list(filter(test, spare)) or spare
    if not spare:
        raise Question(body, "it has no column of values beside the names")
    if len(spare) > 1:
        answers = ({"column": body.label(i)} for i in spare)
        raise Question(body, "more than one column could hold the values", *answers)
    return spare[0]


def _in_order(body: Table, numbers: Floats, agents: list[str]) -> Floats:
    if len(numbers) != len(agents):
        raise body.source.fault(
            f"it has {len(numbers):,} values for {len(agents):,} agents. "
            "Give one for each, or add a column of names."
        )
    note = f"It names no agents, so its values go in order to {checks.listing(agents)}."
    body.source.tell(note) if counts_rows(agents) else body.source.assume(note)
    return numbers
