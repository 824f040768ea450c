"""Uploads and datasets."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any, Unpack

from kroncast_client._flow import Flow, work
from kroncast_client._inputs.encoding import Data, default_name, encode
from kroncast_client._inputs.grid import Axes, Labels
from kroncast_client._operations import resources
from kroncast_client._options import ReadOptions
from kroncast_client._results.grids import Series
from kroncast_client._results.resources import Dataset
from kroncast_client._session import Call, Session, once


def upload(
    session: Session,
    data: Data,
    *,
    name: str | None = None,
    times: Labels | None = None,
    rows: Labels | None = None,
    columns: Labels | None = None,
    idempotency_key: str | None = None,
    **options: Unpack[ReadOptions],
) -> Flow[Dataset]:
    """Stores a series of matrices.

    Args:
        data: A path, an open file or bytes; an array of time × rows × columns, with NaN or a mask
            where values are missing; a pandas or polars frame; or an xarray array.
        name: By default that of the file or of the xarray array.
        times, rows, columns: An array's labels. By default positions from 0.
        idempotency_key: Makes a call that is repeated, even by another process, take effect once.
        options: How to read the data. `time`, `row`, `column` and `value` name the columns, index
            levels or dimensions that hold each. None is needed unless a refusal names it.
    """
    query = {"name": default_name(data) if name is None else name, **options}
    path, axes = resources.collection(Dataset), Axes(times, rows, columns)
    dataset = yield from _send(session, path, data, axes, query, idempotency_key)
    resources.pass_on(dataset.warnings)
    return dataset


def append(
    session: Session,
    dataset: Dataset | str,
    data: Data,
    *,
    times: Labels | None = None,
    rows: Labels | None = None,
    columns: Labels | None = None,
    idempotency_key: str | None = None,
    **options: Unpack[ReadOptions],
) -> Flow[Dataset]:
    """Adds later time steps, matched by label, and returns the longer dataset.

    Takes what `upload` takes, or a single matrix. Steps without times follow on directly. The
    dataset's models then forecast from the new end, without a refit.
    """
    # A dataset keeps its warnings, and only the new ones concern this call.
    before = yield from get_dataset(session, dataset)
    path, axes = resources.address(Dataset, before, "observations"), Axes(times, rows, columns)
    after = yield from _send(session, path, data, axes, options, idempotency_key)
    resources.pass_on(caveat for caveat in after.warnings if caveat not in before.warnings)
    return after


def _send(
    session: Session, path: str, data: Data, axes: Axes, options: Mapping[str, Any], key: str | None
) -> Flow[Dataset]:
    with ExitStack() as files:
        body, query = yield from work(encode, data, axes, options, files)
        return (yield from session.fetch(Dataset, Call("POST", path, query, body, once(key))))


def values(session: Session, dataset: Dataset | str) -> Flow[Series]:
    """Downloads a dataset's values, with their times and labels."""
    return session.fetch(Series, Call("GET", resources.address(Dataset, dataset, "values")))


def get_dataset(session: Session, dataset: Dataset | str) -> Flow[Dataset]:
    """A dataset as it is now, without its values."""
    return resources.get(session, Dataset, dataset)


def list_datasets(session: Session, *, limit: int | None = None) -> Flow[list[Dataset]]:
    """All datasets, newest first, or the newest `limit`."""
    return resources.list_all(session, Dataset, limit)


def delete_dataset(
    session: Session, dataset: Dataset | str, *, cascade: bool = False
) -> Flow[None]:
    """Deletes a dataset. If models or backtests use it, `cascade` must allow them to go too."""
    return resources.delete(session, Dataset, dataset, cascade=cascade)
