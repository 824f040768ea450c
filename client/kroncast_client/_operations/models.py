"""Fits, and what a fitted model holds."""

from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from kroncast_client._flow import Flow, offload
from kroncast_client._operations import jobs, resources
from kroncast_client._options import ModelOptions, model_fields
from kroncast_client._results.base import Result
from kroncast_client._results.coefficients import Coefficients
from kroncast_client._results.resources import Dataset, Model
from kroncast_client._session import Call, Session, key_or_new


def fit(
    session: Session,
    dataset: Dataset | str,
    *,
    train_size: int | None = None,
    alias: str | None = None,
    refit_every: int | None = None,
    wait: bool = True,
    timeout: float | None = None,
    idempotency_key: str | None = None,
    **options: Unpack[ModelOptions],
) -> Flow[Model]:
    """Fit a matrix autoregression to a dataset.

    Parameters
    ----------
    dataset : Dataset or str
        The dataset, or its id.
    train_size : int, optional
        Number of leading time steps to train on. Default: all.
    alias : str, optional
        A name, such as "sales", that methods which read a model take in place of its id. It
        means the most recently submitted model of that alias that has succeeded.
    refit_every : int, optional
        With an `alias`: the service queues this fit again after so many new time steps, and
        after any other change to the data. It keeps the latest five of these refits.
    wait : bool, default=True
        Whether to wait for the job. If false, pass the result to the method `wait` later.
    timeout : float, optional
        Maximum number of seconds to wait. Default: no limit.
    idempotency_key : str, optional
        Calls with the same key take effect once, even from different processes. Default: a new
        key, which makes this call's own retries safe.
    **options : ModelOptions
        The estimator and its settings. The usual ones are `method` (default "auto"), `lags`
        and `preprocess`.

    Returns
    -------
    Model
        The fitted model, with a summary in `result`. With ``wait=False``, the job as
        submitted.

    Raises
    ------
    NotFoundError
        If there is no such dataset.
    InvalidRequestError
        If an option is invalid or does not apply to `method`, or the series is too short.
    RateLimitError
        If too many jobs are queued.
    JobFailedError, JobCancelledError
        If the job fails or is cancelled.
    JobTimeoutError
        If the job has not finished after `timeout` seconds. It keeps running.

    Warns
    -----
    KroncastWarning
        If the fit is doubtful: for example, it did not converge or is explosive.

    Examples
    --------
    >>> banded = client.fit(dataset, method="banded", lags=[1, 2], bandwidths=(1, 1))
    >>> banded.status, banded.result.lags, banded.result.stable
    ('succeeded', [1, 2], True)
    """
    fields = {**model_fields(options), "train_size": train_size}
    if alias is not None or refit_every is not None:
        fields |= {"alias": alias, "refit_every": refit_every}
    model = yield from jobs.submit(session, Model, dataset, fields, idempotency_key)
    return (yield from jobs.wait(session, model, timeout=timeout)) if wait else model


def refit(
    session: Session,
    model: Model | str,
    *,
    wait: bool = True,
    timeout: float | None = None,
    idempotency_key: str | None = None,
) -> Flow[Model]:
    """Fit a new model with the same options and alias, on all of the dataset as it is now.

    Parameters
    ----------
    model : Model or str
        The model, or its id or alias.
    wait : bool, default=True
        Whether to wait for the job.
    timeout : float, optional
        Maximum number of seconds to wait. Default: no limit.
    idempotency_key : str, optional
        Calls with the same key take effect once. Default: a new key.

    Returns
    -------
    Model
        The new model. Its alias, if it has one, means it as soon as it has succeeded.

    Raises
    ------
    NotFoundError
        If there is no such model.
    InvalidRequestError, RateLimitError, JobFailedError, JobCancelledError, JobTimeoutError
        As in `fit`.

    Examples
    --------
    >>> early = client.fit(dataset, method="als", train_size=60, alias="example")
    >>> client.refit("example").shape, early.shape
    ((120, 2, 3), (60, 2, 3))
    """
    path = resources.path_of(Model, model, "refit")
    new = yield from session.fetch(
        Model, Call("POST", path, None, None, key_or_new(idempotency_key))
    )
    return (yield from jobs.wait(session, new, timeout=timeout)) if wait else new


