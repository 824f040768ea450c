"""A client's settings, and requests that are retried."""

import json
import math
import time
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import httpx
import numpy as np
from pydantic import BaseModel

from kroncast_client._errors import KroncastError, TransportError
from kroncast_client._flow import Flow, Send, Sleep, offload
from kroncast_client._inputs.body import Body
from kroncast_client._responses import R, api_error, parse, redact_key
from kroncast_client._retries import retry_delay

# How long past its deadline a request may take, so that a last poll of a job can still succeed.
_GRACE_SECONDS = 5.0


@dataclass(frozen=True)
class Call:
    """A request to the service.

    `long_poll` is the number of seconds for which it asks the service to delay the response.
    `deadline` is on the clock of `time.monotonic`.
    """

    method: str
    path: str
    query: Mapping[str, Any] | None = None
    body: Body | None = None
    idempotency_key: str | None = None
    long_poll: float = 0.0
    deadline: float = math.inf


@dataclass(frozen=True)
class Session:
    """`http` only builds requests here; the steps of a flow send them."""

    http: httpx.Client | httpx.AsyncClient
    max_retries: int
    progress: bool | None

    @property
    def url(self) -> str:
        """Without any password."""
        return str(self.http.base_url.copy_with(userinfo=b"")).rstrip("/")

    def fetch(self, kind: type[R], call: Call, **known: Any) -> Flow[R]:
        response = yield from self.send(call)
        return (yield from offload(lambda: parse(response, kind, **known)))

    def send(self, call: Call) -> Flow[httpx.Response]:
        """Returns a successful response. Retries are safe: a call is idempotent or has a key."""
        attempt = 0
        while True:
            try:
                return (yield from self._attempt(call, repeated=attempt > 0))
            except KroncastError as failure:
                delay = retry_delay(failure, attempt) if attempt < self.max_retries else None
                if delay is None or time.monotonic() + delay > call.deadline:
                    if attempt:
                        failure.add_note(f"The request was tried {attempt + 1} times.")
                    raise
            yield Sleep(delay)
            attempt += 1

    def _attempt(self, call: Call, *, repeated: bool) -> Flow[httpx.Response]:
        headers = dict(call.body.headers) if call.body else {}
        if call.idempotency_key is not None:
            headers["Idempotency-Key"] = call.idempotency_key
        query = {name: _plain(v) for name, v in (call.query or {}).items() if v is not None}
        request = partial(
            self.http.build_request,
            call.method,
            call.path,
            params=query,
            headers=headers,
            timeout=self._timeout(call),
        )
        try:
            response: httpx.Response = yield Send(request, call.body)
        except httpx.RequestError as error:
            raise TransportError(self._explain(error)) from error
        # An earlier attempt may have deleted it, and only its response was lost.
        gone = repeated and call.method == "DELETE" and response.status_code == 404
        if response.is_success or gone:
            return response
        raise api_error(response)

    def _timeout(self, call: Call) -> httpx.Timeout:
        limits = {k: math.inf if v is None else v for k, v in self.http.timeout.as_dict().items()}
        limits["read"] += call.long_poll
        left = max(call.deadline - time.monotonic(), 0) + _GRACE_SECONDS
        limits = {phase: min(seconds, left) for phase, seconds in limits.items()}
        return httpx.Timeout(**{k: None if v == math.inf else v for k, v in limits.items()})

    def _explain(self, error: httpx.RequestError) -> str:
        cause = ": ".join(
            filter(None, (type(error).__name__, redact_key(str(error), error.request)))
        )
        slow = isinstance(error, httpx.ReadTimeout | httpx.WriteTimeout | httpx.PoolTimeout)
        hint = "Raise the client's `timeout`." if slow else "Check the URL, and that it is running."
        return f"No response came from the service at {self.url} ({cause}). {hint}"


def key_or_new(key: str | None) -> str:
    """The caller's idempotency key, or a new one."""
    if key is not None and not (key.isascii() and key.isprintable() and key == key.strip()):
        raise ValueError("`idempotency_key` must be printable ASCII, without spaces at its ends.")
    return str(uuid.uuid4()) if key is None else key


def json_body(fields: Mapping[str, Any]) -> Body:
    """The fields that are not None."""
    given = {name: value for name, value in fields.items() if value is not None}
    return Body.of(json.dumps(_plain(given), separators=(",", ":")).encode(), "application/json")


def _plain(value: Any) -> Any:
    """The value in Python's own types, whichever arrays, ranges or results it was made of."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    return value
