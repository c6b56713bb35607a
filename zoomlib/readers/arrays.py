"""Arrays in Matrix Market and NumPy files."""

import io
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from tokenize import TokenError
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from zoomlib.network import MOST_AGENTS
from zoomlib.readers.numerals import Stored
from zoomlib.readers.source import MOST_LINKS, FileFault, Found, Source
from zoomlib.readers.table import Row, Table

MOST_DENSE = 10_000  # rows of a matrix that is stored in full


def read_mtx(source: Source) -> Found:
    text = re.sub(r"\r\n?", "\n", source.text())
    banner, _, rest = text.lstrip().partition("\n")
    banner = re.sub(r"^%+matrixmarket", "%%MatrixMarket", " ".join(banner.lower().split()))
    # Blank lines stay, so that SciPy's line numbers are the file's.
    rest = re.sub(r"(?m)^[^\S\n]+|[^\S\n]+$", "", rest.replace("\t", " "))
    rest = re.sub(r"(?<=\d),(?=\d)", ".", rest)
    sizes = re.search(r"(?m)^[^%\n].*", rest)
    if "coordinate" in banner and not (sizes and re.fullmatch(r"\d+ +\d+ +\d+", sizes[0])):
        raise source.fault(
            "its size line is missing, or is inside a comment. "
            "Above the entries, put a line with the numbers of rows, columns and entries."
        )
    data = f"{banner}\n{rest}\n".encode()
    del text, rest, sizes
    with malformed(source, "Matrix Market"):
        rows, columns, entries, layout, *_ = scipy.io.mminfo(io.BytesIO(data))
    check_size(source, (rows, columns), dense=layout == "array")
    if rows != columns or not rows:
        raise source.fault(f"the matrix must be square, got shape {rows, columns}")
    if layout != "array" and entries > min(MOST_LINKS, len(data)):
        raise source.fault(
            f"it declares {entries:,} entries, over the limit of {MOST_LINKS:,} or its own length"
        )
    with malformed(source, "Matrix Market"):
        matrix = scipy.io.mmread(io.BytesIO(data), spmatrix=False)
    return _found(source, matrix, first_name=1)


def read_npy(source: Source) -> Any:
    stream = io.BytesIO(source.data())
    formats = np.lib.format
    with malformed(source, ".npy"):
        old = formats.read_magic(stream) == (1, 0)
        shape, _, kind = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(
            stream
        )
    if kind.kind not in "biuf":
        raise source.fault(
            "it must hold plain numbers; pickled objects are never loaded. Save A.astype(float)."
        )
    check_size(source, shape, dense=True)
    stream.seek(0)
    with malformed(source, ".npy"):
        return np.load(stream, allow_pickle=False)


@contextmanager
def malformed(source: Source, kind: str) -> Iterator[None]:
    """Turn whatever a parser raises into an error that names the file and its `kind`."""
    try:
        yield
    except (ValueError, TypeError, LookupError, OSError, EOFError, OverflowError, TokenError,
            NotImplementedError, zlib.error, scipy.io.matlab.MatReadError) as error:  # fmt: skip
        if isinstance(error, FileFault):
            raise
        problem = re.sub(r"^Line", "line", str(error))
        raise source.fault(f"not a valid {kind} file: {problem}") from None


def check_size(source: Source, shape: tuple[int, ...], dense: bool) -> None:
    """Refuse a declared shape that is too large, before any memory is set aside for it."""
    narrow = len(shape) == 1 or math.prod(shape) <= 4 * MOST_AGENTS  # a table of edges, say
    limit = MOST_DENSE if dense and not narrow else MOST_AGENTS
    if max(shape, default=0) > limit:
        raise source.fault(f"it declares the shape {shape}, over the limit of {limit:,} rows")


def interpret(source: Source, array: Any, square: bool, first_name: int) -> Table | Found:
    """Return a square array as a network, if `square`, and a narrow one as a table."""
    shape = array.shape
    if array.dtype.kind not in "biuf" and not (square and len(set(shape)) == 1):
        raise source.fault("it must hold real numbers")
    if len(shape) == 2 and shape[0] == shape[1] > 0 and (square or sparse.issparse(array)):
        return _found(source, array, first_name)
    if sparse.issparse(array) or len(shape) not in (1, 2) or not 0 < array.size <= 4 * MOST_AGENTS:
        raise source.fault(f"the matrix must be square, got shape {shape}")
    rows = array.reshape(-1, 1) if len(shape) == 1 or shape[0] == 1 else array
    written = cache(Stored.of)
    # Adding 0 turns True and False into 1 and 0.
    cells: list[Row] = [tuple(map(written, (row + 0).tolist())) for row in rows]
    return Table(source, cells, range(1, len(cells) + 1), delimiter=" ")


def _found(source: Source, matrix: Any, first_name: int) -> Found:
    values = matrix.data if sparse.issparse(matrix) else matrix
    if values.dtype.kind in "fc" and not (finite := np.isfinite(values)).all():
        values[~finite] = 0
        source.notes.append("Read as no link: the entries that are infinite or NaN.")
    source.limit_links(int(np.count_nonzero(values)))
    if sparse.issparse(matrix):
        entries = sparse.coo_array(matrix)
        entries.sum_duplicates()
        entries.eliminate_zeros()
    else:
        where = matrix.nonzero()
        entries = sparse.coo_array((matrix[where] * 1.0, where), matrix.shape)
    names = [str(i + first_name) for i in range(matrix.shape[0])]
    how = f"a {len(names)} × {len(names)} matrix"
    return Found(names, entries, directed=True, how=how, matrix=True)
