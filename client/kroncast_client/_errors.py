"""The SDK's exceptions and its warning class."""

import inspect
import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kroncast_client._results.resources import Job


class _MessageFirst(Exception):
    """Shows only its first argument, and keeps the others so that it can be pickled."""

    def __str__(self) -> str:
        return str(self.args[0])


class KroncastError(_MessageFirst):
    """Base class of the errors that come from the service or from the connection to it."""


class TransportError(KroncastError):
    """No response arrived, even after retries. `__cause__` is the underlying httpx error."""


class APIError(KroncastError):
    """The service answered with an error status, or the response was not from Kroncast.

    Attributes
    ----------
    detail : str
        The cause, and how to correct it.
    status_code : int
        The HTTP status.
    retry_after : float or None
        Seconds to wait before trying again, if the response says.
    """

    def __init__(self, detail: str, status_code: int, retry_after: float | None = None) -> None:
        """Create the error.

        Parameters
        ----------
        detail : str
            The message.
        status_code : int
            The HTTP status.
        retry_after : float, optional
            The response's Retry-After header in seconds, if it has one.
        """
        super().__init__(detail, status_code, retry_after)
        self.detail = detail
        self.status_code = status_code
        self.retry_after = retry_after


class InvalidRequestError(APIError):
    """HTTP 400, 413 or 422: the data or an option is invalid, or exceeds a limit."""


class AuthenticationError(APIError):
    """HTTP 401 or 403: the API key is missing or wrong, or the URL's host is not allowed."""


class NotFoundError(APIError):
    """HTTP 404: the API key's workspace has no dataset, model or backtest with this id."""


class ConflictError(APIError):
    """HTTP 409: the resource is in the wrong state, such as a model that is still being fitted."""


class RateLimitError(APIError):
    """HTTP 429, even after retries: too many jobs are queued. Wait `retry_after` seconds."""


class ServerError(APIError):
    """HTTP 500 or above: the service failed or is unavailable."""


class JobError(KroncastError):
    """A job (a fit or a backtest) has no result.

    Attributes
    ----------
    job : Model or Backtest
        The job's last known state.
    """

    def __init__(self, message: str, job: "Job") -> None:
        """Create the error.

        Parameters
        ----------
        message : str
            Why there is no result.
        job : Model or Backtest
            The job's last known state.
        """
        super().__init__(message, job)
        self.job = job

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args, vars(self)


class JobFailedError(JobError):
    """The job failed. The message and `job.error` give the reason."""


class JobCancelledError(JobError):
    """The job was cancelled."""


class JobTimeoutError(JobError, TimeoutError):
    """The job did not finish within `timeout`. `client.wait(error.job)` resumes waiting."""


class KroncastWarning(_MessageFirst, UserWarning):
    """A warning about data or a result, issued through Python's `warnings` module.

    Parameters
    ----------
    message : str
        What to know before relying on the result.
    code : str
        Identifies the kind of warning, such as "explosive". It is kept as the attribute
        `code`, and is stable across releases.
    """

    def __init__(self, message: str, code: str) -> None:
        super().__init__(message, code)
        self.code = code


_BY_STATUS: dict[int, type[APIError]] = {
    400: InvalidRequestError,
    401: AuthenticationError,
    403: AuthenticationError,
    404: NotFoundError,
    409: ConflictError,
    413: InvalidRequestError,
    422: InvalidRequestError,
    429: RateLimitError,
}


def error_for(status: int) -> type[APIError]:
    return ServerError if status >= 500 else _BY_STATUS.get(status, APIError)


def warn(message: str, code: str) -> None:
    """Warns at the line that called the client, however deep in it this is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(KroncastWarning(message, code), stacklevel=level)
