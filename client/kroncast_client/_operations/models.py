"""Fits, and what a fitted model holds."""

from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from kroncast_client._flow import Flow, work
from kroncast_client._operations import jobs, resources
from kroncast_client._options import ModelOptions, model_fields
from kroncast_client._results.base import Result
from kroncast_client._results.coefficients import Coefficients
from kroncast_client._results.resources import Dataset, Model
from kroncast_client._session import Call, Session


def fit(
    session: Session,
    dataset: Dataset | str,
    *,
    train_size: int | None = None,
    wait: bool = True,
    timeout: float | None = None,
    idempotency_key: str | None = None,
    **options: Unpack[ModelOptions],
) -> Flow[Model]:
    """Fits a model to a dataset.

    Args:
        train_size: Fit on the first so many time steps. By default all.
        wait: If false, returns the queued model at once, for the method `wait`.
        timeout: The most seconds to wait. By default there is no limit.
        idempotency_key: Makes a call that is repeated, even by another process, take effect once.
        options: `method` (by default `auto`), `lags`, `preprocess` and the rest of `ModelOptions`.
    """
    fields = {**model_fields(options), "train_size": train_size}
    model = yield from jobs.submit(session, Model, dataset, fields, idempotency_key)
    return (yield from jobs.wait(session, model, timeout=timeout)) if wait else model


def coefficients(session: Session, model: Model | str) -> Flow[Coefficients]:
    """The matrices A and B of each term, and what preprocessing learned."""
    return session.fetch(Coefficients, Call("GET", resources.address(Model, model, "coefficients")))


def diagnostics(session: Session, model: Model | str) -> Flow[dict[str, Any]]:
    """Row bandwidths and BIC, the λ curves, convergence, residuals, and what `auto` compared."""
    call = Call("GET", resources.address(Model, model, "diagnostics"))
    return (yield from session.fetch(Result, call)).model_dump()


def report(
    session: Session, model: Model | str, path: str | PathLike[str] | None = None
) -> Flow[str]:
    """The model's report, one self-contained HTML page. With `path`, it is saved there too."""
    response = yield from session.send(Call("GET", resources.address(Model, model, "report")))
    if path is not None:
        yield from work(Path(path).expanduser().write_bytes, response.content)
    return response.text


def get_model(session: Session, model: Model | str) -> Flow[Model]:
    """A model as it is now, whether or not its fit has ended."""
    return resources.get(session, Model, model)


def list_models(
    session: Session,
    dataset: Dataset | str | None = None,
    *,
    status: str | None = None,
    limit: int | None = None,
) -> Flow[list[Model]]:
    """Models, newest first: all, or those of a `dataset`, with a `status`, up to a `limit`."""
    return jobs.list_jobs(session, Model, dataset, status, limit)


def delete_model(session: Session, model: Model | str) -> Flow[None]:
    """Deletes a model, and stops its fit if that has not ended."""
    return resources.delete(session, Model, model)
