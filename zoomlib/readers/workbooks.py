"""Excel workbooks, through openpyxl."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from zoomlib import checks
from zoomlib.readers.numerals import is_number
from zoomlib.readers.source import MOST_BYTES, Source
from zoomlib.readers.table import MOST_ROWS, Row, Table

MOST_CELLS = 64_000_000  # blank ones included: about what a text table of the largest size holds


def read_workbook(source: Source, sheet: str | None) -> Table:
    data = source.data()
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > MOST_BYTES:
            raise source.fault(f"it unpacks to more than the limit of {MOST_BYTES >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not use
            return _table(source, data, None if sheet is None else str(sheet))
    except Exception as error:  # openpyxl passes on whatever a damaged file causes
        if source.owns(error):
            raise
        raise source.fault(
            f"not a valid Excel workbook ({error}). Save it as a CSV edge list, or as .xlsx."
        ) from None


def _table(source: Source, data: bytes, sheet: str | None) -> Table:
    book, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
        for computed in (True, False)
    )
    filled = [page.title for page in book.worksheets if any(map(any, _rows(source, page)))]
    tables = [title for title in filled if any(map(_is_data, _rows(source, book[title])))]
    if sheet is None and len(tables or filled) == 1:  # the others hold only remarks
        sheet = (tables or filled)[0]
    if sheet not in filled:
        raise source.fault(
            f"its sheets with data are {checks.listing(filled) or 'none'}. Name one with sheet=."
        )
    rows, lines = [], []
    both = zip(_rows(source, book[sheet]), _rows(source, formulas[sheet]), strict=True)
    for line, (row, typed) in enumerate(both, 1):
        if sum(map(bool, typed)) > sum(map(bool, row)) and not any('""' in c for c in typed):
            raise source.fault("a formula has no stored result. Open and save it in Excel.", line)
        if row:
            rows.append(row)
            lines.append(line)
    source.notes.append(f"Read the sheet {sheet!r}.")
    return Table(source, rows, lines, delimiter=";").tidied()


def _is_data(row: Row) -> bool:
    return sum(map(bool, row)) > 1 or any(map(is_number, row))


def _rows(source: Source, page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # the size that a sheet declares may be wrong, or vast
    cells = 0
    for line, values in enumerate(page.iter_rows(values_only=True)):
        if (cells := cells + len(values)) > MOST_CELLS or line >= MOST_ROWS:
            raise source.fault(
                f"it is over the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells"
            )
        row = ["" if value is None else str(value).strip() for value in values]
        while row and not row[-1]:
            row.pop()
        yield tuple(row)