def coefficients(session: Session, model: Model | str) -> Flow[Coefficients]:
    """Download a fitted model's coefficient matrices and preprocessing parameters.

    Parameters
    ----------
    model : Model or str
        The model, or its id or alias.

    Returns
    -------
    Coefficients
        Each of its `terms` has a `lag`, `A` of shape (p1, p1) and `B` of shape (p2, p2).

    Raises
    ------
    NotFoundError
        If there is no such model.
    ConflictError
        If its fit has not succeeded.

    Examples
    --------
    >>> term = client.coefficients(model).terms[0]
    >>> term.lag, term.A.shape, term.B.shape
    (1, (2, 2), (3, 3))
    >>> np.allclose(term.A @ values[-1] @ term.B.T, client.forecast(model).mean[0])
    True
    """
    return session.fetch(Coefficients, Call("GET", resources.path_of(Model, model, "coefficients")))


def diagnostics(session: Session, model: Model | str) -> Flow[dict[str, Any]]:
    """Download the diagnostics of a fit.

    Parameters
    ----------
    model : Model or str
        The model, or its id or alias.

    Returns
    -------
    dict
        With these keys, each None where it does not apply to the method:

        - "convergence": the change in the estimate at each iteration.
        - "bands": each row's bandwidth, and the BIC that selected it.
        - "penalties": the Lasso penalties, and the curves that selected them.
        - "residuals": the autocorrelation of the one-step residuals.
        - "holdout": one-step scores of the method and the baselines on held-out steps.
        - "selection": the candidates that "auto" compared, with scores and weights.
        - "combination": the forecasts that "auto" combines, each with its share.
        - "screening": a list of the spikes, shocks, level shifts and inactive stretches that
          were found, each with its "kind", "start", "end", "cells" and "value".

    Raises
    ------
    NotFoundError
        If there is no such model.
    ConflictError
        If its fit has not succeeded.

    Examples
    --------
    >>> client.diagnostics(model)["convergence"]["tol"]
    1e-06
    """
    call = Call("GET", resources.path_of(Model, model, "diagnostics"))
    return (yield from session.fetch(Result, call)).model_dump()


def report(
    session: Session, model: Model | str, path: str | PathLike[str] | None = None
) -> Flow[str]:
    """Download a model's report: its accuracy, forecast, coefficients and diagnostics.

    Parameters
    ----------
    model : Model or str
        The model, or its id or alias.
    path : str or path-like, optional
        A file to save the report to, replacing any that exists. Default: it is not saved.

    Returns
    -------
    str
        One self-contained HTML page.

    Raises
    ------
    NotFoundError
        If there is no such model.
    ConflictError
        If its fit has not succeeded.
    OSError
        If `path` cannot be written.

    Examples
    --------
    >>> html = client.report(model, "report.html")
    >>> "<html" in html
    True
    """
    response = yield from session.send(Call("GET", resources.path_of(Model, model, "report")))
    if path is not None:
        yield from offload(Path(path).expanduser().write_bytes, response.content)
    return response.text


def get_model(session: Session, model: Model | str) -> Flow[Model]:
    """Fetch the current state of a model, without waiting for its fit.

    Parameters
    ----------
    model : Model or str
        The model, or its id or alias.

    Returns
    -------
    Model
        Its `status` and `progress` and, once the fit has succeeded, its `result`.

    Raises
    ------
    NotFoundError
        If there is no such model.
    """
    return resources.get(session, Model, model)


def list_models(
    session: Session,
    dataset: Dataset | str | None = None,
    *,
    status: str | None = None,
    alias: str | None = None,
    limit: int | None = None,
) -> Flow[list[Model]]:
    """List the models of the API key's workspace.

    Parameters
    ----------
    dataset : Dataset or str, optional
        List only those of this dataset. Default: of all datasets.
    status : {"queued", "running", "succeeded", "failed", "cancelled"}, optional
        List only those with this status. Default: any.
    alias : str, optional
        List only those with this alias, failed refits included. Default: any.
    limit : int, optional
        Maximum number to return. Default: all.

    Returns
    -------
    list of Model
        Newest first.

    Raises
    ------
    InvalidRequestError
        If `status` is not one of those listed.
    """
    return jobs.list_jobs(session, Model, dataset, status, limit, alias=alias)


def delete_model(session: Session, model: Model | str) -> Flow[None]:
    """Delete a model, stopping its fit if that has not finished.

    Parameters
    ----------
    model : Model or str
        The model, or its id.

    Raises
    ------
    NotFoundError
        If there is no such model.
    """
    return resources.delete(session, Model, model)
