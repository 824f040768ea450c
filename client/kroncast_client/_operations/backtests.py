"""Backtests: out-of-sample comparisons of models."""

from collections.abc import Mapping, Sequence
from typing import Any

from kroncast_client._flow import Flow
from kroncast_client._operations import jobs, resources
from kroncast_client._options import Axis, as_list, model_fields
from kroncast_client._results.resources import Backtest, Dataset
from kroncast_client._session import Session


def backtest(
    session: Session,
    dataset: Dataset | str,
    models: Sequence[str | Mapping[str, object]] = ("auto",),
    *,
    train_size: int | None = None,
    horizon: int = 1,
    step: int = 1,
    refit: bool = False,
    levels: Sequence[float] = (),
    season_length: int | None = None,
    sum_over: Axis | Sequence[Axis] = (),
    wait: bool = True,
    timeout: float | None = None,
    idempotency_key: str | None = None,
) -> Flow[Backtest]:
    """Score models and baselines out of sample, by rolling-origin evaluation.

    The baselines are "naive" (the last value), "mean", "ar" (an autoregression for each cell)
    and, if the series has a season, "seasonal_naive".

    Parameters
    ----------
    dataset : Dataset or str
        The dataset, or its id.
    models : sequence of str or dict, default=("auto",)
        The models to compare. Each is the name of a method, or a dict of `ModelOptions` that
        may also hold a "name" for its scores.
    train_size : int, optional
        Number of leading time steps to train on; later ones are scored. Default: four fifths
        of the dataset.
    horizon : int, default=1
        Number of time steps to forecast from each origin.
    step : int, default=1
        Number of time steps between origins.
    refit : bool, default=False
        Whether to fit again at each origin, on all steps before it.
    levels : sequence of float, default=()
        Levels, in percent, of the prediction intervals whose coverage to measure.
    season_length : int, optional
        Number of time steps in a season, for the baselines and for models that give none.
        Default: `Dataset.season_length`.
    sum_over : {"rows", "columns", "time"} or sequence of them, default=()
        Score the sums along these axes in place of the cells.
    wait : bool, default=True
        Whether to wait for the job. If false, pass the result to the method `wait` later.
    timeout : float, optional
        Maximum number of seconds to wait. Default: no limit.
    idempotency_key : str, optional
        Calls with the same key take effect once, even from different processes. Default: a new
        key, which makes this call's own retries safe.

    Returns
    -------
    Backtest
        The finished backtest, with its scores in `result`. With ``wait=False``, the job as
        submitted.

    Raises
    ------
    NotFoundError
        If there is no such dataset.
    InvalidRequestError
        If an option is invalid, or too few steps are left to train on or to score.
    RateLimitError
        If too many jobs are queued.
    JobFailedError, JobCancelledError
        If the job fails or is cancelled.
    JobTimeoutError
        If the job has not finished after `timeout` seconds. It keeps running.

    Warns
    -----
    KroncastWarning
        If a model's fit or the scores are doubtful.

    Examples
    --------
    >>> two_lags = {"name": "two lags", "method": "als", "lags": [1, 2]}
    >>> scores = client.backtest(dataset, ["als", two_lags], horizon=3).to_pandas()
    >>> scores.columns.tolist()
    ['rmse', 'mae', 'rmsse', 'pmse', 'pmae']
    >>> bool(scores.loc["two lags", "rmse"] < scores.loc["naive", "rmse"])
    True
    """
    each: list[Any] = [models] if isinstance(models, Mapping) else as_list(models)
    fields = {
        "models": [{"method": m} if isinstance(m, str) else model_fields(m) for m in each],
        "train_size": train_size,
        "horizon": horizon,
        "step": step,
        "refit": refit,
        "levels": as_list(levels),
        "season_length": season_length,
        "sum_over": as_list(sum_over) or None,
    }
    job = yield from jobs.submit(session, Backtest, dataset, fields, idempotency_key)
    return (yield from jobs.wait(session, job, timeout=timeout)) if wait else job


def get_backtest(session: Session, backtest: Backtest | str) -> Flow[Backtest]:
    """Fetch the current state of a backtest, without waiting for it.

    Parameters
    ----------
    backtest : Backtest or str
        The backtest, or its id.

    Returns
    -------
    Backtest
        Its `status` and `progress` and, once it has succeeded, its `result`.

    Raises
    ------
    NotFoundError
        If there is no such backtest.
    """
    return resources.get(session, Backtest, backtest)


def list_backtests(
    session: Session,
    dataset: Dataset | str | None = None,
    *,
    status: str | None = None,
    limit: int | None = None,
) -> Flow[list[Backtest]]:
    """List the backtests of the API key's workspace.

    Parameters
    ----------
    dataset : Dataset or str, optional
        List only those of this dataset. Default: of all datasets.
    status : {"queued", "running", "succeeded", "failed", "cancelled"}, optional
        List only those with this status. Default: any.
    limit : int, optional
        Maximum number to return. Default: all.

    Returns
    -------
    list of Backtest
        Newest first.

    Raises
    ------
    InvalidRequestError
        If `status` is not one of those listed.
    """
    return jobs.list_jobs(session, Backtest, dataset, status, limit)


def delete_backtest(session: Session, backtest: Backtest | str) -> Flow[None]:
    """Delete a backtest, stopping it if it has not finished.

    Parameters
    ----------
    backtest : Backtest or str
        The backtest, or its id.

    Raises
    ------
    NotFoundError
        If there is no such backtest.
    """
    return resources.delete(session, Backtest, backtest)
