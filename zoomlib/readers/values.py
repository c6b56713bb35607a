"""The agents' starting values, from a table.

The network's names show which column names the agents, and whether the table lies on its side.
The values are in the one other column that holds numbers. If there are several, we ask.
"""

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

    The table has names and values in any order, with a row or a column for each agent. Or else it
    has bare numbers, which go in the order of ``net.nodes``.

    Parameters
    ----------
    path : str or path-like
        A text table, an Excel workbook, or an array from NumPy, MATLAB or Octave.
    net : Network
        The network whose agents the file names. Those in ``net.left_out`` may have values too.
    column : str or int, optional
        The column of the values: its heading, or its place counted from 0.
    names : str or int, optional
        The column of the agents' names, given in the same way.
    sheet : str, optional
        The sheet to read, if a workbook has several with data.
    variable : str, optional
        The array to read, if a file from MATLAB or Octave has several.
    delimiter : str, optional
        The one character that separates the cells. By default it is found from the text.
    decimal : str, optional
        The decimal mark, ``"."`` or ``","``. It settles whether 1,234 is about one or a thousand.
    comments : bool, optional
        Whether a row that begins with ``#``, ``%`` or ``//`` is a comment, rather than a name.
    encoding : str, optional
        The encoding of the text, such as ``"cp1250"``. By default it is recognized, or guessed.
    skiprows, skipfooter : int
        How many lines of the file, or rows of the sheet, to leave out at its top and at its bottom.

    Returns
    -------
    numpy.ndarray
        One number for each agent, to be used as the start ``x0``.

    Raises
    ------
    ValueError
        If a name is missing, unknown or repeated, or a value is no finite number. Also if the file
        can be read in two ways, and then the error names the argument that settles it.
    FileNotFoundError
        If there is no such file. This error is a ValueError too.

    Notes
    -----
    Each guess is logged as a warning, to the logger ``zoomlib``.

    Examples
    --------
    >>> import zoomlib as zl
    >>> from pathlib import Path
    >>> _ = Path("links.csv").write_text("from,to\\nlab,hall\\nhall,roof\\n")
    >>> _ = Path("readings.csv").write_text("name,value\\nroof,12.5\\nlab,21\\nhall,18\\n")
    >>> net = zl.read_network("links.csv")
    >>> zl.read_values("readings.csv", net).tolist()
    [21.0, 18.0, 12.5]
    """
    require_network(net)
    skiprows = checks.integer("skiprows", skiprows, least=0)
    skipfooter = checks.integer("skipfooter", skipfooter, least=0)
    source = Source(path, encoding)
    known = _spellings([*map(str, net.nodes), *net.left_out])
    may_be_turned = column is None and names is None

    @cache
    def load(skiprows: int, skipfooter: int) -> Table:
        options = formats.Options(variable, sheet, delimiter, comments, skiprows, skipfooter)
        table = formats.load_table(source, options, known)
        if delimiter is None and (other := _decimal_commas(table, known, len(net))):
            table = formats.load_table(source, options._replace(delimiter=other), known)
        return table

    def read(skiprows: int, skipfooter: int, names: Any, column: Any) -> Floats:
        table = load(skiprows, skipfooter)

        def reading() -> Floats:
            upright = _upright(table, known, len(net)) if may_be_turned else table
            return _read(upright, net, known, decimal, names, column)

        return margins.offering_skips(table, reading)

    return asking(
        read,
        names=names,
        column=column,
        skiprows=skiprows,
        skipfooter=skipfooter,
    )


def _read(
    table: Table, net: Network, known: Mapping[str, str], decimal: Any, names: Any, column: Any
) -> Floats:
    """Read a table that has a row for each agent, or raise a `Question`."""
    source = table.source
    agents = [str(node) for node in net.nodes]
    heads = headings.recognizer(table, (column, names), partial(_headed, known))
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
            cells = "cells" if width > 1 else "cell"
            raise body.fault(i, f"expected {width} {cells}, got {checks.listing(row)}")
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
    """Whether `row` has the usual headings of a table of values."""
    if len(row) > 2 and counts_rows(row[1:]) and not (row[0] in known or is_number(row[0])):
        return not any(cell in known for cell in row)  # a column for each year, say
    names_first = word(row[0]) in headings.NAMES and not is_number(row[-1])
    return names_first or not VALUES.isdisjoint(map(word, row))


def _spellings(agents: list[str]) -> dict[str, str]:
    """Map each way to write an agent to its name: accents may be composed, and 1 may be 1.0."""
    known = {unicodedata.normalize(form, name): name for name in agents for form in ("NFC", "NFD")}
    return known | dict(zip(whole_numbers(agents), agents, strict=True)) | {a: a for a in agents}


def _names(body: Table, i: int, known: Mapping[str, str]) -> list[str]:
    """Return column `i`, with each agent's name spelt as the network spells it."""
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
        labels = row if row[0] else row[1:]
        numbered = headings.numbers_columns(labels) and len(labels) == agents
        if (across > max(down, agents / 2) or (numbered and agents > 2)) and len(row) > 1:
            return _turned(table, i, known, agents, named=across > agents / 2)
    return table


def _turned(table: Table, i: int, known: Container[str], agents: int, named: bool) -> Table:
    """Make columns of row `i` and the values below it. Unless `named`, keep only the values."""
    if len(table.rows) > i + 2:
        raise table.fault(
            i + 2, "there is a column for each agent, but several rows of values. Keep one."
        )
    headings.note_titles(table, i)
    labels, values = table.rows[i : i + 2]
    if table.quoted and len(values) > len(labels):
        values = values[1:]  # R puts no heading over the row's own name
    rows: list[Row] = list(zip(labels, values + ("",) * len(labels), strict=False))
    if not named:
        rows = [(value,) for label, value in rows if label]
    elif labels[0] not in known and (not labels[0] or len(labels) > agents):
        rows = rows[1:]  # the row's own label
    return Table(table.source, rows, [table.lines[i + 1]] * len(rows), table.delimiter)


def _name_column(body: Table, known: Mapping[str, str], column: object) -> int | None:
    """Return the column that names the agents, or None if the values come with no names."""
    taken = None if column is None else body.find("column", column)
    spare = [i for i in range(min(body.span, SAMPLE)) if i != taken]
    agents = set(known.values())
    matching = []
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
    """Return the column of values, or ask. Each test narrows the choice, unless none passes it."""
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
    """Return values that came with no names, and note which agents they go to."""
    if len(numbers) != len(agents):
        raise body.source.fault(
            f"it has {len(numbers):,} values for {len(agents):,} agents. "
            "Give one for each, or add a column of names."
        )
    note = f"It names no agents, so its values go in order to {checks.listing(agents)}."
    if counts_rows(agents):
        body.source.tell(note)
    else:
        body.source.assume(note)
    return numbers
