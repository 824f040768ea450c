"""Submits, awaits and cancels fits and backtests."""

import math
import time
from collections.abc import Mapping
from typing import Any, TypeVar

from kroncast_client._errors import (
    JobCancelledError,
    JobFailedError,
    JobTimeoutError,
    NotFoundError,
    TransportError,
)
from kroncast_client._flow import Flow, Sleep
from kroncast_client._operations import resources
from kroncast_client._progress import is_interactive, progress_bar
from kroncast_client._results.resources import Dataset, Job
from kroncast_client._session import Call, Session, json_body, key_or_new

J = TypeVar("J", bound=Job)

# The service answers the moment a job ends, so these only set how often its progress is read.
_LONG_POLL_SECONDS = 25.0
_LONG_POLL_SECONDS_WITH_BAR = 0.3
_MIN_POLL_INTERVAL = 0.25


def submit(
    session: Session,
    kind: type[J],
    dataset: Dataset | str,
    fields: Mapping[str, Any],
    key: str | None,
) -> Flow[J]:
    """Never waits, so that the job's id is known before anything can interrupt."""
    body = json_body({"dataset_id": resources.id_of(Dataset, dataset), **fields})
    return session.fetch(
        kind, Call("POST", resources.collection(kind), None, body, key_or_new(key))
    )


def list_jobs(
    session: Session,
    kind: type[J],
    dataset: Dataset | str | None,
    status: str | None,
    limit: int | None,
    **filters: Any,
) -> Flow[list[J]]:
    dataset_id = None if dataset is None else resources.id_of(Dataset, dataset)
    return resources.list_all(session, kind, limit, dataset_id=dataset_id, status=status, **filters)


def wait(session: Session, job: J, *, timeout: float | None = None) -> Flow[J]:
    """Wait until a fit or a backtest has succeeded.

    Neither a timeout nor Ctrl-C stops the job; `cancel` does.

    Parameters
    ----------
    job : Model or Backtest
        The job, as `fit` or `backtest` returns it with ``wait=False``.
    timeout : float, optional
        Maximum number of seconds to wait. Default: no limit.

    Returns
    -------
    Model or Backtest
        The finished job, with its `result`. The object passed in is not changed.

    Raises
    ------
    JobFailedError, JobCancelledError
        If the job fails or is cancelled.
    JobTimeoutError
        If it has not finished after `timeout` seconds.
    NotFoundError
        If the job has been deleted.
    TypeError
        If `job` is an id; `get_model` and `get_backtest` fetch the object.

    Warns
    -----
    KroncastWarning
        For each of the job's warnings.

    Examples
    --------
    >>> job = client.fit(dataset, method="als", wait=False)
    >>> client.wait(job, timeout=600).status
    'succeeded'
    """
    noun = resources.noun(_kind_of(job))
    advice = (
        f"With job = client.get_{noun}({job.id!r}), client.wait(job) waits again and "
        "client.cancel(job) stops it."
    )
    try:
        if not job.done:
            job = yield from _poll(session, job, math.inf if timeout is None else timeout)
    except NotFoundError:
        raise
    except BaseException as error:
        error.add_note(f"The {noun} {job.id} continues in the service. {advice}")
        raise
    if not job.done:
        message = f"The {noun} {job.id} is still {job.status} after {timeout:g} s. {advice}"
        raise JobTimeoutError(message, job)
    if job.status == "cancelled":
        raise JobCancelledError(f"The {noun} {job.id} was cancelled.", job)
    if job.status != "succeeded":
        raise JobFailedError(f"The {noun} {job.id} failed: {job.error or job.status}", job)
    resources.emit_warnings(job.warnings)
    return job


def _poll(session: Session, job: J, timeout: float) -> Flow[J]:
    """The job once it has ended, or as it stands after `timeout` seconds."""
    kind, deadline = type(job), time.monotonic() + timeout
    path = resources.path_of(kind, job)
    shown = is_interactive() if session.progress is None else session.progress
    with progress_bar(kind.__name__, shown=shown) as show:
        while True:
            show(job)
            asked = time.monotonic()
            long_poll = min(
                _LONG_POLL_SECONDS_WITH_BAR if shown else _LONG_POLL_SECONDS,
                max(deadline - asked, 0),
            )
            call = Call(
                "GET", path, {"wait": f"{long_poll:.3f}"}, long_poll=long_poll, deadline=deadline
            )
            try:
                job = yield from session.fetch(kind, call)
            except TransportError:
                # The deadline itself cuts short a request to a service that is slow to answer.
                if time.monotonic() < deadline:
                    raise
            if job.done or time.monotonic() >= deadline:
                return job
            # A service that is shutting down, or a cache in front of it, may answer at once.
            if (early := min(asked + _MIN_POLL_INTERVAL, deadline) - time.monotonic()) > 0:
                yield Sleep(early)


def cancel(session: Session, job: J) -> Flow[J]:
    """Stop a fit or a backtest that is queued or running.

    Parameters
    ----------
    job : Model or Backtest
        The job, as `fit` or `backtest` returns it with ``wait=False``.

    Returns
    -------
    Model or Backtest
        The job, with the status "cancelled".

    Raises
    ------
    ConflictError
        If the job has already succeeded or failed.
    NotFoundError
        If the job has been deleted.
    TypeError
        If `job` is an id; `get_model` and `get_backtest` fetch the object.
    """
    kind = _kind_of(job)
    return session.fetch(kind, Call("POST", resources.path_of(kind, job, "cancel")))


def _kind_of(job: J) -> type[J]:
    if not isinstance(job, Job):
        raise TypeError(
            f"Expected a Model or a Backtest, not {type(job).__name__}. "
            "client.get_model(id) and client.get_backtest(id) give one."
        )
    return type(job)
