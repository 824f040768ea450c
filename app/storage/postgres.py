"""Connections to PostgreSQL that notice a server which hangs as well as one which refuses."""

import threading
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import psycopg
from sqlalchemy import Engine, create_engine, event, exc
from sqlalchemy.engine import ExceptionContext

POOL = {"pool_size": 10, "max_overflow": 10, "pool_timeout": 10, "pool_pre_ping": True}

# The URL's own parameters take precedence.
_DEFAULTS = {
    "application_name": "kroncast",
    "client_encoding": "utf8",
    "connect_timeout": 3,
    # These drop a connection whose other end has vanished, as after a failover.
    "keepalives_idle": 5,
    "keepalives_interval": 5,
    "keepalives_count": 2,
    "tcp_user_timeout": 15_000,
}
# A frozen process must not hold its locks for ever.
_SESSION = "SET idle_in_transaction_session_timeout = '30s'"
_SUSPICIOUS_SECONDS = 0.5
_RETRY_SECONDS = 1.0
_HUNG = "the server does not answer"
_CAUSED_BY_SETTINGS = (
    psycopg.errors.ReadOnlySqlTransaction,
    psycopg.errors.QueryCanceled,
)

T = TypeVar("T")


class _HangDetector:
    """Tells a hung server from a slow statement: only the former ignores a new connection."""

    def __init__(self) -> None:
        self.hung = False
        self._probing = threading.Lock()

    def probe(self, connect: Callable[[], psycopg.Connection]) -> None:
        """Sets `hung` in a while, and clears it again as soon as the server answers."""
        if self._probing.acquire(blocking=False):
            threading.Thread(
                target=self._probe, args=(connect,), name="hang-detector", daemon=True
            ).start()

    def _probe(self, connect: Callable[[], psycopg.Connection]) -> None:
        with suppress(psycopg.Error):  # A refusal is an answer too.
            while True:
                try:
                    connect().close()
                    break
                except psycopg.errors.ConnectionTimeout:
                    self.hung = True
        self.hung = False
        time.sleep(_RETRY_SECONDS)
        self._probing.release()


class _MonitoredConnection(psycopg.Connection):
    """Stops waiting for a reply once the server is known to hang."""

    detector: _HangDetector
    probe: Callable[[], None]

    def wait(self, gen: Generator[Any, Any, T], *arguments: Any, **options: Any) -> T:
        # A wait with a timeout of its own, such as for notifications, is silent by right.
        steps = gen if options.get("timeout") is not None else self._watch(gen)
        return super().wait(steps, *arguments, **options)

    def _watch(self, gen: Generator[Any, Any, T]) -> Generator[Any, Any, T]:
        suspicious = time.monotonic() + _SUSPICIOUS_SECONDS
        ready = None
        while True:
            try:
                state = gen.send(ready)
            except StopIteration as end:
                result: T = end.value
                return result
            # The driver resumes this ten times a second, whether or not the socket is ready.
            if not (ready := (yield state)):
                if self.detector.hung:
                    self.pgconn.finish()
                    raise psycopg.OperationalError(_HUNG)
                if time.monotonic() > suspicious:
                    self.probe()


def fail_fast(engine: Engine) -> None:
    """Has `engine` raise `OperationalError` within seconds whenever the server is of no use."""
    detector = _HangDetector()

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: Any, _record: Any, arguments: Any, options: Any) -> _MonitoredConnection:
        if detector.hung:
            raise psycopg.OperationalError(_HUNG)
        options = _DEFAULTS | options
        probe = partial(detector.probe, partial(psycopg.connect, *arguments, **options))
        try:
            connection = _MonitoredConnection.connect(*arguments, **options)
        except psycopg.errors.ConnectionTimeout:
            probe()
            raise
        connection.detector, connection.probe = detector, probe
        return connection

    event.listen(engine, "connect", _set_up_session)
    event.listen(engine, "handle_error", _drop_stale_session)
    event.listen(engine, "handle_error", _as_outage)


def retrying_engine(url: str) -> Engine:
    """An engine that waits, for as long as it takes, for a server that can be written.

    After errors DBOS backs off for up to 90 seconds, and the queue would stand still that long.
    """
    engine = create_engine(url, hide_parameters=True, pool_pre_ping=True)
    defaults = _DEFAULTS | {"target_session_attrs": "read-write"}

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: Any, _record: Any, arguments: Any, options: Any) -> psycopg.Connection:
        while True:
            with suppress(psycopg.OperationalError):
                return psycopg.connect(*arguments, **defaults | options)
            time.sleep(_RETRY_SECONDS)

    event.listen(engine, "connect", _set_up_session)
    event.listen(engine, "handle_error", _drop_stale_session)
    return engine


def _set_up_session(connection: Any, _record: Any) -> None:
    connection.execute(_SESSION)
    connection.commit()


def _drop_stale_session(context: ExceptionContext) -> None:
    """A session keeps the settings that it began with, even once the server's have been mended."""
    if isinstance(context.original_exception, _CAUSED_BY_SETTINGS):
        context.is_disconnect = True


def _as_outage(context: ExceptionContext) -> None:
    """The driver classes a session that timed out, or a demoted server, as an internal error."""
    error = context.original_exception
    if context.is_pre_ping or not isinstance(error, psycopg.InternalError):
        return
    if context.is_disconnect:
        raise exc.OperationalError(None, None, error)
