"""MATLAB's .mat, up to version 7."""

import io
import math
import struct
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

from app.reading.context import Draft, ReadContext
from app.reading.layout.grid.arrays import AXIS_NAMES, Arrays, arrange, choose_variable, texts
from app.reading.times.parsed import within
from app.series import ReadError

FORMAT = "a MATLAB file"

_HEADER, _COMPRESSED, _CHUNK = 128, 15, 2**10
_NOT_NUMBERS = ("char", "cell", "struct", "object", "function", "opaque", "sparse", "unknown")
# MATLAB's datenum of 1970-01-01, and those of the years 1800 to 2200.
_EPOCH, _DATENUMS = 719_529, (657_438, 803_535)


def read(data: bytes, context: ReadContext) -> Draft:
    if data.startswith(b"MATLAB 7.3"):
        raise ReadError("MATLAB 7.3 files are not read. Save it with save(..., '-v7').")
    _check_size(data, context)
    found = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(data))}
    shapes = {n: shape for n, (shape, kind) in found.items() if kind not in _NOT_NUMBERS}
    variable = choose_variable({n: s for n, s in shapes.items() if not n.startswith("__")}, context)
    names = {axis: name for axis, known in AXIS_NAMES.items() for name in known if name in found}
    for name in (variable, *names.values()):
        context.check_values(math.prod(found[name][0]), f"The variable `{name}`")
    loaded = loadmat(io.BytesIO(data), variable_names=[variable, *names.values()])
    context.record(format="mat", value=[variable])
    axes: dict[str, Any] = {axis: _texts(loaded[name], name) for axis, name in names.items()}
    arrays = Arrays(loaded[variable], **axes)
    return arrange(_time_first(arrays, context), context)


def _check_size(data: bytes, context: ReadContext) -> None:
    """Each variable is compressed on its own, and does not say how large it is."""
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    start, total = _HEADER, 0
    while start + tag.size <= len(data):
        kind, size = tag.unpack_from(data, start)
        start += tag.size + size
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            for at in range(start - size, min(start, len(data)), _CHUNK):
                total += len(stream.decompress(data[at : min(at + _CHUNK, start)]))
                context.check_bytes(total, "Decompressed, the file")


def _texts(array: Any, name: str) -> list[str]:
    if array.dtype == object:
        return ["".join(_texts(item, name)) for item in array.ravel()]
    timed = array.dtype.kind in "fiu" and name in AXIS_NAMES["times"]
    if timed and within(array, *_DATENUMS):
        array = np.rint((array.astype(float) - _EPOCH) * 86_400).astype("M8[s]")
    # MATLAB holds whole numbers as doubles too.
    return [t.removesuffix(".0") if array.dtype.kind == "f" else t for t in texts(array, name)]


def _time_first(arrays: Arrays, context: ReadContext) -> Arrays:
    """MATLAB drops a last axis of length one, and its users often put time last."""
    values = arrays.values
    if context.options.time or context.onto:
        return arrays
    if values.ndim == 2:
        tall = arrays.rows is not None and len(arrays.rows) == values.shape[1]
        return replace(arrays, values=values[:, :, None] if tall else values[:, None, :])
    if values.ndim == 3 and arrays.times is not None:
        if len(values) != len(arrays.times) == values.shape[2]:
            return replace(arrays, values=values.transpose(2, 0, 1))
    elif values.ndim == 3 and values.shape[2] > 2 * max(values.shape[:2]):
        raise ReadError(
            f"The values have the shape {values.shape}, so time may well be their last axis. "
            "Set `time=2` if it is, or `time=0` if it is the first."
        )
    return arrays
