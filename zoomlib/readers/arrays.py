"""Adjacency matrices in Matrix Market, NumPy and MATLAB files."""

import io
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from tokenize import TokenError
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from zoomlib import checks
from zoomlib.network import MOST_AGENTS, MOST_LINKS
from zoomlib.readers.source import Found, Source

MOST_DENSE = 10_000  # rows of a matrix that is stored in full
MOST_UNPACKED = 2**30


def read_mtx(source: Source) -> Found:
    # Blank lines stay, so that SciPy's line numbers are the file's.
    text = "\n".join(" ".join(line.split()) for line in io.StringIO(source.text(), newline=None))
    banner, _, rest = text.lstrip("\n").partition("\n")
    banner = re.sub(r"^%+matrixmarket", "%%MatrixMarket", banner.lower())
    rest = re.sub(r"(?<=\d),(?=\d)", ".", rest)
    data = f"{banner}\n{rest}\n".encode()
    with _malformed(source, "Matrix Market"):
        rows, columns, entries, layout, *_ = scipy.io.mminfo(io.BytesIO(data))
    _check_shape(source, (rows, columns), dense=layout == "array")
    if layout != "array" and entries > min(MOST_LINKS, len(data)):
        raise source.fault(
            f"it declares {entries:,} entries, over the limit of {MOST_LINKS:,} or its own length"
        )
    with _malformed(source, "Matrix Market"):
        matrix = scipy.io.mmread(io.BytesIO(data), spmatrix=False)
    return _found(source, matrix, first_name=1)


def read_npy(source: Source) -> Found:
    stream = io.BytesIO(source.data())
    formats = np.lib.format
    with _malformed(source, ".npy"):
        old = formats.read_magic(stream) == (1, 0)
        shape, _, kind = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(
            stream
        )
    if kind.kind not in "biuf":
        raise source.fault(
            "it must hold plain numbers; pickled objects are never loaded. Save A.astype(float)."
        )
    _check_shape(source, shape, dense=True)
    stream.seek(0)
    with _malformed(source, ".npy"):
        matrix = np.load(stream, allow_pickle=False)
    return _found(source, matrix, first_name=0)


def read_mat(source: Source, variable: str | None) -> Found:
    data = source.data()
    if data.startswith(b"MATLAB 7.3"):
        raise source.fault(
            "MATLAB's version 7.3 is not supported. Save it with save('A.mat', 'A', '-v7')."
        )
    with _malformed(source, "MATLAB"):
        unpacked = _unpacked_size(data)
        listed = [] if unpacked > MOST_UNPACKED else scipy.io.whosmat(io.BytesIO(data))
    if unpacked > MOST_UNPACKED:
        raise source.fault(f"it unpacks to more than the limit of {MOST_UNPACKED >> 30} GiB")
    plain = {
        name: (shape, kind)
        for name, shape, kind in listed
        if re.fullmatch(r"double|single|logical|sparse|u?int\d+", kind)
    }
    square = [
        name for name, (shape, _) in plain.items() if len(shape) == 2 and shape[0] == shape[1] > 1
    ]
    choices = [variable] if variable is not None else square or list(plain)
    if len(choices) != 1 or choices[0] not in plain:
        raise source.fault(
            f"it holds {checks.listing(name for name, *_ in listed) or 'nothing'}. "
            "Name the adjacency matrix with variable=. If it lies in a struct or a cell, "
            "save it as a variable of its own."
        )
    shape, kind = plain[name := choices[0]]
    _check_shape(source, shape, dense=kind not in ("sparse", "logical"))
    if len(listed) > 1:
        source.notes.append(f"Read the variable {name!r}, and no other.")
    with _malformed(source, "MATLAB"):
        matrix = scipy.io.loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name]
        if sparse.issparse(matrix):
            matrix.check_format(full_check=True)
    return _found(source, matrix, first_name=1)


def _unpacked_size(data: bytes) -> int:
    """Add up the sizes that a version 5 file's compressed variables declare."""
    order = {b"IM": "<u4", b"MI": ">u4"}.get(data[126:128])
    at, total = 128, 0
    while order and at + 8 <= len(data):
        kind, size = map(int, np.frombuffer(data, order, 2, at))
        if kind == 15:
            tag = zlib.decompressobj().decompress(data[at + 8 : at + 1024], 8)
            total += int(np.frombuffer(tag, order, 2)[1])
        at += 8 + size
    return total


@contextmanager
def _malformed(source: Source, kind: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError, OSError, EOFError, OverflowError, TokenError,
            NotImplementedError, zlib.error, scipy.io.matlab.MatReadError) as error:  # fmt: skip
        problem = re.sub(r"^Line", "line", str(error))
        raise source.fault(f"not a valid {kind} file: {problem}") from None


def _check_shape(source: Source, shape: tuple[int, ...], dense: bool) -> None:
    limit = MOST_DENSE if dense else MOST_AGENTS
    if max(shape, default=0) > limit:
        raise source.fault(f"it declares the shape {shape}, over the limit of {limit:,} rows")
    if len(shape) != 2 or shape[0] != shape[1] or math.prod(shape) == 0:
        raise source.fault(
            f"the matrix must be square, got shape {shape}. Save edges or positions as CSV."
        )


def _found(source: Source, matrix: Any, first_name: int) -> Found:
    values = matrix.data if sparse.issparse(matrix) else matrix
    if not np.isfinite(values).all():
        raise source.fault("the matrix holds NaN or infinity. Write 0 for no link.")
    if ((values != 0) & (values != 1)).any():
        source.notes.append("Entries only mark links: their sizes are not used.")
    names = [str(i + first_name) for i in range(matrix.shape[0])]
    return Found(names, sparse.coo_array(matrix != 0), directed=True)
