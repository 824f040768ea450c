"""Which failures are tried again, and after how long."""

import random
import time
from email.utils import mktime_tz, parsedate_tz

import httpx

from kroncast_client._errors import APIError, KroncastError

_STATUSES = (429, 502, 503, 504)
_NETWORK_FAULTS = (
    httpx.NetworkError,
    httpx.ProxyError,
    httpx.RemoteProtocolError,
    httpx.TimeoutException,
)
_INITIAL_BACKOFF = 0.5
_MAX_BACKOFF = 8.0
_MAX_RETRY_AFTER = 120.0

# Its own source, so that a program's `random.seed` is neither disturbed nor shared by its copies.
_JITTER = random.SystemRandom()


def retry_delay(failure: KroncastError, attempt: int) -> float | None:
    """Seconds to wait after failed attempt number 0, 1, …; None if a retry cannot help."""
    if not isinstance(failure, APIError):
        return _backoff(attempt) if isinstance(failure.__cause__, _NETWORK_FAULTS) else None
    asked = failure.retry_after or 0.0
    if failure.status_code not in _STATUSES or asked > _MAX_RETRY_AFTER:
        return None
    return max(asked * _JITTER.uniform(1, 1.25), _backoff(attempt))


def retry_after(response: httpx.Response) -> float | None:
    """`Retry-After`, which is either seconds or a date, in seconds."""
    text = response.headers.get("Retry-After", "").strip()
    if text.replace(".", "", 1).isdecimal():
        return float(text)
    try:
        moment = parsedate_tz(text)
        return max(mktime_tz(moment) - time.time(), 0.0) if moment else None
    except (ValueError, OverflowError):
        return None


def _backoff(attempt: int) -> float:
    return min(_INITIAL_BACKOFF * 2.0 ** min(attempt, 16), _MAX_BACKOFF) * _JITTER.uniform(0.5, 1)
