"""The state of the service itself."""

from dataclasses import replace
from typing import Literal

from kroncast_client._errors import KroncastError
from kroncast_client._flow import Flow
from kroncast_client._results.base import Result
from kroncast_client._session import Call, Session


class _Health(Result):
    status: Literal["ok"]


def is_alive(session: Session) -> Flow[bool]:
    """Check, without retries, whether the service responds.

    Returns
    -------
    bool
        False, rather than an error, if the request fails.

    Examples
    --------
    >>> client.is_alive()
    True
    """
    return _probe(session, "/healthz")


def is_ready(session: Session) -> Flow[bool]:
    """Check, without retries, whether the service responds and can write to its database.

    Returns
    -------
    bool
        False, rather than an error, if the request fails.
    """
    return _probe(session, "/readyz")


def metrics(session: Session) -> Flow[str]:
    """Fetch the service's monitoring metrics, such as counts of requests and jobs.

    Returns
    -------
    str
        The metrics, in Prometheus's text format.

    Raises
    ------
    APIError
        If the service answers with an error.
    """
    return (yield from session.send(Call("GET", "/metrics"))).text


def _probe(session: Session, path: str) -> Flow[bool]:
    try:
        yield from replace(session, max_retries=0).fetch(_Health, Call("GET", path))
    except KroncastError:
        return False
    return True
