"""Any data as the body of an upload: files as they are, and what is in memory as `.npz`."""

import codecs
import io
import shutil
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from kroncast_client._inputs.body import Body
from kroncast_client._inputs.covariates import as_arrays, own_times
from kroncast_client._inputs.frames import as_table
from kroncast_client._inputs.grid import Axes, Grid, from_array, is_a, time_texts
from kroncast_client._inputs.pivot import pivot
from kroncast_client._inputs.table import AmbiguousLayout
from kroncast_client._inputs.xarrays import from_xarray, split_covariates
from kroncast_client._options import Layout, as_list
from kroncast_client._results.covariates import Covariates
from kroncast_client._results.series import Series

InMemory: TypeAlias = ArrayLike | Sequence[Any] | Series
Data: TypeAlias = str | PathLike[str] | bytes | IO[bytes] | IO[str] | io.IOBase | InMemory

_MAX_BYTES_IN_MEMORY = 32 * 2**20
_MAX_NAME_LENGTH = 200
_FRAME_AS_CSV = {"delimiter": "comma", "encoding": "utf-8", "header_line": 1}


def encode(
    data: Any, axes: Axes, options: Mapping[str, Any], files: ExitStack
) -> tuple[Body, dict[str, Any]]:
    """The body, and the options that are left for the service. `files` closes what is opened."""
    query = {name: value for name, value in options.items() if value is not None}
    check_axes(data, axes)
    if is_file(data):
        return Body(_seekable(data, files)), _with_names_only(query)
    file = _temporary_file(files)
    table = as_table(data)
    try:
        if table and "covariates" in query:
            raise AmbiguousLayout("The frame's columns have more roles than a grid can hold.")
        data, covariates = _apart(data, query)
        grid = pivot(table, query) if table else to_grid(data, axes, query)
    except AmbiguousLayout:
        assert table is not None
        table.write_csv(file)
        query = _FRAME_AS_CSV | _with_names_only(query)
    else:
        _write_npz(file, grid, covariates, values=grid.values)
        query.pop("covariates", None)
        # For a plain array, the same options give axis numbers, and those are the service's.
        if is_labelled(data):
            query = {name: v for name, v in query.items() if name not in Layout.__annotations__}
        query = {"calendar": grid.calendar} | query
    file.seek(0)
    return Body(file), query


def encode_covariates(
    data: Any, axes: Axes, options: Mapping[str, Any], files: ExitStack
) -> tuple[Body, dict[str, Any]]:
    """The same for covariates that come without values."""
    query = _with_names_only({name: value for name, value in options.items() if value is not None})
    check_axes(data, axes)
    if is_file(data):
        return Body(_seekable(data, files)), query
    if isinstance(data, Covariates):
        data, axes = data.covariates, Axes(data.times, data.rows, data.columns)
    file = _temporary_file(files)
    labelled = is_a(data, "xarray", "DataArray", "Dataset")
    if table := as_table(data.to_dataframe() if labelled else data):
        table.write_csv(file)
        query = _FRAME_AS_CSV | query
    elif isinstance(data, Mapping):
        axes = axes._replace(times=own_times(data)) if axes.times is None else axes
        _write_npz(file, from_array([], axes), data)
    else:
        raise TypeError(
            f"A {type(data).__name__} cannot be read as covariates. Give a dict of arrays by "
            "name, a frame, an xarray object or a file."
        )
    file.seek(0)
    return Body(file), query


def _with_names_only(query: dict[str, Any]) -> dict[str, Any]:
    if isinstance(query.get("covariates"), Mapping):
        raise TypeError(
            "For a file or a frame, `covariates` names its columns. Send arrays afterwards, with "
            "`add_covariates`."
        )
    return query


def _apart(data: Any, query: Mapping[str, Any]) -> tuple[Any, Mapping[str, Any]]:
    """The data without its covariates, and those as arrays."""
    given = query.get("covariates", {})
    if isinstance(given, Mapping):
        return data, given
    if not is_a(data, "xarray", "Dataset"):
        raise TypeError("For an array, `covariates` is a dict of arrays by name.")
    return split_covariates(data, as_list(given), query)


