"""How a model has fared since its training."""

from datetime import date

from kroncast_client._flow import Flow
from kroncast_client._operations import resources
from kroncast_client._options import time_text
from kroncast_client._results.base import ServiceWarning
from kroncast_client._results.resources import Model
from kroncast_client._results.watching import Anomalies, Anomaly, AnomalyPage, Performance
from kroncast_client._session import Call, Session

_PAGE_SIZE = 1000


def anomalies(
    session: Session,
    model: Model | str,
    *,
    level: float = 99.9,
    start: date | str | float | None = None,
    limit: int | None = None,
) -> Flow[Anomalies]:
    """List the observations that lie outside their one-step prediction interval.

    Parameters
    ----------
    model : Model or str
        The model, or its id or alias.
    level : float, default=99.9
        Level of the interval, in percent.
    start : date, datetime, str or number, optional
        The first time to look at. Default: the first after training.
    limit : int, optional
        Maximum number to return. Default: all.

    Returns
    -------
    Anomalies
        Latest first.

    Raises
    ------
    NotFoundError
        If there is no such model.
    ConflictError
        If its fit has not succeeded.
    InvalidRequestError
        If `level` or `limit` is out of range, or `start` is not a time of the dataset's kind.

    Warns
    -----
    KroncastWarning
        If a covariate had no value at the step of an anomaly, which may be all that is wrong.

    Examples
    --------
    >>> spiked = values.copy()
    >>> spiked[-1, 0, 2] += 30
    >>> watched = client.fit(client.upload(spiked), method="als", train_size=100)
    >>> latest = client.anomalies(watched).items[0]
    >>> latest.time, latest.row, latest.column
    (119, '0', '2')
    """
    found: list[Anomaly] = []
    warnings: list[ServiceWarning] = []
    query: dict[str, object] = {"level": level, "start": time_text(start)}
    while True:
        query["limit"] = _PAGE_SIZE if limit is None else min(limit - len(found), _PAGE_SIZE)
        call = Call("GET", resources.path_of(Model, model, "anomalies"), dict(query))
        page = yield from session.fetch(AnomalyPage, call)
        found += page.items
        warnings += [each for each in page.warnings if each not in warnings]
        # By its id from here on, because an alias may move between two pages.
        model, query["cursor"] = page.model_id, page.next_cursor
        if page.next_cursor is None or len(found) == limit:
            resources.emit_warnings(warnings)
            return Anomalies(model_id=model, items=found, warnings=warnings)


def performance(
    session: Session, model: Model | str, *, start: date | str | float | None = None
) -> Flow[Performance]:
    """Score a model's one-step forecasts of the time steps since its training.

    Parameters
    ----------
    model : Model or str
        The model, or its id or alias.
    start : date, datetime, str or number, optional
        The first time to score. Default: the first after training.

    Returns
    -------
    Performance
        Its `rmsse` beside the `expected_rmsse`, its `bias`, its `coverage` and the `worst_cells`.

    Raises
    ------
    NotFoundError
        If there is no such model.
    ConflictError
        If its fit has not succeeded.
    InvalidRequestError
        If `start` is not a time of the dataset's kind.

    Warns
    -----
    KroncastWarning
        If the model is stale, its data has been revised, or a covariate has gaps.

    Examples
    --------
    >>> scores = client.performance(client.fit(dataset, method="als", train_size=100))
    >>> scores.steps, scores.to_pandas().columns.tolist()
    (20, ['rmse', 'rmsse', 'bias'])
    >>> figure = scores.plot()
    """
    path = resources.path_of(Model, model, "performance")
    scores = yield from session.fetch(Performance, Call("GET", path, {"start": time_text(start)}))
    resources.emit_warnings(scores.warnings)
    return scores
