"""From a file to a table, or straight to a network where its format leaves nothing to weigh."""

from collections.abc import Container
from typing import NamedTuple

from zoomlib.readers.source import Found, Source, if_given
from zoomlib.readers.table import Table
from zoomlib.readers.text import read_text

TEXTS = {"", ".csv", ".tsv", ".tab", ".txt", ".text", ".dat", ".edges", ".edgelist", ".edge", ".el",
         ".ncol", ".adj", ".adjlist", ".pos", ".xy"}  # fmt: skip
GRAPHS = {".gml", ".graphml", ".xml"}
ARRAYS = {".npy", ".mat"}
WORKBOOKS = {".xlsx", ".xlsm"}
KNOWN = TEXTS | GRAPHS | ARRAYS | WORKBOOKS | {".mtx"}


class Options(NamedTuple):
    """Those arguments of `read_network` and `read_values` that say how to open a file."""

    variable: str | None
    sheet: str | None
    delimiter: str | None
    comments: bool | None
    skiprows: int = 0
    skipfooter: int = 0


def load(
    source: Source, options: Options, square: bool = True, known: Container[str] = ()
) -> Table | Found:
    """Open the file. A stored array is a network if it is `square`, and a table otherwise."""
    suffix = source.path.suffix.lower()
    margins = options.skiprows, options.skipfooter
    if options.sheet is not None and suffix not in WORKBOOKS:
        raise source.fault("sheet= is for an Excel workbook, and this is none")
    text = None
    if suffix not in KNOWN - TEXTS or (suffix == ".mat" and source.is_text()):
        text = source.text()
    is_octave = text is not None and "\n# type: " in text[:1000]
    if not (is_octave or (suffix == ".mat" and text is None)):
        source.unused(variable=options.variable)
    if text is not None and not is_octave:
        return read_text(source, text, options.delimiter, options.comments, known, *margins)
    source.unused(delimiter=options.delimiter, comments=options.comments)
    if suffix in WORKBOOKS:
        from zoomlib.readers.workbooks import read_workbook

        return read_workbook(source, options.sheet, *margins)
    stored = _load_stored(source, options, square, text)
    if isinstance(stored, Table):
        return stored.without_margins(*margins)
    source.unused(skiprows=if_given(options.skiprows), skipfooter=if_given(options.skipfooter))
    return stored


def _load_stored(source: Source, options: Options, square: bool, text: str | None) -> Table | Found:
    """Open a graph or an array. Its `text` is given if Octave wrote it."""
    suffix = source.path.suffix.lower()
    if suffix in GRAPHS:
        from zoomlib.readers import graphs

        return graphs.read_gml(source) if suffix == ".gml" else graphs.read_graphml(source)
    from zoomlib.readers import arrays, matlab

    if suffix == ".mtx":
        return arrays.read_mtx(source)
    if suffix == ".npy":
        return arrays.interpret(source, arrays.read_npy(source), square, first_name=0)
    if text is None:
        stored = matlab.read_mat(source, options.variable, square)
    else:
        stored = matlab.read_octave(source, text, options.variable, square)
    if isinstance(stored, Table):
        return stored
    return arrays.interpret(source, stored, square, first_name=1)


def load_table(source: Source, options: Options, known: Container[str]) -> Table:
    """Open a file of values, and refuse it unless it is a table."""
    if source.path.suffix.lower() not in (".xls", ".ods", ".json", ".pkl"):
        table = load(source, options, square=False, known=known)
        if isinstance(table, Table):
            return table
    raise source.fault("values must be a table. Save them as CSV or .xlsx.")
