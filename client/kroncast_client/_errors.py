"""What the client raises, and how it passes on the service's warnings."""

import inspect
import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kroncast_client._results.resources import Job


class _Explained(Exception):
    """Shows its first argument alone, and keeps the others so that it can be pickled."""

    def __str__(self) -> str:
        return str(self.args[0])


class KroncastError(_Explained):
    """The base of every error that comes from the service or from the way to it."""


class TransportError(KroncastError):
    """No reply arrived, even after retries. `__cause__` is the error of httpx."""


class APIError(KroncastError):
    """The reply was a refusal, or not a reply of Kroncast. `detail` is the explanation."""

    def __init__(self, detail: str, status_code: int, retry_after: float | None = None) -> None:
        super().__init__(detail, status_code, retry_after)
        self.detail = detail
        self.status_code = status_code
        self.retry_after = retry_after


class InvalidRequestError(APIError):
    """400, 413 or 422: the data or an option cannot be used, or passes a limit."""


class AuthenticationError(APIError):
    """401 or 403: the API key is missing or wrong, or the service does not answer to this host."""


class NotFoundError(APIError):
    """404: the workspace has no such resource."""


class ConflictError(APIError):
    """409: the resource's state does not allow this."""


class RateLimitError(APIError):
    """429, even after retries. `retry_after` holds the seconds that the service asked for."""


class ServerError(APIError):
    """500 or above."""


class JobError(KroncastError):
    """Waiting for a fit or a backtest ended without a result. `job` is its latest state."""

    def __init__(self, message: str, job: "Job") -> None:
        super().__init__(message, job)
        self.job = job

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args, vars(self)


class JobFailedError(JobError):
    """The job failed. The message and `job.error` give the reason."""


class JobCancelledError(JobError):
    """The job was cancelled."""


class JobTimeoutError(JobError, TimeoutError):
    """The job outlasted `timeout` and goes on. `client.wait(error.job)` waits again."""


class KroncastWarning(_Explained, UserWarning):
    """Something to know before relying on a result. `code` is stable across releases."""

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
