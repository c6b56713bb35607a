"""MATLAB's binary files, and the text that Octave saves by default."""

import io
import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from zoomlib import checks
from zoomlib.readers.arrays import check_size, malformed
from zoomlib.readers.source import Source
from zoomlib.readers.text import read_text

MOST_UNPACKED = 2**30
COMPRESSED = 15  # MATLAB's code for a compressed variable
RESAVE = "Save it with save('A.mat', 'A', '-v7')."
OCTAVE_VARIABLE = re.compile(
    r"^# name: (\w+)\s+# type: ([^\r\n]+)((?:\s+# (?!name)\w+: \d+)*)", re.M
)


def read_mat(source: Source, variable: str | None, square: bool) -> Any:
    data = source.data()
    if data.startswith((b"MATLAB 7.3", b"Octave-1-", b"\x89HDF", b"\x1f\x8b")):
        raise source.fault(f"this version of the format is not supported. {RESAVE}")
    with malformed(source, "MATLAB"):
        unpacked = _unpacked_size(data)
        if unpacked > MOST_UNPACKED:
            raise source.fault(f"it unpacks to more than the limit of {MOST_UNPACKED >> 30} GiB")
        listed = _variables(data)
    kinds = {name: kind for name, _, kind in listed}
    plain = re.compile(r"double|single|logical|sparse|u?int\d+")
    shapes = {name: shape if plain.fullmatch(kind) else None for name, shape, kind in listed}
    name = _pick(source, shapes, variable, square)
    check_size(source, shapes[name] or (), dense=kinds[name] not in ("sparse", "logical"))
    with malformed(source, "MATLAB"):
        matrix = scipy.io.loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name]
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    return matrix


def _variables(data: bytes) -> list[Any]:
    """List each variable's name, shape and type. SciPy cannot list an object, such as a graph."""
    try:
        return list(scipy.io.whosmat(io.BytesIO(data)))
    except TypeError:
        listed = []
        for _, alone in scipy.io.matlab.varmats_from_mat(io.BytesIO(data)):
            with suppress(TypeError):
                listed += scipy.io.whosmat(alone)
        return [*listed, ("an object", (), "object")]


def read_octave(source: Source, text: str, variable: str | None, square: bool) -> Any:
    """Return a sparse or square matrix, or else the variable's rows as a table."""
    found = {match[1]: match for match in OCTAVE_VARIABLE.finditer(text)}
    if any(re.search("struct|cell", match[2]) for match in found.values()):
        raise source.fault(f"it holds a struct or a cell. {RESAVE}")
    shapes: dict[str, Any] = {}
    for name, match in found.items():
        sizes = dict(re.findall(r"(rows|columns): (\d+)", match[3]))
        plain = len(sizes) == 2 and re.fullmatch(
            r"(sparse )?(bool |float )?matrix", match[2].strip()
        )
        shapes[name] = (int(sizes["rows"]), int(sizes["columns"])) if plain else None
    name = _pick(source, shapes, variable, square)
    match = found[name]
    end = text.find("# name: ", match.end())
    rows = text[match.end() : end if end > 0 else None]
    is_sparse = "sparse" in match[2]
    check_size(source, shapes[name], dense=not is_sparse)
    is_square = square and shapes[name][0] == shapes[name][1]
    if not (is_sparse or (is_square and source.path.suffix.lower() == ".mat")):
        return read_text(source, "\n" * text.count("\n", 0, match.end()) + rows, " ", None)
    with malformed(source, "Octave"):
        numbers = np.fromstring(re.sub(r"\bNA\b", "nan", rows), sep=" ")
        if not is_sparse:
            return numbers.reshape(shapes[name])
        source.limit_links(len(numbers) // 3)
        i, j, values = numbers.reshape(-1, 3).T
        return sparse.coo_array((values, (i.astype(int) - 1, j.astype(int) - 1)), shapes[name])


def _pick(source: Source, shapes: Mapping[str, Any], variable: str | None, square: bool) -> str:
    """Return the variable to read. `shapes` has None for those that are no plain arrays."""
    plain = [name for name, shape in shapes.items() if shape and len(shape) == 2]
    large = [name for name in plain if max(shapes[name]) > 1]
    fitting = [name for name in large if (shapes[name][0] == shapes[name][1]) == square]
    choices = [variable] if variable is not None else fitting or large or plain
    if len(choices) != 1 or choices[0] not in plain:
        raise source.fault(
            f"it holds {checks.listing(shapes) or 'nothing'}. Name a matrix with variable=. "
            f"If it lies in a struct or a cell, make it a variable of its own. {RESAVE}"
        )
    if len(shapes) > 1:
        source.notes.append(f"Read the variable {choices[0]!r}, and no other.")
    return choices[0]


def _unpacked_size(data: bytes) -> int:
    """Add up the sizes that a version 5 file's compressed variables declare."""
    order = {b"IM": "<u4", b"MI": ">u4"}.get(data[126:128])
    at = 128  # the length of the file's header
    total = 0
    while order and at + 8 <= len(data):
        kind, size = map(int, np.frombuffer(data, order, 2, at))
        if kind == COMPRESSED:
            tag = zlib.decompressobj().decompress(data[at + 8 : at + 1024], 8)
            total += int(np.frombuffer(tag, order, 2)[1])
        at += 8 + size
    return total
