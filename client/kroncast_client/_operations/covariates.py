"""A dataset's covariates."""

from collections.abc import Mapping
from typing import Any, Unpack

from kroncast_client._flow import Flow
from kroncast_client._inputs.encoding import Data, encode_covariates
from kroncast_client._inputs.grid import Axes, Labels
from kroncast_client._operations import datasets, resources
from kroncast_client._options import ReadOptions
from kroncast_client._results.covariates import Covariates
from kroncast_client._results.resources import Dataset
from kroncast_client._session import Call, Session


def add_covariates(
    session: Session,
    dataset: Dataset | str,
    data: Data | Mapping[str, Any] | Covariates,
    *,
    times: Labels | None = None,
    rows: Labels | None = None,
    columns: Labels | None = None,
    overwrite: bool = False,
    idempotency_key: str | None = None,
    dry_run: bool = False,
    **options: Unpack[ReadOptions],
) -> Flow[Dataset]:
    """Add or extend values that are known in advance, such as prices or a weather forecast.

    They are matched by time, and by whichever labels the data has: data without labels holds for
    the whole grid. Values of steps that have not been observed yet may be replaced freely.

    Parameters
    ----------
    dataset : Dataset or str
        The dataset, or its id.
    data : dict of str to array-like, path, file, bytes, DataFrame, xarray object or Covariates
        Arrays by name, shaped (n,) or (n, p1 or 1, p2 or 1), of numbers, flags or text; or a
        table with a column of times, any columns of labels, and a column for each covariate.
    times : iterable of length n, optional
        Times of plain arrays. Default: the dates that index them, if they are pandas Series, and
        otherwise from the dataset's first step on.
    rows, columns : iterable of length p1 and p2, optional
        Labels of plain arrays' rows and columns. Default: the dataset's, in its order.
    overwrite : bool, default=False
        Whether values of steps that have been observed may be replaced.
    idempotency_key : str, optional
        Calls with the same key take effect once, even from different processes. Default: a new
        key, which makes this call's own retries safe.
    dry_run : bool, default=False
        Store nothing, and return a `DatasetPreview` with the `changes` that would be made.
    **options : ReadOptions
        How to read the data, as in `upload`. `covariates` picks some of a table's columns.

    Returns
    -------
    Dataset
        The dataset at its new `revision`, whose `covariates` say how far each one reaches.

    Raises
    ------
    NotFoundError
        If there is no such dataset.
    InvalidRequestError
        If the service cannot use the data or an option, the data exceeds a limit, or it needs
        `overwrite`.
    TypeError, ValueError
        If `data` is none of the above, or an array is ragged.
    OSError
        If the file cannot be read.

    Warns
    -----
    KroncastWarning
        For each warning that the dataset did not have before.

    Examples
    --------
    >>> shop = client.upload(values)
    >>> client.add_covariates(shop, {"promotion": np.arange(126) % 5 == 0}).covariates
    [<Covariate 'promotion': until 125>]
    """
    before = yield from datasets.get_dataset(session, dataset)
    path, axes = resources.path_of(Dataset, before, "covariates"), Axes(times, rows, columns)
    query = {**options, "overwrite": overwrite or None, "dry_run": dry_run or None}
    after = yield from datasets.send(
        session, path, data, axes, query, idempotency_key, encode_covariates
    )
    resources.emit_warnings(warning for warning in after.warnings if warning not in before.warnings)
    return after


def covariates(
    session: Session, dataset: Dataset | str, *, revision: int | None = None
) -> Flow[Covariates]:
    """Download a dataset's covariates, with their times and labels.

    Parameters
    ----------
    dataset : Dataset or str
        The dataset, or its id.
    revision : int, optional
        An earlier revision, which the service keeps for a day by default. Default: the latest.

    Returns
    -------
    Covariates
        Each one's values, from the dataset's first step on.

    Raises
    ------
    NotFoundError
        If there is no such dataset, or the revision is no longer kept.

    Examples
    --------
    >>> shop = client.upload(values, covariates={"price": np.linspace(3, 4, 126)})
    >>> client.covariates(shop).covariates["price"].shape
    (126, 1, 1)
    """
    path = resources.path_of(Dataset, dataset, "covariates")
    return session.fetch(Covariates, Call("GET", path, {"revision": revision}))
