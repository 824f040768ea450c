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
from kroncast_client._flow import Flow, Pause
from kroncast_client._operations import resources
from kroncast_client._progress import is_watched, progress_bar
from kroncast_client._results.resources import Dataset, Job
from kroncast_client._session import Call, Session, json_body, once

J = TypeVar("J", bound=Job)

# The service answers the moment a job ends, so these only set how often its progress is read.
_HOLD_SECONDS = 25.0
_HOLD_SECONDS_WITH_BAR = 0.3
_SHORTEST_ROUND = 0.25


def submit(
    session: Session,
    kind: type[J],
    dataset: Dataset | str,
    fields: Mapping[str, Any],
    key: str | None,
) -> Flow[J]:
    """Never waits, so that the job's id is known before anything can interrupt."""
    body = json_body({"dataset_id": resources.id_of(Dataset, dataset), **fields})
    return session.fetch(kind, Call("POST", resources.collection(kind), None, body, once(key)))


def list_jobs(
    session: Session,
    kind: type[J],
    dataset: Dataset | str | None,
    status: str | None,
    limit: int | None,
) -> Flow[list[J]]:
    dataset_id = None if dataset is None else resources.id_of(Dataset, dataset)
    return resources.list_all(session, kind, limit, dataset_id=dataset_id, status=status)


def wait(session: Session, job: J, *, timeout: float | None = None) -> Flow[J]:
    """A model or a backtest once it has succeeded.

    Raises `JobFailedError` or `JobCancelledError` if it ends otherwise, and `JobTimeoutError`
    after `timeout` seconds. Neither a timeout nor Ctrl-C stops the job; `cancel` does.
    """
    noun = resources.noun(_kind_of(job))
    advice = (
        f"With job = client.get_{noun}({job.id!r}), client.wait(job) waits again and "
        "client.cancel(job) stops it."
    )
    try:
        if not job.done:
            job = yield from _follow(session, job, math.inf if timeout is None else timeout)
    except NotFoundError:
        raise
    except BaseException as error:
        error.add_note(f"The {noun} {job.id} goes on in the service. {advice}")
        raise
    if not job.done:
        message = f"The {noun} {job.id} is still {job.status} after {timeout:g} s. {advice}"
        raise JobTimeoutError(message, job)
    if job.status == "cancelled":
        raise JobCancelledError(f"The {noun} {job.id} was cancelled.", job)
    if job.status != "succeeded":
        raise JobFailedError(f"The {noun} {job.id} failed: {job.error or job.status}", job)
    resources.pass_on(job.warnings)
    return job


def _follow(session: Session, job: J, timeout: float) -> Flow[J]:
    """The job once it has ended, or as it stands after `timeout` seconds."""
    kind, deadline = type(job), time.monotonic() + timeout
    path = resources.address(kind, job)
    shown = is_watched() if session.progress is None else session.progress
    with progress_bar(kind.__name__, shown=shown) as show:
        while True:
            show(job)
            asked = time.monotonic()
            hold = min(_HOLD_SECONDS_WITH_BAR if shown else _HOLD_SECONDS, max(deadline - asked, 0))
            call = Call("GET", path, {"wait": f"{hold:.3f}"}, held=hold, deadline=deadline)
            try:
                job = yield from session.fetch(kind, call)
            except TransportError:
                # The deadline itself cuts short a request to a service that is slow to answer.
                if time.monotonic() < deadline:
                    raise
            if job.done or time.monotonic() >= deadline:
                return job
            # A service that is shutting down, or a cache before it, may answer at once.
            if (early := min(asked + _SHORTEST_ROUND, deadline) - time.monotonic()) > 0:
                yield Pause(early)


def cancel(session: Session, job: J) -> Flow[J]:
    """Stops a fit or a backtest that is queued or running."""
    kind = _kind_of(job)
    return session.fetch(kind, Call("POST", resources.address(kind, job, "cancel")))


def _kind_of(job: J) -> type[J]:
    if not isinstance(job, Job):
        raise TypeError(
            f"Expected a Model or a Backtest, not {type(job).__name__}. "
            "client.get_model(id) and client.get_backtest(id) give one."
        )
    return type(job)