def to_grid(data: Any, axes: Axes, layout: Mapping[str, Any]) -> Grid:
    """The grid of anything in memory but a frame."""
    if isinstance(data, Series):
        return Grid(data.values, time_texts(data.times), data.rows, data.columns)
    if is_labelled(data):
        return from_xarray(data, layout)
    if not isinstance(data, Sequence) and not hasattr(data, "__array__"):
        raise TypeError(
            f"A {type(data).__name__} cannot be read as a series. Give a path, an open file, "
            "an array of time × rows × columns, a pandas or polars frame, or an xarray array."
        )
    return from_array(data, axes)


def names_in(data: Any, names: Sequence[str]) -> list[str]:
    """Those of the names that are columns of a frame, or variables of an xarray Dataset."""
    if is_a(data, "polars", "DataFrame", "LazyFrame"):
        data = data.collect_schema().names()
    elif not (is_a(data, "pandas", "DataFrame") or is_a(data, "xarray", "Dataset")):
        return []
    return [name for name in names if name in data]


def is_file(data: object) -> bool:
    # A frame answers to `read` if it has a column of that name.
    return isinstance(data, str | PathLike | bytes | bytearray) or (
        not is_labelled(data) and hasattr(data, "read")
    )


def is_labelled(data: object) -> bool:
    return (
        isinstance(data, Series)
        or is_a(data, "pandas", "DataFrame", "Series")
        or is_a(data, "polars", "DataFrame", "LazyFrame")
        or is_a(data, "xarray", "DataArray", "Dataset")
    )


def check_axes(data: object, axes: Axes) -> None:
    given = [name for name, labels in axes._asdict().items() if labels is not None]
    if given and (is_file(data) or is_labelled(data)):
        raise TypeError(
            f"`{given[0]}` labels a plain array, and this data has its own labels. To say where "
            f"it holds them, use `{given[0][:-1]}`."
        )


def default_name(data: Any) -> str | None:
    """A file's or an xarray array's. JSON may hold a name, which one given here would replace."""
    name = ""
    if is_a(data, "xarray", "DataArray") and data.name is not None:
        name = str(data.name)
    elif isinstance(data, str | PathLike):
        path = Path(Path(data).name.removesuffix(".gz"))
        name = "" if path.suffix.lower() == ".json" else path.stem
    return (name.strip()[:_MAX_NAME_LENGTH] or None) if name.isprintable() else None


def _seekable(source: Any, files: ExitStack) -> IO[bytes]:
    if isinstance(source, bytes | bytearray):
        return io.BytesIO(source)
    if isinstance(source, str | PathLike):
        source = files.enter_context(Path(source).expanduser().open("rb"))
    file: IO[Any] = source
    is_text = isinstance(file.read(0), str)
    if not is_text and hasattr(file, "seekable") and file.seekable():
        return file
    # A pipe can be read only once, and a retry must send the same bytes.
    copy = _temporary_file(files)
    if is_text:
        shutil.copyfileobj(file, codecs.getwriter("utf-8")(copy))
    else:
        shutil.copyfileobj(file, copy)
    copy.seek(0)
    return copy


def _temporary_file(files: ExitStack) -> IO[bytes]:
    return files.enter_context(SpooledTemporaryFile(_MAX_BYTES_IN_MEMORY))


def _write_npz(file: IO[bytes], grid: Grid, covariates: Mapping[str, Any], **others: Any) -> None:
    """The grid's labels, the covariates and any `others`."""
    labels = {"times": grid.times, "rows": grid.rows, "columns": grid.columns}
    arrays: dict[str, Any] = {k: np.array(v, dtype=str) for k, v in labels.items() if v is not None}
    arrays |= {f"covariate_{name}": array for name, array in as_arrays(covariates).items()}
    np.savez(file, **others, **arrays)
