"""NumPy's .npy and .npz. Headers are checked before any array is made, and nothing is unpickled."""

import io
import math
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from app.reading.context import Draft, ReadContext
from app.reading.formats.containers import check_archive
from app.reading.layout.grid.arrays import AXIS_NAMES, Arrays, arrange, choose_variable, texts
from app.reading.options import listed
from app.series import ReadError

FORMAT = "a NumPy array"

_COVARIATE = "covariate_"


def read(data: bytes, context: ReadContext) -> Draft:
    if not data.startswith(b"PK"):
        context.record(format="npy")
        return arrange(Arrays(_load(io.BytesIO(data), "The array", context)), context)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_archive(archive, context)

        def member(name: str) -> NDArray[Any]:
            with archive.open(f"{name}.npy") as file:
                return _load(file, f"The array `{name}`", context)

        shapes = {}
        for path in archive.namelist():
            with archive.open(path) as file:
                shapes[path.removesuffix(".npy")] = _header(file)[0]
        named = listed(context.options.covariates, shapes)
        covariates = {
            name.removeprefix(_COVARIATE): member(name)
            for name in shapes
            if name.startswith(_COVARIATE) or name in named
        }
        others = {
            n: shape for n, shape in shapes.items() if not (n.startswith(_COVARIATE) or n in named)
        }
        variable = None if context.covariates_only else choose_variable(others, context)
        context.record(format="npz", value=[variable] if variable else [])
        axes: dict[str, Any] = {
            axis: texts(member(name), name)
            for axis, names in AXIS_NAMES.items()
            for name in reversed(names)
            if name in shapes
        }
        values = member(variable) if variable else np.empty(0)
        return arrange(Arrays(values, **axes, covariates=covariates), context)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else None
    shape, _, dtype = (read_header or npy.read_array_header_2_0)(file)
    return shape, dtype


def _load(file: IO[bytes], what: str, context: ReadContext) -> NDArray[Any]:
    shape, dtype = _header(file)
    if dtype.hasobject:
        raise ReadError(
            f"{what} holds Python objects, and pickles are never loaded. Save values with "
            "astype(float) and labels with astype(str)."
        )
    context.check_values(math.prod(shape), what)
    context.check_bytes(math.prod(shape) * dtype.itemsize, what)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
