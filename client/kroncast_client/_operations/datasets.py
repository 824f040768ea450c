"""Uploads and datasets."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from datetime import date
from typing import Any, Unpack

from kroncast_client._errors import warn
from kroncast_client._flow import Flow, offload
from kroncast_client._inputs.body import Body
from kroncast_client._inputs.covariates import unused_numbers
from kroncast_client._inputs.encoding import Data, default_name, encode, names_in
from kroncast_client._inputs.grid import Axes, Labels, quote_all
from kroncast_client._inputs.zones import zone_of
from kroncast_client._operations import resources
from kroncast_client._options import ReadOptions, time_text
from kroncast_client._results.resources import Dataset, DatasetPreview
from kroncast_client._results.series import Series
from kroncast_client._session import Call, Session, key_or_new

_Encoder = Callable[[Any, Axes, Mapping[str, Any], ExitStack], tuple[Body, dict[str, Any]]]


def upload(
    session: Session,
    data: Data,
    *,
    name: str | None = None,
    times: Labels | None = None,
    rows: Labels | None = None,
    columns: Labels | None = None,
    idempotency_key: str | None = None,
    dry_run: bool = False,
    **options: Unpack[ReadOptions],
) -> Flow[Dataset]:
    """Store a matrix time series as a dataset.

    Parameters
    ----------
    data : path, file, bytes, array-like of shape (T, p1, p2), DataFrame, xarray object or Series
        A file in any format that the service reads; an array by time, row and column, with
        NaN or a mask for missing values; a long, panel or wide pandas or polars frame; an
        xarray DataArray or Dataset; or the result of `values`.
    name : str, optional
        A name for the dataset. Default: that of the file or DataArray, if any.
    times : iterable of length T, optional
        Times of a plain array: dates, numbers or text. Default: 0, 1, 2, ...
    rows, columns : iterable of length p1 and p2, optional
        Labels of a plain array's rows and columns. Default: "0", "1", "2", ...
    idempotency_key : str, optional
        Calls with the same key take effect once, even from different processes. Default: a new
        key, which makes this call's own retries safe.
    dry_run : bool, default=False
        Store nothing, and return a `DatasetPreview` of how the data is read.
    **options : ReadOptions
        How to read the data, where the service cannot infer it. The usual ones are `time`,
        `row`, `column` and `value`, which name the columns or dimensions that hold each.
        `covariates` names those that are known in advance, or gives them as arrays.

    Returns
    -------
    Dataset
        The dataset's id, shape, labels and time range, without its values.

    Raises
    ------
    InvalidRequestError
        If the service cannot use the data or an option, or the data exceeds a limit.
    TypeError, ValueError
        If `data` is not a series of numbers, or has labels of its own and `times`, `rows` or
        `columns` is given.
    OSError
        If the file cannot be read.

    Warns
    -----
    KroncastWarning
        If the service had to assume something about the data, or found it suspicious.

    Examples
    --------
    >>> import pandas as pd
    >>> months = pd.date_range("2015-01-01", periods=120, freq="MS")
    >>> monthly = client.upload(values, times=months, name="sales")
    >>> monthly.shape, monthly.frequency, monthly.season_length
    ((120, 2, 3), 'P1M', 12)
    >>> client.upload(values, times=months, frequency="P1Y", duplicates="sum", dry_run=True).shape
    (10, 2, 3)
    """
    query = {"name": default_name(data) if name is None else name, **options}
    query["dry_run"] = dry_run or None
    query["timezone"] = query.get("timezone") or zone_of(data, times)
    path, axes = resources.collection(Dataset), Axes(times, rows, columns)
    dataset = yield from send(session, path, data, axes, query, idempotency_key)
    resources.emit_warnings(dataset.warnings)
    # The service says the same of what it reads itself, but a pivoted frame reaches it as a grid.
    pivoted = dataset.reading.get("format") == "npz"
    if pivoted and (unused := (yield from offload(unused_numbers, data, options))):
        message = (
            f"The column {quote_all(unused)} holds numbers but was not read. If they are known in "
            "advance, as a price is, name them as `covariates` to forecast with them."
        )
        warn(message, "possible_covariates")
    return dataset


def append(
    session: Session,
    dataset: Dataset | str,
    data: Data,
    *,
    times: Labels | None = None,
    rows: Labels | None = None,
    columns: Labels | None = None,
    overwrite: bool = False,
    new_labels: bool = False,
    idempotency_key: str | None = None,
    dry_run: bool = False,
    **options: Unpack[ReadOptions],
) -> Flow[Dataset]:
    """Add time steps to a dataset or correct stored ones, matching by time and label.

    A value that equals the stored one, or is missing, changes nothing, so the data may overlap
    the dataset. Either all of it is stored or none. The dataset's models then forecast from the
    new data, without being refitted.

    Parameters
    ----------
    dataset : Dataset or str
        The dataset, or its id.
    data : array-like of shape (n, p1, p2) or (p1, p2), or anything that `upload` takes
        The n time steps, or a single one.
    times : iterable of length n, optional
        Times of a plain array. Default: the steps directly after the dataset's end.
    rows, columns : iterable of length p1 and p2, optional
        Labels of a plain array's rows and columns. Default: the dataset's, in its order.
    overwrite : bool, default=False
        Whether stored values may be replaced. Missing ones are filled in either way.
    new_labels : bool, default=False
        Whether unknown rows and columns are added. Their other time steps are missing.
    idempotency_key : str, optional
        Calls with the same key take effect once, even from different processes. Default: a new
        key, which makes this call's own retries safe.
    dry_run : bool, default=False
        Store nothing, and return a `DatasetPreview` with the `changes` that would be made.
    **options : ReadOptions
        How to read the data, as in `upload`.

    Returns
    -------
    Dataset
        The dataset at its new `revision`, with the `changes` that this call made.

    Raises
    ------
    NotFoundError
        If there is no such dataset.
    InvalidRequestError
        If the service cannot use the data or an option, the data exceeds a limit, or it needs
        `overwrite` or `new_labels`.
    TypeError, ValueError
        If `data` is not a series of numbers, or has labels of its own and `times`, `rows` or
        `columns` is given.
    OSError
        If the file cannot be read.

    Warns
    -----
    KroncastWarning
        For each warning that the dataset did not have before.

    Examples
    --------
    >>> growing = client.upload(values[:100])
    >>> client.append(growing, values[100]).shape
    (101, 2, 3)
    >>> later = client.append(growing, values[99:102] + 1, times=[99, 100, 101], overwrite=True)
    >>> later.changes.steps_added, later.changes.overwritten
    (1, 12)
    """
    # A dataset keeps its warnings, and only the new ones concern this call.
    before = yield from get_dataset(session, dataset)
    path, axes = resources.path_of(Dataset, before, "observations"), Axes(times, rows, columns)
    switches = {"overwrite": overwrite, "new_labels": new_labels, "dry_run": dry_run}
    query = {**options, **{name: True for name, on in switches.items() if on}}
    if before.reading.get("absent") == "zero" and not query.get("absent"):
        # A frame is then sent with its lines, and not as a grid.
        query["absent"] = "zero"
    if along := names_in(data, [covariate.name for covariate in before.covariates]):
        query.setdefault("covariates", along)
    after = yield from send(session, path, data, axes, query, idempotency_key)
    resources.emit_warnings(warning for warning in after.warnings if warning not in before.warnings)
    return after


def remove_observations(
    session: Session, dataset: Dataset | str, start: date | str | float
) -> Flow[Dataset]:
    """Remove a dataset's latest time steps, such as those of an upload with a mistyped year.

    Parameters
    ----------
    dataset : Dataset or str
        The dataset, or its id.
    start : date, datetime, str or number
        The first time to remove. Wholly missing steps just before it go too.

    Returns
    -------
    Dataset
        The dataset at its new `revision`, with the `changes` that this call made.

    Raises
    ------
    NotFoundError
        If there is no such dataset.
    InvalidRequestError
        If `start` is not a time of the dataset's kind, or fewer than 2 steps would be left.

    Examples
    --------
    >>> client.remove_observations(client.upload(values), 100).shape
    (100, 2, 3)
    """
    path = resources.path_of(Dataset, dataset, "observations")
    return session.fetch(Dataset, Call("DELETE", path, {"start": time_text(start)}))


def send(
    session: Session,
    path: str,
    data: Any,
    axes: Axes,
    options: Mapping[str, Any],
    key: str | None,
    encoder: _Encoder = encode,
) -> Flow[Dataset]:
    with ExitStack() as files:
        body, query = yield from offload(encoder, data, axes, options, files)
        reply: type[Dataset] = DatasetPreview if query.get("dry_run") else Dataset
        return (yield from session.fetch(reply, Call("POST", path, query, body, key_or_new(key))))


def values(
    session: Session, dataset: Dataset | str, *, revision: int | None = None
) -> Flow[Series]:
    """Download a dataset's values, with their times and labels.

    Parameters
    ----------
    dataset : Dataset or str
        The dataset, or its id.
    revision : int, optional
        An earlier revision, which the service keeps for a day by default. Default: the latest.

    Returns
    -------
    Series
        Its `values` have shape (T, p1, p2), with NaN where missing.

    Raises
    ------
    NotFoundError
        If there is no such dataset, or the revision is no longer kept.

    Examples
    --------
    >>> series = client.values(dataset)
    >>> series.values.shape, series.rows
    ((120, 2, 3), ['north', 'south'])
    """
    path = resources.path_of(Dataset, dataset, "values")
    return session.fetch(Series, Call("GET", path, {"revision": revision}))


def get_dataset(session: Session, dataset: Dataset | str) -> Flow[Dataset]:
    """Fetch the current state of a dataset.

    Parameters
    ----------
    dataset : Dataset or str
        The dataset, or its id.

    Returns
    -------
    Dataset
        Its shape, labels and time range, without its values.

    Raises
    ------
    NotFoundError
        If there is no such dataset.
    """
    return resources.get(session, Dataset, dataset)


def list_datasets(session: Session, *, limit: int | None = None) -> Flow[list[Dataset]]:
    """List the datasets of the API key's workspace.

    Parameters
    ----------
    limit : int, optional
        Maximum number of datasets to return. Default: all.

    Returns
    -------
    list of Dataset
        Newest first.

    Raises
    ------
    APIError
        If the service answers with an error.
    """
    return resources.list_all(session, Dataset, limit)


def delete_dataset(
    session: Session, dataset: Dataset | str, *, cascade: bool = False
) -> Flow[None]:
    """Delete a dataset.

    Parameters
    ----------
    dataset : Dataset or str
        The dataset, or its id.
    cascade : bool, default=False
        Whether to delete its models and backtests too.

    Raises
    ------
    NotFoundError
        If there is no such dataset.
    ConflictError
        If it has models or backtests and `cascade` is false.
    """
    return resources.delete(session, Dataset, dataset, cascade=cascade)
