"""Comparisons out of sample."""

from collections.abc import Mapping, Sequence
from typing import Any

from kroncast_client._flow import Flow
from kroncast_client._operations import jobs, resources
from kroncast_client._options import listed, model_fields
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
    wait: bool = True,
    timeout: float | None = None,
    idempotency_key: str | None = None,
) -> Flow[Backtest]:
    """Scores models against each other and the baselines, on steps that they were not fitted to.

    Args:
        models: Each a method, or a dict of the options of `fit` that may hold a `name` too.
        train_size: The steps before the first forecast; later ones are scored.
        horizon: How many steps ahead to forecast from each origin.
        step: The distance between origins.
        refit: Fit again at each origin, on all steps before it.
        levels: The prediction intervals whose coverage to measure, in percent.
        season_length: For the seasonal baseline. By default the dataset's.
        wait, timeout, idempotency_key: As for `fit`.
    """
    each: list[Any] = [models] if isinstance(models, Mapping) else listed(models)
    fields = {
        "models": [{"method": m} if isinstance(m, str) else model_fields(m) for m in each],
        "train_size": train_size,
        "horizon": horizon,
        "step": step,
        "refit": refit,
        "levels": listed(levels),
        "season_length": season_length,
    }
    job = yield from jobs.submit(session, Backtest, dataset, fields, idempotency_key)
    return (yield from jobs.wait(session, job, timeout=timeout)) if wait else job


def get_backtest(session: Session, backtest: Backtest | str) -> Flow[Backtest]:
    """A backtest as it is now, whether or not it has ended."""
    return resources.get(session, Backtest, backtest)


def list_backtests(
    session: Session,
    dataset: Dataset | str | None = None,
    *,
    status: str | None = None,
    limit: int | None = None,
) -> Flow[list[Backtest]]:
    """Backtests, newest first: all, or those of a `dataset`, with a `status`, up to a `limit`."""
    return jobs.list_jobs(session, Backtest, dataset, status, limit)


def delete_backtest(session: Session, backtest: Backtest | str) -> Flow[None]:
    """Deletes a backtest, and stops it if it has not ended."""
    return resources.delete(session, Backtest, backtest)
